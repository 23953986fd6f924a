"""Reading a study file, or a stored result."""

import json
import tomllib
from pathlib import Path
from typing import Any

from femopnorm.bounds.result import Result
from femopnorm.errors import InputError, located
from femopnorm.parameters.kinds import FOLDER
from femopnorm.study.study import Study
from femopnorm.text.files import decode


def load(path: str | Path) -> Any:
    """The `Study` in a TOML file, or the `Result` in a JSON file.

    Args:
        path: The file. One that ends in ".json" is a result. Paths inside a study start
            from its file's folder.

    Example:
        >>> fo.load("studies/oscillator.toml").title
        'Oscillator under an imprecise earthquake'
    """
    return load_result(path) if Path(path).suffix.lower() == ".json" else load_study(path)


def load_study(path: str | Path, mesh: str | Path | None = None) -> Study:
    """The study in a file. With `mesh`, that file replaces the study's own, which need not exist."""
    path = Path(path)
    with located(file=str(path)):
        try:
            tables = tomllib.loads(_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}") from None
        if mesh and isinstance(tables.get("structure"), dict) and tables["structure"].get("type") == "mesh":
            tables["structure"]["file"] = Path(mesh).absolute()
        token = FOLDER.set(path.parent)
        try:
            study = Study(**tables)
        finally:
            FOLDER.reset(token)
        study._file = path.absolute()
        return study.with_mesh(mesh) if mesh else study


def load_result(path: str | Path) -> Result:
    with located(file=str(path)):
        try:
            return Result.from_dict(json.loads(_text(Path(path))))
        except json.JSONDecodeError as error:
            raise InputError(f"this is not valid JSON: {error}") from None


def _text(path: Path) -> str:
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
