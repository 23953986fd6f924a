"""The one reader of tables of numbers, as people, programs and spreadsheets save them.

Every line is placed: as a title above the numbers, a row, a footer below, a comment or
a blank. A line that fits none of these is refused by its number.
"""

import itertools
import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.text.cells import BLANKS, COMMENT, separator_of, split, without_remark
from femopnorm.text.numbers import NUMBER, decimal_mark, ends_within_number, is_gap, is_number, value

_BROKEN = re.compile(r"[+-]?inf(inity)?|#\S+|\*+", re.IGNORECASE)  # a number that failed
_NUMBER_LIKE = re.compile(r"""\s*["'(]?[-+]?[.,]?\d(?!\d*[-_ .:]?[ur]?[xyz]\b)""", re.IGNORECASE)
STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}([T ]\d.*)?|\d\d?:\d\d:\d\d([.,]\d+)?")  # a date or an hour
_TOO_WIDE = re.compile(rf"\s*#{{3,}}(\s+(#{{3,}}|{NUMBER}))*\s*")  # a spreadsheet's narrow cells
_COMMON_FACTOR = re.compile(rf"(^|=)\s*{NUMBER}\s*[*×][\s\[]*$|common scale factor", re.IGNORECASE)
_STATES_FIGURE = re.compile(rf"[^:=,;\t]*[:=][\s,;]*{NUMBER}")
_SUMMARY = re.compile(
    r"\W*(min|max|mean|av[eg]|sum|total|g?rms|overall|peak|pga|std|count|page|end|rows)",
    re.IGNORECASE,
)
_AXIS = re.compile(r"time|freq|omega|period|\b([tfω]|m?s|sec|hz|rpm)\b", re.IGNORECASE)
_UNITS_ROW = re.compile(r"[(\[].*[)\]]|[muμ]?s|m?sec|hz|rad/s|m?g|gal|[cm]?m/s.*", re.IGNORECASE)
_DASHES = {"-", "--", ""}  # above the numbers, a row of these underlines the headings
_MOST_STRAY = 2  # lines of numbers, such as a year or a count, that may stand among titles
_MOST_SUMMARIES = 10  # rows like "Max" and "Mean" below the numbers


class Row(NamedTuple):
    line: int
    numbers: list[float]  # as many as the line has cells, with NaN for an empty one
    cells: list[str]
    text: str


class Table(NamedTuple):
    titles: list[str]  # the lines above the numbers, comments and headings included
    rows: list[Row]  # a blank line between two rows is a row without numbers
    separator: str
    decimal: str
    comments: list[tuple[int, str]]  # those between the rows, each with its line

    def headings(self, width: int) -> list[str]:
        """The last title with a cell for each column, joined to the one above if it holds units."""
        found: list[list[str]] = []
        worded = [title for title in self.titles if re.search(r"\w", title)]
        for title in reversed(worded[-2:]):
            cells = self._heading_cells(title, width)
            if len(cells) >= width or sum(map(bool, cells)) > 1:
                found.insert(0, cells)
                if not _UNITS_ROW.fullmatch(next(filter(None, cells), "")):
                    break
        return [_with_unit(*parts) for parts in itertools.zip_longest(*found, fillvalue="")]

    def labels(self, row: Row) -> tuple[str, ...]:
        """The words and dates beside a row's numbers."""
        cells = split(without_remark(row.text), self.separator)
        return tuple(cell for cell in cells if not _is_entry(cell))

    def _heading_cells(self, title: str, width: int) -> list[str]:
        if comment := COMMENT.match(title):
            title = title[comment.end() :]
        if self.separator != BLANKS:
            cells = split(title, self.separator)
        else:
            cells = _spaced_headings(title.strip(), width)
        return [] if _states_figure(title, cells) else cells


