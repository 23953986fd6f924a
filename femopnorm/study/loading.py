"""Reading a study file, or a stored result."""

import json
import re
import tomllib
from itertools import chain
from pathlib import Path
from typing import Any

from femopnorm.bounds.result import Result
from femopnorm.errors import InputError, located
from femopnorm.parameters.kinds import BACKSLASH_IN_QUOTES, FOLDER, backslash_hint
from femopnorm.study.study import Study
from femopnorm.text.files import decode

_DEEPEST = 50  # levels of nesting: studies have under ten, and some hundreds overflow Python's stack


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
        tables = _parsed(_text(path), "TOML")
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
        return Result.from_dict(_parsed(_text(Path(path)), "JSON"))


def _parsed(text: str, language: str) -> Any:
    too_deep = InputError(f"its lists or tables are nested over {_DEEPEST} deep; no study or result is")
    try:
        tree = tomllib.loads(text) if language == "TOML" else json.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        hint = f"; {BACKSLASH_IN_QUOTES}" if _is_about_a_backslash(error, text) else ""
        raise InputError(f"this is not valid {language}: {error}{hint}") from None
    if _depth(tree) > _DEEPEST:
        raise too_deep
    return tree


def _is_about_a_backslash(error: ValueError, text: str) -> bool:
    """Whether the line that TOML's parser names, or else the last, has one in double quotes."""
    if not isinstance(error, tomllib.TOMLDecodeError):
        return False
    named = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(named[1]) - 1 if named else -1]
    return "\\" in line.partition('"')[2]


def _depth(tree: Any) -> int:
    """How many lists and tables lie inside each other. It goes level by level, without recursion."""
    depth, level = 0, [tree]
    while level := [node for node in level if isinstance(node, dict | list)]:
        contents = (node.values() if isinstance(node, dict) else node for node in level)
        depth, level = depth + 1, list(chain.from_iterable(contents))
    return depth


def _text(path: Path) -> str:
    try:
        return decode(path.read_bytes())
    except OSError as error:
        causes = filter(None, [error.strerror, backslash_hint(path)])
        raise InputError(f"cannot be read: {'; '.join(causes)}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
