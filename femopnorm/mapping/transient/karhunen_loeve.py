"""The papers' route to a map in time: expand the load, and convolve every term.

It is thousands of times slower than `ConvolutionMap`, and is here for study and as its oracle.
"""

import numpy as np
from scipy.linalg import toeplitz

from femopnorm.loads.expansions import karhunen_loeve
from femopnorm.mapping.transient.convolution import ConvolutionMap
from femopnorm.response_map import DenseMap, ResponseMap


def expanded(response: ResponseMap, share: float = 1.0) -> ResponseMap:
    """The same map, dense, with loads in time in Karhunen-Loève variables up to a share of their variance."""
    response = response.linearized or response
    if not isinstance(response, ConvolutionMap):
        return response
    blocks, zeros = [], np.zeros(response.instants)
    for impulse, signal in response.loads:
        for process, envelope in signal.parts:
            covariance = envelope[:, None] * toeplitz(process.lags) * envelope
            eigenvalues, factor = karhunen_loeve(covariance, response.weights)
            if share < 1:
                factor = factor[:, : np.searchsorted(eigenvalues.cumsum(), share * eigenvalues.sum()) + 1]
            terms = response.weights[:, None] * factor
            blocks.append(np.vstack([toeplitz(history, zeros) @ terms for history in impulse.history]))
    if response.steady:
        blocks.append(np.repeat(response.steady.matrix(), response.instants, axis=0))
    return DenseMap(np.hstack(blocks), response.mean, response.limits)
