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
from femopnorm.structures.elements.terms import unit
from femopnorm.structures.kinds.matrices import entrywise
from femopnorm.structures.kinds.matrix_files import read_matrix

_ENOUGH_CELLS = 6  # lumping a uniform load on n cells takes 1/n² off a span's fixed-end moments
_ACROSS = 0.01  # the sine of the least angle at which a load bends a beam
_KINK = 0.5  # unit vectors that differ by this much, about 29°, belong to different spans

NodalLoad = Field | Force | Process


class Footprint(NamedTuple):
    """The loaded nodes, the area or length that each stands for, and the forces of a unit load at each."""

    nodes: Array
    sizes: Array
    forces: Sparse  # (degrees of freedom, nodes)


def footprint(load: NodalLoad, assembly: Assembly, notes: list[str]) -> Footprint:
    """Where a load acts on a mesh."""
    if load.per == "node":
        return _on_nodes(load, assembly, notes)
    sizes, forces = _distributed(load, assembly, notes)
    nodes = np.flatnonzero(sizes)
    if not len(nodes):
        cells = "surface" if load.per == "area" else "line"
        raise InputError(f'no {cells} cell lies there, so there is no {load.per}; use per = "node"', "per")
    return Footprint(nodes, sizes[nodes], forces[:, nodes])


def _on_nodes(load: NodalLoad, assembly: Assembly, notes: list[str]) -> Footprint:
    """A force at each node. The nodes weigh alike unless each has an area."""
    mesh = assembly.geometry()
    nodes = pick(mesh, load, notes)
    areas = tributary(mesh, load, 2, [])[nodes]
    sizes = areas if areas.all() else np.ones(len(nodes))
    return Footprint(nodes, sizes, assembly.along(nodes, load.direction).T)


def _distributed(load: NodalLoad, assembly: Assembly, notes: list[str]) -> tuple[Array, Sparse]:
    """Every node's part of the loaded area or length, and the forces of a unit intensity at it.

    The load is integrated over the faces of solids, and lumped on other cells' nodes.
    """
    dimension = 2 if load.per == "area" else 1
    if assembly.spread:
        return assembly.spread(load, dimension, load.direction)
    face_areas, face_weights = _on_solids(load, assembly, notes)
    lumped = tributary(assembly.geometry(), load, dimension, notes, taken=face_areas > 0)
    sizes = face_areas + lumped
    weights = face_weights + sparse.diags_array(lumped)
    nodes = np.flatnonzero(sizes)
    if dimension == 1:
        notes += _lumping_notes(assembly, nodes, load.direction)
    return sizes, assembly.along(nodes, load.direction).T @ weights[nodes]


def _on_solids(load: NodalLoad, assembly: Assembly, notes: list[str]) -> tuple[Array, Sparse]:
    """Each node's part of the solids' loaded faces, and the matrix from pressures to forces."""
    mesh, solids = assembly.geometry(), assembly.cells_of(3)
    if load.per != "area" or not solids:
        count = len(mesh.points)
        return np.zeros(count), sparse.csr_array((count, count))
    from femopnorm.structures.faces import pressed_faces  # scikit-fem is slow to import

    return pressed_faces(mesh, solids, load, notes)


def _lumping_notes(assembly: Assembly, loaded: Array, direction: Any) -> list[str]:
    """A warning, if a line load bends a span of too few cells."""
    beams = [
        cells for section, _, cells in assembly.parts if section.dimension == 1 and section.dofs_per_node == 6
    ]
    if not beams:
        return []
    counts = _cells_in_bent_spans(assembly, np.concatenate(beams), loaded, direction)
    fewest = int(counts.min(initial=_ENOUGH_CELLS))
    if fewest == _ENOUGH_CELLS:
        return []
    return [
        f"A line load acts at the nodes alone, and a beam under it has only {fewest} cell(s) "
        f"between joints, so its end moments may be {1 / fewest**2:.0%} short. Divide each "
        f"span into {_ENOUGH_CELLS} cells or more."
    ]


def _cells_in_bent_spans(assembly: Assembly, lines: Array, loaded: Array, direction: Any) -> Array:
    """For each line that the load bends, how many cells its span has.

    A span ends at a support, a kink, or another member.
    """
    points = assembly.geometry().points
    on_member = np.zeros(len(points), dtype=bool)  # of a surface or a solid
    for cells in assembly.cells_of(2) + assembly.cells_of(3):
        on_member[cells] = True
    along = unit(points[lines[:, 1]] - points[lines[:, 0]])
    across = np.linalg.norm(np.cross(along, components(direction)[:3]), axis=1) > _ACROSS
    bent = across & np.isin(lines, loaded).all(axis=1) & ~on_member[lines].all(axis=1)
    if not bent.any():
        return np.zeros(0, dtype=int)

    incidence = _incidence(lines, len(points))
    joins_two = abs(incidence).sum(axis=1) == 2
    straight = np.linalg.norm(incidence @ along, axis=1) < _KINK
    held = np.zeros(len(points), dtype=bool)
    held[loaded] = abs(assembly.constraints.restrict_rows(assembly.along(loaded, direction))).sum(axis=1) == 0
    within_spans = incidence[joins_two & straight & ~on_member & ~held]
    _, span = connected_components(within_spans.T @ within_spans, directed=False)
    return np.bincount(span)[span[bent]]


def _incidence(lines: Array, nodes: int) -> Sparse:
    """A row for each node and a column for each line: 1 at its start, and -1 at its end."""
    signs = np.tile([1, -1], len(lines))
    places = lines.ravel(), np.repeat(np.arange(len(lines)), 2)
    return sparse.csr_array((signs, places), shape=(nodes, len(lines)))


def forces(load: Force | Process, assembly: Assembly, notes: list[str]) -> Affine:
    """The forces of a unit load, over all degrees of freedom."""
    if load.pattern is not None:
        return _pattern(load.pattern, assembly)
    at_each_node = footprint(load, assembly, notes).forces
    return Affine.constant(np.asarray(at_each_node.sum(axis=1)))


def influence(load: GroundMotion, assembly: Assembly) -> Affine:
    """How every degree of freedom moves with a unit movement of the ground."""
    if load.pattern is not None:
        return _pattern(load.pattern, assembly)
    if assembly.mesh is None and load.direction is None:
        return Affine.constant(np.ones(assembly.size))
    return Affine.constant(assembly.translation(load.direction))


def _pattern(pattern: object, assembly: Assembly) -> Affine:
    """A number or an expression for each degree of freedom of bare matrices."""
    with located("pattern"):
        if assembly.mesh is not None:
            raise InputError("a pattern is for matrices; on a mesh, pick nodes and a `direction`")
        if isinstance(pattern, PatternFile):
            pattern = _read_vector(pattern)
        vector = Affine.constant(pattern) if isinstance(pattern, np.ndarray) else entrywise(pattern)
        if vector.shape != (assembly.size,):
            raise InputError(f"has {vector.shape[0]} entries for {assembly.size} degrees of freedom")
    return vector


def _read_vector(pattern: PatternFile) -> Array:
    matrix = read_matrix(pattern.file, pattern.name)
    rows, columns = matrix.shape
    if min(rows, columns) != 1:
        raise InputError(f"must be one row or one column, not {rows} by {columns}")
    return np.asarray(matrix.toarray()).ravel()
