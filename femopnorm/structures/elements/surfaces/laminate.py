"""The laminate section."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import area_vectors
from femopnorm.parameters import Direction, Spec, Value, combine
from femopnorm.parameters.kinds import NotNegative, Number, Positive
from femopnorm.parameters.places import components
from femopnorm.structures.elements.component import SLIGHT
from femopnorm.structures.elements.derived import derived
from femopnorm.structures.elements.surfaces.surface import Layer, Surface
from femopnorm.structures.elements.terms import unit

_MOST_TERMS = 21  # the entries of [A B; B D]; past this many terms, each entry is one
# The strains along a ply's fibres are (_STEADY + cos 2θ _COSINE + sin 2θ _SINE) times those of the cell.
_STEADY = np.array([[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 0]])
_COSINE = np.array([[0.5, -0.5, 0], [-0.5, 0.5, 0], [0, 0, 1]])
_SINE = np.array([[0, 0, 0.5], [0, 0, -0.5], [-1, 1, 0]])


class _Orthotropic(Spec):
    e1: Positive | None = None
    e2: Positive | None = None
    g12: Positive | None = None
    poisson: Number | None = None
    g13: Positive | None = None
    g23: Positive | None = None
    density: NotNegative | None = None


class Ply(_Orthotropic):
    """One layer of a `Laminate`. Each constant that it does not give is the laminate's.

    Args:
        thickness: Its thickness.
        angle: From the laminate's `axis` to the fibres, in degrees about the cells' normal.
        e1: Young's modulus along the fibres.
        e2: Young's modulus across them.
        g12: The shear modulus in the plane.
        poisson: The contraction across the fibres over the stretch along them.
        g13: The transverse shear modulus along the fibres. If the ply has its own `g12`,
            that is the default.
        g23: The same across the fibres.
        density: Mass per volume.

    Example:
        >>> fo.Ply(thickness=0.02, e1=1e8, e2=1e8, g12=4e7, density=80).angle  # a core
        0.0
    """

    thickness: Positive
    angle: Number = 0.0


class _Numbers(NamedTuple):
    """All that a ply's stiffness depends on."""

    thickness: Value
    angle: Value
    e1: Value
    e2: Value
    g12: Value
    poisson: Value
    g13: Value
    g23: Value


class Laminate(Surface, _Orthotropic):
    """A shell of orthotropic plies, on quads and triangles.

    Args:
        plies: Each a `Ply`, from the bottom up. The top is where the cells' normal points.
        axis: "x", "y", "z" or a vector, whose projection on each cell is the angle zero.
        e1: Young's modulus along the fibres.
        e2: Young's modulus across them.
        g12: The shear modulus in the plane.
        poisson: The contraction across the fibres over the stretch along them.
        g13: The transverse shear modulus along the fibres; by default `g12`.
        g23: The same across the fibres; by default `g12`.
        density: Mass per volume. A study in time needs it.
        offset: From the cells to the middle of the stack, along their normal.
        group: The group whose cells it takes. Without one it takes all surface cells
            that no other section does.
        type: Always "laminate". A study file needs it.

    Example:
        >>> plies = [fo.Ply(thickness=1e-3, angle=angle) for angle in (0, 90, 0)]
        >>> carbon = {"e1": 140e9, "e2": 10e9, "g12": 5e9, "poisson": 0.3, "density": 1600}
        >>> panel = fo.MeshStructure(
        ...     file="meshes/plate_quads.msh",
        ...     sections=[fo.Laminate(plies=plies, axis="x", **carbon)],
        ...     supports=[fo.Support(where={"x": 0})],
        ... )
        >>> round(panel.assemble().whole_mass({}), 6)  # one square metre
        4.8
    """

    always_stable = True

    type: Literal["laminate"] = "laminate"
    plies: Sequence[Ply]
    axis: Direction = "x"
    offset: Number = 0.0

    def _check(self) -> None:
        if not self.plies:
            raise InputError("at least one ply is needed", "plies")
        if any(components(self.axis)[3:]):
            raise InputError(f'must be "x", "y", "z" or a vector, not {self.axis!r}', "axis")
        for index, ply in enumerate(self.plies):
            for key in ("e1", "e2", "g12", "poisson"):
                if self._of(ply, key) is None:
                    raise InputError(f"this key is required, here or in plies[{index}]", key)

    @property
    def middle(self) -> Value:
        return self.offset

    @property
    def sided(self) -> bool:
        """Turning a cell over reverses its stack, and the sense of its angles."""
        stack = [(self._numbers(ply), self._of(ply, "density")) for ply in self.plies]
        slanted = any(ply.angle not in (0, 90, -90, 180) for ply in self.plies)
        return super().sided or slanted or stack != stack[::-1]

    def first_axes(self, corners: Array) -> Array:
        axis = np.array(components(self.axis)[:3])
        if (np.linalg.norm(np.cross(unit(area_vectors(corners)), axis), axis=1) < SLIGHT).any():
            raise InputError(
                f"{self.axis!r} is normal to some cells, so it gives their fibres no direction; "
                "give another, or a section for each part",
                "axis",
            )
        return np.tile(axis, (len(corners), 1))

    def layers(self) -> list[Layer]:
        return [
            Layer(_law(self._numbers(ply)), ply.thickness, self._of(ply, "density")) for ply in self.plies
        ]

    def resultants(self) -> Affine:
        law = super().resultants()
        if len(law.terms) <= _MOST_TERMS:
            return law
        entries = derived(_resultants, [self.offset, *self._all_numbers()], 36)
        present = np.any(law.matrices, axis=0)
        pairs = combinations_with_replacement(range(6), 2)
        return Affine.of(([entries[6 * i + j]], _entry(6, i, j)) for i, j in pairs if present[i, j])

    def transverse_shear(self) -> Affine:
        entries = derived(_transverse_shear, self._all_numbers(), 4)
        return Affine.of(([entries[2 * i + j]], _entry(2, i, j)) for i, j in ((0, 0), (0, 1), (1, 1)))

    def _of(self, ply: Ply, key: str) -> Value | None:
        own = getattr(ply, key)
        return getattr(self, key) if own is None else own

    def _numbers(self, ply: Ply) -> _Numbers:
        g13, g23 = (getattr(ply, key) or ply.g12 or getattr(self, key) or self.g12 for key in ("g13", "g23"))
        in_plane = (self._of(ply, key) for key in ("e1", "e2", "g12", "poisson"))
        return _Numbers._make([ply.thickness, ply.angle, *in_plane, g13, g23])

    def _all_numbers(self) -> list[Value]:
        return [number for ply in self.plies for number in self._numbers(ply)]


