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
        return of_one_row(*sorted(response.betas[:, 0].tolist()))
    betas = response.betas.reshape(2, response.channels, -1)
    nearest = np.minimum(betas.min(axis=2), _FAR)
    beta = nearest.min(axis=0)
    least = float(beta.min())
    if least < -5 or least == _FAR:
        return of_one_row(least)
    worst, channels = np.minimum(betas[0], betas[1]), beta.argsort()[:_MAX_CHANNELS]
    if len(channels) > 1:
        channels = channels[beta[channels] <= math.hypot(max(least, 0), 6.3)]
        worst, nearest, beta = worst[channels], nearest[:, channels], beta[channels]
    covariance, frequency, bandwidth = response.rhythm(channels * response.instants + worst.argmin(axis=1))

    sides = log_ndtr(-nearest)
    logs = np.minimum(np.logaddexp(sides[0], sides[1]), -1e-15)
    chances = np.exp(np.maximum(logs, -40))
    factors = -np.log1p(-chances) / chances
    if frequency is not None and bandwidth is not None:
        balance = np.exp(-np.abs(sides[0] - sides[1]))  # 1 where both limits matter alike, 0 where one does
        factors *= _independent_tries(worst, beta, balance, frequency, bandwidth)
    if len(channels) > 1:
        factors *= _own_shares(nearest, covariance)
    return log_sum(logs + np.log(factors))


def of_one_row(near: float, far: float = _FAR) -> float:
    """The exact figure for a row with these betas to its two limits."""
    near, far = min(max(near, -_FAR), _FAR), min(far, _FAR)
    if near > 6:
        return float(np.logaddexp(log_ndtr(-near), log_ndtr(-far)))
    return math.log(-log_ndtr(near) - math.log1p(-min(math.exp(log_ndtr(-far) - log_ndtr(near)), 1 - 1e-16)))


def _independent_tries(
    betas: Array, beta: Array, balance: Array, frequency: Array, bandwidth: Array
) -> Array:
    """How many times over each channel runs the risk of its worst instant.

    Rice's rate of crossings, for a sampled process, with Vanmarcke's (1975) allowance for clumps.
    """
    exponents = np.maximum(beta, 0)[:, None] ** 2 - np.minimum(np.maximum(betas, 0), _FAR) ** 2
    instants = np.exp(0.5 * np.maximum(exponents, -60)).sum(axis=1)
    excursion = math.sqrt(2 / math.pi) / erfcx(beta / math.sqrt(2))  # the mean level of what passes the limit
    fresh = erf(excursion * np.tan(np.minimum(frequency, np.pi / 2) / 2) / math.sqrt(2))
    alone = -np.expm1(-math.sqrt(2 * math.pi) / (1 + balance) * bandwidth**1.2 * excursion)
    return np.asarray(1 + np.maximum(instants - 1, 0) * fresh * alone)


def _own_shares(nearest: Array, covariance: Array) -> Array:
    """E[1/N] given that a channel fails, where N counts the channels that fail with it.

    At a few quantiles of the channel's excursion, 1/N is expanded to second order about N's mean.
    Arrays run over the failing channel, the quantile, and the other channels.
    """
    scale = np.sqrt(covariance.diagonal() + 1e-300)
    correlation = covariance / scale / scale[:, None]
    beta, side = nearest.min(axis=0), nearest.argmin(axis=0)
    levels = -ndtri_exp(log_ndtr(-beta)[:, None] + _QUANTILES) * (1 - 2 * side)[:, None]
    expected = levels[:, :, None] * correlation[:, None, :]
    # The floor on the spread smooths the steps that a few quantiles would leave.
    left = np.abs(1 - correlation**2)[:, None, :]
    spread = np.sqrt(left + (0.1 / np.maximum(beta, 1))[:, None, None] ** 2)
    above, below = (expected - nearest[0]) / spread, (-expected - nearest[1]) / spread
    others = 1 - np.eye(len(beta))[:, None, :]
    joins = (ndtr(above) + ndtr(below)) * others
    slopes = (np.exp(-0.5 * above**2) - np.exp(-0.5 * below**2)) * others / (math.sqrt(2 * math.pi) * spread)
    together = (slopes @ correlation * slopes).sum(axis=2) - (slopes @ correlation[:, :, None])[:, :, 0] ** 2
    variance = (joins * (1 - joins) - slopes**2 * left).sum(axis=2) + together
    count = 1 + joins.sum(axis=2)
    return np.asarray((1 / count + variance / count**3).mean(axis=1))
