"""Subset simulation (Au and Beck 2001), with the adaptive conditional sampling of Papaioannou et al. (2015).

The usual formula for its scatter ignores the dependence between levels, and is too small. So
independent runs are averaged, and their own scatter gives the confidence interval.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from femopnorm.arrays import Array
from femopnorm.reliability.estimate import Effort, Estimate, Stopped, log_sum
from femopnorm.reliability.monte_carlo import margins
from femopnorm.response_map import ResponseMap

_CHAINS, _LENGTH = 100, 10  # a level has their product in samples, and the chance 1/length
_LEAST_RUNS = 8
_MAX_LEVELS = 40


class _Run(NamedTuple):
    log_pf: float  # an upper limit, if no failure was reached
    samples: int
    reached: bool


def subset(response: ResponseMap, effort: Effort) -> Estimate:
    cap = effort.cap(response)
    chains = int(
        np.clip(min(cap // (8 * _LEAST_RUNS * _LENGTH), 2_000_000 // response.dimension), 10, _CHAINS)
    )
    runs: list[_Run] = []
    stopped: Stopped = "sample limit"
    for run in effort.blocks("Subset simulation", partial(_run, response, chains, cap), 1, cap, heavy=True):
        runs.append(run)
        samples = sum(run.samples for run in runs)
        if not run.reached:
            return Estimate.sampled(
                run.log_pf, 1.0, (-math.inf, run.log_pf), "subset", samples, "no failures"
            )
        logs = np.array([run.log_pf for run in runs])
        log_pf = log_sum(logs) - math.log(len(runs))
        cov = float(np.exp(logs - log_pf).std(ddof=1)) / math.sqrt(len(runs)) if len(runs) > 1 else 1.0
        cov = max(cov, 1 / samples)
        if len(runs) >= _LEAST_RUNS and cov <= effort.cov:
            stopped = "target cov"
            break
        if samples + run.samples > cap:
            break
    half = stdtrit(max(len(runs) - 1, 1), 0.975) * cov
    return Estimate.sampled(log_pf, cov, (log_pf - half, log_pf + half), "subset", samples, stopped)


def _run(response: ResponseMap, chains: int, cap: int, generator: np.random.Generator, _: int) -> _Run:
    """One run. Only the best samples of a level are kept, so memory does not grow with its size."""
    level = _Level(chains)
    for _ in range(_LENGTH):
        z = generator.standard_normal((chains, response.dimension))
        level.add(z, margins(response, z))
    log_chance, samples, spread = 0.0, chains * _LENGTH, 0.6
    for _ in range(_MAX_LEVELS):
        threshold, z, margin = level.seeds()
        if threshold > 0 or not len(z) or samples + chains * (_LENGTH - 1) > cap:
            break
        log_chance += math.log(len(z) / level.count)
        starts = generator.permutation(np.arange(chains) % len(z))
        z, margin, level = z[starts], margin[starts], _Level(chains)
        level.add(z, margin)
        for step in range(1, _LENGTH):
            trial = math.sqrt(1 - spread**2) * z + spread * generator.standard_normal(z.shape)
            trial_margin = margins(response, trial)
            taken = trial_margin >= threshold
            z, margin = np.where(taken[:, None], trial, z), np.where(taken, trial_margin, margin)
            spread = min(1.0, spread * math.exp((taken.mean() - 0.44) / math.sqrt(step)))
            level.add(z, margin)
        samples += chains * (_LENGTH - 1)
    return _Run(log_chance + math.log((level.failures or 3.7) / level.count), samples, level.failures > 0)


class _Level:
    """The count of a level's samples and failures, and those with the largest margins."""

    def __init__(self, chains: int) -> None:
        self._chains, self.count, self.failures = chains, 0, 0
        self._z: list[Array] = []
        self._margin = np.zeros(0)

    def add(self, z: Array, margin: Array) -> None:
        self.count, self.failures = self.count + len(z), self.failures + int((margin > 0).sum())
        rows, both = self._z + list(z), np.concatenate([self._margin, margin])
        best = np.argsort(-both, kind="stable")[: self._chains + 1]
        self._z, self._margin = [rows[i] if i < len(self._z) else rows[i].copy() for i in best], both[best]

    def seeds(self) -> tuple[float, Array, Array]:
        """The next threshold, and the samples beyond it: none if the margin is the same everywhere."""
        count = self._chains if self._margin[0] > self._margin[-1] else 0
        return float(self._margin[-1]), np.array(self._z[:count]), self._margin[:count]
