"""Factors B of a covariance C = B Bᵀ, so that B z is a sample when z is standard normal."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from femopnorm.arrays import Array
from femopnorm.errors import InputError

_ROUND_OFF = 1e-9  # of a variance


def karhunen_loeve(covariance: Array, weights: Array, terms: int | None = None) -> tuple[Array, Array]:
    """The eigenvalues λ of ∫ C(x, y) ψ(y) dy = λ ψ(x), falling, and B with the columns √λ ψ.

    `weights` are the quadrature weights: the nodes' areas on a mesh, the steps on a time grid.
    """
    root, size = np.sqrt(weights), len(weights)
    kept = None if terms is None or terms >= size else (size - terms, size - 1)
    eigenvalues, shapes = scipy.linalg.eigh(root[:, None] * covariance * root, subset_by_index=kept)
    eigenvalues = np.maximum(eigenvalues[::-1], 0)
    return eigenvalues, shapes[:, ::-1] / root[:, None] * np.sqrt(eigenvalues)


def check_definite(covariance: Array) -> None:
    """Refuse a kernel that gives some load a variance below zero, by more than the fast sums' error."""
    slack = 1e-3 * np.abs(covariance.diagonal()).sum() + 1e-300
    if lapack.dpotrf(covariance + slack * np.eye(len(covariance)))[1]:
        raise InputError(
            "this function is not positive definite on the mesh, so it is no correlation; take another",
            "kernel",
        )


def smooth_root(covariance: Array, white: Array) -> Array:
    """A square factor that changes smoothly with the matrix, as eigenvectors do not.

    The variances may differ by many orders; scaling first lets the small ones keep their digits.
    `white` holds them as they would be without correlation. The fast sums err in proportion to
    those, which can swamp a small variance. Merely dropping the negative eigenvalues would then
    inflate the large ones, so a trace of white noise makes the matrix definite first.
    """
    scale, eigenvalues, shapes = _scaled_eigenpairs(covariance, covariance.diagonal())
    if eigenvalues[0] < -_ROUND_OFF:
        check_definite(covariance + np.diag(_ROUND_OFF * white))
        _, (least, *_), _ = _scaled_eigenpairs(covariance, white)
        covariance = covariance + np.diag(2 * abs(least) * white)
        scale, eigenvalues, shapes = _scaled_eigenpairs(covariance, covariance.diagonal())
    return np.asarray(scale * (shapes * np.sqrt(np.maximum(eigenvalues, 0))) @ shapes.T)


def _scaled_eigenpairs(covariance: Array, variances: Array) -> tuple[Array, Array, Array]:
    scale = np.sqrt(np.maximum(np.abs(variances), 1e-300))[:, None]
    return scale, *np.linalg.eigh(covariance / scale / scale.T)


def pivoted_cholesky(column: Callable[[int], Array], variances: Array, rank: int, tolerance: float) -> Array:
    """A factor of at most this rank, from single columns of the covariance.

    It stops early when no point has more than `tolerance` of the greatest variance left.
    """
    left, factor = variances.astype(float), np.zeros((min(rank, len(variances)), len(variances)))
    for count in range(len(factor)):
        pivot = int(left.argmax())
        if left[pivot] <= tolerance * variances.max():
            return factor[:count].T
        factor[count] = (column(pivot) - factor[:count, pivot] @ factor[:count]) / np.sqrt(left[pivot])
        left -= factor[count] ** 2
    return factor.T
