"""The shell section."""

from typing import Literal

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters import Value
from femopnorm.parameters.kinds import Number, Positive
from femopnorm.structures.elements.component import Component
from femopnorm.structures.elements.materials import Isotropic
from femopnorm.structures.elements.surfaces.strains import NodalStrains
from femopnorm.structures.elements.surfaces.surface import Layer, Surface

_SHEAR_CORRECTION = 5 / 6
_DISTORTION = np.diag([2.0, 2, 1, 0])[:, :3]  # 2 ε
_DILATATION = np.outer([1.0, 1, 0, 1], [1, 1, 0])  # tr ε, in each normal stress


class Shell(Surface, Isotropic):
    """An isotropic shell on quads (MITC4) and triangles (DKT), or a sheet that does not bend.

    Args:
        young: Young's modulus.
        poisson: Poisson's ratio, above -1 and below 0.5.
        density: Mass per volume. A study in time needs it.
        group: The group whose cells it takes. Without one it takes all surface cells
            that no other section does.
        type: Always "shell". A study file needs it.
        thickness: The thickness, half on each side of the middle surface.
        offset: From the cells to the middle surface, along their normal.
        behaviour: "shell"; or, with no bending and no rotations, "membrane" or
            "plane_stress", or "plane_strain" for a slice of a long body.

    Example:
        >>> plate = fo.MeshStructure(
        ...     file="meshes/plate_quads.msh",
        ...     sections=[fo.Shell(young=2e11, poisson=0.3, density=8000, thickness="t")],
        ...     supports=[fo.Support(where={"x": 0})],
        ... )
        >>> round(plate.assemble().whole_mass({"t": 0.005}), 6)  # one square metre
        40.0
    """

    type: Literal["shell"] = "shell"
    thickness: Positive
    offset: Number = 0.0
    behaviour: Literal["shell", "membrane", "plane_stress", "plane_strain"] = "shell"

    def _check(self) -> None:
        if self.offset and not self.bends:
            raise InputError(f"a {self.behaviour} section has no rotations to carry an offset", "offset")

    @property
    def dofs_per_node(self) -> int:  # type: ignore[override]
        return 6 if self.behaviour == "shell" else 3

    @property
    def always_stable(self) -> bool:  # type: ignore[override]
        return self.bends

    @property
    def middle(self) -> Value:
        return self.offset

    def layers(self) -> list[Layer]:
        """σ = 2G ε + λ tr ε."""
        if self.behaviour == "plane_strain":
            dilatation = self.lame, _DILATATION
        else:
            dilatation = self.plane_lame, _DILATATION * np.c_[[1, 1, 1, 0]]
        law = Affine.of([(self.shear_modulus, _DISTORTION), dilatation])
        return [Layer(law, self.thickness, self.density)]

    def transverse_shear(self) -> Affine:
        return Affine.of([([*self.shear_modulus, self.thickness], _SHEAR_CORRECTION * np.eye(2))])

    def has(self, component: Component, corners: Array) -> Array:
        if self._is_whole_tensor(component):
            return np.ones(len(corners), dtype=bool)
        return super().has(component, corners)

    def _reading(self, strains: NodalStrains, component: Component) -> Array:
        if self._is_whole_tensor(component):
            every = np.ones((len(strains.cell_normals), 1))
            return strains.reading(every * component.vector, every * component.cut)
        return super()._reading(strains, component)

    def _is_whole_tensor(self, component: Component) -> bool:
        """In plane strain there is a stress across the plane too, so a direction is not projected."""
        return (
            self.behaviour == "plane_strain" and component.quantity == "stress" and not component.about_axis
        )
