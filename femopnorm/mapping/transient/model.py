"""Structures under loads in time: modes of a reduced model, convolved with the loads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from femopnorm.arrays import Array
from femopnorm.checks import Finding
from femopnorm.errors import InputError
from femopnorm.lengths.map import with_lengths
from femopnorm.loads.processes.signals import Signal, Source
from femopnorm.loads.processes.time import MAX_STEPS, Time
from femopnorm.mapping.model import FinerGrid, Model
from femopnorm.mapping.outputs import Probe
from femopnorm.mapping.static.model import StaticModel
from femopnorm.mapping.transient.impulse import Impulse
from femopnorm.mapping.transient.linear_system import LinearSystem
from femopnorm.mapping.transient.modes import Modes, modes
from femopnorm.mapping.transient.reduced import ReducedStructure
from femopnorm.mapping.transient.residual import Errors, Residual
from femopnorm.mapping.transient.resolution import Tails, least_betas
from femopnorm.mapping.transient.span_modes import span_findings
from femopnorm.mapping.transient.spectra import CELL, LoadSpectrum
from femopnorm.memo import Memo
from femopnorm.parameters import Values, key_of
from femopnorm.response_map import ResponseMap
from femopnorm.structures.reduction import Basis
from femopnorm.structures.system import System

MAX_ROWS = 20_000_000

# Bounds on what modes that act statically may lose, in standard deviations. The true loss is far less.
SEARCH_TOLERANCE, TOLERANCE = 2e-2, 2e-3

# Bounds on the basis's error in a critical standard deviation: to accept, and to aim at for an answer.
# At β = 5 a true error of 0.4 % is 10 % of the probability. The estimate is mostly on the high side.
_SEARCH_ERROR, _ERROR = 1e-2, 4e-3
_MAX_BASIS = 400  # vectors; past this, each point of the search costs too much
_MAX_GROWTHS = 16
_ARRIVED = 0.8  # of its scatter, a channel has when a wave's front has reached it
_MINOR = 0.1  # the weight of the error in a response that is reported, but adds nothing to the probability

_FINER = 4  # times, for the grid that a step is checked on
_MAX_FINE_ROWS = 4_000_000


@dataclass(eq=False)
class TransientModel(Model):
    """Static loads, if any, have acted for long before time zero: their model is `steady`."""

    reduced: ReducedStructure
    time: Time
    steady: StaticModel | None = None
    chooses_step: bool = False
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        channels, instants = len(self.probe.owner), self.time.steps + 1
        if channels * instants > MAX_ROWS:
            raise InputError(
                f"{channels:,} watched values at {instants:,} instants are {channels * instants:.3g} rows, "
                f"past the limit of {MAX_ROWS:,}; watch fewer nodes, or lengthen the step",
                "responses",
            )
        self.sources = [Source(excitation.load, self.time) for excitation in self.reduced.excitations]
        self._modes: Memo[tuple[Modes, Memo[Impulse]]] = Memo(2)
        self._basis_errors: Memo[tuple[float, float]] = Memo(32)

    def __call__(self, values: Values) -> ResponseMap:
        return with_lengths(self._response(values, TOLERANCE))

    def screened(self, values: Values) -> ResponseMap:
        return with_lengths(self._response(values, SEARCH_TOLERANCE))

    @property
    def system(self) -> System:
        return self.reduced.system

    @property
    def probe(self) -> Probe:
        return self.reduced.probe

    @property
    def basis(self) -> Basis:
        return self.reduced.basis

    @property
    def factorizations(self) -> int:
        return self.system.factorizations

    @property
    def most_steps(self) -> int:
        return min(MAX_STEPS // _FINER, MAX_ROWS // len(self.probe.owner) - 1)

    def signals(self, values: Values) -> list[Signal]:
        return [source(values) for source in self.sources]

    def linear_system(self, values: Values) -> LinearSystem:
        def solve() -> tuple[Modes, Memo[Impulse]]:
            return modes(self.reduced.equations(values)), Memo(2 * len(self.sources))

        found, impulses = self._modes.get(self.reduced.key(values), solve)
        steady = self.steady(values) if self.steady else None
        return LinearSystem(found, self.probe.limits(values), steady, impulses=impulses)

    def with_steps(self, steps: int) -> Self:
        return replace(self, time=self.time.divided(steps))

    def finer_grid(self, values: Values) -> FinerGrid:
        system, time = self.linear_system(values), self.time
        signals = self.signals(values)
        response = with_lengths(system.response(signals, time.dt, SEARCH_TOLERANCE))
        tails = Tails.of(system, response, self.sources, values)
        watched = response.parts_of(tails.channels)
        resolving = min(tails.resolving_step, *(source.resolving_step(values) for source in self.sources))
        affordable = min(MAX_STEPS, _MAX_FINE_ROWS // len(watched)) // time.steps
        wanted = _FINER if tails.unbounded else max(_FINER, math.ceil(2 * time.dt / resolving))
        parts = max(min(wanted, affordable), 1)

        fine_time = time.divided(time.steps * parts)
        fine_signals = [Source(source.load, fine_time)(values) for source in self.sources]
        system = system.watching(watched)
        return FinerGrid(
            coarse=with_lengths(system.response(signals, time.dt, TOLERANCE)),
            fine=with_lengths(system.response(fine_signals, fine_time.dt, TOLERANCE)),
            unresolved=tails.above(math.pi / fine_time.dt),
            resolved=fine_time.dt <= tails.resolving_step and not tails.unbounded,
            unbounded=tails.unbounded,
        )

    def has_quick_modes(self, values: Values) -> bool:
        return not self.linear_system(values).modes.resolved_by(2 * self.time.dt).all()

    def continuous_betas(self, values: Values) -> Array:
        system = self.linear_system(values)
        response = system.response(self.signals(values), self.time.dt, SEARCH_TOLERANCE)
        return least_betas(system.modes, with_lengths(response), self.sources, values)

    def certified(self, points: Sequence[Values]) -> Self:
        steady = self.steady and self.steady.certified(points)
        model = self._on(self.reduced, steady)
        if self.system.small or all(model._basis_error(at)[0] <= SEARCH_TOLERANCE for at in points):
            return model  # a search keeps a basis that is no worse than its own choice of modes
        return model._accurate(points, _SEARCH_ERROR)

    def enriched(self, points: Sequence[Values]) -> Self:
        steady = self.steady and self.steady.enriched(points)
        return self._on(self.reduced, steady)._accurate(points, _ERROR)

    def checks(self, values: Values) -> list[Finding]:
        found = self.steady.checks(values) if self.steady else []
        found += span_findings(self.reduced, self.sources, values)
        if self.system.small:
            return found
        error, frequency = self._basis_error(values)
        warning = (
            f"the reduced model may be off by {error:.1%} in a standard deviation, for modes near "
            f"{frequency / (2 * math.pi):.3g} Hz that {self.basis.size} vectors do not hold. "
            "Narrow the load's band of frequencies, or the structure's intervals."
        )
        return [*found, Finding("reduced basis in time", error, _SEARCH_ERROR, warning)]

    def _response(self, values: Values, tolerance: float) -> ResponseMap:
        return self.linear_system(values).response(self.signals(values), self.time.dt, tolerance)

    def _on(self, reduced: ReducedStructure, steady: StaticModel | None) -> Self:
        if reduced is self.reduced and steady is self.steady:
            return self
        return replace(self, reduced=reduced, steady=steady)

    def _accurate(self, points: Sequence[Values], tolerance: float) -> Self:
        """The model on a basis that is grown at the worst of these points until all pass, if they can."""
        model = self
        for _ in range(0 if self.system.small else _MAX_GROWTHS):
            found = [model._basis_error(values) for values in points]
            worst = int(np.argmax([error for error, _ in found]))
            error, frequency = found[worst]
            if error <= tolerance or model.basis.size >= _MAX_BASIS:
                break
            deeper = model.reduced.deepened(points[worst], frequency)
            if (deeper.basis.size, deeper.depth) == (model.basis.size, model.reduced.depth):
                break
            model = model._on(deeper, model.steady)
        return model

    @cached_property
    def _residual(self) -> Residual:
        return Residual(self.reduced)

    def _basis_error(self, values: Values) -> tuple[float, float]:
        """The greatest relative error of a channel that could matter, and the frequency it comes from."""
        return self._basis_errors.get(key_of(values), partial(self._by_residual, values))

    def _by_residual(self, values: Values) -> tuple[float, float]:
        response, step = self.screened(values), self.time.dt
        elapsed = _steps_since_arrival(response) * step
        spectra = [LoadSpectrum.of(signal, step) for signal in self.signals(values)]
        versions = [[spectrum.with_switching_on(elapsed) for spectrum in spectra]]
        if self.linear_system(values).modes.lightest_damping < CELL:  # the smoothing adds half as much again
            versions.append([spectrum.sharpened() for spectrum in spectra])
        versions.append([LoadSpectrum.beyond_grid(source, values) for source in self.sources])
        found = []
        for version in versions:
            errors = self._residual.errors(values, version)
            relative = _weighted(errors, response)
            parts = response.parts_of(np.array([relative.argmax()]))
            worst = parts[(errors.variance + errors.mean**2)[parts].argmax()]
            found.append((float(relative.max()), float(errors.frequency[worst])))
        return max(found)


def _steps_since_arrival(response: ResponseMap) -> int:
    """From when the critical channel's scatter has built up, to its critical instant."""
    channel, critical = divmod(int(response.betas.min(axis=0).argmin()), response.instants)
    std = response.std.reshape(response.channels, -1)[channel]
    return critical - int(np.argmax(std >= _ARRIVED * std[critical]))


def _weighted(errors: Errors, response: ResponseMap) -> Array:
    """Each channel's relative error in beta, times its share of the probability if it were so wrong."""
    errors = errors._replace(
        variance=response.pooled(errors.variance), mean=response.pooled(errors.mean**2) ** 0.5
    )
    mean = response.mean.reshape(response.channels, -1)
    std = response.std.reshape(mean.shape).max(axis=1)
    limits = response.limits
    room = np.maximum(np.minimum(limits.upper - mean.max(axis=1), mean.min(axis=1) - limits.lower), 0)
    least = float(np.clip(response.betas.min(), 3, 1e6))
    std = np.maximum(std, room / (10 * least)) + 1e-150  # what is that far from failure needs no digits
    worst_std = np.sqrt(std**2 + errors.variance)
    worst_beta = np.maximum(room - errors.mean, 0) / worst_std
    shares = np.exp(np.minimum(least**2 - worst_beta**2, 0) / 2)

    weights = shares.copy()
    reported = np.array(list(response.critical_rows().values())) // response.instants
    weights[reported] = np.maximum(shares[reported], _MINOR)
    return np.asarray(weights * (worst_std / std - 1 + errors.mean / (least * std)))
