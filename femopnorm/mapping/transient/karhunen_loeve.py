"""The papers' route to a map in time: expand the load, and convolve every term.

It is thousands of times slower than `ConvolutionMap`, and is here for study and as its oracle.
"""

import numpy as np
from scipy.linalg import toeplitz

from femopnorm.arrays import Array
from femopnorm.loads.expansions import karhunen_loeve
from femopnorm.loads.processes.signals import Signal
from femopnorm.mapping.transient.impulse import Impulse
from femopnorm.response_map import ResponseMap


def expanded(response: ResponseMap, share: float = 1.0) -> ResponseMap:
    """The same map, dense, with its loads in time in Karhunen-Loève variables.

    Args:
        response: A map in time. That of a nonlinear structure stands for its equivalent linear one.
        share: How much of each load's variance to keep.

    Example:
        >>> study = fo.load("studies/oscillator.toml").replace(time=fo.Time(duration=2, step=0.02))
        >>> fo.expanded(study.response_map()).dimension
        101
    """
    return response.gaussian.expanded(share)


def expanded_rows(impulse: Impulse, signal: Signal, weights: Array, share: float) -> Array:
    """Every channel at every instant, under each term of one load."""
    zeros = np.zeros(len(weights))
    blocks = []
    for process, envelope in signal.parts:
        covariance = envelope[:, None] * toeplitz(process.lags) * envelope
        eigenvalues, factor = karhunen_loeve(covariance, weights)
        if share < 1:
            factor = factor[:, : np.searchsorted(eigenvalues.cumsum(), share * eigenvalues.sum()) + 1]
        terms = weights[:, None] * factor
        blocks.append(np.vstack([toeplitz(history, zeros) @ terms for history in impulse.history]))
    return np.hstack(blocks)
