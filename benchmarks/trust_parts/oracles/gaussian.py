"""The probability that any of many jointly Gaussian values passes its limit.

The estimate is importance sampling of a union: draw one event, draw a sample given that
event, and divide by the events that then happen. Each event is weighted by its chance of
being the first of a run, so that a thousand instants of one static load count as one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

from .terms import Estimate, Point, limits, with_limit

FAR = 37.0  # standard deviations past which a probability underflows
NEGLIGIBLE = 1e-6  # of the likeliest event; thousands of such events add under 1 %
BLOCK = 250  # samples at a time
MOST_BLOCKS = 400
STRIDE = 3  # the coarser grid of the extrapolation has every third instant


class Moments(NamedTuple):
    """Of a sequence of values. `gap` is 2 (1 - correlation with the value before)."""

    mean: np.ndarray
    std: np.ndarray
    gap: np.ndarray

    def indices(self, response: dict) -> np.ndarray:
        """The reliability indices: a row for the upper limit, and one for the lower."""
        lower, upper = limits(response)
        margins = np.array([upper - self.mean, self.mean - lower])
        return np.clip(margins / self.std, -FAR, FAR)

    def entries(self, response: dict) -> np.ndarray:
        """The probability that each value is past a limit while the one before is not."""
        now = self.indices(response)
        before = np.pad(now[:, :-1], [(0, 0), (1, 0)], constant_values=FAR)
        gap = np.broadcast_to(self.gap, now.shape)
        matters = ndtr(-now) > NEGLIGIBLE * ndtr(-now.min())
        result = np.zeros_like(now)
        result[matters] = entry_probability(now[matters], before[matters], gap[matters])
        return result


def entry_probability(h: np.ndarray, k: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """P(X > h, Y < k) for standard normals of correlation 1 - gap/2, by Owen's T."""
    h, k = np.where(h == 0, 1e-9, h), np.where(k == 0, 1e-9, k)
    rho = 1 - gap / 2
    sine = np.sqrt(np.maximum(gap * (1 - gap / 4), 1e-14))
    first = owens_t(h, (k - rho * h) / (h * sine))
    second = owens_t(k, (h - rho * k) / (k * sine))
    result = (ndtr(-h) - ndtr(-k) + (h * k < 0)) / 2 + first + second
    return np.clip(result, 0, ndtr(-h))


class Series:
    """The values mean + rows @ z of one response, for a standard normal vector z."""

    def __init__(self, mean: np.ndarray, rows: np.ndarray) -> None:
        self.mean = mean
        self.std = np.sqrt(squared_lengths(rows)) + 1e-18  # a held value has none
        self.directions = rows / self.std[:, None].astype(rows.dtype)

    @cached_property
    def moments(self) -> Moments:
        gap = squared_lengths(np.diff(self.directions, axis=0))
        return Moments(self.mean, self.std, np.r_[2.0, gap])


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows).astype(float)


class Union:
    """The events that can matter, each of the form direction @ z > index."""

    def __init__(self, series: list[Series], responses: list[dict]) -> None:
        pairs = list(zip(series, responses, strict=True))
        indices = np.hstack([one.moments.indices(response) for one, response in pairs])
        entries = np.hstack([one.moments.entries(response) for one, response in pairs])
        places = np.hstack([np.arange(len(one.mean)) for one in series])
        chances = ndtr(-indices)
        kept = chances.max(axis=0) > NEGLIGIBLE * chances.max()

        directions = np.vstack([one.directions for one in series])
        self.directions = directions[kept].astype(np.float32)
        self.indices = indices[:, kept].astype(np.float32)
        self.chances = chances[:, kept]
        self.weights = np.maximum(entries[:, kept] / self.chances, 1 / kept.sum())
        self.grids = np.eye(STRIDE, dtype=np.float32)[places[kept] % STRIDE]

    def sample(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Unbiased samples of the probability: of all values, and of every third."""
        shares = (self.weights * self.chances).ravel()
        events = rng.choice(shares.size, BLOCK, p=shares / shares.sum())
        side, row = np.divmod(events, len(self.directions))
        depth = -ndtri((1 - rng.random(BLOCK)) * self.chances[side, row])

        chosen = self.directions[row]
        z = rng.standard_normal(chosen.shape, dtype=np.float32)
        shift = np.where(side, -depth, depth) - np.einsum("ij,ij->i", z, chosen)
        values = (z + shift[:, None].astype(np.float32) * chosen) @ self.directions.T
        passed = np.array([values > self.indices[0], values < -self.indices[1]])
        passed[side, np.arange(BLOCK), row] = True  # whatever the rounding

        passed = passed.astype(np.float32)
        weights = self.weights[:, :, None].astype(np.float32)
        fine = shares.sum() / (passed @ weights).sum(axis=(0, 2)).astype(float)
        seen = (passed @ self.grids).any(axis=0)
        return fine, fine * seen.mean(axis=1)


class GaussianOracle:
    """An oracle whose responses are linear in Gaussian loads. A subclass gives `series`."""

    final_cov = 0.01
    continuous = False  # whether to extrapolate to the values between those of a series

    def __init__(self, study: dict) -> None:
        self.study = study
        self.responses = study["responses"]
        self.known: dict[tuple, list[Moments]] = {}

    def series(self, point: Point) -> list[Series]:
        """One for each response, all in terms of the same standard normal vector."""
        raise NotImplementedError

    def moments(self, point: Point) -> list[Moments]:
        key = tuple(point.items())
        if key not in self.known:
            self.known[key] = [one.moments for one in self.series(point)]
        return self.known[key]

    def guide(self, point: Point) -> float:
        """The expected number of times that a limit is passed."""
        pairs = zip(self.moments(point), self.responses, strict=True)
        return float(sum(one.entries(response).sum() for one, response in pairs))

    def estimate(self, point: Point, cov: float, seed: int = 0) -> Estimate:
        union = Union(self.series(point), self.responses)
        rng = np.random.default_rng(seed)
        samples = np.empty(0)
        for _ in range(MOST_BLOCKS):
            fine, coarse = union.sample(rng)
            if self.continuous:  # Richardson: the loss falls with the step squared
                fine = fine + (fine - coarse) / (STRIDE**2 - 1)
            samples = np.r_[samples, fine]
            reached = np.std(samples / samples.mean()) / np.sqrt(samples.size)
            if reached <= cov:
                break
        return Estimate(min(float(samples.mean()), 1.0), float(reached))

    def limit(self, points: list[Point], index: int, probability: float) -> float:
        """The level that is passed so many times, on average, at the worst point."""
        response = self.responses[index]
        signs = np.array([-1, 1])[np.isfinite(limits(response))]

        def reach(moments: Moments, deviations: float) -> float:
            return np.max(np.outer(signs, moments.mean) + deviations * moments.std)

        candidates = (self.moments(point)[index] for point in points)
        worst = max(candidates, key=lambda one: reach(one, 1 - ndtri(probability)))

        def excess(level: float) -> float:
            return np.log(worst.entries(with_limit(response, level)).sum() / probability)

        return brentq(excess, reach(worst, 0.1), reach(worst, 9), rtol=1e-5)
