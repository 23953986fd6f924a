"""Exact bounds on the DFT of a record whose samples are intervals.

At one frequency each sample adds a segment in the complex plane, so the DFT can reach a convex polygon.
The greatest amplitude is at a vertex. The least is the distance to the polygon, and may be to an edge.
"""

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.estimation.periodograms import as_density, frequencies
from femopnorm.records.record import checked


def interval_periodogram(samples: Array, step: float, precision: Array | float) -> tuple[Array, Array, Array]:
    """ω, and the least and greatest periodogram there of any signal within ± `precision` of the samples.

    Args:
        samples: One history, without gaps.
        step: The seconds between samples.
        precision: How far a sample may be off to either side: one number, or one for each.

    Example:
        >>> from femopnorm.records import interval_periodogram, periodogram
        >>> samples = np.sin(0.3 * np.arange(100))
        >>> omega, least, greatest = interval_periodogram(samples, 0.01, precision=0.05)
        >>> omega, density = periodogram(samples, 0.01)
        >>> bool(np.all((least <= density) & (density <= greatest)))
        True
    """
    count = len(checked(samples, step))
    least, greatest = amplitude_bounds(samples, precision)
    return frequencies(count, step), as_density(least, count, step), as_density(greatest, count, step)


def amplitude_bounds(samples: Array, precision: Array | float) -> tuple[Array, Array]:
    """The least and greatest |DFT| from zero to the Nyquist frequency. `precision` may differ by sample."""
    samples, radii = checked(samples), np.asarray(precision, dtype=float)
    if radii.shape not in ((), samples.shape) or not (np.isfinite(radii) & (radii >= 0)).all():
        raise InputError("must be one number, or one for each sample, and not negative", "precision")
    centres = fft.rfft(samples)
    if np.ptp(radii) == 0:
        return _regular(centres, len(samples), float(radii.flat[0]))
    least, greatest = _irregular(centres, radii)
    return least, greatest


def _regular(centres: Array, count: int, radius: float) -> tuple[Array, Array]:
    """Equal segments in m evenly spread directions add up to a regular polygon of 2m edges."""
    directions = count // np.gcd(2 * np.arange(len(centres)), count)
    sector, half_edge = np.pi / directions, radius * count / directions
    apothem = half_edge / np.tan(sector / 2)
    # By symmetry, turn each centre to within half a sector of an edge's normal.
    angle = np.abs((np.angle(centres) - np.pi / 2 + sector / 2) % sector - sector / 2)
    across, along = np.abs(centres) * np.cos(angle), np.abs(centres) * np.sin(angle)
    least = np.hypot(np.maximum(across - apothem, 0), np.maximum(along - half_edge, 0))
    return least, np.hypot(across + apothem, along + half_edge)


def _irregular(centres: Array, radii: Array) -> Array:
    """Each direction is a multiple of π/N, so counting the segments into those sorts them by angle."""
    count = len(radii)
    index, stride = np.arange(count), 2 - count % 2
    directions = np.exp(1j * np.pi * index[::stride] / count)
    turns, bounds = directions.conj(), np.empty((2, len(centres)))
    for k, centre in enumerate(centres):
        halves = np.bincount(-2 * k * index % count // stride, radii, len(directions))
        steps = halves * directions
        ends = 2 * np.cumsum(steps)
        # The middles of half the edges, and the origin, each in the frame of its edge. The rest is mirrored.
        middles, origin = (ends - steps - ends[-1] / 2) * turns, centre * turns
        sides = np.array([middles + origin, middles - origin])
        along, across = np.abs(sides.real), sides.imag
        squares = across**2
        outside = (across > 0).any() or np.count_nonzero(halves) < 2
        bounds[0, k] = (np.maximum(along - halves, 0) ** 2 + squares).min() if outside else 0
        bounds[1, k] = ((along + halves) ** 2 + squares).max()
    return np.sqrt(bounds)
