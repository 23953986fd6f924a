"""The response map of a nonlinear structure: linearized for the search, in full for the probability."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.lengths.map import with_lengths
from femopnorm.mapping.nonlinear.links import Laws
from femopnorm.mapping.nonlinear.newmark import Newmark
from femopnorm.mapping.nonlinear.statics import Statics
from femopnorm.mapping.transient.convolution import ConvolutionMap
from femopnorm.response_map import ResponseMap, SpectralMoments

_MOST_VALUES = 500_000  # of all channels at one instant, in one batch of paths
_MOST_LOADS = 20_000_000  # of one load at all steps, in one batch
_TRANSPOSED = 64  # paths that can be transposed within the processor's cache
_ABOVE_ROUND_OFF = 1e-4  # of the static forces: a change from them is not resolved more finely
_CHECKED_PATHS, _CHECKED_VALUES = 96, 4_000_000
_DIVERGED = 1e100
_DEEP_TAIL = 10.0


class NonlinearMap(ResponseMap):
    """Means, deviations and products are the equivalent linear system's. `margin` and `paths` are not."""

    linear = False

    def __init__(
        self,
        equivalent: ConvolutionMap,
        newmark: Newmark,
        laws: Laws,
        statics: Statics,
        typical: Array,
        substeps: int,
    ) -> None:
        """The integrator takes `substeps` steps of `newmark`'s size from each instant to the next."""
        super().__init__(equivalent.mean, equivalent.std, equivalent.limits)
        self._equivalent, self._newmark, self._laws = equivalent, newmark, laws
        self._statics, self._typical, self._substeps = statics, typical, substeps

    @property
    def gaussian(self) -> ConvolutionMap:
        return self._equivalent

    @property
    def dimension(self) -> int:
        return self._equivalent.dimension

    def apply(self, z: Array) -> Array:
        return self._equivalent.apply(z)

    def adjoint(self, y: Array) -> Array:
        return self._equivalent.adjoint(y)

    def rows(self, indices: Array) -> Array:
        return self._equivalent.rows(indices)

    def spectral_moments(self, rows: Array) -> SpectralMoments:
        return self._equivalent.spectral_moments(rows)

    def batch_size(self, count: int) -> int:
        """An integrator gains most from one large batch."""
        affordable = min(_MOST_VALUES // self.channels, _MOST_LOADS // (self.instants * self._substeps))
        return int(np.clip(affordable, 1, count))

    def margin(self, z: Array) -> Array:
        """From the full equations. That of a path that diverges is infinite."""
        rest, stretches = self._integrate(z)
        least, greatest = np.full_like(rest, np.inf), np.full_like(rest, -np.inf)
        for stretch in stretches:
            np.minimum(least, stretch.min(axis=0), out=least)
            np.maximum(greatest, stretch.max(axis=0), out=greatest)
        with np.errstate(all="ignore"):
            margin = self.margin_of((rest + least).T, (rest + greatest).T)
            return np.where(np.isfinite(rest + least + greatest).all(axis=0), margin, np.inf)

    def paths(self, z: Array) -> Array:
        """The full equations' responses, as (samples, channels, instants); NaN once a path has diverged."""
        rest, stretches = self._integrate(z)
        return np.asarray((rest + np.concatenate(list(stretches))).T)

    def loads(self, z: Array) -> Array:
        """The loads in time, as (instants, loads, samples)."""
        signals = [signal for _, signal in self._equivalent.loads]
        loads = np.empty((self.instants, len(signals), len(z)))
        for start in range(0, len(z), _TRANSPOSED):
            some = slice(start, start + _TRANSPOSED)
            *parts, _ = self._equivalent.split(z[some])
            for index, (signal, part) in enumerate(zip(signals, parts, strict=True)):
                mean = 0.0 if signal.mean is None else signal.mean
                loads[:, index, some] = (mean + signal.paths(part)).T
        return loads

    def integration_loss(self) -> float:
        """How far half the integrator's step would move log pf, if it moves the peaks by more than chance."""
        count = int(np.clip(_CHECKED_VALUES // len(self.mean), 8, _CHECKED_PATHS))
        z = np.random.default_rng(0).standard_normal((count, self.dimension))
        halved = NonlinearMap(
            self._equivalent,
            self._newmark.divided(2),
            self._laws,
            self._statics,
            self._typical,
            2 * self._substeps,
        )
        watched = with_lengths(self)
        side, row = divmod(int(watched.betas.argmin()), len(watched.mean))
        (part,), (sign,) = watched.leading(np.array([row]))
        peaks = np.array(
            [each._peaks(z, part // self.instants, sign * (1 - 2 * side)) for each in (self, halved)]
        )
        peaks = peaks[
            :, (np.abs(peaks) < _DIVERGED).all(axis=0)
        ]  # diverged paths have a warning of their own
        changes = peaks[0] - peaks[1]
        if len(changes) < 2 or not abs(changes.mean()) > 2 * changes.std() / np.sqrt(len(changes)):
            return 0.0
        # Peaks have Gumbel's distribution: its scale is the change that moves the hazard by a factor of e.
        scale = peaks[1].std() * np.sqrt(6) / np.pi + 1e-150
        # The error grows with the peak, and a failing peak lies some β²/2 scales above the mean one.
        beta = float(np.clip(watched.betas.min(), 0, _DEEP_TAIL))
        growth = 1 + min(beta**2 / 2 * scale / (abs(peaks[1].mean()) + 1e-150), 1)
        return float(growth * abs(changes.mean()) / scale)

    def _peaks(self, z: Array, channel: int, sign: int) -> Array:
        """Of one channel's change from rest, toward one of its limits."""
        _, stretches = self._integrate(z)
        return np.asarray((sign * np.concatenate([stretch[:, channel] for stretch in stretches])).max(axis=0))

    def _integrate(self, z: Array) -> tuple[Array, Iterator[Array]]:
        """The channels at rest under the static loads of z, and the stretches of their change from that."""
        laws = self._laws
        rows, forces = self._statics.equilibrium(laws, self._equivalent.split(z)[-1])
        motion = np.nan_to_num(rows[self.channels :])
        strained = motion.any() or forces.any()
        at_rest = laws.forces(motion)

        def added_force(change: Array, paths: Array | slice) -> Array:
            if not strained:
                return laws.forces(change)
            return np.asarray(laws.forces(motion[:, paths] + change) - at_rest[:, paths])

        typical = self._typical + _ABOVE_ROUND_OFF * np.abs(at_rest).mean(axis=1)
        loads = _interpolated(self.loads(z), self._substeps)
        stretches = self._newmark.paths(loads, added_force, typical)
        return rows[: self.channels], _every(self._substeps, stretches)


def _interpolated(loads: Array, parts: int) -> Array:
    """The loads at a part of the step, with no new frequencies."""
    if parts == 1:
        return loads
    cosines = fft.dct(loads, 1, axis=0)
    cosines[-1] /= 2
    return np.asarray(parts * fft.idct(cosines, 1, parts * (len(loads) - 1) + 1, axis=0))


def _every(stride: int, stretches: Iterator[Array]) -> Iterator[Array]:
    """The same stretches with only every `stride`-th instant, counted from the very first."""
    done = 0
    for stretch in stretches:
        if len(kept := stretch[-done % stride :: stride]):
            yield kept
        done += len(stretch)
