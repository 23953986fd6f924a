"""Static loads as seen by a few test vectors: a mean, and a factor of the covariance."""

from functools import partial

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array, Sparse
from femopnorm.loads.expansions import smooth_root
from femopnorm.loads.fields.correlation import Correlation
from femopnorm.loads.fields.separable import Kernels, Profile
from femopnorm.loads.fields.truncation import Truncation
from femopnorm.loads.loads import Field, Force
from femopnorm.mapping.load_vectors import footprint, forces
from femopnorm.memo import Memo
from femopnorm.parameters import Box, Curve, Value, Values, evaluate
from femopnorm.structures.assembled import Assembly

SHAPES = 48  # that stand for a field's scatter, at first
_MAX_ENTRIES = 60_000_000  # of an array that is computed ahead
_KEPT_ENTRIES = 4_000_000
_AFRESH = 10_000  # a new sum over the mesh costs as much, for each node, as reading this many entries


class StaticForce:
    """A force. Unlike a field it needs no preparing for the box."""

    width = 1  # how many shapes span it

    def __init__(self, load: Force, assembly: Assembly, notes: list[str]) -> None:
        self.load, self._forces, self._free = load, forces(load, assembly, notes), assembly.free

    def over(self, box: Box) -> "StaticForce":
        return self

    def shapes(self, values: Values, scatter: bool, count: int = SHAPES) -> Array:
        """Forces on the free degrees of freedom, as columns, that span the load."""
        return np.asarray(self._forces(values))[self._free, None]

    def moments(self, values: Values, adjoints: Array, direct: Sparse) -> tuple[Array, Array]:
        """The mean and variance of each column of `adjoints` plus its row of `direct`, times the load."""
        force = self._forces(values)
        seen = force[self._free] @ adjoints + direct @ force
        return evaluate(self.load.mean, values) * seen, (evaluate(self.load.std, values) * seen) ** 2

    def projected(self, vectors: Array, direct: Sparse) -> "ProjectedForce":
        """The tests are `vectors` on the free degrees of freedom, and then rows on all."""
        seen = self._forces.map(lambda force: np.r_[force[self._free] @ vectors, direct @ force])
        return ProjectedForce(self.load, seen)


class ProjectedForce:
    def __init__(self, load: Force, seen: Affine) -> None:
        self._load, self._seen = load, seen

    def __call__(self, values: Values, gain: Array | None = None) -> tuple[Array, Array]:
        shape, load = self._seen(values) if gain is None else gain @ self._seen(values), self._load
        return evaluate(load.mean, values) * shape, evaluate(load.std, values) * shape[:, None]


class StaticField:
    """A field at its nodes."""

    def __init__(self, load: Field, assembly: Assembly, notes: list[str]) -> None:
        self.load, self.free, self.mesh = load, assembly.free, assembly.geometry()
        self.nodes, self.sizes, self.forces = footprint(load, assembly, notes)
        points = self.mesh.points[self.nodes]
        self.coordinates = dict(zip("xyz", points.T, strict=True))
        self.correlation = Correlation(points, self.sizes)

    def at_nodes(self, value: Value, values: Values) -> Array:
        return np.broadcast_to(evaluate(value, {**values, **self.coordinates}), self.nodes.shape)

    def over(self, box: Box) -> "FieldFamily":
        return FieldFamily(self, box)


