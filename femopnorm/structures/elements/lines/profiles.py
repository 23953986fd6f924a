"""The constants and the stress points of solid and closed cross-sections.

y runs across `up` and z along it, both from the centroid. Each number is a list of factors.
Shear areas are Cowper's (1966) for a Poisson's ratio of zero. Shear stresses are V Q / (I t).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from femopnorm.parameters import Value, combine

Factors = Sequence[Value]
ZERO: Factors = (0.0,)
SIGNS = (1, -1)

# Saint-Venant's series for a rectangle with the long side a and the short side b.
_TORSION = "a*b**3/3*(1 - 192/pi**5*b/a*(tanh(pi*a/b/2) + tanh(3*pi*a/b/2)/3**5 + 0.000408))"
# Its stress over G θ' at the middle of a side a, where that is the long one, and the short one.
_ON_LONG = "b*(1 - 8/pi**2*sqrt(1 - tanh(pi*a/b/2)**2))"
_ON_SHORT = "a*8/pi**2*(tanh(pi*b/a/2) - 0.084)"
_AROUND = 32  # points on a circle; between two of them a bending stress is 0.5 % higher at most


class Constants(NamedTuple):
    area: Factors
    iy: Factors
    iz: Factors
    j: Factors


class StressPoint(NamedTuple):
    """The shear stress along the wall there is `twist` G θ' + `shear_y` Vy + `shear_z` Vz."""

    y: Factors
    z: Factors
    twist: Factors = ZERO
    shear_y: Factors = ZERO
    shear_z: Factors = ZERO


class Corner(NamedTuple):
    """A point at which the normal stress can be greatest."""

    y: Factors
    z: Factors
    side: int  # 1 on the face toward `up`, -1 on the opposite one, else 0


class Profile:
    """A cross-section. Unless a subclass says otherwise, its corners are those of a rectangle."""

    height: Value
    width: Value

    def constants(self) -> Constants:
        raise NotImplementedError

    def shear_areas(self) -> tuple[Factors, Factors]:
        """For shear along y, and along z."""
        raise NotImplementedError

    def stress_points(self) -> list[StressPoint]:
        raise NotImplementedError

    def corners(self) -> list[Corner]:
        return [Corner([self.width, -y / 2], [self.height, z / 2], z) for z in SIGNS for y in SIGNS]

    @property
    def bends_alike(self) -> bool:
        """Whether turning it about the beam changes no stiffness."""
        return self.width == self.height


def rectangle_torsion(a: Value, b: Value) -> Value:
    return combine(_TORSION, a=combine("max(a, b)", a=a, b=b), b=combine("min(a, b)", a=a, b=b))


@dataclass(frozen=True)
class Rectangle(Profile):
    height: Value
    width: Value

    def constants(self) -> Constants:
        h, b = self.height, self.width
        return Constants([b, h], [b, h, h, h, 1 / 12], [h, b, b, b, 1 / 12], [rectangle_torsion(b, h)])

    def shear_areas(self) -> tuple[Factors, Factors]:
        area = [self.width, self.height, 5 / 6]
        return area, area

    def stress_points(self) -> list[StressPoint]:
        """The corners, and the middles of the sides."""
        h, b = self.height, self.width
        peak = [combine("1.5/(b*h)", b=b, h=h)]
        on_side = f"step(a - b)*{_ON_LONG} + (1 - step(a - b))*{_ON_SHORT}"
        on_top, on_flank = combine(on_side, a=b, b=h), combine(on_side, a=h, b=b)
        return [
            *(StressPoint(corner.y, corner.z) for corner in self.corners()),
            *(StressPoint(ZERO, [h, z / 2], [on_top, -z], shear_y=peak) for z in SIGNS),
            *(StressPoint([b, y / 2], ZERO, [on_flank, y], shear_z=peak) for y in SIGNS),
        ]


