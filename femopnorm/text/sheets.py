"""The sheets of a workbook, as lines of cells that the reader of tables takes."""

import io
import re
import zipfile
from typing import Any

from femopnorm.errors import InputError, unknown
from femopnorm.text.failures import OLD_EXCEL, refuse_failed_cells
from femopnorm.text.files import plain
from femopnorm.text.tables import Table, read_table

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return data.startswith(OLD_EXCEL)
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except zipfile.BadZipFile:
        return False
    return any(name.startswith("xl/") or name == "content.xml" for name in names)


def read_sheet(data: bytes, name: str | None, advice: str) -> Table:
    """The table in the sheet of this name, or in the only sheet with numbers.

    `advice` tells the user how to name a sheet.
    """
    sheets = _sheets(data)
    if name is None:
        name = _only_sheet(sheets, advice)
    if name not in sheets:
        raise unknown("sheet", name, sheets)
    refuse_failed_cells(data, name)
    lines = ["\t".join(map(_cell, row)) for row in sheets[name]]
    return read_table([*lines, ""], "\t")


def read_sheet_for(data: bytes, column: int | str | None) -> tuple[Table, int | str | None]:
    """The table that a column like "Sheet2!acc" or "Sheet2!" names, and the column within it."""
    sheet = None
    if isinstance(column, str) and "!" in column:
        sheet, _, rest = column.partition("!")
        column = int(rest) if rest.isdecimal() else rest or None
    return read_sheet(data, sheet, 'put the name of one before `column`, as in "Sheet2!2"'), column


def _sheets(data: bytes) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        # The empty margins are kept, so that rows and columns count as on the screen.
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"this workbook cannot be opened ({error}); save it again, or as CSV") from None


def _only_sheet(sheets: dict[str, list[list[Any]]], advice: str) -> str:
    counts = {name: sum(map(_has_number, rows)) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count]
    if len(filled) > 1:
        raise InputError(f"{len(filled)} sheets hold numbers ({', '.join(filled)}); {advice}")
    return filled[0] if filled else max(sheets, key=lambda name: len(sheets[name]))


def _has_number(row: list[Any]) -> bool:
    return any(isinstance(cell, int | float) for cell in row)


def _cell(content: Any) -> str:
    if isinstance(content, float):
        return f"{content:.0f}" if content.is_integer() else repr(content)
    return re.sub(r'[\s"]+', " ", plain(str(content)))
