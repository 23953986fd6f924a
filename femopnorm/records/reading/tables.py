"""A record in a table: a column of samples, with or without a column of times."""

import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading import headings, quantities
from femopnorm.records.reading.channels import own_titles
from femopnorm.records.reading.headings import Said
from femopnorm.records.reading.margins import (
    check_first_rows,
    without_count_line,
    without_numbering,
    without_summaries,
)
from femopnorm.records.reading.sampling import (
    LONGEST_STEP,
    Sampling,
    agree,
    has_unit,
    sampling_in,
    seconds_in,
)
from femopnorm.records.reading.times import TIME, clock_of, grid_of, rises
from femopnorm.records.reading.wrapping import (
    LONG_LINE,
    check_one_history,
    lying_in_rows,
    may_be_wrapped,
    unwrapped,
)
from femopnorm.records.reading.written import Written, miscounted
from femopnorm.records.record import check_share_present
from femopnorm.text.columns import Columns, columns_of
from femopnorm.text.tables import Row, Table

_MULTIPLE = re.compile(r"10\s*\^|\b1e-?\d|[x×*]\s*10|\b0\.0*1\s*s|1/10", re.IGNORECASE)  # of a unit of time
_VOLTS_OR_NEWTONS = re.compile(r"[(\[][VN][)\]]")  # or vertical, or north
_MOST_MISSING = 100  # times the samples: a greater N is rather a coordinate or a serial number


def from_table(table: Table, column: int | str | None, wrapped: bool | None, step: float | None) -> Written:
    if columns := lying_in_rows(table, wrapped):
        return from_columns(columns, table.titles, sampling_in(table.titles, table.decimal), column)
    table = without_numbering(without_summaries(table))
    table, sampling = without_count_line(table, sampling_in(table.titles, table.decimal))
    if sampling.samples is None and sampling.vague_count == _count_of_numbers(table):
        sampling = sampling._replace(samples=sampling.vague_count)
    warnings = check_first_rows(table, sampling.step or step)
    if columns := unwrapped(table, sampling.samples, column, wrapped):
        if wrapped is None and sampling.samples is None and not _ends_short(table):
            warnings.append("is read as one record, wrapped over its lines. Say so with `wrapped = true`.")
    else:
        if _ends_short(table):  # it may end within a number, too
            *rows, last = table.rows
            warnings.append(f"ends within line {last.line}, which is left out: {last.text.strip()[:60]!r}.")
            table = table._replace(rows=rows)
        columns = _with_blank_lines(columns_of(table), table.rows)
        if wrapped is None and may_be_wrapped(columns):
            warnings.append(
                "has columns so alike that they may be one record, wrapped over its lines. "
                "Say which with `wrapped = true` or `false`."
            )
    warnings += check_one_history(table, columns)
    written = from_columns(columns, table.titles, sampling, column)
    return written._replace(warnings=(*warnings, *written.warnings))


def from_columns(
    columns: Columns, titles: list[str], sampling: Sampling, column: int | str | None
) -> Written:
    """The chosen history, on the grid of its times if it has any."""
    chosen, clock = _chosen(columns, column)
    values, heading = columns.values[:, chosen], columns.names[chosen]
    if len(columns.names) > (1 if clock is None else 2):
        titles = _without_headings(titles, columns.names)
        if len(columns.names) > 2 and all(columns.names):  # "t,min,max" gives no unit of time
            sampling = sampling._replace(seconds=sampling_in(titles).seconds)
        axes = [index for index, numbers in enumerate(columns.values.T) if rises(numbers)]
        titles = own_titles(titles, columns, chosen, axes)
    points, axis = (np.empty(0), "") if clock is None else (columns.values[:, clock], columns.names[clock])
    quantities.refuse_spectrum(points, values, axis, [heading, *titles])
    step, warnings = sampling.step, []
    if len(columns.names) == 1 and column not in (None, columns.places[0], heading):
        warnings.append(f"has one column only, which is used instead of column {column!r}.")
    if clock is not None:
        values, step = _on_grid(columns.taking([clock, chosen]), sampling)
        if has_unit(axis) and not seconds_in(axis):
            sampling = sampling._replace(doubt=f"the unit in {axis!r} is not understood")
    warnings += _against_header(sampling, max(len(values), len(columns.values)), step)
    said = _unit(heading, titles)
    remark, is_sure = quantities.other_quantity(heading, titles, said.unit, values)
    other_motion = quantities.other_motion(heading, titles, said.unit) or (remark if is_sure else "")
    if not (remark or said.unit):
        remark = quantities.remark_on_other_motion([heading, *titles])
    if not (remark or said.unit) and _VOLTS_OR_NEWTONS.search(heading):
        remark = heading
    if factor := headings.scale_factor(titles):
        if (values % 1 > 0).any():
            warnings.append(f"says {factor!r}. No factor is applied: check that the numbers include it.")
        else:  # whole numbers are most likely a digitizer's counts
            said = Said(unclear=f"({said.unit.name}) {factor}" if said.unit else factor)
    return Written(
        values, step, said, other_motion, remark=remark, doubt=sampling.doubt, warnings=tuple(warnings)
    )


def _count_of_numbers(table: Table) -> int:
    return sum(bool(cell) for row in table.rows for cell in row.cells)


def _ends_short(table: Table) -> bool:
    """Whether the last row has fewer cells than the one before."""
    widths = [len(row.cells) for row in table.rows if row.numbers]
    return len(widths) > 1 and widths[-1] < widths[-2]


