"""The settings of a run."""

from typing import Annotated, Literal

from femopnorm.parameters import Spec
from femopnorm.parameters.expressions import Rule
from femopnorm.parameters.kinds import Count, Index, obeying, whole
from femopnorm.reliability import EstimatorName
from femopnorm.search import OptimizerName

MethodName = Literal["refined", "operator_norm", "vertex", "sobol", "double_loop"]


class Analysis(Spec):
    """How to search and to estimate.

    `cov` is the coefficient of variation to reach, and `samples` the most that one estimate may draw.
    `budget` is the most points that one search may try, `points` how many the `sobol` method takes,
    and `levels` how many alpha levels a fuzzy study has.
    """

    method: MethodName = "refined"
    optimizer: OptimizerName = "swarm"
    estimator: EstimatorName = "auto"
    cov: Annotated[float, obeying(Rule("between 0 and 1", low=0, high=1, constant=True))] = 0.03
    samples: Count | None = None
    seed: Index = 0
    budget: Count = 50_000
    points: Count = 512
    levels: Annotated[int, whole(2)] = 5
