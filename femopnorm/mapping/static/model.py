"""The static response map, y = S K⁻¹ G (mean + B z), on a reduced basis.

With few channels the basis holds the adjoint solutions K⁻¹ Sᵀ, which are exact for any load.
With many it holds the responses to the load's main shapes, and the adjoints of channels near
failure join it when it is checked at the bounds.
"""

import copy
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import located
from femopnorm.loads.fields.separable import scattered
from femopnorm.mapping.model import Model
from femopnorm.mapping.outputs import Probe
from femopnorm.mapping.static.checks import field_doubts
from femopnorm.mapping.static.loads import SHAPES, ProjectedField, StaticField, StaticForce
from femopnorm.mapping.static.screening import to_check, to_watch
from femopnorm.memo import Memo
from femopnorm.parameters import Values
from femopnorm.response_map import DenseMap, Limits, ResponseMap
from femopnorm.structures.reduction import Basis
from femopnorm.structures.system import System

_FEW_CHANNELS = 24
_MANY_CHANNELS = 600  # past this many, the search watches only those that come near failure
_TRAINED, _EXACT = 1e-3, 1e-5  # errors in energy; the responses' errors are about their squares
_ERROR = 1e-3  # of a standard deviation
_AT_ONCE = 13  # vectors that join the basis together, which bounds the memory
_MIXES = 3
_ROUNDS = 8
_WIDESPREAD = 0.25
_MAX_SHAPES, _MAX_ENTRIES = 500, 90_000_000
_SCREENINGS = 24


class _Rows(NamedTuple):
    """Some channels: their readings of the basis, and which of them feel which direct test of the load."""

    outputs: Affine
    fed: Array
    tests: Array

    def of(self, channels: Array) -> "_Rows":
        """Those at these rising places."""
        kept = np.isin(self.fed, channels)
        outputs = self.outputs.map(lambda rows: rows[channels])
        return _Rows(outputs, np.searchsorted(channels, self.fed[kept]), self.tests[kept])


