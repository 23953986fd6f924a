"""Isoparametric tetrahedra and hexahedra, on scikit-fem's shape functions and its law of elasticity.

Nodes come in meshio's order, and are matched to scikit-fem's by their place in the reference cell.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.models.elasticity import linear_stress
from skfem.quadrature import get_quadrature

from femopnorm.arrays import Array
from femopnorm.errors import InputError


def _with_middles(corners: Array, *spans: str) -> Array:
    return np.vstack([corners, *(corners[list(map(int, span))].mean(axis=0) for span in spans)])


_TETRA = _with_middles(np.eye(4, 3, -1), "01", "12", "02", "03", "13", "23")
_TETRA_FACES = ["012", "013", "123", "023"]
_HEXAHEDRON_FACES = ["0374", "1265", "0154", "3267", "0123", "4567"]
_HEXAHEDRON = _with_middles(
    np.array([[x, y, z] for z in (0.0, 1.0) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]),
    *["01", "12", "23", "30", "45", "56", "67", "74", "04", "15", "26", "37"],
    *_HEXAHEDRON_FACES,
    "06",
)
# By the count of nodes: the cell's element, its faces' element, and the order of quadrature for stiffness.
_ELEMENTS = {
    4: (skfem.ElementTetP1, skfem.ElementTriP1, 1),
    10: (skfem.ElementTetP2, skfem.ElementTriP2, 2),
    8: (skfem.ElementHex1, skfem.ElementQuad1, 3),
    20: (skfem.ElementHexS2, skfem.ElementQuadS2, 5),
    27: (skfem.ElementHex2, skfem.ElementQuad2, 5),
}
_MASS_ORDER = 5


class SolidMatrices(NamedTuple):
    """Matrices of shape (cells, dofs, dofs), and the coefficient that each wants."""

    shear: Array  # G
    volume: Array  # E ν / ((1 + ν)(1 - 2ν))
    mass: Array  # ρ


def reference_nodes(count: int) -> Array:
    return (_TETRA if count in (4, 10) else _HEXAHEDRON)[:count]


def solid_matrices(nodes: Array) -> SolidMatrices:
    """For cells with nodes of shape (cells, nodes, 3)."""
    cells, count, _ = nodes.shape
    element, _, order = _ELEMENTS[count]
    points, weights = get_quadrature(element.refdom, _MASS_ORDER)
    values, slopes = _shapes(count, points)
    volumes = np.linalg.det(_jacobians(nodes, slopes))
    if (volumes.min(axis=1) * volumes.max(axis=1) <= 0).any():
        raise InputError("a solid cell is flat or folded over itself; mend the mesh, or its order of nodes")
    mass = (values * (np.abs(volumes) * weights)[:, None]) @ values.T

    points, weights = get_quadrature(element.refdom, order)
    slopes = _shapes(count, points)[1]
    jacobians = _jacobians(nodes, slopes)
    gradients = slopes @ np.linalg.inv(jacobians)
    weighted = gradients * (np.abs(np.linalg.det(jacobians)) * weights)[:, :, None, None]
    # ∫ ∂N_a/∂x_j ∂N_b/∂x_l, for the law to turn into stiffness: far fewer steps than one form for each pair.
    pairs = weighted.reshape(cells, -1, 3 * count).transpose(0, 2, 1) @ gradients.reshape(
        cells, -1, 3 * count
    )
    unit = np.eye(9).reshape(3, 3, 3, 3)

    def stiffness(lame: float, shear: float) -> Array:
        law = linear_stress(lame, shear)((unit + unit.swapaxes(0, 1)) / 2)
        blocks = np.einsum("ijkl,cajbl->caibk", law, pairs.reshape(cells, count, 3, count, 3), optimize=True)
        return np.asarray(blocks.reshape(pairs.shape))

    return SolidMatrices(stiffness(0, 1), stiffness(1, 0), np.kron(mass, np.eye(3)))


def nodal_gradients(nodes: Array) -> Array:
    """Each shape function's gradient at each node: shape (cells, nodes, functions, 3).

    Where a cell is pinched to nothing at a node, the gradient at its centre stands in.
    """
    reference = reference_nodes(nodes.shape[1])
    slopes = _shapes(len(reference), np.vstack([reference, reference.mean(axis=0)]).T)[1]
    jacobians = _jacobians(nodes, slopes)
    volumes = np.linalg.det(jacobians)
    sound = np.where(volumes[:, :-1] / volumes[:, -1:] > 1e-2, np.arange(len(reference)), -1)
    return np.asarray(slopes[sound] @ np.linalg.inv(jacobians[np.arange(len(nodes))[:, None], sound]))


@cache
def face_nodes(count: int) -> Array:
    """The nodes of each face of a cell: corners in turn, then the middles of the edges, then the centre."""
    reference, (s, t) = reference_nodes(count), _ELEMENTS[count][1].doflocs.T
    faces = []
    for face in _TETRA_FACES if count in (4, 10) else _HEXAHEDRON_FACES:
        first, second, *_, last = reference[list(map(int, face))]
        faces.append(_matching(first + np.outer(s, second - first) + np.outer(t, last - first), reference))
    return np.array(faces)


def face_overlaps(nodes: Array) -> Array:
    """∫ N_a N_b dA on faces with nodes of shape (faces, nodes, 3), which turns pressures into forces."""
    values, normals = _on_faces(nodes)
    return np.asarray((values * np.linalg.norm(normals, axis=-1)[:, None]) @ values.T)


def face_pressures(nodes: Array) -> Array:
    """∫ N_a N_b n dA, of shape (faces, nodes, nodes, 3). The nodes' order gives the normal n its side."""
    values, normals = _on_faces(nodes)
    return np.asarray(np.einsum("aq,bq,fqi->fabi", values, values, normals, optimize=True))


def _on_faces(nodes: Array) -> tuple[Array, Array]:
    """At each point of quadrature, the shape functions and n dA."""
    element = next(face for _, face, _ in _ELEMENTS.values() if len(face.doflocs) == nodes.shape[1])()
    points, weights = get_quadrature(element.refdom, _MASS_ORDER)
    values, slopes = _evaluated(element, points, np.arange(nodes.shape[1]))
    tangents = _jacobians(nodes - nodes[:, :1], slopes)
    return values, np.cross(tangents[..., 0], tangents[..., 1]) * weights[:, None]


def _shapes(count: int, points: Array) -> tuple[Array, Array]:
    element = _ELEMENTS[count][0]()
    return _evaluated(element, points, _matching(reference_nodes(count), element.doflocs))


def _evaluated(element: Any, points: Array, order: Array) -> tuple[Array, Array]:
    """Values of shape (functions, points), and slopes of shape (points, functions, reference axes)."""
    values, slopes = zip(*(element.lbasis(points, index) for index in order), strict=True)
    return np.array(values), np.array(slopes).transpose(2, 0, 1)


def _matching(places: Array, among: Array) -> Array:
    return np.asarray(np.abs(places[:, None] - among).sum(axis=2).argmin(axis=1))


def _jacobians(nodes: Array, slopes: Array) -> Array:
    return np.asarray(nodes.transpose(0, 2, 1)[:, None] @ slopes)
