"""A structure with nonlinear forces, under loads in time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from femopnorm.algebra.affine import Affine
from femopnorm.algebra.direct import solve_dense
from femopnorm.arrays import Array
from femopnorm.checks import Finding
from femopnorm.errors import InputError
from femopnorm.loads.processes.signals import Signal
from femopnorm.loads.processes.time import Time
from femopnorm.mapping.nonlinear.equivalent import EquivalentSystem
from femopnorm.mapping.nonlinear.linearization import Linearization
from femopnorm.mapping.nonlinear.links import Links
from femopnorm.mapping.nonlinear.map import NonlinearMap, Statics
from femopnorm.mapping.nonlinear.newmark import Newmark
from femopnorm.mapping.outputs import Probe, Reading
from femopnorm.mapping.responses import Response
from femopnorm.mapping.static.model import StaticModel
from femopnorm.mapping.transient.model import DynamicModel, Excitation
from femopnorm.mapping.transient.modes import Equations, modes, undamped
from femopnorm.memo import Memo
from femopnorm.parameters import Values, describe
from femopnorm.parameters.corners import sample_corners
from femopnorm.structures.reduction import Basis
from femopnorm.structures.system import System

_SURVEYED_CORNERS = 16
_CHECKED_PATHS = 96
_REMEDY = (
    "The probabilities come from the full equations, but the search and the linearized figures cannot be "
    "trusted. Check the signs of the nonlinear forces, or take method double_loop."
)


def with_strokes(probe: Probe, links: Links) -> Probe:
    """The probe that static loads need: the responses, and then each link's stroke, which never fails."""
    count = links.strokes.shape[0]
    responses = [Response(name=f"stroke of link {link}", dof=0, limit=1e100) for link in range(count)]
    readings = [Reading({0: Affine.constant(links.strokes[[link]])}) for link in range(count)]
    return replace(probe, responses=[*probe.responses, *responses], readings=[*probe.readings, *readings])


class _Linear(NamedTuple):
    """The structure without its links, whose forces are the last inputs of its equations."""

    newmark: Newmark
    per_force: Array  # as in `Statics`
    matching: Array  # (links, loads): the link's force that stores as much energy as a unit of the load


