"""The reduced model's error at one point, from the full model's residual.

A channel's influence λ is wrong by the e that solves K e = s - K λ. Under any load of mean m and
covariance C, its mean is then wrong by mᵀe, and its variance by eᵀC (2λ + e).
"""

from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.static.failure_modes import clearance, log_probabilities, reliability_indices
from femopnorm.mapping.static.reduced import FEW_CHANNELS, ReducedModel
from femopnorm.mapping.static.suspects import ROUND_OFF, Suspects, suspects
from femopnorm.parameters import Values
from femopnorm.response_map import ResponseMap

SAMPLE = 24  # drawn by importance, so many channels show an error to within about half its size
_NO_LIMIT = 1e50  # such a limit says nothing of a response's size, so the map's norm must do
_DETERMINISTIC = 1e-4  # a standard deviation below this share of the mean is as good as none
_LEFT_OVER = 0.3  # of the tolerance: the errors that a correction need not mend
_TINY = 1e-300


class Errors(NamedTuple):
    """Relative errors, or tolerances for them."""

    probability: float
    norm: float
    moments: float  # the mean and standard deviation of each response's critical channel

    def within(self, tolerance: "Errors") -> bool:
        return all(error <= limit for error, limit in zip(self, tolerance, strict=True))


class _ChannelErrors(NamedTuple):
    """The errors, and each checked channel's part in them."""

    total: Errors
    probability: Array
    moments: Array  # zero for a channel that cannot be printed

    def to_mend(self, tolerance: Errors) -> Array:
        """The channels that are to blame for what is out of tolerance."""
        wrong = np.zeros(len(self.moments), dtype=bool)
        if self.total.probability > tolerance.probability:
            rising = np.argsort(self.probability)
            wrong[rising] = self.probability[rising].cumsum() > _LEFT_OVER * tolerance.probability
        if self.total.norm > tolerance.norm or self.total.moments > tolerance.moments:
            wrong |= self.moments > _LEFT_OVER * min(tolerance.norm, tolerance.moments)
        return wrong


def measure(
    reduced: ReducedModel, values: Values, tolerance: Errors, size: int = SAMPLE
) -> tuple[Errors, Array]:
    """The errors, and columns that would mend them if they are out of tolerance.

    Errors within it may be given as upper bounds. Of many channels, a sample of this `size` is checked.
    """
    model = reduced.turned(values)
    full, response = model.full, model(values)
    rivals = size // 2 if tolerance.moments < np.inf else 0
    checked = suspects(model, values, response, size, rivals)
    corrections = model.basis.errors(values, full.readings(values, checked.channels))
    misses = full.system.padded(corrections)
    mean_errors = full.mean(values) @ misses
    std = response.std[checked.channels]

    # A bound needs no sum over pairs of nodes, and is mostly enough where channels are few.
    greatest_std = std + full.std_bound(values, misses)
    errors = _errors(response, checked, mean_errors, greatest_std, cautious=True)
    if errors.total.within(tolerance):
        return errors.total, corrections[:, :0]

    influences = full.influences(checked.channels, model.adjoints(values, checked.channels))
    missed_loads = full.covariance_times(values, misses)
    variance_errors = (missed_loads * (2 * influences + misses)).sum(axis=0)
    true_std = np.sqrt(np.maximum(std**2 + variance_errors, 0))
    errors = _errors(response, checked, mean_errors, true_std)
    wrong = errors.to_mend(tolerance)
    if response.channels <= FEW_CHANNELS or not wrong.any():
        return errors.total, corrections[:, wrong]

    # A channel's adjoint mends it alone. The response to the load that it misses mends its neighbours.
    shapes = model.basis.errors(values, full.system.constraints.restrict(missed_loads[:, wrong]))
    return errors.total, np.hstack([checked.mean_correction, corrections[:, wrong], shapes])


def _errors(
    response: ResponseMap, checked: Suspects, mean_errors: Array, true_std: Array, cautious: bool = False
) -> _ChannelErrors:
    """If `cautious`, each mean is taken to err toward its limit."""
    own = checked.channels
    limits = response.limits.of(own)
    mean, std = response.mean[own], response.std[own]
    room = clearance(mean, limits)
    true_room = room - np.abs(mean_errors) if cautious else clearance(mean + mean_errors, limits)
    betas = reliability_indices(room, np.hypot(std, checked.other_std))
    true_betas = reliability_indices(true_room, np.hypot(true_std, checked.other_std))
    of_probability = _probability_errors(checked, betas, true_betas)

    noise = ROUND_OFF * np.where(room < _NO_LIMIT, np.abs(room), response.norm) + _TINY
    size = np.hypot(mean + mean_errors, true_std)
    of_mean = np.abs(mean_errors) / (size + noise)
    of_std = np.abs(true_std - std) / (np.maximum(true_std, _DETERMINISTIC * size) + noise)
    of_moments = np.maximum(of_mean, of_std)
    largest = size.argmax()
    of_norm = abs(size[largest] - response.norm) / (size[largest] + noise[largest])

    printed = true_betas <= checked.to_beat
    printable = checked.to_beat > -np.inf
    printable[largest] = True
    total = Errors(float(of_probability.sum()), float(of_norm), float(of_moments[printed].max(initial=0)))
    return _ChannelErrors(total, of_probability, printable * of_moments)


def _probability_errors(checked: Suspects, betas: Array, true_betas: Array) -> Array:
    """Each channel's part of Σ |P - true P| / Σ P over all modes. The parts add up to one at most."""
    logs = log_probabilities(checked.shrinkage * betas)
    true_logs = log_probabilities(checked.shrinkage * true_betas)
    unit = max(logs.max(), true_logs.max(), checked.log_total)
    changes = checked.counts * np.abs(np.exp(true_logs - unit) - np.exp(logs - unit))
    return np.asarray(changes / max(np.exp(checked.log_total - unit), changes.sum(), _TINY))
