"""What to measure next: how far the bounds on beta narrow when one interval is pinched to its centre.

All bounds are estimated with the same random numbers. The errors still take them to be
independent, which errs on the side of calling a tie.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import reduce
from typing import Any

from femopnorm.bounds.decisions.sampling_error import beta_error, censored
from femopnorm.bounds.locating import locate
from femopnorm.bounds.methods import by_hazard
from femopnorm.bounds.result import FORMAT, Bounds, finite
from femopnorm.bounds.review import review
from femopnorm.bounds.run import SIGNS, Points, Run, Side
from femopnorm.bounds.solve import bounds_at, one_thread
from femopnorm.errors import InputError
from femopnorm.parameters import Box
from femopnorm.text.display import table

_SEARCHED = 1e-5  # of beta: a smaller difference may be the search's own


@dataclass(frozen=True)
class Pinch(Bounds):
    """The bounds with `parameter` held at `centre`.

    `narrowing` is how much of the gap between the two betas goes, give or take `error` (95 %), and
    `share` its part of that gap. Pinches that cannot be told apart have one `rank`, and those
    that cannot be told from nothing have None.
    """

    parameter: str
    centre: float
    narrowing: float
    error: float
    share: float | None
    rank: int | None = None


@dataclass(frozen=True, repr=False)
class Sensitivity(Bounds):
    """The bounds over the whole box, and the `ranking` of its intervals, the most telling first."""

    ranking: list[Pinch]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON holds it: an infinite number is None."""
        return {"format": FORMAT, **finite(asdict(self))}

    def __repr__(self) -> str:
        rows = [["pinched", "rank", "upper pf", "beta from", "to", "narrows by", "share"]]
        rows.append(["nothing", "", *_cells(self), "", ""])
        for pinch in self.ranking:
            error = f" ± {pinch.error:.2g}" if pinch.error else ""
            share = "" if pinch.share is None or not pinch.rank else f"{pinch.share:.0%}"
            label, rank = f"{pinch.parameter} = {pinch.centre:.4g}", str(pinch.rank or "-")
            rows.append([label, rank, *_cells(pinch), f"{pinch.narrowing:.3g}{error}", share])
        first = [pinch.parameter for pinch in self.ranking if pinch.rank == 1]
        if len(first) == 1:
            advice = f"Knowing {first[0]} would narrow the bounds most."
        elif first:
            advice = f"Knowing one of {', '.join(first)} would narrow the bounds most; they are tied."
        else:
            advice = "No single interval narrows the bounds measurably."
        if any(pinch.error and pinch.rank != place for place, pinch in enumerate(self.ranking, 1)):
            advice += "\nA shared rank, or none (-), is within sampling error. A lower `cov` may resolve it."
        return f"{table(rows)}\n\n{advice}"


def check_intervals(box: Box) -> None:
    if not box.free:
        raise InputError("there is no interval to pinch; write one as [lower, upper]", "parameters")


def rank_intervals(run: Run, box: Box) -> Sensitivity:
    """Pinch each interval in turn. A fuzzy parameter counts as its support."""
    box, centre, pinched = box.cut(0.0), box.centre, {}
    with one_thread():
        run.runner.report("Pinching the intervals", 0, len(box.free) + 1)
        whole = bounds_at(run, locate(run, box).points)
        for done, name in enumerate(box.free, 1):
            run.runner.report("Pinching the intervals", done, len(box.free) + 1)
            part = box.with_ranges({name: (centre[name], centre[name])})
            pinched[name] = bounds_at(run, _located_near(run, part, whole))
        run.runner.report("Pinching the intervals", len(box.free) + 1, len(box.free) + 1)
        whole = reduce(_holding, pinched.values(), whole)
        review(run, whole)
    sides = [side for side in SIGNS if not censored(getattr(whole, side))]
    for side in SIGNS:
        if side not in sides:
            run.warn(
                f"The samples give only a limit for the {side} bound, so the ranking leaves that bound out. "
                "Raise `samples`, or take another estimator."
            )
    pinches = [_pinch(name, centre[name], whole, part, sides) for name, part in pinched.items()]
    scale = max(abs(beta) for beta in (1.0, whole.lower.beta, whole.upper.beta) if math.isfinite(beta))
    return Sensitivity(whole.lower, whole.upper, _ranked(pinches, sides, _SEARCHED * scale), run.warnings)


def _located_near(run: Run, box: Box, whole: Bounds) -> Points:
    """The refined method, with the whole box's bounds as candidates in place of a search of the norm."""
    if run.settings.method != "refined":
        return locate(run, box).points
    nearest: Points = {side: box.at(box.unit(getattr(whole, side).parameters)) for side in SIGNS}
    return locate(run, box, by_hazard, nearest).points


def _holding(whole: Bounds, part: Bounds) -> Bounds:
    """The box holds every pinched box, so what a later search finds further out is its bound too."""
    further = {
        side: getattr(part, side)
        for side in SIGNS
        if _inward(whole, part, side) < -math.hypot(_error(whole, [side]), _error(part, [side]))
    }
    return replace(whole, **further)


def _pinch(name: str, centre: float, whole: Bounds, part: Bounds, sides: Sequence[Side]) -> Pinch:
    narrowing = sum((max(_inward(whole, part, side), 0.0) for side in sides), 0.0)
    gap = whole.lower.beta - whole.upper.beta
    share = min(narrowing / gap, 1.0) if 0 < gap < math.inf and len(sides) == 2 else None
    error = math.hypot(_error(whole, sides), _error(part, sides))
    return Pinch(part.lower, part.upper, name, centre, narrowing, error, share)


def _ranked(pinches: Sequence[Pinch], sides: Sequence[Side], floor: float) -> list[Pinch]:
    """A new rank begins only where every pinch above clearly beats every pinch below."""

    def beats(one: Pinch, other: Pinch) -> bool:
        # The whole box's own error is common to both, and drops out.
        return one.narrowing > other.narrowing + math.hypot(_error(one, sides), _error(other, sides)) + floor

    ordered = sorted(pinches, key=lambda pinch: -pinch.narrowing)
    clear = [pinch for pinch in ordered if pinch.narrowing > pinch.error + floor]
    ranked, rank = [], 1
    for place, pinch in enumerate(clear):
        if all(beats(one, other) for one in clear[:place] for other in clear[place:]):
            rank = place + 1
        ranked.append(replace(pinch, rank=rank))
    return ranked + [pinch for pinch in ordered if pinch not in clear]


def _inward(whole: Bounds, part: Bounds, side: Side) -> float:
    """How far a bound's beta moves in. One that stays infinite has not moved."""
    before, after = getattr(whole, side).beta, getattr(part, side).beta
    return 0.0 if before == after else float(SIGNS[side] * (after - before))


def _error(bounds: Bounds, sides: Sequence[Side]) -> float:
    return math.hypot(*(beta_error(getattr(bounds, side)) for side in sides))


def _cells(bounds: Bounds) -> list[str]:
    return [bounds.upper.written, f"{bounds.upper.beta:.4g}", f"{bounds.lower.beta:.4g}"]
