"""Records made ready for an estimate: the offset removed, the gaps filled, and the strong motion found."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.estimation.gaps import power_lost, rebuild
from femopnorm.records.estimation.settings import Settings
from femopnorm.records.record import FEWEST, Record

_TRIED = 0.42  # the largest share of missing samples that the evidence covers, with room for chance


class Motion(NamedTuple):
    """The strong motion is `samples[start:stop]`. `gain` is the factor on its power for quiet gaps."""

    record: Record
    samples: Array
    start: int
    stop: int
    gain: float

    @property
    def strong(self) -> Array:
        return self.samples[self.start : self.stop]

    @property
    def duration(self) -> float:
        return (self.stop - self.start) * self.record.step

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.strong**2)))


def prepared(records: Sequence[Record], settings: Settings, warnings: list[str]) -> list[Motion]:
    motions = [_motion(record, settings, warnings) for record in records]
    if raised := [motion for motion in motions if motion.gain > 1]:
        most = max(raised, key=lambda motion: motion.gain)
        others = f", and {len(raised) - 1} more by less" if len(raised) > 1 else ""
        warnings.append(
            "The rebuilt gaps are quieter than the samples around them. To make up for that, the spectrum "
            f"of {most.record.name} was raised by {most.gain - 1:.0%}{others}."
        )
    return motions


def _motion(record: Record, settings: Settings, warnings: list[str]) -> Motion:
    samples, gain = _filled(record, settings, warnings) if record.missing else (record.samples, 1.0)
    samples = (samples - samples.mean()) * np.sqrt(gain)
    energy = np.cumsum(samples**2)
    first, last = settings.strong_motion
    start = int(np.searchsorted(energy, first * energy[-1]))
    stop = len(samples) if last == 1 else int(np.searchsorted(energy, last * energy[-1])) + 1
    if stop - start < FEWEST:
        raise InputError(
            f"the strong motion of {record.name} is only {stop - start} samples long, from "
            f"{start * record.step:g} s; look for a spike there, or take the whole record with [0, 1]",
            "strong_motion",
        )
    return Motion(record, samples, start, stop, gain)


def _filled(record: Record, settings: Settings, warnings: list[str]) -> tuple[Array, float]:
    offset = np.nanmean(record.samples)
    samples, share = record.samples - offset, record.missing / len(record.samples)
    if settings.fill == "zeros":
        warnings.append(
            f"{record.name}: zeros stand for {share:.1%} of the samples, which lowers the spectrum's peaks "
            "and the probability. Leave `fill` out to rebuild them."
        )
        return np.nan_to_num(samples), 1.0
    filled, converged = rebuild(samples, record.step, settings.fill, settings.p)
    if settings.model == "interval":  # the band does not rest on the filling, which must stay inside it
        return np.clip(filled + offset, -record.peak, record.peak), 1.0
    if not converged:
        warnings.append(f"{record.name}: the filling of the gaps has not converged. Try another `fill`.")
    if share > _TRIED:
        warnings.append(f"{record.name}: {share:.0%} of the samples are missing, so its spectrum is rough.")
    return filled, 1 / (1 - power_lost(samples, filled))
