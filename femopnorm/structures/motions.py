"""The motion of some nodes or of a dof, relative to another's, as rows over all dofs."""

import numpy as np

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError, located
from femopnorm.mesh.selection import pick
from femopnorm.parameters import Direction, Place
from femopnorm.structures.assembled import Assembly

End = Array | int  # nodes, or a degree of freedom


def find_end(assembly: Assembly, end: Place | int, notes: list[str]) -> End:
    """The nodes of a place. A degree of freedom stays as it is."""
    return pick(assembly.geometry(), end, notes) if isinstance(end, Place) else end


def find_reference(assembly: Assembly, relative_to: Place | int | None, notes: list[str]) -> End | None:
    """The one node or degree of freedom that a motion is relative to, if any."""
    if relative_to is None:
        return None
    with located("relative_to"):
        reference = find_end(assembly, relative_to, notes)
        if np.size(reference) != 1:
            raise InputError(f"must pick one node, not {np.size(reference)}")
    return reference


def line_between(assembly: Assembly, end: End, reference: End | None) -> Direction | None:
    """The direction from one node to one other, if there is such a line."""
    if not isinstance(reference, np.ndarray) or np.size(end) != 1:
        return None
    points = assembly.geometry().points
    line = (points[end] - points[reference])[0]
    return tuple(line.tolist()) if line.any() else None


def motion_rows(assembly: Assembly, end: End, reference: End | None, direction: Direction) -> Sparse:
    """A row for each node of `end`, or for its dof: its motion, less that of `reference`."""
    with located("dof" if isinstance(end, int) else ""):
        rows = _rows(assembly, end, direction)
    if reference is None:
        return rows
    with located("relative_to"):
        return rows - _rows(assembly, reference, direction)[[0] * rows.shape[0]]


def _rows(assembly: Assembly, end: End, direction: Direction) -> Sparse:
    return assembly.single(end) if isinstance(end, int) else assembly.along(end, direction)
