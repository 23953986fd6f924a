"""A function of one variable whose other arguments may be expressions: a kernel, a spectrum, an envelope."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, located, unknown
from femopnorm.parameters.expressions import Value, Values, describe, evaluate
from femopnorm.parameters.kinds import parse


@dataclass(frozen=True)
class Curve:
    """A formula with numbers for its arguments. Equal curves hash alike, so work on them can be reused."""

    function: Callable[..., Array]
    arguments: tuple[tuple[str, float], ...]

    def __call__(self, variable: Array) -> Array:
        result = np.asarray(self.function(variable, **dict(self.arguments)), dtype=float)
        if not np.isfinite(result).all():
            name = getattr(self.function, "__name__", "the function")
            raise InputError(f"{name} is not finite everywhere with {describe(dict(self.arguments))}")
        return result if result.shape == variable.shape else np.broadcast_to(result, variable.shape)


def _further_parameters(function: Callable[..., Array]) -> dict[str, inspect.Parameter]:
    """Those after the variable. A compiled function, such as `np.tanh`, may not tell any."""
    if isinstance(function, np.ufunc):
        if function.nin != 1:
            raise InputError(f"{function.__name__} takes {function.nin} arrays; give a function of one")
        return {}
    try:
        return dict(list(inspect.signature(function).parameters.items())[1:])
    except ValueError:
        return {}


class Formula:
    """`type` is the name of a built-in function, or a function of your own; the rest are its arguments.

    An argument annotated with a kind, such as `Positive`, is checked to be one.
    """

    built_in: ClassVar[Mapping[str, Callable[..., Array]]]

    def __init__(self, type: str | Callable[..., Array], **arguments: Value) -> None:
        if not callable(type) and not (isinstance(type, str) and type in self.built_in):
            raise unknown("type", type, self.built_in)
        self.function = type if callable(type) else self.built_in[type]
        wanted = _further_parameters(self.function)
        for name in arguments.keys() - wanted.keys():
            raise unknown("key", name, wanted)
        self.arguments: Mapping[str, Value] = {}
        for name, parameter in wanted.items():
            if name in arguments:
                kinds = getattr(parameter.annotation, "__metadata__", ())
                check = next((kind.func for kind in kinds if hasattr(kind, "func")), parse)
                with located(name):
                    self.arguments = {**self.arguments, name: check(arguments[name])}
            elif parameter.default is parameter.empty:
                raise InputError("this key is required", name)

    @classmethod
    def of(cls, given: Any) -> Self:
        """The formula that a table describes."""
        if isinstance(given, cls):
            return given
        if callable(given):
            return cls(given)
        if not isinstance(given, Mapping) or "type" not in given:
            raise InputError(f"must be a table with a `type`, one of {', '.join(cls.built_in)}")
        return cls(**given)

    def at(self, values: Values) -> Curve:
        numbers = [(name, evaluate(value, values)) for name, value in self.arguments.items()]
        return Curve(self.function, tuple(numbers))

    def __repr__(self) -> str:
        name = getattr(self.function, "__name__", repr(self.function))
        arguments = "".join(f", {key}={value!r}" for key, value in self.arguments.items())
        return f"{type(self).__name__}({name!r}{arguments})"
