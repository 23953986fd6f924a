"""Stationary estimates from one record. Both keep its mean square exactly."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.record import checked


def periodogram(samples: Array, step: float) -> tuple[Array, Array]:
    """The frequencies ω in rad/s, and the two-sided density Δt² |DFT|² / (2π T).

    Args:
        samples: One history, without gaps.
        step: The seconds between samples.

    Example:
        >>> from femopnorm.records import periodogram
        >>> times = np.arange(1000) * 0.01
        >>> omega, density = periodogram(np.sin(2 * np.pi * 3 * times), step=0.01)
        >>> print((omega[density.argmax()] / (2 * np.pi)).round(2), "Hz")
        3.0 Hz
    """
    samples = checked(samples, step)
    return frequencies(len(samples), step), as_density(np.abs(fft.rfft(samples)), len(samples), step)


def welch(samples: Array, step: float, segment: float) -> tuple[Array, Array]:
    """The mean periodogram of Hann windows, `segment` seconds long, that overlap by three quarters.

    The windows run on past both ends, over zeros. So every sample has the same weight, and a
    record whose strongest shaking comes first is not taken for weaker than it is.

    Args:
        samples: One history, without gaps.
        step: The seconds between samples.
        segment: The seconds in a window. Peaks narrower than 2/`segment` Hz are flattened.

    Returns:
        The frequencies ω in rad/s, and the two-sided density.

    Example:
        >>> from femopnorm.records import welch
        >>> times = np.arange(1000) * 0.01
        >>> omega, density = welch(np.sin(2 * np.pi * 3 * times), step=0.01, segment=2)
        >>> print(2 * np.trapezoid(density, omega).round(3))  # the mean square
        0.5
    """
    samples = checked(samples, step)
    if not 4 * step <= segment < math.inf:
        raise InputError(f"must be at least four steps, {4 * step:g} s, not {segment!r}", "segment")
    hop = round(min(segment / step, 4 * len(samples)) / 4)
    window = np.sin(np.pi * np.arange(4 * hop) / (4 * hop)) ** 2
    pieces = sliding_window_view(np.pad(samples, (3 * hop, 4 * hop - 1)), 4 * hop)[::hop]
    power = (np.abs(fft.rfft(pieces * window)) ** 2).sum(axis=0) / 1.5  # the sum of the windows' squares
    return frequencies(4 * hop, step), as_density(np.sqrt(power), len(samples), step)


def frequencies(count: int, step: float) -> Array:
    return np.asarray(2 * np.pi * fft.rfftfreq(count, step))


def as_density(amplitudes: Array, count: int, step: float) -> Array:
    return np.asarray(step * amplitudes**2 / (2 * np.pi * count))


def regridded(omega: Array, density: Array, step: float, grid: Array) -> Array:
    """The means, around each point of an even grid, of an estimate that is constant around its own points."""
    own = np.r_[0, (omega[:-1] + omega[1:]) / 2, np.pi / step]
    edges = np.r_[0, (grid[:-1] + grid[1:]) / 2, grid[-1]]
    # Summed from the top, so that the weak high frequencies keep their digits.
    above = np.r_[np.cumsum((density * np.diff(own))[::-1])[::-1], 0]
    return np.asarray(np.maximum(-np.diff(np.interp(edges, own, above)), 0) / np.diff(edges))
