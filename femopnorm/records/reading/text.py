"""A record as plain text or CSV: a column of samples, with or without a column of times."""

import math
import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.units import UNITS, unit_stated
from femopnorm.records.record import Written, check_share_present
from femopnorm.text.columns import NUMBER, Columns, read_columns, to_number

_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "μs": 1e-6, "min": 60.0, "minute": 60.0, "h": 3600.0, "hour": 3600.0}
_TIME_UNIT = rf"(?<![^\W\d_])({'|'.join(_SECONDS)})s?(?![^\W_])"
_STEP = re.compile(
    rf"(?<![a-z])(?:dt|δt|delta[ _]?t|(?:time[ _]?)?step|sampl\w+[ _](?:interval|period))"
    rf"[\s_(\[]*(?:{_TIME_UNIT})?[)\]\s:=,;\"]*({NUMBER})[\s,;(\[]*(?:{_TIME_UNIT})?"
)
_RATE = re.compile(
    rf"(?<![a-z])(?:fs|sampl\w+[ _](?:rate|freq\w*))[\s_(\[]*(khz|hz)?[)\]\s:=,;\"]*({NUMBER})\s*(khz)?"
)
_COUNT = re.compile(r"(?:npts|ndata)\s*[=:]\s*(\d+)")
_JITTER = 0.26  # of a step: how far a rounded time may lie from the grid
_LONGEST = 0.4  # step that is taken to be in seconds without a heading that says so
_MARKERS = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 12345, 32767, 32768, 1.7e38)


def plain(lines: list[str], column: int | str | None = None, wrapped: bool | None = None) -> Written:
    table, step = _without_count_line(read_columns(lines), wrapped)
    step = step or _step_stated(table.titles)
    matrix, names, numbers, _ = filled = table.filled()
    if matrix.shape[1] == 1:
        values = np.array([next((x for x in row if not math.isnan(x)), math.nan) for row in table.rows])
        name = names[0]
        if _rises(values):
            raise InputError("the only column with numbers keeps rising, like a time; add the samples")
    else:
        clocks = [k for k, values in enumerate(matrix.T) if _rises(values)]
        others = [k for k in range(len(names)) if k not in clocks]
        if column is None and (len(others) != 1 or not clocks):
            listing = f" ({', '.join(filter(None, names))})" if any(names) else ""
            raise InputError(
                f"these {len(names)} columns{listing} are not a rising time and one history; "
                "choose the history with `column`, by its heading or its number from 1"
            )
        chosen = others[0] if column is None else filled.pick(column)
        values, name = matrix[:, chosen], names[chosen]
        if chosen in clocks[:1]:
            raise InputError(f"column {column!r} is the time; choose another", "column")
        if clocks:
            clock = min(clocks, key=lambda k: _is_counter(matrix[:, k]) and not _seconds_in(names[k]))
            values, step = _on_grid(matrix[:, clock], names[clock], values, numbers, step)
    _refuse_markers(values)
    return Written(values, step, _unit(name, table.titles, matrix.shape[1]), name)


def _without_count_line(table: Columns, wrapped: bool | None) -> tuple[Columns, float | None]:
    """Take off a first row that counts the samples and may give their step. Unwrap what it counts."""
    first, rest, step = [x for x in table.rows[0] if not math.isnan(x)], table.rows[1:], None
    counts = {sum(map(bool, rest)), len(rest), sum(map(len, rest))}
    stated = _COUNT.search(" ".join(table.titles).lower())
    count = int(stated[1]) if stated else None
    if 0 < len(first) <= 2 and len(rest) > 4 and max(first) in counts and min(first) > 0:
        if len(first) == 2 and min(first) < 1:
            step = min(first)
        if step or (len(first) == 1 and not _all_whole(rest)):
            table, count = table._replace(rows=rest, lines=table.lines[1:]), int(max(first))
    widths = [len(row) for row in table.rows if row]
    firsts = np.array([row[0] for row in table.rows if row])
    ragged = widths[0] > 3 and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    if wrapped is None:
        wrapped = max(widths) > 1 and (count == sum(widths) or ragged) and not _rises(firsts)
    if wrapped:
        cells = [(line, [x]) for line, row in zip(table.lines, table.rows, strict=True) for x in row]
        table = Columns(table.titles, [], [row for _, row in cells], [line for line, _ in cells])
    return table, step


