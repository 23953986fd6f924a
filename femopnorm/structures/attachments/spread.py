"""How much of a mass or a spring each node takes."""

from typing import Literal

import numpy as np
from scipy import sparse

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import shares
from femopnorm.mesh.selection import lines_in, pick, tributary
from femopnorm.parameters import Place
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.lines.spans import cut_range_notes


class Spread(Place):
    """What is given for each node, or for a unit of length or area."""

    per: Literal["node", "length", "area"] = "node"

    def _check(self) -> None:
        super()._check()
        if not self.picks_nodes:
            raise InputError("give `group`, `where` or `at`")

    def _weights(self, assembly: Assembly, notes: list[str]) -> tuple[Array, Sparse]:
        """The nodes, and the matrix W over them for which ∫ u v = uᵀ W v.

        It is integrated over the faces of solids, and lumped on other cells' nodes.
        """
        mesh = assembly.geometry()
        if self.per == "node":
            nodes = pick(mesh, self, notes)
            return nodes, sparse.eye_array(len(nodes), format="csr")
        areas, weights = np.zeros(len(mesh.points)), sparse.csr_array((len(mesh.points),) * 2)
        if self.per == "area" and (solids := assembly.cells_of(3)):
            from femopnorm.structures.faces import pressed_faces  # scikit-fem is slow to import

            areas, weights = pressed_faces(mesh, solids, self, notes)
        if self.per == "area":
            lumped = tributary(mesh, self, 2, notes, taken=areas > 0)
        else:
            lines = lines_in(mesh, self, assembly.cells_of(2), notes)
            notes += cut_range_notes(assembly, self, lines)
            lumped = np.bincount(lines.ravel(), shares(mesh.points[lines]).ravel(), len(areas))
        nodes = np.flatnonzero(areas + lumped)
        if not len(nodes):
            cells = "surface" if self.per == "area" else "line"
            raise InputError(
                f'no {cells} cell lies there, so there is no {self.per}; use per = "node"', "per"
            )
        return nodes, sparse.csr_array(weights + sparse.diags_array(lumped))[nodes][:, nodes]
