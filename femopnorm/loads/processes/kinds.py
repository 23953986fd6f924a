"""The loads that change in time."""

import copy
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from femopnorm.errors import InputError, unknown
from femopnorm.loads.kernels import AnyKernel
from femopnorm.loads.patterns import OnPattern, Pattern
from femopnorm.loads.processes import modulation
from femopnorm.loads.processes.envelopes import AnyEnvelope
from femopnorm.loads.processes.from_files import Records, Table
from femopnorm.loads.processes.spectra import SpectralModel, Spectrum
from femopnorm.parameters import Direction, Spec, Value
from femopnorm.parameters.kinds import FINITE, NotNegative, obeying


def _spectrum(given: Any) -> SpectralModel:
    if isinstance(given, SpectralModel):
        return copy.copy(given) if isinstance(given, Spec) else given  # two loads must not share one band
    if callable(given):
        return Spectrum.of(given)
    types = [*Spectrum.built_in, "table", "records"]
    if not isinstance(given, Mapping) or "type" not in given:
        raise InputError(f"must be a table with a `type`, one of {', '.join(types)}")
    if not callable(given["type"]) and given["type"] not in types:
        raise unknown("type", given["type"], types)
    if given["type"] in ("table", "records"):
        return Table(**given) if given["type"] == "table" else Records(**given)
    return Spectrum.of(given)


AnySpectrum = Annotated[SpectralModel, PlainValidator(_spectrum)]


class Process(OnPattern):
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
        modulation.check(self.spectrum, self.envelope)

    def _notes(self, duration: float, step: float) -> list[str]:
        return modulation.notes(self.spectrum, self.envelope, duration)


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
        modulation.check(self.spectrum, self.envelope)

    def _notes(self, duration: float, step: float) -> list[str]:
        return modulation.notes(self.spectrum, self.envelope, duration)
