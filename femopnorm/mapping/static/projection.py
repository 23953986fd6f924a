"""What a few test vectors see of a static load: a mean, and a factor of the covariance.

A `gain` mixes the tests into channels. Taking it first is quicker where the channels are fewer.
"""

from functools import partial

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.loads.expansions import smooth_root
from femopnorm.loads.fields.family import FieldFamily, memo_size
from femopnorm.loads.loads import Force, Gravity
from femopnorm.memo import Memo
from femopnorm.parameters import Curve, Values, evaluate

_MAX_ENTRIES = 60_000_000  # of an array that is computed ahead: half a gigabyte
_COST_OF_A_SUM = 10_000  # a new sum over the mesh costs as much, for each node, as reading so many entries


class ProjectedForce:
    def __init__(self, load: Force | Gravity, pattern: Affine) -> None:
        self._load, self._pattern = load, pattern

    def __call__(self, values: Values, gain: Array | None = None) -> tuple[Array, Array]:
        pattern = _mixed(gain, self._pattern(values))
        mean, std = evaluate(self._load.mean, values), evaluate(self._load.std, values)
        return mean * pattern, std * pattern[:, None]


class ProjectedField:
    """Wᵀ f, for a field f = mean + D B z and the tests' `weights` W on its nodes.

    The sums over the mesh are taken once, for each of the family's fixed kernels and profiles.
    """

    def __init__(self, family: FieldFamily, weights: Array) -> None:
        self._family, self._weights = family, weights
        self._means = family.mean.vectors @ weights
        self._white = family.std.vectors**2 @ weights**2  # the variances of uncorrelated profiles
        self._overlaps = _overlaps(family, weights)
        self._forms = _forms(family, weights)
        tests = weights.shape[1]
        kept = memo_size(tests * max(tests, family.terms))
        self._sums: Memo[Array | None] = Memo(kept)
        self._roots: Memo[Array] = Memo(kept)

    def __call__(self, values: Values, gain: Array | None = None) -> tuple[Array, Array]:
        return _mixed(gain, self._mean(values)), self._factor(values, gain)

    def _mean(self, values: Values) -> Array:
        coefficients = self._family.mean.coefficients(values)
        if coefficients is None:
            return self._family.mean(values) @ self._weights
        return coefficients @ self._means

    def _factor(self, values: Values, gain: Array | None) -> Array:
        family = self._family
        coefficients = family.std.coefficients(values)
        if coefficients is None:
            return self._factor_afresh(values, gain)
        # With one profile the standard deviation is a scale, and one sum serves all its values.
        scale, mix = (coefficients[0], (1.0,)) if len(coefficients) == 1 else (1.0, tuple(coefficients))
        key = (family.kernel.at(values), mix)
        summed = self._sums.get(key, partial(self._sum, *key))
        if summed is None:
            return self._factor_afresh(values, gain)
        if family.terms:
            return scale * _mixed(gain, summed)
        white = np.square(mix) @ self._white
        if gain is None:
            return scale * self._roots.get(key, partial(smooth_root, summed, white))
        return scale * smooth_root(gain @ summed @ gain.T, gain**2 @ white)

    def _sum(self, kernel: Curve, mix: tuple[float, ...]) -> Array | None:
        """Wᵀ D B if the field is truncated, else Wᵀ D C D W; None if that takes a new sum."""
        family, tests = self._family, self._weights.shape[1]
        if self._overlaps is not None and (factor := family.factor(kernel)) is not None:
            overlap = self._overlaps.T.dot(mix).T
            return np.asarray(overlap @ factor)
        if self._forms is not None and (coefficients := family.kernels.coefficients(kernel)) is not None:
            form = coefficients @ self._forms
            mixed_on_the_left = mix @ form.reshape(len(mix), -1)
            return np.asarray(mix @ mixed_on_the_left.reshape(tests, len(mix), tests))
        return None

    def _factor_afresh(self, values: Values, gain: Array | None) -> Array:
        family = self._family
        kernel = family.kernel.at(values)
        weights = self._weights if gain is None else self._weights @ gain.T
        scaled = family.std(values)[:, None] * weights
        if family.terms:
            return np.asarray(scaled.T @ family.expansion(kernel))
        return smooth_root(scaled.T @ family.correlation.times(kernel, scaled), (scaled**2).sum(axis=0))


def _mixed(gain: Array | None, tests: Array) -> Array:
    return tests if gain is None else gain @ tests


def _overlaps(family: FieldFamily, weights: Array) -> Array | None:
    """Wᵀ D times a truncated field's shapes, for each profile of D."""
    if not family.truncation:
        return None
    shapes = family.truncation.shapes
    return np.array([weights.T @ (profile[:, None] * shapes) for profile in family.std.vectors])


def _forms(family: FieldFamily, weights: Array) -> Array | None:
    """Wᵀ D C D W for each fixed kernel and each pair of profiles, unless new sums would be cheaper."""
    (nodes, tests), profiles = weights.shape, family.std.vectors
    width, kernels = len(profiles) * tests, len(family.kernels.typical)
    entries = kernels * width**2
    too_many = max(nodes * width, entries) > _MAX_ENTRIES or entries > _COST_OF_A_SUM * nodes
    if family.truncation or (too_many and len(profiles) > 1):
        return None
    scaled = (profiles.T[:, :, None] * weights[:, None, :]).reshape(nodes, width)
    return family.correlation.forms(family.kernels, scaled).reshape(kernels, -1)
