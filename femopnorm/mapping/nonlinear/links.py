"""The nonlinear forces of a structure, side by side. Each acts along a link.

The links' `motion` has a row for each link's stroke u and then one for each link's rate v. If no
force reads u, or none reads v, those rows are left out.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from femopnorm.arrays import Array
from femopnorm.errors import InputError, located
from femopnorm.parameters import Values, evaluate
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.nonlinear import Law, Nonlinear

MAX_LINKS = 100  # Newton's method solves a dense system of this size for each path and step
_GAUSS_POINTS = 48  # they follow a kink, as that of a one-sided spring, to a percent or two
_LEAST_STD = 1e-4  # of the mean: a narrower rule would give slopes that are round-off


class _Entry(NamedTuple):
    place: int  # in the structure's list, for messages
    force: Nonlinear


class Links:
    """The links anywhere in the box. `strokes` gives each one's u from all degrees of freedom."""

    def __init__(self, assembly: Assembly, notes: list[str]) -> None:
        count = len(assembly.nonlinear)
        if count > MAX_LINKS:
            raise InputError(f"{count} forces are past the limit of {MAX_LINKS}", "structure.nonlinear")
        entries = [_Entry(place, force) for place, force in enumerate(assembly.nonlinear)]
        entries = sorted(entries, key=_kind)
        self._kinds = [list(alike) for _, alike in groupby(entries, key=_kind)]
        rows = []
        for place, force in entries:
            with located(f"structure.nonlinear[{place}]"):
                rows.append(force._stroke(assembly, notes))
        self.strokes = sparse.csr_array(sparse.vstack(rows))
        self.orders = sorted({order for _, force in entries for order in force._law().orders})

    def at(self, values: Values) -> "Laws":
        groups, links = [], 0
        for alike in self._kinds:
            groups.append(_Group.of(alike, links, values))
            links += len(alike)
        return Laws(groups, links, self.orders)


def _kind(entry: _Entry) -> tuple[str, int]:
    """Forces of one built-in type share a kind, so that one call serves them all."""
    place, force = entry
    return ("", place) if callable(force.type) else (force.type, 0)


class _Group(NamedTuple):
    """Links that follow one law."""

    law: Law
    rows: slice
    coefficients: Array
    arguments: dict[str, float]
    place: int  # of the first in the structure's list

    @classmethod
    def of(cls, alike: Sequence[_Entry], start: int, values: Values) -> "_Group":
        place, first = alike[0]
        rows = slice(start, start + len(alike))
        coefficients = np.array([evaluate(force.coefficient, values) for _, force in alike])
        arguments = {name: evaluate(value, values) for name, value in first.arguments.items()}
        return cls(first._law(), rows, coefficients, arguments, place)


class Laws(NamedTuple):
    """The links' forces at one point of the box."""

    groups: list[_Group]
    links: int
    orders: list[int]

    def forces(self, motion: Array) -> Array:
        """From (rows of motion, paths) to (links, paths)."""
        u, v = motion[: self.links], motion[-self.links :]
        parts = [
            coefficients[:, None] * law.force(u[rows], v[rows], **arguments)
            for law, rows, coefficients, arguments, _ in self.groups
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def equivalent(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Each link's mean force, and its mean slope in each row of the motion, for Gaussian motion."""
        u, u_variance = mean[: self.links], variance[: self.links]
        v, v_variance = mean[-self.links :], variance[-self.links :]
        forces, slopes = np.empty(self.links), np.empty((2, self.links))
        for law, rows, coefficients, arguments, _ in self.groups:
            expectations = law.equivalent or partial(_by_quadrature, law)
            moments = u[rows], u_variance[rows], v[rows], v_variance[rows]
            force, stiffness, damping = expectations(*moments, **arguments)
            forces[rows] = coefficients * force
            slopes[0, rows] = coefficients * stiffness
            slopes[1, rows] = coefficients * damping
        return forces, slopes[self.orders].ravel()

    def check(self) -> None:
        """Refuse a function that cannot work on arrays, or has no value at rest."""
        shape = (1, 3)  # one link, on a few paths
        for law, _, _, arguments, place in self.groups:
            with located(f"structure.nonlinear[{place}].type"), np.errstate(all="ignore"):
                try:
                    force = law.force(np.zeros(shape), np.zeros(shape), **arguments)
                except (TypeError, ValueError) as error:
                    raise InputError(
                        f"the function must work on arrays, with NumPy's functions and `where`: {error}"
                    ) from error
                if np.shape(force) != shape or not np.isfinite(force).all():
                    raise InputError(f"must give a finite force for each u and v; at rest it gave {force!r}")


class Rest(NamedTuple):
    """The links before time zero: their mean motion and force, and what static loads add."""

    motion: Array
    forces: Array
    flexibility: Array  # the static motion under a unit force of each link
    factor: Array  # the motion, without the links, under a unit of each static random variable

    def static_forces(self, gain: Array, offsets: Array) -> tuple[Array, Array]:
        """For links with g = offsets + gain motion: their mean force, and that of each variable."""
        causes = np.column_stack([offsets, gain @ self.factor])
        feedback = gain @ self.flexibility
        forces = np.linalg.solve(np.eye(len(offsets)) - feedback, causes)
        return forces[:, 0], forces[:, 1:]


def as_matrix(slopes: Array, links: int) -> Array:
    """The matrix from the motion to the links' forces."""
    rows = np.arange(len(slopes))
    matrix = np.zeros((links, len(slopes)))
    matrix[rows % links, rows] = slopes
    return matrix


@cache
def _gauss_rule() -> tuple[Array, Array]:
    points, weights = np.polynomial.hermite_e.hermegauss(_GAUSS_POINTS)
    return points, weights / weights.sum()


def _by_quadrature(
    law: Law, u: Array, u_variance: Array, v: Array, v_variance: Array, /, **arguments: float
) -> tuple[Any, Any, Any]:
    """Gauss-Hermite over independent u and v. E[∂g/∂u] = E[g (u - ū)] / σ² needs no derivative.

    Mirrored points are paired first, so that an odd force has a mean of exactly zero.
    """
    points, weights = _gauss_rule()
    u_std = np.sqrt(u_variance + (_LEAST_STD * u) ** 2)
    v_std = np.sqrt(v_variance + (_LEAST_STD * v) ** 2)
    u_grid, v_grid = np.meshgrid(u + u_std * points, v + v_std * points, indexing="ij")
    force = law.force(u_grid, v_grid, **arguments)

    even = (force + force[::-1, ::-1]) / 2
    odd_in_u = (force - force[::-1]) / 2
    odd_in_v = (force - force[:, ::-1]) / 2
    mean = weights @ even @ weights
    stiffness = (weights * points) @ odd_in_u @ weights / u_std
    damping = weights @ odd_in_v @ (weights * points) / v_std
    return mean, stiffness, damping