@dataclass(frozen=True)
class Round(Profile):
    """A tube, or without a `thickness` a full circle."""

    diameter: Value
    thickness: Value | None = None

    @property
    def bends_alike(self) -> bool:
        return True

    def constants(self) -> Constants:
        d = self.diameter
        fourth = [d, d, d, d, self._of_bore("1 - m**4")]
        inertia = [*fourth, math.pi / 64]
        return Constants([d, d, self._of_bore("pi/4*(1 - m**2)")], inertia, inertia, [*fourth, math.pi / 32])

    def shear_areas(self) -> tuple[Factors, Factors]:
        area = [*self.constants().area, self._of_bore("6/(7 + 20*(m/(1 + m**2))**2)")]
        return area, area

    def corners(self) -> list[Corner]:
        d = self.diameter
        return [Corner([d, y / 2], [d, z / 2], int(z)) for y, z in self._around()]

    def stress_points(self) -> list[StressPoint]:
        d = self.diameter
        peak = [self._of_bore("16/(3*pi)*(1 + m + m**2)/(1 - m**4)"), combine("1/d**2", d=d)]
        return [
            StressPoint([d, y / 2], [d, z / 2], [d, 0.5], [*peak, -z], [*peak, y]) for y, z in self._around()
        ]

    def _of_bore(self, formula: str) -> Value:
        """A formula in m, the inner diameter over the outer."""
        if self.thickness is None:
            return combine(formula, m=0.0)
        return combine(formula, m=combine("1 - 2*t/d", t=self.thickness, d=self.diameter))

    @staticmethod
    def _around() -> list[tuple[float, float]]:
        angles = [2 * math.pi * step / _AROUND for step in range(_AROUND)]
        return [(round(math.cos(angle), 14), round(math.sin(angle), 14)) for angle in angles]


@dataclass(frozen=True)
class Box(Profile):
    height: Value
    width: Value
    thickness: Value

    def constants(self) -> Constants:
        """J is Bredt's, with the walls' own added."""
        return Constants(
            area=[self._of("2*t*(h + b - 2*t)")],
            iy=[self._of("(b*h**3 - (b - 2*t)*(h - 2*t)**3)/12")],
            iz=[self._of("(h*b**3 - (h - 2*t)*(b - 2*t)**3)/12")],
            j=[self._of("2*t*(h - t)**2*(b - t)**2/(h + b - 2*t) + 2/3*(h + b - 2*t)*t**3")],
        )

    def shear_areas(self) -> tuple[Factors, Factors]:
        cowper = "10*(1 + 3*m)**2/(12 + m*(72 + m*(150 + 90*m)) + 30*m**3*(1 + m))"
        flanges_over_webs = self._of("(h - t)/(b - t)"), self._of("(b - t)/(h - t)")
        across, along = ([*self.constants().area, combine(cowper, m=m)] for m in flanges_over_webs)
        return across, along

    def stress_points(self) -> list[StressPoint]:
        """The corners, and the middles of the walls, all on the outside."""
        h, b = self.height, self.width
        over_iy, over_iz = (combine("1/i", i=inertia) for (inertia,) in self.constants()[1:3])
        twist = self._of("(h - t)*(b - t)/(h + b - 2*t) + t")
        at_corner = self._of("(h - t)*(b - t)/4")
        in_web = self._of("(b*h**2 - (b - 2*t)*(h - 2*t)**2)/(16*t)")
        in_flange = self._of("(h*b**2 - (h - 2*t)*(b - 2*t)**2)/(16*t)")
        return [
            *(
                StressPoint(
                    [b, y / 2], [h, z / 2], [twist], [at_corner, over_iz, -z], [at_corner, over_iy, y]
                )
                for y in SIGNS
                for z in SIGNS
            ),
            *(StressPoint(ZERO, [h, z / 2], [twist, -z], shear_y=[in_flange, over_iz]) for z in SIGNS),
            *(StressPoint([b, y / 2], ZERO, [twist, y], shear_z=[in_web, over_iy]) for y in SIGNS),
        ]

    def _of(self, formula: str) -> Value:
        return combine(formula, h=self.height, b=self.width, t=self.thickness)
