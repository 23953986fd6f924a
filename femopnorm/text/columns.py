"""Columns of numbers in a text file, as people and spreadsheets save them."""

import csv
import itertools
import math
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, unknown
from femopnorm.text.files import decode

NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?"

_NUMBER = re.compile(NUMBER)
_GAPS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//)')
_BROKEN = re.compile(r"[+-]?inf(inity)?|#\S+|\*+", re.IGNORECASE)  # what programs write for a failed number
_NUMBER_LIKE = re.compile(r"""\s*["'(]?[-+]?[.,]?\d""")
# Fixed-width numbers touch at a sign, or right after an exponent of two digits.
_TOUCH = re.compile(r"([.,]\d*(?:[eEdD][+-]?\d+)?(?=[+-]\d*[.,])|[eEdD][+-]\d\d(?=\d?\.\d))")
_PLAIN = str.maketrans("\u2212\u2215", "-/", "\ufeff\u200b\x1a")
_AXIS = re.compile(r"time|freq|omega|period|\b([tfω]|m?s|sec|hz|rpm)\b", re.IGNORECASE)
_FORTRAN = str.maketrans("dD,", "ee.")


class Filled(NamedTuple):
    """A table without its empty rows and columns. `lines` and `places` say where the rest stand, from 1."""

    matrix: Array
    names: list[str]
    lines: Array
    places: list[int]

    def pick(self, column: int | str) -> int:
        """The index of the column with this number in the file, or this heading."""
        if isinstance(column, int):
            if column not in self.places:
                raise InputError(f"{column} is not among the columns with numbers, {self.places}", "column")
            return self.places.index(column)
        for spellings in (self.names, [re.split(r"\s*[(\[]", name)[0] for name in self.names]):
            if spellings.count(column) == 1:
                return spellings.index(column)
        raise unknown("column", column, filter(None, self.names)).under("column")


class Columns(NamedTuple):
    """`rows` are as long as their lines, with NaN for an empty cell; a blank line is an empty row."""

    titles: list[str]  # the lines of text above the numbers
    names: list[str]  # the columns' headings, or nothing
    rows: list[list[float]]
    lines: list[int]

    def filled(self) -> Filled:
        width = max(map(len, self.rows))
        matrix = np.array([row + [math.nan] * (width - len(row)) for row in self.rows])
        present = ~np.isnan(matrix)
        rows, columns = present.any(axis=1), np.flatnonzero(present.any(axis=0))
        names = [(self.names + [""] * width)[k] for k in columns]
        return Filled(matrix[rows][:, columns], names, np.array(self.lines)[rows], (columns + 1).tolist())


def read_lines(path: Path) -> list[str]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    for zeros, encoding in ((data[1:200:2], "utf-16-le"), (data[0:200:2], "utf-16-be")):
        if len(zeros) > 4 and not any(zeros):  # UTF-16 without its mark
            data = data.decode(encoding, errors="replace").encode()
            break
    text = unicodedata.normalize("NFKC", decode(data, fallback="cp1252")).translate(_PLAIN).rstrip("\0")
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV or as plain text")
    lines = text.split("\n")
    if len(lines) > 4 and not any(map(str.strip, lines[1::2])):  # line ends that were converted twice
        return lines[::2]
    return lines


def to_number(word: str) -> float:
    return float(word.translate(_FORTRAN))


def stream(lines: list[str], start: int) -> Array:
    """All numbers from the line with this index on, however they are wrapped."""
    numbers: list[float] = []
    for count, line in enumerate(lines[start:], start + 1):
        row = _row(_split(line, " "))
        if row is None:
            raise _not_numbers(count, line)
        numbers += row
    return np.array(numbers)


def read_columns(lines: list[str]) -> Columns:
    """The one block of numbers in a file. Text may stand around it, and comments anywhere."""
    separator = _separator(lines)
    cells = {k: _split(line, separator) for k, line in enumerate(lines) if not _COMMENT.match(line)}
    if separator != " ":
        cells = _without_remarks(cells)
    rows = {k: _row(words) for k, words in cells.items()}
    data = _block(lines, cells, rows)
    _check_decimal_marks({k + 1: cells[k] for k in data})
    start = data[0]
    while rows.get(start - 1) and any(cells[start - 1]):  # gaps before the first number
        start -= 1
    end = max(k for k, row in rows.items() if row and any(cells[k]))
    kept = {
        k + 1: row if any(cells[k]) else []
        for k, row in rows.items()
        if row is not None and start <= k <= end
    }
    titles = [line for k, line in enumerate(lines[:start]) if rows.get(k) is None]
    return Columns(titles, _names(titles, separator, len(cells[data[0]])), list(kept.values()), list(kept))


