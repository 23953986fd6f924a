"""The multifrontal Cholesky factorization, for matrices whose LU factors would not fit in memory.

It stores one triangle with no index for each entry, and does its arithmetic in dense blocks.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from femopnorm.algebra.ordering import plan
from femopnorm.arrays import Array, Sparse

# Some columns of L: their places, the later rows that they fill, their packed triangle, and those rows.
_Block = tuple[slice, Array, Array, Array]

_FEW_COLUMNS = 6  # up to this many, unpacking a triangle costs more than it saves


class Cholesky:
    """K = L Lᵀ, reordered. A matrix that is not positive definite raises `LinAlgError`."""

    def __init__(self, matrix: Sparse) -> None:
        matrix = sparse.csr_array(matrix)
        self._order, fronts = plan(matrix)
        self._parts: list[list[_Block]] = []  # they do not touch, as a flat shell's stretching and bending
        blocks: list[_Block] = []
        renumbered, place = np.argsort(self._order), np.zeros(len(self._order), dtype=np.intp)
        counts = np.diff(matrix.indptr)
        # One allocation, so that the blocks leave no holes among the short-lived fronts.
        widths = np.array([own.stop - own.start for own, *_ in fronts])
        sizes = np.column_stack([widths * (widths + 1) // 2, widths * [len(f.later) for f in fronts]]).ravel()
        store = iter(np.split(np.empty(sizes.sum()), sizes.cumsum()[:-1]))

        remainders: list[tuple[Array, Array]] = []
        for (own, later, children), width in zip(fronts, widths.tolist(), strict=True):
            place[own], place[later] = np.arange(width), np.arange(width, width + len(later))
            front = np.zeros((width + len(later),) * 2, order="F")
            lengths = counts[self._order[own]]
            columns = np.repeat(np.arange(width), lengths)
            entries = (matrix.indptr[self._order[own] + 1] - lengths.cumsum())[columns] + np.arange(
                len(columns)
            )
            rows = renumbered[matrix.indices[entries]]
            due = rows >= own.start
            np.add.at(
                front.T.ravel(), columns[due] * len(front) + place[rows[due]], matrix.data[entries[due]]
            )
            for _ in range(children):
                touched, remainder = remainders.pop()
                _add_lower(front, place[touched], remainder)

            pivot, failed = lapack.dpotrf(front[:width, :width], lower=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            packed, below = next(store), next(store).reshape(len(later), width, order="F")
            packed[:] = lapack.dtrttp(pivot, uplo="L")[0]
            if len(later):
                below[:] = blas.dtrsm(1.0, pivot, front[width:, :width], side=1, lower=True, trans_a=True)
                remainders.append((later, blas.dsyrk(-1.0, below, 1.0, front[width:, width:], lower=True)))
            blocks.append((own, later, packed, below))
            if not len(later):
                self._parts.append(blocks)
                blocks = []

    def solve(self, loads: Array) -> Array:
        """K⁻¹ f for one vector, or for columns."""
        if not loads.size:
            return np.zeros(loads.shape)
        work = np.ascontiguousarray(loads[self._order], dtype=float)
        moving = work.reshape(len(work), -1)
        for blocks in self._parts:
            if moving[blocks[0][0].start : blocks[-1][0].stop].any():
                _forward(blocks, moving)
                _backward(blocks, moving)
        return self._in_first_order(work)

    def inverse_root(self, columns: Array) -> Array:
        """L⁻ᵀ times columns."""
        work = np.array(columns, dtype=float, order="C")
        for blocks in self._parts:
            _backward(blocks, work)
        return self._in_first_order(work)

    def _in_first_order(self, work: Array) -> Array:
        solution = np.empty_like(work)
        solution[self._order] = work
        return solution


def _forward(blocks: list[_Block], moving: Array) -> None:
    """Substitution with L, in place."""
    rows = moving.view(f"V{moving.strides[0]}")[:, 0]  # whole rows as items, which NumPy moves more quickly
    for own, later, packed, below in blocks:
        _divide(packed, part := moving[own], transposed=False)
        rows[later] = (moving.take(later, axis=0) - below @ part).view(rows.dtype)[:, 0]


def _backward(blocks: list[_Block], moving: Array) -> None:
    """Substitution with Lᵀ, in place."""
    for own, later, packed, below in reversed(blocks):
        part = moving[own]
        part -= below.T @ moving.take(later, axis=0)
        _divide(packed, part, transposed=True)


def _add_lower(front: Array, places: Array, remainder: Array) -> None:
    """Add a lower triangle at rising places. They come in a few unbroken runs, which slices move quickly."""
    ends = (np.flatnonzero(places[1:] - places[:-1] > 1) + 1).tolist()
    for start, stop in zip([0, *ends], [*ends, len(places)], strict=True):
        first = places[start]
        front.T[places[:stop], first : first + stop - start] += remainder.T[:stop, start:stop]


def _divide(packed: Array, part: Array, transposed: bool) -> None:
    """Solve with a packed lower triangle, in place."""
    size, count = part.shape
    if count <= _FEW_COLUMNS:
        for column in range(count):  # keywords would double the cost
            blas.dtpsv(size, packed, part.ravel(), count, column, 1, transposed, 0, 1)
    else:
        triangle = lapack.dtpttr(size, packed, uplo="L")[0]
        blas.dtrsm(1.0, triangle, part.T, side=1, lower=True, trans_a=not transposed, overwrite_b=True)