class NonlinearModel(DynamicModel):
    """`static` is the structure under its static loads alone. It watches the probe of `with_strokes`."""

    def __init__(
        self,
        system: System,
        excitations: Sequence[Excitation],
        probe: Probe,
        time: Time,
        static: StaticModel | None,
        links: Links,
    ) -> None:
        self.links, self.static = links, static
        laws = links.at(system.centre)
        laws.check()
        super().__init__(system, excitations, probe, time)
        (newmark, per_force, _), centre = self._linear(system.centre), system.centre
        self._check_linear_part(newmark.equations)
        # Every point starts from the centre's solution, so none depends on the order of evaluation.
        rest = self._statics(centre, per_force).rest(laws)[1]
        self._start = Linearization(newmark, laws, [source(centre) for source in self.sources], rest).start()

    def __call__(self, values: Values) -> NonlinearMap:
        return self._linearized(values)[0]

    def survey(self) -> list[str]:
        """A warning if the linearization fails at the box's centre or some corners, bounds or not."""
        box = self.system.box
        for values in [box.centre, *map(box.at, sample_corners(len(box.free), _SURVEYED_CORNERS))]:
            if trouble := self._linearized(values)[1]:
                return [f"{f'At {describe(values)}' if values else 'In this study'} {trouble}. {_REMEDY}"]
        return []

    def enriched(self, points: Sequence[Values]) -> Self:
        richer = super().enriched(points)
        richer.static = self.static and self.static.enriched(points)
        return richer

    def checks(self, values: Values) -> list[Finding]:
        return self.static.checks(values) if self.static else []

    def doubts(self, values: Values) -> list[str]:
        response, trouble = self._linearized(values)
        found = super().doubts(values) + ([f"{trouble}. {_REMEDY}"] if trouble else [])
        found += self.static.doubts(values) if self.static else []
        if (change := self._step_error(response, values)) > 0.01:
            found.append(
                f"The time step of {self.time.step:g} is too long for the nonlinear equations: halving it "
                f"moves the peaks by {change:.1%}. Shorten `step` until this warning goes."
            )
        return found

    def _linearized(self, values: Values) -> tuple[NonlinearMap, str]:
        """The map, and what is wrong with its linearization, if anything."""
        (newmark, per_force, matching), laws = self._linear(values), self.links.at(values)
        signals, statics = [source(values) for source in self.sources], self._statics(values, per_force)
        at_rest, rest, collapsed = statics.rest(laws)
        found = Linearization(newmark, laws, signals, rest).solve(self._start)
        system = EquivalentSystem(newmark, rest, found.slopes, found.offsets)
        trouble = "" if found.converged else "the statistical linearization did not converge"
        if collapsed or not system.stable:
            trouble = "the equivalent linear system is unstable"
        linear = system.response(signals, statics._replace(mean=at_rest), self.probe.limits(values))

        # The integrator's tolerance must not rest on a linearization that has run away, or seen no force.
        loading = matching @ np.array([_strength(signal) for signal in signals]) + 1e-200
        typical = 1e-2 * loading if trouble else np.clip(found.typical, 1e-4 * loading, loading)
        return NonlinearMap(linear, newmark, laws, statics, typical), trouble

    def _statics(self, values: Values, per_force: Array) -> Statics:
        mean, scatter = np.zeros(len(per_force)), np.zeros((len(per_force), 0))
        if self.static:
            static = self.static(values)
            rows = len(static.mean) if 0 in self.links.orders else len(self.probe.owner)
            scatter = np.zeros((len(per_force), static.dimension))
            mean[:rows], scatter[:rows] = static.mean[:rows], static.rows(np.arange(rows))
        return Statics(mean, scatter, per_force)

    def _linear(self, values: Values) -> _Linear:
        def make() -> _Linear:
            bare, pulls = self.equations(values), -self._strokes.T
            damping = bare.damping
            if damping is None:  # the ratio is that of the modes without the links, and stays so
                frequencies, shapes = undamped(bare)
                damping = (bare.mass @ shapes * (2 * bare.ratio * frequencies)) @ (bare.mass @ shapes).T
            felt = -(self.probe.force @ self.links.strokes.T).toarray()  # as by the reaction at a link's end
            whole = replace(
                bare,
                damping=damping,
                forces=np.hstack([bare.forces, pulls]),
                direct=np.hstack([bare.direct, felt]),
            )
            static = solve_dense(bare.stiffness, whole.forces, bare.values or {}, bare.symmetric)
            loads, roots = len(self.excitations), np.sqrt(np.abs((static * whole.forces).sum(axis=0)))
            motion = [self._strokes @ static[:, loads:] * (order == 0) for order in self.links.orders]
            return _Linear(
                Newmark(whole, self._strokes, self.links.orders, self.time.step),
                np.vstack([bare.outputs[0] @ static[:, loads:] + felt, *motion]),
                roots[:loads] / np.maximum(roots[loads:, None], 1e-150),
            )

        return self._linears.get(tuple([values[name] for name in self._names]), make)

    def _check_linear_part(self, equations: Equations) -> None:
        modes(equations)
        inertia = np.vstack([equations.mass, np.asarray(equations.damping) * self.time.step])
        for order, matrix in ((1, inertia), (2, equations.mass)):
            if (rows := equations.outputs.get(order)) is not None:
                beyond = rows - rows @ np.linalg.pinv(matrix, 1e-13) @ matrix
                if (poor := np.abs(beyond).max(axis=1) > 1e-3 * np.abs(rows).max(axis=1)).any():
                    raise InputError(
                        f"with nonlinear forces, {('a velocity', 'an acceleration')[order - 1]} can be "
                        "watched only where there is mass; give that degree of freedom some",
                        f"responses[{self.probe.owner[poor.argmax()]}]",
                    )

    def _step_error(self, response: NonlinearMap, values: Values) -> float:
        """How far half the step moves the critical channel's mean peak, if that is more than chance."""
        count = int(np.clip(4e6 // len(response.mean), 8, _CHECKED_PATHS))
        z = np.random.default_rng(0).standard_normal((count, response.dimension))
        loads, newmark = response.loads(z), self._linear(values).newmark
        cosines = fft.dct(loads, 1, axis=0)
        cosines[-1] /= 2
        between = 2 * fft.idct(cosines, 1, 2 * len(loads) - 1, axis=0)  # with no new frequencies
        finer = Newmark(newmark.equations, self._strokes, self.links.orders, self.time.step / 2)
        channel = response.betas.min(axis=0).argmin() // response.instants
        peaks = np.empty((2, count))
        for stride, (rule, pushes) in enumerate([(newmark, loads), (finer, between)], 1):
            stretches = response.integrate(rule, pushes, z)[1]
            path = np.concatenate([stretch[:, channel] for stretch in stretches])
            peaks[stride - 1] = np.abs(path[::stride]).max(axis=0)
        peaks = peaks[:, (peaks < 1e100).all(axis=0)]  # diverged paths have a warning of their own
        if peaks.shape[1] < 2 or not peaks.any():
            return 0.0
        changes = (peaks[0] - peaks[1]) / peaks.mean()
        return abs(changes.mean()) if abs(changes.mean()) > 2 * changes.std() / len(changes) ** 0.5 else 0.0

    def _patterns(self, values: Values) -> Array:
        pulls = self.links.strokes.toarray().T[self.system.assembly.free]
        return np.hstack([super()._patterns(values), pulls])

    def _discretize(self, time: Time) -> None:
        super()._discretize(time)
        self._linears: Memo[_Linear] = Memo(2)

    def _reduce(self, basis: Basis) -> None:
        super()._reduce(basis)
        self._strokes, self._linears = self.links.strokes @ self.system.padded(basis.vectors), Memo(2)


def _strength(signal: Signal) -> float:
    """The load's largest standard deviation and mean together."""
    variance = sum(process.lags[0] * (envelope**2).max() for process, envelope in signal.parts)
    return float(np.sqrt(variance) + (0.0 if signal.mean is None else np.abs(signal.mean).max()))
