"""The even grid behind a column of times, which may be rounded and may have gaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError

_JITTER = 0.26  # of a step: how far a time may lie from the grid
_COARSE = 20  # last digits in a step, below which rounding may pass for gaps or bias the step
_FINEST = 1.05  # last digits in a step, below which rounding cannot be told from a few gaps
_FEWEST_EXPLAINED = 3  # gaps that rounding must explain: one or two fit some step by chance
_TRIAL = 200  # times on which a step is tried first


class Grid(NamedTuple):
    step: float
    places: Array  # how many steps each time lies after the first

    @property
    def gaps(self) -> int:
        return int((np.diff(self.places) > 1).sum())


def rises(values: Array) -> bool:
    """Nearly always, so that one wrong time is reported as such."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(len(steps) and (steps >= 0).mean() > 0.9 and (steps > 0).mean() > 0.3)


def grid_of(times: Array, lines: Array, seconds: float = 1.0, stated: float | None = None) -> Grid:
    """The grid of times whose unit has so many `seconds`. `stated` is the header's step."""
    elapsed = (times - times[0]) * seconds
    digit = _last_digit(times) * seconds
    every = np.arange(len(times))
    if stated and stated < digit and np.abs(elapsed - stated * every).max() <= digit:
        return Grid(stated, every)  # the times repeat, for want of digits
    _refuse_disorder(times, lines)
    shortest = np.quantile(np.diff(elapsed), 0.05, method="lower")
    by_jumps = _by_jumps(elapsed, shortest)
    offsets = np.abs(elapsed - by_jumps.step * by_jumps.places) / by_jumps.step
    is_exact, fits = offsets.max() < 1e-3, offsets.max() <= _JITTER
    if shortest < _COARSE * digit and (by_jumps.gaps or not is_exact):
        rounded = _rounded(elapsed, shortest, digit, stated)
        if rounded and (not fits or _is_better(rounded, by_jumps, is_exact)):
            return rounded
    if not fits:
        raise _off_grid(times, lines, by_jumps)
    return Grid(float(f"{by_jumps.step:.12g}"), by_jumps.places)


def _last_digit(times: Array) -> float:
    """The place of the last decimal that any time has, or 0 if they have very many."""
    for decimals in range(10):
        scaled = (times - times[0]) * 10**decimals
        if np.abs(scaled - scaled.round()).max() < 1e-3:
            return 10.0**-decimals if np.abs(scaled).max() >= 1 else 0.0
    return 0.0


def _by_jumps(elapsed: Array, shortest: float) -> Grid:
    """The grid whose step is the usual jump from one time to the next."""
    jumps = np.diff(elapsed)
    usual = jumps[jumps < 1.55 * shortest].mean()  # halfway to a gap, and a little for rounding
    index = np.r_[0, np.cumsum(np.maximum(np.round(jumps / usual), 1))]
    return Grid(elapsed[-1] / index[-1], index)


def _rounded(elapsed: Array, shortest: float, digit: float, stated: float | None) -> Grid | None:
    """The grid with the fewest missing samples that gives these times when it is rounded."""
    least = max(shortest - digit, _FINEST * digit)
    steps = [step for step in _likely_steps(elapsed, stated) if least <= step < shortest + digit]
    steps = [step for step in steps if _rounds_to(elapsed[:_TRIAL], step, digit)]
    grids = [grid for step in steps if (grid := _rounds_to(elapsed, step, digit))]
    grids = [grid for grid in grids if 2 * grid.gaps < len(elapsed)]
    return min(grids, key=lambda grid: grid.places[-1], default=None)


def _likely_steps(elapsed: Array, stated: float | None) -> Iterator[float]:
    """The header's step, then those of round rates, the roundest first, then any even step."""
    if stated:
        yield stated
    decade = np.floor(np.log10(len(elapsed) / elapsed[-1]))
    for digits in (1, 2, 3):
        leading = np.arange(10 ** (digits - 1), 10**digits) / 10 ** (digits - 1)
        yield from 1 / np.outer([10**decade, 10 ** (decade + 1)], leading).ravel()
        if digits == 1:
            yield from 2.0 ** -np.arange(20)
    yield _narrowest_slope(elapsed)


def _narrowest_slope(elapsed: Array) -> float:
    """The step without gaps that leaves the narrowest band of errors. Its width is convex in the step."""
    every = np.arange(len(elapsed))
    low, high = 0.0, 2 * elapsed[-1] / every[-1]
    for _ in range(60):  # halvings, down to the last bit
        middle = (low + high) / 2
        errors = elapsed - middle * every
        low, high = (middle, high) if errors.argmax() > errors.argmin() else (low, middle)
    return high


def _rounds_to(elapsed: Array, step: float, digit: float) -> Grid | None:
    """The grid of this step, if all times lie in one band about it that is a last digit wide."""
    if abs(step / digit - round(step / digit)) < 1e-9:  # then the times would need no rounding
        return None
    phases = np.sort(elapsed % step)
    spaces = np.diff(phases, append=phases[0] + step)
    # The band lies opposite a space that is wide enough. Where the times repeat a pattern, several are.
    is_wide = step - spaces <= digit * (1 + 1e-3)
    grids = []
    for outside in (phases + spaces / 2)[is_wide]:
        places = np.floor((elapsed - outside) / step)
        if (np.diff(places) > 0).all():
            grids.append(Grid(float(step), places - places[0]))
    return min(grids, key=lambda grid: grid.gaps, default=None)


def _is_better(rounded: Grid, by_jumps: Grid, is_exact: bool) -> bool:
    """Times that lie on a grid exactly are taken as rounded only if that explains most gaps."""
    if not is_exact:
        return rounded.gaps <= by_jumps.gaps
    explained = by_jumps.gaps - rounded.gaps
    return explained >= max(_FEWEST_EXPLAINED, rounded.gaps)


def _refuse_disorder(times: Array, lines: Array) -> None:
    if (wrong := np.flatnonzero(np.diff(times) <= 0)).size:
        k = wrong[0]
        raise InputError(
            f"line {lines[k + 1]}: the time {times[k + 1]:g} does not come after {times[k]:g}; "
            "correct or remove the row, or save the times with more digits"
        )


def _off_grid(times: Array, lines: Array, grid: Grid) -> InputError:
    usual = (times[-1] - times[0]) / grid.places[-1]
    k = np.abs(np.diff(times) / usual - np.diff(grid.places)).argmax() + 1
    return InputError(
        f"line {lines[k]}: the time {times[k]:g} is off the grid of steps of {usual:.4g}; "
        "correct it, or resample the record at an even step"
    )
