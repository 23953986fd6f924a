"""A hash that tells one piece of work from another, and is the same in every process."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from scipy import sparse

from femopnorm.parameters.formula import Formula
from femopnorm.parameters.spec import nodes

_DEEPEST = 4


def fingerprint(*trees: Any) -> str:
    """Files count by their names: hash their contents apart. Functions count by their code and closures."""
    digest = hashlib.sha256()
    for piece in _pieces(trees, 0):
        digest.update(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))
    return digest.hexdigest()


def _pieces(tree: Any, depth: int) -> Iterator[str | bytes]:
    for key, node in nodes(tree):
        yield f"\n{key}:"
        if isinstance(node, str | int | float | None):
            yield repr(node)
        elif isinstance(node, Path):
            yield node.name
        elif isinstance(node, np.ndarray) and node.dtype != object:
            yield node.tobytes()
        else:
            yield type(node).__name__
            if depth < _DEEPEST and (inside := _inside(node)):
                yield from _pieces(inside, depth + 1)


def _inside(node: Any) -> list[Any]:
    if sparse.issparse(node):
        entries = sparse.coo_array(node)
        return [entries.data, *entries.coords]
    if isinstance(node, Formula):
        return [node.function]
    if isinstance(node, partial):
        return [node.func, node.args, node.keywords]
    if isinstance(node, CodeType):
        return [np.frombuffer(node.co_code, np.uint8), node.co_consts, node.co_names]
    if isinstance(node, FunctionType):
        held = [node.__code__, node.__defaults__]
        for cell in node.__closure__ or ():
            with suppress(ValueError):  # the cell is empty
                held.append(cell.cell_contents)
        used = (node.__globals__.get(name) for name in node.__code__.co_names)
        return held + [value for value in used if isinstance(value, int | float | str | np.ndarray)]
    return []
