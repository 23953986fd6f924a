"""Flat shell elements with six degrees of freedom a node: MITC4 quads and DKT triangles.

Each cell is flattened into its own centred frame, and all become one broken mesh for scikit-fem.
In that frame a node has u, v, w, θx, θy, θz. A point at height z moves by z β with β = (θy, -θx),
so the curvature is sym ∇β and the transverse shear is ∇w + β.
"""

from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.helpers import curl, ddot, div, dot, sym_grad

from femopnorm.arrays import Array
from femopnorm.mesh.mesh import area_vectors

SHEAR_CORRECTION = 5 / 6

# Where strains are sampled in the reference cell: its centre, then halfway to each corner.
_SAMPLES = {
    3: np.array([[2, 1, 4, 1, 2], [2, 1, 1, 4, 2]]) / 6,  # the centre again makes up the count
    4: np.array([[2, 1, 3, 3, 1], [2, 1, 1, 3, 3]]) / 4,
}


@skfem.BilinearForm
def distortion(u: Any, v: Any, _: Any) -> Any:
    return 2 * ddot(sym_grad(u), sym_grad(v))


@skfem.BilinearForm
def dilatation(u: Any, v: Any, _: Any) -> Any:
    return div(u) * div(v)


@skfem.BilinearForm
def drilling(u: Any, turn: Any, v: Any, test_turn: Any, _: Any) -> Any:
    """Hughes and Brezzi's tie between θz and the rotation of the membrane."""
    return (turn - curl(u) / 2) * (test_turn - curl(v) / 2)


@skfem.BilinearForm
def overlap(u: Any, v: Any, _: Any) -> Any:
    return dot(u, v)


class ShellMatrices(NamedTuple):
    """Matrices in global axes, of shape (cells, dofs, dofs), and the coefficient that each wants."""

    stretch_shear: Array  # G t
    stretch_area: Array  # E t ν / (1 - ν²)
    bend_shear: Array  # G t³ / 12
    bend_area: Array  # E t³ ν / (12 (1 - ν²))
    mass: Array  # ρ t


class Flattened(NamedTuple):
    axes: Array  # (cells, 3, 3): the rows are the local x, y and normal
    plane: Array  # (cells, nodes, 2): the corners in the mean plane
    to_local: Array  # (cells, dofs, dofs): from global degrees of freedom to those of the flat cell


def flatten(corners: Array) -> Flattened:
    cells, nodes, _ = corners.shape
    normal = _unit(area_vectors(corners))
    side = corners[:, 1] - corners[:, 0]
    first = _unit(side - normal * (side * normal).sum(axis=1, keepdims=True))
    axes = np.stack([first, np.cross(normal, first), normal], axis=1)
    local = (corners - corners.mean(axis=1, keepdims=True)) @ axes.transpose(0, 2, 1)
    to_local = np.zeros((cells, 6 * nodes, 6 * nodes))
    for node in range(nodes):
        move, turn = slice(6 * node, 6 * node + 3), slice(6 * node + 3, 6 * node + 6)
        to_local[:, move, move] = to_local[:, turn, turn] = axes
        # A rigid link from a warped corner to the mean plane; without it a rigid rotation makes force.
        height = local[:, node, 2:]
        to_local[:, 6 * node, turn] = -height * axes[:, 1]
        to_local[:, 6 * node + 1, turn] = height * axes[:, 0]
    return Flattened(axes, local[:, :, :2], to_local)


def shell_matrices(corners: Array) -> ShellMatrices:
    """For triangles or quads with corners of shape (cells, nodes, 3)."""
    _, plane, to_local = flatten(corners)
    nodes = plane.shape[1]
    mesh, scalar = _broken_mesh(plane), skfem.ElementQuad1() if nodes == 4 else skfem.ElementTriP1()
    linear = skfem.Basis(mesh, skfem.ElementVector(scalar), intorder=2)
    shear, area = _elemental(distortion, linear), _elemental(dilatation, linear)
    drill = _elemental(drilling, skfem.Basis(mesh, skfem.ElementVector(scalar) * scalar, intorder=2))
    stretch, slopes = _take(to_local, 0, 1), slopes_at_nodes(plane, to_local)
    stretch_shear = _through(stretch, shear) + _through(_take(to_local, 0, 1, 5), drill)
    if nodes == 4:
        edges = _elemental(overlap, skfem.Basis(mesh, skfem.ElementQuadN1(), intorder=2))
        stretch_shear += SHEAR_CORRECTION * _through(_edge_shears(plane, to_local, slopes), edges)
        bending = shear, area
    else:
        quadratic = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=2)
        bending = _elemental(distortion, quadratic), _elemental(dilatation, quadratic)
    inertia = np.kron(_elemental(overlap, linear)[:, ::2, ::2], np.diag([1.0, 1, 1, 0, 0, 0]))
    bend_shear, bend_area = (_through(slopes, matrix) for matrix in bending)
    return ShellMatrices(stretch_shear, _through(stretch, area), bend_shear, bend_area, inertia)


