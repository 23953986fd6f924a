"""Damping in proportion to the mass and the stiffness."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from femopnorm.algebra.affine import Affine
from femopnorm.errors import InputError
from femopnorm.parameters import Spec, Value, combine
from femopnorm.parameters.kinds import POSITIVE, NotNegative, parse
from femopnorm.structures.assembled import Assembly


def _two_frequencies(given: Any) -> tuple[Any, ...]:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        raise InputError(f"must be a list of two frequencies, like [1.5, 8], not {given!r}")
    return tuple(parse(number, POSITIVE) for number in given)


class Rayleigh(Spec):
    """The damping C = a M + b K, which gives a mode at ω the ratio a/(2ω) + bω/2.

    Give either `ratio` and `frequencies_hz`, or `mass` and/or `stiffness`.

    Args:
        ratio: The part of critical damping at both frequencies: 0.05 for 5 %. Modes
            between them have less, and the others more.
        frequencies_hz: The two frequencies.
        mass: The factor a on the mass.
        stiffness: The factor b on the stiffness.

    Example:
        >>> damping = fo.Rayleigh(ratio=0.05, frequencies_hz=[1, 3])
        >>> spring = fo.Matrices(stiffness=[[4 * np.pi**2]], mass=[[1]], rayleigh=damping)
        >>> (spring.assemble().damping({}).toarray() / (4 * np.pi)).round(6)  # c / (2 m ω)
        array([[0.05]])
    """

    ratio: NotNegative | None = None
    frequencies_hz: Annotated[Any, PlainValidator(_two_frequencies)] = None
    mass: NotNegative | None = None
    stiffness: NotNegative | None = None

    def _check(self) -> None:
        given = {key for key, value in self if value is not None}
        if given != {"ratio", "frequencies_hz"} and not set() < given <= {"mass", "stiffness"}:
            raise InputError("give either `ratio` and `frequencies_hz`, or `mass` and/or `stiffness`")

    def _added_to(self, assembly: Assembly) -> Assembly:
        """The springs to the ground are part of K, so the ground takes their share of the damping."""
        if assembly.mass is None:  # no study in time is possible
            return assembly
        on_mass, on_stiffness = self._factors()
        damping = _scaled(assembly.mass, on_mass) + _scaled(assembly.stiffness, on_stiffness)
        ground = dict(assembly.ground)
        if 0 in ground:
            ground[1] = _scaled(ground[0], on_stiffness) + ground.get(1, Affine.of([]))
        return replace(
            assembly,
            damping=damping + (assembly.damping or Affine.of([])),
            ground=ground,
            rayleigh=(on_mass[0], on_stiffness[0]) if self.ratio is None else None,
            other_ratios={**assembly.other_ratios, "rayleigh.ratio": self.ratio or 0.0},
        )

    def _factors(self) -> tuple[list[Value], list[Value]]:
        if self.ratio is None:
            return [self.mass or 0.0], [self.stiffness or 0.0]
        f, g = self.frequencies_hz
        on_mass = combine("4*pi*f*g/(f + g)", f=f, g=g)
        on_stiffness = combine("1/(pi*(f + g))", f=f, g=g)
        return [self.ratio, on_mass], [self.ratio, on_stiffness]


def check_one_damping(structure: Spec) -> None:
    """Refuse a structure that says in two ways how its own modes are damped."""
    given = [
        key for key in ("damping", "damping_ratio", "rayleigh") if getattr(structure, key, None) is not None
    ]
    if len(given) > 1:
        raise InputError(f"give `{given[0]}` or `{given[1]}`, not both")


def _scaled(matrix: Affine, factors: list[Value]) -> Affine:
    return Affine.of(([*factors, *own], term) for own, term in matrix.terms)
