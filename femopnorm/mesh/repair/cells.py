"""How cells are built, how they meet, and how to replace them without losing their groups."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import KINDS, Group, Mesh

_TRIANGLE = [(0, 1), (1, 2), (2, 0)]
_QUAD = [(0, 1), (1, 2), (2, 3), (3, 0)]
_TETRA = [*_TRIANGLE, (0, 3), (1, 3), (2, 3)]
_HEXAHEDRON = [*_QUAD, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
_TETRA_FACES = [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)]
_HEXAHEDRON_FACES = [(0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)]
_WEDGE = [*_TRIANGLE, (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)]
_WEDGE_FACES = [(0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5), (0, 2, 1), (3, 4, 5)]
_PYRAMID = [*_QUAD, (0, 4), (1, 4), (2, 4), (3, 4)]
_PYRAMID_FACES = [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]


class Shape(NamedTuple):
    """A cell's nodes are its corners, then the middles of `edges`, then those of `faces`, then its centre."""

    dimension: int
    nodes: int
    corners: int
    edges: list[tuple[int, int]]
    faces: list = []

    @property
    def spans(self) -> list[frozenset[int]]:
        """For each node, the corners in whose middle it lies."""
        corners = range(self.corners)
        every = [*zip(corners), *self.edges, *self.faces, corners]
        return [frozenset(span) for span in every[: self.nodes]]


SHAPES = {
    "line": Shape(1, 2, 2, [(0, 1)]),
    "line3": Shape(1, 3, 2, [(0, 1)]),
    "triangle": Shape(2, 3, 3, _TRIANGLE),
    "triangle6": Shape(2, 6, 3, _TRIANGLE),
    "quad": Shape(2, 4, 4, _QUAD),
    "quad8": Shape(2, 8, 4, _QUAD),
    "quad9": Shape(2, 9, 4, _QUAD),
    "tetra": Shape(3, 4, 4, _TETRA, _TETRA_FACES),
    "tetra10": Shape(3, 10, 4, _TETRA, _TETRA_FACES),
    "hexahedron": Shape(3, 8, 8, _HEXAHEDRON, _HEXAHEDRON_FACES),
    "hexahedron20": Shape(3, 20, 8, _HEXAHEDRON, _HEXAHEDRON_FACES),
    "hexahedron27": Shape(3, 27, 8, _HEXAHEDRON, _HEXAHEDRON_FACES),
    "wedge": Shape(3, 6, 6, _WEDGE, _WEDGE_FACES),
    "wedge15": Shape(3, 15, 6, _WEDGE, _WEDGE_FACES),
    "wedge18": Shape(3, 18, 6, _WEDGE, _WEDGE_FACES),
    "pyramid": Shape(3, 5, 5, _PYRAMID, _PYRAMID_FACES),
    "pyramid13": Shape(3, 13, 5, _PYRAMID, _PYRAMID_FACES),
    "pyramid14": Shape(3, 14, 5, _PYRAMID, _PYRAMID_FACES),
}


class Piece(NamedTuple):
    """New cells, each of which takes over the groups of the old cell with the index in `parents`."""

    kind: str
    cells: Array
    parent_kind: str
    parents: Array


def rebuilt(mesh: Mesh, pieces: Iterable[Piece]) -> Mesh:
    """The mesh with `pieces` in the place of all cells of their parents' types."""
    pieces = list(pieces)
    untouched = [kind for kind in mesh.cells if all(piece.parent_kind != kind for piece in pieces)]
    kept = [Piece(kind, mesh.cells[kind], kind, np.arange(len(mesh.cells[kind]))) for kind in untouched]
    by_kind: dict[str, list[Piece]] = {}
    for piece in kept + pieces:
        if len(piece.cells):
            by_kind.setdefault(piece.kind, []).append(piece)
    cells = {kind: np.concatenate([piece.cells for piece in own]) for kind, own in by_kind.items()}
    groups = {}
    for name, group in mesh.groups.items():
        inside = {
            kind: np.concatenate(
                [np.isin(piece.parents, group.cells.get(piece.parent_kind, ())) for piece in own]
            )
            for kind, own in by_kind.items()
        }
        groups[name] = grouped(
            group.nodes, {kind: np.flatnonzero(mask) for kind, mask in inside.items()}, cells
        )
    members = {
        kind: np.concatenate([mesh.members_of(piece.parent_kind)[piece.parents] for piece in own])
        for kind, own in by_kind.items()
    }
    return replace(mesh, cells=cells, groups=groups, members=members)


