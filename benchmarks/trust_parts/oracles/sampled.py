"""Plain Monte Carlo of one response's peak in time."""

import numpy as np

from . import terms
from .terms import Estimate, Point

GUIDE_PATHS = 2000  # the same at every point, so that points compare well
BLOCK = 4000  # paths at a time
MOST_BLOCKS = 150


class SampledOracle:
    """An oracle for probabilities that plain sampling reaches. A subclass gives `peaks`."""

    final_cov = 0.02

    def __init__(self, study: dict) -> None:
        self.study = study
        self.responses = study["responses"]
        self.known: dict[tuple, np.ndarray] = {}

    def peaks(self, point: Point, paths: int, rng: np.random.Generator) -> np.ndarray:
        """Each path's largest value, on the sides that have a limit."""
        raise NotImplementedError

    def guide_peaks(self, point: Point) -> np.ndarray:
        key = tuple(point.items())
        if key not in self.known:
            self.known[key] = self.peaks(point, GUIDE_PATHS, np.random.default_rng(0))
        return self.known[key]

    def failures(self, peaks: np.ndarray) -> int:
        level = np.abs(terms.limits(self.responses[0])).min()
        return int(np.sum(peaks > level))

    def guide(self, point: Point) -> float:
        """A rough probability, never zero."""
        return (self.failures(self.guide_peaks(point)) + 0.5) / GUIDE_PATHS

    def estimate(self, point: Point, cov: float, seed: int = 0) -> Estimate:
        rng = np.random.default_rng(seed)
        failures = 0
        for blocks in range(1, MOST_BLOCKS + 1):
            failures += self.failures(self.peaks(point, BLOCK, rng))
            pf = failures / (blocks * BLOCK)
            reached = float(np.sqrt((1 - pf) / max(failures, 1)))
            if reached <= cov:
                break
        return Estimate(pf, reached)

    def limit(self, points: list[Point], index: int, probability: float) -> float:
        """The level with this probability at the safest point, which costs the most."""
        levels = [np.quantile(self.guide_peaks(point), 1 - probability) for point in points]
        return float(min(levels))
