"""Slow, plain programs that give a study's probability of failure at one point.

Every oracle has a `final_cov` that it can afford, and three methods:

    guide(point)                       a cheap measure that rises with the probability
    estimate(point, cov, seed)         the probability, sampled to that cov
    limit(points, index, probability)  a limit that gives a response about that probability
"""

from .attached import AttachedOracle
from .gaussian import GaussianOracle
from .linear import LinearOracle
from .nonlinear import NonlinearOracle
from .sampled import SampledOracle
from .static import BeamOracle
from .truss import TrussOracle
from .von_mises import StaticMisesOracle, TransientMisesOracle

Oracle = GaussianOracle | SampledOracle | StaticMisesOracle


def oracle_for(study: dict, grid: float | None = None) -> Oracle:
    """The study's oracle. `grid` is its own step, for a study in continuous time."""
    structure = study["structure"]
    if study["responses"][0].get("quantity") == "von_mises":
        return TransientMisesOracle(study) if "time" in study else StaticMisesOracle(study)
    if "time" not in study:
        return TrussOracle(study) if "bars" in structure else BeamOracle(study)
    if "nonlinear" in structure:
        return NonlinearOracle(study)
    if "tuned_masses" in structure:
        return AttachedOracle(study, grid)
    return LinearOracle(study, grid)
