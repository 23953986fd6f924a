"""The least value of a function on the unit box. Nothing here knows what the function means."""

from femopnorm.search.strategy import OptimizerName, descend, descend_noisy, minimize

__all__ = ["OptimizerName", "descend", "descend_noisy", "minimize"]
