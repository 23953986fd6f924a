"""A structure under static loads: y = S K⁻¹ (mean + B z), on a reduced basis."""

import copy
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from femopnorm.checks import Finding
from femopnorm.errors import located
from femopnorm.loads.fields.separable import sample_points
from femopnorm.mapping.model import Model
from femopnorm.mapping.outputs import Probe
from femopnorm.mapping.static.checks import Variances
from femopnorm.mapping.static.enrichment import ERROR, Enriched, enrich
from femopnorm.mapping.static.loads import SHAPES, StaticLoad
from femopnorm.mapping.static.reduced import FullModel, ReducedModel, Selection
from femopnorm.mapping.static.screening import to_watch
from femopnorm.mapping.static.training import first_basis
from femopnorm.parameters import Values
from femopnorm.response_map import ResponseMap
from femopnorm.structures.reduction import Basis
from femopnorm.structures.system import System

_MANY_CHANNELS = 600  # past this many, the search watches only those that come near failure
_SCREENINGS = 24


class StaticModel(Model):
    """`loads` are keyed by their place in the study, for messages."""

    def __init__(self, system: System, loads: Mapping[str, StaticLoad], probe: Probe) -> None:
        self.system, self.loads, self.probe = system, loads, probe
        prepared = []
        for key, load in loads.items():
            with located(key):
                prepared.append(load.over(system.box))
        self.full = FullModel(system, prepared, probe)
        self._state = Enriched(ReducedModel(self.full, first_basis(self.full)), SHAPES)
        self._watched = _screen(self._state.model)

    def __call__(self, values: Values) -> ResponseMap:
        return self._state.model(values)

    def screened(self, values: Values) -> ResponseMap:
        return self._state.model(values, self._watched)

    @property
    def basis(self) -> Basis:
        return self._state.model.basis

    @property
    def factorizations(self) -> int:
        return self.system.factorizations

    def enriched(self, points: Sequence[Values]) -> Self:
        if self.system.small or (state := enrich(self._state, points)) is self._state:
            return self
        richer = copy.copy(self)
        richer._state, richer._watched = state, _screen(state.model)
        return richer

    def checks(self, values: Values) -> list[Finding]:
        error = self._state.error
        basis = Finding(
            "error of the static basis",
            error,
            2 * ERROR,
            f"the reduced model may be off by {error:.1%} at nodes near the critical one. Watch fewer nodes.",
        )
        nearest, watched = self(values).betas.min(), self.screened(values).betas.min()
        screening = Finding(
            "reliability index missed by screening",
            (watched - nearest) / max(abs(nearest), 1) if np.isfinite(nearest) else 0.0,
            5 * ERROR,
            "the search did not watch the node that is critical here, so the true bound may lie further "
            "out. Watch fewer nodes, or split the box.",
        )
        return [*self._load_checks(values), basis, screening]

    def _load_checks(self, values: Values) -> list[Finding]:
        """Each load's own checks, as the critical channel feels it."""
        reduced = self._state.model
        critical = self(values).betas.min(axis=0).argmin(keepdims=True)
        influence = self.full.influences(critical, reduced.adjoints(values, critical))[:, 0]
        variances = reduced.variances(values, int(critical[0]))
        found = []
        for key, load, own in zip(self.loads, self.full.loads, variances, strict=True):
            for finding in load.checks(values, influence, Variances(own, sum(variances))):
                name, warning = f"{key}: {finding.name}", f"{key}: {finding.warning}"
                found.append(finding._replace(name=name, warning=warning))
        return found


def _screen(model: ReducedModel) -> Selection | None:
    if len(model.full.channels) <= _MANY_CHANNELS:
        return None
    box = model.full.system.box
    picks = [to_watch(model(values)) for values in sample_points(box, box.free, _SCREENINGS)]
    return model.select(np.unique(np.concatenate(picks)))
