"""Plain Monte Carlo, with Clopper and Pearson's confidence interval."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import betaincinv

from femopnorm.arrays import Array
from femopnorm.reliability.estimate import Effort, Estimate, Stopped, batch_size
from femopnorm.response_map import ResponseMap

_BLOCK = 1024


def monte_carlo(response: ResponseMap, effort: Effort, least: float = 0.0) -> Estimate:
    """It gives up after its first block if less than the share `least` of that has failed."""
    count = failures = diverged = 0
    stopped: Stopped = "sample limit"
    task = partial(_count, response)
    for drawn, failed, lost in effort.blocks("Monte Carlo", task, _BLOCK, effort.cap(response), heavy=True):
        count, failures, diverged = count + drawn, failures + failed, diverged + lost
        if failures and _cov(failures, count) <= effort.cov:
            stopped = "target cov"
            break
        if count == drawn and failures < least * count:
            break
    found = binomial(failures, count, "monte_carlo", stopped)
    return replace(found, warnings=divergence(diverged, failures))


def binomial(failures: int, count: int, estimator: str, stopped: Stopped) -> Estimate:
    """The estimate from independent samples."""
    high = math.log(betaincinv(failures + 1, count - failures, 0.975)) if failures < count else 0.0
    if not failures:
        return Estimate.sampled(high, 1.0, (-math.inf, high), estimator, count, "no failures")
    low = math.log(betaincinv(failures, count - failures + 1, 0.025))
    log_pf = math.log(failures / count)
    return Estimate.sampled(log_pf, _cov(failures, count), (low, high), estimator, count, stopped)


def divergence(diverged: int, failures: int) -> tuple[str, ...]:
    """The warning for paths whose margin is infinite, if there are any."""
    warning = (
        f"{diverged:,} of {failures:,} failed paths diverged, and count as failures. Either a force softens "
        "until the structure collapses, or the time step is too long for it: see if a shorter `step` agrees."
    )
    return (warning,) if diverged else ()


def margins(response: ResponseMap, z: Array) -> Array:
    """The margins of many samples, a batch at a time. An integrator gains most from one large batch."""
    size = len(z) if response.linearized else batch_size(response, len(z))
    return np.concatenate([response.margin(z[start : start + size]) for start in range(0, len(z), size)])


def _count(response: ResponseMap, generator: np.random.Generator, count: int) -> tuple[int, int, int]:
    size = int(np.clip(4_200_000 // response.dimension, 1, count))
    batches = (
        generator.standard_normal((min(size, count - done), response.dimension))
        for done in range(0, count, size)
    )
    margin = np.concatenate([margins(response, z) for z in batches])
    return count, int((margin > 0).sum()), int((margin == np.inf).sum())


def _cov(failures: int, count: int) -> float:
    return math.sqrt(max(count - failures, 0.5) / (count * failures))
