"""A process or a ground motion at one point of the box, as numbers on the time grid."""

from functools import partial
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.loads.processes import modulation
from femopnorm.loads.processes.envelopes import Envelope, decay_rates, history
from femopnorm.loads.processes.kinds import GroundMotion, Process
from femopnorm.loads.processes.stationary import FromKernel, FromSpectrum, Stationary
from femopnorm.loads.processes.time import Time
from femopnorm.memo import Memo
from femopnorm.parameters import Value, Values, evaluate


class Part(NamedTuple):
    """A stationary process times an envelope."""

    process: Stationary
    envelope: Array


class Signal(NamedTuple):
    """A mean in time, or None if that is zero, plus independent random parts."""

    mean: Array | None
    parts: list[Part]
    rates: tuple[float, ...] = ()  # the `decay_rates` that all the envelopes share

    @property
    def dimension(self) -> int:
        return sum(part.process.factor.dimension for part in self.parts)

    def scatter(self, z: Array) -> Array:
        """Paths without the mean: from (samples, dimension) to (samples, instants)."""
        start, paths = 0, []
        for process, envelope in self.parts:
            paths.append(envelope * process.factor.apply(z[:, start : start + process.factor.dimension]))
            start += process.factor.dimension
        return sum(paths[1:], paths[0])

    def adjoint(self, paths: Array) -> Array:
        """The transpose of `scatter`."""
        return np.hstack([process.factor.adjoint(envelope * paths) for process, envelope in self.parts])


class Source:
    """Gives one load's signal at any point of the box."""

    def __init__(self, load: Process | GroundMotion, time: Time) -> None:
        self._load, self._times, self._step = load, time.instants, time.step
        self._processes: Memo[Stationary] = Memo(max(2, min(256, 2_000_000 // len(self._times))))

    def __call__(self, values: Values) -> Signal:
        load, times = self._load, self._times
        envelope = self._in_time(load.envelope, values)
        mean, rates = None, decay_rates(load.envelope, values)
        if isinstance(load, Process) and load.mean:
            mean = self._in_time(load.mean, values)
        if load.spectrum is None:
            assert isinstance(load, Process) and load.kernel and load.std is not None
            kernel = load.kernel.at(values)
            process = self._processes.get(kernel, partial(FromKernel, kernel, len(times), self._step))
            return Signal(mean, [Part(process, evaluate(load.std, values) * envelope)], rates)
        parts = []
        for density, own in modulation.bands(load.spectrum, load.envelope, values, times):
            process = self._processes.get(density, partial(FromSpectrum, density, len(times), self._step))
            parts.append(Part(process, envelope if own is None else envelope * own))
            rates = rates if own is None else ()
        return Signal(mean, parts, rates)

    def _in_time(self, given: Envelope | Value, values: Values) -> Array:
        found = history(given, values, self._times)
        return found if isinstance(found, np.ndarray) else np.full(len(self._times), found)
