"""The first-order reliability method. A row's limit is a plane, so its design point needs no iteration."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from femopnorm.reliability.estimate import Effort, Estimate, log_sum
from femopnorm.response_map import ResponseMap

_TIGHT = 1e-3


def form(response: ResponseMap, effort: Effort | None = None) -> Estimate:
    """The probability that the most critical row fails.

    That is a lower bound, and the sum over all rows an upper one. They stand for the confidence
    interval, and where they meet the answer is exact.
    """
    sides = log_ndtr(-response.betas)
    rows = np.minimum(np.logaddexp(*sides), 0.0)
    row = np.lexsort((response.betas.min(axis=0), -rows))[0] if rows.max() > -1e-9 else rows.argmax()
    least, most = float(rows[row]), min(log_sum(rows), 0.0)
    near, far = sorted(response.betas[:, row].tolist())
    if least < -1:
        beta = -float(ndtri_exp(least))
    elif far == math.inf or near == -math.inf:
        beta = near
    else:  # from the chance of survival, Φ(near) - Φ(-far), which keeps its digits here
        survival = log_ndtr(near) + math.log(max(-math.expm1(log_ndtr(-far) - log_ndtr(near)), 1e-300))
        beta = float(ndtri_exp(survival))
    exact = most == least or most - least < _TIGHT
    return Estimate(least, beta, 0.0, (least, most), "form", 0, "exact" if exact else "first order")
