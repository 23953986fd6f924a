"""Reuse of work that the changed parameters do not touch."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Kept = TypeVar("Kept")


class Memo(Generic[Kept]):
    """The most recently used results. It belongs to one model, so no run sees another's."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[Hashable, Kept] = {}

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        self._kept[key] = value = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > self._size:
            del self._kept[next(iter(self._kept))]
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._size,)