def _block(lines: list[str], cells: dict[int, list[str]], rows: dict[int, list[float] | None]) -> list[int]:
    """The indices of the lines of data. A damaged one is never taken for a title or a footer."""
    numeric = [k for k, row in rows.items() if row and not all(map(math.isnan, row))]
    if not numeric:
        last = next((f", and the last line is {x.strip()[:60]!r}" for x in lines[::-1] if x.strip()), "")
        raise InputError(f"there are no rows of plain numbers{last}; give numbers without units or dates")
    text = [k for k, row in rows.items() if row is None and k > numeric[0]]
    # A line or two of numbers among the titles, such as a year or a count, is not yet the data.
    above = max((k for k in text if len(numeric) > 2 and k < numeric[2]), default=-1)
    data = [k for k in numeric if k > above]
    for k in text:
        numbers = k <= above and any(map(_NUMBER.fullmatch, cells[k]))
        if numbers or _NUMBER_LIKE.match(lines[k]) or data[0] < k < data[-1]:
            raise _not_numbers(k + 1, lines[k])
    for k in (data[0] - 1, data[-1] + 1):
        if k in rows and rows[k] is None and len(cells[k]) == len(cells[data[0]]):
            words = [word for word in cells[k] if not _NUMBER.fullmatch(word)]
            mixed = len(words) < len(cells[k]) and all(re.search(r"\d", word) for word in words)
            if mixed or all(map(_BROKEN.fullmatch, words)):
                raise _not_numbers(k + 1, lines[k])
    return data


def _without_remarks(cells: dict[int, list[str]]) -> dict[int, list[str]]:
    """Empty the columns that hold words beside the numbers, and never a number."""
    rows = [words for words in cells.values() if any(map(_NUMBER.fullmatch, words))]
    for index in range(max(map(len, rows), default=0)):
        column = [words[index] for words in rows if index < len(words)]
        if not any(_NUMBER_LIKE.match(word) or _BROKEN.fullmatch(word) for word in column):
            for words in rows:
                if index < len(words) and words[index].lower() not in _GAPS:
                    words[index] = ""
    return cells


def _separator(lines: list[str]) -> str:
    """What parts the cells of most numeric lines. A space stands for any run of blanks."""
    numeric = re.compile(r"""(?=.*\d)[-+.,;|"'\s\deEdD]+""")
    sample = [line.strip(" ") for line in lines[:2000] if numeric.fullmatch(line)]
    sample = sample or [line for line in lines[:2000] if re.search(r"\d", line)]
    for mark in ";|\t,":
        if 2 * sum(mark in line for line in sample) > len(sample):
            if mark == "\t" and any(re.search(r"[\d,] +[-+.\d]|,\t", line) for line in sample):
                continue  # tabs that only line the columns up
            return " " if mark == "," and _commas_are_decimal(sample) else mark
    return " "


def _commas_are_decimal(sample: list[str]) -> bool:
    """Where "1,25" could be either, it is two columns only if the first of them keeps rising or falling."""
    words = [line.replace('"', " ").split() for line in sample]
    if any("." in line for line in sample) or not all(_row(_split(" ".join(w), " ")) for w in words):
        return False
    if any(word.endswith(",") for line in words for word in line):
        return False
    if any(len(line) > 1 for line in words) or any('"' in line for line in sample):
        return True
    steps = np.diff([to_number(line[0].partition(",")[0] + "0") for line in words])
    return bool(max((steps > 0).sum(), (steps < 0).sum()) < 0.9 * len(steps))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip("\"'") for word in _TOUCH.sub(r"\1 ", line).split()]
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [cell.strip().strip("'") for cell in line.split(separator)]


def _row(words: list[str]) -> list[float] | None:
    """The numbers in a line, or None if it holds other text."""
    row = []
    for word in words:
        if _NUMBER.fullmatch(word) and math.isfinite(number := to_number(word)):
            row.append(number)
        elif word.lower() in _GAPS:
            row.append(math.nan)
        else:
            return None
    return row


def _names(titles: list[str], separator: str, width: int) -> list[str]:
    """The headings: the last title with a cell for each column, joined to the one above if it holds units."""
    found: list[list[str]] = []
    for title in [title for title in titles if re.search(r"\w", title)][:-3:-1]:
        title = _COMMENT.sub("", title, count=1) if _COMMENT.match(title) else title
        cells = _split(title, separator) if separator != " " else _spaced_names(title.strip(), width)
        if len(cells) >= width or sum(map(bool, cells)) > 1:
            found.insert(0, cells)
            if not re.fullmatch(r"[(\[]?(m?s|sec|hz|rad/s)[)\]]?", next(filter(None, cells), "").lower()):
                break
    return [" ".join(parts).strip() for parts in itertools.zip_longest(*found, fillvalue="")]


def _spaced_names(title: str, width: int) -> list[str]:
    """Any two words could pass for two headings, so those must name a time or a frequency."""
    if width == 1:
        return [title.strip("\"'")]
    if width == 2 and not _AXIS.search(title):
        return []
    ways = re.split(r"\s{2,}|\t|,", title), re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", title)
    return [cell.strip(" \"'") for cell in next((way for way in ways if len(way) == width), [])]


def _check_decimal_marks(cells: dict[int, list[str]]) -> None:
    first = {
        mark: next(((line, word) for line, words in cells.items() for word in words if mark in word), None)
        for mark in ".,"
    }
    if first["."] and first[","]:
        (line, point), (other, comma) = first["."], first[","]
        raise InputError(
            f"line {line} has {point!r} and line {other} has {comma!r}, so one mark may part thousands; "
            "write one kind of decimal mark, and no thousands separators"
        )


def _not_numbers(count: int, line: str) -> InputError:
    return InputError(
        f"line {count} is not a row of plain numbers: {line.strip()[:60]!r}; "
        "correct it, or write NaN for a value that is missing"
    )
