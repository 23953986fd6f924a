"""The estimators by name, and the choice among them."""

import math
from collections.abc import Callable
from typing import Literal

from femopnorm.errors import InputError
from femopnorm.reliability.directional import directional
from femopnorm.reliability.estimate import Effort, Estimate
from femopnorm.reliability.form import form
from femopnorm.reliability.hazard import log_hazard
from femopnorm.reliability.monte_carlo import monte_carlo
from femopnorm.reliability.subset import subset
from femopnorm.response_map import ResponseMap

EstimatorName = Literal["auto", "form", "dis", "monte_carlo", "subset"]


def estimate(response: ResponseMap, estimator: EstimatorName, effort: Effort) -> Estimate:
    if response.linearized and estimator in ("form", "dis"):
        raise InputError(
            f"{estimator!r} is for linear structures; use auto, monte_carlo or subset", "estimator"
        )
    return _ESTIMATORS[estimator](response, effort)


def _automatic(response: ResponseMap, effort: Effort) -> Estimate:
    """The closed form where it is exact; else Monte Carlo for common failure, and a cleverer way for rare."""
    if response.linearized:
        return (monte_carlo if log_hazard(response) > math.log(0.02) else subset)(response, effort)
    if (first_order := form(response)).stopped == "exact":
        return first_order
    return (monte_carlo if log_hazard(response) > math.log(0.7) else directional)(response, effort)


_ESTIMATORS: dict[str, Callable[[ResponseMap, Effort], Estimate]] = {
    "auto": _automatic,
    "form": form,
    "dis": directional,
    "monte_carlo": monte_carlo,
    "subset": subset,
}
