"""Bands around an ensemble of spectra, which are the rows of a matrix on one grid of frequencies."""

import numpy as np
from scipy.special import ndtr, ndtri

from femopnorm.arrays import Array
from femopnorm.errors import AnalysisError, InputError

_CENTRES = 64  # for each width of radial function, half a width apart
_TAIL = 1e-3  # of the peak
_MOST_FITTED = 4096  # frequencies


def relaxed(spectra: Array, probability: Array | float) -> Array:
    """A quantile of the relaxed spectrum (Behrendt et al. 2022); uniform random numbers give a sample of it.

    At each frequency it is normal, with the ensemble's mean and sample deviation, and cut at zero.

    Args:
        spectra: Two or more spectra on the same frequencies, as rows.
        probability: From 0 to below 1: one number, or one for each frequency.

    Example:
        >>> from femopnorm.records import relaxed
        >>> spectra = np.array([[9.0, 18.0], [10.0, 20.0], [11.0, 22.0]])
        >>> relaxed(spectra, 0.975).round(2)  # the mean and 1.96 deviations
        array([11.96, 23.92])
    """
    spectra = _ensemble(spectra)
    if not np.all((np.asarray(probability) >= 0) & (np.asarray(probability) < 1)):
        raise InputError("must be from 0 to below 1", "probability")
    mean, std = spectra.mean(axis=0), spectra.std(axis=0, ddof=1)
    kept = ndtr(mean / np.where(std > 0, std, np.inf))
    return np.asarray(np.maximum(mean - std * ndtri(kept * (1 - probability)), 0))


def imprecise(spectra: Array, terms: int = 20) -> tuple[Array, Array]:
    """The lower and upper edges, each Σ w_i φ_i + b over the same `terms` Gaussian radial functions φ.

    The functions are those that fit (max + min)/2 best. Two linear programs then give the weights
    of the narrowest band with 0 ≤ lower ≤ min and upper ≥ max.

    Args:
        spectra: Two or more spectra on the same even grid of frequencies, as rows.
        terms: The number of radial functions. More give a tighter and rougher band.

    Example:
        >>> from femopnorm.records import imprecise
        >>> spectra = np.random.default_rng(0).uniform(1, 2, size=(4, 50))
        >>> lower, upper = imprecise(spectra, terms=5)
        >>> bool(np.all((lower <= spectra) & (spectra <= upper)))
        True
    """
    from scipy.optimize import LinearConstraint, milp  # slow to import

    spectra = _ensemble(spectra)
    scale = spectra.max() or 1.0
    least, most = spectra.min(axis=0) / scale, spectra.max(axis=0) / scale
    functions = _network((least + most) / 2, terms)
    edges = []
    for sign, floor, ceiling in ((-1, 0.0, least), (1, most, np.inf)):
        found = milp(
            sign * functions.sum(axis=0),
            constraints=LinearConstraint(functions, floor, ceiling),
            bounds=(-np.inf, np.inf),
            options={"presolve": False},  # it takes the narrow ranges in the tail for contradictions
        )
        if not found.success:
            raise AnalysisError(f"no imprecise band was found ({found.message}); try fewer `terms`")
        edges.append(scale * (functions @ found.x))
    # The solver keeps its constraints only to a tolerance.
    return np.clip(edges[0], 0, spectra.min(axis=0)), np.maximum(edges[1], spectra.max(axis=0))


def _network(target: Array, terms: int) -> Array:
    """A constant and Gaussians, as columns, chosen one at a time by weighted orthogonal least squares."""
    index, stride = np.arange(len(target)), len(target) // _MOST_FITTED + 1
    shapes = [
        (centre, width)
        for width in 1.5 * stride * 2.0 ** np.arange(np.log2(len(target) / stride))
        for centre in np.arange(_CENTRES) * width / 2
        if centre < len(target)
    ]
    centres, widths = np.array(shapes).T
    left = np.exp(-(((index[::stride, None] - centres) / widths) ** 2))
    # Unweighted, every function would go to the peaks, and the constant would stand for the whole tail.
    weights = 1 / np.sqrt(target[::stride] + _TAIL)
    left *= weights[:, None]
    wanted, sizes, chosen = target[::stride] * weights, (left**2).sum(axis=0), []
    left -= np.outer(weights, weights @ left / (weights @ weights))
    for _ in range(terms):
        squares = (left**2).sum(axis=0)
        # A function that the chosen ones nearly span would make the weights huge.
        gains = (wanted @ left) ** 2 / np.where(squares > 1e-3 * sizes, squares, np.inf)
        if not gains.any():
            break
        chosen.append(best := int(gains.argmax()))
        left -= np.outer(left[:, best], left[:, best] @ left / squares[best])
    functions = np.exp(-(((index[:, None] - centres[chosen]) / widths[chosen]) ** 2))
    return np.column_stack([np.ones(len(index)), np.where(functions > 1e-8, functions, 0)])


def _ensemble(spectra: Array) -> Array:
    spectra = np.asarray(spectra, dtype=float)
    if spectra.ndim != 2 or min(spectra.shape) < 2 or not (np.isfinite(spectra) & (spectra >= 0)).all():
        raise InputError("must be two or more rows of densities, none of them negative or NaN", "spectra")
    return spectra
