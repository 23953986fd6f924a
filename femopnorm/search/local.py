"""Descent to the nearest minimum."""

from collections.abc import Sequence

import numpy as np
import scipy.optimize

from femopnorm.arrays import Array
from femopnorm.search.trail import Trail

_NUDGE = 1e-6
SAME = 0.02  # minima closer than this on every axis are one


def gradient(trail: Trail, start: Array, known: Sequence[Array] = ()) -> Array:
    """L-BFGS-B with differences that stay in the box. It ends early on reaching a `known` minimum."""

    def cost_and_slope(point: Array) -> tuple[float, Array]:
        for minimum in known:
            if np.abs(point - minimum).max() < SAME and trail.at(point) >= trail.at(minimum):
                return trail.at(minimum), np.zeros(len(point))
        nudges = np.where(point > 0.5, -_NUDGE, _NUDGE)
        costs = trail(np.vstack([point, point + np.diag(nudges)]))
        return costs[0], (costs[1:] - costs[0]) / nudges

    # The first step is the slope itself. This scale makes it short, so that it stays in its valley.
    scale = 0.1 / max(float(np.abs(cost_and_slope(start)[1]).max()), 1e-9)
    found = scipy.optimize.minimize(
        lambda point: tuple(scale * part for part in cost_and_slope(point)),
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 1)] * len(start),
        options={"ftol": 1e-9 * min(scale, 1), "gtol": 1e-5 * min(scale, 1), "maxls": 8, "maxiter": 200},
    )
    return min([np.clip(found.x, 0, 1), start], key=trail.at)


def pattern(trail: Trail, start: Array, first: float = 0.125, last: float = 1e-4) -> Array:
    """Hooke and Jeeves' search. It needs no slopes, so kinks and noise do not mislead it."""
    point, step = start, first
    while step >= last:
        moved = _explore(trail, point, step)
        if moved is point:
            step /= 4
        while trail.at(moved) < trail.at(point) - 1e-12:
            point, moved = moved, _explore(trail, np.clip(2 * moved - point, 0, 1), step)
    return point


def _explore(trail: Trail, point: Array, step: float) -> Array:
    for axis in np.eye(len(point)):
        for trial in np.clip([point + step * axis, point - step * axis], 0, 1):
            if trail.at(trial) < trail.at(point) - 1e-9:
                point = trial
                break
    return point
