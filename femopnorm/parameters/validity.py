"""Whether an expression obeys its rule everywhere in a box, by interval arithmetic and bisection."""

import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np

from femopnorm.parameters.corners import sample_corners
from femopnorm.parameters.expressions import FUNCTIONS, Arithmetic, Expression

Range = tuple[float, float]
_UNKNOWN: Range = (math.nan, math.nan)
_MAX_BOXES = 3000
_MAX_CORNERS = 512


def check_over_box(expression: Expression, ranges: Mapping[str, Range]) -> None:
    """Raise an input error that names a point at which the rule is broken.

    Where bisection can neither prove the rule nor break it, the check at each evaluation remains.
    """
    whole = {name: ranges[name] for name in sorted(expression.names)}
    lows, highs = np.reshape(list(whole.values()), (-1, 2)).T
    corners = np.asarray(np.where(sample_corners(len(whole), _MAX_CORNERS), highs, lows))
    typical = float(np.max(np.abs(expression(dict(zip(whole, corners.T, strict=True))))))
    varying = [name for name, (low, high) in whole.items() if low < high]
    boxes = [(whole, 0)] if varying else []
    for _ in range(_MAX_BOXES):
        if not boxes:
            return
        box, depth = boxes.pop()
        if all(expression.rule.holds(end) for end in expression.compute(box, _INTERVALS)):
            continue
        centre = {name: (low + high) / 2 for name, (low, high) in box.items()}
        value = expression(centre)
        if depth < 44 * len(varying):
            name = varying[depth % len(varying)]
            halves = (box[name][0], centre[name]), (centre[name], box[name][1])
            boxes += [({**box, name: half}, depth + 1) for half in halves]
        elif abs(value) > 1e9 * typical > 0:  # a pole between two floating-point numbers
            raise expression.violation(math.copysign(math.inf, value), centre)
        elif expression.rule.strict and abs(value - expression.rule.low) < 1e-9 * typical:
            raise expression.violation(expression.rule.low, centre)


def _hull(*numbers: float) -> Range:
    return _UNKNOWN if any(map(math.isnan, numbers)) else (min(numbers), max(numbers))


def _monotone(function: Callable[..., float]) -> Callable[..., Range]:
    """For a function whose extremes lie at the corners of its arguments."""
    return lambda *ranges: _hull(*itertools.starmap(function, itertools.product(*ranges)))


def _reaches(span: Range, phase: float, period: float) -> bool:
    return bool(np.ceil((span[0] - phase) / period) <= np.floor((span[1] - phase) / period))


def _sine(span: Range) -> Range:
    peaks = [sign for sign in (-1, 1) if _reaches(span, sign * math.pi / 2, 2 * math.pi)]
    return _hull(*np.sin(span), *peaks)


def _power(base: Range, exponent: Range) -> Range:
    ends = _monotone(np.power)(base, exponent)
    if base[0] >= 0:
        return ends
    if exponent[0] != exponent[1]:
        return _UNKNOWN
    if base[1] < 0:
        return ends
    return _hull(*ends, 0.0) if exponent[0] >= 0 else _UNKNOWN


_INTERVALS: Arithmetic = {
    **{name: _monotone(function) for name, function in FUNCTIONS.items()},
    "number": lambda value: (float(value), float(value)),
    "Add": _monotone(np.add),
    "Sub": _monotone(np.subtract),
    "Mult": _monotone(np.multiply),
    "Div": lambda a, b: _UNKNOWN if b[0] <= 0 <= b[1] else _monotone(np.divide)(a, b),
    "Pow": _power,
    "USub": _monotone(np.negative),
    "UAdd": _monotone(np.positive),
    "abs": lambda a: _hull(*np.abs(a), *([0.0] if a[0] < 0 < a[1] else [])),
    "min": lambda *ranges: _hull(*np.min(ranges, axis=0)),
    "max": lambda *ranges: _hull(*np.max(ranges, axis=0)),
    "sin": _sine,
    "cos": lambda a: _sine((a[0] + math.pi / 2, a[1] + math.pi / 2)),
    "tan": lambda a: _UNKNOWN if _reaches(a, math.pi / 2, math.pi) else _hull(*np.tan(a)),
}
