"""Independent tasks: where they run, and how far they have come."""

from femopnorm.tasks.runner import Progress, Runner

__all__ = ["Progress", "Runner"]
