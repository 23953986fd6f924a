"""Numbers as they are spelled: decimal points and commas, marks between thousands, and gaps."""

import math
import re
from collections.abc import Iterable, Sequence

from femopnorm.errors import InputError

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
NUMBER = rf"[+-]?(?:\d+[.,]?\d*|[.,]\d+){_EXPONENT}"

_GAPS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '\u2019"  # what may part thousands besides the comma and the point
_FORTRAN = str.maketrans("dD,", "ee.")
_ALIKE = 8  # numbers of one shape that prove a fixed format
_LONG_EXPONENTIAL = re.compile(r"\.\d{6,}[eEdD]")  # as only a program writes it
_OUTLIER = 100  # times the rest of its column: more likely a slip than a number


def _spelling(decimal: str) -> str:
    groups = "|".join(rf"(?:{re.escape(mark)}\d{{3}})+" for mark in _OTHER_MARK[decimal] + _SPACERS)
    ungrouped = rf"(?:\d+\{decimal}?\d*|\{decimal}\d+){_EXPONENT}"
    grouped = rf"[1-9]\d{{0,2}}(?:{groups})(?:\{decimal}\d*)?"
    return rf"[+-]?(?:{ungrouped}|{grouped})"


_SPELLED = {decimal: re.compile(_spelling(decimal)) for decimal in ".,"}
_EITHER = re.compile(f"{_spelling('.')}|{_spelling(',')}")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", "," + _SPACERS),
    ",": str.maketrans("dD,", "ee.", "." + _SPACERS),
}

NumberedCells = Sequence[tuple[int, Sequence[str]]]  # each line's number, and its cells


def is_number(word: str) -> bool:
    return _EITHER.fullmatch(word) is not None


def is_gap(word: str) -> bool:
    return word.lower() in _GAPS


def is_doubtful(word: str) -> bool:
    """Whether the one mark in a word like 2,000 may be a decimal mark or part thousands."""
    return _DOUBTFUL.fullmatch(word) is not None


def to_number(word: str) -> float:
    """The value of a word that matches `NUMBER`, whose mark is a decimal one."""
    return float(word.translate(_FORTRAN))


def value(word: str, decimal: str) -> float:
    """The value of a cell with this decimal mark, or NaN for a gap."""
    return math.nan if is_gap(word) else float(word.translate(_TO_PYTHON[decimal]))


def fits(word: str, decimal: str) -> bool:
    return _SPELLED[decimal].fullmatch(word) is not None


def decimal_mark(rows: NumberedCells, semicolons: bool) -> str:
    """The point or the comma, whichever fits every number.

    Semicolons part the cells where the comma is the decimal mark, so between them
    2.000 is in doubt as well as 2,000.
    """
    marked = [(line, word) for line, cells in rows for word in cells if "." in word or "," in word]
    needs_point = next((each for each in marked if not fits(each[1], ",")), None)
    needs_comma = next((each for each in marked if not fits(each[1], ".")), None)
    if needs_point and needs_comma:
        raise _two_marks(needs_point, needs_comma)
    if needs_point or needs_comma:
        decimal = "." if needs_point else ","
        if any(_OTHER_MARK[decimal] in word for _, word in marked):
            _refuse_stray_mark(rows, decimal)
        return decimal
    for line, word in marked:
        if semicolons or "," in word:
            raise _in_doubt(line, word)
    return "."


def _refuse_stray_mark(rows: NumberedCells, decimal: str) -> None:
    """A 1,234 in a column of numbers like 0.987 may well be a slip for 1.234."""
    other = _OTHER_MARK[decimal]
    for index in range(max(len(cells) for _, cells in rows)):
        column = [(line, cells[index]) for line, cells in rows if index < len(cells)]
        strays = {word: line for line, word in column if other in word and is_doubtful(word)}
        rest = [word for _, word in column if word not in strays and not is_gap(word)]
        if not any(decimal in word for word in rest):
            continue
        largest = max(abs(value(word, decimal)) for word in rest)
        for word, line in strays.items():
            if abs(value(word, decimal)) > _OUTLIER * largest:
                raise _in_doubt(line, word)


def ends_within_number(words: Iterable[str]) -> bool:
    """Whether the last word has lost digits of the exponent that those before it have."""
    *before, last = list(words)[-_ALIKE - 1 :]
    if len(before) < _ALIKE:  # in a short file, only long numbers prove a format
        before = [word for word in before[-2:] if _LONG_EXPONENTIAL.search(word)]
    lengths = {_exponent_length(word) for word in before}
    return len(before) > 1 and len(lengths) == 1 and _exponent_length(last) < min(lengths)


def _exponent_length(word: str) -> int:
    match = re.search(r"\.\d+([eEdD][+-]\d+)$", word)
    return len(match[1]) if match else 0


def _in_doubt(line: int, word: str) -> InputError:
    small = to_number(word)
    return InputError(
        f"line {line} has {word!r}, which may be {small:g} or {1000 * small:g}; write "
        "decimal points, commas between the cells, and no marks between thousands"
    )


def _two_marks(point: tuple[int, str], comma: tuple[int, str]) -> InputError:
    return InputError(
        f"line {point[0]} has {point[1]!r} and line {comma[0]} has {comma[1]!r}; "
        "write one kind of decimal mark"
    )
