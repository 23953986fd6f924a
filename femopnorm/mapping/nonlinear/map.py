"""The response map of a nonlinear structure: linearized for the search, in full for the probability."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.nonlinear.equilibrium import Equilibrium
from femopnorm.mapping.nonlinear.links import Laws, Rest
from femopnorm.mapping.nonlinear.newmark import Newmark
from femopnorm.mapping.transient.convolution import ConvolutionMap
from femopnorm.response_map import ResponseMap, Rhythm

_MOST_VALUES = 500_000  # of all channels at one instant; more paths than that are taken in turns


class Statics(NamedTuple):
    """Responses at rest: to the static loads without the links, and to a unit force of each link.

    The rows are the channels, and then the links' motion.
    """

    mean: Array
    scatter: Array
    per_force: Array

    def settled(self, laws: Laws, z: Array) -> tuple[Array, Array]:
        """The rows, and the links' forces, in equilibrium: a column for each sample, NaN if it has none."""
        rows = laws.links * len(laws.orders)
        free = self.mean[:, None] + self.scatter @ z.T
        forces = np.zeros((laws.links, len(z)))
        with np.errstate(all="ignore"):
            if len(paths := np.flatnonzero(laws.forces(free[-rows:]).any(axis=0))):
                flexibility = self.per_force[-rows:]
                held = np.abs(free[-rows:]).max() / np.abs(flexibility).max(initial=1e-100)
                equilibrium = Equilibrium(
                    lambda motion, _: laws.forces(motion), flexibility, np.full(laws.links, 1e-6 * held)
                )
                forces[:, paths] = equilibrium.newton(free[-rows:, paths], forces[:, paths], paths)
        return free + self.per_force @ forces, forces

    def rest(self, laws: Laws) -> tuple[Array, Rest, bool]:
        """The rows and the links under the mean static loads, and whether those find no equilibrium."""
        rows, forces = (part[:, 0] for part in self.settled(laws, np.zeros((1, self.scatter.shape[1]))))
        if collapsed := not np.isfinite(forces).all():
            rows, forces = self.mean, np.zeros(laws.links)
        own = slice(-laws.links * len(laws.orders), None)
        return rows, Rest(rows[own], forces, self.per_force[own], self.scatter[own]), collapsed


class NonlinearMap(ResponseMap):
    """Mean, scatter and products are the equivalent linear system's. `margin` and `paths` are not."""

    def __init__(
        self, linear: ConvolutionMap, newmark: Newmark, laws: Laws, statics: Statics, typical: Array
    ) -> None:
        super().__init__(linear.mean, linear.std, linear.limits)
        self._linear, self._newmark, self._laws = linear, newmark, laws
        self._statics, self._typical = statics, typical

    @property
    def linearized(self) -> ConvolutionMap:
        return self._linear

    @property
    def dimension(self) -> int:
        return self._linear.dimension

    def apply(self, z: Array) -> Array:
        return self._linear.apply(z)

    def adjoint(self, y: Array) -> Array:
        return self._linear.adjoint(y)

    def rows(self, indices: Array) -> Array:
        return self._linear.rows(indices)

    def rhythm(self, rows: Array) -> Rhythm:
        return self._linear.rhythm(rows)

    def margin(self, z: Array) -> Array:
        """From the full equations. That of a path that diverges is infinite."""
        size = max(_MOST_VALUES // self.channels, 1)
        if len(z) > size:
            return np.concatenate([self.margin(z[start : start + size]) for start in range(0, len(z), size)])
        rest, stretches = self.integrate(self._newmark, self.loads(z), z)
        least, greatest = np.full_like(rest, np.inf), np.full_like(rest, -np.inf)
        for stretch in stretches:
            np.minimum(least, stretch.min(axis=0), out=least)
            np.maximum(greatest, stretch.max(axis=0), out=greatest)
        with np.errstate(all="ignore"):
            margin = self.margin_of((rest + least).T, (rest + greatest).T)
            return np.where(np.isfinite(rest + least + greatest).all(axis=0), margin, np.inf)

    def paths(self, z: Array) -> Array:
        """The full equations' responses, as (samples, channels, instants); NaN once a path has diverged."""
        rest, stretches = self.integrate(self._newmark, self.loads(z), z)
        return np.asarray((rest + np.concatenate(list(stretches))).T)

    def loads(self, z: Array) -> Array:
        """The loads in time, as (instants, loads, samples)."""
        loads = np.empty((self.instants, len(self._linear.loads), len(z)))
        for start in range(0, len(z), 64):  # few enough to be transposed within the processor's cache
            some = slice(start, start + 64)
            for index, part in enumerate(self._linear.split(z[some])[:-1]):
                signal = self._linear.loads[index][1]
                loads[:, index, some] = (signal.scatter(part) + (0 if signal.mean is None else signal.mean)).T
        return loads

    def integrate(self, newmark: Newmark, loads: Array, z: Array) -> tuple[Array, Iterator[Array]]:
        """The channels at rest under the static loads of z, and the stretches of their change from that."""
        laws = self._laws
        rows, forces = self._statics.settled(laws, self._linear.split(z)[-1])
        motion = np.nan_to_num(rows[self.channels :])
        if not motion.any() and not forces.any():
            return rows[: self.channels], newmark.paths(loads, lambda m, _: laws.forces(m), self._typical)
        forces = laws.forces(motion)
        typical = self._typical + 1e-4 * np.abs(forces).mean(axis=1)  # above the round-off of the difference

        def added(change: Array, paths: Array | slice) -> Array:
            return np.asarray(laws.forces(motion[:, paths] + change) - forces[:, paths])

        return rows[: self.channels], newmark.paths(loads, added, typical)
