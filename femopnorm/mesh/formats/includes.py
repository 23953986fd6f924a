"""The other files that a mesh file draws on."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from femopnorm.errors import InputError
from femopnorm.text.files import decode

_DEEPEST = 20  # includes that are nested deeper than this run in a circle
_HEAVY_DATA = re.compile(r"""<DataItem\b[^>]*\bFormat\s*=\s*["'](HDF|Binary)["'][^>]*>([^<]*)""")


class Include(NamedTuple):
    """How a deck includes a file.

    `pattern` matches from the start of a line that holds `word`. Its group `file` is the
    file's name, and its group `kept`, if it has one, stays in the text.
    """

    word: bytes
    pattern: re.Pattern[str]

    def matches(self, text: str) -> Iterator[re.Match[str]]:
        """Only lines with the word are tried, since the pattern is slow on a million others."""
        lower = text.encode("ascii", "replace").lower()
        done = 0
        while (at := lower.find(self.word, done)) >= 0:
            match = self.pattern.match(text, text.rfind("\n", 0, at) + 1)
            if match:
                yield match
            line_end = text.find("\n", max(at, match.end()) if match else at)
            done = line_end if line_end >= 0 else len(text)


def expanded(path: Path, include: Include, folders: tuple[Path, ...] = ()) -> str:
    """A deck's text, with the files that it includes in their places."""
    if len(folders) > _DEEPEST:
        raise InputError(f"{path.name} includes itself")
    folders = (*folders, path.parent)
    text, pieces, done = _text(path), [], 0
    for match in include.matches(text):
        file = _find(match, folders)
        if file is None:
            raise InputError(f"it includes {_name(match)!r}, which is not there. Put that file beside it")
        kept = match.groupdict().get("kept") or ""
        pieces += [text[done : match.start()], kept, "\n", expanded(file, include, folders), "\n"]
        done = match.end()
    return "".join([*pieces, text[done:]])


def included(path: Path, include: Include, within: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The files that a deck includes, however deeply. Faults are left for its reader to tell."""
    within = (*within, path)
    for match in include.matches(_text(path)):
        file = _find(match, tuple(outer.parent for outer in within))
        if file is not None and not any(file.samefile(outer) for outer in within):
            yield file
            yield from included(file, include, within)


def heavy_data(path: Path) -> Iterator[Path]:
    """The files that hold the arrays of an XDMF file, found as meshio finds them."""
    for storage, reference in _HEAVY_DATA.findall(_text(path)):
        name = html.unescape(reference).strip()
        file = path.parent / name.partition(":")[0] if storage == "HDF" else Path(name)
        if file.is_file():
            yield file


def _text(path: Path) -> str:
    return decode(path.read_bytes(), "latin-1")


def _name(match: re.Match[str]) -> str:
    joined = "".join(line.strip() for line in match["file"].split("\n"))
    return joined.strip("'\"").replace("\\", "/")


def _find(match: re.Match[str], folders: tuple[Path, ...]) -> Path | None:
    """The named file, beside the main deck or else beside one of those that lead to it."""
    candidates = (folder / _name(match) for folder in folders)
    return next((file for file in candidates if file.is_file()), None)
