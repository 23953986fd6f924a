"""Rows of numbers that are no samples: counts and steps above a record, and summaries below it."""

import math
import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.sampling import Sampling, is_sampling_key
from femopnorm.records.reading.times import rises
from femopnorm.records.reading.wrapping import packed
from femopnorm.records.record import FEWEST
from femopnorm.text.tables import Row, Table

_STATISTIC = re.compile(
    r"(?<![a-z])((abs)?(min|max)(imum|ima)?|mean|median|av(e|g|erage)|sum|total|g?rms|peak|pga|"
    r"std?(ev|dev)?|deviation|variance|count)(?![a-z])",
    re.IGNORECASE,
)
_STANDS_OUT = 20  # times all other numbers: no sample and no time is so much greater
_ROUNDOFF = 1e-9  # of a number: two that differ by less are one
_LONGEST_STEP = 0.05  # seconds, of a step that is known by its look alone
_CONTINUES = 0.25  # of a number: so near the parabola through the next three, it begins their curve
_COINCIDENCE = 0.05  # the chance that a round number is the very step or rate
_SURE, _DOUBTFUL = 2e-4, 2e-2  # chances that samples are so round: four digits short, and two


def without_count_line(table: Table, sampling: Sampling) -> tuple[Table, Sampling]:
    """Take off a first line or two that count the samples, and may give their step."""
    written = [row for row in table.rows if row.numbers]
    for taken in (1, 2):
        head = [number for row in written[:taken] for number in row.numbers if not math.isnan(number)]
        rest = written[taken:]
        if len(rest) > 4 and _counts(head, rest, may_be_wrong=taken == 1):
            rows = [row for row in table.rows if row.line >= rest[0].line]
            step = min(head) if len(head) == 2 else sampling.step
            return table._replace(rows=rows), sampling._replace(samples=int(max(head)), step=step)
    return table, sampling


def is_numbering(row: Row) -> bool:
    """Whether a row is 0, 1, 2, as pandas heads columns that have no names."""
    cells = row.cells if row.cells[0] else row.cells[1:]
    return bool(cells) and cells == [str(number) for number in range(len(cells))]


def without_numbering(table: Table) -> Table:
    """Take off such a row above times or an index from zero, where it can be no sample."""
    first, *rest = table.rows
    if rest and len(first.cells) > 1 and is_numbering(first) and rest[0].numbers[:1] == [0]:
        below = table._replace(rows=rest)
        return below if rises(packed(below)[0][:, 0]) else table
    return table


def without_summaries(table: Table) -> Table:
    """Take off the last rows if they alone are labelled like "max", on either side or in a comment."""
    written = [row for row in table.rows if row.numbers]
    kept = len(written)
    while kept > FEWEST and _is_summary(*written[kept - 3 : kept]):
        kept -= 1
    if _STATISTIC.search(written[kept // 2].text):  # the samples have such labels too
        return table
    last = written[kept - 1].line
    comments = [(line, text) for line, text in table.comments if line < last]
    return table._replace(rows=[row for row in table.rows if row.line <= last], comments=comments)


def check_first_rows(table: Table, step: float | None) -> list[str]:
    """Refuse a row that gives each column's step, count or number. Warn of one that may."""
    columns = packed(table)[0].T
    histories = [values for values in columns if not rises(values)]
    is_timed = any(rises(values) and (values % 1 > 0).any() for values in columns)
    warnings = []
    for index, row in enumerate([row for row in table.rows if row.numbers][:2]):
        chance = math.prod(
            _chance(values[index], values[index + 1 :], is_timed, step) for values in histories
        )
        text = row.text.strip()[:60]
        if chance < _SURE or _has_sampling_key(table, row):
            raise InputError(
                f"line {row.line}, {text!r}, looks like each column's step, count or number, not like "
                "samples; remove it, and set `step` (or --step) if it gave the step"
            )
        if not math.isfinite(chance):
            break
        may_be_heading = is_timed and not table.titles and is_numbering(row)
        if chance < _DOUBTFUL or may_be_heading:
            warnings.append(f"has {text!r} in line {row.line}, which is read as samples. Is it a heading?")
    return warnings


def _has_sampling_key(table: Table, row: Row) -> bool:
    """A key between two numbers begins a note beside the samples."""
    before, _, after = next(
        (row.text.partition(label) for label in table.labels(row) if is_sampling_key(label)), ("", "", "")
    )
    return bool(re.search(r"\d", before)) != bool(re.search(r"\d", after))


def _is_summary(earlier: Row, previous: Row, row: Row) -> bool:
    """A row whose time goes on is a sample with a remark."""
    before, step = np.diff([earlier.numbers[0], previous.numbers[0], row.numbers[0]])
    return bool(_STATISTIC.search(row.text)) and not (step > 0 and math.isclose(step, before))


def _chance(first: float, below: Array, is_timed: bool, step: float | None) -> float:
    """That a sample is as round as `first`. It is infinite for what can be no step, count or number."""
    rest = below[~np.isnan(below)]
    if not first or math.isnan(first) or len(np.unique(rest)) < FEWEST:
        return 1.0
    if first < 0 or (first % 1 and first > _LONGEST_STEP):
        return math.inf
    if abs(3 * rest[0] - 3 * rest[1] + rest[2] - first) < _CONTINUES * first:
        return 1.0
    if first > max(FEWEST, _STANDS_OUT * np.abs(rest).max()):
        return 0.0
    resolution = _resolution(rest, first)
    if len(rest) - first in (0, 1):  # a row of steps may come between
        return resolution / first
    decimals = len(np.format_float_positional(first).partition(".")[2])
    coincidence = _COINCIDENCE if step in (first, 1 / first) else 1.0
    return 1.0 if is_timed else min(1.0, resolution * 10**decimals) * coincidence


def _resolution(values: Array, size: float) -> float:
    """The least difference between values of this size or more. Smaller ones may have more decimals."""
    levels = np.unique(np.abs(values))
    larger = levels[levels >= min(size, levels[-FEWEST:][0])]
    differences = np.diff(larger)
    return float(differences[differences > _ROUNDOFF * size].min(initial=size))


def _counts(head: list[float], rest: list[Row], may_be_wrong: bool) -> bool:
    """Whether these numbers are the count of the rest, alone or with a step."""
    if not 0 < len(head) <= 2 or min(head) <= 0 or max(head) % 1:
        return False
    has_step = len(head) == 2
    if has_step and min(head) >= 1:
        return False
    numbers = np.array([number for row in rest for number in row.numbers])
    has_decimals = bool((numbers % 1 > 0).any())
    counts = len(rest), rest[-1].line - rest[0].line + 1, len(numbers)
    if max(head) in counts:
        return has_step or has_decimals
    # The count of a file that was cut short still stands out by its size.
    stands_out = head[0] > max(*counts, _STANDS_OUT * np.nanmax(np.abs(numbers), initial=0))
    return may_be_wrong and has_decimals and bool(stands_out)
