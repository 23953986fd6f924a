"""How histories lie in a table: as columns, wrapped over the lines, or one below another."""

import math
import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.headings import in_titles
from femopnorm.records.reading.quantities import other_motion
from femopnorm.records.reading.sampling import sampling_in, seconds_in
from femopnorm.records.reading.times import TIME, grid_of, rises
from femopnorm.records.record import FEWEST
from femopnorm.text.columns import Columns
from femopnorm.text.tables import STAMP, Row, Table

_DIRECTION = re.compile(r"\b(n-?s|e-?w|u-?d|north|east|vertical|[hb][hn][enz12]|[xyz])\b", re.IGNORECASE)
_HISTORY = re.compile(
    r"(?<![a-z])(comp(onent)?|ch(an|annel)?|dir(ection)?|axis|rec(ord)?|run|test|station|sensor|"
    r"event|(earth)?quake|motion|id|rsn|name)(?![a-z])",
    re.IGNORECASE,
)
_HISTORY_HEADING = re.compile(rf"{_HISTORY.pattern}[ _]?(id|no|number|name)?\W*", re.IGNORECASE)
_LONGEST_NAME = 4  # words in the name of a history: more are a remark
_CLOSER = 0.85  # the ratio of two mean changes below which one is clearly the smaller
_FAR = 1.5  # and above which it is clearly the greater
_FEWEST_LINES = 4  # of which a rising first column is no chance
LONG_LINE = 40  # numbers: no format wraps a record so wide


def lying_in_rows(table: Table, wrapped: bool | None) -> Columns | None:
    """The rows as columns, if one of them holds the times."""
    rows = [row for row in table.rows if row.numbers]
    if not 1 < len(rows) < len(rows[0].numbers) or len(rows[0].numbers) <= LONG_LINE:
        return None
    values, lines = packed(table)
    clocks = [line for line, row in zip(lines, values, strict=True) if rises(row)]
    if len(clocks) != 1:
        return None
    if wrapped:
        raise InputError(f"line {clocks[0]} holds times, not samples; leave the key out", "wrapped")
    names = [" ".join(table.labels(row)) for row in rows]
    return Columns(values.T, names, np.full(values.shape[1], clocks[0]), list(range(1, len(rows) + 1)))


def unwrapped(
    table: Table, count: int | None, column: int | str | None, wrapped: bool | None
) -> Columns | None:
    """The table read line by line if it is one record, or else None.

    The key `wrapped` decides, or else the header's `count`, or else the numbers themselves.
    """
    if wrapped and column is not None:
        raise InputError("a wrapped record has no columns to choose from; leave out one of the two", "column")
    values, lines = packed(table)
    if wrapped is False or values.shape[1] == 1:
        return None
    if _are_pairs(values):
        stream = _pairs(values, lines)
    elif rises(values[:, 0]) and len(values) > _FEWEST_LINES:
        if values.shape[1] == 2 or not (wrapped or _is_one_signal(values[:, 1:])):
            return None
        stream = _after_times(values, lines, table.headings(values.shape[1]))
    elif wrapped or _is_counted(table, count) or _is_one_signal(values):
        stream = _samples(table, count)
    else:
        return None
    if column is not None:
        raise InputError(
            "the columns are one record that is wrapped over the lines, so one column would skip most "
            "samples; leave the key out, or set `wrapped = false` (or --no-wrapped) if they are channels",
            "column",
        )
    return stream


def may_be_wrapped(columns: Columns) -> bool:
    """Whether nothing shows that columns without times and headings are channels."""
    values = columns.values
    if values.shape[1] == 1 or any(columns.names) or any(map(rises, values.T)):
        return False
    along, across_ends, down = _mean_changes(values)
    sizes = np.nanmean(np.abs(values), axis=0)
    unlike_in_size = sizes.max() > _FAR * sizes.min()
    unlike_in_change = max(along, across_ends) > _FAR * min(along, across_ends, down)
    return not (unlike_in_size or unlike_in_change)