def _all_whole(rows: list[list[float]]) -> bool:
    return not any(x % 1 > 0 for row in rows for x in row)


def _rises(values: Array) -> bool:
    """Nearly always, so that one wrong time is reported as such."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(len(steps) and (steps >= 0).mean() > 0.9 and (steps > 0).mean() > 0.3)


def _is_counter(times: Array) -> bool:
    return not (times % 1 > 0).any()


def _seconds_in(heading: str) -> float | None:
    match = re.search(_TIME_UNIT, heading.lower())
    return _SECONDS[match[1]] if match else None


def _step_stated(titles: list[str]) -> float | None:
    for title in map(str.lower, titles):
        if match := _STEP.search(title):
            return to_number(match[2].rstrip(",")) * _SECONDS[match[1] or match[3] or "s"]
        if (match := _RATE.search(title)) and (rate := to_number(match[2].rstrip(","))) > 0:
            return 1 / (rate * (1000 if "khz" in (match[1], match[3]) else 1))
    return None


def _on_grid(
    times: Array, heading: str, values: Array, lines: Array, stated: float | None
) -> tuple[Array, float | None]:
    """The values on an even grid, with NaN where the time jumps, and the grid's step if it is known."""
    timed = ~np.isnan(times)
    times, values, lines = times[timed], values[timed], lines[timed]
    jumps = np.diff(times)
    if (wrong := np.flatnonzero(jumps <= 0)).size:
        k = wrong[0]
        raise InputError(
            f"line {lines[k + 1]}: the time {times[k + 1]:g} does not come after {times[k]:g}; "
            "correct or remove the row, or save the times with more digits"
        )
    shortest = jumps[jumps < 1.55 * np.quantile(jumps, 0.05, method="lower")].mean()
    index = np.r_[0, np.cumsum(np.maximum(np.round(jumps / shortest), 1))]
    step = (times[-1] - times[0]) / index[-1]
    if np.abs(times - times[0] - step * index).max() > _JITTER * step:
        k = np.abs(jumps / shortest - np.diff(index)).argmax() + 1
        raise InputError(
            f"line {lines[k]}: the time {times[k]:g} is off the grid of steps of {shortest:.4g}; "
            "correct it, or resample the record at an even step"
        )
    check_share_present(len(times), index[-1] + 1)
    samples = np.full(int(index[-1]) + 1, np.nan)
    samples[index.astype(int)] = values
    seconds = _seconds_in(heading)
    if seconds is None and step > _LONGEST:  # it may count samples, or milliseconds
        return samples, stated
    step = float(f"{step * (seconds or 1):.12g}")
    if stated and abs(stated - step) > 0.01 * step:
        raise InputError(f"the header gives a step of {stated:g} s, but the times {step:g} s; correct one")
    return samples, step


def _unit(heading: str, titles: list[str], width: int) -> str | None:
    """The column's own unit, or else the one that the titles agree on."""
    if unit := unit_stated(heading):
        return unit
    if width > 1 and re.search(r"[(\[]", heading):
        return None
    if width > 2:  # a unit among the headings may be another column's
        titles = [title for title in titles if not (heading and heading in title)]
    found = set(filter(None, map(unit_stated, titles)))
    return min(found) if len({UNITS[unit] for unit in found}) == 1 else None


def _refuse_markers(values: Array) -> None:
    sizes = np.abs(values[~np.isnan(values)])
    marked = np.isin(sizes, _MARKERS)
    if marked.any() and sizes[marked].max() > 5 * sizes[~marked].max(initial=0):
        raise InputError(
            f"the value {values[np.abs(values) == sizes[marked].max()][0]:g} looks like a mark for a "
            "missing sample; write NaN in its place, or leave the cell empty"
        )
