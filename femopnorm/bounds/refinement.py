"""The last word on where a bound lies goes to the estimated probability.

The hazard is off by a factor that drifts through the box, most where its approximate part changes.
So a point can beat the hazard's optimum only if it trails by less than that doubt. Such points, other
optima and moves along each axis, challenge the optimum with common random numbers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.bounds.evaluator import SIGNS, Inquiry, Side, Stream
from femopnorm.bounds.settings import Analysis
from femopnorm.parameters import Box, Values
from femopnorm.response_map import ResponseMap

_STEPS = (1.0, 1 / 4, 1 / 16)
_DRIFT = 0.1  # of the logarithm of that factor, across the box
_DRIFT_NONLINEAR = 1.0


class _Rules(NamedTuple):
    rounds: list[float]  # the coefficient of variation of each; a rough one sends most challengers home
    patience: int  # how many rounds may be spent on challengers that lose
    worthwhile: float  # the least gain to try for


def settle(
    inquiry: Inquiry, box: Box, side: Side, champion: Array, by_norm: Array, rivals: Sequence[Array]
) -> Values:
    response = inquiry.model(box.at(champion))
    if len(response.mean) == 1:  # the hazard is exact
        return box.at(champion)
    rounds, patience, worthwhile = _rules(response, inquiry.analysis)

    def behind(points: Sequence[Array]) -> tuple[Array, Array]:
        """How far the points' hazards trail the champion's, and how much of that may be error."""
        _, hazards, tries = np.array(inquiry.measures([box.at(p) for p in [champion, *points]])).T
        unlike, distance = np.abs(tries[1:] - tries[0]), np.abs(np.array(points) - champion).max(axis=1)
        drift = (_DRIFT_NONLINEAR if response.linearized else _DRIFT) * np.sqrt(distance)
        return SIGNS[side] * (hazards[0] - hazards[1:]), drift + np.minimum(unlike, 0.2 + 0.4 * unlike)

    if behind([by_norm])[0][0] < worthwhile / 10:  # as good, and one estimate then serves both answers
        champion = by_norm
    moves = np.vstack([sign * step * np.eye(len(champion)) for step in _STEPS for sign in (1, -1)])
    tried = {champion.tobytes()}
    while patience > 0:
        points = [p for p in [by_norm, *rivals, *np.clip(champion + moves, 0, 1)] if p.tobytes() not in tried]
        if not points:
            break
        trailing, doubt = behind(points)
        if (hopes := doubt - trailing).max() < worthwhile:
            break
        # The likeliest winner first: the one that needs the least of its doubt.
        challenger = points[
            np.where(hopes < worthwhile, np.inf, (trailing + worthwhile) / (doubt + 1e-9)).argmin()
        ]
        tried.add(challenger.tobytes())
        for cov in rounds:
            held, rival = (
                inquiry.estimates([box.at(p)], Stream.CHOICE, cov)[0] for p in (champion, challenger)
            )
            lead, patience = SIGNS[side] * (rival.log_pf - held.log_pf), patience - 1
            if not lead > 0.75 * worthwhile:
                break
        else:
            if lead > math.hypot(held.cov, rival.cov):  # the hazard was wrong, so look further
                champion, patience = challenger, patience + len(rounds) + 1
    return box.at(champion)


def _rules(response: ResponseMap, analysis: Analysis) -> _Rules:
    small = len(response.mean) * response.dimension < 20_000
    if small and not response.linearized and analysis.estimator in ("auto", "dis"):
        return _Rules([min(0.005, analysis.cov)], 24, 0.005)  # estimates cost next to nothing
    return _Rules([min(2.5 * analysis.cov, 0.5), analysis.cov], 2, 0.04)
