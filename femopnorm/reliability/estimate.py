"""What every estimator is given, and what it gives back."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, TypeVar

import numpy as np
from scipy.special import ndtri_exp

from femopnorm.response_map import ResponseMap
from femopnorm.tasks import Runner
from femopnorm.tasks.codec import storable

Outcome = TypeVar("Outcome")
Stopped = Literal["exact", "first order", "target cov", "sample limit", "no failures"]


@storable("Estimate")
@dataclass(frozen=True)
class Estimate:
    """A probability by its natural logarithm, which holds 1e-1360 as easily as 0.1.

    With "no failures", `log_pf` is the upper confidence limit.
    """

    log_pf: float
    beta: float
    cov: float
    log_confidence: tuple[float, float]  # 95 %
    estimator: str
    samples: int
    stopped: Stopped
    warnings: tuple[str, ...] = ()

    @classmethod
    def sampled(
        cls,
        log_pf: float,
        cov: float,
        log_confidence: tuple[float, float],
        estimator: str,
        samples: int,
        stopped: Stopped,
    ) -> "Estimate":
        log_pf = min(float(log_pf), -0.5 / (samples + 1))  # no sample can show that failure is certain
        low, high = (min(float(end), 0.0) for end in log_confidence)
        confidence = min(low, log_pf), max(high, log_pf)
        return cls(log_pf, -float(ndtri_exp(log_pf)), float(cov), confidence, estimator, samples, stopped)


@dataclass(frozen=True)
class Effort:
    """Sample until the coefficient of variation is `cov`, or `samples` have been drawn."""

    cov: float = 0.03
    samples: int | None = None
    seed: tuple[int, ...] = (0,)
    runner: Runner = field(default_factory=Runner)

    def cap(self, response: ResponseMap) -> int:
        """The most samples to draw. Left open, it is about a minute's work on a linear map."""
        return self.samples or int(np.clip(4e9 / (response.dimension + len(response.mean)), 1e5, 1e7))

    def blocks(
        self,
        label: str,
        task: Callable[[np.random.Generator, int], Outcome],
        size: int,
        cap: int,
        heavy: bool,
    ) -> Iterator[Outcome]:
        """Outcomes of `task(generator, count)`. Each block has its own stream, so workers change nothing."""
        seeded = partial(_seeded, task, self.seed, size, cap)
        return self.runner.map(label, seeded, range(math.ceil(cap / size)), heavy=heavy, open_ended=True)


def _seeded(
    task: Callable[[np.random.Generator, int], Outcome],
    seed: tuple[int, ...],
    size: int,
    cap: int,
    block: int,
) -> Outcome:
    generator = np.random.Generator(np.random.SFC64([*seed, block]))
    return task(generator, min(size, cap - block * size))


def batch_size(response: ResponseMap, most: int) -> int:
    """How many samples to hold at once: few enough to stay in the processor's cache."""
    return int(np.clip(200_000 // (response.dimension + len(response.mean)), 1, most))


def log_sum(logs: np.ndarray) -> float:
    """log Σ exp."""
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top
