"""Reuse of work that the changed parameters do not touch."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from cachetools import LRUCache

Kept = TypeVar("Kept")


class Memo(Generic[Kept]):
    """The most recently used results. It belongs to one model, and goes to a worker empty."""

    def __init__(self, size: int) -> None:
        self._kept: LRUCache[Hashable, Kept] = LRUCache(size)

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if key in self._kept:
            return self._kept[key]
        made = self._kept[key] = make()
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._kept.maxsize,)
