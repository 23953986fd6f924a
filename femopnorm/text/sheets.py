"""The sheets of a workbook, as lines of cells that the reader of tables takes."""

import io
import re
import zipfile
from collections import Counter
from typing import Any
from xml.etree import ElementTree

from femopnorm.errors import InputError, unknown
from femopnorm.text.files import plain
from femopnorm.text.tables import Table, read_table

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return data.startswith(_OLD_EXCEL)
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
    _refuse_failed_cells(data, name)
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


def _refuse_failed_cells(data: bytes, name: str) -> None:
    """Errors and formulas without a value are read as empty cells, so the XML is searched for them."""
    cells = [cell for cell in _xml_cells(data, name) if len(cell)]
    columns = [cell.get("r", "").rstrip("0123456789") for cell in cells]
    heights = Counter(columns)
    for cell, column in zip(cells, columns, strict=True):
        content, kind = cell.findtext("{*}v"), cell.get("t")
        if heights[column] == 1:  # a note beside the table
            continue
        if kind == "e" and content != "#N/A":
            raise InputError(f"cell {cell.get('r')} holds the error {content}; correct it, or empty it")
        if cell.find("{*}f") is not None and not content and kind != "str":
            raise InputError(
                f"cell {cell.get('r')} holds a formula whose value was not saved; "
                "open the workbook in a spreadsheet program, and save it again"
            )


def _xml_cells(data: bytes, name: str) -> list[ElementTree.Element]:
    """The cells of a sheet in an .xlsx file. Other formats give none."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheets = {sheet.get("name"): sheet.attrib for sheet in book.iterfind(".//{*}sheet")}
        link = next(value for key, value in sheets[name].items() if key.endswith("}id"))
        target = {each.get("Id"): each.get("Target", "") for each in links}[link]
        sheet = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        return ElementTree.fromstring(sheet).findall(".//{*}c")
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return []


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
