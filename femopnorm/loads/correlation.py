"""The correlation between the nodes of a random field."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from femopnorm.arrays import Array
from femopnorm.loads.expansions import karhunen_loeve, pivoted_cholesky

KernelAt = Callable[[Array], Array]

_MAX_HELD = 1500  # nodes up to which all distances are kept


class Correlation:
    """Products with C = kernel(distances) between `points`, each of which stands for one of `areas`."""

    def __init__(self, points: Array, areas: Array) -> None:
        self.points, self.areas = points - points.mean(axis=0), areas

    def times(self, kernel: KernelAt, vectors: Array) -> Array:
        """C times vectors of shape (points, count)."""
        if len(self.points) <= _MAX_HELD:
            return kernel(self._distances) @ vectors
        blocks = np.array_split(self.points, len(self.points) ** 2 // 2_000_000 + 1)
        return np.concatenate([kernel(_between(block, self.points)) @ vectors for block in blocks])

    def expansion(self, kernel: KernelAt, terms: int) -> Array:
        """The first terms of the Karhunen-Loève expansion, as the columns of a factor."""
        if len(self.points) <= _MAX_HELD:
            return karhunen_loeve(kernel(self._distances), self.areas, terms)[1]
        root, size = np.sqrt(self.areas)[:, None], len(self.points)
        weighted = LinearOperator((size, size), lambda v: root * self.times(kernel, root * v.reshape(-1, 1)))
        eigenvalues, shapes = eigsh(weighted, terms, v0=np.random.default_rng(0).random(size), tol=1e-8)
        return np.asarray(shapes / root * np.sqrt(np.maximum(eigenvalues, 0)))[:, ::-1]

    def sketch(self, kernel: KernelAt, rank: int) -> Array:
        """A few shapes that span most of the field."""
        points = self.points
        return pivoted_cholesky(
            lambda k: kernel(_between(points[[k]], points)[0]), np.ones(len(points)), rank, 1e-6
        )

    @cached_property
    def _distances(self) -> Array:
        return _between(self.points, self.points)


def _between(some: Array, others: Array) -> Array:
    return np.sqrt(sum((some[:, None, axis] - others[:, axis]) ** 2 for axis in range(3)))
