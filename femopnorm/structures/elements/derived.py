"""Factors that no short expression gives, such as the entries of an inverse."""

import hashlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters import Expression, Value, Values, describe, evaluate, names_in
from femopnorm.parameters.expressions import Rule

Function = Callable[..., Array]


def derived(function: Function, arguments: Sequence[Value], count: int) -> list[Value]:
    """The `count` numbers that a module's function gives of these arguments, each as a factor."""
    if not names_in(*arguments):
        return [float(number) for number in function(*arguments)]
    return [_Derived(function, tuple(arguments), index) for index in range(count)]


class _Derived(Expression):
    """Its text only tells it from other factors."""

    _call: tuple[Function, tuple[Value, ...], int]

    def __new__(cls, function: Function, arguments: tuple[Value, ...], index: int) -> "_Derived":
        digest = hashlib.sha256(repr(arguments).encode()).hexdigest()[:16]
        self = str.__new__(cls, f"{function.__name__}({digest})[{index}]")
        self.rule, self.key, self.names = Rule(), "", names_in(*arguments)
        self._call = function, arguments, index
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _Derived, self._call

    def compute(self, values: Values, arithmetic: Any = None) -> float:
        function, arguments, index = self._call
        point = {name: values[name] for name in sorted(self.names)}
        try:
            return float(_result(function, arguments, tuple(point.items()))[index])
        except InputError as error:
            raise InputError(f"at {describe(point)}, {error}", "structure.sections") from None


@lru_cache(maxsize=64)
def _result(function: Function, arguments: tuple[Value, ...], point: tuple[tuple[str, float], ...]) -> Array:
    """One call serves all the factors."""
    values = dict(point)
    return np.asarray(function(*(evaluate(argument, values) for argument in arguments)))
