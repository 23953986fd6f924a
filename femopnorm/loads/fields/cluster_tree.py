"""Sums over all pairs of points, in a time that grows only as their number.

The points are halved again and again into a tree of clusters. Near clusters meet point by point.
Distant ones meet through their skeletons: a few of their own points, weighted so that any smooth
function sums as it would over the whole cluster. Nothing here depends on the kernel.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from femopnorm.arrays import Array

_LEAF = 56
_GAP = 1.0  # clusters are distant if this many of the larger radius fit between them
_DEGREE = 5
_POWERS = np.array([p for p in itertools.product(range(_DEGREE + 1), repeat=3) if sum(p) <= _DEGREE])
# What each degree adds to a distant kernel. Constant and slope count extra, for sums that nearly cancel.
_IMPORTANCE = np.array([1e4, 10.0, *0.4 ** np.arange(2, _DEGREE + 1)])[_POWERS.sum(axis=1), None]
_NEGLIGIBLE = 1e-3
_ROUGH = 2e-4


class Block(NamedTuple):
    """Sites that meet. Each pair is in one block, so a `mirrored` block stands for its transpose too."""

    rows: slice
    columns: Array
    mirrored: Array  # for each column; false where it is one of the rows


def is_smooth(kernel: Callable[[Array], Array], reach: tuple[float, float]) -> bool:
    """Whether polynomials follow a kernel over each octave of distance. Ripples and kinks defeat them."""
    octave = np.linspace(1, 2, 40)
    values = kernel(np.outer(octave, np.geomspace(*reach, 100) / 2))
    fits = np.linalg.qr(np.vander(octave - 1.5, _DEGREE + 1))[0]
    return bool(np.abs(values - fits @ (fits.T @ values)).max() < _ROUGH)


class Clusters:
    """The `sites` are the points, reordered, and then every cluster's skeleton.

    The clusters are numbered as a heap: the root is 1, and the halves of k are 2k and 2k + 1.
    """

    def __init__(self, points: Array) -> None:
        leaves = 1 << ((len(points) - 1) // _LEAF).bit_length()
        self._order, self._members = _halved(points, leaves)
        points = points[self._order]
        centres, radii = np.zeros((2 * leaves, 3)), np.zeros(2 * leaves)
        sites, skeletons = [points], dict[int, slice]()
        self._steps: list[tuple[slice, slice, Array]] = []  # a skeleton, what it stands for, and the weights
        chosen: dict[int, Array] = {}
        count = len(points)
        for k in range(2 * leaves - 1, 0, -1):
            own = points[self._members[k]]
            centres[k] = (own.min(axis=0) + own.max(axis=0)) / 2
            radii[k] = np.sqrt(((own - centres[k]) ** 2).sum(axis=1).max())
            source = self._members[k]
            if k < leaves:
                own = np.vstack([chosen.pop(2 * k + 1), chosen.pop(2 * k)])
                source = slice(skeletons[2 * k + 1].start, skeletons[2 * k].stop)
            picks, weights = _skeleton((own - centres[k]) / (radii[k] or 1.0))
            chosen[k], skeletons[k] = own[picks], slice(count, count := count + len(picks))
            sites.append(chosen[k])
            self._steps.append((skeletons[k], source, weights))
        self.sites = np.vstack(sites)
        near, far = _pairs(centres, radii)
        self._blocks = [*_blocks(near, self._members), *_blocks(far, skeletons)]

    def blocks(self, smooth: bool) -> Iterator[Block]:
        """For a kernel that is not smooth at a distance, all points meet directly."""
        if smooth:
            yield from self._blocks
            return
        size = len(self._order)
        for first in range(0, size, _LEAF):
            rows = slice(first, min(first + _LEAF, size))
            for start in range(first, size, 10 * _LEAF):
                columns = np.arange(start, min(start + 10 * _LEAF, size))
                yield Block(rows, columns, columns >= rows.stop)

    def gathered(self, vectors: Array) -> Array:
        """Columns of weights on the points, as weights on all the sites."""
        weights = np.empty((len(self.sites), vectors.shape[1]))
        np.take(vectors, self._order, axis=0, out=weights[: len(vectors)], mode="clip")
        for skeleton, source, shares in self._steps:
            weights[skeleton] = shares @ weights[source]
        return weights

    def spread(self, sums: Array) -> Array:
        """The transpose of `gathered`: sums at the sites, interpolated to the points. It spoils `sums`."""
        for skeleton, source, shares in reversed(self._steps):
            sums[source] += shares.T @ sums[skeleton]
        return sums[np.argsort(self._order)]


def _halved(points: Array, leaves: int) -> tuple[Array, dict[int, slice]]:
    """An order of the points in which each cluster is a slice. A cluster is cut across its longest side."""
    order, members = np.arange(len(points)), {1: slice(0, len(points))}
    for k in range(1, leaves):
        own = members[k]
        inside, half = points[order[own]], (own.stop - own.start) // 2
        order[own] = order[own][np.argpartition(inside[:, np.ptp(inside, axis=0).argmax()], half)]
        members[2 * k], members[2 * k + 1] = (
            slice(own.start, own.start + half),
            slice(own.start + half, own.stop),
        )
    return order, members


def _skeleton(points: Array) -> tuple[Array, Array]:
    """Points of the unit ball from which polynomials can be interpolated to all, and the weights for it.

    Pivoted QR takes only as many as the shape needs: six on a line, about twenty on a plane.
    """
    x, y, z = points.T[:, None, :] ** np.arange(_DEGREE + 1)[:, None]
    monomials = _IMPORTANCE * x[_POWERS[:, 0]] * y[_POWERS[:, 1]] * z[_POWERS[:, 2]]
    triangle, pivots = lapack.dgeqp3(monomials)[:2]
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > _NEGLIGIBLE)
    weights = np.empty((rank, len(points)))
    weights[:, pivots - 1] = blas.dtrsm(1.0, triangle[:rank, :rank], np.triu(triangle[:rank]))
    return pivots[:rank] - 1, weights


def _pairs(centres: Array, radii: Array) -> tuple[Array, Array]:
    """Pairs of near leaves and of distant clusters, which between them hold each pair of points once."""
    leaves, pairs, near, far = len(radii) // 2, np.array([[1, 1]]), [], []
    while len(pairs):
        a, b = pairs.T
        gap = np.linalg.norm(centres[a] - centres[b], axis=1) - radii[a] - radii[b]
        distant = gap > _GAP * np.maximum(radii[a], radii[b])
        last = ~distant & (pairs >= leaves).all(axis=1)
        far.append(pairs[distant])
        near.append(pairs[last])
        halves = 2 * a[(a == b) & ~last, None]
        a, b = pairs[(a != b) & ~distant & ~last].T
        first = (a < leaves) & ((b >= leaves) | (radii[a] >= radii[b]))
        split = np.column_stack([2 * np.where(first, a, b), np.where(first, b, a)])
        pairs = np.vstack([halves + [0, 0], halves + [0, 1], halves + [1, 1], split, split + [1, 0]])
    return np.vstack(near), np.vstack(far)


def _blocks(pairs: Array, sites: dict[int, slice]) -> Iterator[Block]:
    """One block for each cluster, with all of its partners."""
    for own, group in itertools.groupby(sorted(np.sort(pairs, axis=1).tolist()), key=lambda pair: pair[0]):
        rows = sites[own]
        columns = np.concatenate([np.arange(sites[k].start, sites[k].stop) for _, k in group])
        yield Block(rows, columns, (columns < rows.start) | (columns >= rows.stop))
