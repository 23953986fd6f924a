"""A full matrix in a text file, as spreadsheets and scripts write it."""

import csv
import re
from pathlib import Path

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.text.files import decode

_GAPS = " '\u2019\u00a0\u202f\u2009"  # what may part thousands besides the comma and the point
_LIKE_A_NUMBER = re.compile(
    r"[-+(]?\s*(?:[.,]?\d[^a-z]*(?:[edij][^a-z]*)*|nan|inf\w*)|#.*[!?]|#n/a", re.IGNORECASE
)
_INDEX_NAMES = ({"i", "j"}, {"row", "col"}, {"row", "column"}, {"rows", "cols"})

Row = tuple[int, list[str]]  # a line's number, and its cells


def read_table(path: Path) -> Array:
    """The numbers, without titles, comments, empty lines, and labels above or beside them."""
    text = decode(path.read_bytes(), "cp1252")
    rows = _rows(text)
    start = next((index for index, (_, cells) in enumerate(rows) if _holds_numbers(cells)), None)
    if start is None:
        raise InputError("it holds no rows of numbers")
    heading, rows = rows[start - 1][1] if start else [], rows[start:]
    if len(heading) == 3 and {word.lower() for word in heading[:2]} in _INDEX_NAMES:
        raise InputError("it lists rows, columns and values. Give the full table, or a Matrix Market file")
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"line {line} has {len(cells)} entries, and line {rows[0][0]} has {len(rows[0][1])}"
            )
    if len(rows) > 1 and not rows[0][1][0] and _counts(rows[0][1][1:]):  # columns labelled by their numbers
        heading, rows = rows[0][1], rows[1:]
    first = [cells[0] for _, cells in rows]
    labelled = (
        len(heading) == len(rows[0][1]) and heading[0].lower() in ("", "dof", "index") and _counts(first)
    )
    if len(rows[0][1]) > 1 and (
        labelled or all(cell and not _LIKE_A_NUMBER.fullmatch(cell) for cell in first)
    ):
        rows = [(line, cells[1:]) for line, cells in rows]
    return _numbers(rows, semicolons=";" in text.rstrip().rpartition("\n")[2])


def _holds_numbers(cells: list[str]) -> bool:
    """Whether this is a row of the matrix, even one with a slip in it, and not a title."""
    return any(_LIKE_A_NUMBER.fullmatch(cell) for cell in cells)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + index) for index in range(len(cells))] for start in (0, 1))


def _rows(text: str) -> list[Row]:
    """The cells of the lines that hold any, without the columns that are empty throughout."""
    lines = enumerate(text.replace("\u2212", "-").replace("\x1a", "").split("\n"), 1)
    kept = [
        (at, line)
        for at, line in lines
        if line.strip() and not re.match(r"\s*(%|sep=|#(?![A-Z/0]+[!?A]))", line)
    ]
    last = kept[-1][1] if kept else ""
    mark = next((mark for mark in ";\t|," if mark in last), None)
    if mark == "," and re.search(r"\d +[-+]?\d", last) and '"' not in last:  # decimal commas between blanks
        mark = None
    if mark is None:
        rows = [(at, line.replace('"', " ").split()) for at, line in kept]
        # In a title, a word that looks like a number is no cell.
        rows = [
            (at, [" ".join(cells)] if sum(c.isalpha() for c in cells) > 1 else cells) for at, cells in rows
        ]
    else:
        parted = ((at, next(csv.reader([line], delimiter=mark, skipinitialspace=True))) for at, line in kept)
        rows = [(at, [cell.strip() for cell in cells]) for at, cells in parted]
    filled = {column for _, cells in rows for column, cell in enumerate(cells) if cell}
    return [
        (at, [c for column, c in enumerate(cells) if column in filled]) for at, cells in rows if any(cells)
    ]


def _numbers(rows: list[Row], semicolons: bool) -> Array:
    """With a decimal point or a decimal comma, whichever fits every cell.

    Semicolons are written where the comma is the decimal mark, so between them 2.000 is in doubt too.
    """
    words = {cell for _, cells in rows for cell in cells}
    point, comma = ({word: _number(word, *marks) for word in words} for marks in (".,", ",."))
    fitting = [values for values in (point, comma) if None not in values.values()]
    if not fitting:
        best = min(point, comma, key=lambda values: list(values.values()).count(None))
        line, cell = next((line, cell) for line, cells in rows for cell in cells if best[cell] is None)
        raise InputError(
            f"line {line} has {cell!r} where a real number belongs. Write every entry, zeros too"
        )
    doubtful = sorted(word for word in words if "," in word or (semicolons and "." in word))
    if len(fitting) == 2 and doubtful:
        raise InputError(
            f"{doubtful[0]!r} may be {point[doubtful[0]]:g} or {comma[doubtful[0]]:g}. Write decimal points, "
            "commas between the entries, and no marks between thousands"
        )
    return np.array([[fitting[0][cell] for cell in cells] for _, cells in rows])


def _number(word: str, decimal: str, thousands: str) -> float | None:
    marks = re.escape(thousands + _GAPS)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+(\{decimal}\d*)?", word):
        word = re.sub(f"[{marks}]", "", word)
    try:
        return (
            None
            if thousands in word or "_" in word
            else float(word.replace(decimal, ".").lower().replace("d", "e"))
        )
    except ValueError:
        return None
