"""The envelope of records: how their mean square rises and falls, beside that of their strong motion.

The model is x(t) = e(t) u(t), where u is stationary and has the spectrum of the strong motion. So

    e(t)² = Σ x_i(t)² / Σ (mean square of the strong motion of record i),

over the records that have a sample at t, and smoothed in time. The product then has the records'
variance at every instant, whichever part of them was taken for the strong motion.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from femopnorm.arrays import Array
from femopnorm.records.estimation.periodograms import periodogram
from femopnorm.records.estimation.strong_motion import Motion

_ONSET = 0.05  # the share of the energy at which records are aligned; less would be lost in noise
_CELLS = 200  # in a typical strong motion: far finer than the smoothing, and few enough to be quick
_SILENT = 0.1  # of the strong motion's mean square: an end below this has died away, and is not cut off
_WIDTH = 0.5  # of one record's smoothing, in quickest quarters: less keeps noise, more flattens peaks
_SEEN = 0.1  # a window with less than this share of samples lies in a gap, which is bridged
_BLOCKS = 8  # of time, whose mean squares are compared: enough to tell a rise, a peak and a fall
_CHANCE = 1e-3  # how often stationary records may be taken to rise and fall
_MATERIAL = 1.01  # a peak below this changes a probability of 1e-4 by less than a fifth


@dataclass(frozen=True, eq=False)
class MeasuredEnvelope:
    """Call it with instants. It is straight between its `times`, and zero after them.

    `varies` tells whether the records rise and fall by more than chance explains.
    """

    times: Array
    factors: Array
    varies: bool

    def __call__(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.times, self.factors, left=0, right=0))


class _Cells(NamedTuple):
    """The records in equal cells of time, a row for each.

    `energy` is ∫ x² dt over the samples in a cell. `exposure` is what the strong motion would
    give in the time that those samples cover, so it is zero in gaps and outside the record.
    """

    energy: Array
    exposure: Array
    width: float


def measured_envelope(motions: Sequence[Motion]) -> MeasuredEnvelope:
    """The envelope that belongs to the stationary spectrum of these motions."""
    cells = _aligned_cells(motions)
    energy = cells.energy.sum(axis=0)
    exposure = _with_silence(cells, motions).sum(axis=0)
    records = float(_effective_count(cells.energy.sum(axis=1)))
    # The error of a smoother of the fourth order is least at a width that falls with this power.
    width = _WIDTH * _quickest_quarter(energy, exposure) * records ** (-1 / 9)
    factors = np.sqrt(_smoothed_ratio(energy, exposure, width))

    varies = factors.max() > _MATERIAL and _chance_if_stationary(cells, motions) < _CHANCE
    centres = np.arange(len(factors)) + 0.5
    times = cells.width * np.r_[0, centres, len(factors)]
    return MeasuredEnvelope(times, np.pad(factors, 1, mode="edge"), bool(varies))


def _aligned_cells(motions: Sequence[Motion]) -> _Cells:
    """Each record is shifted toward the median onset, as far as the onsets differ by more than chance.

    Aligning records on chance would make their rise steeper than it is.
    """
    onsets = np.array([_onset(motion) for motion in motions])
    delays = np.median(onsets) - onsets
    if not delays.any():
        return _cells(motions, delays)
    bandwidth = float(np.median([_bandwidth(motion) for motion in motions]))
    by_chance = _onset_variance(_cells(motions, delays), bandwidth)
    return _cells(motions, max(1 - by_chance / onsets.var(ddof=1), 0) * delays)


def _onset_variance(cells: _Cells, bandwidth: float) -> float:
    """Of the time that noise of this bandwidth, and of the cells' mean square p, takes to reach its onset.

    The energy until then has the variance ∫ p² dt / B, and grows at the rate p.
    """
    power = cells.energy.sum(axis=0)
    running = np.cumsum(power)
    before, onset, after = np.searchsorted(running, np.array([0.5, 1, 1.5]) * _ONSET * running[-1])
    rate = power[before : after + 1].mean()
    return float((power[: onset + 1] ** 2).sum() * cells.width / (bandwidth * rate**2))


def _cells(motions: Sequence[Motion], delays: Array) -> _Cells:
    """What the delays put before time zero is left out."""
    coarsest = max(motion.record.step for motion in motions)
    typical = np.median([motion.duration for motion in motions])
    width = coarsest * max(1, round(typical / _CELLS / coarsest))
    ends = delays + [len(motion.samples) * motion.record.step for motion in motions]
    edges = width * np.arange(np.ceil(ends.max() / width) + 1)

    energy, exposure = [], []
    for motion, delay in zip(motions, delays, strict=True):
        # Filled gaps are too quiet, so only the samples that were measured count.
        samples, step = motion.record.samples, motion.record.step
        squares = np.nan_to_num(samples - np.nanmean(samples)) ** 2
        energy.append(_integrals(squares, step, edges - delay))
        exposure.append(motion.rms**2 * _integrals(~np.isnan(samples), step, edges - delay))
    return _Cells(np.array(energy), np.array(exposure), width)


def _onset(motion: Motion) -> float:
    energy = np.cumsum(motion.samples**2)
    return float(motion.record.step * np.searchsorted(energy, _ONSET * energy[-1]))


def _integrals(values: Array, step: float, edges: Array) -> Array:
    """Between each two edges, of a history that keeps each value for one step."""
    running = np.r_[0, np.cumsum(values)] * step
    integrals = np.diff(np.interp(edges, step * np.arange(len(running)), running))
    return np.asarray(np.maximum(integrals, 0))


def _with_silence(cells: _Cells, motions: Sequence[Motion]) -> Array:
    """The exposure, with each record taken as silent beyond an end at which it is quiet.

    Beyond an end at which it still shakes, a record says nothing, and the others decide.
    """
    exposure = cells.exposure.copy()
    for row, motion in zip(exposure, motions, strict=True):
        first, last = np.flatnonzero(row)[[0, -1]]
        count = len(motion.strong) // _BLOCKS
        ends = (motion.samples[:count], slice(first + 1)), (motion.samples[-count:], slice(last, None))
        for samples, beyond in ends:
            if np.mean(samples**2) < _SILENT * motion.rms**2:
                row[beyond] = motion.rms**2 * cells.width
    return exposure


def _effective_count(weights: Array) -> Array:
    """How many equal terms a weighted mean along the first axis is worth (Kish)."""
    return np.asarray(weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0))


def _quickest_quarter(energy: Array, exposure: Array) -> float:
    """The fewest cells that hold a quarter of the energy: the time scale of the strongest part."""
    running = np.cumsum(_local_ratio(energy, exposure, width=1))
    ends = np.searchsorted(running, running + running[-1] / 4)
    spans = ends - np.arange(len(running))
    return float(spans[ends < len(running)].min(initial=len(running)))


def _smoothed_ratio(energy: Array, exposure: Array, width: float) -> Array:
    """Smoothing flattens a peak, so a second pass puts back what the first has missed.

    That is the multiplicative correction of Jones, Linton and Nielsen.
    """
    first = _local_ratio(energy, exposure, width)
    return np.asarray(first * _local_ratio(energy, first * exposure, width))


def _local_ratio(energy: Array, exposure: Array, width: float) -> Array:
    """The ratio of their sums under a Gaussian window, whose deviation is `width` cells."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    above, below, share = gaussian_filter1d([energy, exposure, exposure > 0], width, mode="constant")
    seen = np.flatnonzero(share > _SEEN * share.max())
    return np.asarray(np.interp(np.arange(len(below)), seen, above[seen] / below[seen]))


