"""Checks of a random field, as the critical channel feels it at a bound."""

from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.checks import Finding
from femopnorm.loads.fields.family import FieldFamily
from femopnorm.mesh.mesh import Mesh
from femopnorm.parameters import Curve, Values

_TRUNCATION_LOSS = 0.01  # of the standard deviation; at β = 4 it is 15 % of the probability
_SUMMATION_ERROR = 1e-3  # of the standard deviation: five times what sound sums leave
_DECORRELATION = 0.55  # across one cell; past it, lumping at the nodes overstates the variance
_SPAN_DECORRELATION = 0.05  # across a span of one cell; it takes 1 % off the standard deviation
_ROUND_OFF = 1e-7  # of the greatest eigenvalue
_TINY = 1e-300


class Variances(NamedTuple):
    """A channel's variance in the model: from one load, and from all together."""

    own: float
    total: float


def summation_checks(
    family: FieldFamily, values: Values, influence: Array, variances: Variances
) -> list[Finding]:
    """Against exact rows of the correlation. The channel is `influence` times the unit field."""
    kernel, correlation = family.kernel.at(values), family.correlation
    product = correlation.times(kernel, influence)
    shortfall = correlation.shortfall(kernel, influence, product)
    whole = float(influence @ product) + shortfall
    if not family.terms:
        return [_summation_error(whole, variances, "Take a smoother kernel")]
    kept = _kept(family.expansion(kernel), correlation.areas, influence, product) + shortfall
    return [_truncation_loss(whole, variances), _summation_error(kept, variances, "Leave out `terms`")]


def resolution_check(kernel: Curve, sizes: Array, importance: Array) -> Finding:
    """At the median size of the cells, counted by their nodes' importance."""
    weights = importance / importance.max()
    size = float(np.quantile(sizes, 0.5, weights=weights, method="inverted_cdf"))
    return Finding(
        "correlation lost across a cell",
        1 - float(kernel(np.array([size]))[0]),
        _DECORRELATION,
        f"the correlation length is too short for cells of size {size:.3g}, so the "
        "standard deviation comes out too large. Refine the mesh.",
    )


def span_check(kernel: Curve, length: float) -> Finding:
    """A field is known at the nodes alone, so on a span of one cell it is a straight line."""
    return Finding(
        "correlation lost across a span of one cell",
        1 - float(kernel(np.array([length]))[0]),
        _SPAN_DECORRELATION,
        f"a span of length {length:.3g} is one cell, along which the field is taken as linear, so the "
        "standard deviation of its bending comes out too small. Divide it into four cells or more.",
    )


def cell_sizes(mesh: Mesh, nodes: Array, areas: Array, dimension: int) -> Array:
    """The size of the loaded cells around each node. A long cell's size is its length."""
    squares, cubes = np.zeros((2, len(mesh.points)))
    for kind in mesh.cells_of(dimension):
        loaded = np.isin(mesh.cells[kind], nodes).all(axis=1)
        cells = mesh.cells[kind][loaded]
        starts, ends = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
        lengths = np.linalg.norm(mesh.points[starts] - mesh.points[ends], axis=1)
        for end in (starts, ends):
            squares += np.bincount(end, lengths**2, len(squares))
            cubes += np.bincount(end, lengths**3, len(cubes))
    longest = cubes[nodes] / (squares[nodes] + _TINY)
    # A solid's faces are no cells, so there the nodes' areas must do.
    return np.asarray(np.maximum(longest, areas ** (1 / dimension)))


def _truncation_loss(whole: float, variances: Variances) -> Finding:
    untruncated = variances.total - variances.own + whole
    loss = 1 - (variances.total / untruncated) ** 0.5 if untruncated > variances.total else 0.0
    return Finding(
        "standard deviation lost by truncation",
        loss,
        _TRUNCATION_LOSS,
        f"the truncated expansion loses {loss:.1%} of the critical standard deviation. "
        "Raise `terms`, or leave it out.",
    )


def _summation_error(checked: float, variances: Variances, remedy: str) -> Finding:
    of_variance = abs(checked - variances.own) / max(variances.total, abs(checked), _TINY)
    error = of_variance / 2
    return Finding(
        "error of the field's sums",
        error,
        _SUMMATION_ERROR,
        "the fast sums over this field did not converge, so the critical standard deviation may be off "
        f"by {error:.1%}. {remedy}.",
    )


def _kept(terms: Array, areas: Array, influence: Array, product: Array) -> float:
    """gᵀ P C g, where P projects on the terms B. It equals |Bᵀ g|² only if they are eigenvectors of C."""
    eigenvalues = areas @ terms**2
    direct = influence @ terms
    sound = eigenvalues > _ROUND_OFF * eigenvalues[0]
    through_c = np.divide((areas * product) @ terms, eigenvalues, out=direct.copy(), where=sound)
    return float(direct @ through_c)
