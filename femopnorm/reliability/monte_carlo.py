"""Plain Monte Carlo, with Clopper and Pearson's confidence interval."""

import math
from functools import partial

import numpy as np
from scipy.special import betaincinv

from femopnorm.arrays import Array
from femopnorm.reliability.estimate import Effort, Estimate, Stopped, batch_size
from femopnorm.response_map import ResponseMap

_BLOCK = 1024


def monte_carlo(response: ResponseMap, effort: Effort) -> Estimate:
    count = failures = 0
    stopped: Stopped = "sample limit"
    task = partial(_count, response)
    for drawn, failed in effort.blocks("Monte Carlo", task, _BLOCK, effort.cap(response), heavy=True):
        count, failures = count + drawn, failures + failed
        if failures and _cov(failures, count) <= effort.cov:
            stopped = "target cov"
            break
    high = math.log(betaincinv(failures + 1, count - failures, 0.975)) if failures < count else 0.0
    if not failures:
        return Estimate.sampled(high, 1.0, (-math.inf, high), "monte_carlo", count, "no failures")
    low = math.log(betaincinv(failures, count - failures + 1, 0.025))
    log_pf = math.log(failures / count)
    return Estimate.sampled(log_pf, _cov(failures, count), (low, high), "monte_carlo", count, stopped)


def margins(response: ResponseMap, z: Array) -> Array:
    """The margins of many samples, a batch at a time."""
    size = len(z) if response.linearized else batch_size(response, len(z))
    return np.concatenate([response.margin(z[start : start + size]) for start in range(0, len(z), size)])


def _count(response: ResponseMap, generator: np.random.Generator, count: int) -> tuple[int, int]:
    size = int(np.clip(4_200_000 // response.dimension, 1, count))
    batches = (
        generator.standard_normal((min(size, count - done), response.dimension))
        for done in range(0, count, size)
    )
    return count, sum(int((margins(response, z) > 0).sum()) for z in batches)


def _cov(failures: int, count: int) -> float:
    return math.sqrt(max(count - failures, 0.5) / (count * failures))
