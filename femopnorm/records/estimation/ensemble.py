"""From several records to one spectrum: estimate each, bring them to one grid, and combine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.estimation.bands import imprecise, relaxed
from femopnorm.records.estimation.envelope import MeasuredEnvelope, measured_envelope
from femopnorm.records.estimation.interval_dft import interval_periodogram
from femopnorm.records.estimation.periodograms import periodogram, regridded, welch
from femopnorm.records.estimation.settings import Settings
from femopnorm.records.estimation.strong_motion import Motion, prepared
from femopnorm.records.estimation.wavelets import evolutionary
from femopnorm.records.record import Record
from femopnorm.records.spectrum import Tabulated

_SEGMENT = 5.0  # seconds, which resolve a soil's peak
_FEW_RECORDS = 10


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The `spectrum` of the chosen model, and `each` record's own, as rows on the same frequencies."""

    spectrum: Tabulated
    each: Array
    motions: list[Motion]
    segment: float | None
    warnings: list[str]

    @property
    def unit(self) -> str:
        return min(motion.record.unit for motion in self.motions)

    @cached_property
    def envelope(self) -> MeasuredEnvelope:
        """The factor in time that gives a stationary `spectrum` the records' rise and fall."""
        if self.spectrum.times is not None:
            raise InputError(
                "an evolutionary spectrum rises and falls by itself; it has no envelope", "model"
            )
        return measured_envelope(self.motions)


def estimate(records: Sequence[Record], **settings: Any) -> Ensemble:
    """The spectrum of some records.

    Args:
        records: One or more of `Record`, of any steps and lengths, and with or without gaps.
        **settings: `model`, `method`, `segment`, `strong_motion`, `fill`, `p`, `confidence`,
            `terms` and `precision`, as `femopnorm.Records` explains them.

    Returns:
        The `spectrum` as a `Tabulated`, `each` record's own on the same frequencies, their
        `envelope` as a function of time, and `warnings`.

    Example:
        >>> from femopnorm.records import Record, estimate
        >>> noise = np.random.default_rng(0).normal(scale=2, size=(5, 2000))
        >>> ensemble = estimate([Record(row, step=0.01) for row in noise])
        >>> round(ensemble.spectrum.rms()["mean"], 1)
        2.0
    """
    chosen = Settings(**settings)
    chosen._check_count(len(records))
    for key, value in settings.items():
        if isinstance(value, str) and hasattr(getattr(chosen, key), "names"):
            raise InputError(f"must be a number here, not {value!r}", key)
    warnings = [warning for record in records for warning in record.warnings]
    motions = prepared(records, chosen, warnings)
    coarsest, shortest = max(record.step for record in records), min(motion.duration for motion in motions)
    warnings += _unequal_steps(motions, coarsest)
    if chosen.model == "evolutionary":
        rows = _aligned(motions, coarsest)
        slot = chosen.segment or max(2.0, shortest / 20, 8 * coarsest)
        own = [evolutionary(row, coarsest, slot) for row in rows]
        each = np.array([x.density[1:-1].mean(axis=0) for x in own])
        mean = Tabulated(own[0].omega, np.mean([x.density for x in own], axis=0), times=own[0].times)
        return Ensemble(mean, each, motions, slot, warnings)

    segment = None
    if chosen.method == "welch" and chosen.model != "interval":
        averaged = len(records) if chosen.model == "mean" else 1
        segment = chosen.segment or max(_usual_segment(shortest, averaged), 4 * coarsest)
    cells = max(2, round(min(segment or shortest, 4 * shortest) / coarsest / 2))
    grid = np.linspace(0, np.pi / coarsest, cells + 1)
    each = np.array([_stationary(motion, segment, grid) for motion in motions])
    edges: Sequence[Array] = ()
    if chosen.model == "relaxed":
        edges = [relaxed(each, (1 + side * chosen.confidence) / 2) for side in (-1, 1)]
    elif chosen.model == "imprecise":
        edges = imprecise(each, chosen.terms)
    elif chosen.model == "interval":
        edges = np.mean([_interval(motion, chosen.precision, grid, warnings) for motion in motions], axis=0)
    return Ensemble(Tabulated(grid, each.mean(axis=0), *edges), each, motions, segment, warnings)


def _usual_segment(duration: float, averaged: int) -> float:
    """A window flattens peaks. The mean of many records scatters little, so it can afford a longer one."""
    growth = max(averaged / _FEW_RECORDS, 1) ** (1 / 5)  # the rate at which the squared error is least
    return float(growth * max(min(_SEGMENT, duration), duration / 8))


def _stationary(motion: Motion, segment: float | None, grid: Array) -> Array:
    step = motion.record.step
    omega, density = welch(motion.strong, step, segment) if segment else periodogram(motion.strong, step)
    return regridded(omega, density, step, grid)


def _interval(motion: Motion, precision: float | None, grid: Array, warnings: list[str]) -> list[Array]:
    """A missing sample is an interval too: anything up to the record's peak."""
    record = motion.record
    if precision is None:
        precision = record.rounding
        warnings.append(
            f"{record.name}: with no `precision`, the band is only the file's rounding, ±{precision:.2g}."
        )
    missing = np.isnan(record.samples[motion.start : motion.stop])
    if missing.any():
        warnings.append(
            f"{record.name}: {missing.sum():,} missing samples may be anything within ±{record.peak:.3g}, "
            "which widens the band. Model relaxed or imprecise rebuilds them instead."
        )
    offset = np.nanmean(record.samples - motion.samples)
    centres, radii = np.where(missing, -offset, motion.strong), np.where(missing, record.peak, precision)
    omega, *edges = interval_periodogram(centres, record.step, radii)
    return [regridded(omega, edge, record.step, grid) for edge in edges]


def _aligned(motions: list[Motion], step: float) -> Array:
    """Whole records as rows at one step, delayed so that their strong motions start with the latest."""
    onsets = [round(motion.start * motion.record.step / step) for motion in motions]
    rows = [
        np.pad(_resampled(motion.samples, motion.record.step / step), (max(onsets) - onset, 0))
        for motion, onset in zip(motions, onsets, strict=True)
    ]
    return np.array([np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows])


def _resampled(samples: Array, ratio: float) -> Array:
    """At `ratio` times the rate, without the frequencies that it cannot hold."""
    if ratio > 1 - 1e-9:
        return samples
    lengths = 2 * len(samples) + np.arange(1000)
    padded = int(lengths[np.abs((lengths * ratio + 0.5) % 1 - 0.5).argmin()])  # whole at both rates
    whole = fft.irfft(fft.rfft(samples, padded, norm="forward"), round(padded * ratio), norm="forward")
    return np.asarray(whole[: int(np.ceil(len(samples) * ratio))])


def _unequal_steps(motions: list[Motion], coarsest: float) -> list[str]:
    warnings = []
    for motion in motions:
        omega, density = periodogram(motion.strong, motion.record.step)
        if (lost := density[omega > np.pi / coarsest * (1 + 1e-6)].sum() / density.sum()) > 0.01:
            warnings.append(
                f"{motion.record.name} has {lost:.1%} of its variance above {0.5 / coarsest:g} Hz, where the "
                "spectrum ends with the coarsest record. Leave that one out if such frequencies matter."
            )
    return warnings
