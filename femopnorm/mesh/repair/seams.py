"""Places where cells look joined and are not. They cannot be mended, so they are reported."""

from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femopnorm.arrays import Array
from femopnorm.mesh.mesh import Mesh
from femopnorm.mesh.repair.cells import Sides, blocks_of, distinct, noting, placed, used_by

_NEAR = 0.01  # a node this part of a cell's shortest edge away from the cell lies on it


def with_seams_checked(mesh: Mesh, merge: bool) -> Mesh:
    """Without `merge`, nodes that coincide are taken to be apart on purpose."""
    on_surface, on_solid = used_by(mesh, 2), used_by(mesh, 3)
    lines = mesh.cells.get("line", np.zeros((0, 2), dtype=int))
    lines = lines[~(on_surface | on_solid)[lines].all(axis=1)]
    shells = {kind: cells[~on_solid[cells].all(axis=1)] for kind, cells in blocks_of(mesh, 2).items()}
    rims, patches, hanging, pinched = [lines], [lines, *shells.values()], [], []
    if any(map(len, shells.values())):
        sides = Sides.of(shells)
        free = sides.nodes[sides.sharing == 1]
        rims.append(free)
        hanging.append(_in_slits(mesh.points, free))
        pinched.append(_pinched(sides))
    if solids := blocks_of(mesh, 3):
        sides = Sides.of(solids)
        outer = sides.nodes[sides.sharing == 1]
        padded = outer[:, -1] == outer[:, -2]
        rims.append(outer)
        patches += [outer[padded, :3], outer[~padded]]
        pinched.append(_pinched(sides))
    if len(rim := distinct(*rims)):
        tree = KDTree(mesh.points[rim])
        hanging += [_lying_on(mesh.points, cells, rim, tree, merge) for cells in patches if len(cells)]
    if len(nodes := distinct(*hanging)):
        mesh = noting(
            mesh,
            f"Found {placed('hanging node', mesh.points[nodes])} on cells that they are not joined to, so no "
            "force passes there. Mesh both sides of the seam with the same nodes.",
        )
    if len(nodes := distinct(*pinched)):
        mesh = noting(
            mesh,
            f"Parts of the mesh touch only at {placed('node', mesh.points[nodes])}. Such a joint is a "
            "hinge, or gets softer as the mesh gets finer. Join shells by an edge, and solids by a face.",
        )
    return mesh


def _pinched(sides: Sides) -> Array:
    """The nodes common to parts that share no side."""
    first, second = (sides.cell[side] for side in sides.pairs())
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(sides.cell[-1] + 1,) * 2)
    part = connected_components(links, directed=False)[1][sides.cell].repeat(sides.nodes.shape[1])
    nodes = sides.nodes.ravel()
    some_part = np.zeros(nodes.max() + 1, dtype=int)
    some_part[nodes] = part
    return nodes[some_part[nodes] != part]


def _in_slits(points: Array, free: Array) -> Array:
    """Nodes in a narrow hole of three free edges. On a curved seam they hang beside the longer edge."""
    both_ways = np.concatenate([free, free[:, ::-1]])
    joined = sparse.csr_array((np.ones(len(both_ways)), tuple(both_ways.T)), shape=(len(points),) * 2)
    edge, third = joined[free[:, 0]].multiply(joined[free[:, 1]]).nonzero()
    start, end = points[free[edge].T]
    detour = np.linalg.norm(points[third] - start, axis=1) + np.linalg.norm(points[third] - end, axis=1)
    return third[detour < 1.03 * np.linalg.norm(end - start, axis=1)]


def _lying_on(points: Array, cells: Array, rim: Array, tree: KDTree, merge: bool) -> Array:
    """The nodes of `rim` that lie on one of these lines, triangles or quads and are not among its nodes."""
    corners = points[cells]
    middles = corners.mean(axis=1)
    radii = np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1) * (1 + 2 * _NEAR)
    found = tree.query_ball_point(middles, radii)
    cell = np.repeat(np.arange(len(cells)), np.fromiter(map(len, found), int))
    node = rim[np.fromiter(chain.from_iterable(found), int)]
    foreign = (cells[cell] != node[:, None]).all(axis=1)
    node, corners = node[foreign], corners[cell[foreign]] - points[node[foreign], None]
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.linalg.norm(sides, axis=2)
    near = _NEAR * lengths.min(axis=1)
    along = np.clip(-np.einsum("cki,cki->ck", corners, sides) / lengths**2, 0, 1)
    lying = np.linalg.norm(corners + along[:, :, None] * sides, axis=2).min(axis=1) < near
    if cells.shape[1] > 2:
        spans = np.cross(corners, sides)
        normals = spans.sum(axis=1)
        heights = np.abs(np.einsum("ci,ci->c", corners.mean(axis=1), normals)) / np.linalg.norm(
            normals, axis=1
        )
        lying |= (np.einsum("cki,ci->ck", spans, normals) > 0).all(axis=1) & (heights < near)
    if not merge:
        lying &= np.linalg.norm(corners, axis=2).min(axis=1) > near
    return node[lying]
