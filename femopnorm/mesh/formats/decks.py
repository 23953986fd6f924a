"""The local axes of nodes and of beams, in the decks of Abaqus and Nastran."""

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError


def axes(first: Array, second: Array) -> Array:
    """Three right-handed unit vectors as rows: along `first`, towards `second`, and across both."""
    across = np.cross(first, second)
    if not np.linalg.norm(across) > 1e-12 * np.linalg.norm(first) * np.linalg.norm(second):
        raise InputError("the three points that define a coordinate system lie on one line")
    rows = np.array([first, np.cross(across, first), across])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def from_cylindrical(points: Array) -> Array:
    """x, y and z from a radius, an angle in degrees, and z."""
    radius, angle, height = points.T
    return np.column_stack([radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle)), height])


def deepest(along: Array, toward: Array, first: float, second: float) -> Array:
    """The direction in which a beam's cross-section is deepest, or zero if it is in none.

    The cross-section measures `first` toward the given vector, and `second` across it.
    """
    if first > second:
        return np.nan_to_num(toward)
    return np.nan_to_num(np.cross(along, toward)) if second > first else np.zeros_like(along)
