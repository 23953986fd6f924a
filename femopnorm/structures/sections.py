"""What cells are made of. A section turns cells into element matrices with their coefficients."""

from typing import Annotated, ClassVar, Literal

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters import Direction, Spec, Value, combine, one_of
from femopnorm.parameters.kinds import NotNegative, Poisson, Positive
from femopnorm.parameters.places import GroupName, components

# Saint-Venant's series for a rectangle with the long side a and the short side b.
_TORSION = "a*b**3/3*(1 - 192/pi**5*b/a*(tanh(pi*a/b/2) + tanh(3*pi*a/b/2)/3**5 + 0.000408))"


class Section(Spec):
    """An isotropic material on the cells of a `group`, or on all that no other section takes."""

    dimension: ClassVar[int]
    dofs_per_node: ClassVar[int] = 6

    young: Positive
    poisson: Poisson
    density: NotNegative | None = None
    group: GroupName | None = None

    def elements(self, corners: Array) -> tuple[Affine, Affine]:
        """Stiffness and mass of cells with corners of shape (cells, nodes, 3), each (cells, dofs, dofs)."""
        raise NotImplementedError

    @property
    def shear_modulus(self) -> list[Value]:
        """G, as factors."""
        return [self.young, combine("1/(2 + 2*nu)", nu=self.poisson)]


class Shell(Section):
    """A shell on triangles and quads."""

    dimension = 2

    type: Literal["shell"] = "shell"
    thickness: Positive

    @property
    def lame(self) -> list[Value]:
        """Lamé's first constant in plane stress, as factors."""
        return [self.young, combine("nu/(1 - nu**2)", nu=self.poisson)]

    def elements(self, corners: Array) -> tuple[Affine, Affine]:
        from femopnorm.structures.elements.shell import shell_matrices  # scikit-fem is slow to import

        matrices, t, lame = shell_matrices(corners), self.thickness, self.lame
        stiffness = [
            ([*self.shear_modulus, t], matrices.stretch_shear),
            ([*lame, t], matrices.stretch_area),
            ([*self.shear_modulus, t, t, t, 1 / 12], matrices.bend_shear),
            ([*lame, t, t, t, 1 / 12], matrices.bend_area),
        ]
        return Affine.of(stiffness), Affine.of([([self.density or 0.0, t], matrices.mass)])


class Beam(Section):
    """A beam on line cells: a rectangle whose `height` lies along `up`, or any shape by its constants.

    `iy` resists deflection along `up`, and `iz` deflection across it.
    """

    dimension = 1

    type: Literal["beam"] = "beam"
    width: Positive | None = None
    height: Positive | None = None
    area: Positive | None = None
    iy: Positive | None = None
    iz: Positive | None = None
    j: Positive | None = None
    up: Direction = "z"

    def _check(self) -> None:
        given = {
            key for key in ("width", "height", "area", "iy", "iz", "j") if getattr(self, key) is not None
        }
        if given not in ({"width", "height"}, {"area", "iy", "iz", "j"}):
            raise InputError("a beam needs either `width` and `height`, or `area`, `iy`, `iz` and `j`")

    @property
    def constants(self) -> list[list[Value]]:
        """Area, Iy, Iz and J, each as factors."""
        if self.width is None or self.height is None:
            return [[value] for value in (self.area, self.iy, self.iz, self.j) if value is not None]
        w, h = self.width, self.height
        j = combine(_TORSION, a=combine("max(w, h)", w=w, h=h), b=combine("min(w, h)", w=w, h=h))
        return [[w, h], [w, h, h, h, 1 / 12], [h, w, w, w, 1 / 12], [j]]

    def ups(self, ends: Array) -> Array:
        """`up` for each beam. One that runs along `up` may take another only if that changes nothing."""
        up = np.array(components(self.up)[:3])
        along = ends[:, 1] - ends[:, 0]
        parallel = np.linalg.norm(np.cross(along, up), axis=1) < 1e-3 * np.linalg.norm(along, axis=1)
        if not up.any() or (parallel.any() and (self.width, self.iy) != (self.height, self.iz)):
            raise InputError(f"{self.up!r} runs along a beam; give a direction across every beam here", "up")
        return np.where(parallel[:, None], np.eye(3)[np.abs(up).argmin()], up)

    def elements(self, corners: Array) -> tuple[Affine, Affine]:
        from femopnorm.structures.elements.beam import beam_matrices  # scikit-fem is slow to import

        matrices, density = beam_matrices(corners, self.ups(corners)), self.density or 0.0
        area, iy, iz, j = self.constants
        stiffness = [
            ([self.young, *area], matrices.stretch),
            ([*self.shear_modulus, *j], matrices.twist),
            ([self.young, *iy], matrices.bend_y),
            ([self.young, *iz], matrices.bend_z),
        ]
        mass = [([density, *area], matrices.mass), *(([density, *i], matrices.spin) for i in (iy, iz))]
        return Affine.of(stiffness), Affine.of(mass)


class Solid(Section):
    """A solid on tetrahedra and hexahedra, quadratic where the mesh is."""

    dimension = 3
    dofs_per_node = 3

    type: Literal["solid"] = "solid"

    @property
    def lame(self) -> list[Value]:
        """Lamé's first constant, as factors."""
        return [self.young, combine("nu/((1 + nu)*(1 - 2*nu))", nu=self.poisson)]

    def elements(self, corners: Array) -> tuple[Affine, Affine]:
        from femopnorm.structures.elements.solid import solid_matrices  # scikit-fem is slow to import

        matrices = solid_matrices(corners)
        stiffness = [(self.shear_modulus, matrices.shear), (self.lame, matrices.volume)]
        return Affine.of(stiffness), Affine.of([([self.density or 0.0], matrices.mass)])


AnySection = Annotated[Section, one_of(Shell, Beam, Solid)]
