"""The constants and the stress points of I, T and channel sections, which have no fillets.

In the formulas h is the height, b the width, w the web's thickness and f the flanges'.
J is that of the walls, with Roark's term α D⁴ for each junction; D is the diameter of the
largest circle that fits there. Twisting stresses a wall's two faces in opposite senses.
"""

from dataclasses import dataclass

from femopnorm.parameters import Value, combine
from femopnorm.structures.elements.lines.profiles import (
    SIGNS,
    ZERO,
    Constants,
    Corner,
    Factors,
    Profile,
    StressPoint,
    rectangle_torsion,
)

_T_JUNCTION = "0.15*min(w/f, f/w)*(f + min(w, 2*f)**2/(4*f))**4"
_L_JUNCTION = "0.07*min(w/f, f/w)*max(w, f, 2*(w + f - sqrt(2*w*f)))**4"


@dataclass(frozen=True)
class _Open(Profile):
    height: Value
    width: Value
    web: Value
    flange: Value

    @property
    def bends_alike(self) -> bool:
        return False

    def _of(self, formula: str, **more: Value) -> Value:
        return combine(formula, h=self.height, b=self.width, w=self.web, f=self.flange, **more)

    def _torsion(self, formula: str) -> Factors:
        """`plate` stands for a flange's own J."""
        return [self._of(formula, plate=rectangle_torsion(self.width, self.flange))]

    def _shear_area(self, integral: str, **more: Value) -> Factors:
        """For shear along z, by its strain energy: Iy² over the `integral` of Q² / t along the walls."""
        iy = self.constants().iy
        return [*iy, *iy, self._of(f"1/({integral})", **more)]

    def _over_inertias(self) -> tuple[Value, Value]:
        _, (iy,), (iz,), _ = self.constants()
        return combine("1/i", i=iy), combine("1/i", i=iz)


_AREA = "2*b*f + (h - 2*f)*w"  # of an I or a channel
_IY = "(b*h**3 - (b - w)*(h - 2*f)**3)/12"
_AT_JUNCTION = "b*f*(h - f)/(2*w)"  # Q / t at an end of its web
_AT_AXIS = f"{_AT_JUNCTION} + (h - 2*f)**2/8"
_IN_WEB = f"w*(h - 2*f)*(({_AT_JUNCTION} + (h - 2*f)**2/12)**2 + (h - 2*f)**4/720)"  # its ∫ Q² / t


class IShape(_Open):
    def constants(self) -> Constants:
        j = self._torsion(f"2*plate + (h - 2*f)*w**3/3 + 2*{_T_JUNCTION}")
        return Constants([self._of(_AREA)], [self._of(_IY)], [self._of("(2*f*b**3 + (h - 2*f)*w**3)/12")], j)

    def shear_areas(self) -> tuple[Factors, Factors]:
        return [self.width, self.flange, 2 * 5 / 6], self._shear_area(f"{_IN_WEB} + f*(h - f)**2*b**3/24")

    def stress_points(self) -> list[StressPoint]:
        """The flanges' tips and middles, and both faces of the web at its ends and its middle."""
        h, b, w, f = self.height, self.width, self.web, self.flange
        over_iy, over_iz = self._over_inertias()
        across, inside = [b, b, 1 / 8, over_iz], self._of("h/2 - f")
        beside_web, at_junction = [self._of("b*(h - f)/4"), over_iy], [self._of(_AT_JUNCTION), over_iy]
        points = [StressPoint([w, y / 2], ZERO, [w, y], ZERO, [self._of(_AT_AXIS), over_iy]) for y in SIGNS]
        for y in SIGNS:
            for z in SIGNS:
                points += [
                    StressPoint([b, y / 2], [h, z / 2], [f]),
                    StressPoint([w, y / 2], [h, z / 2], [f, -z], across, [*beside_web, y * z]),
                    StressPoint([w, y / 2], [inside, z], [w, y], ZERO, at_junction),
                ]
        return points