def _law(ply: _Numbers) -> Affine:
    """Tᵀ Q T, where T turns the strains to the fibres' axes."""
    (restraint,) = derived(_restraint, [ply.e1, ply.e2, ply.poisson], 1)
    own = Affine.of(
        [
            ([restraint, ply.e1], _entry(3, 0, 0)),
            ([restraint, ply.e2], _entry(3, 1, 1)),
            ([restraint, ply.e2, ply.poisson], _entry(3, 0, 1)),
            ([ply.g12], _entry(3, 2, 2)),
        ]
    )
    cos, sin = (combine(f"{name}(pi*angle/90)", angle=ply.angle) for name in ("cos", "sin"))
    turn = Affine.of([([], _STEADY), ([cos], _COSINE), ([sin], _SINE)])
    return (turn.map(np.transpose) @ own @ turn).map(lambda law: np.vstack([law, np.zeros(3)]))


def _restraint(e1: float, e2: float, poisson: float) -> Array:
    """1 / (1 - ν12 ν21)."""
    if poisson**2 * e2 >= e1:
        raise InputError(
            f"no material has poisson = {poisson:g}; it must be below √(e1/e2) = {(e1 / e2) ** 0.5:g}"
        )
    return np.array([1 / (1 - poisson**2 * e2 / e1)])


def _resultants(offset: float, *numbers: float) -> Array:
    plies = _plies(numbers)
    heights = np.cumsum([0, *(ply.thickness for ply in plies)])
    heights = heights - heights[-1] / 2 + offset
    laws = np.array([_law(ply)({})[:3] for ply in plies])
    a, b, d = (np.tensordot(np.diff(heights**power) / power, laws, 1) for power in (1, 2, 3))
    return np.block([[a, b], [b, d]]).ravel()


def _transverse_shear(*numbers: float) -> Array:
    """From the energy of the shear stresses that balance bending about each axis.

    For one material that is 5/6 G t. Unlike that factor, it holds for a sandwich with a soft core.
    """
    plies = _plies(numbers)
    t = np.array([[ply.thickness] for ply in plies], dtype=float)
    bottoms = t.cumsum(axis=0) - t
    moduli = np.array([_law(ply)({}).diagonal()[:2] for ply in plies])  # (plies, axes)
    bottoms = bottoms - (moduli * t * (bottoms + t / 2)).sum(axis=0) / (moduli * t).sum(axis=0)
    whole_plies = moduli * t * (bottoms + t / 2)
    rigidity = (moduli * ((bottoms + t) ** 3 - bottoms**3) / 3).sum(axis=0)

    compliances = np.array([_shear_compliance(ply) for ply in plies])
    energies = []
    for place, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        z = bottoms + t * (1 + place) / 2
        stress = (whole_plies.cumsum(axis=0) - whole_plies + moduli * (z**2 - bottoms**2) / 2) / rigidity
        energies.append(np.einsum("pi,pij,pj->ij", weight * t / 2 * stress, compliances, stress))
    return np.linalg.inv(np.sum(energies, axis=0)).ravel()


def _shear_compliance(ply: _Numbers) -> Array:
    cos, sin = np.cos(np.radians(ply.angle)), np.sin(np.radians(ply.angle))
    axes = np.array([[cos, sin], [-sin, cos]])
    return np.asarray(axes.T / np.array([ply.g13, ply.g23]) @ axes)


def _plies(numbers: Sequence[float]) -> list[_Numbers]:
    return [_Numbers(*own) for own in np.reshape(numbers, (-1, len(_Numbers._fields))).tolist()]


def _entry(size: int, i: int, j: int) -> Array:
    """The symmetric matrix with ones at these places."""
    matrix = np.zeros((size, size))
    matrix[i, j] = matrix[j, i] = 1
    return matrix
