"""The corners of the unit box, as rows of zeros and ones."""

import itertools

import numpy as np

from femopnorm.arrays import Array


def all_corners(axes: int) -> Array:
    """Every corner, in the order of binary counting."""
    return np.array(list(itertools.product((0.0, 1.0), repeat=axes)))


def sample_corners(axes: int, most: int, seed: int | np.random.Generator = 0) -> Array:
    """Up to `most` different corners in random order, each followed by its opposite.

    So even the first two reach both ends of every axis.
    """
    generator = np.random.default_rng(seed)
    count = min(most, 2**axes)
    drawn: dict[tuple[float, ...], None] = {}
    while len(drawn) < count:
        corner = generator.integers(2, size=axes).astype(float)
        drawn[tuple(corner)] = None
        drawn[tuple(1 - corner)] = None
    return np.array(list(drawn)[:count])
