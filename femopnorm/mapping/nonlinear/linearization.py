"""Statistical linearization (Roberts and Spanos 2003, as Faes et al. apply it to the operator norm).

Each link's force g(u, v) is replaced by offset + k u + c v, with k = E[∂g/∂u], c = E[∂g/∂v] and
the same mean, for the Gaussian motion that the replaced system itself has.

The variance is the one reached from rest over the study's duration, with each envelope's values
put in rising order. For a damped structure that is the stationary variance at the envelope's peak,
and for an undamped one it is still finite. A mean that changes in time enters by its average, and
its swing about that average counts as variance.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.loads.processes.signals import Signal
from femopnorm.loads.processes.stationary import padded_length
from femopnorm.mapping.nonlinear.links import Laws
from femopnorm.mapping.nonlinear.newmark import Newmark

_TOLERANCE = 1e-10
_MAX_ITERATIONS = 100
_TINY = 1e-200
_RUNAWAY = 60.0  # a variance that asks to grow by this much, in the logarithm, has no bound


class Rest(NamedTuple):
    """The links before time zero: their mean motion and force, and what static loads add."""

    motion: Array
    forces: Array
    yielding: Array  # the static motion under a unit force of each link
    scatter: Array  # (rows of motion, variables): the static loads' random part, without the links

    def held(self, slopes: Array, offsets: Array) -> tuple[Array, Array]:
        """The static forces that the offsets, and the static loads' variables, cause in linear links."""
        causes = np.column_stack([offsets, slopes @ self.scatter])
        forces = np.linalg.solve(np.eye(len(offsets)) - slopes @ self.yielding, causes)
        return forces[:, 0], forces[:, 1:]


class Equivalent(NamedTuple):
    """g - g at rest ≈ offsets + slopes (motion - motion at rest), with a slope for each row of the motion."""

    slopes: Array
    offsets: Array
    typical: Array  # the size of each link's force
    converged: bool


def as_matrix(slopes: Array, links: int) -> Array:
    """The matrix from the motion to the links' forces."""
    matrix, rows = np.zeros((links, len(slopes))), np.arange(len(slopes))
    matrix[rows % links, rows] = slopes
    return matrix


class Start(NamedTuple):
    """A solution nearby: the unknowns, the unit of their means, and the inverse that Newton would use."""

    unknowns: Array
    scale: Array
    inverse: Array


class Linearization:
    """The unknowns are the variances' logarithms and the means, in which the iteration is nearly linear."""

    def __init__(self, newmark: Newmark, laws: Laws, signals: Sequence[Signal], rest: Rest) -> None:
        self._laws, self._rest, self._moments = laws, rest, _Moments(newmark, signals, rest)
        self._rows = len(rest.motion)

    def solve(self, start: Start | None = None) -> Equivalent:
        with np.errstate(all="ignore"):
            unknowns, scale, converged = self._iterate(start)
            slopes, offsets = self._equivalent(scale, unknowns)
            spread = np.hypot(np.exp(unknowns[: self._rows] / 2), scale * unknowns[self._rows :])
            typical = (np.abs(slopes) * spread).reshape(-1, self._laws.links).sum(axis=0)
        if not np.isfinite(typical + offsets).all():
            return Equivalent(
                np.zeros(self._rows), np.zeros_like(offsets), np.full_like(offsets, _TINY), False
            )
        return Equivalent(slopes, offsets, typical + _TINY, converged)

    def start(self) -> Start | None:
        """The solution here, for other points to start from, if there is one."""
        with np.errstate(all="ignore"):
            unknowns, scale, converged = self._iterate(None)
            unit = np.eye(len(unknowns))
            slopes = (
                np.array([self._improved(scale, unknowns + 1e-6 * row) - unknowns for row in unit]) / 1e-6
            )
        if not (converged and np.isfinite(slopes).all()):
            return None
        return Start(unknowns, scale, np.linalg.pinv(unit - slopes.T))

    def _iterate(self, start: Start | None) -> tuple[Array, Array, bool]:
        if start:
            unknowns, converged = fixed_point(
                partial(self._improved, start.scale), start.unknowns, start.inverse
            )
            if converged:
                return unknowns, start.scale, True
        mean, variance = self._moments(np.zeros(self._rows), np.zeros(self._laws.links))
        scale = np.sqrt(variance + mean**2 + self._rest.motion**2)
        improved = partial(self._improved, scale)
        unknowns, converged = fixed_point(improved, np.r_[np.log(variance), mean / scale])
        if not converged:  # the linear structure's motion may be past what a softening link can bear
            unknowns, converged = fixed_point(improved, np.r_[np.log(variance) - 8, 0 * mean], reach=0.5)
        return unknowns, scale, converged

    def _equivalent(self, scale: Array, unknowns: Array) -> tuple[Array, Array]:
        laws, rest, shift = self._laws, self._rest, scale * unknowns[self._rows :]
        forces, slopes = laws.equivalent(rest.motion + shift, np.exp(unknowns[: self._rows]))
        return slopes, forces - rest.forces - (slopes * shift).reshape(-1, laws.links).sum(axis=0)

    def _improved(self, scale: Array, unknowns: Array) -> Array:
        try:
            mean, variance = self._moments(*self._equivalent(scale, unknowns))
        except np.linalg.LinAlgError:
            return np.full_like(unknowns, np.nan)
        return np.concatenate([np.log(variance), mean / scale])


