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

MAX_LINKS = 100
_GAUSS_POINTS = 48


class Links:
    """`strokes` gives each link's u from all degrees of freedom."""

    def __init__(self, assembly: Assembly, notes: list[str]) -> None:
        if (count := len(assembly.nonlinear)) > MAX_LINKS:
            raise InputError(f"{count} forces are past the limit of {MAX_LINKS}", "structure.nonlinear")
        # Forces of one built-in type lie together, so that one call serves them all.
        self._forces: Sequence[tuple[int, Nonlinear]] = sorted(
            enumerate(assembly.nonlinear), key=lambda pair: _family(*pair)
        )
        rows = []
        for index, force in self._forces:
            with located(f"structure.nonlinear[{index}]"):
                rows.append(force._stroke(assembly, notes))
        self.strokes = sparse.csr_array(sparse.vstack(rows))
        self.orders = sorted({order for _, force in self._forces for order in force._law().orders})

    def at(self, values: Values) -> "Laws":
        groups, start = [], 0
        for _, members in groupby(self._forces, key=lambda pair: _family(*pair)):
            indices, forces = zip(*members, strict=True)
            coefficients = np.array([evaluate(force.coefficient, values) for force in forces])
            arguments = {name: evaluate(value, values) for name, value in forces[0].arguments.items()}
            rows = slice(start, start := start + len(forces))
            groups.append(_Group(forces[0]._law(), rows, coefficients, arguments, indices[0]))
        return Laws(groups, start, self.orders)


def _family(index: int, force: Nonlinear) -> tuple[str, int]:
    return ("", index) if callable(force.type) else (force.type, 0)


class _Group(NamedTuple):
    law: Law
    rows: slice
    coefficients: Array
    arguments: dict[str, float]
    place: int  # in the structure's list, for messages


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
        found = np.empty((3, self.links))
        moments = mean[: self.links], variance[: self.links], mean[-self.links :], variance[-self.links :]
        for group in self.groups:
            own = [moment[group.rows] for moment in moments]
            equivalent = group.law.equivalent or partial(_by_quadrature, group)
            for row, part in zip(found, equivalent(*own, **group.arguments), strict=True):
                row[group.rows] = group.coefficients * part
        return found[0], found[1 + self.orders[0] : 2 + self.orders[-1]].ravel()

    def check(self) -> None:
        """Refuse a function that cannot work on arrays, or has no value at rest."""
        for law, _, _, arguments, place in self.groups:
            with located(f"structure.nonlinear[{place}].type"), np.errstate(all="ignore"):
                try:
                    force = law.force(np.zeros((1, 3)), np.zeros((1, 3)), **arguments)
                except (TypeError, ValueError) as error:
                    raise InputError(
                        f"the function must work on arrays, with NumPy's functions and `where`: {error}"
                    ) from error
                if np.shape(force) != (1, 3) or not np.isfinite(force).all():
                    raise InputError(f"must give a finite force for each u and v; at rest it gave {force!r}")


@cache
def _gauss_rule() -> tuple[Array, Array]:
    points, weights = np.polynomial.hermite_e.hermegauss(_GAUSS_POINTS)
    return points, weights / weights.sum()


def _by_quadrature(
    group: _Group, u: Array, u_variance: Array, v: Array, v_variance: Array, **arguments: float
) -> tuple[Any, Any, Any]:
    """Gauss-Hermite over independent u and v. E[∂g/∂u] = E[g (u - ū)] / σ² needs no derivative.

    Mirrored points are paired first, so that an odd force has a mean of exactly zero.
    """
    points, weights = _gauss_rule()
    u_std, v_std = np.sqrt(u_variance + (1e-4 * u) ** 2), np.sqrt(v_variance + (1e-4 * v) ** 2)
    force = group.law.force(*np.meshgrid(u + u_std * points, v + v_std * points, indexing="ij"), **arguments)
    tilted = weights * points / 2
    return (
        weights @ (force + force[::-1, ::-1]) @ weights / 2,
        tilted @ (force - force[::-1]) @ weights / u_std,
        weights @ (force - force[:, ::-1]) @ tilted / v_std,
    )
