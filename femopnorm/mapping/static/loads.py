"""The static loads: forces and random fields.

A channel feels a load through its *influence*: its response to a unit force on each degree of
freedom, supported ones included. Influences are columns.
"""

from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array, Sparse
from femopnorm.checks import Finding
from femopnorm.loads.fields.correlation import Correlation
from femopnorm.loads.fields.family import FieldFamily
from femopnorm.loads.loads import Field, Force, Gravity
from femopnorm.mapping.load_vectors import footprint, forces
from femopnorm.mapping.static.checks import (
    Variances,
    cell_sizes,
    resolution_check,
    span_check,
    summation_checks,
)
from femopnorm.mapping.static.projection import ProjectedField, ProjectedForce
from femopnorm.parameters import Box, Values, evaluate
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.lines.spans import longest_lone_cell

_SHAPES = 48  # smooth shapes that stand for a field's random part; they do for a single bay
# Of profiles that change through the box, only the first few carry much of the load.
_MEAN_PROFILES, _STD_PROFILES = 8, 4
_SHAPES_A_PROFILE = 6  # as many as there are quadratics on a surface


class DesignLoad(NamedTuple):
    """A load's mean, standard deviation and design value: at each instant, at each of `nodes`, or once."""

    mean: Array
    std: Array
    design: Array
    nodes: Array | None = None
    forces: Array | None = None  # of a static load's design value, over all degrees of freedom


class StaticForce:
    """A pattern of forces times one Gaussian number. Unlike a field it needs no preparing for the box."""

    def __init__(self, load: Force | Gravity, assembly: Assembly, notes: list[str]) -> None:
        self.load, self._restrict = load, assembly.constraints.restrict
        self._pattern = forces(load, assembly, notes)

    def over(self, box: Box) -> "StaticForce":
        return self

    def main_shapes(self, values: Values) -> Array:
        """The load's most important shapes here, as columns of forces on the free degrees of freedom."""
        return np.asarray(self._restrict(self._pattern(values)))[:, None]

    def shapes(self, values: Values) -> Array:
        """Such columns that span the load, or most of it."""
        return self.main_shapes(values)

    def mean(self, values: Values) -> Array:
        """The mean force on each degree of freedom."""
        return np.asarray(evaluate(self.load.mean, values) * self._pattern(values))

    def covariance_times(self, values: Values, influences: Array) -> Array:
        """The covariance of each degree of freedom's force with these channels."""
        factor = evaluate(self.load.std, values) * self._pattern(values)
        return np.outer(factor, factor @ influences)

    def std_bound(self, values: Values, influences: Array) -> Array:
        """A cheap upper bound on these channels' standard deviations."""
        return np.asarray(np.abs(evaluate(self.load.std, values) * self._pattern(values) @ influences))

    def sample_paths(self, values: Values, count: int, generator: np.random.Generator) -> Array:
        """Columns of random forces, less their mean."""
        factor = evaluate(self.load.std, values) * self._pattern(values)
        return np.outer(factor, generator.standard_normal(count))

    def projected(self, vectors: Array, direct: Sparse) -> ProjectedForce:
        """The tests are `vectors` on the free degrees of freedom, and then `direct` rows on all."""
        seen = self._pattern.map(lambda force: np.r_[self._restrict(force) @ vectors, direct @ force])
        return ProjectedForce(self.load, seen)

    def design(self, values: Values, influence: Array) -> DesignLoad:
        """The mean plus the covariance with a channel of this influence."""
        pattern = self._pattern(values)
        mean = np.array([evaluate(self.load.mean, values)])
        std = np.array([evaluate(self.load.std, values)])
        design = mean + std**2 * (pattern @ influence)
        return DesignLoad(mean, std, design, forces=design * pattern)

    def checks(self, values: Values, influence: Array, variances: Variances) -> list[Finding]:
        """Of how the load is approximated, as one channel feels it. A force is exact."""
        return []