def fixed_point(
    improved: Callable[[Array], Array], point: Array, inverse: Array | None = None, reach: float = 4.0
) -> tuple[Array, bool]:
    """x = improved(x), by a damped iteration that Broyden's update speeds up; and whether it converged.

    `inverse` is a guess at (1 - ∂improved/∂x)⁻¹. No step is longer than `reach`, which halves
    whenever the iteration overshoots.
    """
    plain = 0.8 * np.eye(len(point))
    inverse, longest, residual = plain if inverse is None else inverse, reach, improved(point) - point
    for _ in range(_MAX_ITERATIONS):
        size = np.abs(residual).max()
        if not _TOLERANCE < size < np.inf or (size > _RUNAWAY and residual.max() > _RUNAWAY):
            break
        step = inverse.dot(residual)
        if not step.dot(residual) > 0:  # it would head for a solution that repels, or for a near miss
            inverse, step = plain, residual * min(10.0, (reach / 2 / size) ** 0.5)
        if (length := np.abs(step).max()) > reach:
            step, length = step * (reach / length), reach
        trial = point + step
        after = improved(trial) - trial
        if not (squares := after.dot(after)) < np.inf:
            break
        overshot = after.dot(residual) < 0 and squares > residual.dot(residual) / 2
        reach = length / 2 if overshot else min(1.5 * reach, longest)
        predicted = inverse.dot(residual - after)
        inverse = inverse + ((step - predicted) / step.dot(predicted))[:, None] * step.dot(inverse)
        point, residual = trial, after
    return point, bool(np.abs(residual).max() <= _TOLERANCE)


class _Moments:
    """The mean, from rest, and the variance of the links' motion, when their forces are linear."""

    def __init__(self, newmark: Newmark, signals: Sequence[Signal], rest: Rest) -> None:
        self._newmark, self._rest = newmark, rest
        self._instants = len(signals[0].parts[0].envelope)
        self._length = padded_length(self._instants)
        self._parts, self._means = [], []
        for load, signal in enumerate(signals):
            for process, envelope in signal.parts:
                weights = np.repeat(process.power * (2 / self._length), 2)
                weights[[0, -2]] /= 2
                self._parts.append((load, np.sort(np.abs(envelope))[::-1].copy(), weights))
            if signal.mean is not None:
                self._means.append((load, np.r_[signal.mean[0] / 2, signal.mean[1:]]))

    def __call__(self, slopes: Array, offsets: Array) -> tuple[Array, Array]:
        links, rest = self._newmark.links, self._rest
        matrix = as_matrix(slopes, links)
        histories = self._histories(matrix)
        mean, variance = np.zeros(len(slopes)), np.full(len(slopes), _TINY)
        for load, envelope, weights in self._parts:
            variance += fft.rfft(histories[load] * envelope, self._length).view(float) ** 2 @ weights
        if self._means:
            path = np.sum([self._convolved(histories[load], pushes) for load, pushes in self._means], axis=0)
            mean, variance = path.mean(axis=1), variance + path.var(axis=1)
        if rest.scatter.size or offsets.any():
            shift, forces = rest.held(matrix, offsets)
            mean = mean + rest.yielding @ shift
            variance += ((rest.scatter + rest.yielding @ forces) ** 2).sum(axis=1)
        # Motion that is only round-off, beside that of the other links, would never converge.
        largest = variance.reshape(-1, links).max(axis=1)
        return mean, variance + 1e-10 * largest.repeat(links)

    def _convolved(self, histories: Array, pushes: Array) -> Array:
        spectra = fft.rfft(histories, self._length) * fft.rfft(pushes, self._length)
        return np.asarray(fft.irfft(spectra)[:, : self._instants])

    def _histories(self, matrix: Array) -> Array:
        """The motion after one instant of each load: (loads, rows, instants).

        It is C Aʲ B, from rows C A^(a·width) and columns Aᵇ B, each found by doubling.
        """
        advance, motion, loads = self._newmark.advance, self._newmark.motion, self._newmark.loads
        size, links = len(advance.state), len(matrix)
        known = matrix @ np.concatenate([motion.state, motion.inputs[:, :loads]], axis=1)
        forces = np.linalg.solve(np.eye(links) - matrix @ motion.inputs[:, loads:], known)
        ahead, seen = advance.inputs[:, loads:] @ forces, motion.inputs[:, loads:] @ forces
        for closed, reader in ((ahead, advance), (seen, motion)):
            closed[:, :size] += reader.state
            closed[:, size:] += reader.inputs[:, :loads]
        power, columns, rows = ahead[:, :size], ahead[:, size:], seen[:, :size]
        doublings = (self._instants - 2).bit_length()
        for doubling in range(doublings):
            if 2 * doubling <= doublings:
                columns = np.concatenate([columns, power.dot(columns)], axis=1)
            else:
                rows = np.concatenate([rows, rows.dot(power)])
            power = power.dot(power)
        later = rows.dot(columns).reshape(-1, len(seen), columns.shape[1] // loads, loads)
        histories = np.empty((loads, len(seen), self._instants))
        histories[:, :, 0] = seen[:, size:].T
        histories[:, :, 1:] = later.transpose(3, 1, 0, 2).reshape(loads, len(seen), -1)[
            ..., : self._instants - 1
        ]
        return histories
