"""Generalized harmonic wavelets: equal bands of frequency, side by side, each cut into slots of time."""

import math

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.record import checked
from femopnorm.records.spectrum import Tabulated


class HarmonicWavelets:
    """An orthonormal basis for `length` samples: the first whole number of slots that holds `count`.

    A band's coefficients are the inverse DFT of its share of the record's DFT. That DFT is taken
    half a bin up, so that neither zero nor the Nyquist frequency needs a band of its own.
    """

    def __init__(self, count: int, per_slot: float) -> None:
        self.bands = max(1, round(min(per_slot, count) / 2))
        self.slots = math.ceil(count / (2 * self.bands))
        self.length = 2 * self.bands * self.slots
        self._half_bin = np.exp(-1j * np.pi * np.arange(self.length) / self.length)
        self._half_slot = math.sqrt(2) * np.exp(1j * np.pi * np.arange(self.slots) / self.slots)

    def forward(self, samples: Array) -> Array:
        """Complex coefficients of shape (bands, slots), whose squares add up to those of the samples."""
        bins = fft.fft(samples * self._half_bin, norm="ortho")[: self.length // 2]
        return np.asarray(fft.ifft(bins.reshape(self.bands, -1) * self._half_slot, norm="ortho"))

    def inverse(self, coefficients: Array) -> Array:
        bins = (fft.fft(coefficients, norm="ortho") * self._half_slot.conj()).ravel()
        return np.asarray((fft.ifft(bins, self.length, norm="ortho") * self._half_bin.conj()).real)


def evolutionary(samples: Array, step: float, segment: float) -> Tabulated:
    """S(ω, t) = Δt |W|² / (4π), in slots of `segment` seconds and bands of 1/`segment` Hz.

    With several records as rows, it is their mean. The table has the centres of the bands and slots,
    and repeats the outermost at the edges; so its integral is the records' mean energy, ∫ x² dt.

    Args:
        samples: One history without gaps, or several as rows.
        step: The seconds between samples.
        segment: The seconds in a slot. Longer slots part frequencies better, and times worse.

    Example:
        >>> from femopnorm.records import evolutionary
        >>> times = np.arange(1000) * 0.01
        >>> burst = np.sin(20 * times) * np.exp(-((times - 7) ** 2))
        >>> spectrum = evolutionary(burst, step=0.01, segment=2)
        >>> print(spectrum.times[spectrum.variance.argmax()].round(1))
        7.0
    """
    rows = [checked(row, step) for row in np.atleast_2d(samples)]
    if not 2 * step <= segment < math.inf:
        raise InputError(f"must be at least two steps, {2 * step:g} s, not {segment!r}", "segment")
    basis = HarmonicWavelets(len(rows[0]), segment / step)
    power = np.mean([np.abs(basis.forward(np.pad(x, (0, basis.length - len(x))))) ** 2 for x in rows], axis=0)
    return Tabulated(
        omega=_centres_and_ends(basis.bands) * np.pi / step,
        density=np.pad(power.T * step / (4 * np.pi), 1, mode="edge"),
        times=_centres_and_ends(basis.slots) * basis.length * step,
    )


def _centres_and_ends(count: int) -> Array:
    return np.asarray(np.r_[0, (np.arange(count) + 0.5) / count, 1])
