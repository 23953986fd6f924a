import numpy as np
import pytest

from femopnorm.parameters.corners import all_corners, sample_corners


@pytest.mark.parametrize("axes", [0, 1, 4])
def test_a_large_sample_holds_every_corner_once(axes):
    assert sorted(sample_corners(axes, 100).tolist()) == all_corners(axes).tolist()
    assert all_corners(axes).shape == (2**axes, axes)


def test_a_small_sample_is_of_different_corners_in_opposite_pairs():
    corners = sample_corners(70, 10)
    assert len(np.unique(corners, axis=0)) == 10
    assert (corners[::2] + corners[1::2] == 1).all()
