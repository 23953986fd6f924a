"""Straight Euler-Bernoulli beams in space: linear in stretch and twist, cubic in bending.

The local x runs along the beam and the local z along `up`.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.helpers import dd, ddot, dot, grad

from femopnorm.arrays import Array


@skfem.BilinearForm
def stretching(u: Any, v: Any, _: Any) -> Any:
    return dot(grad(u), grad(v))


@skfem.BilinearForm
def bending(u: Any, v: Any, _: Any) -> Any:
    return ddot(dd(u), dd(v))


@skfem.BilinearForm
def inertia(u: Any, v: Any, _: Any) -> Any:
    return u * v


class BeamMatrices(NamedTuple):
    """Matrices in global axes, of shape (cells, 12, 12), and the coefficient that each wants."""

    stretch: Array  # E A
    twist: Array  # G J
    bend_y: Array  # E Iy, which resists deflection along the local z
    bend_z: Array  # E Iz
    mass: Array  # ρ A
    spin: Array  # ρ (Iy + Iz)


def beam_axes(ends: Array, up: Array) -> Array:
    """Each beam's local x, y and z as rows. `up` is one vector, or one for each beam."""
    along = ends[:, 1] - ends[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.cross(up, along)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.stack([along, across, np.cross(along, across)], axis=1)


def beam_matrices(ends: Array, up: Array) -> BeamMatrices:
    """For beams with ends of shape (cells, 2, 3)."""
    length, axial, turn, along_y, along_z = _fields(ends, up)

    def through(rows: Array, form: Any) -> Array:
        return rows.transpose(0, 2, 1) @ _on_unit_length(form, cubic=rows.shape[1] == 4) @ rows

    return BeamMatrices(
        stretch=through(axial, stretching) / length,
        twist=through(turn, stretching) / length,
        bend_y=through(along_z, bending) / length**3,
        bend_z=through(along_y, bending) / length**3,
        mass=sum(through(rows, inertia) for rows in (axial, along_y, along_z)) * length,
        spin=through(turn, inertia) * length,
    )


def beam_strains(ends: Array, up: Array) -> tuple[Array, Array, Array]:
    """u', v'' and w'' at both ends, each of shape (cells, 2, 12)."""
    length, axial, _, along_y, along_z = _fields(ends, up)
    slope, curvature = np.array([[-1, 1], [-1, 1]]), np.array([[-6, -4, 6, -2], [6, 2, -6, 4]])
    return slope @ axial / length, curvature @ along_y / length**2, curvature @ along_z / length**2


def _fields(ends: Array, up: Array) -> tuple[Array, Array, Array, Array, Array]:
    """The length, and the unit element's unknowns for u, θx, v and w from the global ones."""
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)[:, None, None]
    to_local = np.kron(np.eye(4)[None], beam_axes(ends, up))
    # The unit element's slopes are per unit length, and w' = -θy while v' = θz.
    slope = np.array([0.0, 1, 0, 1])[:, None]
    along_y = to_local[:, [1, 5, 7, 11]] * (1 - slope + slope * length)
    along_z = to_local[:, [2, 4, 8, 10]] * (1 - slope - slope * length)
    return length, to_local[:, [0, 6]], to_local[:, [3, 9]], along_y, along_z


@cache
def _on_unit_length(form: Any, cubic: bool) -> Array:
    element = skfem.ElementLineHermite() if cubic else skfem.ElementLineP1()
    return np.asarray(form.assemble(skfem.Basis(skfem.MeshLine(np.array([0.0, 1.0])), element)).toarray())
