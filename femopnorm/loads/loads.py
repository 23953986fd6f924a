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

    With none of `group`, `where` and `at`, it covers the whole mesh.

    Args:
        group: The name or number of a group of the mesh, whose nodes are loaded.
        where: The nodes whose coordinates have these values or ranges, like {"z": [0, 3]}.
        at: The one node at this point, [x, y, z].
        tolerance: How far off a coordinate in `at` or `where` may be.
        type: Always "field". A study file needs it.
        direction: "x", "y", "z", a vector, or "rx", "ry", "rz" for a moment.
        mean: The mean, which may be an expression in x, y and z.
        std: The standard deviation, which may be one too.
        kernel: The correlation between two points, a `Kernel`.
        terms: How many terms of the Karhunen-Loève expansion to keep. By default all.
        per: "area", "length", or "node", where each node takes the field's value as a force.

    Example:
        >>> kernel = fo.Kernel("exponential", length=0.5)
        >>> snow = fo.Field(direction="z", mean="-400*(1 + x)", std=80, kernel=kernel)
        >>> plate = fo.load("studies/clamped_plate.toml").replace(loads=[snow])
        >>> bool(plate.response_map().mean.max() < 0)
        True
    """

    type: Literal["field"] = "field"
    direction: Direction
    mean: Annotated[Value, obeying(FINITE, variables=_SPACE)] = 0.0
    std: Annotated[Value, obeying(NOT_NEGATIVE, variables=_SPACE)]
    kernel: AnyKernel
    terms: Count | None = None
    per: Per = "area"


class Force(OnPattern):
    """One static Gaussian variable, times a fixed shape.

    Args:
        group: The name or number of a group of the mesh, whose nodes are loaded.
        where: The nodes whose coordinates have these values or ranges, like {"z": [0, 3]}.
        at: The one node at this point, [x, y, z].
        tolerance: How far off a coordinate in `at` or `where` may be.
        pattern: On matrices, the force on each degree of freedom for a unit of the load:
            a list, or {"file": path}.
        direction: On a mesh, "x", "y", "z", a vector, or "rx", "ry", "rz" for a moment.
        per: "node", where each node takes the whole load, "length" or "area".
        type: Always "force". A study file needs it.
        mean: The variable's mean.
        std: Its standard deviation.

    Example:
        >>> spring = fo.Study(
        ...     structure=fo.Matrices(stiffness=[[100]]),
        ...     loads=[fo.Force(pattern=[1], mean=10, std=2)],
        ...     responses=[fo.Response(name="u", dof=0, upper=0.16)],
        ... )
        >>> round(spring.run().upper.beta, 6)  # (16 - 10) / 2
        3.0
    """

    type: Literal["force"] = "force"
    mean: Number = 0.0
    std: NotNegative


Load = Field | Force | Process | GroundMotion
AnyLoad = Annotated[Load, one_of(Field, Force, Process, GroundMotion)]
