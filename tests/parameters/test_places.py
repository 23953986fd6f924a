import pytest

import femopnorm as fo


@pytest.mark.parametrize(("direction", "vector"), [("-z", "[0, 0, -1]"), ("-x", "[-1, 0, 0]")])
def test_a_negative_direction_is_advised_as_a_vector(direction, vector):
    with pytest.raises(fo.InputError) as refusal:
        fo.GroundMotion(spectrum=fo.Spectrum("white", s0=1), direction=direction)
    assert vector in str(refusal.value)