def _with_blank_lines(columns: Columns, rows: list[Row]) -> Columns:
    """In a single column, a blank line is an empty cell."""
    if len(columns.names) > 1:
        return columns
    lines = np.array([row.line for row in rows])
    values = np.full((len(lines), 1), np.nan)
    values[np.searchsorted(lines, columns.lines)] = columns.values
    return columns._replace(values=values, lines=lines)


def _chosen(columns: Columns, column: int | str | None) -> tuple[int, int | None]:
    """The indices of the history and of its times."""
    clocks = [index for index, values in enumerate(columns.values.T) if rises(values)]
    others = [index for index in range(len(columns.names)) if index not in clocks]
    if len(columns.names) == 1:
        if clocks:
            raise InputError("the only column with numbers keeps rising, like a time; add the samples")
        return 0, None
    if column is None and (len(others) != 1 or not clocks):
        raise _several(columns)
    chosen = others[0] if column is None else columns.pick(column)
    if chosen in clocks[:1] or (chosen in clocks and TIME.match(columns.names[chosen])):
        raise InputError(f"column {column!r} is the time; choose another", "column")
    return chosen, clock_of(chosen, [index for index in clocks if index != chosen], columns)


def _several(columns: Columns) -> InputError:
    listing = f" ({', '.join(filter(None, columns.names))})" if any(columns.names) else ""
    quantities.refuse_spectrum(columns.values[:, 0], columns.values[:, 1], columns.names[0], [])
    if len(columns.names) > max(len(columns.values), LONG_LINE) and len(columns.values) > 1:
        return InputError(
            f"each of the {len(columns.values)} lines seems to be a history; save them as columns. "
            "If they are one record, set `wrapped = true` (or --wrapped)"
        )
    return InputError(
        f"these {len(columns.names)} columns{listing} are not a rising time and one history; choose the "
        "history with `column`, by its heading or its number from 1. If each line holds several samples "
        "of one record, set `wrapped = true` (or --wrapped)"
    )


def _without_headings(titles: list[str], names: list[str]) -> list[str]:
    """Beside other histories, a unit in the row of headings may be another column's."""
    named = [name.split()[0] for name in names if name.strip()]
    if len(named) < 2:
        return titles
    return [title for title in titles if not all(word in title for word in named)]


def _on_grid(pair: Columns, sampling: Sampling) -> tuple[Array, float | None]:
    """The values on an even grid, with NaN where the time jumps, and the step if it is known."""
    times, values = pair.values.T
    timed = ~np.isnan(times)
    if (untimed := ~timed & ~np.isnan(values)).any():
        raise InputError(f"line {pair.lines[untimed][0]} has a sample but no time; add it, or remove the row")
    if _MULTIPLE.search(pair.names[0]):
        raise InputError(f"the unit in {pair.names[0]!r} is not understood; write one like s or ms")
    seconds, stated = seconds_in(pair.names[0]) or sampling.seconds, sampling.step
    grid = grid_of(times[timed], pair.lines[timed], seconds or 1.0, stated)
    check_share_present(len(grid.places), grid.places[-1] + 1)
    samples = np.full(int(grid.places[-1]) + 1, np.nan)
    samples[grid.places.astype(int)] = values[timed]
    if seconds is None and (grid.step > LONGEST_STEP or has_unit(pair.names[0])):  # it may be milliseconds
        return samples, stated
    if stated and not agree(stated, grid.step):
        raise InputError(
            f"the header gives a step of {stated:g} s, but the times {grid.step:g} s; correct one"
        )
    return samples, grid.step


def _against_header(sampling: Sampling, found: int, step: float | None) -> list[str]:
    """Too few samples are refused. Other differences from the header give warnings."""
    if sampling.samples and found < sampling.samples:
        raise miscounted(sampling.samples, found)
    if sampling.samples and found > sampling.samples:
        return [f"has {found:,} samples, though its header counts {sampling.samples:,}. All are used."]
    if not sampling.samples and found < (count := sampling.vague_count or 0):
        is_in_time = step and any(
            agree(count, size) for size in (found * step, 1000 * found * step, 1 / step)
        )
        if not (is_in_time or sampling.has_other_counts or count > _MOST_MISSING * found):
            raise miscounted(count, found)
        return [f"has {found:,} samples, but its header may count {count:,}. Is it cut short?"]
    if sampling.duration and step and found * step < sampling.duration - 1:
        return [f"lasts {found * step:g} s, but its header says {sampling.duration:g} s. Is it cut short?"]
    return []


def _unit(heading: str, titles: list[str]) -> Said:
    """The column's own unit, or else the one that the titles give."""
    is_keyed_title = ":" in heading and any(title.strip().endswith(heading) for title in titles)
    if is_keyed_title and (said := headings.in_titles(titles)).unit:
        return said
    own = headings.in_heading(heading)
    if own != Said() and heading not in map(str.strip, titles):
        return own
    of_titles = headings.in_titles(titles)
    is_confirmed = of_titles.unit == own.unit and own.unit is not None
    said = own if is_confirmed or of_titles == Said() else of_titles
    if said != Said():
        return said
    unit, rest = headings.in_name(heading)
    if unit and not rest and headings.ACCELERATION.search(headings.words_of(heading)):
        return Said(unit, remark=heading)
    return headings.not_understood(heading, titles)
