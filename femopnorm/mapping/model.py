"""What the bounds ask of a model."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from femopnorm.checks import Finding
from femopnorm.errors import InputError
from femopnorm.parameters import Values
from femopnorm.response_map import ResponseMap


class Model:
    """Gives the response map at any point of the box."""

    notes: Sequence[str] = ()  # warnings from building it
    heavy = False  # whether one evaluation is worth sending to a worker

    def __call__(self, values: Values) -> ResponseMap:
        raise NotImplementedError

    def screened(self, values: Values) -> ResponseMap:
        """The map for the search, which may leave out channels that are nowhere near failure."""
        return self(values)

    def enriched(self, points: Sequence[Values]) -> Self:
        """The model on a basis that holds the full model's answer at these points; itself if it is exact."""
        return self

    def certified(self, points: Sequence[Values]) -> Self:
        """The model on a basis that the full model's residual accepts at these points; itself if it does."""
        return self

    def checks(self, values: Values) -> list[Finding]:
        """Every self-check at a bound, passed or not."""
        return []

    def doubts(self, values: Values) -> list[str]:
        """Self-checks at a bound: a warning, with its remedy, for each that fails."""
        return []

    @property
    def factorizations(self) -> int:
        return 0


class FunctionModel(Model):
    """A user's function, which takes the parameters by name."""

    heavy = True

    def __init__(self, function: Callable[..., ResponseMap]) -> None:
        self._function = function

    def __call__(self, values: Values) -> ResponseMap:
        response = self._function(**values)
        if not isinstance(response, ResponseMap):
            raise InputError(f"the model must return a ResponseMap, not {type(response).__name__}")
        return response


def difference(rough: ResponseMap, better: ResponseMap) -> float:
    """The relative change of mean and scatter, at the critical row of each response that can matter."""
    betas = better.betas.min(axis=0)
    rows = np.array([*better.critical_rows().values(), *rough.critical_rows().values()])
    rows = rows[betas[rows] <= max(3 * betas.min(), betas.min() + 10)]
    size = np.hypot(better.mean, better.std)[rows]
    changes = np.abs([rough.mean[rows] - better.mean[rows], rough.std[rows] - better.std[rows]])
    scales = np.array([size, np.maximum(better.std[rows], 1e-4 * size)])
    return float((changes / np.maximum(scales, 1e-9 * better.norm + 1e-300)).max())
