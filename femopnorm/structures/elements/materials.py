"""The elastic constants that sections share."""

from femopnorm.parameters import Spec, Value, combine
from femopnorm.parameters.kinds import NotNegative, Poisson, Positive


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
