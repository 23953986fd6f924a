import math

import numpy as np
import pytest

import femopnorm as fo
from femopnorm.parameters import Box, fingerprint


def test_constants_stay_out_of_the_unit_box_and_ends_are_met_exactly():
    box = Box.of({"c": "2*pi", "a": [0.1, "c"], "same": [3, 3], "b": (-0.3, 0.7)})
    assert box.free == ("a", "b")
    assert box.at(np.array([1.0, 0.0])) == {"c": 2 * math.pi, "a": 2 * math.pi, "same": 3, "b": -0.3}
    assert box.unit(box.at(np.array([0.2, 0.9]))) == pytest.approx([0.2, 0.9])


def test_alpha_cuts():
    box = Box.of({"t": {"fuzzy": [0, 4, 6]}, "z": {"fuzzy": [0, 2, 4, 8]}})
    assert box.cut(0.5).ranges == {"t": (2, 5), "z": (1, 6)}
    assert box.cut(1).free == ("z",)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"gust": [2, 1]}, "gust: .* reversed"),
        ({"a": [1, 2, 3]}, r"\[lower, upper\]"),
        ({"a": {"fuzy": [1, 2, 3]}}, "did you mean 'fuzzy'"),
        ({"a": {"fuzzy": [1, 3, 2]}}, "rising"),
        ({"a": [0, 1], "b": [0, "a"]}, "unknown constant 'a'"),
        ({"a": [0, math.inf]}, "finite"),
        ({"pi": 3}, "not pi"),
        ({"lambda": 3}, "keyword"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(fo.InputError, match=words):
        Box.of(table)


def test_fingerprints_follow_numbers_arrays_and_code():
    def scaled(factor):
        return lambda k: factor * k

    def matrices(entry):
        return fo.Matrices(stiffness=np.array([[entry]]))

    assert fingerprint(scaled(1), matrices(1.0)) == fingerprint(scaled(1), matrices(1.0))
    others = [scaled(1), scaled(2), lambda k: k + 1, lambda k: k - 1, matrices(1.0), matrices(2.0)]
    assert len({fingerprint(other) for other in others}) == len(others)
