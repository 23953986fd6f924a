import pytest

from femopnorm.errors import unknown

DIRECTIONS = ["x", "y", "z", "rx", "ry", "rz"]
KEYS = ["area", "density", "damping_ratio", "group", "height", "poisson", "std", "thickness", "young"]


@pytest.mark.parametrize(
    ("word", "known", "meant"),
    [
        ("thikness", KEYS, "thickness"),
        ("Young", KEYS, "young"),
        ("poison", KEYS, "poisson"),
        ("heigth", KEYS, "height"),
        ("sdt", KEYS, "std"),
        ("damping", KEYS, "damping_ratio"),
        ("damping-ratio", KEYS, "damping_ratio"),
        ("Z", DIRECTIONS, "z"),
        ("zz", DIRECTIONS, "z"),
        ("releases", KEYS, None),
        ("-z", DIRECTIONS, None),
        ("-rz", DIRECTIONS, None),
        ("rz-", DIRECTIONS, None),
        ("\N{MINUS SIGN}rx", DIRECTIONS, None),
        ("xy", DIRECTIONS, None),
        ("M/S2", ["m/s2", "mm/s2"], "m/s2"),
        ("m/s", ["m/s2", "g"], None),
        ("storey11", ["storey1", "storey2"], None),
        ("", KEYS, None),
        ("x", [], None),
    ],
)
def test_only_a_slip_of_the_hand_gets_a_suggestion(word, known, meant):
    message = str(unknown("key", word, known))
    assert (f"did you mean {meant!r}?" in message) if meant else ("did you mean" not in message)
