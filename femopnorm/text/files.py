"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from femopnorm.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A typographic minus and slash become plain ones, and invisible marks go.
_PLAIN = str.maketrans("\u2212\u2215\u2044", "-//", "\ufeff\u200b\x1a")
_SHIFT_JIS = re.compile(rb"([\x81-\x9f][\x40-\xfc]){2}")  # two characters, which spell no Western word


def decode(data: bytes, fallback: str | None = None) -> str:
    """Text with plain line ends, in the encoding that its mark gives, or else in UTF-8.

    `fallback` is for files whose numbers matter and whose words do not.
    """
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if fallback is None:
            raise
        text = data.decode(fallback, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def plain(text: str) -> str:
    """Text with ordinary digits, blanks and signs in place of typographic ones."""
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def lines_of(data: bytes) -> list[str]:
    """The lines of a file of numbers, in whatever encoding it was saved."""
    for zeros, encoding in ((data[1:200:2], "utf-16-le"), (data[0:200:2], "utf-16-be")):
        if len(zeros) > 4 and not any(zeros):  # UTF-16 without its mark
            data = data.decode(encoding, errors="replace").encode()
            break
    code_page = "cp932" if _SHIFT_JIS.search(data) else "cp1252"
    text = plain(decode(data, fallback=code_page)).rstrip("\0")
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV or as plain text")
    lines = text.split("\n")
    if len(lines) > 4 and not any(map(str.strip, lines[1::2])):
        return lines[::2]  # line ends that were converted twice
    return lines


def digest(path: Path) -> str:
    """The SHA-256 hash of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only when the block ends well."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
