"""A random field at all points of a box: f = mean + D B z, with D = diag(std) and B Bᵀ = C."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from femopnorm.arrays import Array
from femopnorm.loads.fields.correlation import Correlation
from femopnorm.loads.fields.separable import Kernels, Profile
from femopnorm.loads.fields.truncation import Truncation
from femopnorm.loads.kernels import Kernel
from femopnorm.memo import Memo
from femopnorm.parameters import Box, Curve, Value, Values

_MEMO_ENTRIES = 4_000_000  # 32 MB for each kind of result that is kept
_MEMO_RESULTS = 4096  # more points than a search visits


def memo_size(entries: int) -> int:
    """How many results of this many entries are worth keeping."""
    return min(_MEMO_RESULTS, _MEMO_ENTRIES // max(entries, 1) + 2)


class FieldFamily:
    """The mean, the standard deviation and the kernel, each as a short sum of fixed functions.

    `terms` is the length of the truncated expansion, or zero for the whole field.
    """

    def __init__(
        self,
        mean: Value,
        std: Value,
        kernel: Kernel,
        terms: int | None,
        correlation: Correlation,
        coordinates: Mapping[str, Array],
        box: Box,
    ) -> None:
        size = len(correlation.points)
        self.kernel, self.correlation = kernel, correlation
        self.terms = terms if terms and terms < size else 0
        self.mean = Profile(mean, coordinates, box)
        self.std = Profile(std, coordinates, box)
        self.kernels = Kernels.over(box, kernel, correlation.reach)
        if kernel.function not in kernel.built_in.values():
            for typical in self.kernels.typical:
                correlation.check(typical)
        self.truncation = Truncation(correlation, self.kernels, self.terms) if self.terms else None
        shapes = self.truncation.shapes.shape[1] if self.truncation else 0
        self._factors: Memo[Array | None] = Memo(memo_size(shapes * self.terms))
        self._expansions: Memo[Array] = Memo(memo_size(size * self.terms))

    def covariance_times(self, values: Values, vectors: Array) -> Array:
        """D C D times columns over the nodes."""
        kernel, std = self.kernel.at(values), self.std(values)[:, None]
        if not self.terms:
            return std * self.correlation.times(kernel, std * vectors)
        factor = std * self.expansion(kernel)
        return factor @ (factor.T @ vectors)

    def std_bound(self, values: Values, weights: Array) -> Array:
        """The standard deviation of these sums over the nodes, if every term were to add to it."""
        at_zero = self.kernel.at(values)(np.zeros(1))
        return np.asarray(np.sqrt(at_zero) * (np.abs(self.std(values)) @ np.abs(weights)))

    def sample_paths(self, values: Values, count: int, generator: np.random.Generator) -> Array:
        """Columns of D B z. Unless the field is truncated, their correlation is only roughly right."""
        kernel, std = self.kernel.at(values), self.std(values)[:, None]
        if self.terms:
            return std * (self.expansion(kernel) @ generator.standard_normal((self.terms, count)))
        return std * self.correlation.sample_paths(kernel, generator.standard_normal((len(std), count)))

    def factor(self, kernel: Curve) -> Array | None:
        """The truncated expansion on the shapes of `truncation`, if the kernel is of the family."""

        def find() -> Array | None:
            assert self.truncation
            coefficients = self.kernels.coefficients(kernel)
            return None if coefficients is None else self.truncation.factor(coefficients)

        return self._factors.get(kernel, find)

    def expansion(self, kernel: Curve) -> Array:
        """The truncated expansion B at the nodes, for any kernel."""
        if self.truncation and (factor := self.factor(kernel)) is not None:
            return self.truncation.shapes @ factor
        return self._expansions.get(kernel, partial(self._expanded_afresh, kernel))

    def _expanded_afresh(self, kernel: Curve) -> Array:
        alone = Kernels([kernel], self.correlation.reach)
        truncation = Truncation(self.correlation, alone, self.terms)
        return truncation.shapes @ truncation.factor(alone.typical_coefficients[0])
