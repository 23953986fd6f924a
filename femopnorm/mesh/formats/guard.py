"""Calling meshio's readers so that they neither print nor pass over what they cannot read."""

import io
import tempfile
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from femopnorm.errors import InputError

_HARMLESS = "Warning: The file contains tag data that couldn't be processed."  # partition numbers


def quietly(read: Callable[[Path], Any], source: Path | bytes) -> Any:
    """What `read` makes of a file, or of these contents. Whatever it would warn of is an error."""
    if isinstance(source, bytes):
        with tempfile.TemporaryDirectory() as folder:  # meshio reads only from real files
            copy = Path(folder, "mesh")
            copy.write_bytes(source)
            return quietly(read, copy)
    complete_meshio()
    with redirect_stderr(io.StringIO()) as said, warnings.catch_warnings(action="ignore"):
        raw = read(source)
    if complaint := _plain(said.getvalue()).replace(_HARMLESS, "").replace("Warning:", "").strip():
        raise InputError(f"part of it cannot be read: {complaint}")
    return raw


def complete_meshio() -> None:
    """Its table of dimensions lacks two types of cell that its readers and writers know."""
    from meshio._mesh import topological_dimension

    topological_dimension.update(wedge15=3, pyramid13=3)


def _plain(printed: str) -> str:
    from rich.text import Text

    return " ".join(Text.from_ansi(printed).plain.split())
