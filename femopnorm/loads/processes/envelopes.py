"""How the strength of a random process changes in time."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from femopnorm.arrays import Array
from femopnorm.parameters import Formula, Value, Values, evaluate, names_in
from femopnorm.parameters.kinds import FINITE, PositiveArgument, parse


def shinozuka_sato(time: Array, c1: PositiveArgument, c2: PositiveArgument) -> Array:
    """exp(-c1 t) - exp(-c2 t), scaled to peak at 1. At c1 = c2 = c that is c t exp(1 - c t)."""
    slow, gap = min(c1, c2), abs(c2 - c1)
    if gap < 1e-12 * slow:
        return slow * time * np.exp(1 - slow * time)
    peak = math.log1p(gap / slow) / gap
    return np.exp(slow * (peak - time)) * np.expm1(-gap * time) / math.expm1(-gap * peak)


class Envelope(Formula):
    """An envelope: a built-in name or your own `f(time, ...)`, with its arguments."""

    built_in = {"shinozuka_sato": shinozuka_sato}


def history(given: Envelope | Value, values: Values, times: Array) -> Any:
    """An envelope, or an expression in `time`, at these instants. A constant stays one number."""
    if isinstance(given, Envelope):
        return given.at(values)(times)
    return evaluate(given, {**values, "time": times})


def decay_rates(given: Envelope | Value, values: Values) -> tuple[float, ...]:
    """The rates of the exponentials whose convolution the envelope is a multiple of; none if it is not."""
    if isinstance(given, Envelope):
        curve = given.at(values)
        return tuple([rate for _, rate in curve.arguments]) if curve.function is shinozuka_sato else ()
    return () if "time" in names_in(given) else (0.0,)


def _envelope(given: Any) -> Envelope | Value:
    if isinstance(given, Mapping | Envelope) or (callable(given) and not isinstance(given, str)):
        return Envelope.of(given)
    return parse(given, replace(FINITE, variables=("time",)))


AnyEnvelope = Annotated[Envelope | Value, PlainValidator(_envelope)]