class Tee(_Open):
    """Its flange lies toward `up`."""

    @property
    def top(self) -> Value:
        """From the centroid to the flange's outer face."""
        return self._of("((b - w)*f**2 + w*h**2)/(2*((b - w)*f + w*h))")

    def constants(self) -> Constants:
        area = "(b - w)*f + w*h"
        iy = self._of(f"((b - w)*f**3 + w*h**3)/3 - ({area})*c**2", c=self.top)
        j = self._torsion(f"plate + max((h - f)/3 - 0.105*w, 0)*w**3 + {_T_JUNCTION}")
        return Constants([self._of(area)], [iy], [self._of("(f*b**3 + (h - f)*w**3)/12")], j)

    def shear_areas(self) -> tuple[Factors, Factors]:
        in_web = "w*(h - f)**3*((h - c)**2/3 - (h - c)*(h - f)/4 + (h - f)**2/20)"
        in_flange = "f*(c - f/2)**2*(b - w/2)**3/12"
        return [self.width, self.flange, 5 / 6], self._shear_area(f"{in_web} + {in_flange}", c=self.top)

    def corners(self) -> list[Corner]:
        below, bottom = self._of("c - f", c=self.top), self._of("c - h", c=self.top)
        levels = [(self.width, self.top, 1), (self.width, below, 0), (self.web, bottom, -1)]
        return [Corner([width, y / 2], [z], side) for width, z, side in levels for y in SIGNS]

    def stress_points(self) -> list[StressPoint]:
        """The corners, the flange's middle, and the web at the flange and where it is sheared most."""
        b, w, f, top = self.width, self.web, self.flange, self.top
        over_iy, over_iz = self._over_inertias()
        points = [StressPoint(y, z, [w if side < 0 else f]) for y, z, side in self.corners()]
        beside_web = [self._of("b/2*(c - f/2)", c=top), over_iy]
        for y in SIGNS:
            points.append(StressPoint([w, y / 2], [top], [f, -1], [b, b, 1 / 8, over_iz], [*beside_web, y]))
            for level in ("(c - f)", "min(c - f, 0)"):
                shear = [self._of(f"((h - c)**2 - {level}**2)/2", c=top), over_iy]
                points.append(StressPoint([w, y / 2], [self._of(level, c=top)], [w, y], ZERO, shear))
        return points


class Channel(_Open):
    """Its web stands along `up`, and its flanges point toward +y."""

    @property
    def back(self) -> Value:
        """From the centroid to the web's outer face."""
        return self._of(f"(2*f*b**2 + (h - 2*f)*w**2)/(2*({_AREA}))")

    def constants(self) -> Constants:
        iz = self._of(f"(2*f*b**3 + (h - 2*f)*w**3)/3 - ({_AREA})*c**2", c=self.back)
        j = self._torsion(f"2*plate + (h - 2*f)*w**3/3 + 2*{_L_JUNCTION}")
        return Constants([self._of(_AREA)], [self._of(_IY)], [iz], j)

    def shear_areas(self) -> tuple[Factors, Factors]:
        """Across the web it is Cowper's for a T, as if the two flanges were one stem."""
        ratio, aspect = self._of("(h - f)*w/(2*b*f - w*f)"), self._of("(h - f)/(b - w/2)")
        cowper = "10*(1 + 4*m)**2/(12 + m*(96 + m*(276 + 192*m)) + 30*n**2*m*(1 + m))"
        across = [self._of(_AREA), combine(cowper, m=ratio, n=aspect)]
        return across, self._shear_area(f"{_IN_WEB} + f*(h - f)**2*(b - w/2)**3/6")

    def corners(self) -> list[Corner]:
        edges = [self.back, -1], [self._of("b - c", c=self.back)]
        return [Corner(y, [self.height, z / 2], z) for z in SIGNS for y in edges]

    def stress_points(self) -> list[StressPoint]:
        """The corners, the flanges where y is zero, and both faces of the web at its ends and middle."""
        h, w, f, back = self.height, self.web, self.flange, self.back
        over_iy, over_iz = self._over_inertias()
        reach, arm = self._of("b - c", c=back), self._of("(h - f)/2")
        round_heel = [self._of("c - w/2", c=back), arm, over_iz]
        faces = [([back, -1], [w, -1]), ([self._of("w - c", c=back)], [w])]
        points = [StressPoint(y, ZERO, twist, ZERO, [self._of(_AT_AXIS), over_iy]) for y, twist in faces]
        for z in SIGNS:
            outer, inner = [h, z / 2], [self._of("h/2 - f"), z]
            at_heel = [*round_heel, self._of("w/f")], [self._of("b - w/2"), arm, over_iy, z]
            at_axis = [reach, reach, 1 / 2, over_iz], [reach, arm, over_iy, z]
            in_web = [*round_heel, z], [self._of(_AT_JUNCTION), over_iy]
            points += [
                StressPoint([reach], outer, [f]),
                StressPoint([back, -1], outer, [f, -z], *at_heel),
                StressPoint(ZERO, outer, [f, -z], *at_axis),
                StressPoint(ZERO, inner, [f, z], *at_axis),
                *(StressPoint(y, inner, twist, *in_web) for y, twist in faces),
            ]
        return points