class FieldFamily:
    """A field at all points of a box: its mean, standard deviation and kernel, each as a short sum."""

    def __init__(self, field: StaticField, box: Box) -> None:
        load, size = field.load, len(field.nodes)
        self.field, self.terms = field, load.terms if load.terms and load.terms < size else 0
        self.mean, self.std = (Profile(value, field.coordinates, box) for value in (load.mean, load.std))
        self.kernels = Kernels.over(box, load.kernel, field.correlation.reach)
        if load.kernel.function not in load.kernel.built_in.values():
            for kernel in self.kernels.typical:
                field.correlation.check(kernel)
        self.truncation = Truncation(field.correlation, self.kernels, self.terms) if self.terms else None
        self.width = self.truncation.shapes.shape[1] if self.truncation else size  # how many shapes span it
        self._factors: Memo[Array | None] = Memo(
            min(4096, _KEPT_ENTRIES // (self.width * self.terms + 1) + 1)
        )
        self._strays: Memo[Array] = Memo(min(64, _KEPT_ENTRIES // (size * self.terms or 1) + 1))
        self._forces = field.forces.tocsr()[field.free]

    def shapes(self, values: Values, scatter: bool, count: int = SHAPES) -> Array:
        """Forces on the free degrees of freedom, as columns, that span the mean, and if asked the scatter."""
        std = self.std(values)[:, None]
        if not scatter:
            return np.asarray(self._forces @ np.column_stack([self.mean(values), std]))
        smooth = self.truncation.shapes if self.truncation else self.field.correlation.smooth(count)
        columns = [self.mean.vectors[:8].T, std * smooth[:, :count]]
        if len(self.std.vectors) > 1:
            columns += [profile[:, None] * smooth[:, :6] for profile in self.std.vectors[:4]]
        return np.asarray(self._forces @ np.hstack(columns))

    def moments(self, values: Values, adjoints: Array, direct: Sparse) -> tuple[Array, Array]:
        """The mean and variance of each column of `adjoints` plus its row of `direct`, times the load."""
        weights = self._forces.T @ adjoints + (direct @ self.field.forces).T.toarray()
        kernel, scaled = self.field.load.kernel.at(values), self.std(values)[:, None] * weights
        if self.terms:
            variance = ((scaled.T @ self.expansion(kernel)) ** 2).sum(axis=1)
        else:
            variance = (scaled * self.field.correlation.times(kernel, scaled)).sum(axis=0)
        return self.mean(values) @ weights, variance

    def projected(self, vectors: Array, direct: Sparse) -> "ProjectedField":
        """The tests are `vectors` on the free degrees of freedom, and then rows on all."""
        weights = np.hstack([self._forces.T @ vectors, (direct @ self.field.forces).T.toarray()])
        return ProjectedField(self, weights)

    def factor(self, kernel: Curve) -> Array | None:
        """The truncated expansion on the shapes of `truncation`, if the kernel is of the family."""

        def find() -> Array | None:
            assert self.truncation
            coefficients = self.kernels.coefficients(kernel)
            return None if coefficients is None else self.truncation.factor(coefficients)

        return self._factors.get(kernel, find)

    def expansion(self, kernel: Curve) -> Array:
        """The truncated expansion at the nodes, for any kernel."""
        if self.truncation and (factor := self.factor(kernel)) is not None:
            return self.truncation.shapes @ factor

        def afresh() -> Array:
            alone = Kernels([kernel], self.field.correlation.reach)
            truncation = Truncation(self.field.correlation, alone, self.terms)
            return truncation.shapes @ truncation.factor(alone.typical_coefficients[0])

        return self._strays.get(kernel, afresh)


class ProjectedField:
    """What tests W see of a field f = mean + D B z: the mean of Wᵀ f, and a factor of its covariance."""

    def __init__(self, family: FieldFamily, weights: Array) -> None:
        self.family, self.weights = family, weights
        self._means = family.mean.vectors @ weights
        (size, count), profiles = weights.shape, family.std.vectors
        kept = min(4096, _KEPT_ENTRIES // (count * max(count, family.terms) + 1) + 2)
        self._scatters: Memo[Array | None] = Memo(kept)
        self._roots: Memo[Array] = Memo(kept)
        self._overlaps = self._forms = None
        width, kernels = len(profiles) * count, len(family.kernels.typical)
        if family.truncation:
            self._overlaps = np.array([weights.T @ (p[:, None] * family.truncation.shapes) for p in profiles])
        elif len(profiles) == 1 or (
            max(size * width, kernels * width**2) <= _MAX_ENTRIES and kernels * width**2 <= _AFRESH * size
        ):
            scaled = (profiles.T[:, :, None] * weights[:, None, :]).reshape(size, width)
            self._forms = family.field.correlation.forms(family.kernels, scaled).reshape(kernels, -1)

    def __call__(self, values: Values, gain: Array | None = None) -> tuple[Array, Array]:
        """For the tests, or for the rows of a `gain` on them: that is quicker where they are fewer."""
        family = self.family
        mean, std = family.mean.coefficients(values), family.std.coefficients(values)
        seen = family.mean(values) @ self.weights if mean is None else mean @ self._means
        if gain is not None:
            seen = gain @ seen
        kernel, scatter = family.field.load.kernel.at(values), None
        if std is not None:
            scale, key = (std[0], (kernel, (1.0,))) if len(std) == 1 else (1.0, (kernel, tuple(std)))
            scatter = self._scatters.get(key, partial(self._scatter, *key))
        if scatter is None:
            return seen, self._afresh(values, self.weights if gain is None else self.weights @ gain.T)
        if family.terms:
            return seen, scale * (scatter if gain is None else gain @ scatter)
        if gain is None:
            return seen, scale * self._roots.get(key, partial(smooth_root, scatter))
        return seen, scale * smooth_root(gain @ scatter @ gain.T)

    def _scatter(self, kernel: Curve, mix: tuple[float, ...]) -> Array | None:
        """Wᵀ D B if the field is truncated, else Wᵀ D C D W; None if that takes a new sum over the mesh."""
        family, count = self.family, self.weights.shape[1]
        if self._overlaps is not None and (factor := family.factor(kernel)) is not None:
            return np.asarray(self._overlaps.T.dot(mix).T @ factor)
        if self._forms is not None and (coefficients := family.kernels.coefficients(kernel)) is not None:
            half = mix @ (coefficients @ self._forms).reshape(len(mix), -1)
            return np.asarray(mix @ half.reshape(count, len(mix), count))
        return None

    def _afresh(self, values: Values, weights: Array) -> Array:
        family = self.family
        kernel, scaled = family.field.load.kernel.at(values), family.std(values)[:, None] * weights
        if family.terms:
            return np.asarray(scaled.T @ family.expansion(kernel))
        return smooth_root(scaled.T @ family.field.correlation.times(kernel, scaled))
