"""Clough-Penzien parameters from records, and the intervals that enclose them."""

import itertools
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.loads.processes.spectra import clough_penzien

_FITTED = 0.99  # of the variance: the tail above it falls faster in real records than the formula can
_DAMPING = (0.05, 1.5)
_RATIO = (0.005, 1.0)  # ω_f / ω_g; the formula barely tells the two filters apart once they cross
_MOST_POINTS = 1000


class Fit(NamedTuple):
    """`misfit` is the greatest difference between the two cumulative spectra, as a share of the variance."""

    parameters: dict[str, float]
    misfit: float
    converged: bool


def fit_clough_penzien(omega: Array, density: Array) -> Fit:
    """The least divergence Σ S log(S/F) of the formula F from a two-sided estimate S on an even grid.

    Unlike a fit of logarithms it has no bias on a raw periodogram, and it keeps the variance.
    """
    from scipy.optimize import minimize  # slow to import

    omega, density = np.asarray(omega, dtype=float), np.asarray(density, dtype=float)
    omega, density = omega[omega > 0], density[omega > 0]
    if len(omega) < 4 or not (density >= 0).all() or not 0 < density.sum() < np.inf:
        raise InputError("must have four or more positive frequencies, and be finite and positive", "density")
    count = max(8, int(np.searchsorted(np.cumsum(density), _FITTED * density.sum())) + 1)
    merged = count // _MOST_POINTS + 1
    whole = min(count, len(omega)) // merged * merged
    omega, density = (x[:whole].reshape(-1, merged).mean(axis=1) for x in (omega, density))
    shares = density / density.sum()

    def filters(logs: Array) -> dict[str, float]:
        omega_g, zeta_g, ratio, zeta_f = np.exp(logs).tolist()
        return {"omega_g": omega_g, "zeta_g": zeta_g, "omega_f": ratio * omega_g, "zeta_f": zeta_f}

    def divergence(logs: Array) -> float:
        shape = clough_penzien(omega, **filters(logs), s0=1.0)
        return float(np.log(shape.sum()) - shares @ np.log(shape))

    bounds = np.log([(omega[0], 2 * omega[-1]), _DAMPING, _RATIO, _DAMPING])
    middles = np.interp([0.4, 0.8], np.cumsum(shares), omega)
    starts = [np.log([middle, 0.5, ratio, 0.6]) for middle, ratio in itertools.product(middles, (0.1, 0.4))]
    tries = [minimize(divergence, x, method="L-BFGS-B", bounds=bounds, tol=1e-10) for x in starts]
    best = min(tries, key=lambda found: found.fun)
    shape = clough_penzien(omega, **filters(best.x), s0=1.0)
    return Fit(
        {**filters(best.x), "s0": float(density.sum() / shape.sum())},
        float(np.abs(np.cumsum(shares - shape / shape.sum())).max()),
        any(found.success and found.fun < best.fun + 1e-7 for found in tries),
    )


def enclosing(fits: Sequence[Fit]) -> dict[str, tuple[float, float]]:
    """Each parameter's range over the fits, rounded outward to three digits."""
    down, up = Context(3, ROUND_FLOOR), Context(3, ROUND_CEILING)
    ranges = {name: [fit.parameters[name] for fit in fits] for name in fits[0].parameters}
    return {
        name: (float(down.create_decimal(min(values))), float(up.create_decimal(max(values))))
        for name, values in ranges.items()
    }
