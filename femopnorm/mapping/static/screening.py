"""Which of very many static channels the search must watch: those that carry the probability.

Failures are drawn from the distinct modes in proportion to their probabilities, and each is weighed
by one over the number of modes that fail in it. That samples the union without bias, so it shows
what share of the union the watched channels miss.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri_exp, softmax

from femopnorm.arrays import Array
from femopnorm.mapping.static.failure_modes import (
    clearance,
    directions,
    distinct_modes,
    log_probabilities,
    reliability_indices,
    shrinkage,
)
from femopnorm.response_map import ResponseMap

_DRAWS = 1000  # a share of 1 % is then ten draws
_MISSED = 0.01  # of the probability: the most that a choice of channels may leave out
_ROUNDS = 8  # each draws afresh, since channels chosen for some draws fit those too well
_NEIGHBOURS = 16  # of the largest and of the most critical channel, which may lead a little way off


class _Failures(NamedTuple):
    """Draws from the union of the modes."""

    weights: Array  # they sum to one
    modes: Array
    failing: Array  # (draws, modes)
    seen: Array  # whether a watched channel fails


def missed_share(response: ResponseMap, watched: Array) -> float:
    """The share of the probability in which no watched channel fails."""
    failures = _HalfSpaces(response).draw(watched)
    return float(failures.weights[~failures.seen].sum())


def widened(response: ResponseMap, watched: Array) -> Array:
    """The watched channels, with those that set the probability or the norm of this map."""
    critical = np.argsort(response.betas.min(axis=0), kind="stable")
    largest = np.argsort(-np.hypot(response.mean, response.std), kind="stable")
    watched = np.unique(np.r_[watched, _thinned(critical), _thinned(largest)])
    half_spaces = _HalfSpaces(response)
    for _ in range(_ROUNDS):
        more = _needed(half_spaces.draw(watched))
        if not len(more):
            break
        watched = np.union1d(watched, more)
    return watched


class _HalfSpaces:
    def __init__(self, response: ResponseMap) -> None:
        betas = reliability_indices(clearance(response.mean, response.limits), response.std)
        self._betas = shrinkage(betas) * betas
        self._logs = log_probabilities(self._betas)
        rows = response.rows(np.arange(response.channels))
        self._normals = directions(rows, response.mean, response.limits)
        self._modes = distinct_modes(self._betas, self._normals, self._logs.max())

    def draw(self, watched: Array) -> _Failures:
        modes, normals, betas = self._modes, self._normals, self._betas
        if not len(modes):
            return _Failures(np.zeros(0), modes, np.zeros((0, 0), bool), np.zeros(0, bool))
        generator = np.random.default_rng(len(watched))
        drawn = generator.choice(modes, _DRAWS, p=softmax(self._logs[modes]))
        # Along its mode's normal a draw comes from the tail past β; across it, it is free.
        along = -ndtri_exp(self._logs[drawn] - generator.exponential(size=_DRAWS))
        z = generator.standard_normal((_DRAWS, normals.shape[1]))
        z += (along - (z * normals[drawn]).sum(axis=1))[:, None] * normals[drawn]

        failing = (z @ normals[modes].T > betas[modes]) | (drawn[:, None] == modes)
        seen = np.asarray((z @ normals[watched].T > betas[watched]).any(axis=1))
        weights = 1 / failing.sum(axis=1)
        return _Failures(weights / weights.sum(), modes, failing, seen)


def _needed(failures: _Failures) -> Array:
    """None if little is missed. Else, one by one, the mode that sees most of what still is."""
    weights, failing = failures.weights[~failures.seen], failures.failing[~failures.seen]
    chosen = []
    if weights.sum() > _MISSED:
        gains = weights @ failing
        while weights.sum() > _MISSED / 2:
            best = gains.argmax()
            chosen.append(best)
            caught = failing[:, best]
            gains = gains - weights[caught] @ failing[caught]
            weights = np.where(caught, 0.0, weights)
    return failures.modes[chosen]


def _thinned(ranking: Array) -> Array:
    """The first, and ever fewer down to the last: neighbours in rank are often neighbours on the mesh."""
    return ranking[np.geomspace(1, len(ranking), _NEIGHBOURS).astype(int) - 1]