def _chance_if_stationary(cells: _Cells, motions: Sequence[Motion]) -> float:
    """Bartlett's test: how often the mean squares of blocks of time would differ so much by chance."""
    starts = np.unique(np.arange(_BLOCKS) * cells.energy.shape[1] // _BLOCKS)
    energy = np.add.reduceat(cells.energy, starts, axis=1)
    exposure = np.add.reduceat(cells.exposure, starts, axis=1)
    covered = exposure.any(axis=0)
    energy, exposure = energy[:, covered], exposure[:, covered]

    # A mean square over the time T has 2 B T degrees of freedom, and never fewer than one.
    seconds = exposure / [[motion.rms**2] for motion in motions]
    own_freedom = np.maximum(2 * seconds * [[_bandwidth(motion)] for motion in motions], 1)
    freedom = exposure.sum(axis=0) ** 2 / (exposure**2 / own_freedom).sum(axis=0)

    squares = np.maximum(energy.sum(axis=0) / exposure.sum(axis=0), np.finfo(float).tiny)
    statistic = freedom @ np.log(np.average(squares, weights=freedom) / squares)
    correction = 1 + np.mean(1 / freedom) / 3
    return float(chdtrc(len(squares) - 1, statistic / correction))


def _bandwidth(motion: Motion) -> float:
    """The statistical bandwidth B = (∫ S df)² / ∫ S² df of the strong motion, in Hz."""
    _, density = periodogram(motion.strong, motion.record.step)
    # A periodogram's mean square is twice the square of the spectrum.
    return float(2 * _effective_count(density) / motion.duration)
