"""The first terms of a field's Karhunen-Loève expansion, for every kernel of a family at once.

The eigenvectors are sought among smooth shapes, as many as they turn out to need. Of those, only the
combinations that some kernel uses are kept, so that each new kernel costs one small eigenproblem.
"""

import numpy as np
from scipy.linalg import lapack, qr

from femopnorm.arrays import Array
from femopnorm.loads.fields.correlation import Correlation
from femopnorm.loads.fields.separable import Kernels

_TAIL = 1e-2  # of an eigenvector, in the finest third of the shapes; the error is a thirtieth of that or less
_UNUSED = 1e-4
_SPARE = 4  # eigenvectors past the last, which may overtake it between two typical kernels
_MAX_SHAPES, _MAX_ENTRIES = 800, 40_000_000
_TIE = 1e-6


class Truncation:
    """B = `shapes` @ `factor`, whose columns are √λ ψ, with ψ orthonormal in the nodes' areas."""

    def __init__(self, correlation: Correlation, kernels: Kernels, terms: int) -> None:
        self.terms, size = terms, len(correlation.points)
        # Symmetry makes eigenvalues equal. Round-off would then choose anew at each length which to keep.
        root = np.sqrt(correlation.areas * (1 + _TIE * np.random.default_rng(0).random(size)))[:, None]
        count = 3 * terms + 60
        while True:
            whole = correlation.held or 2 * count > size
            trial = np.eye(size) if whole else qr(root * correlation.smooth(count), mode="economic")[0]
            forms = correlation.forms(kernels, root * trial)
            samples = np.tensordot(kernels.typical_coefficients, forms, 1)
            used = np.array([_weighted(form, terms + _SPARE) for form in samples])
            tail = np.linalg.norm(used[:, 2 * count // 3 :, :terms], axis=1).max()
            count *= 2
            if whole or tail < _TAIL or count > min(_MAX_SHAPES + 6 * terms, _MAX_ENTRIES / size):
                break
        kept, strengths, _ = np.linalg.svd(np.hstack(list(used)), full_matrices=False)
        kept = kept[:, : max(terms, np.count_nonzero(strengths > _UNUSED))]
        self.shapes = trial @ kept / root
        self._forms = (kept.T @ forms @ kept).reshape(len(forms), -1)

    def factor(self, coefficients: Array) -> Array:
        """For the kernel with these coefficients in the family."""
        size = self.shapes.shape[1]
        eigenvalues, vectors = _leading((coefficients @ self._forms).reshape(size, size), self.terms)
        return vectors * np.copysign(np.sqrt(eigenvalues), vectors.sum(axis=0))


def _leading(form: Array, count: int) -> tuple[Array, Array]:
    """The greatest eigenvalues, falling, and their vectors."""
    size = len(form)
    if 6 * count < size:
        eigenvalues, vectors, *_ = lapack.dsyevr(form, range="I", il=size - count + 1, iu=size)
        eigenvalues = eigenvalues[:count]
    else:
        eigenvalues, vectors, _ = lapack.dsyevd(form)
    return np.maximum(eigenvalues[::-1][:count], 0), vectors[:, ::-1][:, :count]


def _weighted(form: Array, count: int) -> Array:
    """Eigenvectors, as long as they matter. The second sets the scale: a difference misses the first."""
    eigenvalues, vectors = _leading(form, count)
    return vectors * np.sqrt(np.minimum(eigenvalues / max(eigenvalues[1], 1e-9 * eigenvalues[0]), 1))
