"""The least value of a function on the unit box. Nothing here knows what the function means."""

from femopnorm.search.strategy import Minimum, OptimizerName, minimize

__all__ = ["Minimum", "OptimizerName", "minimize"]
