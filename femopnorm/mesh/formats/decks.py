"""What the input decks of Abaqus and Nastran have in common: included files and local axes."""

import re
from pathlib import Path

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.text.files import decode


def expanded(path: Path, include: re.Pattern[str], folders: tuple[Path, ...] = ()) -> str:
    """A file's text, with each match of `include` replaced by the file that its group `file` names."""
    if len(folders) > 20:
        raise InputError(f"{path.name} includes itself")
    folders = (*folders, path.parent)

    def contents(match: re.Match[str]) -> str:
        name = "".join(line.strip() for line in match["file"].split("\n")).strip("'\"").replace("\\", "/")
        found = next((folder / name for folder in folders if (folder / name).is_file()), None)
        if found is None:
            raise InputError(f"it includes {name!r}, which is not there. Put that file beside it")
        return f"{match.groupdict().get('kept') or ''}\n{expanded(found, include, folders)}\n"

    return include.sub(contents, decode(path.read_bytes(), "latin-1"))


def axes(first: Array, second: Array) -> Array:
    """Three right-handed unit vectors as rows: along `first`, towards `second`, and across both."""
    across = np.cross(first, second)
    if not np.linalg.norm(across) > 1e-12 * np.linalg.norm(first) * np.linalg.norm(second):
        raise InputError("the three points that define a coordinate system lie on one line")
    rows = np.array([first, np.cross(across, first), across])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def from_cylindrical(points: Array) -> Array:
    """x, y and z from a radius, an angle in degrees, and z."""
    radius, angle, height = points.T
    return np.column_stack([radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle)), height])
