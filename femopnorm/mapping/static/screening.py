"""Which of very many static channels deserve attention."""

import numpy as np

from femopnorm.arrays import Array
from femopnorm.response_map import ResponseMap

_SAMPLE = 8
_MAX_RESPONSES = 24
_LEADERS = 32


def to_check(response: ResponseMap, checked: Array, error: float) -> Array:
    """Each response's critical channel, and a sample of the unchecked ones that add to the probability.

    Those count too that would add to it if they had a few times the relative `error` that others had.
    """
    betas = response.betas.min(axis=0)
    ranking = np.argsort(betas, kind="stable")
    firsts = np.unique(response.limits.owner[ranking], return_index=True)[1]
    near = ranking[: np.count_nonzero(betas <= np.hypot(max(betas.min(), 0), 4) * (1 + 3 * error))]
    fresh = _thinned(near[~np.isin(near, checked)], _SAMPLE)
    largest = np.hypot(response.mean, response.std).argmax()  # it sets the norm
    return np.unique(np.r_[ranking[np.sort(firsts)[:_MAX_RESPONSES]], fresh, largest])


def to_watch(response: ResponseMap) -> Array:
    """The channels that set the probability or the norm here, and some that may do so nearby."""
    ranking = np.argsort(response.betas.min(axis=0), kind="stable")
    largest = np.argsort(-np.hypot(response.mean, response.std), kind="stable")
    return np.r_[ranking[:_LEADERS], _thinned(ranking, _LEADERS), _thinned(largest, _LEADERS // 2)]


def _thinned(ranking: Array, count: int) -> Array:
    """The first, and ever fewer down to the last: neighbours in rank are often neighbours on the mesh."""
    if len(ranking) <= count:
        return ranking
    return ranking[np.geomspace(1, len(ranking), count).astype(int) - 1]