class StaticField:
    """A field on its `nodes`. `forces` are those of a unit intensity at each."""

    def __init__(self, load: Field, assembly: Assembly, notes: list[str]) -> None:
        self.load, self.constraints, self.mesh = load, assembly.constraints, assembly.geometry()
        self.nodes, self.areas, self.forces = footprint(load, assembly, notes)
        self.correlation = Correlation(self.mesh.points[self.nodes], self.areas)
        self.lone_cell = 0.0  # the longest loaded beam cell that is a whole span
        if load.per == "length" and assembly.lines:
            self.lone_cell = longest_lone_cell(assembly, self.nodes, load.direction)

    def over(self, box: Box) -> "PreparedField":
        return PreparedField(self, box)


class PreparedField:
    """A field that is prepared for all points of a box. Its methods are those of `StaticForce`."""

    def __init__(self, field: StaticField, box: Box) -> None:
        load = field.load
        coordinates = dict(zip("xyz", field.mesh.points[field.nodes].T, strict=True))
        self._field = field
        self._family = FieldFamily(
            load.mean, load.std, load.kernel, load.terms, field.correlation, coordinates, box
        )
        self._free_forces = field.constraints.restrict(field.forces.tocsr())

    def main_shapes(self, values: Values) -> Array:
        profiles = np.column_stack([self._family.mean(values), self._family.std(values)])
        return np.asarray(self._free_forces @ profiles)

    def shapes(self, values: Values) -> Array:
        family = self._family
        smooth = family.truncation.shapes if family.truncation else family.correlation.smooth(_SHAPES)
        columns = [family.mean.vectors[:_MEAN_PROFILES].T, family.std(values)[:, None] * smooth[:, :_SHAPES]]
        if len(family.std.vectors) > 1:
            broadest = smooth[:, :_SHAPES_A_PROFILE]
            columns += [profile[:, None] * broadest for profile in family.std.vectors[:_STD_PROFILES]]
        return np.asarray(self._free_forces @ np.hstack(columns))

    def mean(self, values: Values) -> Array:
        return np.asarray(self._field.forces @ self._family.mean(values))

    def covariance_times(self, values: Values, influences: Array) -> Array:
        forces = self._field.forces
        return np.asarray(forces @ self._family.covariance_times(values, forces.T @ influences))

    def std_bound(self, values: Values, influences: Array) -> Array:
        return self._family.std_bound(values, self._field.forces.T @ influences)

    def sample_paths(self, values: Values, count: int, generator: np.random.Generator) -> Array:
        return np.asarray(self._field.forces @ self._family.sample_paths(values, count, generator))

    def projected(self, vectors: Array, direct: Sparse) -> ProjectedField:
        through_the_structure = self._free_forces.T @ vectors
        directly = (direct @ self._field.forces).T.toarray()
        return ProjectedField(self._family, np.hstack([through_the_structure, directly]))

    def design(self, values: Values, influence: Array) -> DesignLoad:
        field, family = self._field, self._family
        weights = field.forces.T @ influence
        mean = family.mean(values)
        design = mean + family.covariance_times(values, weights[:, None])[:, 0]
        return DesignLoad(mean, family.std(values), design, field.nodes, field.forces @ design)

    def checks(self, values: Values, influence: Array, variances: Variances) -> list[Finding]:
        field, family = self._field, self._family
        weights = family.std(values) * (field.forces.T @ influence)
        if not weights.any():
            return []
        found = summation_checks(family, values, weights, variances)
        if field.load.per == "node":
            return found
        if field.lone_cell:
            found.append(span_check(family.kernel.at(values), field.lone_cell))
        sizes = cell_sizes(field.mesh, field.nodes, field.areas, 2 if field.load.per == "area" else 1)
        return [*found, resolution_check(family.kernel.at(values), sizes, weights**2 / field.areas)]


StaticLoad = StaticForce | StaticField
PreparedLoad = StaticForce | PreparedField
