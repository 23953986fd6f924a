"""How records become a spectrum: the keys that a study, the command line and `estimate` share."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from femopnorm.errors import InputError
from femopnorm.parameters import Spec
from femopnorm.parameters.expressions import Rule
from femopnorm.parameters.kinds import NOT_NEGATIVE, Count, PositiveConstant, obeying

_STATIONARY = ("mean", "relaxed", "imprecise")
_MODELS_OF_KEY = {
    "method": _STATIONARY,
    "segment": (*_STATIONARY, "evolutionary"),
    "confidence": ("relaxed",),
    "terms": ("imprecise",),
    "precision": ("interval",),
}


def _shares(given: Any) -> tuple[float, float]:
    numbers = isinstance(given, list | tuple) and all(isinstance(end, int | float) for end in given)
    if not (numbers and len(given) == 2 and 0 <= given[0] < given[1] <= 1):
        raise InputError(f"must be two rising shares of the energy, like [0.05, 0.95], not {given!r:.80}")
    return float(given[0]), float(given[1])


class Settings(Spec):
    model: Literal["mean", "relaxed", "imprecise", "interval", "evolutionary"] = "mean"
    method: Literal["welch", "periodogram"] = "welch"
    segment: PositiveConstant | None = None
    strong_motion: Annotated[tuple[float, float], PlainValidator(_shares)] = (0.05, 0.95)
    fill: Literal["fourier", "wavelet", "zeros"] = "fourier"
    p: Annotated[float, obeying(Rule("from 0.01 to 1", 0.01, 1, strict=False, constant=True))] = 1.0
    confidence: Annotated[float, obeying(Rule("above 0 and below 1", 0, 1, constant=True))] = 0.95
    terms: Count = 20
    precision: Annotated[float, obeying(NOT_NEGATIVE, constant=True)] | None = None

    def _check(self) -> None:
        for key, models in _MODELS_OF_KEY.items():
            if getattr(self, key) != Settings.model_fields[key].default and self.model not in models:
                wanted = " or ".join(map(repr, models))
                raise InputError(f"has no effect on model {self.model!r}; remove it, or take {wanted}", key)
        if self.segment and self.method == "periodogram":
            raise InputError("a periodogram has no segments; remove this, or take method 'welch'", "segment")

    def _check_count(self, records: int) -> None:
        if not records:
            raise InputError("at least one record is needed", "files")
        if records < 2 and self.model in ("relaxed", "imprecise"):
            raise InputError(
                f"{self.model!r} is a band around two or more records; add one, or take 'mean' or 'interval'",
                "model",
            )
