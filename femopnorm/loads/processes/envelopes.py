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


def records(time: Array, factor: PositiveArgument = 1.0) -> Array:
    """Only the constant `factor`. The rise and fall comes with the spectrum, which has the records."""
    return np.full_like(time, factor)


class Envelope(Formula):
    """How the strength of a load's random part changes in time.

    Args:
        type: "shinozuka_sato", which is exp(-c1 t) - exp(-c2 t) scaled to peak at 1;
            "records", the rise and fall of the load's own `Records` spectrum;
            or your own function `f(time, ...)`.
        **arguments: Numbers or expressions: `c1` and `c2` for "shinozuka_sato", an optional
            constant `factor` for "records", or the arguments of your function.

    Example:
        >>> envelope = fo.Envelope("shinozuka_sato", c1=0.5, c2=0.5)
        >>> envelope.at({})(np.array([0.0, 2.0]))
        array([0., 1.])
        >>> measured = fo.Records(files="studies/records/quake_*.csv")
        >>> quake = fo.GroundMotion(spectrum=measured, envelope=fo.Envelope("records"))
    """

    built_in = {"shinozuka_sato": shinozuka_sato, "records": records}


def is_from_records(given: Envelope | Value) -> bool:
    return isinstance(given, Envelope) and given.function is records


def is_constant(given: Envelope | Value) -> bool:
    return not isinstance(given, Envelope) and "time" not in names_in(given)


def names_of(given: Envelope | Value) -> frozenset[str]:
    """The parameters that an envelope depends on."""
    parts = given.arguments.values() if isinstance(given, Envelope) else [given]
    return names_in(*parts) - {"time"}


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
    return (0.0,) if is_constant(given) else ()


def _envelope(given: Any) -> Envelope | Value:
    if isinstance(given, Mapping | Envelope) or (callable(given) and not isinstance(given, str)):
        return Envelope.of(given)
    return parse(given, replace(FINITE, variables=("time",)))


AnyEnvelope = Annotated[Envelope | Value, PlainValidator(_envelope)]
