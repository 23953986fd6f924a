import pytest

import femopnorm as fo
from femopnorm.parameters.places import components


@pytest.mark.parametrize(
    ("direction", "vector"), [("-x", (-1, 0, 0)), ("-y", (0, -1, 0)), ("-z", (0, 0, -1))]
)
def test_a_negative_direction_is_its_vector(direction, vector):
    quake = fo.GroundMotion(spectrum=fo.Spectrum("white", s0=1), direction=direction)
    assert components(quake.direction) == (*vector, 0, 0, 0)


def test_only_a_load_acts_along_the_normal():
    with pytest.raises(fo.InputError, match='direction: "normal" is for a pressure'):
        fo.Response(name="u", at=[0, 0, 0], direction="normal", limit=1)
