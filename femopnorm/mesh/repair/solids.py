"""The shapes of solid cells, and the order of their nodes."""

from dataclasses import replace

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mesh.mesh import Mesh, area_vectors
from femopnorm.mesh.repair.cells import SHAPES, Shape, Sides, blocks_of, noting, placed, refuse_cells

# For each number of corners: those of the mirror image, and each corner with a right-handed set of edges.
_MIRRORED = {4: [0, 2, 1, 3], 5: [0, 3, 2, 1, 4], 6: [0, 2, 1, 3, 5, 4], 8: [0, 3, 2, 1, 4, 7, 6, 5]}
_TRIPODS = {
    4: [(0, 1, 2, 3)],
    5: [(k, (k + 1) % 4, (k - 1) % 4, 4) for k in range(4)],
    6: [(k, (k + 1) % 3, (k - 1) % 3, k + 3) for k in range(3)]
    + [(k + 3, (k - 1) % 3 + 3, (k + 1) % 3 + 3, k) for k in range(3)],
    8: [(k, (k + 1) % 4, (k - 1) % 4, k + 4) for k in range(4)]
    + [(k + 4, (k - 1) % 4 + 4, (k + 1) % 4 + 4, k) for k in range(4)],
}


def with_sound_solids(mesh: Mesh) -> Mesh:
    """Every solid gets a positive volume. One that is flat, non-convex or inside its neighbour is refused."""
    for kind, cells in blocks_of(mesh, 3).items():
        shape = SHAPES[kind]
        if kind == "hexahedron27":
            cells = _faces_in_order(mesh.points, cells)
        signs = np.array([_handedness(mesh.points[cells[:, tripod]]) for tripod in _TRIPODS[shape.corners]])
        mirrored = signs.max(axis=0) < 0
        sound = mirrored | (signs > 0).all(axis=0)
        refuse_cells(
            mesh, cells[~sound], f"degenerate {kind} cell", "flat, non-convex or inverted at a corner"
        )
        if mirrored.any() and not mirrored.all():  # if all are, that is the format's convention
            _check_tangles(mesh, kind, cells, mirrored)
            where = placed(f"inverted {kind} cell", mesh.points[cells[mirrored]].mean(axis=1))
            mesh = noting(mesh, f"Renumbered {where} whose nodes ran the wrong way round.")
        cells = np.where(mirrored[:, None], cells[:, _mirror_image(shape)], cells)
        mesh = replace(mesh, cells={**mesh.cells, kind: cells})
    return mesh


def _mirror_image(shape: Shape) -> list[int]:
    corners = _MIRRORED[shape.corners]
    return [shape.spans.index(frozenset(corners[corner] for corner in span)) for span in shape.spans]


def _handedness(tripods: Array) -> Array:
    """1, -1, or 0 where three edges from a corner lie in a plane."""
    legs = tripods[:, 1:] - tripods[:, :1]
    volumes = np.einsum("ci,ci->c", np.cross(legs[:, 0], legs[:, 1]), legs[:, 2])
    return np.sign(volumes) * (np.abs(volumes) > 1e-7 * np.linalg.norm(legs, axis=2).prod(axis=1))


def _check_tangles(mesh: Mesh, kind: str, cells: Array, mirrored: Array) -> None:
    """A cell that was pushed through its own face lies on the same side of it as its neighbour."""
    sides = Sides.of({kind: cells})
    first, second = sides.pairs()
    faces = mesh.points[sides.nodes[first]]
    both = sides.cell[np.array([first, second])]
    offsets = mesh.points[cells].mean(axis=1)[both] - faces.mean(axis=1)
    tangled = np.unique(both[:, np.einsum("bfi,fi->bf", offsets, area_vectors(faces)).prod(axis=0) > 0])
    cause = "it is turned inside out and overlaps its neighbours"
    refuse_cells(mesh, cells[tangled[mirrored[tangled]]], f"inverted {kind} cell", cause)


def _faces_in_order(points: Array, cells: Array) -> Array:
    """Every format has its own order for the last seven of 27 nodes, so they are told by their places."""
    shape = SHAPES["hexahedron27"]
    inner, found = points[cells[:, 20:]], []
    for corners in [*shape.faces, range(8)]:
        middles = [8 + index for index, ends in enumerate(shape.edges) if set(ends) <= set(corners)]
        weight = len(middles) / (2 if len(middles) == 4 else 4)  # the serendipity functions at the centre
        place = weight * points[cells[:, middles]].mean(axis=1)
        place += (1 - weight) * points[cells[:, list(corners)]].mean(axis=1)
        found.append(np.linalg.norm(inner - place[:, None], axis=2).argmin(axis=1))
    order = np.column_stack(found)
    order[(np.sort(order, axis=1) != range(7)).any(axis=1)] = range(7)  # too distorted to tell
    return np.column_stack([cells[:, :20], np.take_along_axis(cells[:, 20:], order, axis=1)])
