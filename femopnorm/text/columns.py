"""The rows of a table, set in columns under their headings."""

import re
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, unknown
from femopnorm.text.cells import BLANKS, edges
from femopnorm.text.tables import Row, Table

_NEIGHBOURS = 200  # full rows that show where the columns stand
_ALIKE = 0.6  # the share of their letters that headings like "ax" and "ax2" have in common


class Columns(NamedTuple):
    """Numbers without empty rows and columns. `lines` and `places` count as the file does, from 1."""

    values: Array
    names: list[str]
    lines: Array
    places: list[int]

    def pick(self, column: int | str) -> int:
        """The index of the column with this number in the file, or this heading."""
        if isinstance(column, int):
            if column not in self.places:
                raise InputError(f"{column} is not among the columns with numbers, {self.places}", "column")
            return self.places.index(column)
        without_units = [re.split(r"\s*[(\[]", name)[0] for name in self.names]
        without_brackets = [re.sub(r"[()]", "", name) for name in self.names]
        for spellings in (self.names, without_units, without_brackets):
            if spellings.count(column) == 1:
                return spellings.index(column)
        if column in self.names + without_units:
            raise InputError(f"several columns are headed {column!r}; give the number of one", "column")
        raise unknown("column", column, filter(None, self.names)).under("column")

    def taking(self, indices: list[int]) -> "Columns":
        names = [self.names[index] for index in indices]
        places = [self.places[index] for index in indices]
        return Columns(self.values[:, indices], names, self.lines, places)


def columns_of(table: Table) -> Columns:
    """The table's numbers, with NaN where a row has none."""
    rows = [row for row in table.rows if row.numbers]
    width = max(len(row.numbers) for row in rows)
    values = np.full((len(rows), width), np.nan)
    for index, (row, places) in enumerate(zip(rows, _places(rows, width, table.separator), strict=True)):
        values[index, places] = row.numbers
    names = _names(table, values)
    filled = np.flatnonzero(~np.isnan(values).all(axis=0)).tolist()
    lines = np.array([row.line for row in rows])
    return Columns(values, names, lines, list(range(1, width + 1))).taking(filled)


def _places(rows: list[Row], width: int, separator: str) -> list[slice | list[int]]:
    """The columns of each row's numbers. Between blanks, only its position tells a number's column."""
    full = [row for row in rows if len(row.numbers) == width]
    if separator != BLANKS or len(full) == len(rows):
        return [slice(len(row.numbers)) for row in rows]
    sample = full[:: 1 + len(full) // _NEIGHBOURS]
    layout = np.array([edges(row.text, row.cells) for row in sample])
    steady = (layout == layout[0]).all(axis=0)
    shared = np.where(steady, layout[0], -1)
    return [slice(width) if len(row.numbers) == width else _aligned(row, shared, full[0]) for row in rows]


def _aligned(row: Row, shared: Array, full: Row) -> list[int]:
    """The columns with which the cells of a short row share a start, a decimal mark or an end."""
    matches = [np.flatnonzero((shared == cell).any(axis=1)) for cell in edges(row.text, row.cells)]
    places = [int(match[0]) for match in matches if len(match) == 1]
    if len(set(places)) < len(row.cells):
        raise InputError(
            f"line {row.line} has {len(row.cells)} entries and line {full.line} has {len(full.cells)}, "
            "and they do not line up in columns; write NaN for each value that is missing"
        )
    return places


def _names(table: Table, values: Array) -> list[str]:
    width = values.shape[1]
    names = table.headings(width)
    fewer = table.headings(width - 1) if not names and width > 2 else names
    if len(fewer) == width - 1 and _has_row_names(table, values, fewer):
        return ["", *fewer]
    if table.separator == "," and 1 < len(names) < width:
        _refuse_split_decimals(table.rows, len(names))
    return (names + [""] * width)[:width]


def _has_row_names(table: Table, values: Array, names: list[str]) -> bool:
    """R writes no heading above the rows' numbers. They are quoted, or the first heading is a channel's."""
    if not np.array_equal(values[:, 0], np.arange(len(values)) + 1):
        return False
    are_channels = len(names) > 1 and SequenceMatcher(None, names[0], names[1]).ratio() >= _ALIKE
    fills_last = not np.isnan(values[:, -1]).all()
    return (are_channels and fills_last) or all(row.text[:1] == '"' for row in table.rows)


def _refuse_split_decimals(rows: list[Row], headings: int) -> None:
    if any("." in row.text for row in rows):
        return
    for row in rows:
        if len(row.cells) > headings and any(re.fullmatch(r"0\d+|-0", cell) for cell in row.cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells under {headings} headings, so commas seem to "
                "be both decimal marks and separators; write decimal points, or semicolons between the cells"
            )
