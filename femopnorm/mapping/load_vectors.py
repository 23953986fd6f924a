"""Where loads act, as forces on the degrees of freedom."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError, located
from femopnorm.loads.loads import Field, Force
from femopnorm.loads.patterns import PatternFile
from femopnorm.loads.processes.kinds import GroundMotion, Process
from femopnorm.mesh.selection import pick, tributary
from femopnorm.parameters.places import components
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.kinds.matrices import entrywise
from femopnorm.structures.kinds.matrix_files import read_matrix

_ENOUGH_CELLS = 6  # lumping a uniform load on n cells takes 1/n² off a span's fixed-end moments


class Footprint(NamedTuple):
    """The loaded nodes, the area or length that each stands for, and the forces of a unit load at each."""

    nodes: Array
    sizes: Array
    forces: Sparse  # (degrees of freedom, nodes)


def footprint(load: Field | Force | Process, assembly: Assembly, notes: list[str]) -> Footprint:
    mesh = assembly.geometry()
    if load.per == "node":
        nodes = pick(mesh, load, notes)
        areas = tributary(mesh, load, 2, [])[nodes]
        forces = assembly.along(nodes, load.direction).T
        return Footprint(nodes, areas if areas.all() else np.ones(len(nodes)), forces)
    sizes, forces = _spread(load, assembly, notes)
    if not len(nodes := np.flatnonzero(sizes)):
        cells = "surface" if load.per == "area" else "line"
        raise InputError(f'no {cells} cell lies there, so there is no {load.per}; use per = "node"', "per")
    return Footprint(nodes, sizes[nodes], forces[:, nodes])


def _spread(load: Field | Force | Process, assembly: Assembly, notes: list[str]) -> tuple[Array, Sparse]:
    """Every node's part of the loaded area or length, and the forces of a unit intensity at it."""
    mesh, dimension = assembly.geometry(), 2 if load.per == "area" else 1
    if assembly.spread:
        return assembly.spread(load, dimension, load.direction)
    areas, weights = np.zeros(len(mesh.points)), sparse.csr_array((len(mesh.points),) * 2)
    if dimension == 2 and (
        solids := [cells for section, _, cells in assembly.parts if section.dimension == 3]
    ):
        from femopnorm.structures.faces import pressed_faces  # scikit-fem is slow to import

        areas, weights = pressed_faces(mesh, solids, load, notes)
    lumped = tributary(mesh, load, dimension, notes, taken=areas > 0)
    nodes = np.flatnonzero(sizes := areas + lumped)
    if dimension == 1 and (count := _fewest_cells_in_a_span(assembly, nodes, load.direction)) < _ENOUGH_CELLS:
        notes.append(
            f"A line load acts at the nodes alone, and a beam under it has only {count} cell(s) between "
            f"joints, so its end moments may be {1 / count**2:.0%} short. Divide each span into "
            f"{_ENOUGH_CELLS} cells or more."
        )
    return sizes, assembly.along(nodes, load.direction).T @ (weights + sparse.diags_array(lumped))[nodes]


def _fewest_cells_in_a_span(assembly: Assembly, loaded: Array, direction: Any) -> float:
    """Among the beams under a load. A span ends at a support, a bend, or another member."""
    points, beams = assembly.geometry().points, [cells for _, kind, cells in assembly.parts if kind == "line"]
    lines, shared = np.concatenate([np.zeros((0, 2), dtype=int), *beams]), np.zeros(len(points), dtype=bool)
    for _, kind, cells in assembly.parts:
        shared[cells] |= kind != "line"
    along = points[lines[:, 1]] - points[lines[:, 0]]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.linalg.norm(np.cross(along, components(direction)[:3]), axis=1) > 0.01
    bent = np.isin(lines, loaded).all(axis=1) & across & ~shared[lines].all(axis=1)
    if not bent.any():
        return np.inf
    places = lines.ravel(), np.repeat(np.arange(len(lines)), 2)
    ends = sparse.csr_array((np.tile([1, -1], len(lines)), places), shape=(len(points), len(lines)))
    inner = (abs(ends).sum(axis=1) == 2) & (np.linalg.norm(ends @ along, axis=1) < 0.5) & ~shared
    inner[loaded] &= abs(assembly.along(loaded, direction)[:, assembly.free]).sum(axis=1) > 0
    span = connected_components(ends[inner].T @ ends[inner], directed=False)[1]
    return int(np.bincount(span)[span[bent]].min())


def forces(load: Force | Process, assembly: Assembly, notes: list[str]) -> Affine:
    """The forces of a unit load, over all degrees of freedom."""
    if load.pattern is not None:
        return _pattern(load.pattern, assembly)
    return Affine.constant(np.asarray(footprint(load, assembly, notes).forces.sum(axis=1)))


def influence(load: GroundMotion, assembly: Assembly) -> Affine:
    """How every degree of freedom moves with a unit movement of the ground."""
    if load.pattern is not None:
        return _pattern(load.pattern, assembly)
    if assembly.mesh is None and load.direction is None:
        return Affine.constant(np.ones(assembly.size))
    return Affine.constant(assembly.translation(load.direction))


def _pattern(pattern: object, assembly: Assembly) -> Affine:
    with located("pattern"):
        if assembly.mesh is not None:
            raise InputError("a pattern is for matrices; on a mesh, pick nodes and a `direction`")
        if isinstance(pattern, PatternFile):
            matrix = read_matrix(pattern.file, pattern.name)
            if min(matrix.shape) != 1:
                raise InputError(f"must be one row or one column, not {matrix.shape[0]} by {matrix.shape[1]}")
            pattern = matrix.toarray().ravel()
        vector = Affine.constant(pattern) if isinstance(pattern, np.ndarray) else entrywise(pattern)
        if vector.shape != (assembly.size,):
            raise InputError(f"has {vector.shape[0]} entries for {assembly.size} degrees of freedom")
    return vector
