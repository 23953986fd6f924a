"""Directional importance sampling (Misraji et al. 2020, as Faes et al. 2020 set it out).

Pick one row's limit with a chance in proportion to its probability, draw z beyond it, and keep
only the direction u. Along u everything is known in closed form, so

    pf = (Σ_i P_i) E[ P(any limit is passed | u) / Σ_i P(limit i is passed | u) ].
"""

import math
from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, log_ndtr, ndtri_exp

from femopnorm.arrays import Array
from femopnorm.reliability.estimate import Effort, Estimate, Stopped, batch_size, log_sum
from femopnorm.reliability.form import form
from femopnorm.response_map import ResponseMap
from femopnorm.tasks.threads import thread_pool

_LEAST = 192  # directions before the scatter of their weights is believed
_FAINT = 16.0  # a limit this far behind the first on a ray, in the logarithm, is left out


def directional(response: ResponseMap, effort: Effort) -> Estimate:
    bracket = form(response)
    if not math.isfinite(bracket.beta) or abs(bracket.beta) > 1e6:  # no direction can add a digit
        return bracket
    logs = log_ndtr(-response.betas).ravel()
    total = log_sum(logs)
    size = 64 if len(logs) + response.dimension > 100 else 1024
    count, sums, squares = 0, 0.0, 0.0
    stopped: Stopped = "sample limit"
    with thread_pool() as threads:
        task = partial(_weights, response, np.cumsum(np.exp(logs - total)), threads)
        for weights in effort.blocks("Sampling directions", task, size, effort.cap(response), heavy=False):
            count, sums, squares = count + len(weights), sums + weights.sum(), squares + weights @ weights
            # One imagined outlier stands for overlaps that are too rare to have been drawn.
            cov = math.sqrt((max(squares * count / sums**2 - 1, 0) + 1 / count) / max(count - 1, 1))
            if count >= _LEAST and cov <= effort.cov:
                stopped = "target cov"
                break
    log_pf = total + math.log(sums / count)
    log_pf, *confidence = np.clip(log_pf + np.array([0, -1.96, 1.96]) * cov, *bracket.log_confidence)
    if bracket.log_pf > -0.5 / (count + 1):  # closer to 1 than sampling can tell
        return bracket
    return Estimate.sampled(log_pf, cov, (confidence[0], confidence[1]), "dis", count, stopped)


def _weights(
    response: ResponseMap, cumulative: Array, threads: Executor, generator: np.random.Generator, count: int
) -> Array:
    """Each batch has its own random stream, so the threads' order changes nothing."""

    def batch(stream: np.random.Generator, size: int) -> Array:
        return _along_rays(response, *_draw(response, cumulative, stream, size))

    sizes = [len(part) for part in np.array_split(range(count), -(-count // batch_size(response, count)))]
    if len(sizes) == 1:
        return batch(generator, count)
    return np.concatenate(list(threads.map(batch, generator.spawn(len(sizes)), sizes)))


def _draw(
    response: ResponseMap, cumulative: Array, generator: np.random.Generator, count: int
) -> tuple[Array, Array]:
    """A z and ‖z‖², for samples z that each pass one limit."""
    picks, depths = generator.random((2, count))
    side, row = np.divmod(
        np.searchsorted(cumulative, picks * cumulative[-1], side="right"), len(response.mean)
    )
    beyond = -ndtri_exp(np.log1p(-depths) + log_ndtr(-response.betas[side, row])) * (1 - 2 * side)
    normal = response.rows(row)
    length = np.sqrt(np.einsum("ij,ij->i", normal, normal))
    z = generator.standard_normal((count, response.dimension))
    z += ((beyond - np.einsum("ij,ij->i", z, normal) / length) / length)[:, None] * normal
    return response.apply(z), np.einsum("ij,ij->i", z, z)


def _along_rays(response: ResponseMap, scatter: Array, squares: Array) -> Array:
    """The weights. A limit with room r is met at r/s times the sample, where s is the row's scatter."""
    count, dimension = len(squares), response.dimension
    with np.errstate(all="ignore"):
        room = response.betas * response.std * np.array([[1.0], [-1.0]])
        inverse = np.where(np.isfinite(room) & (response.betas > 0), 1 / room, 0.0)
    pace = np.maximum(scatter * inverse[0], scatter * inverse[1])
    fastest = pace.max(axis=1)

    # Limits that lie ahead. The χ² tail is costly, and nil for all but the first few on each ray.
    with np.errstate(divide="ignore"):
        first = np.maximum(squares / fastest**2, dimension)
    excess = first - dimension
    reach = (
        first + 2 * _FAINT + 8 * _FAINT * dimension / (excess + np.sqrt(excess**2 + 16 * _FAINT * dimension))
    )
    ray, row = np.nonzero(pace > np.sqrt(squares / np.where(fastest > 0, reach, np.inf))[:, None])
    tails = log_chi2_tail(dimension, squares[ray] / pace[ray, row] ** 2)
    union = np.full(count, -np.inf)
    np.maximum.at(union, ray, tails)
    summed = np.bincount(ray, np.exp(tails - union[ray]), count)
    side, row = np.nonzero(response.betas <= 0)
    if not len(row):
        return 1 / summed

    # Limits that the mean has passed already: the ray fails from its start until it comes back inside.
    with np.errstate(all="ignore"):
        leaves = np.where(scatter[:, row] * (1 - 2 * side) < 0, room[side, row] / scatter[:, row], np.inf)
    heads = gammainc(dimension / 2, squares[:, None] * leaves**2 / 2)
    return np.asarray(
        np.minimum(heads.max(axis=1) + np.exp(union), 1) / (heads.sum(axis=1) + summed * np.exp(union))
    )


def log_chi2_tail(degrees: int, squares: Array) -> Array:
    """log P(χ² > squares). Where that underflows, Legendre's continued fraction takes over."""
    a, x = degrees / 2, squares / 2
    tail = gammaincc(a, x)
    far = tail < 1e-280
    logs = np.log(np.where(far, 1.0, tail))
    if far.any():
        x, fraction = x[far], 0.0
        for k in range(30, 0, -1):
            fraction = k * (a - k) / (x - a + 2 * k + 1 + fraction)
        logs[far] = a * np.log(x) - x - gammaln(a) - np.log(x - a + 1 + fraction)
    return logs
