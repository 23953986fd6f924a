"""Statistical linearization (Roberts and Spanos 2003, as Faes et al. apply it to the operator norm).

Each link's force g(u, v) is replaced by offset + k u + c v, with k = E[∂g/∂u], c = E[∂g/∂v] and
the same mean, for the Gaussian motion that the replaced system itself has.

The variance is the one reached from rest over the study's duration, with each envelope's values
put in rising order. For a damped structure that is the stationary variance at the envelope's peak,
and for an undamped one it is still finite. A mean that changes in time enters by its average, and
its swing about that average counts as variance.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.loads.signals import Signal
from femopnorm.loads.stationary import padded_length
from femopnorm.mapping.links import Laws
from femopnorm.mapping.newmark import Newmark

_TOLERANCE = 1e-10
_MAX_ITERATIONS = 100
_LEAST_VARIANCE = 1e-200
_RUNAWAY = 60.0  # a variance that asks to grow by this much, in the logarithm, has no bound


class Rest(NamedTuple):
    """The links before time zero: their mean motion and force, and what static loads add."""

    motion: Array
    forces: Array
    yielding: Array  # the static motion under a unit force of each link
    scatter: Array  # (rows of motion, variables): the static loads' random part, without the links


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


def linearize(newmark: Newmark, laws: Laws, signals: Sequence[Signal], rest: Rest) -> Equivalent:
    """The unknowns are the logarithms of the variances and the means, in which the map is nearly linear."""
    rows, moments = len(rest.motion), _Moments(newmark, signals, rest)
    mean, variance = moments(np.zeros(rows), np.zeros(laws.links))
    scale = np.sqrt(variance + mean**2 + rest.motion**2)

    def equivalent(unknowns: Array) -> tuple[Array, Array]:
        shift = scale * unknowns[rows:]
        forces, slopes = laws.equivalent(rest.motion + shift, np.exp(unknowns[:rows]))
        return slopes, forces - rest.forces - (slopes * shift).reshape(-1, laws.links).sum(axis=0)

    def improved(unknowns: Array) -> Array:
        mean, variance = moments(*equivalent(unknowns))
        return np.concatenate([np.log(variance), mean / scale])

    with np.errstate(all="ignore"):
        unknowns, converged = fixed_point(improved, np.concatenate([np.log(variance), mean / scale]), 4.0)
        if not converged:  # the linear structure's motion may be past what a softening link can bear
            unknowns, converged = fixed_point(improved, np.r_[np.log(variance) - 8, np.zeros(rows)], 0.5)
        slopes, offsets = np.nan_to_num(equivalent(unknowns), posinf=0.0, neginf=0.0)
        swing = np.abs(slopes) * np.hypot(np.exp(unknowns[:rows] / 2), scale * unknowns[rows:])
    return Equivalent(slopes, offsets, swing.reshape(-1, laws.links).sum(axis=0) + 1e-200, converged)


def fixed_point(improved: Callable[[Array], Array], point: Array, reach: float) -> tuple[Array, bool]:
    """x = improved(x), by a damped iteration that Broyden's update speeds up; and whether it converged.

    No step is longer than `reach`, which halves whenever the iteration overshoots.
    """
    plain = 0.8 * np.eye(len(point))
    inverse, longest, residual = plain, reach, improved(point) - point
    for _ in range(_MAX_ITERATIONS):
        if not _TOLERANCE < np.abs(residual).max() < np.inf or residual.max() > _RUNAWAY:
            break
        step = inverse @ residual
        if not step @ residual > 0:  # it would head for a solution that repels, or for a near miss
            inverse, step = plain, residual * (reach / 2 / np.abs(residual).max()) ** 0.5
        step *= min(1.0, reach / np.abs(step).max())
        after = improved(point + step) - (point + step)
        if not np.isfinite(after).all():
            break
        overshot = after @ residual < 0 and after @ after > residual @ residual / 2
        reach = np.abs(step).max() / 2 if overshot else min(1.5 * reach, longest)
        predicted = inverse @ (residual - after)
        inverse = inverse + ((step - predicted) / (step @ predicted))[:, None] * (step @ inverse)
        point, residual = point + step, after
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
        histories = self._histories(matrix, offsets)
        mean, variance = np.zeros(len(slopes)), np.full(len(slopes), _LEAST_VARIANCE)
        for load, envelope, weights in self._parts:
            variance += fft.rfft(histories[load] * envelope, self._length).view(float) ** 2 @ weights
        paths = [self._convolved(histories[load], pushes) for load, pushes in self._means]
        if len(histories) > self._newmark.loads:
            paths.append(histories[-1].cumsum(axis=1) - histories[-1] / 2)
        if paths:
            mean, variance = np.mean(sum(paths), axis=1), variance + np.var(sum(paths), axis=1)
        if rest.scatter.size:
            held = np.linalg.solve(np.eye(len(slopes)) - rest.yielding @ matrix, rest.scatter)
            variance += (held**2).sum(axis=1)
        # Motion that is only round-off, beside that of the other links, would never converge.
        largest = variance.reshape(-1, links).max(axis=1)
        return mean, variance + 1e-10 * largest.repeat(links)

    def _convolved(self, histories: Array, pushes: Array) -> Array:
        spectra = fft.rfft(histories, self._length) * fft.rfft(pushes, self._length)
        return np.asarray(fft.irfft(spectra)[:, : self._instants])

    def _histories(self, matrix: Array, offsets: Array) -> Array:
        """The motion after one instant of each load, and of the offsets if any: (inputs, rows, instants).

        It is C Aʲ B, from rows C A^(a·width) and columns Aᵇ B, each found by doubling.
        """
        advance, motion, loads = self._newmark.advance, self._newmark.motion, self._newmark.loads
        size, links = len(advance.state), len(offsets)
        known = matrix @ np.concatenate([motion.state, motion.inputs[:, :loads]], axis=1)
        if offsets.any():
            known = np.column_stack([known, offsets])
        forces = np.linalg.solve(np.eye(links) - matrix @ motion.inputs[:, loads:], known)
        ahead, seen = advance.inputs[:, loads:] @ forces, motion.inputs[:, loads:] @ forces
        for closed, reader in ((ahead, advance), (seen, motion)):
            closed[:, :size] += reader.state
            closed[:, size : size + loads] += reader.inputs[:, :loads]
        power, columns, rows = ahead[:, :size], ahead[:, size:], seen[:, :size]
        doublings = (self._instants - 2).bit_length()
        for doubling in range(doublings):
            if 2 * doubling <= doublings:
                columns = np.concatenate([columns, power.dot(columns)], axis=1)
            else:
                rows = np.concatenate([rows, rows.dot(power)])
            power = power.dot(power)
        inputs = known.shape[1] - size
        later = rows.dot(columns).reshape(-1, len(seen), columns.shape[1] // inputs, inputs)
        histories = np.empty((inputs, len(seen), self._instants))
        histories[:, :, 0] = seen[:, size:].T
        histories[:, :, 1:] = later.transpose(3, 1, 0, 2).reshape(inputs, len(seen), -1)[
            ..., : self._instants - 1
        ]
        return histories
