"""The elastic constants that sections share."""

from collections.abc import Sequence

import numpy as np

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters import Spec, Value, combine
from femopnorm.parameters.kinds import NotNegative, Poisson, Positive
from femopnorm.structures.elements.derived import derived

_PLANES = [(0, 1), (0, 2), (1, 2)]


class Isotropic(Spec):
    """The keys of an isotropic material. Each constant is given as a list of factors."""

    young: Positive
    poisson: Poisson
    density: NotNegative | None = None

    @property
    def shear_modulus(self) -> list[Value]:
        """G = E / (2 + 2ν)."""
        return [self.young, combine("1/(2 + 2*nu)", nu=self.poisson)]

    @property
    def lame(self) -> list[Value]:
        """Lamé's first constant, λ = E ν / ((1 + ν)(1 - 2ν))."""
        return [self.young, combine("nu/((1 + nu)*(1 - 2*nu))", nu=self.poisson)]

    @property
    def plane_lame(self) -> list[Value]:
        """What stands for λ in plane stress: E ν / (1 - ν²)."""
        return [self.young, combine("nu/(1 - nu**2)", nu=self.poisson)]

    def isotropic_law(self) -> Affine:
        """The tensor of σ = 2G ε + λ tr ε."""
        swaps = np.eye(9).reshape(3, 3, 3, 3)
        trace = np.multiply.outer(np.eye(3), np.eye(3))
        return Affine.of([(self.shear_modulus, swaps + swaps.swapaxes(0, 1)), (self.lame, trace)])


def orthotropic_law(constants: Sequence[Value], axes: Array) -> Affine:
    """The tensor for three moduli, and three ratios and shear moduli of the planes 12, 13 and 23.

    The rows of `axes` are the material's.
    """
    normal = derived(_normal_stiffness, constants[:6], 9)
    along = [np.outer(axis, axis) for axis in axes]
    terms = [([normal[4 * i]], np.multiply.outer(along[i], along[i])) for i in range(3)]
    for (i, j), modulus in zip(_PLANES, constants[6:], strict=True):
        coupling = np.multiply.outer(along[i], along[j]) + np.multiply.outer(along[j], along[i])
        shear = np.outer(axes[i], axes[j]) + np.outer(axes[j], axes[i])
        terms += [([normal[3 * i + j]], coupling), ([modulus], np.multiply.outer(shear, shear))]
    return Affine.of(terms)


def _normal_stiffness(e1: float, e2: float, e3: float, nu12: float, nu13: float, nu23: float) -> Array:
    """Between the normal strains and stresses."""
    upper = np.array([[1, -nu12, -nu13], [0, 1, -nu23], [0, 0, 1]]) / np.c_[[e1, e2, e3]]
    compliance = upper + np.triu(upper, 1).T
    if np.linalg.eigvalsh(compliance)[0] <= 0:
        raise InputError(
            "no material has these Poisson's ratios beside these moduli. "
            "`poisson12` is for a pull along 1, and equals poisson21 × e1 / e2"
        )
    return np.linalg.inv(compliance).ravel()
