"""One model under examination: what has been asked of it so far, and what that cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.bounds.result import Bound, Critical, Probability
from femopnorm.bounds.settings import Analysis
from femopnorm.errors import AnalysisError
from femopnorm.mapping.model import Model, difference
from femopnorm.parameters import Box, Values, describe
from femopnorm.reliability import Effort, Estimate, estimate, log_hazard
from femopnorm.reliability.hazard import of_one_row
from femopnorm.response_map import ResponseMap
from femopnorm.search import Minimum, minimize
from femopnorm.tasks import Runner
from femopnorm.tasks.codec import storable

Side = Literal["lower", "upper"]
SIGNS: dict[Side, int] = {"lower": -1, "upper": 1}

_REDUCTION_ERROR = 0.002


class Stream(IntEnum):
    """Points are chosen with one random stream and reported with another, so choosing adds no bias."""

    REPORT = 0
    CHOICE = 1


@storable("Measures")
class Measures(NamedTuple):
    log_norm: float
    log_hazard: float
    log_tries: float  # the hazard over that of the worst row alone: the part of it that is approximate


class Inquiry:
    def __init__(self, model: Model, analysis: Analysis, runner: Runner) -> None:
        self.model, self.analysis, self.runner = model, analysis, runner
        self.exact_model = model  # the best there is; the search keeps the smaller one while that agrees
        self.warnings = list(model.notes)
        self.counts = {"norm": 0, "reliability": 0}
        self._measures: dict[tuple[float, ...], Measures] = {}
        self._estimates: dict[tuple[object, ...], Estimate] = {}
        self._bounds: dict[tuple[float, ...], Bound] = {}
        self._optima: list[Values] = []
        self._checked: set[tuple[float, ...]] = set()

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def measures(self, points: Sequence[Values]) -> list[Measures]:
        keys = [tuple(values.values()) for values in points]
        new = {key: values for key, values in zip(keys, points, strict=True) if key not in self._measures}
        task = partial(_measure, self.model, self.analysis.method != "operator_norm")
        found = self.runner.map("", task, list(new.values()), heavy=self.model.heavy)
        self._measures.update(zip(new, found, strict=True))
        self.counts["norm"] += len(new)
        self.runner.report("Searching the box", self.counts["norm"])
        return [self._measures[key] for key in keys]

    def estimates(
        self, points: Sequence[Values], stream: Stream, cov: float | None = None, label: str = ""
    ) -> list[Estimate]:
        """One estimate spreads its blocks over the workers; several are spread whole."""
        effort = Effort(cov or self.analysis.cov, self.analysis.samples, (self.analysis.seed, int(stream)))
        keys = [(effort.cov, stream, *values.values()) for values in points]
        new = {key: values for key, values in zip(keys, points, strict=True) if key not in self._estimates}
        if len(new) == 1:
            effort = replace(effort, runner=self.runner)
        task = partial(_estimate, self.exact_model, self.analysis, effort)
        found = self.runner.map(label, task, list(new.values()))
        self._estimates.update(zip(new, found, strict=True))
        self.counts["reliability"] += len(new)
        return [self._estimates[key] for key in keys]

    def search(
        self, box: Box, side: Side, goal: Literal["norm", "hazard", "estimate"], noisy: bool = False
    ) -> Minimum:
        """The extreme of a goal. Earlier optima, moved into the box, are among its starts."""

        def cost(units: Array) -> Array:
            points = [box.at(unit) for unit in units]
            if goal == "estimate":
                done, usual = self.counts["reliability"], 100 + 60 * len(box.free)
                self.runner.report("Reliability analyses, roughly", done, max(done + 1, usual))
                height = [-found.beta for found in self.estimates(points, Stream.CHOICE)]
            else:
                height = [measures[goal == "hazard"] for measures in self.measures(points)]
            return -SIGNS[side] * (
                np.array(height) if goal == "norm" else np.arcsinh(np.clip(height, -1e16, 1e16))
            )

        settings, hints = self.analysis, [box.unit(values) for values in self._optima[-24:]]
        found = minimize(
            cost,
            len(box.free),
            optimizer=settings.optimizer,
            seed=settings.seed,
            budget=settings.budget,
            hints=hints,
            noisy=noisy,
        )
        self._optima.append(box.at(found.point))
        if not found.converged:
            self.warn(
                f"The search for the {side} bound ran out of its budget of {settings.budget:,} points "
                "before it converged, so the true bound may lie further out. Raise `budget`."
            )
        return found

    def confirm(self, points: Sequence[Values]) -> bool:
        """Check the reduced model against the full one. If they differ, search on the richer from now on."""
        points = [values for values in points if tuple(values.values()) not in self._checked]
        if not points:
            return True
        self.runner.report("Checking against the full model")
        richer = self.model.enriched(points)
        if richer is not self.model:
            self.exact_model = richer
            if max(difference(self.model(values), richer(values)) for values in points) > _REDUCTION_ERROR:
                self.model = richer
                for stale in (self._measures, self._estimates, self._bounds, self._checked):
                    stale.clear()
                return False
        self._checked.update(tuple(values.values()) for values in points)
        return True

    def bound(self, values: Values) -> Bound:
        """All that is reported of one point."""
        if (key := tuple(values.values())) not in self._bounds:
            self._bounds[key] = self._bound(values)
        return self._bounds[key]

    def _bound(self, values: Values) -> Bound:
        response, (found,) = self.exact_model(values), self.estimates([values], Stream.REPORT)
        linearized = None
        if response.linearized:
            effort = Effort(
                self.analysis.cov, self.analysis.samples, (self.analysis.seed, int(Stream.REPORT))
            )
            linearized = Probability.of(estimate(response.linearized, "auto", effort))
        for warning in found.warnings:
            self.warn(warning)
        rows = response.critical_rows()
        return Bound(
            **vars(Probability.of(found)),
            norm=response.norm,
            parameters=dict(values),
            responses={
                name: Critical(float(response.mean[r]), float(response.std[r])) for name, r in rows.items()
            },
            linearized=linearized,
        )


def _respond(model: Callable[[Values], ResponseMap], values: Values) -> ResponseMap:
    with np.errstate(over="ignore", invalid="ignore"):
        response = model(values)
        if not math.isfinite(response.norm):
            raise AnalysisError(f"the response is not finite at {describe(values)}; check the numbers' units")
    return response


def _measure(model: Model, with_hazard: bool, values: Values) -> Measures:
    response = _respond(model.screened, values)
    hazard = log_hazard(response) if with_hazard else math.nan
    tries = hazard - of_one_row(float(response.betas.min())) if with_hazard else math.nan
    return Measures(math.log(response.norm + 1e-300), hazard, tries)


def _estimate(model: Model, analysis: Analysis, effort: Effort, values: Values) -> Estimate:
    return estimate(_respond(model, values).pruned(), analysis.estimator, effort)
