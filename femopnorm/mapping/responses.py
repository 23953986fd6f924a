"""What is watched, and its limits."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from femopnorm.errors import InputError
from femopnorm.parameters import Direction, Place, Values, evaluate
from femopnorm.parameters.kinds import Index, Number, Positive


def _reference(given: Any) -> Any:
    if isinstance(given, Place) or (isinstance(given, int) and not isinstance(given, bool)):
        return given
    return Place(**given) if isinstance(given, Mapping) else Place(at=given)


class Response(Place):
    """A quantity at some nodes along a `direction`, or at a `dof`; less the same at `relative_to`.

    It fails where its size passes `limit`, or it passes `upper` or `lower`.
    """

    name: str
    quantity: Literal["displacement"] = "displacement"
    direction: Direction | None = None
    dof: Index | None = None
    relative_to: Annotated[Any, PlainValidator(_reference)] | None = None
    limit: Positive | None = None
    upper: Number | None = None
    lower: Number | None = None

    def _check(self) -> None:
        super()._check()
        if (self.limit is None) == (self.upper is None and self.lower is None):
            raise InputError("give either `limit`, or `upper` and/or `lower`")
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