def check_one_history(table: Table, columns: Columns) -> list[str]:
    """Refuse rows that belong to several histories. Without times, warn of rows that may."""
    _refuse_second_header(table)
    rows = [row for row in table.rows if row.numbers]
    if _has_times(columns):
        return []
    labels = [table.labels(row) for row in rows]
    if stamp := next(filter(STAMP.fullmatch, labels[0]), None):
        raise InputError(f"dates and hours like {stamp!r} are not read; give the times in seconds")
    _refuse_blocks(table, columns, [" ".join(label) for label in labels])
    kinds = list(dict.fromkeys(labels))
    if 1 < len(kinds) < len(labels):
        listing = ", ".join(repr(" ".join(kind)) for kind in kinds[:4])
        if labels[len(kinds) :] == labels[: -len(kinds)]:
            raise InputError(f"the rows are labelled {listing} in turn; give each history its own column")
        return [f"has rows with different labels ({listing}), which are all read as one record."]
    blanks = np.flatnonzero([not row.numbers for row in table.rows])
    blocks = np.diff([-1, *blanks, len(table.rows)]) - 1
    if blanks.size and blocks[blocks > 0].min() >= FEWEST:
        line = table.rows[blanks[0]].line
        return [f"is read as one record across the blank line {line}. Does another history begin there?"]
    if len(columns.names) == 1 and len(rows) > 1 and len(rows[-1].numbers) > max(LONG_LINE, len(rows)):
        return [f"has {len(rows)} long lines, which are read as one record. Is each a history?"]
    return [
        f"is read as one record across the comment in line {line}, {text.strip()[:60]!r}."
        for line, text in table.comments[:1]
    ]


def _has_times(columns: Columns) -> bool:
    """Unlike a counter, times show where a history ends or has a gap."""
    return any(
        rises(values) and (TIME.match(name) or seconds_in(name) or (values % 1 > 0).any())
        for name, values in zip(columns.names, columns.values.T, strict=True)
    )


def _refuse_blocks(table: Table, columns: Columns, labels: list[str]) -> None:
    """Histories one below another are named by comments, by labels, or by a column of their numbers."""
    for line, text in table.comments:
        if text not in table.titles and any(_are_names([title, text]) for title in table.titles):
            raise _another_history(line, text)
    rows = [row for row in table.rows if row.numbers]
    headings = table.headings(len(rows[0].cells))
    is_headed = any(_HISTORY_HEADING.fullmatch(name) for name in set(headings) - set(columns.names))
    filled = labels[:1]
    for label in labels[1:]:  # a label may stand in its block's first row alone
        filled.append(label or filled[-1])
    if starts := _block_starts(filled):
        is_even = len(set(np.diff([*starts, len(rows)]))) == 1
        names = [filled[k] for k in starts]
        are_numbered = len({re.sub(r"\d+|\b\w\b", "", name) for name in names}) == 1  # "A1" and "A2"
        if names[0] and (is_headed or is_even or are_numbered or _are_names(names)):
            raise _another_history(rows[starts[1]].line, rows[starts[1]].text)
    for name, values in zip(columns.names, columns.values.T, strict=True):
        if _HISTORY_HEADING.fullmatch(name) and (starts := _block_starts(values.tolist())):
            raise _another_history(rows[starts[1]].line, rows[starts[1]].text)


def _block_starts(labels: list[str] | list[float]) -> list[int]:
    """The first row of each label, if each of several has one long block."""
    starts = [k for k, label in enumerate(labels) if k == 0 or label != labels[k - 1]]
    are_long = np.diff([*starts, len(labels)]).min() >= FEWEST
    return starts if are_long and 1 < len(starts) == len(set(labels)) else []


def _are_names(texts: list[str]) -> bool:
    """Like "NS" and "EW", or "Run 1" and "Run 2", but unlike "before" and "after"."""
    if any(len(re.findall(r"\w+", text)) > _LONGEST_NAME for text in texts):
        return False
    kinds = {match[0].lower() if (match := _HISTORY.search(text)) else None for text in texts}
    return all(map(_DIRECTION.search, texts)) or (len(kinds) == 1 and None not in kinds)


