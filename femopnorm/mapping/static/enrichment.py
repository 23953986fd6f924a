"""A richer basis, wherever the full model's residual finds the reduced one wrong."""

from collections.abc import Sequence

import numpy as np

from femopnorm.mapping.static.reduced import FEW_CHANNELS, FullModel, ReducedModel
from femopnorm.mapping.static.residual import SAMPLE, Errors, measure
from femopnorm.parameters import Values, key_of

_MAX_VECTORS = 1200  # a map then takes a second, most of it for the root of the covariance
_MAX_ENTRIES = 90_000_000  # of the basis: 0.7 GB
_ROUNDS = 24  # at one point; a basis that grows by whole samples is full before that
# Samples double while they find errors, so that few rounds, each with a new projection, will do.
_MAX_SAMPLE, _SAMPLE_ENTRIES = 96, 4_000_000
_EXACT = 1e-5  # in energy; a response's error is about its square
_AFFORDABLE = 24_000_000  # degrees of freedom times solutions, for the checks of one search
_FEWEST_SOLUTIONS = 8  # what one alone costs, since it is not solved in a block
_MOST_SOLUTIONS = 40  # where channels are many: the sample paths, and a sample
_FEWEST_POINTS = 3  # both optima, and the point farthest from them


def enrich(
    model: ReducedModel, points: Sequence[Values], tolerance: Errors, share: float = 1.0
) -> tuple[ReducedModel, float]:
    """A model that is within the tolerance at each point, and its worst error of a probability.

    It stops short if the basis has taken this share of the room that it may ever take.
    """
    capacity = int(share * min(_MAX_VECTORS, _MAX_ENTRIES // model.full.system.size))
    largest_sample = max(_SAMPLE_ENTRIES // model.full.system.size, SAMPLE)
    worst = 0.0
    for values in points:
        size = SAMPLE
        for _ in range(_ROUNDS):
            errors, corrections = measure(model, values, tolerance, size)
            room = max(capacity - model.basis.size, 0)
            if not corrections[:, :room].size:
                break
            basis = model.basis.extended(corrections[:, :room])
            if basis is model.basis:
                break
            model = ReducedModel(model.full, basis)
            if errors.probability > tolerance.probability:
                size = min(2 * size, _MAX_SAMPLE, largest_sample)
        worst = max(worst, errors.probability)
    return model, worst


def made_exact(model: ReducedModel, points: Sequence[Values]) -> ReducedModel:
    """The model that holds every channel's adjoint at these points, if the channels are few."""
    full, basis = model.full, model.basis
    if len(full.channels) > FEW_CHANNELS:
        return model
    for values in points:
        loads = np.hstack([full.main_shapes(values), full.readings(values, full.channels)])
        basis = basis.solving(values, loads, _EXACT)
    return model if basis is model.basis else ReducedModel(full, basis)


def affordable(full: FullModel, points: Sequence[Values]) -> list[Values]:
    """The distinct points. On a large mesh, the first two and then those farthest from all before."""
    box = full.system.box
    points = list({key_of(values): values for values in points}.values())
    solutions = min(max(len(full.channels), _FEWEST_SOLUTIONS), _MOST_SOLUTIONS)
    count = max(_AFFORDABLE // (solutions * full.system.size), _FEWEST_POINTS)
    if len(points) <= count:
        return points
    units = np.array([box.unit(values) for values in points])
    distances = np.linalg.norm(units[:, None] - units, axis=2)
    chosen = [0, 1]
    while len(chosen) < count:
        chosen.append(int(distances[chosen].min(axis=0).argmax()))
    return [points[index] for index in chosen]
