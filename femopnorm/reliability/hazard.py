"""A cheap, smooth stand-in for the probability of failure, for the search to follow.

Unlike the norm it knows the limits, the sign of the mean, the duration, and which responses
fail together. It is exact for one static response.
"""

import math

import numpy as np
from scipy.special import erf, erfcx, log_ndtr, ndtr, ndtri_exp

from femopnorm.arrays import Array
from femopnorm.reliability.estimate import log_sum
from femopnorm.response_map import ResponseMap

_MAX_CHANNELS = 24
_QUANTILES = np.log((np.arange(6) + 0.5) / 6)
_FAR = 1e8  # a beta past this is as good as infinite


def log_hazard(response: ResponseMap) -> float:
    """log(-log(1 - pf)), roughly. That is log pf for rare failure, and keeps rising where pf is near 1."""
    if len(response.mean) == 1:
        return _of_one_row(*sorted(response.betas[:, 0].tolist()))
    betas = response.betas.reshape(2, response.channels, -1)
    nearest = np.clip(betas.min(axis=2), -_FAR, _FAR)
    beta = nearest.min(axis=0)
    channels = np.argsort(beta)[:_MAX_CHANNELS]
    if beta[channels[0]] < -5 or beta[channels[0]] == _FAR:
        return _of_one_row(beta[channels[0]], _FAR)
    channels = channels[beta[channels] ** 2 < max(beta[channels[0]], 0) ** 2 + 40]
    betas, nearest, beta = betas[:, channels], nearest[:, channels], beta[channels]
    side = nearest.argmin(axis=0)
    rows = channels * response.instants + betas[side, np.arange(len(channels))].argmin(axis=1)
    covariance, moments = response.rhythm(rows)

    sides = log_ndtr(-nearest)
    logs = np.minimum(np.logaddexp(*sides), -1e-15)
    chances = np.exp(np.maximum(logs, -40))
    logs = logs + np.log(-np.log1p(-chances) / chances)
    balance = np.exp(-np.abs(sides[0] - sides[1]))  # 1 where both limits matter alike, 0 where only one does
    if moments is not None:
        logs = logs + np.log(_independent_tries(betas, beta, balance, moments))
    if len(channels) > 1:
        logs = logs + np.log(_own_shares(nearest, side, covariance))
    return log_sum(logs)


def _of_one_row(near: float, far: float) -> float:
    near, far = min(max(near, -_FAR), _FAR), min(far, _FAR)
    if near > 6:
        return float(np.logaddexp(log_ndtr(-near), log_ndtr(-far)))
    return math.log(-log_ndtr(near) - math.log1p(-min(math.exp(log_ndtr(-far) - log_ndtr(near)), 1 - 1e-16)))


def _independent_tries(betas: Array, beta: Array, balance: Array, moments: Array) -> Array:
    """How many times over each channel runs the risk of its worst instant.

    Rice's rate of crossings, for a sampled process, with Vanmarcke's (1975) allowance for clumps.
    """
    level = np.maximum(beta, 0)[:, None]
    exponents = level**2 - np.clip(betas, 0, _FAR) ** 2
    instants = np.exp(0.5 * np.maximum(exponents, -60)).sum(axis=(0, 2)) / (1 + balance)
    zeroth, first, second = moments + 1e-300
    angle = np.minimum(np.sqrt(second / zeroth), np.pi / 2)
    bandwidth = np.sqrt(np.maximum(1 - (first / zeroth) * (first / second), 0))
    excursion = math.sqrt(2 / math.pi) / erfcx(beta / math.sqrt(2))  # the mean level of what passes the limit
    fresh = erf(excursion * np.tan(angle / 2) / math.sqrt(2))
    alone = -np.expm1(-math.sqrt(2 * math.pi) / (1 + balance) * bandwidth**1.2 * excursion)
    return np.asarray(1 + np.maximum(instants - 1, 0) * fresh * alone)


def _own_shares(nearest: Array, side: Array, covariance: Array) -> Array:
    """E[1/N] given that a channel fails, where N counts the channels that fail with it."""
    scale = np.sqrt(covariance.diagonal() + 1e-300)
    correlation = np.clip(covariance / scale / scale[:, None], -1, 1)
    beta = nearest.min(axis=0)
    levels = -ndtri_exp(log_ndtr(-beta)[:, None] + _QUANTILES) * (1 - 2 * side)[:, None]
    expected = correlation[:, :, None] * levels[:, None, :]
    # The floor on the spread smooths the steps that a few quantiles would leave.
    spread = np.sqrt(1 - correlation**2 + (0.15 / np.maximum(beta, 1))[:, None] ** 2)[:, :, None]
    joins = ndtr((expected - nearest[0][:, None]) / spread) + ndtr((-expected - nearest[1][:, None]) / spread)
    joins[np.arange(len(beta)), np.arange(len(beta))] = 1.0
    count = joins.sum(axis=1)
    return np.asarray((1 / count + (joins * (1 - joins)).sum(axis=1) / count**3).mean(axis=1))
