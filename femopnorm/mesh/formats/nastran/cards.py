"""The text of a Nastran deck, as cards in small, large or free fields."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from femopnorm.errors import InputError
from femopnorm.mesh.formats.includes import Include, expanded

_INCLUDE_LINE = re.compile(
    r"""^[ \t]*include[ \t,]*(?P<file>'[^']+'|"[^"]+"|\S+)""", re.IGNORECASE | re.MULTILINE
)
INCLUDE = Include(b"include", _INCLUDE_LINE)
_BEGIN = re.compile(r"^[ \t]*BEGIN[ \t]+([^\n$]*).*", re.MULTILINE)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")  # 1.5-3 is 1.5e-3
_FREE_TEXT = re.compile(r"(DEQATN|MONPNT[1-3]|MONDSP1|MONSUM)\b")  # its commas part no fields
_NAME = re.compile(r"[A-Z][A-Z0-9_]*")


@dataclass(slots=True)
class Card:
    """`fields` start after the name, and run on through continuation lines. `short` is for eight columns."""

    name: str
    fields: list[str]
    short: bool

    def __str__(self) -> str:
        return f"{self.name} {self.word(0)}"

    def word(self, index: int) -> str:
        return self.fields[index].strip() if index < len(self.fields) else ""

    def number(self, index: int) -> float:
        """A field that the mesh does not need, and so may hold anything. A word gives NaN."""
        try:
            return self.real(index)
        except InputError:
            return math.nan

    def filled(self, index: int) -> bool:
        """Whether a field is neither blank nor zero."""
        return bool(self.word(index)) and self.number(index) != 0

    def wholes(self, start: int, count: int, blank: int = 0) -> list[int]:
        words = self.fields[start : start + count]
        try:
            return [int(word) if word.strip() else blank for word in words] + [blank] * (count - len(words))
        except ValueError:
            raise InputError(f"{self} has {words} where whole numbers belong; check its columns") from None

    def real(self, index: int) -> float:
        word = self.word(index)
        try:
            return float(word or 0)
        except ValueError:
            try:
                return float(_BARE_EXPONENT.sub("E", word.replace("D", "E")))
            except ValueError:
                raise InputError(f"{self} has {word!r} where a number belongs; check its columns") from None


def cards(path: Path, notes: list[str]) -> list[Card]:
    text = expanded(path, INCLUDE).upper()
    begins = list(_BEGIN.finditer(text))
    if other := [begin[1].strip() for begin in begins if begin[1].strip() != "BULK"]:
        raise InputError(f"BEGIN {other[0]} is not supported. Export the model as one bulk section")
    found: list[Card] = []
    awaited = ""
    for line in _BEGIN.sub("", text[begins[0].end() :] if begins else text).split("\n"):
        if not (line := line.partition("$")[0].rstrip()) or line.startswith(("#", "//")):
            continue
        if line.lstrip().startswith("ENDDATA"):
            return found
        if free_text := _FREE_TEXT.match(line):
            found.append(Card(free_text[1], [], short=False))
            continue
        continues = line[0] in "+*," or not line.expandtabs(8)[:8].strip()
        if continues and found and _FREE_TEXT.match(found[-1].name):
            continue
        head, fields, mark = _split(line)
        if not head or head[0] in "+*":
            if found and awaited and head[1:] and head[1:] != awaited:
                raise InputError(
                    f"the line after {found[-1]} is not its continuation. Put each after its card"
                )
            if found:
                found[-1].fields += fields
        elif _NAME.fullmatch(name := head.rstrip("*_ ")):
            found.append(Card(name, fields, short="*" not in head and "," not in line))
        elif head[0] == "=":
            raise InputError("cards are replicated with '='. Write them out in full")
        elif begins or head.startswith("GRID") or any(card.name == "GRID" for card in found):
            raise InputError(f"the line {line[:80]!r} is neither in fixed columns nor parted by commas")
        awaited = mark[1:]
    notes.append("The mesh file has no ENDDATA. Check that it is not cut short.")
    return found


def _split(line: str) -> tuple[str, list[str], str]:
    """A line's first field, its fields of data, and the mark that its continuation will bear."""
    if "," in line[:72]:
        head, *fields = (word.strip() for word in line.split(","))
        count = 4 if "*" in head else 8
        marked = len(fields) == count + 1 and fields[-1][:1] in "+*"
        marked |= fields[-1] in ("+", "*") or bool(re.match(r"[+*][A-Z]", fields[-1]))
        mark = fields.pop() if marked else ""
        return head, fields + [""] * (-len(fields) % count if fields else count), mark
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[at : at + width] for at in range(8, 72, width)], line[72:80].strip()
