"""The beam section."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError
from femopnorm.parameters import Direction, Value, combine
from femopnorm.parameters.kinds import Positive
from femopnorm.parameters.places import components
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.component import SLIGHT, Component
from femopnorm.structures.elements.materials import Isotropic
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.terms import Block, Rows, Terms, scatter_rows, unit

# Saint-Venant's series for a rectangle with the long side a and the short side b.
_TORSION = "a*b**3/3*(1 - 192/pi**5*b/a*(tanh(pi*a/b/2) + tanh(3*pi*a/b/2)/3**5 + 0.000408))"
_PARALLEL = 1e-3  # the sine of the angle below which `up` does not turn a beam reliably
_RECTANGLE = {"width", "height"}
_CONSTANTS = {"area", "iy", "iz", "j"}


class Beam(Section, Isotropic):
    """An Euler-Bernoulli beam on line cells: a rectangle, or any shape by its constants.

    Give either `width` and `height`, or `area`, `iy`, `iz` and `j`.

    Args:
        young: Young's modulus.
        poisson: Poisson's ratio, which sets the shear modulus for torsion.
        density: Mass per volume. A study in time needs it.
        group: The group whose cells it takes. Without one it takes all lines that no
            other section does.
        type: Always "beam". A study file needs it.
        width: The rectangle's side across `up`.
        height: The rectangle's side along `up`.
        area: The area of the cross-section.
        iy: The second moment of area that resists deflection along `up`.
        iz: The second moment of area that resists deflection across `up`.
        j: Saint-Venant's torsion constant.
        up: "x", "y", "z" or a vector that turns the cross-section about the beam. It may
            run along a beam only where both ways of bending are alike.

    Example:
        >>> concrete = {"young": 3e10, "poisson": 0.2, "density": 2500}
        >>> frame = fo.MeshStructure(
        ...     file="meshes/frame.msh",
        ...     sections=[
        ...         fo.Beam(group="columns", width=0.3, height=0.3, **concrete),
        ...         fo.Beam(group="beams", width=0.3, height="h", up="z", **concrete),
        ...     ],
        ...     supports=[fo.Support(group="base")],
        ... )
        >>> sorted(frame.assemble().stiffness.names)
        ['h']
    """

    dimension = 1
    always_stable = True

    type: Literal["beam"] = "beam"
    width: Positive | None = None
    height: Positive | None = None
    area: Positive | None = None
    iy: Positive | None = None
    iz: Positive | None = None
    j: Positive | None = None
    up: Direction = "z"

    def _check(self) -> None:
        given = {key for key in _RECTANGLE | _CONSTANTS if getattr(self, key) is not None}
        if given not in (_RECTANGLE, _CONSTANTS):
            raise InputError("a beam needs either `width` and `height`, or `area`, `iy`, `iz` and `j`")

    @property
    def constants(self) -> list[list[Value]]:
        """Area, Iy, Iz and J, each as factors."""
        if self.width is None or self.height is None:
            given = self.area, self.iy, self.iz, self.j
            return [[value] for value in given if value is not None]
        w, h = self.width, self.height
        long, short = combine("max(w, h)", w=w, h=h), combine("min(w, h)", w=w, h=h)
        j = combine(_TORSION, a=long, b=short)
        return [[w, h], [w, h, h, h, 1 / 12], [h, w, w, w, 1 / 12], [j]]

    @property
    def bends_alike(self) -> bool:
        """Whether turning the cross-section about the beam changes no stiffness."""
        return (self.width, self.iy) == (self.height, self.iz)

    def ups(self, ends: Array) -> Array:
        """`up` for each beam. One that runs along it takes another, if that changes nothing."""
        up = np.array(components(self.up)[:3])
        along = unit(ends[:, 1] - ends[:, 0])
        parallel = np.linalg.norm(np.cross(along, up), axis=1) < _PARALLEL
        if not up.any() or (parallel.any() and not self.bends_alike):
            raise InputError(f"{self.up!r} runs along a beam; give a direction across every beam here", "up")
        another = np.eye(3)[np.abs(up).argmin()]
        return np.where(parallel[:, None], another, up)

    def depths(self, ends: Array) -> Array:
        """Along `up`, unless the cross-section is known to be wider than it is high."""
        if self.bends_alike:
            return super().depths(ends)
        height, width = self.height or self.iy, self.width or self.iz
        flat = isinstance(height, float) and isinstance(width, float) and width > height
        ups = self.ups(ends)
        return np.cross(ups, ends[:, 1] - ends[:, 0]) if flat else ups

    def matrices(self, corners: Array) -> tuple[Terms, Terms | None]:
        from femopnorm.structures.elements.forms.beam import beam_matrices

        parts = beam_matrices(corners, self.ups(corners))
        area, iy, iz, j = self.constants
        stiffness = [
            ([self.young, *area], parts.stretch),
            ([*self.shear_modulus, *j], parts.twist),
            ([self.young, *iy], parts.bend_y),
            ([self.young, *iz], parts.bend_z),
        ]
        if self.density is None:
            return stiffness, None
        mass = [
            ([self.density, *area], parts.mass),
            ([self.density, *iy], parts.spin),
            ([self.density, *iz], parts.spin),
        ]
        return stiffness, mass

    def has(self, component: Component, corners: Array) -> Array:
        """A beam has a stress along itself, and a moment about an axis across itself."""
        along = unit(corners[:, 1] - corners[:, 0])
        if component.normal is None:
            if component.quantity == "stress" and not component.about_axis:
                return np.asarray(np.abs(along @ component.vector) > SLIGHT)
            if component.quantity == "moment" and component.about_axis:
                across = np.cross(along, component.vector)
                return np.asarray(np.linalg.norm(across, axis=1) > SLIGHT)
        return np.zeros(len(corners), dtype=bool)

    def stress_rows(self, component: Component, blocks: Sequence[Block], assembly: Assembly) -> list[Rows]:
        """Each cell's own value at its ends."""
        (block,) = blocks
        ends = _Ends(self, block, assembly)
        if component.quantity == "moment":
            return [Rows(self._moment(component, ends), ends.nodes)]
        return [Rows(terms, ends.nodes) for terms in self._fibre_stresses(component, ends)]

    def _moment(self, component: Component, ends: "_Ends") -> Terms:
        """M = -∫ σ h dA, with h the height of a fibre above the axis of the moment."""
        lever = unit(np.cross(ends.axes[:, 0], component.vector))
        _, y, z = np.einsum("cij,cj->ic", ends.axes, lever) * component.upward(lever)
        _, iy, iz, _ = self.constants
        return [
            ([self.young, *iz], ends.rows(ends.bend_z, y)),
            ([self.young, *iy], ends.rows(ends.bend_y, z)),
        ]

    def _fibre_stresses(self, component: Component, ends: "_Ends") -> list[Terms]:
        """σ = E (u' - y v'' - z w''), on the axis or at each watched corner."""
        axial = ([self.young], ends.rows(ends.stretch))
        if component.face == "middle":
            return [[axial]]
        if self.width is None or self.height is None:
            raise InputError(
                "a beam given by `area`, `iy`, `iz` and `j` has no known faces; "
                'watch its moment, or "middle"',
                "face",
            )
        across = ends.rows(ends.bend_z)
        along_up = ends.rows(ends.bend_y, component.upward(ends.axes[:, 2]))
        return [
            [
                axial,
                ([self.young, self.width, y / 2], across),
                ([self.young, self.height, -z / 2], along_up),
            ]
            for z in component.sides
            for y in (1, -1)
        ]


class _Ends:
    """The local axes of the watched cells, and u', v'' and w'' at their ends."""

    def __init__(self, beam: Beam, block: Block, assembly: Assembly) -> None:
        from femopnorm.structures.elements.forms.beam import beam_axes, beam_strains

        self._assembly = assembly
        self._cells, self._watched = (array[block.watched.any(axis=1)] for array in block)
        corners = assembly.geometry().points[self._cells]
        ups = beam.ups(corners)
        self.nodes = self._cells[self._watched]
        self.axes = beam_axes(corners, ups)
        self.stretch, self.bend_z, self.bend_y = beam_strains(corners, ups)

    def rows(self, strain: Array, scale: Any = 1.0) -> Sparse:
        """A strain at the watched ends, times a number for each cell."""
        scaled = strain * np.reshape(scale, (-1, 1, 1))
        rows = scatter_rows(self._assembly, self._cells, scaled)
        return rows[np.flatnonzero(self._watched)]