class StaticModel(Model):
    def __init__(self, system: System, loads: dict[str, StaticField | StaticForce], probe: Probe) -> None:
        self.system, self.loads, self.probe = system, loads, probe
        self._families = []
        for key, load in loads.items():
            with located(key):
                self._families.append(load.over(system.box))
        self._shapes = SHAPES
        self._unsettled = 0.0  # what the last check of many channels still found wrong
        self._reduce(Basis.whole(system) if system.small else self._trained())
        self._screen()

    def __call__(self, values: Values) -> ResponseMap:
        return self._map(values, self._all, self.probe.limits(values))

    def screened(self, values: Values) -> ResponseMap:
        """The map of the channels that come near failure somewhere in the box. The search needs no more."""
        if self._watched is None:
            return self(values)
        (channels, rows), limits = self._watched, self.probe.limits(values)
        own = Limits(limits.lower[channels], limits.upper[channels], limits.owner[channels], limits.names)
        return self._map(values, rows, own)

    @property
    def factorizations(self) -> int:
        return self.system.factorizations

    def enriched(self, points: Sequence[Values]) -> Self:
        """Many channels are checked a sample at a time, until a whole sample is right without help."""
        if self.system.small:
            return self
        model, every = self, np.arange(len(self.probe.owner))
        if len(every) <= _FEW_CHANNELS:
            return self._solving([(values, every) for values in points])
        checked, worst = every[:0], 0.0
        for rounds_left in reversed(range(_ROUNDS)):
            picks = [to_check(model(values), checked, worst) for values in points]
            errors = [model._errors(values, own) for values, own in zip(points, picks, strict=True)]
            found, worst = np.concatenate(errors), max(error.max() for error in errors)
            # Where many are wrong, so are those that were not checked.
            richer = model._finer() if np.mean(found > _ERROR) > _WIDESPREAD else model
            if richer is model:
                wrong = [own[error > _ERROR / 2] for own, error in zip(picks, errors, strict=True)]
                richer = model._solving([case for case in zip(points, wrong, strict=True) if len(case[1])])
            if richer is model:
                break
            model, checked = richer, np.unique(np.concatenate([checked, *picks]))
            model._unsettled = 0.0 if rounds_left else worst
        if model is not self:
            model._screen()
        return model

    def doubts(self, values: Values) -> list[str]:
        response, found = self(values), []
        row = int(response.betas.min(axis=0).argmin())
        gain, variance = self._gain(values, self._all.of(np.array([row])))[0], response.std[row] ** 2
        for key, load in zip(self.loads, self._projected, strict=True):
            if isinstance(load, ProjectedField):
                found += [f"{key}: {doubt}" for doubt in field_doubts(load, values, gain, variance)]
        if self._unsettled > 2 * _ERROR:
            found.append(
                f"the reduced model may be off by {self._unsettled:.1%} at nodes near the critical one. "
                "Watch fewer nodes."
            )
        nearest, watched = (each.betas.min() for each in (response, self.screened(values)))
        if np.isfinite(nearest) and watched > nearest + 5 * _ERROR * max(abs(nearest), 1):
            found.append(
                "the search did not watch the node that is critical here, so the true bound may lie further "
                "out. Watch fewer nodes, or split the box."
            )
        return found

    def _trained(self) -> Basis:
        system, channels = self.system, np.arange(len(self.probe.owner))
        if len(channels) <= _FEW_CHANNELS:
            basis = Basis.empty(system).extended(system.solve(self._targets(system.centre, channels)))
            return basis.trained(partial(self._targets, channels=channels), _TRAINED)
        return self._spanning(self._shapes)

    def _spanning(self, count: int) -> Basis:
        """A basis of the responses to this many shapes of each field, all over the box."""
        system, basis, first, mixes = self.system, Basis.empty(self.system), np.arange(1), []
        for family in self._families:
            shapes, generator = family.shapes(system.centre, True, count), np.random.default_rng(basis.size)
            for start in range(0, shapes.shape[1], _AT_ONCE):
                basis = basis.extended(system.solve(shapes[:, start : start + _AT_ONCE]))
            # The stiffness changes all shapes much alike, so a few mixes of them show how.
            mixes.append(shapes @ generator.standard_normal((shapes.shape[1], min(shapes.shape[1], _MIXES))))
            del shapes
        if not basis.size:  # all the load is on supports
            basis = basis.extended(system.solve(self._rows(system.centre, first)))
        return basis.trained(lambda values: np.hstack([self._targets(values, first[:0]), *mixes]), _TRAINED)

    def _finer(self) -> Self:
        """The model on three times the shapes, or on all adjoints if those are fewer; or else itself."""
        system, every, count = self.system, np.arange(len(self.probe.owner)), 3 * self._shapes
        if self._shapes >= len(every) or count > min(_MAX_SHAPES, _MAX_ENTRIES / system.size):
            return self
        finer = self
        if count >= len(every):
            finer = self._on(self.basis.extended(system.solve(self._rows(system.centre, every))))
        elif any(family.width > self._shapes for family in self._families):
            finer = self._on(self._spanning(count))
        if finer is not self:
            finer._shapes = count
        return finer

    def _solving(self, cases: Sequence[tuple[Values, Array]]) -> Self:
        """The model on a basis that is exact for these channels at these points."""
        basis = self.basis
        for values, channels in cases:
            basis = basis.solving(values, self._targets(values, channels), _EXACT)
        return self._on(basis)

    def _on(self, basis: Basis) -> Self:
        if basis is self.basis:
            return self
        richer = copy.copy(self)
        richer._reduce(basis)
        return richer

    def _errors(self, values: Values, channels: Array) -> Array:
        """How much these channels' mean or scatter changes, as the full model corrects their adjoints."""
        system, vectors = self.system, self.basis.vectors
        rows = self._rows(values, channels)
        adjoints = vectors @ self.basis.solve(values, vectors.T @ rows)
        residuals = rows - system.stiffness.times(values, adjoints)
        steps = system.solve(residuals)  # with the centre's stiffness, so their best length is sought
        work = (residuals * steps).sum(axis=0)
        adjoints += steps * (work / ((steps * system.stiffness.times(values, steps)).sum(axis=0) + 1e-300))
        direct = self.probe.force[channels]
        mean, variance = np.sum(
            [family.moments(values, adjoints, direct) for family in self._families], axis=0
        )
        response, std = self(values), np.sqrt(np.abs(variance))
        size = np.hypot(mean, std) + 1e-9 * response.norm + 1e-300
        scatter = np.abs(response.std[channels] - std) / np.maximum(std, 1e-4 * size)
        return np.asarray(np.maximum(scatter, np.abs(response.mean[channels] - mean) / size))

    def _rows(self, values: Values, channels: Array) -> Array:
        """These channels' readings of the free degrees of freedom, as columns."""
        rows = self.probe.motion[0].map(lambda rows: rows[channels][:, self.system.assembly.free])
        return np.ascontiguousarray(rows(values).toarray().T)

    def _targets(self, values: Values, channels: Array) -> Array:
        """The right-hand sides whose solutions the basis should hold: the loads, and these channels' rows."""
        shapes = [family.shapes(values, scatter=False) for family in self._families]
        return np.hstack([*shapes, self._rows(values, channels)])

    def _reduce(self, basis: Basis) -> None:
        self.basis, free = basis, self.system.assembly.free
        fed = np.flatnonzero(abs(self.probe.force).sum(axis=1))  # channels that feel the load directly
        outputs = self.probe.motion[0].map(lambda rows: rows[:, free] @ basis.vectors)
        self._all = _Rows(outputs, fed, basis.size + np.arange(len(fed)))
        self._projected = [
            family.projected(basis.vectors, self.probe.force[fed]) for family in self._families
        ]
        self._gains: Memo[Array] = Memo(4)
        self._names = sorted(basis.stiffness.names | outputs.names)

    def _screen(self) -> None:
        self._watched: tuple[Array, _Rows] | None = None
        if len(self.probe.owner) > _MANY_CHANNELS:
            box = self.system.box
            picks = [to_watch(self(values)) for values in scattered(box, box.free, _SCREENINGS)]
            channels = np.unique(np.concatenate(picks))
            self._watched = channels, self._all.of(channels)

    def _gain(self, values: Values, rows: _Rows) -> Array:
        """Each channel's response to a unit of each test's load."""
        gain = self.basis.solve(values, rows.outputs(values).T, transposed=True).T
        if not len(self._all.fed):
            return gain
        gain = np.pad(gain, [(0, 0), (0, len(self._all.fed))])
        gain[rows.fed, rows.tests] = 1.0
        return gain

    def _map(self, values: Values, rows: _Rows, limits: Limits) -> ResponseMap:
        """The product is taken from whichever side is narrower: the channels', or the tests'."""
        gain = None
        if len(limits.upper) <= max(self.basis.size // 4, _FEW_CHANNELS):
            key = (len(limits.upper), *[values[name] for name in self._names])
            gain = self._gains.get(key, partial(self._gain, values, rows))
        means, factors = zip(*[load(values, gain) for load in self._projected], strict=True)
        mean, matrix = sum(means[1:], means[0]), factors[0] if len(factors) == 1 else np.hstack(factors)
        if gain is not None:
            return DenseMap(matrix, mean, limits)
        loads = np.column_stack([mean, matrix])
        responses = rows.outputs(values) @ self.basis.solve(values, loads[: self.basis.size])
        responses[rows.fed] += loads[rows.tests]
        return DenseMap(responses[:, 1:], responses[:, 0].copy(), limits)
