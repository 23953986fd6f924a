"""The distinct ways in which many static channels can fail.

A channel fails in a half-space of z, at the distance β from the origin. Neighbours on a fine mesh
have nearly the same half-space, so a sum of their probabilities says little about the union's.
One channel for each distinct half-space does.
"""

import numpy as np
from scipy.special import log_ndtr

from femopnorm.arrays import Array
from femopnorm.response_map import Limits

# Planes at an angle θ share most of their failures if βθ is small. A fan of them at this
# spacing loses (βθ)²/24, or 1 %, of the probability of all the planes in between.
_SPACING = 0.5
_INSIDE = 3.0  # standard deviations: at that depth, one failure in a thousand lies outside
_NEGLIGIBLE = 0.005  # all that is left out, over the probability of the most critical channel
_MAX_MODES = 3000  # bounds the time; past it the least likely ones are left out
_AT_ONCE = 64  # leaders that are compared with all other channels in one product
# Probabilities are to be right up to this β. Beyond, only the size of β is of interest, and
# it is as accurate as a probability at the lower figure needs it to be.
_FARTHEST, _BEYOND = 10.0, 4.0
_NEVER = 1e4  # a β that stands for infinity


def clearance(mean: Array, limits: Limits) -> Array:
    """Each mean's distance from its nearer limit; negative if it is past it."""
    return np.asarray(np.minimum(limits.upper - mean, mean - limits.lower))


def directions(rows: Array, mean: Array, limits: Limits) -> Array:
    """Rows of unit length that point toward each channel's nearer limit."""
    signs = np.where(limits.upper - mean <= mean - limits.lower, 1.0, -1.0)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return np.asarray(rows * (signs / np.where(lengths > 0, lengths, 1.0))[:, None])


def reliability_indices(room: Array, std: Array) -> Array:
    """β = room / std, where resting on a limit is not passing it."""
    with np.errstate(all="ignore"):
        return np.asarray(np.fmin(room / std, np.inf))


def shrinkage(betas: Array) -> float:
    """The factor on all β that brings a very remote failure near enough to be weighed."""
    least = float(betas.min())
    if not _FARTHEST < least < np.inf:
        return 1.0
    return max(_FARTHEST**2 / least, _BEYOND) / least


def log_probabilities(betas: Array) -> Array:
    return np.asarray(log_ndtr(-np.clip(betas, -_NEVER, _NEVER)))


def distinct_modes(betas: Array, normals: Array, log_reference: float) -> Array:
    """Channels that stand for all, the most critical first. `normals` are their `directions`.

    The least likely channels are left out, as long as their sum is negligible beside the reference.
    """
    left = np.argsort(betas, kind="stable")
    logs = log_probabilities(betas)
    negligible = log_reference + np.log(_NEGLIGIBLE)
    modes = left[:0]
    while len(modes) < _MAX_MODES:
        tails = np.logaddexp.accumulate(logs[left[::-1]])[::-1]
        left = left[(tails > negligible) & (betas[left] < _NEVER)]
        if not len(left):
            break
        leaders = _unlike(left[:_AT_ONCE], betas, normals)
        modes = np.r_[modes, leaders]
        left = left[_AT_ONCE:]
        left = left[~_covered(leaders, left, betas, normals).any(axis=0)]
    return modes


def _unlike(channels: Array, betas: Array, normals: Array) -> Array:
    """Those that no earlier one of them covers."""
    covered = _covered(channels, channels, betas, normals)
    kept: list[int] = []
    for place in range(len(channels)):
        if not covered[kept, place].any():
            kept.append(place)
    return channels[kept]


def _covered(leaders: Array, others: Array, betas: Array, normals: Array) -> Array:
    """Whether each leader's half-space holds nearly all of each other's, which is no nearer.

    The other's design point lies `depth` inside the leader's half-space, and around that point the
    leader varies by the sine of their angle.
    """
    cosines = normals[leaders] @ normals[others].T
    sines = np.sqrt(np.maximum(1 - cosines**2, 0))
    own = np.clip(betas[others], 1, _NEVER)
    depth = own * cosines - np.clip(betas[leaders], 1, _NEVER)[:, None]
    alike = (cosines > 0) & (own * sines <= _SPACING)
    return np.asarray(alike | (depth > _INSIDE * sines))
