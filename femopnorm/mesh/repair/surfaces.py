"""The shapes of line and surface cells, and the side to which surfaces face."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import Mesh, area_vectors, sizes
from femopnorm.mesh.repair.cells import (
    Piece,
    Sides,
    blocks_of,
    centres,
    distinct,
    noting,
    placed,
    rebuilt,
    refuse_cells,
    used_by,
)

_FLAT = 1e-6  # a cell whose width is this part of its length has no area
# Angles between two cells at their common edge, in degrees.
_COPLANAR = 0.05  # what rounded coordinates leave of no angle at all
_THIN = 1.0  # below this, only the number of a cell's folded sides tells an edge from an overlap
_SHARP = 10.0
_SMOOTH = 145.0  # past this, one continues the other, as in a tube of twelve cells around


class OverlapError(InputError):
    """Surface cells lie on top of each other."""


def check_lines(mesh: Mesh) -> None:
    if (lines := mesh.cells.get("line")) is not None:
        lengths = sizes(mesh.points[lines])
        refuse_cells(mesh, lines[lengths <= 1e-9 * lengths.max()], "degenerate line cell", "no length")


def with_sound_surfaces(mesh: Mesh) -> Mesh:
    """Collapsed and non-convex quads become triangles. Cells with no area are refused."""
    if "quad" in mesh.cells:
        mesh = _without_collapsed(mesh)
    if "quad" in mesh.cells:
        mesh = _convex(mesh)
    if (triangles := mesh.cells.get("triangle")) is not None:
        refuse_cells(mesh, triangles[_flat(mesh.points[triangles])], "degenerate triangle cell", "no area")
    return mesh


def _flat(corners: Array) -> Array:
    return sizes(corners) <= _FLAT * ((np.roll(corners, 1, axis=1) - corners) ** 2).sum(axis=2).max(axis=1)


def _without_collapsed(mesh: Mesh) -> Mesh:
    quads = mesh.cells["quad"]
    doubled = quads == np.roll(quads, 1, axis=1)
    collapsed = doubled.sum(axis=1) == 1
    if not collapsed.any():
        return mesh
    triangles = quads[collapsed][~doubled[collapsed]].reshape(-1, 1, 3)
    return _as_triangles(mesh, collapsed, triangles, "degenerate quad", "two corners are one node")


def _convex(mesh: Mesh) -> Mesh:
    quads = mesh.cells["quad"]
    corners = mesh.points[quads]
    sides = np.roll(corners, -1, axis=1) - corners
    normals = area_vectors(corners)
    turns = np.einsum("cki,ci->ck", np.cross(np.roll(sides, 1, axis=1), sides), normals)
    inward = turns <= 1e-4 * (normals**2).sum(axis=1, keepdims=True)
    broken = _flat(corners) | (inward.sum(axis=1) > 1)
    refuse_cells(mesh, quads[broken], "degenerate quad cell", "no area, or inverted by sides that cross")
    bent = inward.any(axis=1)
    if not bent.any():
        return mesh
    from_inward = np.take_along_axis(
        quads[bent], (inward[bent].argmax(axis=1)[:, None] + range(4)) % 4, axis=1
    )
    triangles = from_inward[:, [(0, 1, 2), (0, 2, 3)]]
    return _as_triangles(mesh, bent, triangles, "non-convex quad", "a corner has 180 degrees or more")


def _as_triangles(mesh: Mesh, chosen: Array, triangles: Array, noun: str, cause: str) -> Mesh:
    quads = mesh.cells["quad"]
    pieces = [
        Piece("quad", quads[~chosen], "quad", np.flatnonzero(~chosen)),
        Piece(
            "triangle", triangles.reshape(-1, 3), "quad", np.flatnonzero(chosen).repeat(triangles.shape[1])
        ),
    ]
    where = placed(f"{noun} cell", mesh.points[quads[chosen]].mean(axis=1))
    return noting(rebuilt(mesh, pieces), f"Made triangles of {where}: {cause}.")


def wound(mesh: Mesh) -> Mesh:
    """Turn cells over until each patch faces one side, that of most of its cells.

    Where three or more cells meet at an edge, it goes on between two that continue only each other,
    unless it would then have one side.
    """
    if not (blocks := blocks_of(mesh, 2)):
        return mesh
    sides, middles, on_solid = Sides.of(blocks), centres(mesh, blocks), used_by(mesh, 3)
    shell = np.concatenate([~on_solid[cells].all(axis=1) for cells in blocks.values()])
    pairs, cosines = _meeting(mesh, sides, middles)
    mesh = _check_folds(mesh, sides, pairs, cosines * shell[sides.cell[pairs[0]]])
    alone = sides.sharing[pairs[0]] == 2
    smooth = (cosines < np.cos(np.radians(_SMOOTH))) & shell[sides.cell[pairs]].all(axis=0)
    partners = np.bincount(pairs[:, smooth].ravel(), minlength=len(sides.cell))
    across = ~alone & smooth & (partners[pairs] == 1).all(axis=0)
    turned, one_sided = _to_turn(sides, pairs[:, alone], len(middles))
    if across.any():
        as_whole, undecided = _to_turn(sides, pairs[:, alone | across], len(middles))
        turned = np.where(undecided, turned, as_whole)
    if (one_sided & shell).any():
        where = placed("cell", middles[one_sided & shell])
        mesh = noting(
            mesh, f"A surface of {where} has only one side, so its top and bottom faces are not defined."
        )
    if (turned & shell).any():
        where = placed("surface cell", middles[turned & shell])
        mesh = noting(
            mesh, f"Reversed the winding of {where}, to face the same side as most cells joined to them."
        )
    cells, start = dict(mesh.cells), 0
    for kind, block in blocks.items():
        cells[kind] = np.where(
            turned[start : start + len(block), None], np.roll(block[:, ::-1], 1, axis=1), block
        )
        start += len(block)
    return replace(mesh, cells=cells)


def facing_notes(mesh: Mesh, cells: Sequence[Array], subject: str) -> list[str]:
    """A warning, if those of these surface cells that best continue each other face opposite sides."""
    if not sum(map(len, cells)):
        return []
    kinds = {"triangle": 3, "quad": 4}
    found = {kind: [own for own in cells if own.shape[1] == count] for kind, count in kinds.items()}
    blocks = {kind: np.vstack(own) for kind, own in found.items() if own}
    sides = Sides.of(blocks)
    (first, second), cosines = _meeting(mesh, sides, centres(mesh, blocks))
    straightest = np.ones(len(sides.label))
    np.minimum.at(straightest, sides.label[first], cosines)
    best = cosines <= straightest[sides.label[first]] + np.radians(_THIN)
    opposed = first[best & (sides.nodes[first, 0] == sides.nodes[second, 0])]
    if not len(opposed):
        return []
    where = placed("edge", np.unique(mesh.points[sides.nodes[opposed]].mean(axis=1), axis=0))
    return [
        f"{subject} follows the cells' normals, which change sides across {where}. The mesh does not tell "
        "which side is meant. Wind those cells alike, or give each part its own group and sign."
    ]


def _meeting(mesh: Mesh, sides: Sides, middles: Array) -> tuple[Array, Array]:
    """All pairs of sides that coincide, in the shape (2, pairs), and the cosine between their cells."""
    start, end = mesh.points[sides.nodes.T]
    along, inward = end - start, middles[sides.cell] - start
    inward -= along * (np.einsum("si,si->s", inward, along) / np.einsum("si,si->s", along, along))[:, None]
    inward /= np.linalg.norm(inward, axis=1, keepdims=True)
    pairs = np.concatenate([sides.pairs(step) for step in range(1, max(sides.sharing.max(), 2))], axis=1)
    return pairs, np.einsum("si,si->s", *inward[pairs])


def _to_turn(sides: Sides, pairs: Array, count: int) -> tuple[Array, Array]:
    """Link each cell's two faces with those of its neighbours: a patch is then a front and a back."""
    first, second = pairs
    opposed = sides.nodes[first, 0] == sides.nodes[second, 0]
    one, other = sides.cell[first], sides.cell[second]
    ends = np.r_[one, one + count], np.r_[other + count * opposed, other + count * ~opposed]
    links = sparse.coo_array((np.ones(2 * len(one)), ends), shape=(2 * count, 2 * count))
    front, back = connected_components(links, directed=False)[1].reshape(2, count)
    votes = np.bincount(front, minlength=2 * count)
    return (votes[back] > votes[front]) | ((votes[back] == votes[front]) & (back < front)), front == back


def _check_folds(mesh: Mesh, sides: Sides, pairs: Array, cosines: Array) -> Mesh:
    """Two cells that leave their common edge in one direction overlap, or form a sharp edge."""
    first, second = pairs
    places = mesh.points[sides.nodes[first]].mean(axis=1)
    thin = cosines > np.cos(np.radians(_THIN))
    coplanar = cosines > np.cos(np.radians(_COPLANAR))
    # A sharp edge runs along one side of a triangle, or round one corner of a quad.
    unfolded = np.delete(sides.cell, distinct(first[thin], second[thin]))
    inverted = np.bincount(unfolded, minlength=sides.cell[-1] + 1) < 2
    overlap = coplanar | (thin & (inverted[sides.cell[first]] | inverted[sides.cell[second]]))
    if overlap.any():
        raise OverlapError(
            f"cells overlap along {placed('edge', places[overlap])}: one is inverted, or the surface "
            "is meshed twice. Mesh that place again"
        )
    if (sharp := cosines > np.cos(np.radians(_SHARP))).any():
        return noting(
            mesh,
            f"The surface folds back on itself along {placed('edge', places[sharp])}. Unless that is "
            "a sharp edge, look for an inverted cell there.",
        )
    return mesh
