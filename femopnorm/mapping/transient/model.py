"""The dynamic response map: modes of a reduced model, convolved with the loads."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.checks import Finding
from femopnorm.errors import InputError
from femopnorm.loads.processes.kinds import GroundMotion, Process
from femopnorm.loads.processes.signals import Source
from femopnorm.loads.processes.time import MAX_STEPS, Time
from femopnorm.mapping.load_vectors import forces, influence
from femopnorm.mapping.model import Model, difference
from femopnorm.mapping.outputs import Probe
from femopnorm.mapping.static.model import StaticModel
from femopnorm.mapping.transient.convolution import ConvolutionMap
from femopnorm.mapping.transient.impulse import Impulse
from femopnorm.mapping.transient.modes import Equations, modes
from femopnorm.memo import Memo
from femopnorm.parameters import Value, Values, evaluate, names_in
from femopnorm.parameters.corners import sample_corners
from femopnorm.response_map import ResponseMap
from femopnorm.structures.reduction import Basis, ritz_vectors
from femopnorm.structures.system import System

MAX_ROWS = 20_000_000
_DEPTH = 12  # Ritz vectors for each load; every check against the full model doubles it
_LEADING = 4  # how many of them are followed through the box
_TRAINED = 2e-2  # error in energy; that of the frequencies is about its square
# A mode whose resonance is this low beside the highest may be taken as static, if that changes little.
_NEGLIGIBLE = (1e-2, 7e-3, 5e-3, 3e-3, 2e-3, 5e-4, 1e-4, 1e-5, 1e-6)
_TRIAL_CORNERS = 6


class Excitation(NamedTuple):
    """A load in time, with the forces and the direct responses of one unit of it."""

    load: Process | GroundMotion
    forces: Affine
    direct: Affine

    @classmethod
    def of(cls, load: Process | GroundMotion, system: System, probe: Probe, notes: list[str]) -> "Excitation":
        if isinstance(load, Process):
            applied = forces(load, system.assembly, notes)
            return cls(load, applied, applied.map(probe.force.dot))
        assert system.assembly.mass
        motion = influence(load, system.assembly)
        applied = (system.assembly.mass @ motion).map(np.negative)
        return cls(load, applied, applied.map(probe.force.dot) + motion.map(probe.ground.dot))


class DynamicModel(Model):
    """Static loads, if any, have acted for long before time zero: their response is `steady`."""

    def __init__(
        self,
        system: System,
        excitations: Sequence[Excitation],
        probe: Probe,
        time: Time,
        steady: StaticModel | None = None,
    ) -> None:
        self.system, self.excitations, self.probe, self.steady = system, excitations, probe, steady
        if (rows := len(probe.owner) * (time.steps + 1)) > MAX_ROWS:
            raise InputError(
                f"{len(probe.owner):,} watched values at {time.steps + 1:,} instants are {rows:.3g} rows, "
                f"past the limit of {MAX_ROWS:,}; watch fewer nodes, or lengthen the step",
                "responses",
            )
        self._ratio: Value = system.assembly.damping_ratio or 0.0
        self._depth, self._negligible = _DEPTH, 0.0
        self._discretize(time)
        self._reduce(Basis.whole(system) if system.small else self._first_basis())
        trials = [system.box.at(unit) for unit in sample_corners(len(system.box.free), _TRIAL_CORNERS)]
        self._drop_modes(trials, 1e-3)

    def __call__(self, values: Values) -> ResponseMap:
        key = tuple([values[name] for name in self._names])
        return self.convolved(self._impulses.get(key, lambda: self.impulses(self.equations(values))), values)

    @property
    def factorizations(self) -> int:
        return self.system.factorizations

    def equations(self, values: Values) -> Equations:
        """The reduced equations of motion."""
        return Equations(
            mass=self._mass(values),
            stiffness=self.basis.stiffness(values),
            damping=self._damping(values) if self._damping else None,
            ratio=evaluate(self._ratio, values),
            forces=np.array([vector(values) for vector in self._forces]).T,
            outputs={order: rows(values) for order, rows in self._outputs.items()},
            direct=np.array([excitation.direct(values) for excitation in self.excitations]).T,
            symmetric=self.system.symmetric,
            values={name: values[name] for name in self._names},
        )

    def impulses(self, equations: Equations) -> list[Impulse]:
        sampled = partial(Impulse.sampled, modes(equations), step=self.time.step, instants=self._instants)
        return [sampled(load, negligible=self._negligible) for load in range(len(self.excitations))]

    def convolved(self, impulses: Sequence[Impulse], values: Values) -> ConvolutionMap:
        signals = [source(values) for source in self.sources]
        steady = self.steady(values) if self.steady else None
        return ConvolutionMap(impulses, signals, self.time.step, self.probe.limits(values), steady)

    def enriched(self, points: Sequence[Values]) -> Self:
        richer, basis, system = copy.copy(self), self.basis, self.system
        richer._depth = 2 * self._depth
        richer.steady = self.steady and self.steady.enriched(points)
        distinct = {self._shape(values): values for values in points}
        for values in [] if system.small else distinct.values():
            basis = basis.extended(ritz_vectors(system, values, self._patterns(values), richer._depth))
        richer._reduce(basis)
        richer._drop_modes(points, 2e-4, self._negligible)
        return richer

    def checks(self, values: Values) -> list[Finding]:
        return self.steady.checks(values) if self.steady else []

    def doubts(self, values: Values) -> list[str]:
        found = self.steady.doubts(values) if self.steady else []
        # Halving the step shows nothing if even the slowest mode stays unresolved.
        speeds = np.abs(modes(self.equations(values)).poles.imag)
        slowest = speeds[speeds > 0].min() if speeds.any() else 0.0
        parts = 2 if slowest * self.time.step < np.pi else min(32, int(np.ceil(slowest * self.time.step)))
        parts = min(parts, MAX_STEPS // self.time.steps)
        if parts < 2:
            return found
        finer = copy.copy(self)
        finer._discretize(self.time.replace(step=self.time.step / parts))
        (mean, std), (finer_mean, finer_std) = _critical(self(values)), _critical(finer(values))
        scale = max(std, finer_std, 1e-300)
        changes = {
            "standard deviation": abs(std - finer_std) / scale,
            "mean": abs(abs(mean) - abs(finer_mean)) / max(np.hypot(mean, scale), abs(finer_mean)),
        }
        if changes[what := max(changes, key=changes.__getitem__)] > 0.01:
            found.append(
                f"The time step of {self.time.step:g} is too long: {finer.time.step:.3g} moves the critical "
                f"{what} by {changes[what]:.1%}. Shorten `step` until this warning goes."
            )
        return found

    def _drop_modes(self, points: Sequence[Values], tolerance: float, at_most: float = 1.0) -> None:
        """Treat as many modes as static as leaves the answers at these points within the tolerance."""

        def response(values: Values, negligible: float) -> ResponseMap:
            self._negligible = negligible
            return self.convolved(self.impulses(self.equations(values)), values)

        levels = [level for level in _NEGLIGIBLE if level <= at_most] if self.basis.size > 2 else []
        for values in points if levels else ():
            whole = response(values, 0.0)
            while levels and difference(response(values, levels[0]), whole) > tolerance:
                del levels[0]
        self._negligible = levels[0] if levels else 0.0

    def _shape(self, values: Values) -> tuple[float, ...]:
        """Equal for points at which the matrices are only scaled, as their Ritz vectors then are."""
        system = self.system
        parts = [system.stiffness, system.mass, *(load.forces for load in self.excitations)]
        if system.damping:
            return tuple(values[name] for name in self._names)
        each = (np.array(part.coefficients(values)) for part in parts)
        return tuple(np.concatenate([own / (np.abs(own).max() or 1) for own in each]).round(12))

    def _patterns(self, values: Values) -> Array:
        """The forces whose responses the basis must hold, as columns."""
        return np.column_stack([load.forces(values) for load in self.excitations])[self.system.assembly.free]

    def _first_basis(self) -> Basis:
        system, patterns = self.system, self._patterns(self.system.centre)
        ritz = ritz_vectors(system, system.centre, patterns, self._depth)
        if not ritz.size:
            raise InputError("the loads in time act on supports alone, or on no mass", "loads")
        leading = ritz[:, : (_LEADING - 1) * patterns.shape[1]]

        def targets(values: Values) -> Array:
            return np.hstack([self._patterns(values), system.mass.times(values, leading)])

        return Basis.empty(system).extended(ritz).trained(targets, _TRAINED)

    def _discretize(self, time: Time) -> None:
        self.time, self._instants = time, time.steps + 1
        self.sources = [Source(excitation.load, time) for excitation in self.excitations]
        self._impulses: Memo[list[Impulse]] = Memo(2)

    def _reduce(self, basis: Basis) -> None:
        system, vectors = self.system, self.system.padded(basis.vectors)
        self.basis, self._impulses = basis, Memo(2)
        self._mass = basis.project(system.mass)
        self._damping = system.damping and basis.project(system.damping)
        self._forces = [load.forces.map(lambda force: force @ vectors) for load in self.excitations]
        self._outputs = {order: rows.map(lambda s: s @ vectors) for order, rows in self.probe.motion.items()}
        parts = [basis.stiffness, self._mass, self._damping, *self._forces, *self._outputs.values()]
        parts += [load.direct for load in self.excitations]
        self._names = sorted(names_in(self._ratio).union(*(part.names for part in parts if part)))


def _critical(response: ResponseMap) -> tuple[float, float]:
    """Mean and scatter at the row nearest to failure, or at the largest row if nothing is random."""
    betas = response.betas.min(axis=0)
    row = betas.argmin() if np.isfinite(betas.min()) else np.abs(response.mean).argmax()
    return float(response.mean[row]), float(response.std[row])
