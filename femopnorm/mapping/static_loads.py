"""Static loads as seen by a few test vectors: a mean, and a factor of the covariance."""

from collections.abc import Callable

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.loads.correlation import Correlation
from femopnorm.loads.expansions import square_root
from femopnorm.loads.loads import Field, Force
from femopnorm.mapping.patterns import footprint, forces
from femopnorm.memo import Memo
from femopnorm.parameters import Curve, Value, Values, evaluate, names_in
from femopnorm.structures.assembly import Assembly

_AXES = frozenset("xyz")
_SKETCH = 48

Projected = Callable[[Values], tuple[Array, Array]]


class StaticForce:
    def __init__(self, load: Force, assembly: Assembly, notes: list[str]) -> None:
        self.load, self._forces = load, forces(load, assembly, notes)

    def shapes(self, values: Values, scatter: bool) -> Array:
        """Force vectors, as columns, that span the load."""
        return np.asarray(self._forces(values))[:, None]

    def projected(self, tests: Array) -> Projected:
        seen = self._forces.map(lambda vector: vector @ tests)

        def at(values: Values) -> tuple[Array, Array]:
            shape = seen(values)
            return evaluate(self.load.mean, values) * shape, evaluate(self.load.std, values) * shape[:, None]

        return at


class StaticField:
    def __init__(self, load: Field, assembly: Assembly, notes: list[str]) -> None:
        self.load = load
        self.nodes, self.sizes, self._forces = footprint(load, assembly, notes)
        points = assembly.geometry().points[self.nodes]
        self._coordinates = dict(zip("xyz", points.T, strict=True))
        self.correlation = Correlation(points, self.sizes)
        self._expansions: Memo[Array] = Memo(max(1, min(512, 5_000_000 // (len(points) * (load.terms or 1)))))

    def at_nodes(self, value: Value, values: Values) -> Array:
        return np.broadcast_to(evaluate(value, {**values, **self._coordinates}), self.nodes.shape)

    def shapes(self, values: Values, scatter: bool) -> Array:
        """Force vectors, as columns, that span the mean, and if asked most of the scatter too."""
        std = self.at_nodes(self.load.std, values)[:, None]
        if scatter:
            kernel = self.load.kernel.at(values)
            few = self.load.terms is not None and self.load.terms <= _SKETCH
            std = std * (self._expansion(kernel) if few else self.correlation.sketch(kernel, _SKETCH))
        return np.asarray(self._forces @ np.column_stack([self.at_nodes(self.load.mean, values), std]))

    def projected(self, tests: Array, truncated: bool = True) -> Projected:
        load, weights = self.load, self._forces.T @ tests
        totals = weights.sum(axis=0)
        factors: Memo[Array] = Memo(max(2, min(512, 5_000_000 // tests.shape[1] ** 2)))
        mean_varies, std_varies = (bool(names_in(value) & _AXES) for value in (load.mean, load.std))
        shaping = sorted(names_in(load.std) - _AXES) if std_varies else []

        def factor(kernel: Curve, values: Values) -> Array:
            scaled = weights * self.at_nodes(load.std, values)[:, None] if std_varies else weights
            if truncated and load.terms:
                return np.asarray(scaled.T @ self._expansion(kernel))
            covariance = scaled.T @ self.correlation.times(kernel, scaled)
            if np.linalg.eigvalsh(covariance)[0] < -1e-3 * np.trace(covariance):
                raise InputError("this function is not positive definite on the mesh", "kernel")
            return _balanced_root(covariance)

        def at(values: Values) -> tuple[Array, Array]:
            kernel = load.kernel.at(values)
            unit = factors.get((kernel, *(values[name] for name in shaping)), lambda: factor(kernel, values))
            mean = (
                self.at_nodes(load.mean, values) @ weights
                if mean_varies
                else evaluate(load.mean, values) * totals
            )
            return mean, unit if std_varies else evaluate(load.std, values) * unit

        return at

    def _expansion(self, kernel: Curve) -> Array:
        terms = min(self.load.terms or len(self.nodes), len(self.nodes))
        return self._expansions.get(kernel, lambda: self.correlation.expansion(kernel, terms))


def _balanced_root(covariance: Array) -> Array:
    """Test vectors may differ in size by many orders; the small ones keep their digits this way."""
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))[:, None]
    return np.asarray(scale * square_root(covariance / scale / scale.T))