def _another_history(line: int, text: str) -> InputError:
    return InputError(
        f"line {line}, {text.strip()[:60]!r}, begins another history; keep one in the file, "
        "or give each its own column"
    )


def _refuse_second_header(table: Table) -> None:
    for line, text in table.comments:
        said = in_titles([text])
        is_header = said.unit or sampling_in([text]).step or other_motion("", [text], None)
        if is_header and text not in table.titles:
            raise _another_history(line, text)


def packed(table: Table) -> tuple[Array, Array]:
    """The rows, each from the left, and their lines."""
    rows = [row for row in table.rows if row.numbers]
    numbers = [_without_last_gap(row) for row in rows]
    values = np.full((len(rows), max(map(len, numbers))), np.nan)
    for index, row in enumerate(numbers):
        values[index, : len(row)] = row
    filled = ~np.isnan(values).all(axis=0)
    return values[:, filled], np.array([row.line for row in rows])


def _without_last_gap(row: Row) -> list[float]:
    """A separator at the end of a line leaves no sample missing."""
    return row.numbers if row.cells[-1] else row.numbers[:-1]


def _is_counted(table: Table, count: int | None) -> bool:
    """Whether the header counts far more samples than there are lines, and about all that they hold."""
    values, _ = packed(table)
    is_full = ~np.isnan(values[:-1]).any()
    if count is None or count <= len(values):
        return False
    return bool(values.size - values.shape[1] < count <= values.size or (is_full and count > values.size))


def _samples(table: Table, count: int | None) -> Columns:
    rows = [row for row in table.rows if row.numbers]
    values, lines = packed(table)
    lengths = np.array([len(_without_last_gap(row)) for row in rows])
    lengths -= lengths.max() - values.shape[1]  # the columns that are empty throughout
    written = np.arange(values.shape[1]) < lengths[:, None]
    samples, lines = values[written], np.repeat(lines, written.sum(axis=1))
    if count and count < len(samples) and not np.nan_to_num(samples[count:]).any():
        samples, lines = samples[:count], lines[:count]  # zeros fill up the last line
    return Columns(samples[:, None], [""], lines, [1])


def _pairs(values: Array, lines: Array) -> Columns:
    return Columns(values.reshape(-1, 2), ["", ""], np.repeat(lines, values.shape[1] // 2), [1, 2])


def _after_times(values: Array, lines: Array, names: list[str]) -> Columns:
    """Each line begins with the time of its first sample."""
    width = values.shape[1] - 1
    grid = grid_of(values[:, 0], lines)
    times = grid.step * (grid.places[:, None] + np.arange(width) / width)
    pairs = np.column_stack([times.ravel(), values[:, 1:].ravel()])
    return Columns(pairs, [names[0] if names else "", ""], np.repeat(lines, width), [1, 2])


def _is_one_signal(values: Array) -> bool:
    """Whether a sample is nearer to the next along its line than to the one below it.

    That must hold across the ends of the lines too, which similar channels do not do.
    """
    if np.isnan(values).mean(axis=0).max() > 0.5:  # a column of notes, or a far shorter record
        return False
    along, across_ends, down = _mean_changes(values)
    chance = 2 / math.sqrt(len(values))  # by which the ratio scatters in noise
    return max(along, across_ends) < min(_CLOSER, 1 - chance) * down


def _are_pairs(values: Array) -> bool:
    """Whether each line holds several pairs of a time and a sample, in the order of time."""
    times = values[:, ::2].ravel()
    times = times[~np.isnan(times)]
    width = values.shape[1]
    return width > 2 and width % 2 == 0 and len(values) > 1 and bool((np.diff(times) > 0).all())


def _mean_changes(values: Array) -> tuple[float, float, float]:
    """From a sample to its right, from a line's last to the next line's first, and downward."""
    changes = np.diff(values, axis=1), values[1:, 0] - values[:-1, -1], np.diff(values, axis=0)
    along, across_ends, down = (_mean_size(change) for change in changes)
    return along, across_ends, down


def _mean_size(changes: Array) -> float:
    present = changes[~np.isnan(changes)]
    return float(np.abs(present).mean()) if present.size else math.inf
