"""What is watched, and its limits."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool

from femopnorm.errors import InputError
from femopnorm.parameters import Direction, Place, Point, Values, evaluate
from femopnorm.parameters.kinds import Index, Number, Positive
from femopnorm.parameters.places import COMPONENTS

_MOTIONS = ("displacement", "velocity", "acceleration")
# The keys that only some quantities take.
_TAKEN_BY = {
    "dof": _MOTIONS,
    "relative_to": _MOTIONS,
    "absolute": ("acceleration",),
    "face": ("stress",),
    "normal": ("stress", "moment"),
    "up": ("stress", "moment"),
    "on": ("stress", "moment"),
    "total": ("reaction",),
    "about": ("reaction",),
}


def _reference(given: Any) -> Any:
    if isinstance(given, Place) or (isinstance(given, int) and not isinstance(given, bool)):
        return given
    return Place(**given) if isinstance(given, Mapping) else Place(at=given)


class Response(Place):
    """A quantity at some nodes along a `direction`, or at a `dof`; less the same at `relative_to`.

    It fails where its size passes `limit`, or it passes `upper` or `lower`.

    An acceleration is relative to the base unless it is `absolute`. A stress or moment acts on the cut
    with this `normal`, in the sections that `on` names; the top `face` is the one toward `up`.
    The `total` reaction is the resultant over the nodes, with moments `about` a point.
    """

    name: str
    quantity: Literal["displacement", "velocity", "acceleration", "stress", "moment", "reaction"] = (
        "displacement"
    )
    direction: Direction | None = None
    dof: Index | None = None
    relative_to: Annotated[Any, PlainValidator(_reference)] | None = None
    absolute: StrictBool | None = None
    face: Literal["top", "middle", "bottom"] | None = None
    normal: Direction | None = None
    up: Direction | None = None
    on: str | None = None
    total: StrictBool | None = None
    about: Point | None = None
    limit: Positive | None = None
    upper: Number | None = None
    lower: Number | None = None

    def _check(self) -> None:
        super()._check()
        if (self.limit is None) == (self.upper is None and self.lower is None):
            raise InputError("give either `limit`, or `upper` and/or `lower`")
        for key, quantities in _TAKEN_BY.items():
            if getattr(self, key) is not None and self.quantity not in quantities:
                raise InputError(f"this is for {' or '.join(quantities)}, not for {self.quantity}", key)
        turning = COMPONENTS[3:]
        if self.about is not None and not (self.total and self.direction in turning):
            raise InputError('this is for a `total` reaction in the direction "rx", "ry" or "rz"', "about")
        if self.up in turning:
            raise InputError(f'must be "x", "y", "z" or a vector, not {self.up!r}', "up")
        if self.normal is not None and (self.normal in turning or self.direction in turning):
            raise InputError('it and `direction` must each be "x", "y", "z" or a vector', "normal")
        if (self.dof is None) != self.picks_nodes or (self.dof is not None and self.direction):
            raise InputError("give `dof` on matrices; on a mesh, `direction` with `at`, `where` or `group`")
        if self.relative_to is not None and isinstance(self.relative_to, Place) != self.picks_nodes:
            raise InputError("must be a point for a response on nodes, a dof for one on a dof", "relative_to")

    def limits(self, values: Values) -> tuple[float, float]:
        if self.limit is not None:
            limit = evaluate(self.limit, values)
            return -limit, limit
        lower = -float("inf") if self.lower is None else evaluate(self.lower, values)
        upper = float("inf") if self.upper is None else evaluate(self.upper, values)
        if lower >= upper:
            raise InputError(
                f"`lower` = {lower:g} must be below `upper` = {upper:g}", f"response {self.name!r}"
            )
        return lower, upper
