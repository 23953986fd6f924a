"""Supports, and the proof that they hold every part of the structure."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femopnorm.arrays import Array
from femopnorm.errors import InputError, located
from femopnorm.mesh.mesh import Mesh
from femopnorm.mesh.selection import pick, written
from femopnorm.parameters import Place
from femopnorm.parameters.places import COMPONENTS

_SINGULAR = 1e-10  # a motion that is held this much less than the firmest is free
_ROUND_OFF = 1e-14  # of an eigenvalue, as a part of the largest


class Support(Place):
    """Holds some nodes still. Give `group`, `where` or `at`.

    Args:
        group: Picks the nodes of this group of the mesh, by name or number.
        where: Picks the nodes whose coordinates have these values or ranges, such as
            `{"x": 0, "z": [0, 3]}`. With `group`, it picks among the group's.
        at: Picks the one node at this point, `[x, y, z]`.
        tolerance: How far a node may lie from `where` or `at`. By default it is a small
            part of the shortest cell.
        fix: The degrees of freedom that are held, in global axes. By default all six.

    Example:
        >>> fo.Support(group="base").fix
        ('x', 'y', 'z', 'rx', 'ry', 'rz')
        >>> pinned_edge = fo.Support(where={"x": 0}, fix=["x", "y", "z"])
    """

    fix: Sequence[Literal["x", "y", "z", "rx", "ry", "rz"]] = ("x", "y", "z", "rx", "ry", "rz")

    def _check(self) -> None:
        super()._check()
        if not self.picks_nodes:
            raise InputError("a support needs `group`, `where` or `at`")


def held(mesh: Mesh, supports: Sequence[Support], notes: list[str]) -> Array:
    """Which of each node's six degrees of freedom the supports fix."""
    fixed = np.zeros((len(mesh.points), 6), dtype=bool)
    for index, support in enumerate(supports):
        with located(f"supports[{index}]"):
            nodes = pick(mesh, support, notes)
        fixed[nodes] |= np.isin(COMPONENTS, support.fix)
    return fixed


def rigid_motions(points: Array) -> Array:
    """The six rigid-body motions about the origin, of shape (nodes, 6 degrees of freedom, 6 motions)."""
    motions = np.tile(np.eye(6), (len(points), 1, 1))
    motions[:, :3, 3:] = np.cross(np.eye(3), points[:, None, :]).transpose(0, 2, 1)
    return motions


def check_held(points: Array, cells: Sequence[Array], present: Array, fixed: Array, notes: list[str]) -> None:
    """Refuse a structure of which some connected part can move as a rigid body.

    `present` says which degrees of freedom each node has, and `fixed` which are held.
    """
    starts = np.concatenate([np.repeat(block[:, 0], block.shape[1]) for block in cells])
    ends = np.concatenate([block.ravel() for block in cells])
    links = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(points),) * 2)
    count, part_of = connected_components(links, directed=False)
    for part in range(count):
        own = points[part_of == part]
        scaled = (own - own.mean(axis=0)) / np.ptp(own, axis=0).max()
        rigid = rigid_motions(scaled)
        restraints = rigid[fixed[part_of == part]]
        idle = _idle(rigid[present[part_of == part]])
        strengths, motions = np.linalg.eigh(restraints.T @ restraints + idle @ idle.T)
        if strengths[0] <= _SINGULAR * strengths[-1]:
            span = f"from {written(own.min(axis=0))} to {written(own.max(axis=0))}"
            subject = f"the loose part {span}, one of {count}," if count > 1 else "the structure"
            cause = f"can {_named(motions[:, 0])} freely" if len(restraints) else "has no support"
            raise InputError(f"{subject} {cause}: it is a mechanism. Add supports, or `fix` more", "supports")
    if count > 1:
        notes.append(
            f"The mesh is {count} separate parts, each on its own supports. Join them if they are one."
        )


def _idle(motions: Array) -> Array:
    """As columns, the rigid motions that move nothing: a straight bar's turn about itself."""
    sizes, combinations = np.linalg.eigh(motions.T @ motions)
    return np.asarray(combinations[:, sizes <= _ROUND_OFF * sizes[-1]])


def _named(motion: Array) -> str:
    if np.linalg.norm(motion[3:]) < 1e-6:
        return f"slide along {'xyz'[np.abs(motion[:3]).argmax()]}"
    return f"turn about {'xyz'[np.abs(motion[3:]).argmax()]}"