def read_table(lines: list[str], separator: str | None = None) -> Table:
    """The one block of numbers in the lines of a file."""
    separator = separator or separator_of(lines)
    cells = {
        index: split(without_remark(line), separator)
        for index, line in enumerate(lines)
        if not COMMENT.match(line)
    }
    cells = _without_labels(cells, separator)
    worded = {index for index, row in cells.items() if not all(map(_is_entry, row))}
    first, last = _block(lines, cells, worded)
    inside = [(index + 1, cells[index]) for index in range(first, last + 1) if index in cells]
    decimal = decimal_mark(inside, semicolons=separator == ";")
    rows = [_row(line, row, lines[line - 1], decimal) for line, row in inside]
    if last == len(lines) - 1:
        _refuse_cut_number([(line, row[-1]) for line, row in inside if row])
    comments = [(index + 1, lines[index]) for index in range(first, last) if index not in cells]
    _refuse_hidden_rows(comments, len(cells[first]))
    _refuse_common_factor(lines[:first])
    return Table(lines[:first], rows, separator, decimal, comments)


def read_stream(lines: list[str], start: int, stop: int | None = None) -> Array:
    """All numbers in `lines[start:stop]`, however they are wrapped."""
    words = []
    for line, text in enumerate(lines[start:stop], start + 1):
        cells = split(text, BLANKS)
        if not all(map(_is_entry, cells)):
            raise not_numbers(line, text)
        words += [(line, cell) for cell in cells]
    if words and words[-1][0] == len(lines):
        _refuse_cut_number(words)
    decimal = decimal_mark([(line, [word]) for line, word in words], semicolons=False)
    return np.array([value(word, decimal) for _, word in words])


def not_numbers(line: int, text: str) -> InputError:
    return InputError(
        f"line {line} is not a row of plain numbers: {text.strip()[:60]!r}; "
        "correct it; a record may have NaN for a value that is missing"
    )


def _is_entry(cell: str) -> bool:
    return is_number(cell) or is_gap(cell)


def _row(line: int, cells: list[str], text: str, decimal: str) -> Row:
    numbers = [value(cell, decimal) for cell in cells] if any(cells) else []
    if any(map(math.isinf, numbers)):
        raise not_numbers(line, text)
    return Row(line, numbers, cells, text)


def _refuse_cut_number(words: list[tuple[int, str]]) -> None:
    line, last = words[-1]
    if last and ends_within_number(word for _, word in words):
        raise InputError(
            f"line {line} ends within a number, at {last!r}; the file is cut short: "
            "fetch it again, or remove the line"
        )


def _refuse_hidden_rows(comments: list[tuple[int, str]], width: int) -> None:
    for line, text in comments:
        if _TOO_WIDE.fullmatch(text) and len(text.split()) == width:
            raise InputError(
                f"line {line} has {text.strip()[:60]!r}, as a spreadsheet shows a number that is too wide; "
                "widen the column and save it again, or write NaN"
            )


def _refuse_common_factor(titles: list[str]) -> None:
    """Under such a factor the small entries are rounded away, so it is not applied."""
    for line, title in enumerate(titles, 1):
        if _COMMON_FACTOR.search(title):
            raise InputError(
                f"line {line}, {title.strip()[:60]!r}, is a factor on numbers that were rounded for display; "
                "save them in full, as MATLAB's `save` and `writematrix` do"
            )


def _without_labels(cells: dict[int, list[str]], separator: str) -> dict[int, list[str]]:
    """Empty the columns that hold words beside the numbers, and never a number."""
    rows = {index: row for index, row in cells.items() if any(map(is_number, row))}
    if separator == BLANKS and rows:  # here a title's words are cells too
        width = Counter(map(len, reversed(rows.values()))).most_common(1)[0][0]
        rows = {index: row for index, row in rows.items() if len(row) == width}
        if len(rows) < 2:
            return cells
    labels = {
        place
        for place in range(max(map(len, rows.values()), default=0))
        if not any(_may_be_number(row[place]) for row in rows.values() if place < len(row))
    }
    if not labels:
        return cells
    summaries = _summaries(rows)
    emptied = {
        index: ["" if place in labels and not is_gap(cell) else cell for place, cell in enumerate(row)]
        for index, row in rows.items()
        if index not in summaries
    }
    return cells | emptied


def _summaries(rows: dict[int, list[str]]) -> set[int]:
    """The last rows, if they alone are labelled like "Max". They are footers."""
    indices = [index for index, row in rows.items() if _SUMMARY.match(row[0])]
    last = list(rows)[len(rows) // 2 :][-_MOST_SUMMARIES:]
    return set(indices) & set(last) if 2 * len(indices) < len(rows) else set()


def _may_be_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.match(cell) or _BROKEN.fullmatch(cell)) and not STAMP.fullmatch(cell)


