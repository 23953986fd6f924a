import zipfile
from pathlib import Path

import pytest

from femopnorm import InputError
from femopnorm.text.sheets import read_sheet

# Written by xlwt. Each sheet has 1.5 and 2.5 in AB1 and AB2, and in AB3 what its name says.
OLD_EXCEL = Path(__file__).with_name("errors.xls").read_bytes()
NUMBER = (
    '<table:table-cell office:value-type="float" office:value="{0}"><text:p>{0}</text:p></table:table-cell>'
)
FORMULA = '<table:table-cell table:formula="of:=A1" {}><text:p>{}</text:p></table:table-cell>'


def numbers(data, sheet=None):
    return [row.numbers[-1] for row in read_sheet(data, sheet, "").rows if row.numbers]


def open_document(path, last):
    """1.5 in B1 and B2, and `last` in B3."""
    row = '<table:table-row table:number-rows-repeated="{}"><table:table-cell/>{}</table:table-row>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            '<table:table table:name="run">'
            f"{row.format(2, NUMBER.format(1.5))}{row.format(1, last)}"
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path.read_bytes()


def test_an_old_excel_sheet_is_read_unless_it_holds_an_error():
    assert numbers(OLD_EXCEL, "number") == [1.5, 2.5, 3.5]
    assert numbers(OLD_EXCEL, "not available") == [1.5, 2.5]
    with pytest.raises(InputError, match="cell AB3 holds the error #DIV/0!"):
        numbers(OLD_EXCEL, "division by zero")


def test_an_open_document_gives_a_formulas_value_however_it_is_shown(tmp_path):
    last = FORMULA.format('office:value-type="float" office:value="2.5"', "###")
    assert numbers(open_document(tmp_path / "a.ods", last)) == [1.5, 1.5, 2.5]


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (FORMULA.format('office:value-type="string" office:string-value=""', "#REF!"), "the error #REF!"),
        (FORMULA.format('office:value-type="float" office:value="0"', "Err:502"), "the error Err:502"),
        ('<table:table-cell table:formula="of:=A1"/>', "a formula"),
    ],
    ids=range(3),
)
def test_failed_cells_of_an_open_document_are_refused(tmp_path, last, words):
    with pytest.raises(InputError, match=f"cell B3 holds {words}"):
        numbers(open_document(tmp_path / "a.ods", last))
