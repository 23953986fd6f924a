"""From a response map to its probability of failure."""

from femopnorm.reliability.choice import EstimatorName, estimate
from femopnorm.reliability.estimate import Effort, Estimate
from femopnorm.reliability.hazard import log_hazard

__all__ = ["Effort", "Estimate", "EstimatorName", "estimate", "log_hazard"]
