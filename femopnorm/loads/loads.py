"""The static loads, and the choice among all kinds. Loads add, and are independent of each other."""

from typing import Annotated, Literal

from femopnorm.loads.kernels import AnyKernel
from femopnorm.loads.patterns import OnPattern, Per
from femopnorm.loads.processes.kinds import GroundMotion, Process
from femopnorm.parameters import Direction, Place, Value, one_of
from femopnorm.parameters.kinds import FINITE, NOT_NEGATIVE, Count, NotNegative, Number, obeying

_SPACE = ("x", "y", "z")


class Field(Place):
    """A static Gaussian random field: a pressure, a line load, or a force at every node.

    `terms` truncates its Karhunen-Loève expansion.
    """

    type: Literal["field"] = "field"
    direction: Direction
    mean: Annotated[Value, obeying(FINITE, variables=_SPACE)] = 0.0
    std: Annotated[Value, obeying(NOT_NEGATIVE, variables=_SPACE)]
    kernel: AnyKernel
    terms: Count | None = None
    per: Per = "area"


class Force(OnPattern):
    """One static Gaussian variable. Each picked node takes the whole of it."""

    type: Literal["force"] = "force"
    mean: Number = 0.0
    std: NotNegative


Load = Field | Force | Process | GroundMotion
AnyLoad = Annotated[Load, one_of(Field, Force, Process, GroundMotion)]
