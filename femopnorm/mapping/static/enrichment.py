"""A richer basis, where the full model's residual finds the reduced one wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.static.reduced import FEW_CHANNELS, ReducedModel
from femopnorm.mapping.static.screening import to_check
from femopnorm.mapping.static.training import of_shapes
from femopnorm.parameters import Values
from femopnorm.structures.reduction import Basis

ERROR = 1e-3  # of a standard deviation
_EXACT = 1e-5  # in energy; a response's error is about its square
_ROUNDS = 8
_WIDESPREAD = 0.25  # where this share of a sample is wrong, so are the channels that were not checked
_MAX_SHAPES, _MAX_ENTRIES = 500, 90_000_000


class Enriched(NamedTuple):
    model: ReducedModel
    shapes: int  # of each field, in the basis
    error: float = 0.0  # what the last check still found wrong


def enrich(state: Enriched, points: Sequence[Values]) -> Enriched:
    """Many channels are checked a sample at a time, until a whole sample is right without help."""
    every = state.model.full.channels
    if len(every) <= FEW_CHANNELS:
        return _solving(state, [(values, every) for values in points])
    checked, worst = every[:0], 0.0
    for rounds_left in reversed(range(_ROUNDS)):
        picks = [to_check(state.model(values), checked, worst) for values in points]
        errors = [_errors(state.model, values, own) for values, own in zip(points, picks, strict=True)]
        found = np.concatenate(errors)
        worst = found.max()
        richer = _finer(state) if np.mean(found > ERROR) > _WIDESPREAD else state
        if richer is state:
            wrong = [own[error > ERROR / 2] for own, error in zip(picks, errors, strict=True)]
            richer = _solving(state, [case for case in zip(points, wrong, strict=True) if len(case[1])])
        if richer is state:
            break
        state = richer._replace(error=0.0 if rounds_left else worst)
        checked = np.unique(np.concatenate([checked, *picks]))
    return state


def _finer(state: Enriched) -> Enriched:
    """On three times the shapes, or on all adjoints if those are fewer."""
    full, count = state.model.full, 3 * state.shapes
    system, every = full.system, full.channels
    if state.shapes >= len(every) or count > min(_MAX_SHAPES, _MAX_ENTRIES / system.size):
        return state
    basis = state.model.basis
    if count >= len(every):
        basis = basis.extended(system.solve(full.readings(system.centre, every)))
    elif any(load.width > state.shapes for load in full.loads):
        basis = of_shapes(full, count)
    return _on(state, basis, count)


def _solving(state: Enriched, cases: Sequence[tuple[Values, Array]]) -> Enriched:
    """On a basis that is exact for these channels at these points."""
    full, basis = state.model.full, state.model.basis
    for values, channels in cases:
        loads = np.hstack([full.main_shapes(values), full.readings(values, channels)])
        basis = basis.solving(values, loads, _EXACT)
    return _on(state, basis, state.shapes)


def _on(state: Enriched, basis: Basis, shapes: int) -> Enriched:
    if basis is state.model.basis:
        return state
    return Enriched(ReducedModel(state.model.full, basis), shapes, state.error)


def _errors(model: ReducedModel, values: Values, channels: Array) -> Array:
    """The relative change of these channels' moments, as the full model corrects their adjoints."""
    full, system = model.full, model.full.system
    adjoints = model.adjoints(values, channels)
    residuals = full.readings(values, channels) - system.stiffness.times(values, adjoints)
    steps = system.solve(residuals)  # with the centre's stiffness, so their best length is sought
    energies = (steps * system.stiffness.times(values, steps)).sum(axis=0)
    lengths = (residuals * steps).sum(axis=0) / (energies + 1e-300)
    influences = full.influences(channels, adjoints + lengths * steps)
    mean = full.mean(values) @ influences
    std = np.sqrt(np.abs((influences * full.covariance_times(values, influences)).sum(axis=0)))
    response = model(values)
    size = np.hypot(mean, std) + 1e-9 * response.norm + 1e-300
    of_std = np.abs(response.std[channels] - std) / np.maximum(std, 1e-4 * size)
    of_mean = np.abs(response.mean[channels] - mean) / size
    return np.asarray(np.maximum(of_std, of_mean))
