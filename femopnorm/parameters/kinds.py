"""The kinds of value that a key can hold, as annotations that parse and check it."""

import math
import numbers
import os
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from femopnorm.errors import InputError
from femopnorm.parameters.expressions import Expression, Rule, Value

# The folder that relative paths start from, while a study file is being read.
FOLDER: ContextVar[Path] = ContextVar("folder", default=Path())
BACKSLASH_IN_QUOTES = (
    "in double quotes a backslash starts an escape such as \\n, so write a path with forward slashes"
)

FINITE = Rule()
POSITIVE = Rule("positive", low=0)
NOT_NEGATIVE = Rule("zero or positive", low=0, strict=False)
CONSTANT = Rule(constant=True)


def parse(given: Any, rule: Rule = FINITE) -> Value:
    """A checked number, or an expression that will be checked whenever it is evaluated."""
    if isinstance(given, str):
        expression = Expression(given, rule)
        return expression if expression.names else float(expression({}))
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise InputError(f"must be a number or an expression in quotes, not {given!r}")
    try:
        number = float(given)
    except OverflowError:
        number = math.inf
    if not rule.holds(number):
        raise InputError(f"must be {rule.wording}, not {given!r}")
    return number


def obeying(rule: Rule, **changes: Any) -> PlainValidator:
    changed = replace(rule, **changes)
    return PlainValidator(lambda given: parse(given, changed))


def whole(least: int) -> PlainValidator:
    def check(given: Any) -> int:
        if isinstance(given, bool) or not isinstance(given, numbers.Real) or given % 1 or given < least:
            raise InputError(f"must be a whole number from {least} up, not {given!r}")
        return int(given)  # type: ignore[call-overload]

    return PlainValidator(check)


def existing_file(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"must be a file's path, not {given!r}")
    path = FOLDER.get() / given
    if not path.is_file():
        hint = backslash_hint(given) or "paths start from the study file's folder"
        raise InputError(f"there is no file {str(path)!r}; {hint}")
    return path.resolve()


def backslash_hint(path: str | os.PathLike[str]) -> str:
    """Advice if a path that was not found seems to be written as on Windows; else nothing."""
    text = os.fspath(path)
    if any(escape in text for escape in "\a\b\f\n\r\t\v"):
        return BACKSLASH_IN_QUOTES
    if "\\" in text and os.sep != "\\":
        return "a backslash parts folders only on Windows, so write the path with forward slashes"
    return ""


Number = Annotated[Value, obeying(FINITE)]
Positive = Annotated[Value, obeying(POSITIVE)]
NotNegative = Annotated[Value, obeying(NOT_NEGATIVE)]
Poisson = Annotated[Value, obeying(Rule("above -1 and below 0.5", low=-1, high=0.5))]
# These may name constant parameters, and are plain floats once `bind` has put the constants in.
Constant = Annotated[float, obeying(CONSTANT)]
PositiveConstant = Annotated[float, obeying(POSITIVE, constant=True)]
Count = Annotated[int, whole(1)]
Index = Annotated[int, whole(0)]
File = Annotated[Path, PlainValidator(existing_file)]
# For the arguments of a kernel, spectrum or envelope, which receives them evaluated.
PositiveArgument = Annotated[float, obeying(POSITIVE)]
NotNegativeArgument = Annotated[float, obeying(NOT_NEGATIVE)]
