"""Slow, plain programs that give a study's probability of failure at one point.

Every oracle has a `final_cov` that it can afford, and three methods:

    guide(point)                       a cheap measure that rises with the probability
    estimate(point, cov, seed)         the probability, sampled to that cov
    limit(points, index, probability)  a limit that gives a response about that probability
"""

from .linear import LinearOracle
from .nonlinear import NonlinearOracle
from .static import BeamOracle

Oracle = LinearOracle | NonlinearOracle | BeamOracle


def oracle_for(study: dict, grid: float | None = None) -> Oracle:
    """The study's oracle. `grid` is its own step, for a study in continuous time."""
    if "time" not in study:
        return BeamOracle(study)
    if "nonlinear" in study["structure"]:
        return NonlinearOracle(study)
    return LinearOracle(study, grid)
