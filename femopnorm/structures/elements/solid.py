"""The solid section."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import sparse

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.component import Component
from femopnorm.structures.elements.materials import Isotropic
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.terms import Block, Rows, Terms, scatter_rows

_CELLS_AT_ONCE = 2000  # bounds the memory that the cells' dense rows take


class Solid(Section, Isotropic):
    """An isotropic solid on tetrahedra and hexahedra, quadratic where the mesh is.

    Args:
        young: Young's modulus.
        poisson: Poisson's ratio, above -1 and below 0.5.
        density: Mass per volume. A study in time needs it.
        group: The group whose cells it takes. Without one it takes all solid cells
            that no other section does.
        type: Always "solid". A study file needs it.

    Example:
        >>> steel = fo.Solid(young="E", poisson=0.3, density=7850)
        >>> steel.replace(group="block").group
        'block'
    """

    dimension = 3
    dofs_per_node = 3
    always_stable = True

    type: Literal["solid"] = "solid"

    def matrices(self, corners: Array) -> tuple[Terms, Terms | None]:
        from femopnorm.structures.elements.forms.solid import solid_matrices

        parts = solid_matrices(corners)
        stiffness = [(self.shear_modulus, parts.shear), (self.lame, parts.volume)]
        if self.density is None:
            return stiffness, None
        return stiffness, [([self.density], parts.mass)]

    def stresses(self, corners: Array, direction: Array, normal: Array) -> Terms:
        """σ = 2G ε + λ tr ε."""
        from femopnorm.structures.elements.forms.solid import nodal_gradients

        gradients = nodal_gradients(corners)
        shear = gradients @ (np.outer(direction, normal) + np.outer(normal, direction))
        volume = gradients * (direction @ normal)
        shape = *corners.shape[:2], -1
        return [(self.shear_modulus, shear.reshape(shape)), (self.lame, volume.reshape(shape))]

    def has(self, component: Component, corners: Array) -> Array:
        return np.full(len(corners), component.quantity == "stress" and not component.about_axis)

    def stress_rows(self, component: Component, blocks: Sequence[Block], assembly: Assembly) -> list[Rows]:
        """The mean over the section's cells at each watched node."""
        if component.face is not None:
            raise InputError("a solid has no top or bottom; pick the nodes of its face instead", "face")
        nodes = np.unique(np.concatenate([cells[watched] for cells, watched in blocks]))
        batches = [batch for block in blocks for batch in _touching(block.cells, nodes)]
        uses = np.bincount(np.concatenate([cells.ravel() for cells in batches]))
        terms = []
        for cells in batches:
            read = np.flatnonzero(np.isin(cells, nodes))
            at = cells.ravel()[read]
            places = np.searchsorted(nodes, at), read
            mean = sparse.csr_array((1 / uses[at], places), shape=(len(nodes), cells.size))
            corners = assembly.geometry().points[cells]
            for factors, rows in self._stress_terms(component, corners):
                terms.append((factors, mean @ scatter_rows(assembly, cells, rows)))
        return [Rows(terms, nodes)]


def _touching(cells: Array, nodes: Array) -> list[Array]:
    """The cells that have one of these nodes, in batches."""
    near = cells[np.isin(cells, nodes).any(axis=1)]
    return [near[start : start + _CELLS_AT_ONCE] for start in range(0, len(near), _CELLS_AT_ONCE)]
