import numpy as np
import pytest

import femopnorm as fo


def test_a_ufunc_is_a_formula_without_arguments():
    times = np.array([0.0, 1.0])
    np.testing.assert_array_equal(fo.Envelope(np.tanh).at({})(times), np.tanh(times))
    with pytest.raises(fo.InputError, match="takes 2 arrays"):
        fo.Envelope(np.add)
