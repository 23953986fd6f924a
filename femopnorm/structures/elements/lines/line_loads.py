"""Consistent forces of a load per length on a beam's cells.

The load acts on the line of the nodes. A bending moment per length, and the load's
lever about an offset axis, are lumped on the nodes.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.parameters.places import components
from femopnorm.structures.elements.lines.offsets import Offset, arms

if TYPE_CHECKING:
    from femopnorm.structures.elements.forms.beam import Fields

_ACROSS = 0.01  # the sine of the least angle that gives a lever


def line_forces(fields: "Fields", direction: Any) -> Array:
    """For a unit intensity at one end of a cell and none at the other: shape (cells, unknowns, ends)."""
    force, moment = np.reshape(components(direction), (2, 3))
    along = fields.axes[:, 0]
    intensities = np.column_stack([fields.axes @ force, along @ moment])
    moved = np.einsum("cf,fcpd->cpd", intensities, [fields.u, fields.v, fields.w, fields.twist])
    forces = fields.work(moved)
    bending = (moment - along * intensities[:, 3:]) * np.abs(fields.length[:, 0]) / 2
    forces[:, 3:6, 0] += bending
    forces[:, 9:12, 1] += bending
    return forces


def partly_lumped(axes: Array, offset: Offset, direction: Any) -> Array:
    """Whether some of a load in this direction is lumped, for each cell with these local axes."""
    force, moment = np.reshape(components(direction), (2, 3))
    levers = [np.cross(axes[:, 0], moment), *(np.cross(arm, force) for _, arm in arms(offset, axes))]
    return np.asarray(np.linalg.norm(levers, axis=2).max(axis=0) > _ACROSS)
