"""Subset simulation (Au and Beck 2001), with the adaptive conditional sampling of Papaioannou et al. (2015).

The usual formula for its scatter ignores the dependence between levels, and is too small. Here
every sample remembers which of the first, independent samples it descends from. The estimate is
a sum over those families, and the scatter between them holds all the dependence.

A run has many chains side by side, which suits an integrator and keeps the bias of adapted
thresholds small. Independent runs are added until the scatter is small enough.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from femopnorm.arrays import Array
from femopnorm.reliability.estimate import Effort, Estimate, Stopped
from femopnorm.reliability.monte_carlo import binomial, divergence, margins, monte_carlo
from femopnorm.response_map import ResponseMap
from femopnorm.tasks.codec import storable

_LENGTH = 10  # of a chain; a level has the chance 1/length
_LEAST_CHAINS, _MOST_CHAINS = 10, 1000
_MAX_LEVELS = 40
_STREAMS = 1 << 20  # sets the runs' random numbers apart from those of Monte Carlo


@storable("_Run")
class _Run(NamedTuple):
    chance: float  # of the last level
    families: Array  # the number of failures in each family that has any
    diverged: int
    samples: int


def subset(response: ResponseMap, effort: Effort) -> Estimate:
    cap = effort.cap(response)
    if cap < 2 * _LENGTH * _LEAST_CHAINS:  # too few for a second level
        return monte_carlo(response, effort)
    wanted = min(cap // (10 * _LENGTH), 4_200_000 // response.dimension, max(2.5 / effort.cov**2, 200))
    chains = int(np.clip(wanted, _LEAST_CHAINS, _MOST_CHAINS))
    runs = []
    for run in _runs(response, effort, chains, cap):
        runs.append(run)
        found = _pooled(runs, chains, effort.cov)
        if found.stopped != "sample limit":
            break
    failures = sum(int(run.families.sum()) for run in runs)
    return replace(found, warnings=divergence(sum(run.diverged for run in runs), failures))


def _runs(response: ResponseMap, effort: Effort, chains: int, cap: int) -> Iterator[_Run]:
    """The first run may take all the samples. A later one is allowed one level more than that took."""
    task, allowance, left = partial(_run, response, chains), cap, cap
    for batch in itertools.count():
        own = replace(effort, seed=(*effort.seed, _STREAMS + batch))
        for run in own.blocks("Subset simulation", task, allowance, left - left % allowance, heavy=True):
            left -= run.samples
            yield run
        if not batch:
            allowance = cap - left + chains * (_LENGTH - 1)
        if left < allowance:
            return


def _pooled(runs: list[_Run], chains: int, target: float) -> Estimate:
    samples, roots = sum(run.samples for run in runs), len(runs) * chains * _LENGTH
    shares = np.concatenate([run.chance * run.families for run in runs]) / roots
    if samples == roots:  # one level is plain Monte Carlo
        found = binomial(len(shares), samples, "subset", "sample limit")
        return replace(found, stopped="target cov") if len(shares) and found.cov <= target else found
    if not len(shares):
        # None of the chains' ends has failed; and the level's own chance may be too low by its scatter.
        levels = (samples - roots) / (chains * (_LENGTH - 1))
        high = math.log(runs[0].chance * 3.7 / chains) + 2 * math.sqrt(3 * levels / chains)
        return Estimate.sampled(high, 1.0, (-math.inf, high), "subset", samples, "no failures")
    log_pf, squares = math.log(shares.sum()), (shares / shares.sum()) ** 2
    cov = math.sqrt(max(squares.sum() - 1 / roots, 0.5 / roots**2))
    if len(runs) > 1:  # once few families are left, they no longer show how the runs differ
        totals = np.array([run.chance * run.families.sum() for run in runs])
        between = (totals / totals.mean()).var(ddof=1) / len(runs)
        cov = math.sqrt(cov**2 + min(len(runs) * squares.sum(), 1) * max(between - cov**2, 0))
    half = stdtrit(max(1 / squares.sum() - 1, 1), 0.975) * cov
    stopped: Stopped = "target cov" if cov <= target else "sample limit"
    return Estimate.sampled(log_pf, cov, (log_pf - half, log_pf + half), "subset", samples, stopped)


def _run(response: ResponseMap, chains: int, generator: np.random.Generator, allowance: int) -> _Run:
    level = _Level(chains, response.dimension)
    for start in range(0, chains * _LENGTH, chains):
        z = generator.standard_normal((chains, response.dimension))
        level.add(z, margins(response, z), start + np.arange(chains))
    chance, samples, spread = 1.0, chains * _LENGTH, 0.6
    for _ in range(_MAX_LEVELS):
        threshold = level.margin.min()
        seeds = np.flatnonzero(level.margin > threshold)  # none if the margin is the same everywhere
        if threshold >= 0 or not len(seeds) or samples + chains * (_LENGTH - 1) > allowance:
            break
        chance *= len(seeds) / (chains * _LENGTH)
        starts = np.resize(generator.permutation(seeds), chains)
        z, margin, family = level.z[starts], level.margin[starts], level.family[starts]
        level = _Level(chains, response.dimension)
        level.add(z, margin, family)
        for step in range(1, _LENGTH):
            trial = generator.normal(scale=spread, size=z.shape)
            trial += math.sqrt(1 - spread**2) * z
            trial_margin = margins(response, trial)
            taken = trial_margin > threshold
            z[taken], margin[taken] = trial[taken], trial_margin[taken]
            spread = min(1.0, spread * math.exp((taken.mean() - 0.44) / math.sqrt(step)))
            level.add(z, margin, family)
        samples += chains * (_LENGTH - 1)
    families = np.unique(np.concatenate(level.failed), return_counts=True)[1]
    return _Run(chance, families, level.diverged, samples)


class _Level:
    """A level's failures, and its best samples: one more than there are chains, to set the next threshold."""

    def __init__(self, chains: int, dimension: int) -> None:
        self.z, self.margin = np.empty((chains + 1, dimension)), np.full(chains + 1, -np.inf)
        self.family = np.zeros(chains + 1, dtype=int)
        self.failed: list[Array] = []  # the family of each failure
        self.diverged = 0

    def add(self, z: Array, margin: Array, family: Array) -> None:
        self.failed.append(family[margin > 0])
        self.diverged += int((margin == np.inf).sum())
        held = len(self.margin)
        order = np.argsort(-np.concatenate([self.margin, margin]), kind="stable")
        best, rest = order[:held], order[held:]
        new, free = best[best >= held] - held, rest[rest < held]
        self.z[free], self.margin[free], self.family[free] = z[new], margin[new], family[new]
