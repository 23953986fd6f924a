"""Outcomes as plain JSON values, exact to the bit. Reading them imports nothing and runs no constructor."""

import base64
import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record", bound=type)

_NUMERIC = "biufc"
_CLASSES: dict[str, type] = {}
_NAMES: dict[type, str] = {}


def storable(name: str) -> Callable[[Record], Record]:
    """Lets a checkpoint hold a named tuple or a frozen dataclass.

    The name stands in users' files, so it stays the same wherever the class moves.
    """

    def register(kind: Record) -> Record:
        _CLASSES[name], _NAMES[kind] = kind, name
        return kind

    return register


def encode(thing: Any) -> Any:
    """What JSON holds exactly stays as it is. All else is a table whose one key names its kind."""
    kind = type(thing)
    if thing is None or kind in (bool, int, str):
        return thing
    if kind is float:
        return thing if math.isfinite(thing) else {"float": repr(thing)}
    if kind is list:
        return [encode(part) for part in thing]
    if kind is tuple:
        return {"tuple": encode(list(thing))}
    if kind is dict:
        return {"dict": [encode(list(pair)) for pair in thing.items()]}
    if (kind is np.ndarray or isinstance(thing, np.generic)) and thing.dtype.kind in _NUMERIC:
        order = "F" if np.isfortran(thing) else "C"
        data = base64.b64encode(thing.tobytes(order)).decode()
        return {
            "array" if kind is np.ndarray else "scalar": [thing.dtype.str, list(thing.shape), order, data]
        }
    fields = {name: encode(getattr(thing, name)) for name in _fields(kind)}
    return {"record": ["femopnorm", _NAMES[kind], fields]}


def decode(stored: Any) -> Any:
    """Raises ValueError or TypeError for what `encode` would not have written."""
    if isinstance(stored, list):
        return [decode(part) for part in stored]
    if not isinstance(stored, dict):
        return stored
    match list(stored.items()):
        case [("float", str(text))]:
            return float(text)
        case [("tuple", list(parts))]:
            return tuple(decode(parts))
        case [("dict", list(pairs))]:
            return dict(decode(pairs))
        case [("array" | "scalar" as tag, [str(dtype), list(shape), "C" | "F" as order, str(data)])]:
            if np.dtype(dtype).kind in _NUMERIC:
                array = np.frombuffer(base64.b64decode(data), dtype).reshape(shape, order=order).copy(order)
                return array if tag == "array" else array[()]
        case [("record", [str(), str(name), dict(fields)])] if name in _CLASSES:
            return _record(_CLASSES[name], fields)
    raise ValueError(f"not an outcome: {stored!r:.80}")


def alike(one: Any, other: Any) -> bool:
    """Whether two outcomes agree as closely as two machines' results of one task do."""
    if type(one) is not type(other):
        return False
    if isinstance(one, float | np.ndarray | np.generic):
        return np.shape(one) == np.shape(other) and bool(np.allclose(one, other, 1e-9, 0, equal_nan=True))
    if isinstance(one, dict):
        return alike(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(alike, one, other))
    if dataclasses.is_dataclass(one):
        return all(alike(getattr(one, name), getattr(other, name)) for name in _fields(type(one)))
    return bool(one == other)


def _record(kind: Any, fields: dict[str, Any]) -> Any:
    if list(fields) != _fields(kind):
        raise ValueError(f"{kind.__name__} has no fields {list(fields)}")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, map(decode, fields.values()))
    made = object.__new__(kind)
    for name, value in fields.items():
        object.__setattr__(made, name, decode(value))
    return made


def _fields(kind: Any) -> list[str]:
    if kind not in _NAMES:
        raise TypeError(f"a checkpoint cannot hold {kind!r}")
    if issubclass(kind, tuple):
        return list(kind._fields)
    return [field.name for field in dataclasses.fields(kind)]
