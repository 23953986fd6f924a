"""The waist of the package: responses y = mean + A z to standard normal z, and their limits.

A channel is one watched quantity at one place. It has a row for each instant, and a static
channel has one instant. Rows run channel by channel.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from femopnorm.arrays import Array
from femopnorm.errors import InputError


@dataclass(frozen=True)
class Limits:
    """For each channel its limits, infinite where there is none, and the response it belongs to."""

    lower: Array
    upper: Array
    owner: Array  # indices into `names`
    names: tuple[str, ...]


class Rhythm(NamedTuple):
    covariance: Array
    frequency: Array | None = None  # in time: each channel's mean frequency, in radians per step
    bandwidth: Array | None = None  # and Vanmarcke's q, from 0 for a pure tone toward 1


class ResponseMap(ABC):
    """Each row's `mean`, `std` and limits, and products with A and its transpose."""

    def __init__(self, mean: Array, std: Array, limits: Limits) -> None:
        self.mean, self.std, self.limits = mean, std, limits
        self.channels = len(limits.upper)
        self.instants = len(mean) // self.channels

    @staticmethod
    def from_matrix(
        matrix: ArrayLike,
        mean: ArrayLike = 0.0,
        *,
        limit: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> "ResponseMap":
        """The map y = mean + matrix z, which fails where |y| passes `limit`, or y passes `lower` or `upper`.

        The mean and the limits are one number, or one for each row. Rows may share a name.
        """
        dense = np.asarray(matrix, dtype=float)
        if dense.ndim != 2 or not dense.size or not np.isfinite(dense).all():
            raise InputError("must be finite, with one row for each response", "matrix")
        if (limit is None) == (lower is None and upper is None):
            raise InputError("give either `limit`, or `upper` and/or `lower`")
        rows = len(dense)
        if limit is not None:
            upper = _per_row(limit, rows, "limit")
            lower = -upper
        low = _per_row(-np.inf if lower is None else lower, rows, "lower")
        high = _per_row(np.inf if upper is None else upper, rows, "upper")
        centre = _per_row(mean, rows, "mean")
        if not (low < high).all() or not np.isfinite(centre).all():
            raise InputError("the mean must be finite, and each lower limit below the upper one")
        labels = [f"y{row}" for row in range(rows)] if names is None else list(names)
        if len(labels) != rows:
            raise InputError(f"must hold a name for each of the {rows} rows", "names")
        index = {name: place for place, name in enumerate(dict.fromkeys(labels))}
        return DenseMap(dense, centre, Limits(low, high, np.array([index[n] for n in labels]), tuple(index)))

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The length of z."""

    @abstractmethod
    def apply(self, z: Array) -> Array:
        """A z for each row of `z`: from (samples, dimension) to (samples, rows)."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Aᵀ y for each row of `y`: from (samples, rows) to (samples, dimension)."""

    def rows(self, indices: Array) -> Array:
        """These rows of A."""
        picks = np.zeros((len(indices), len(self.mean)))
        picks[np.arange(len(indices)), indices] = 1.0
        return self.adjoint(picks)

    def pruned(self) -> "ResponseMap":
        """The map without rows that together add under 0.01 % to the probability, if that saves work."""
        return self

    @property
    def linearized(self) -> "ResponseMap | None":
        """The linear stand-in, if `margin` comes from nonlinear equations."""
        return None

    def margin(self, z: Array) -> Array:
        """For each sample, how far the worst response goes past its limit. Failure is above zero."""
        paths = (self.mean + self.apply(z)).reshape(len(z), self.channels, self.instants)
        return self.margin_of(paths.min(axis=2), paths.max(axis=2))

    def margin_of(self, least: Array, greatest: Array) -> Array:
        """The margin of samples with these extremes, in units of each channel's largest scatter."""
        scatter = self.std.reshape(self.channels, -1).max(axis=1)
        excess = np.maximum(greatest - self.limits.upper, self.limits.lower - least)
        return (excess / np.maximum(scatter, 1e-150)).max(axis=1)

    def rhythm(self, rows: Array) -> Rhythm:
        """How the channels of these rows vary together, and in time. A rough answer will do."""
        picked = self.rows(rows)
        return Rhythm(picked @ picked.T)

    @cached_property
    def norm(self) -> float:
        """The operator norm of the papers: the largest sqrt(mean² + std²) of any row."""
        return float(np.sqrt((self.mean**2 + self.std**2).max()))

    @cached_property
    def betas(self) -> Array:
        """Each row's distance from its upper and lower limit, in standard deviations: shape (2, rows)."""
        mean = self.mean.reshape(self.channels, -1)
        room = np.empty((2, *mean.shape))
        np.subtract(self.limits.upper[:, None], mean, out=room[0])
        np.subtract(mean, self.limits.lower[:, None], out=room[1])
        with np.errstate(all="ignore"):
            return np.fmin(room.reshape(2, -1) / self.std, np.inf)  # resting on a limit is not passing it

    def critical_rows(self) -> dict[str, int]:
        """Each response's row that is nearest to failure."""
        owner = np.repeat(self.limits.owner, self.instants)
        order = np.lexsort((-np.abs(self.mean), self.betas.min(axis=0), owner))
        firsts = np.searchsorted(owner[order], np.arange(len(self.limits.names)))
        return dict(zip(self.limits.names, order[firsts].tolist(), strict=True))

    def matrix(self) -> Array:
        """A, whole."""
        rows = np.arange(len(self.mean))
        return np.concatenate([self.rows(rows[start : start + 256]) for start in rows[::256]])

    def augmented(self) -> Array:
        """T = [A mean; 0 1], which maps [z; 1] to [y; 1]."""
        return np.block(
            [[self.matrix(), self.mean[:, None]], [np.zeros((1, self.dimension)), np.ones((1, 1))]]
        )

    def operator_norm(self, domain: float = 2, codomain: float = np.inf) -> float:
        """The largest ‖T v‖ in the `codomain` norm over ‖v‖ = 1 in the `domain` norm, each 1, 2 or inf.

        T is taken without its last row. Only norms from the domain 2 are the same for every
        choice of the variables z.
        """
        if not {domain, codomain} <= {1, 2, np.inf}:
            raise InputError(f"the norms are 1, 2 or inf, not {domain!r} and {codomain!r}")
        if domain > codomain:
            raise InputError(f"the operator norm from {domain} to {codomain} is NP-hard to compute")
        if (domain, codomain) == (2, np.inf):
            return self.norm
        matrix = self.augmented()[:-1]
        if domain == 1:
            return float(np.linalg.norm(matrix, codomain, axis=0).max())
        return float(np.linalg.norm(matrix, domain))


class DenseMap(ResponseMap):
    """A map whose A is held as a matrix."""

    def __init__(self, matrix: Array, mean: Array, limits: Limits) -> None:
        super().__init__(mean, np.sqrt(np.einsum("ij,ij->i", matrix, matrix)), limits)
        self._matrix = matrix

    @property
    def dimension(self) -> int:
        return int(self._matrix.shape[1])

    def apply(self, z: Array) -> Array:
        return z @ self._matrix.T

    def adjoint(self, y: Array) -> Array:
        return y @ self._matrix

    def rows(self, indices: Array) -> Array:
        return self._matrix[indices]

    def pruned(self) -> "DenseMap":
        betas = self.betas.min(axis=0)
        reach = math.hypot(max(betas.min(), 0), math.sqrt(2 * math.log(1e5 * len(betas))))
        if self.instants > 1 or len(betas) < 100 or (kept := betas <= reach).all():
            return self
        lower, upper, owner = (
            part[kept] for part in (self.limits.lower, self.limits.upper, self.limits.owner)
        )
        return DenseMap(self._matrix[kept], self.mean[kept], Limits(lower, upper, owner, self.limits.names))


def _per_row(given: ArrayLike, rows: int, key: str) -> Array:
    numbers = np.asarray(given, dtype=float)
    if numbers.shape not in ((), (1,), (rows,)):
        raise InputError(f"must be one number, or one for each of the {rows} rows", key)
    return np.full(rows, numbers)
