"""Straight bars and beams in space, whose fields are polynomials along each cell.

The local x runs along the cell, and the local z along `up`. A beam's unknowns are:

    12  its ends' motions, which make stretch and twist linear and deflections cubic;
     2  with `shear`, a constant shear strain each way. Kept as unknowns, they make
        Timoshenko's beam exact and leave its matrices linear in EI and GA;
    24  bubbles: six shapes, of rising degree, for each of u, the twist, v and w, that vanish at the ends;
    12  with `shear`, six such bubbles of shear deflection each way.

Bubbles are orthogonal in energy to all else, so they change no static motion of a node.
With the first two of each a cell holds the exact solution under a load that is linear along it.
The others are for its inertia.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import skfem
from numpy.polynomial import Legendre, Polynomial
from numpy.polynomial.legendre import legvander
from skfem.helpers import dot, grad
from skfem.refdom import RefLine

from femopnorm.arrays import Array
from femopnorm.structures.assembled import BUBBLES

# A shape is a column of coefficients of Legendre's polynomials in ξ, which runs from 0 to 1.
_LEGENDRE = [Legendre.basis(degree, domain=[0, 1]) for degree in range(BUBBLES + 4)]
_ROUND_OFF = 1e-12  # of numbers that vanish; left in, it would fill the matrices


def _cleaned(numbers: Array) -> Array:
    return np.where(np.abs(numbers) > _ROUND_OFF, numbers, 0.0)


def _columns(shapes: Any) -> Array:
    return _cleaned(
        np.column_stack([np.pad(own.coef, (0, len(_LEGENDRE) - len(own.coef))) for own in shapes])
    )


def _from_powers(*shapes: list[int]) -> Array:
    return _columns(Polynomial(own).convert([0, 1], Legendre) for own in shapes)


_LINEAR = _from_powers([1, -1], [0, 1])
_HERMITE = _from_powers([1, 0, -3, 2], [0, 0, 3, -2])
_HERMITE_SLOPES = _from_powers([0, 1, -2, 1], [0, 0, -1, 1])
_STRAINS = [own * (2 * degree + 1) ** 0.5 for degree, own in enumerate(_LEGENDRE)]  # all of one energy
_BUBBLES = _columns(own.integ(lbnd=0) for own in _STRAINS[1 : BUBBLES + 1])
_FLAT_BUBBLES = _columns(own.integ(2, lbnd=0) for own in _STRAINS[2 : BUBBLES + 2])  # no end slopes
_DERIVATIVE = _columns(own.deriv() for own in _LEGENDRE)
_CHORD = _LINEAR @ legvander([-1, 1], len(_LEGENDRE) - 1)  # gives the line through a shape's ends

_LEVEL = 0.01  # a unit vector's part that is smaller is too near zero to tell its sense


@skfem.BilinearForm
def stretching(u: Any, v: Any, _: Any) -> Any:
    return dot(grad(u), grad(v))


@skfem.BilinearForm
def overlap(u: Any, v: Any, _: Any) -> Any:
    return u * v


class _Polynomials(skfem.ElementH1):
    interior_dofs = len(_LEGENDRE)
    maxdeg = len(_LEGENDRE) - 1
    refdom = RefLine

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        return _LEGENDRE[i](X[0]), _LEGENDRE[i].deriv()(X)


class Fields(NamedTuple):
    """A field has the shape (cells, degrees, unknowns), with the ends' motions in global axes."""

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

    @property
    def turns(self) -> Array:
        """The rotations about the local axes, on which moments per length work.

        Without shear strain the shear force is the moment's slope, which a bending moment
        within the cell would falsify. So there such a moment goes to the ends.
        """
        bending = np.array([-self.tilt_z, self.tilt_y])
        return np.array([self.twist, *(bending if self.shear_y.any() else _CHORD @ bending)])

    def slope(self, field: Array) -> Array:
        """d/dx."""
        return np.asarray(_DERIVATIVE @ field / self.length)

    def stiffness(self, field: Array) -> Array:
        """∫ f'ᵀ f' dx."""
        return np.asarray(field.transpose(0, 2, 1) @ _on_unit_length(stretching) @ field / abs(self.length))

    def overlap(self, *fields: Array) -> Array:
        """Σ ∫ fᵀ f dx."""
        return np.asarray(sum(self.product(field, field) for field in fields))

    def product(self, left: Array, right: Array) -> Array:
        """∫ fᵀ g dx."""
        return np.asarray(left.swapaxes(-1, -2) @ _on_unit_length(overlap) @ right * abs(self.length))

    def work(self, field: Array) -> Array:
        """∫ fᵀ q dx for a q that falls from 1 at one end to 0 at the other: (cells, unknowns, ends)."""
        return self.product(field, _LINEAR)


def values_at(field: Array, cells: Array, places: Array) -> Array:
    """A field in these cells, each at its ξ: shape (places, unknowns)."""
    return np.asarray(np.einsum("pk,pkd->pd", legvander(2 * places - 1, len(_LEGENDRE) - 1), field[cells]))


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
    first, kinds = (14, 6) if shear else (12, 4)  # of the bubbles
    fields = np.zeros((6, len(ends), len(_LEGENDRE), first + kinds * BUBBLES))
    u, twist, v, w, shear_y, shear_z = fields
    u[..., [0, 6]] = twist[..., [3, 9]] = _LINEAR
    v[..., [1, 7]] = w[..., [2, 8]] = _HERMITE
    v[..., [5, 11]] = length * _HERMITE_SLOPES
    w[..., [4, 10]] = -length * _HERMITE_SLOPES  # w' = -θy, while v' = θz
    fields[..., :12] = fields[..., :12] @ np.kron(np.eye(4)[None], axes)
    bubbles = np.arange(first, fields.shape[3]).reshape(BUBBLES, kinds).T
    u[..., bubbles[0]] = twist[..., bubbles[1]] = _BUBBLES
    v[..., bubbles[2]] = w[..., bubbles[3]] = _FLAT_BUBBLES
    if shear:
        v[..., 12] = w[..., 13] = length[:, 0] * _HERMITE_SLOPES.sum(axis=1)
        shear_y[:, 0, 12] = shear_z[:, 0, 13] = 1
        v[..., bubbles[4]] = w[..., bubbles[5]] = _BUBBLES
        shear_y[..., bubbles[4]] = shear_z[..., bubbles[5]] = _DERIVATIVE @ _BUBBLES / length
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
    basis = skfem.Basis(skfem.MeshLine(np.array([0.0, 1.0])), _Polynomials(), disable_doflocs=True)
    return _cleaned(form.assemble(basis).toarray())
