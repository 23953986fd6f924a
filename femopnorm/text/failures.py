"""The cells of a workbook that hold an error, or a formula without its value.

Calamine reads them as empty or as zero, so each format is searched for them.
"""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from femopnorm.errors import InputError
from femopnorm.text.variables import unreadable_explained

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class _Cell(NamedTuple):
    column: str
    row: int | str
    error: str = ""
    is_unsaved: bool = False


def refuse_failed_cells(data: bytes, sheet: str) -> None:
    """#N/A is a gap, and a cell alone in its column is a note beside the table."""
    with unreadable_explained():
        cells = list(_filled_cells(data, sheet))
    heights = Counter(cell.column for cell in cells)
    for column, row, error, is_unsaved in cells:
        if heights[column] == 1:
            continue
        if error and error != "#N/A":
            raise InputError(f"cell {column}{row} holds the error {error}; correct it, or empty it")
        if is_unsaved:
            raise InputError(
                f"cell {column}{row} holds a formula whose value was not saved; "
                "open the workbook in a spreadsheet program, and save it again"
            )


def _filled_cells(data: bytes, sheet: str) -> Iterator[_Cell]:
    if data.startswith(OLD_EXCEL):
        yield from _in_xls(data, sheet)
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        yield from _in_ods(archive, sheet)
    elif "xl/workbook.xml" in archive.namelist():
        yield from _in_xlsx(archive, sheet)


def _in_xls(data: bytes, name: str) -> Iterator[_Cell]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    for row, cells in enumerate(book.sheet_by_name(name).get_rows(), 1):
        for column, cell in enumerate(cells):
            if cell.ctype != xlrd.XL_CELL_EMPTY:
                error = xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else ""
                yield _Cell(_letters(column), row, error)


def _in_xlsx(archive: zipfile.ZipFile, name: str) -> Iterator[_Cell]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link = next(
        _attribute(sheet, "id") for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name
    )
    target = {each.get("Id"): each.get("Target", "") for each in links}[link]
    sheet = ElementTree.fromstring(archive.read(target[1:] if target.startswith("/") else f"xl/{target}"))
    for cell in filter(len, sheet.iterfind(".//{*}c")):
        place, content, kind = cell.get("r", ""), cell.findtext("{*}v", ""), cell.get("t")
        column = place.rstrip("0123456789")
        is_unsaved = cell.find("{*}f") is not None and not content and kind != "str"
        yield _Cell(column, place[len(column) :], content if kind == "e" else "", is_unsaved)


def _in_ods(archive: zipfile.ZipFile, name: str) -> Iterator[_Cell]:
    """Only a formula's text shows its error. Equal rows and cells are written once, with their number."""
    sheets = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table")
    sheet = next(sheet for sheet in sheets if _attribute(sheet, "name") == name)
    row = 1
    for cells in sheet.iterfind(".//{*}table-row"):
        column, height = 0, int(_attribute(cells, "number-rows-repeated") or 1)
        for cell in cells:
            text, formula = cell.findtext("{*}p", ""), _attribute(cell, "formula")
            error = text if formula and text.startswith(("#", "Err:")) and text.strip("#") else ""
            is_unsaved = bool(formula) and not len(cell) and not _attribute(cell, "value-type")
            if text or formula:
                yield from (_Cell(_letters(column), row + k, error, is_unsaved) for k in range(height))
            column += int(_attribute(cell, "number-columns-repeated") or 1)
        row += height


def _attribute(element: ElementTree.Element, name: str) -> str:
    """In whatever namespace."""
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")


def _letters(column: int) -> str:
    """The name of a column that is counted from 0."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
