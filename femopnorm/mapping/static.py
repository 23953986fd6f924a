"""The static response map, y = S K⁻¹ G (mean + B z), on a reduced basis.

With few channels the basis holds the adjoint solutions K⁻¹ Sᵀ, which are exact for any load.
With many it holds the responses to the load's main shapes, and the critical channels' adjoints
join it when it is checked at the bounds.
"""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.model import Model
from femopnorm.mapping.probes import Probe
from femopnorm.mapping.static_loads import Projected, StaticField, StaticForce
from femopnorm.memo import Memo
from femopnorm.parameters import Values
from femopnorm.response_map import DenseMap, ResponseMap
from femopnorm.structures.reduction import Basis
from femopnorm.structures.system import System

_FEW_CHANNELS = 24
_TRAINED, _EXACT = 1e-3, 1e-5  # errors in energy; the responses' errors are about their squares


class StaticModel(Model):
    def __init__(self, system: System, loads: dict[str, StaticField | StaticForce], probe: Probe) -> None:
        self.system, self.loads, self.probe = system, loads, probe
        if system.small:
            self._reduce(Basis.whole(system))
            return
        channels = np.arange(len(probe.owner))
        targets = partial(self._targets, channels=channels if len(channels) <= _FEW_CHANNELS else None)
        basis = Basis.empty(system).extended(system.solve(targets(system.centre)))
        self._reduce(basis.trained(targets, _TRAINED))

    def __call__(self, values: Values) -> ResponseMap:
        return self._map(values, self._projected)

    @property
    def factorizations(self) -> int:
        return self.system.factorizations

    def enriched(self, points: Sequence[Values]) -> Self:
        basis = self.basis
        for values in [] if self.system.small else points:
            response = self(values)
            nearest = np.argsort(response.betas.min(axis=0), kind="stable")[:_FEW_CHANNELS]
            channels = np.union1d(nearest, list(response.critical_rows().values())[:_FEW_CHANNELS])
            basis = basis.solving(values, self._targets(values, channels), _EXACT)
        if basis is self.basis:
            return self
        richer = copy.copy(self)
        richer._reduce(basis)
        return richer

    def doubts(self, values: Values) -> list[str]:
        response, found = self(values), []
        row = response.betas.min(axis=0).argmin()
        for place, (key, load) in enumerate(self.loads.items()):
            if not isinstance(load, StaticField):
                continue
            if load.load.terms:
                whole = list(self._projected)
                whole[place] = load.projected(self._tests(), truncated=False)
                if response.std[row] < 0.99 * (std := self._map(values, whole).std[row]):
                    found.append(
                        f"{key}: the truncated expansion loses {1 - response.std[row] / std:.1%} of the "
                        f"critical standard deviation. Raise `terms`, or leave it out."
                    )
            spacing = np.median(load.sizes) ** (0.5 if load.load.per == "area" else 1)
            if load.load.per != "node" and load.load.kernel.at(values)(np.array([spacing]))[0] < 0.45:
                found.append(
                    f"{key}: the correlation length is too short for cells of size {spacing:.3g}, so the "
                    "scatter comes out too large. Refine the mesh."
                )
        return found

    def _targets(self, values: Values, channels: Array | None) -> Array:
        """The right-hand sides whose solutions the basis should hold."""
        columns = [load.shapes(values, scatter=channels is None) for load in self.loads.values()]
        if channels is not None:
            columns.append(self.probe.motion[0].map(lambda rows: rows[channels])(values).toarray().T)
        return np.hstack(columns)[self.system.assembly.free]

    def _reduce(self, basis: Basis) -> None:
        self.basis, vectors = basis, self.system.padded(basis.vectors)
        self._outputs = self.probe.motion[0].map(lambda rows: rows @ vectors)
        self._fed = np.flatnonzero(abs(self.probe.force).sum(axis=1))  # channels that feel the load directly
        tests = self._tests()
        self._projected = [load.projected(tests) for load in self.loads.values()]
        self._gains: Memo[Array] = Memo(4)
        self._names = sorted(basis.stiffness.names | self._outputs.names)

    def _tests(self) -> Array:
        return np.hstack([self.system.padded(self.basis.vectors), self.probe.force[self._fed].toarray().T])

    def _gain(self, values: Values) -> Array:
        """Each channel's response to a unit of each test vector's load."""
        gain = self.basis.solve(values, self._outputs(values).T, transposed=True).T
        if not len(self._fed):
            return gain
        direct = np.zeros((len(gain), len(self._fed)))
        direct[self._fed, np.arange(len(self._fed))] = 1.0
        return np.hstack([gain, direct])

    def _map(self, values: Values, loads: Sequence[Projected]) -> ResponseMap:
        gain = self._gains.get(tuple([values[name] for name in self._names]), partial(self._gain, values))
        means, factors = zip(*[load(values) for load in loads], strict=True)
        factor = factors[0] if len(factors) == 1 else np.hstack(factors)
        return DenseMap(gain @ factor, gain @ sum(means[1:], means[0]), self.probe.limits(values))