def _block(lines: list[str], cells: dict[int, list[str]], worded: set[int]) -> tuple[int, int]:
    """The indices of the first and the last row. A damaged row is never a title or a footer."""
    written = [index for index, row in cells.items() if index not in worded and any(row)]
    numeric = [index for index in written if any(map(is_number, cells[index]))]
    if not numeric:
        raise _no_numbers(lines)
    start = _start_of_data(cells, numeric, worded)
    first = next(index for index in written if index > start and not set(cells[index]) <= _DASHES)
    last = max(index for index in written if index <= _end_of_data(numeric[-1], worded, len(lines)))
    for index in sorted(worded):
        if first < index < last or (index > last and _is_damaged_footer(cells[index], cells[last])):
            raise not_numbers(index + 1, lines[index])
    if first - 1 in worded and _is_damaged_row(cells[first - 1], cells[first]):
        raise not_numbers(first, lines[first - 1])
    return first, last


def _start_of_data(cells: dict[int, list[str]], numeric: list[int], worded: set[int]) -> int:
    """The index of the last title. A lone whole number among the titles is one of them."""
    strays = 0
    for index in numeric[: min(_MOST_STRAY, len(numeric) - _MOST_STRAY)]:
        filled = [cell for cell in cells[index] if cell]
        if len(filled) > 1 or not filled[0].isdecimal():
            break
        strays += 1
    return max((index for index in worded if index < numeric[strays]), default=-1)


def _end_of_data(last_numeric: int, worded: set[int], count: int) -> int:
    return min((index for index in worded if index > last_numeric), default=count)


def _is_damaged_row(cells: list[str], neighbour: list[str]) -> bool:
    """Whether a line beside the rows has their cells, and a slip in place of a number."""
    slips = [cell for cell in cells if not _is_entry(cell)]
    if len(cells) != len(neighbour):
        return False
    if all(map(_BROKEN.fullmatch, slips)):
        return True
    return any(map(is_number, cells)) and all(re.search(r"\d", slip) for slip in slips)


def _is_damaged_footer(cells: list[str], last_row: list[str]) -> bool:
    if _SUMMARY.match(next(filter(None, cells))):
        return False
    if _NUMBER_LIKE.match(cells[0]) or _is_damaged_row(cells, last_row):
        return True
    slips = [cell for cell in cells if not _is_entry(cell)]
    one_slip = len(slips) == 1 and any(map(is_number, cells)) and not slips[0].endswith(":")
    return one_slip and len(cells) == len(last_row)


def _no_numbers(lines: list[str]) -> InputError:
    written = [line.strip() for line in lines if line.strip()]
    last = f", and the last line is {written[-1][:60]!r}" if written else ""
    return InputError(f"there are no rows of plain numbers{last}; give numbers without units or dates")


def _with_unit(name: str, unit: str = "") -> str:
    if not (name and unit) or (unit[0] in "([" and unit[-1] in ")]"):
        return f"{name} {unit}".strip()
    return f"{name} ({unit})"


def _states_figure(title: str, cells: list[str]) -> bool:
    """Whether a line is a key and its number, like "Duration (ms): 600", and so heads nothing."""
    key, *rest = [cell for cell in cells if cell] or [""]
    if _AXIS.match(key) and not re.search(r"[:=]", key):
        return False
    return bool(_STATES_FIGURE.match(title) or (len(cells) == 2 and rest and is_number(rest[0])))


def _spaced_headings(title: str, width: int) -> list[str]:
    """Any two words could pass for two headings, so those must name an axis, or have units."""
    if width == 1:
        return [title.strip("\"'")]
    bracket = r"[(\[](?:[^()\[\]]|\([^()]*\))*[)\]]"
    ending_in_units = re.findall(rf"[^()\[\]]+{bracket}", title)
    if width == 2 and len(ending_in_units) != 2 and not _AXIS.search(title):
        return []
    widely_spaced = re.split(r"\s{2,}|\t|,", title)
    words = re.findall(rf'"[^"]*"|(?:[^\s(\[]|\s*{bracket})+', title)
    for cells in (widely_spaced, words, ending_in_units):
        if len(cells) == width:
            return [cell.strip(" \"'") for cell in cells]
    return []
