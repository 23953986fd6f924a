"""Checks of a random field, as the critical channel feels it at a bound."""

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.static.loads import ProjectedField, StaticField
from femopnorm.parameters import Values

_LOSS = 0.01  # of the standard deviation, by truncation
_ERROR = 1e-3  # of the standard deviation, by the fast sums
_RESOLVED = 0.45  # the least correlation across a cell


def field_doubts(projected: ProjectedField, values: Values, gain: Array, variance: float) -> list[str]:
    """The channel has this gain on the tests, and from all loads together this variance."""
    family, field, found = projected.family, projected.family.field, []
    kernel, influence = field.load.kernel.at(values), family.std(values) * (projected.weights @ gain)
    if not influence.any():
        return []
    product = field.correlation.times(kernel, influence)
    shortfall = field.correlation.shortfall(kernel, influence, product)
    own, whole = (projected(values, gain[None])[1] ** 2).sum(), influence @ product + shortfall
    checked = whole
    if family.terms:
        checked = _kept(family.expansion(kernel), field.sizes, influence, product) + shortfall
        if variance < (1 - _LOSS) ** 2 * (untruncated := variance - own + whole):
            found.append(
                f"the truncated expansion loses {1 - np.sqrt(variance / untruncated):.1%} of the "
                "critical standard deviation. Raise `terms`, or leave it out."
            )
    if (error := abs(checked - own) / (2 * max(variance, abs(checked), 1e-300))) > _ERROR:
        found.append(
            "the fast sums over this field did not converge, so the critical standard deviation may be off "
            f"by {error:.1%}. {'Leave out `terms`' if family.terms else 'Take a smoother kernel'}."
        )
    if field.load.per != "node":
        spacing = _spacing(field, influence**2 / field.sizes)
        if kernel(np.array([spacing]))[0] < _RESOLVED:
            found.append(
                f"the correlation length is too short for cells of size {spacing:.3g}, so the "
                "scatter comes out too large. Refine the mesh."
            )
    return found


def _kept(terms: Array, areas: Array, influence: Array, product: Array) -> float:
    """gᵀ P C g, where P projects on the terms B. It equals |Bᵀ g|² only if they are eigenvectors of C."""
    eigenvalues, own = areas @ terms**2, influence @ terms
    sound = eigenvalues > 1e-7 * eigenvalues[0]
    return float(own @ np.divide((areas * product) @ terms, eigenvalues, out=own.copy(), where=sound))


def _spacing(field: StaticField, importance: Array) -> float:
    """The median size of the cells, counted by their nodes' importance. A long cell's size is its length."""
    mesh, dimension = field.mesh, 2 if field.load.per == "area" else 1
    squares, cubes = np.zeros((2, len(mesh.points)))
    for kind in mesh.cells_of(dimension):
        cells = mesh.cells[kind][np.isin(mesh.cells[kind], field.nodes).all(axis=1)]
        ends = np.array([cells.ravel(), np.roll(cells, 1, axis=1).ravel()])
        lengths = np.tile(np.linalg.norm(mesh.points[ends[0]] - mesh.points[ends[1]], axis=1), 2)
        squares += np.bincount(ends.ravel(), lengths**2, len(squares))
        cubes += np.bincount(ends.ravel(), lengths**3, len(cubes))
    # A solid's faces are no cells, so there the nodes' areas must do.
    sizes = np.maximum((cubes / (squares + 1e-300))[field.nodes], field.sizes ** (1 / dimension))
    return float(np.quantile(sizes, 0.5, weights=importance / importance.max(), method="inverted_cdf"))
