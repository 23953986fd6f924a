"""Nonlinear forces between two degrees of freedom."""

from typing import Literal

from femopnorm.parameters import Spec
from femopnorm.parameters.kinds import Index, Number


class Nonlinear(Spec):
    type: Literal["cubic_spring", "cubic_damper"]
    dof: Index
    relative_to: Index | None = None
    coefficient: Number
