"""Compressive sensing: the missing samples that make a record's coefficients sparsest."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.errors import InputError, unknown
from femopnorm.records.estimation.wavelets import HarmonicWavelets
from femopnorm.records.record import checked

_TOLERANCE = 1e-5  # of an iteration's move, beside the record's size
_MAX_ITERATIONS = 5000
_REWEIGHTINGS = 4
_RELAXATION = 1.7
_SLOT = 2.0  # seconds


class Rebuilt(NamedTuple):
    samples: Array
    converged: bool


class _Fourier:
    """Orthonormal too: a bin that stands for two of the DFT's is √2 times as large."""

    def __init__(self, count: int) -> None:
        self.length = count
        self._sides = np.where(2 * np.arange(count // 2 + 1) % count, math.sqrt(2), 1.0)

    def forward(self, samples: Array) -> Array:
        return np.asarray(fft.rfft(samples, norm="ortho") * self._sides)

    def inverse(self, coefficients: Array) -> Array:
        return np.asarray(fft.irfft(coefficients / self._sides, self.length, norm="ortho"))


def rebuild(samples: Array, step: float, basis: str = "fourier", p: float = 1.0) -> Rebuilt:
    """Fill each NaN so that Σ |c|^p is least, over the coefficients c in a "fourier" or "wavelet" basis.

    The samples that are present stay as they are. p = 1 is basis pursuit, which is convex. A smaller p
    starts from there and reweights by (|c| + ε)^(p-1), with ε the mean |c|; it ends in a local minimum.

    Args:
        samples: One history, with NaN for each missing sample.
        step: The seconds between samples.
        basis: "fourier", or "wavelet" for a history whose frequencies change.
        p: The norm, above 0 and at most 1.

    Returns:
        The `samples` without gaps, and whether the iteration has `converged`.

    Example:
        >>> from femopnorm.records import rebuild
        >>> wave = np.cos(2 * np.pi * np.arange(200) / 20)
        >>> gappy = wave.copy()
        >>> gappy[50:70] = np.nan
        >>> np.allclose(rebuild(gappy, step=0.01).samples, wave, atol=1e-3)
        True
    """
    samples = checked(samples, step, gaps=True)
    if basis not in ("fourier", "wavelet"):
        raise unknown("basis", basis, ("fourier", "wavelet"))
    if not 0 < p <= 1:
        raise InputError(f"must be above 0 and at most 1, not {p!r}", "p")
    if np.isnan(samples).all():
        raise InputError("all are missing", "samples")
    if not np.isnan(samples).any() or not np.nan_to_num(samples).any():
        return Rebuilt(np.nan_to_num(samples), True)
    transform = _Fourier(len(samples)) if basis == "fourier" else HarmonicWavelets(len(samples), _SLOT / step)
    present = np.flatnonzero(~np.isnan(samples))
    filled = np.interp(np.arange(transform.length), present, samples[present], right=0)
    filled, converged = _pursue(transform, filled, present, 1.0)
    for _ in range(_REWEIGHTINGS if p < 1 else 0):
        sizes = np.abs(transform.forward(filled))
        filled, converged = _pursue(transform, filled, present, (1 + sizes / sizes.mean()) ** (p - 1))
    return Rebuilt(filled[: len(samples)], converged)


def _pursue(
    transform: _Fourier | HarmonicWavelets, start: Array, present: Array, weights: Array | float
) -> tuple[Array, bool]:
    """The least Σ w |c| by Douglas-Rachford splitting: put the known samples back, and shrink c, in turn."""
    known, state = start[present], start.copy()
    threshold = 0.3 * weights * np.abs(transform.forward(start)).mean()
    tolerance = _TOLERANCE * np.linalg.norm(known)
    for _ in range(_MAX_ITERATIONS):
        filled = state.copy()
        filled[present] = known
        coefficients = transform.forward(2 * filled - state)
        coefficients *= 1 - threshold / np.maximum(np.abs(coefficients), threshold)
        move = transform.inverse(coefficients) - filled
        if np.linalg.norm(move) <= tolerance:
            return filled, True
        state += _RELAXATION * move
    return filled, False


def power_lost(samples: Array, filled: Array) -> float:
    """The share of the energy that the filled gaps lack beside their neighbours; 0 if chance explains it.

    The sparsest filling is too quiet in a long gap, and in a record with power at all its frequencies.
    """
    missing, index = np.isnan(samples), np.arange(len(samples))
    width = min(64, int((~missing).sum()))
    window = np.full(width, 1 / width)
    places, powers = (np.convolve(x[~missing], window, "valid") for x in (index, samples**2))
    expected = np.interp(index[missing], places, powers)
    lacking = expected.sum() - (filled[missing] ** 2).sum()
    scatter = math.sqrt(2 * (expected**2).sum() / (1 - missing.mean()))
    share = lacking / (lacking + (filled**2).sum())
    return float(share) if lacking > 1.5 * scatter and share > 0.01 else 0.0
