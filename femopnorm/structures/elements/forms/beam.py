"""Straight bars and beams in space, whose fields are polynomials along each cell.

The local x runs along the cell, and the local z along `up`. A beam's unknowns are:

    12  its ends' motions, which make stretch and twist linear and deflections cubic;
     2  with `shear`, a constant shear strain each way. Kept as unknowns, they make
        Timoshenko's beam exact and leave its matrices linear in EI and GA;
     8  bubbles: two shapes for each of u, the twist, v and w that vanish at the ends;
     4  with `shear`, two such bubbles of shear deflection each way.

Bubbles are orthogonal in energy to all else, so they change no static motion of a node.
With them a cell holds the exact solution under a load that is linear along it.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.helpers import dot, grad
from skfem.refdom import RefLine

from femopnorm.arrays import Array

# Shapes, as columns of coefficients of 1, ξ, … ξ⁵, where ξ runs from 0 to 1.
_LINEAR = np.array([[1, -1, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0]]).T
_HERMITE = np.array([[1, 0, -3, 2, 0, 0], [0, 0, 3, -2, 0, 0]]).T
_HERMITE_SLOPES = np.array([[0, 1, -2, 1, 0, 0], [0, 0, -1, 1, 0, 0]]).T
_BUBBLES = np.array([[0, 1, -1, 0, 0, 0], [0, 1, -3, 2, 0, 0]]).T
_FLAT_BUBBLES = np.array([[0, 0, 1, -2, 1, 0], [0, 0, 1, -4, 5, -2]]).T  # without slope at the ends
_POWERS = np.arange(6)
_DERIVATIVE = np.diag(_POWERS[1:], k=1)

_LEVEL = 0.01  # a unit vector's part that is smaller is too near zero to tell its sense


@skfem.BilinearForm
def stretching(u: Any, v: Any, _: Any) -> Any:
    return dot(grad(u), grad(v))


@skfem.BilinearForm
def overlap(u: Any, v: Any, _: Any) -> Any:
    return u * v


class _Powers(skfem.ElementH1):
    interior_dofs = len(_POWERS)
    maxdeg = len(_POWERS) - 1
    refdom = RefLine

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        return X[0] ** i, i * X ** max(i - 1, 0)


class Fields(NamedTuple):
    """A field has the shape (cells, powers of ξ, unknowns), with the ends' motions in global axes."""

    axes: Array  # each cell's local x, y and z, as rows
    length: Array  # of shape (cells, 1, 1); negative where ξ runs against x
    u: Array
    twist: Array
    v: Array
    w: Array
    shear_y: Array  # the parts of v' and w' that do not turn the cross-section
    shear_z: Array

    @property
    def tilt_y(self) -> Array:
        """The part of v' that turns the cross-section."""
        return self.slope(self.v) - self.shear_y

    @property
    def tilt_z(self) -> Array:
        return self.slope(self.w) - self.shear_z

    def slope(self, field: Array) -> Array:
        """d/dx."""
        return np.asarray(_DERIVATIVE @ field / self.length)

    def stiffness(self, field: Array) -> Array:
        """∫ f'ᵀ f' dx."""
        return np.asarray(field.transpose(0, 2, 1) @ _on_unit_length(stretching) @ field / abs(self.length))

    def overlap(self, *fields: Array) -> Array:
        """Σ ∫ fᵀ f dx."""
        unit = _on_unit_length(overlap)
        return np.asarray(sum(field.transpose(0, 2, 1) @ unit @ field for field in fields) * abs(self.length))

    def work(self, field: Array) -> Array:
        """∫ fᵀ q dx for a q that falls from 1 at one end to 0 at the other: (cells, unknowns, ends)."""
        return np.asarray(field.transpose(0, 2, 1) @ _on_unit_length(overlap) @ _LINEAR * abs(self.length))


def values_at(field: Array, cells: Array, places: Array) -> Array:
    """A field in these cells, each at its ξ: shape (places, unknowns)."""
    return np.asarray(np.einsum("pk,pkd->pd", places[:, None] ** _POWERS, field[cells]))


def beam_axes(ends: Array, up: Array) -> Array:
    """Each beam's local axes as rows. Whatever its nodes' order, x points toward +x, else +y, else +z."""
    along = ends[:, 1] - ends[:, 0]
    along = along / np.linalg.norm(along, axis=1, keepdims=True)
    telling = (np.abs(along) > _LEVEL).argmax(axis=1)
    along *= np.sign(along[np.arange(len(along)), telling])[:, None]
    across = np.cross(up, along)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.stack([along, across, np.cross(along, across)], axis=1)


def beam_fields(ends: Array, up: Array, shear: bool) -> Fields:
    """For beams with ends of shape (cells, 2, 3)."""
    axes = beam_axes(ends, up)
    length = np.einsum("ci,ci->c", ends[:, 1] - ends[:, 0], axes[:, 0])[:, None, None]
    fields = np.zeros((6, len(ends), len(_POWERS), 26 if shear else 20))
    u, twist, v, w, shear_y, shear_z = fields
    u[..., [0, 6]] = twist[..., [3, 9]] = _LINEAR
    v[..., [1, 7]] = w[..., [2, 8]] = _HERMITE
    v[..., [5, 11]] = length * _HERMITE_SLOPES
    w[..., [4, 10]] = -length * _HERMITE_SLOPES  # w' = -θy, while v' = θz
    fields[..., :12] = fields[..., :12] @ np.kron(np.eye(4)[None], axes)
    pairs = np.arange(14 if shear else 12, fields.shape[3]).reshape(-1, 2)
    u[..., pairs[0]] = twist[..., pairs[1]] = _BUBBLES
    v[..., pairs[2]] = w[..., pairs[3]] = _FLAT_BUBBLES
    if shear:
        v[..., 12] = w[..., 13] = length[:, 0] * _HERMITE_SLOPES.sum(axis=1)
        shear_y[:, 0, 12] = shear_z[:, 0, 13] = 1
        v[..., pairs[4]] = w[..., pairs[5]] = _BUBBLES
        shear_y[..., pairs[4]] = shear_z[..., pairs[5]] = _DERIVATIVE @ _BUBBLES / length
    return Fields(axes, length, *fields)


def bar_matrices(ends: Array) -> tuple[Array, Array]:
    """The stiffness for a unit EA and the mass for a unit ρA, of bars between pins: (cells, 6, 6)."""
    along = ends[:, 1] - ends[:, 0]
    length = np.linalg.norm(along, axis=1)[:, None, None]
    stretch, mass = (_LINEAR.T @ _on_unit_length(form) @ _LINEAR for form in (stretching, overlap))
    projection = along[:, :, None] * along[:, None, :] / length**2
    return np.kron(stretch[None], projection) / length, np.kron(mass, np.eye(3)) * length


@cache
def _on_unit_length(form: Any) -> Array:
    basis = skfem.Basis(skfem.MeshLine(np.array([0.0, 1.0])), _Powers(), disable_doflocs=True)
    return np.asarray(form.assemble(basis).toarray())