def sample_points(corners: Array) -> Array:
    """The places of the samples of `shell_strains`: shape (cells, samples, 3)."""
    nodes = corners.shape[1]
    element = skfem.ElementQuad1() if nodes == 4 else skfem.ElementTriP1()
    return np.asarray(
        np.array([element.lbasis(_SAMPLES[nodes], node)[0] for node in range(nodes)]).T @ corners
    )


def shell_strains(corners: Array, first: Array, second: Array) -> list[Array]:
    """a·ε b and (a·b) tr ε for each cell's directions a and b: of the stretch, then of the curvature.

    Each has the shape (cells, samples, dofs).
    """
    axes, plane, to_local = flatten(corners)
    nodes, mesh = plane.shape[1], _broken_mesh(plane)
    a, b = (np.einsum("cij,cj->ci", axes[:, :2], vector) for vector in (first, second))
    pair = (a[:, :, None] * b[:, None, :] + b[:, :, None] * a[:, None, :]) / 2
    elements = [skfem.ElementQuad1()] * 2 if nodes == 4 else [skfem.ElementTriP1(), skfem.ElementTriP2()]
    strains = []
    for element, field in zip(
        elements, (_take(to_local, 0, 1), slopes_at_nodes(plane, to_local)), strict=True
    ):
        basis = skfem.Basis(mesh, element, quadrature=(_SAMPLES[nodes], np.ones(5)))
        gradients = np.array([function.grad for (function,) in basis.basis]).transpose(2, 3, 0, 1)
        for part in gradients @ pair[:, None], gradients * (a * b).sum(axis=1)[:, None, None, None]:
            strains.append(part.reshape(*part.shape[:2], -1) @ field)
    return strains


def slopes_at_nodes(plane: Array, to_local: Array) -> Array:
    """β at a quad's corners, or at a triangle's corners and midsides, from the global degrees of freedom.

    At a midside, DKT takes β along the edge from the cubic w, and β across it from the corners' mean.
    """
    cells, nodes, _ = plane.shape
    corner = _take(to_local, 4, 3).reshape(cells, nodes, 2, -1) * np.array([[1.0], [-1.0]])
    slopes = list(corner.transpose(1, 0, 2, 3))
    deflection = _take(to_local, 2)
    for a, b in [(0, 1), (1, 2), (0, 2)] if nodes == 3 else []:
        edge, mean = plane[:, b] - plane[:, a], (corner[:, a] + corner[:, b]) / 2
        shear = deflection[:, b] - deflection[:, a] + np.einsum("ci,cid->cd", edge, mean)
        slopes.append(mean - 1.5 * np.einsum("ci,cd->cid", edge / (edge**2).sum(axis=1)[:, None], shear))
    return np.concatenate(slopes, axis=1)


def _edge_shears(plane: Array, to_local: Array, slopes: Array) -> Array:
    """MITC4's tying: the shear's integral along each edge, signed as `ElementQuadN1` expects it."""
    deflection, corner = _take(to_local, 2), slopes.reshape(len(plane), 4, 2, -1)
    shears = []
    for sign, a, b in [(-1, 0, 1), (1, 1, 2), (-1, 2, 3), (1, 0, 3)]:
        turning = np.einsum("ci,cid->cd", plane[:, b] - plane[:, a], corner[:, a] + corner[:, b]) / 2
        shears.append(sign * (deflection[:, b] - deflection[:, a] + turning))
    return np.stack(shears, axis=1)


def _broken_mesh(plane: Array) -> Any:
    cells, nodes, _ = plane.shape
    points = np.ascontiguousarray(plane.reshape(-1, 2).T)
    connections = np.ascontiguousarray(np.arange(cells * nodes).reshape(cells, nodes).T)
    return (skfem.MeshQuad if nodes == 4 else skfem.MeshTri)(points, connections, sort_t=False)


def _elemental(form: Any, basis: Any) -> Array:
    return np.asarray(form.elemental(basis).tolocal())  # the transpose, but every form here is symmetric


def _take(to_local: Array, *components: int) -> Array:
    return to_local[:, [start + part for start in range(0, to_local.shape[1], 6) for part in components]]


def _through(transform: Array, matrix: Array) -> Array:
    return transform.transpose(0, 2, 1) @ matrix @ transform


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
