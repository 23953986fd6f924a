"""The last word on where a bound lies goes to the estimated probability.

The hazard is off by a factor that drifts slowly through the box. So a point can beat the hazard's
optimum only if it trails by less than that drift. Such points, other optima and moves along each
axis, challenge the optimum in order of their hope, with common random numbers.
"""

import math
from collections.abc import Sequence

import numpy as np

from femopnorm.arrays import Array
from femopnorm.bounds.inquiry import SIGNS, Inquiry, Side, Stream
from femopnorm.parameters import Box, Values

_STEPS = (1.0, 1 / 4, 1 / 16)
_DRIFT = 0.25  # of the logarithm of that factor, across the box
_DRIFT_NONLINEAR = 1.0


def settle(
    inquiry: Inquiry, box: Box, side: Side, champion: Array, by_norm: Array, rivals: Sequence[Array]
) -> Values:
    response = inquiry.model(box.at(champion))
    if len(response.mean) == 1:  # the hazard is exact
        return box.at(champion)
    settings, linear = inquiry.analysis, not response.linearized
    if linear and len(response.mean) * response.dimension < 20_000 and settings.estimator in ("auto", "dis"):
        defeats, rounds, worthwhile = 24, [min(0.005, settings.cov)], 0.01  # estimates cost next to nothing
    else:
        defeats, rounds, worthwhile = 2, [min(2.5 * settings.cov, 0.5), settings.cov], 0.05

    def trailing(points: Sequence[Array]) -> Array:
        hazards = np.array([m.log_hazard for m in inquiry.measures([box.at(p) for p in [champion, *points]])])
        return SIGNS[side] * (hazards[0] - hazards[1:])

    def wins(challenger: Array) -> bool:
        """A rough round sends most challengers home. The last must be won by more than chance."""
        for cov in rounds:
            held, rival = (
                inquiry.estimates([box.at(p)], Stream.CHOICE, cov)[0] for p in (champion, challenger)
            )
            if not (lead := SIGNS[side] * (rival.log_pf - held.log_pf)) > 0:
                return False
        return lead > math.hypot(held.cov, rival.cov)

    if trailing([by_norm])[0] < worthwhile / 10:  # as good, and one estimate then serves both answers
        champion = by_norm
    moves = np.vstack([sign * step * np.eye(len(champion)) for step in _STEPS for sign in (1, -1)])
    drift, tried = _DRIFT if linear else _DRIFT_NONLINEAR, {champion.tobytes()}
    while defeats:
        points = [p for p in [by_norm, *rivals, *np.clip(champion + moves, 0, 1)] if p.tobytes() not in tried]
        if not points:
            break
        hopes = drift * np.sqrt(np.abs(np.array(points) - champion).max(axis=1)) - trailing(points)
        if hopes.max() < worthwhile:
            break
        tried.add((challenger := points[hopes.argmax()]).tobytes())
        if wins(challenger):
            champion = challenger
        else:
            defeats -= 1
    return box.at(champion)
