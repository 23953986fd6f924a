"""From a model and a box to a result."""

import inspect
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from femopnorm.bounds.evaluator import SIGNS, Inquiry
from femopnorm.bounds.methods import METHODS, Located
from femopnorm.bounds.result import Bound, Bounds, Level, Result
from femopnorm.bounds.settings import Analysis
from femopnorm.errors import InputError, located
from femopnorm.mapping.model import FunctionModel, Model
from femopnorm.parameters import Box, fingerprint
from femopnorm.response_map import ResponseMap
from femopnorm.tasks import Runner
from femopnorm.text.display import probability

_MAX_ENRICHMENTS = 4


def bound(
    model: Callable[..., ResponseMap],
    parameters: Mapping[str, Any],
    *,
    runner: Runner | None = None,
    **analysis: Any,
) -> Result:
    """Bounds for any linear model: a function that takes the parameters by name and gives a response map.

    `parameters` is like the study file's table, and the other keywords are the keys of `[analysis]`.
    """
    with located("parameters"):
        box = Box.of(parameters)
    try:
        inspect.signature(model).bind(**box.centre)
    except TypeError as error:
        raise InputError(f"must be a function that takes each parameter by name: {error}", "model") from None
    settings, runner = Analysis(**analysis), runner or Runner()
    with runner.running(fingerprint(model, dict(box.ranges), repr(box.fuzzy), settings)):
        return solve(FunctionModel(model), box, settings, runner)


@contextmanager
def one_thread() -> Iterator[None]:
    """Threads slow the small products of a search down, and make their last digits depend on the machine."""
    # Once glibc has seen one large block freed, it stops handing each FFT's memory back to the system.
    np.empty(30_000_000, dtype=np.uint8)
    with threadpool_limits(1):
        yield


def solve(model: Model, box: Box, analysis: Analysis, runner: Runner) -> Result:
    start, inquiry = time.perf_counter(), Inquiry(model, analysis, runner)
    with one_thread():
        levels: list[Level] = []
        for alpha in np.linspace(1, 0, analysis.levels).tolist() if box.fuzzy else [0.0]:
            found, by_norm = extremes(inquiry, box.cut(alpha))
            # A cut holds the narrower ones, so their bounds are candidates for its own.
            nested = [found, *levels[:1]]
            lower = max((each.lower for each in nested), key=lambda bound: bound.beta)
            levels.insert(
                0, Level(lower, min((each.upper for each in nested), key=lambda bound: bound.beta), alpha)
            )
        widest = levels[0]
        review(inquiry, widest)
    return Result(
        lower=widest.lower,
        upper=widest.upper,
        operator_norm=by_norm,
        levels=levels if box.fuzzy else [],
        evaluations={**inquiry.counts, "factorizations": inquiry.exact_model.factorizations},
        warnings=inquiry.warnings,
        seconds=time.perf_counter() - start,
        box=dict(box.ranges),
        settings=analysis.model_dump(),
        seed=analysis.seed,
    )


def extremes(inquiry: Inquiry, box: Box) -> tuple[Bounds, Bounds | None]:
    """The bounds on a box, and the papers' answer if the method gives that too."""
    found = locate(inquiry, box)
    own = [inquiry.bound(found.points[side]) for side in SIGNS]
    by_norm = found.by_norm and Bounds(*(inquiry.bound(found.by_norm[side]) for side in SIGNS))
    if (
        own[0].beta < own[1].beta
        and inquiry.analysis.method == "operator_norm"
        and own[0].differs_from(own[1])
    ):
        inquiry.warn(
            "The smaller norm has the larger probability: the norm misleads here. Use method refined."
        )
    return Bounds(*sorted(own, key=lambda bound: -bound.beta)), by_norm or None


def locate(inquiry: Inquiry, box: Box) -> Located:
    """Search, and search again on a richer basis for as long as the full model disagrees."""
    method = inquiry.analysis.method
    for _ in range(_MAX_ENRICHMENTS):
        if box.free:
            found = METHODS[method](inquiry, box)
        else:
            points = dict.fromkeys(SIGNS, box.centre)
            found = Located({**points}, {**points} if method in ("refined", "operator_norm") else None)
        if inquiry.confirm(list(found.points.values())):
            return found
    inquiry.warn(
        f"The reduced model still differed from the full one after {_MAX_ENRICHMENTS} enrichments, so the "
        "bounds have not converged. Narrow the structure's intervals, or the load's band of frequencies."
    )
    return found


def review(inquiry: Inquiry, bounds: Bounds) -> None:
    """Warn of whatever casts doubt on the reported bounds."""
    for note in inquiry.runner.notes:
        inquiry.warn(note)
    sides = {"lower bound": bounds.lower, "upper bound": bounds.upper}
    if bounds.lower.parameters == bounds.upper.parameters:
        sides = {"bounds": bounds.upper}
    if not any(state.std for found in sides.values() for state in found.responses.values()):
        inquiry.warn(
            "No response has any scatter, so failure is either impossible or certain. Check the loads' "
            "`std`, and that the loads reach the responses in their `direction`."
        )
    for side, found in sides.items():
        failed = [one.warning for one in inquiry.exact_model.checks(found.parameters) if not one.passed]
        for doubt in (
            failed + inquiry.exact_model.doubts(found.parameters) + _shortfall(found, inquiry.analysis)
        ):
            inquiry.warn(f"At the {side}: {doubt}")


def _shortfall(found: Bound, analysis: Analysis) -> list[str]:
    remedy = "Raise `samples`, or take another estimator."
    match found.stopped:
        case "sample limit":
            return [
                f"sampling stopped at {found.samples:,} with a cov of {found.cov:.2g}, "
                f"not {analysis.cov:g}. {remedy}"
            ]
        case "no failures":
            return [
                f"no failure in {found.samples:,} samples, so pf is only an upper confidence limit. {remedy}"
            ]
        case "first order":
            most = probability(found.log10_confidence[1])
            return [f"form sees only the most critical row; pf may be up to {most}. Take auto or dis."]
    return []
