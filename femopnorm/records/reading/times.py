"""The times of a history: which column holds them, and the even grid behind it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.sampling import LONGEST_STEP, agree, has_unit, seconds_in
from femopnorm.text.columns import Columns

TIME = re.compile(r"\W*(time|t\b|t[_\d]|zeit|temps|tiempo)", re.IGNORECASE)

_JITTER = 0.26  # of a step: how far a time may lie from the grid
_COARSE = 20  # last digits in a step, below which rounding may pass for gaps or bias the step
_FINE = 1.05  # last digits in a step, below which rounding must explain every gap
_FINEST = 1.005  # and below which it cannot be told from a few gaps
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


def clock_of(chosen: int, clocks: list[int], columns: Columns) -> int | None:
    """Which of the rising columns holds the times of the chosen history."""
    named = [k for k in clocks if _names_time(columns.names[k])]
    fractional = [k for k in clocks if (columns.values[:, k] % 1 > 0).any()]
    likely = named or fractional or clocks  # a counter comes last
    if not likely:
        return None
    paired = paired_axis(chosen, likely, columns.names) if likely[1:] else likely[0]
    if paired is not None:
        nearer = [k for k in fractional if paired + 1 < k < chosen and k not in likely]
        likely = [paired, *(k for k in nearer if _may_be_times(columns.values[:, k], columns.names[k]))]
        if len(likely) == 1:
            return paired
    steps = {k: step for k in likely if (step := _usual_step(columns.values[:, k], columns.names[k]))}
    if all(agree(step, min(steps.values())) for step in steps.values()):
        return min(steps or likely, key=lambda k: (k > chosen, abs(chosen - k)))
    listing = ", ".join(columns.names[k] or f"column {columns.places[k]}" for k in steps)
    raise InputError(
        f"several columns hold times ({listing}), and it is not clear which are this history's; "
        "name each pair alike, as t1 and a1, or keep only one column of times"
    )


def paired_axis(chosen: int, axes: list[int], names: list[str]) -> int | None:
    """Which of several axes a column's name or its place gives it, unless the two disagree."""
    paired = {_by_name(chosen, axes, names), _by_place(chosen, axes, len(names))} - {None}
    return paired.pop() if len(paired) == 1 else None


def _may_be_times(values: Array, name: str) -> bool:
    """Even steps under a heading that names no other unit."""
    steps = np.diff(values[~np.isnan(values)])
    return not has_unit(name) and agree(steps.min(), steps.max())


def _names_time(name: str) -> bool:
    return bool(seconds_in(name) or any(map(TIME.match, [name, *re.split(r"[ _.]", name)])))


def _by_name(chosen: int, clocks: list[int], names: list[str]) -> int | None:
    """The only times whose name shares a part with the history's, as "t2" does with "acc2"."""

    def parts(name: str) -> set[str]:
        without_unit = re.split(r"[(\[]", name)[0]
        return {part.lower() for part in re.findall(r"[A-Z]?[a-z]+|[A-Z]+|\d+", without_unit)}

    shared = {k: len(parts(names[k]) & parts(names[chosen])) for k in clocks}
    best = [k for k in clocks if shared[k] == max(shared.values())]
    return best[0] if len(best) == 1 else None


def _by_place(chosen: int, clocks: list[int], width: int) -> int | None:
    """The times of the history's group, if all groups begin with their times, or all end with them."""
    if 1 in np.diff(clocks):
        return None
    if clocks[-1] < width - 1:
        return max((k for k in clocks if k < chosen), default=None)
    return min(k for k in clocks if k > chosen) if clocks[0] > 0 else None


def _usual_step(times: Array, name: str) -> float | None:
    """In seconds, or None if the unit is in doubt."""
    present, seconds = times[~np.isnan(times)], seconds_in(name)
    step = float(np.diff(present).mean()) * (seconds or 1)
    return step if seconds or step <= LONGEST_STEP else None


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
    grids = [grid for grid in grids if grid.step >= _FINE * digit or grid.step == stated or not grid.gaps]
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
