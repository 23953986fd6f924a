"""Lines of text cut into cells."""

import csv
import re

import numpy as np

from femopnorm.text.numbers import is_gap, is_number

BLANKS = " "  # the separator that stands for any run of blanks

COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t])|%|!|//)')
_REMARK = re.compile(r"(?<=[\d.\"])\s+(#|%|!|//)\s.*")  # a comment after a row's numbers
_NUMERIC_LINE = re.compile(r"""(?=.*\d)[-+.,;|"'\s\deEdD]+""")
# Numbers of a fixed width touch at a sign, or right after an exponent of two digits.
_TOUCH = re.compile(r"([.,]\d*(?:[eEdD][+-]?\d+)?(?=[+-]\d*[.,])|[eEdD][+-]\d\d(?=\d?\.\d))")
_TWO_POINTS = re.compile(r"\.\d+\.")
_SAMPLE = 2000  # lines that are enough to tell the separator


def separator_of(lines: list[str]) -> str:
    """What parts the cells of most lines with numbers."""
    lines = [without_remark(line) for line in lines[:_SAMPLE] if not COMMENT.match(line)]
    numeric = [line.strip(" ") for line in lines if _NUMERIC_LINE.fullmatch(line)]
    with_digits = [line for line in lines if re.search(r"\d", line)]
    labelled = [line for line in with_digits if not re.search(r"[^\W\d]{2} +[^\W\d]", line)]
    are_plain = len(numeric) > 2 or 2 * len(numeric) >= len(with_digits)
    sample = numeric if are_plain else labelled or with_digits
    for mark in ";|\t,":
        if 2 * sum(mark in line for line in sample) <= len(sample):
            continue
        if mark == "\t" and _tabs_only_align(sample):
            continue
        if mark == "," and _commas_are_decimal(sample, lines):
            return BLANKS
        return mark
    return BLANKS


def _tabs_only_align(sample: list[str]) -> bool:
    cells = [cell.strip(' "') for line in sample for cell in line.split("\t")]
    return any(re.search(r"[\d,] +[-+.\d]|,$", cell) and not is_number(cell) for cell in cells)


def _commas_are_decimal(sample: list[str], lines: list[str]) -> bool:
    """Where "1,25" could be either, it is two cells under two headings, or beside a trend."""
    rows = [split(line, BLANKS) for line in sample]
    words = [word for row in rows for word in row]
    if any(word.endswith(",") for word in words):
        return False
    if not all(is_number(word) or is_gap(word) for word in words if "," in word):
        return False
    if any(len(row) > 1 for row in rows) or any('"' in line for line in sample):
        return True
    if any(word.count(",") > 1 for word in words):
        return False
    if any(re.search(r"^-0,|,0\d", word) for word in words):  # no whole number is written so
        return True
    if any(re.search(r"\S,[^\d\s-]", line) for line in lines):
        return False
    leading = [word.partition(",")[0] for word in words]
    steps = np.diff([int(part) for part in leading if re.fullmatch(r"[+-]?\d+", part)])
    return bool(max((steps > 0).sum(), (steps < 0).sum()) < 0.9 * len(steps))


def without_remark(line: str) -> str:
    return _REMARK.sub("", line)


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [word.strip("\"'") for word in _words(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    return [cell.strip().strip("'") for cell in line.split(separator)]


def _words(line: str) -> list[str]:
    parted = _TOUCH.sub(r"\1 ", line)
    if _TWO_POINTS.search(parted):
        return _fixed_fields(line.rstrip()) or parted.split()
    return parted.split()


def _fixed_fields(line: str) -> list[str]:
    """The numbers in a line like " 53.616184.608", whose points are evenly spaced."""
    width, rest = divmod(len(line), line.count("."))
    fields = [line[start : start + width] for start in range(0, len(line), width)]
    if rest or len({field.find(".") for field in fields}) > 1:
        return []
    return [field.strip() for field in fields]


def edges(line: str, cells: list[str]) -> list[tuple[int, int, int]]:
    """Where each cell begins, has its decimal mark, and ends: what aligned columns share."""
    line, end, found = line.expandtabs(), 0, []
    for cell in cells:
        start = line.index(cell, end)
        end = start + len(cell)
        mark = re.search(r"[.,]|$", cell)
        found.append((start, start + (mark.start() if mark else 0), end))
    return found
