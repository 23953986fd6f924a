"""Functions that change through the box, each written as a short sum of fixed ones.

Whatever is linear in such a function is then computed once for each fixed one, not at every point.
The sum's coefficients are projections of the true function, so they are as smooth as it is. The sum
is checked against it at every use, and where it does not hold the caller takes the long way.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import expit

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.loads.kernels import Kernel
from femopnorm.parameters import Box, Curve, Value, Values, evaluate, names_in
from femopnorm.parameters.corners import sample_corners

_SAMPLES = 96
_CORNERS = 16
_SAMPLES_A_TERM = 12
_MAX_TERMS = 96
_MAX_ENTRIES = 20_000_000
_MARGIN = 10  # how much closer the sum must be at the samples than between them
_KERNEL_ERROR = 1e-4  # of a variance
_PROFILE_ERROR = 1e-7  # of the greatest value


def sample_points(box: Box, names: Collection[str], count: int) -> list[dict[str, float]]:
    """Points that differ in these parameters only. Half crowd to the ends, as a wide interval needs."""
    axes = [axis for axis, name in enumerate(box.free) if name in names]
    if not axes:
        return [box.centre]
    even = np.linspace(0, 1, count // 2)
    shares = np.tile(np.r_[even, expit(np.log(count) * (4 * even - 2))], (len(axes), 1))
    corners = sample_corners(len(axes), _CORNERS)
    units = np.full((len(corners) + shares.shape[1], len(box.free)), 0.5)
    units[:, axes] = np.vstack([corners, np.random.default_rng(0).permuted(shares, axis=1).T])
    return [box.at(unit) for unit in units]


class Span:
    """Orthonormal `vectors` that give each of the samples, its rows, to within its tolerance."""

    def __init__(self, samples: Array, tolerances: Array) -> None:
        left, vectors = samples / tolerances[:, None], np.zeros((0, samples.shape[1]))
        self.picks: list[int] = []  # the samples that span the same
        while len(self.picks) < _MAX_TERMS:
            errors = np.maximum(left.max(axis=1), -left.min(axis=1))
            if errors.max() * _MARGIN <= 1:
                break
            self.picks.append(int(errors.argmax()))
            new = left[self.picks[-1]] - vectors @ left[self.picks[-1]] @ vectors
            vectors = np.vstack([vectors, new / np.linalg.norm(new)])
            left -= np.outer(left @ vectors[-1], vectors[-1])
        self.vectors = vectors

    def coefficients(self, function: Array, tolerance: float) -> Array | None:
        """None if the vectors do not give this function."""
        found = self.vectors @ function
        return found if np.abs(found @ self.vectors - function).max() <= tolerance else None


class Kernels:
    """ρ(r; θ) = Σ c_j(θ) φ_j(r), for all kernels like these and all distances within `reach`."""

    def __init__(self, curves: Sequence[Curve], reach: tuple[float, float]) -> None:
        self._distances = np.r_[0.0, np.geomspace(*reach, 160), np.linspace(*reach, 42)[1:-1]]
        self._pairs = self._distances**2 / (self._distances**2).sum()  # how many lie so far apart, roughly
        samples = np.array([curve(self._distances) for curve in curves])
        if samples[:, 0].min() <= 0:
            raise InputError(f"a correlation is 1 at distance zero, not {samples[:, 0].min():g}", "kernel")
        self._span = Span(samples, np.array([self._tolerance(sample) for sample in samples]))
        self.typical = [curves[pick] for pick in self._span.picks]
        self.typical_coefficients = samples[self._span.picks] @ self._span.vectors.T

    @classmethod
    def over(cls, box: Box, kernel: Kernel, reach: tuple[float, float]) -> "Kernels":
        def sampled(count: int) -> "Kernels":
            points = sample_points(box, names_in(*kernel.arguments.values()), count)
            return cls(list(dict.fromkeys(kernel.at(values) for values in points)), reach)

        family = sampled(_SAMPLES)
        needed = _SAMPLES_A_TERM * len(family.typical)
        return family if needed <= _SAMPLES else sampled(2 * needed)

    def __call__(self, distances: Array) -> Array:
        """Every φ_j, along a new first axis."""
        typical = np.array([curve(distances).ravel() for curve in self.typical])
        return np.linalg.solve(self.typical_coefficients, typical).reshape(-1, *distances.shape)

    def coefficients(self, curve: Curve) -> Array | None:
        sample = curve(self._distances)
        return self._span.coefficients(sample, self._tolerance(sample))

    def _tolerance(self, sample: Array) -> float:
        """A sum over the mesh varies as the mean correlation, and a difference as its loss with distance."""
        scale = min(np.abs(sample) @ self._pairs + 1e-6 * sample[0], sample[0] - sample.min())
        return max(_KERNEL_ERROR * scale, 1e-13)


class Profile:
    """A field's mean or standard deviation at its nodes: f(x; θ) = Σ c_j(θ) `vectors`[j]."""

    def __init__(self, value: Value, coordinates: Mapping[str, Array], box: Box) -> None:
        self._value, self._coordinates = value, coordinates
        self.vectors, self._span = np.ones((1, len(coordinates["x"]))), None
        if names_in(value) & coordinates.keys():
            self._span = self._sampled(box, _SAMPLES)
            needed = min(_SAMPLES_A_TERM * len(self._span.picks), _MAX_ENTRIES // self.vectors.size)
            if needed > _SAMPLES and len(self._span.picks) < _MAX_TERMS:
                self._span = self._sampled(box, needed)
            self.vectors = self._span.vectors

    def __call__(self, values: Values) -> Array:
        return np.broadcast_to(evaluate(self._value, {**values, **self._coordinates}), self.vectors.shape[1:])

    def coefficients(self, values: Values) -> Array | None:
        if self._span is None:
            return np.array([evaluate(self._value, values)])
        sample = self(values)
        return self._span.coefficients(sample, self._tolerance(sample))

    def _sampled(self, box: Box, count: int) -> Span:
        samples = np.array([self(values) for values in sample_points(box, names_in(self._value), count)])
        if not samples.any():
            samples = self.vectors
        return Span(samples, np.array([self._tolerance(sample) for sample in samples]))

    @staticmethod
    def _tolerance(sample: Array) -> float:
        return _PROFILE_ERROR * float(np.abs(sample).max()) + 1e-300