def grouped(nodes: Array, chosen: Mapping[str, Array], cells: Mapping[str, Array]) -> Group:
    """The group of these nodes, the chosen cells, and their nodes."""
    chosen = {kind: distinct(own) for kind, own in chosen.items() if len(own)}
    return Group(distinct(nodes, *(cells[kind][own] for kind, own in chosen.items())), chosen)


def distinct(*indices: Array) -> Array:
    """The indices that occur, in order."""
    flat = np.concatenate([np.zeros(0, dtype=int), *(np.ravel(part) for part in indices)])
    return np.flatnonzero(np.bincount(flat))


def labels(rows: Array) -> Array:
    """A number from 0 up for each row, the same for rows that hold the same nodes in any order."""
    ordered = np.sort(rows, axis=1)
    order = np.lexsort(ordered.T)
    found = np.zeros(len(rows), dtype=int)
    found[order[1:]] = np.cumsum((ordered[order[1:]] != ordered[order[:-1]]).any(axis=1))
    return found


class Sides(NamedTuple):
    """The edges of surface cells, or the faces of solids. Sides that coincide have the same `label`."""

    nodes: Array
    cell: Array
    label: Array

    @classmethod
    def of(cls, blocks: Mapping[str, Array]) -> "Sides":
        """Cells are counted through the blocks. Beside quads, a triangle repeats its last node."""
        sides = {kind: SHAPES[kind].faces or SHAPES[kind].edges for kind in blocks}
        width = max(len(side) for own in sides.values() for side in own)
        nodes, counts = [], []
        for kind, cells in blocks.items():
            local = [[*side, side[-1]][:width] for side in sides[kind]]
            nodes.append(cells[:, local].reshape(-1, width))
            counts.append(np.full(len(cells), len(local)))
        whole, count = np.concatenate(nodes), np.concatenate(counts)
        keys = whole.copy()
        keys[whole[:, -1] == whole[:, -2], -1] = -1
        return cls(whole, np.repeat(np.arange(len(count)), count), labels(keys))

    @property
    def sharing(self) -> Array:
        """How many cells each side belongs to."""
        return np.bincount(self.label)[self.label]

    def pairs(self, step: int = 1) -> tuple[Array, Array]:
        """Each side with the next that coincides with it, or with the one `step` further on."""
        order = np.argsort(self.label, kind="stable")
        same = self.label[order[step:]] == self.label[order[:-step]]
        return order[:-step][same], order[step:][same]


def blocks_of(mesh: Mesh, dimension: int) -> dict[str, Array]:
    return {kind: mesh.cells[kind] for kind in KINDS[dimension] if kind in mesh.cells}


def centres(mesh: Mesh, blocks: Mapping[str, Array]) -> Array:
    return np.concatenate([mesh.points[cells].mean(axis=1) for cells in blocks.values()])


def used_by(mesh: Mesh, dimension: int) -> Array:
    """Whether each node belongs to a cell of this dimension."""
    used = np.zeros(len(mesh.points), dtype=bool)
    for cells in blocks_of(mesh, dimension).values():
        used[cells] = True
    return used


def noting(mesh: Mesh, note: str) -> Mesh:
    return replace(mesh, notes=(*mesh.notes, note))


def placed(noun: str, points: Array) -> str:
    """How many things there are and where the first few lie, like "2 cells (at [0, 1, 0], [1, 1, 0])"."""
    first = ", ".join("[" + ", ".join(f"{x + 0.0:.9g}" for x in point) + "]" for point in points[:3].round(9))
    return f"{len(points):,} {noun}{'s' * (len(points) > 1)} (at {first}{', ...' * (len(points) > 3)})"


def refuse_cells(mesh: Mesh, cells: Array, noun: str, cause: str) -> None:
    """Raise an input error that says where these cells lie, if there are any."""
    if len(cells):
        far = np.abs(mesh.extent).max() > 100 * np.ptp(mesh.extent, axis=0).max()
        hint = ", or write more digits: the mesh lies far from the origin" * bool(far)
        raise InputError(
            f"it has {placed(noun, mesh.points[cells].mean(axis=1))}: {cause}. Mesh that place again{hint}"
        )
