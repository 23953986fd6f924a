"""Static loads as seen by a few test vectors: a mean, and a factor of the covariance."""

from functools import partial

import numpy as np

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError
from femopnorm.loads.correlation import Correlation
from femopnorm.loads.families import Kernels, Profile
from femopnorm.loads.loads import Field, Force
from femopnorm.loads.truncation import Truncation
from femopnorm.mapping.patterns import footprint, forces
from femopnorm.memo import Memo
from femopnorm.parameters import Box, Curve, Value, Values, evaluate
from femopnorm.structures.affine import Affine
from femopnorm.structures.assembly import Assembly

_SHAPES = 48
_MAX_ENTRIES = 60_000_000  # of an array that is computed ahead
_KEPT_ENTRIES = 4_000_000


class StaticForce:
    """A force. `over` gives it ready for a box, which for a force changes nothing."""

    def __init__(self, load: Force, assembly: Assembly, notes: list[str]) -> None:
        self.load, self._forces, self._free = load, forces(load, assembly, notes), assembly.free

    def over(self, box: Box) -> "StaticForce":
        return self

    def shapes(self, values: Values, scatter: bool) -> Array:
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

    def __call__(self, values: Values) -> tuple[Array, Array]:
        shape, load = self._seen(values), self._load
        return evaluate(load.mean, values) * shape, evaluate(load.std, values) * shape[:, None]


class StaticField:
    """A field at its nodes."""

    def __init__(self, load: Field, assembly: Assembly, notes: list[str]) -> None:
        self.load, self.free = load, assembly.free
        self.nodes, self.sizes, self.forces = footprint(load, assembly, notes)
        points = assembly.geometry().points[self.nodes]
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
        self.truncation = Truncation(field.correlation, self.kernels, self.terms) if self.terms else None
        width = self.truncation.shapes.shape[1] * self.terms if self.truncation else 1
        self._factors: Memo[Array | None] = Memo(min(4096, _KEPT_ENTRIES // width + 1))
        self._strays: Memo[Array] = Memo(min(64, _KEPT_ENTRIES // (size * self.terms or 1) + 1))
        self._forces = field.forces.tocsr()[field.free]

    def shapes(self, values: Values, scatter: bool) -> Array:
        """Forces on the free degrees of freedom, as columns, that span the mean, and if asked the scatter."""
        std = self.std(values)[:, None]
        if not scatter:
            return np.asarray(self._forces @ np.column_stack([self.mean(values), std]))
        smooth = self.truncation.shapes if self.truncation else self.field.correlation.smooth(_SHAPES)
        columns = [self.mean.vectors[:8].T, std * smooth[:, :_SHAPES]]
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
    """What tests W see of a field f with standard deviations D: the mean of Wᵀ f, and a factor of Wᵀ D C D W."""

    def __init__(self, family: FieldFamily, weights: Array) -> None:
        self.family, self.weights = family, weights
        self._means = family.mean.vectors @ weights
        (size, count), profiles = weights.shape, family.std.vectors
        self._roots: Memo[Array] = Memo(min(4096, _KEPT_ENTRIES // count**2 + 2))
        self._overlaps = self._forms = None
        width, kernels = len(profiles) * count, len(family.kernels.typical)
        if family.truncation:
            self._overlaps = np.array([weights.T @ (p[:, None] * family.truncation.shapes) for p in profiles])
        elif len(profiles) == 1 or max(size * width, kernels * width**2) <= _MAX_ENTRIES:
            scaled = (profiles.T[:, :, None] * weights[:, None, :]).reshape(size, width)
            self._forms = family.field.correlation.forms(family.kernels, scaled).reshape(kernels, -1)

    def __call__(self, values: Values) -> tuple[Array, Array]:
        family = self.family
        kernel = family.field.load.kernel.at(values)
        mean, std = family.mean.coefficients(values), family.std.coefficients(values)
        seen = family.mean(values) @ self.weights if mean is None else mean @ self._means
        if std is None:
            return seen, self._afresh(kernel, family.std(values))
        scale, mix = (std[0], (1.0,)) if len(std) == 1 else (1.0, tuple(std))
        return seen, scale * self._roots.get((kernel, mix), partial(self._factor, kernel, np.array(mix)))

    def variances(self, values: Values, gain: Array) -> tuple[float, float, float]:
        """Of one mix of the tests: as this object has it, worked out afresh, and with no truncation."""
        family, correlation = self.family, self.family.field.correlation
        kernel, influence = family.field.load.kernel.at(values), family.std(values) * (self.weights @ gain)
        product = correlation.times(kernel, influence)
        whole = checked = influence @ product + correlation.shortfall(kernel, influence, product)
        if family.terms:  # with P the projection on the eigenvectors, B Bᵀ = P C only if they are right
            terms = family.expansion(kernel)
            eigenvalues = correlation.areas @ terms**2
            sound = eigenvalues > 1e-7 * eigenvalues[0]
            own, exact = influence @ terms, (correlation.areas * product) @ terms
            checked = own[sound] @ (exact[sound] / eigenvalues[sound]) + own[~sound] @ own[~sound]
            checked += whole - influence @ product
        return float(((gain @ self(values)[1]) ** 2).sum()), float(checked), float(whole)

    def _factor(self, kernel: Curve, mix: Array) -> Array:
        family, count = self.family, self.weights.shape[1]
        if self._overlaps is not None and (factor := family.factor(kernel)) is not None:
            return np.asarray(self._overlaps.T.dot(mix).T @ factor)
        if self._forms is not None and (coefficients := family.kernels.coefficients(kernel)) is not None:
            form = (mix @ (coefficients @ self._forms).reshape(len(mix), -1)).reshape(count, len(mix), count)
            return _root(mix @ form)
        return self._afresh(kernel, mix @ family.std.vectors)

    def _afresh(self, kernel: Curve, std: Array) -> Array:
        scaled = std[:, None] * self.weights
        if self.family.terms:
            return np.asarray(scaled.T @ self.family.expansion(kernel))
        return _root(scaled.T @ self.family.field.correlation.times(kernel, scaled))


def _root(covariance: Array) -> Array:
    """A factor that changes smoothly with the matrix, as eigenvectors do not.

    The tests may differ in size by many orders; scaling first lets the small ones keep their digits.
    """
    scale = np.sqrt(np.maximum(np.abs(covariance.diagonal()), 1e-300))[:, None]
    eigenvalues, shapes = np.linalg.eigh(covariance / scale / scale.T)
    if eigenvalues[0] < 0 and np.linalg.eigvalsh(covariance)[0] < -1e-3 * np.trace(covariance):
        raise InputError("this function is not positive definite on the mesh", "kernel")
    return np.asarray(scale * (shapes * np.sqrt(np.maximum(eigenvalues, 0))) @ shapes.T)
