"""The four kinds of load. Loads add, and are independent of each other."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from femopnorm.errors import InputError
from femopnorm.loads.envelopes import AnyEnvelope
from femopnorm.loads.kernels import AnyKernel
from femopnorm.loads.spectra import AnySpectrum
from femopnorm.parameters import Direction, Place, Spec, Value, one_of
from femopnorm.parameters.kinds import FINITE, NOT_NEGATIVE, Count, File, NotNegative, Number, obeying, parse

_SPACE = ("x", "y", "z")
Per = Literal["node", "length", "area"]


class PatternFile(Spec):
    file: File
    name: str | None = None


def _pattern(given: Any) -> Any:
    if isinstance(given, Mapping | PatternFile):
        return PatternFile(**given) if isinstance(given, Mapping) else given
    if isinstance(given, np.ndarray) and given.ndim == 1 and np.isfinite(given).all():
        return given.astype(float)
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f'must be a list like [1, 0], or {{ file = "..." }}, not {given!r:.80}')
    return tuple(parse(entry) for entry in given)


Pattern = Annotated[Any, PlainValidator(_pattern)]


class Field(Place):
    """A static Gaussian random field: a pressure, a line load, or a force at every node.

    `terms` truncates its Karhunen-Loève expansion.
    """

    type: Literal["field"] = "field"
    direction: Direction
    mean: Annotated[Value, obeying(FINITE, variables=_SPACE)] = 0.0
    std: Annotated[Value, obeying(NOT_NEGATIVE, variables=_SPACE)]
    kernel: AnyKernel
    terms: Count | None = None
    per: Per = "area"


class _OnPattern(Place):
    """One number times a fixed shape: a `pattern` on matrices, or else nodes and a `direction`."""

    pattern: Pattern | None = None
    direction: Direction | None = None
    per: Per = "node"

    def _check(self) -> None:
        super()._check()
        if self.pattern is not None and (self.picks_nodes or self.direction or self.per != "node"):
            raise InputError("give either `pattern`, or nodes and a `direction`")
        if self.pattern is None and not (self.direction and (self.picks_nodes or self.per != "node")):
            raise InputError(
                "give `pattern` on matrices; on a mesh, `direction` with `at`, `where` or `group`"
            )


class Force(_OnPattern):
    """One static Gaussian variable. Each picked node takes the whole of it."""

    type: Literal["force"] = "force"
    mean: Number = 0.0
    std: NotNegative


class Process(_OnPattern):
    """A Gaussian process in time, with a `spectrum`, or a `kernel` and `std`.

    The `envelope` scales the random part only.
    """

    type: Literal["process"] = "process"
    mean: Annotated[Value, obeying(FINITE, variables=("time",))] = 0.0
    spectrum: AnySpectrum | None = None
    kernel: AnyKernel | None = None
    std: NotNegative | None = None
    envelope: AnyEnvelope = 1.0

    def _check(self) -> None:
        super()._check()
        if (self.kernel is None) != (self.std is None) or (self.kernel is None) == (self.spectrum is None):
            raise InputError("a process needs either `spectrum`, or `kernel` and `std`")


class GroundMotion(Spec):
    """Acceleration of the base along `direction`, or on matrices along the influence vector `pattern`."""

    type: Literal["ground_motion"] = "ground_motion"
    spectrum: AnySpectrum
    envelope: AnyEnvelope = 1.0
    direction: Direction | None = None
    pattern: Pattern | None = None

    def _check(self) -> None:
        if self.direction is not None and self.pattern is not None:
            raise InputError("give `direction` on a mesh or `pattern` on matrices, not both")


Load = Field | Force | Process | GroundMotion
AnyLoad = Annotated[Load, one_of(Field, Force, Process, GroundMotion)]
