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


def settle(inquiry: Inquiry, box: Box, side: Side, champion: Array, rivals: Sequence[Array]) -> Values:
    response = inquiry.model(box.at(champion))
    if len(response.mean) == 1:  # the hazard is exact
        return box.at(champion)
    cheap = len(response.mean) * response.dimension < 20_000 and inquiry.analysis.estimator in ("auto", "dis")
    cheap = cheap and not response.linearized
    duels, cov, worthwhile = (24, min(0.005, inquiry.analysis.cov), 0.01) if cheap else (2, None, 0.05)
    drift = _DRIFT_NONLINEAR if response.linearized else _DRIFT
    tried = {champion.tobytes()}
    while duels:
        moves = np.vstack([sign * step * np.eye(len(champion)) for step in _STEPS for sign in (1, -1)])
        points = [p for p in [*rivals, *np.clip(champion + moves, 0, 1)] if p.tobytes() not in tried]
        hazards = np.array([m.log_hazard for m in inquiry.measures([box.at(p) for p in [champion, *points]])])
        distances = np.array([np.abs(point - champion).max() for point in points])
        hopes = drift * np.sqrt(distances) - SIGNS[side] * (hazards[0] - hazards[1:])
        if not points or hopes.max() < worthwhile:
            break
        challenger = points[hopes.argmax()]
        tried.add(challenger.tobytes())
        held, rival = (inquiry.estimates([box.at(p)], Stream.CHOICE, cov)[0] for p in (champion, challenger))
        if SIGNS[side] * (rival.log_pf - held.log_pf) > math.hypot(held.cov, rival.cov):
            champion = challenger
        else:
            duels -= 1
    return box.at(champion)
