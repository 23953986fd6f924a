"""Matrices as lists of entries: Matrix Market, Abaqus and CalculiX."""

import re
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError
from femopnorm.text.numbers import ends_within_number

Label = tuple[int, int]  # a node, and a degree of freedom of it
Lines = list[tuple[int, str]]  # each with its number in the file

_PENALTY = 1e35  # Abaqus writes 1e36 on the diagonal for a support
_SIGNS = {"symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


class Labelled(NamedTuple):
    """A matrix whose rows are known by their labels, and those that supports hold."""

    matrix: Sparse
    labels: list[Label]
    held: list[Label]

    def among(self, labels: list[Label]) -> Sparse:
        """The matrix with a row and a column for each of these labels, which include its own."""
        index = {label: place for place, label in enumerate(labels)}
        places = np.array([index[label] for label in self.labels])
        entries = self.matrix.tocoo()
        return _sparse(places[entries.row], places[entries.col], entries.data, len(labels))


def in_order(labels: set[Label]) -> list[Label]:
    """By node and degree of freedom. Abaqus' internal nodes, which are negative, come last."""
    return sorted(labels, key=lambda label: (label[0] < 0, abs(label[0]), label[1]))


def mirrored(matrix: Sparse, sign: int = 1) -> Sparse:
    """The whole matrix, from one of its triangles with the diagonal."""
    rows, columns = matrix.nonzero()
    if (rows > columns).any() and (rows < columns).any():
        raise InputError("it has entries on both sides of the diagonal, which mirroring would count twice")
    return sparse.csr_array(matrix + sign * _off_diagonal(matrix).T)


def read_mtx(lines: list[str]) -> Sparse | Labelled:
    """Matrix Market and Abaqus share this suffix."""
    first = next((line.strip() for line in lines if line.strip()), "")
    if first.lower().startswith("%%matrixmarket"):
        return _matrix_market(lines, first.lower().split())
    if any(re.match(r"\s*\*(user element|matrix\s*,)", line, re.IGNORECASE) for line in lines[:200]):
        raise InputError(
            "it holds Abaqus' matrices of elements or of a substructure, which are not read. Export the "
            "assembled matrix with *MATRIX GENERATE and *MATRIX OUTPUT, FORMAT=MATRIX INPUT"
        )
    body = _body([line.replace(",", " ") for line in lines], comment="*")
    if body and len(body[0][1].split()) == 5:
        return _abaqus(body)
    raise InputError(
        "it has neither the five columns of Abaqus nor the Matrix Market header. Above lines of row, "
        "column (from 1) and value, put '%%MatrixMarket matrix coordinate real general' and a line "
        "with the rows, columns and entries"
    )


def read_calculix(lines: list[str]) -> Sparse:
    """Row, column and value of the upper triangle, from 1, with the whole diagonal."""
    body = _body(lines, comment="*")
    entries = _numbers(body, 3)
    rows, columns = _indices(body, entries[:, :2], np.inf).T
    size = max(rows.max(), columns.max()) + 1
    listed = np.unique(rows[rows == columns])
    if len(listed) < size:
        raise InputError(
            f"it has {size} rows but {len(listed)} entries on the diagonal, "
            "so it is cut short. Export it again"
        )
    return mirrored(_sparse(rows, columns, entries[:, 2], size))


def _abaqus(body: Lines) -> Labelled:
    """Row node and its degree of freedom, column node and its, and the value."""
    entries = _numbers(body, 5)
    ends = _whole(body, entries[:, :4]).reshape(-1, 2)
    unique, inverse = np.unique(ends, axis=0, return_inverse=True)
    labels = [(node, dof) for node, dof in unique.tolist()]
    rows, columns = inverse.reshape(-1, 2).T
    is_support = (rows == columns) & (entries[:, 4] >= _PENALTY)
    matrix = _sparse(rows, columns, np.where(is_support, 0, entries[:, 4]), len(labels))
    beside = _off_diagonal(matrix)
    if not beside.multiply(beside.T).count_nonzero():  # each pair is listed once
        matrix = sparse.csr_array(matrix + beside.T)
    return Labelled(matrix, labels, [labels[row] for row in rows[is_support]])


def _matrix_market(lines: list[str], banner: list[str]) -> Sparse:
    if len(banner) != 5 or banner[2] not in ("coordinate", "array") or banner[4] not in ("general", *_SIGNS):
        raise InputError("its header should be like '%%MatrixMarket matrix coordinate real general'")
    layout, field, symmetry = banner[2:]
    if field == "pattern":
        raise InputError("it holds a pattern without values. Export the values too")
    body = _body(lines, comment="%")
    parts = 2 if field == "complex" else 1
    read = _coordinates if layout == "coordinate" else _by_columns
    matrix = read(body[:1], body[1:], parts, symmetry)
    if symmetry == "general":
        return matrix
    try:
        return mirrored(matrix, _SIGNS[symmetry])
    except InputError as error:
        raise InputError(f"{error}. In its header, change {symmetry!r} to 'general'") from None


def _coordinates(head: Lines, body: Lines, parts: int, _: str) -> Sparse:
    height, width, count = _whole(head, _numbers(head, 3))[0]
    _check_count(count, body)
    if not body:
        return sparse.csr_array((height, width))
    entries = _numbers(body, 2 + parts)
    rows, columns = _indices(body, entries[:, :2], np.array([height, width])).T
    return sparse.csr_array((_values(entries[:, 2:]), (rows, columns)), shape=(height, width))


def _by_columns(head: Lines, body: Lines, parts: int, symmetry: str) -> Sparse:
    height, width = _whole(head, _numbers(head, 2))[0]
    if symmetry == "general":
        _check_count(height * width, body)
        columns, rows = np.divmod(np.arange(len(body)), height)
    else:
        offset = int(symmetry == "skew-symmetric")
        _check_count((height - offset) * (height - offset + 1) // 2, body)
        columns, rows = np.triu_indices(height, offset)
    return sparse.csr_array((_values(_numbers(body, parts)), (rows, columns)), shape=(height, width))


def _values(parts: Array) -> Array:
    return parts[:, 0] if parts.shape[1] == 1 else parts[:, 0] + 1j * parts[:, 1]


def _check_count(count: int, body: Lines) -> None:
    if len(body) != count:
        raise InputError(
            f"its header promises {count:,} entries, but there are {len(body):,}. Export it again"
        )


def _body(lines: list[str], comment: str) -> Lines:
    """The numbered lines that hold more than a comment."""
    texts = (line.partition(comment)[0].strip() for line in lines)
    body = [(number, text) for number, text in enumerate(texts, 1) if text]
    unended = body and body[-1][0] == len(lines)
    if unended and ends_within_number(text.split()[-1] for _, text in body[-20:]):
        raise InputError(f"line {body[-1][0]} ends within a number, so it is cut short. Export it again")
    return body


def _numbers(body: Lines, width: int) -> Array:
    """Programs write these lists, and long ones, so they are read strictly and at NumPy's speed."""
    if not body:
        raise InputError("it holds no numbers")
    texts = [text.lower().replace("d", "e") for _, text in body]
    try:
        numbers = np.loadtxt(texts, ndmin=2, comments=None)
        if numbers.shape[1] == width:
            return numbers
    except ValueError:
        pass
    number = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
    sound = re.compile(rf"{number}(?:\s+{number}){{{width - 1}}}")
    line, text = next(each for each, text in zip(body, texts, strict=True) if not sound.fullmatch(text))
    raise InputError(f"line {line}, {text!r:.80}, should be {width} plain number{'s' * (width > 1)}")


def _whole(body: Lines, numbers: Array) -> Array:
    """Indices may be written like 1.0, but not like 1.5."""
    wrong = ~np.isfinite(numbers) | (numbers != np.round(numbers))
    _refuse_first(body, wrong, "has an index that is no whole number")
    return numbers.astype(np.int64)


def _indices(body: Lines, numbers: Array, most: Array | float) -> Array:
    """Rows and columns, counted from 0."""
    whole = _whole(body, numbers)
    _refuse_first(body, (whole < 1) | (whole > most), "has an index out of bounds; they count from 1")
    return whole - 1


def _refuse_first(body: Lines, wrong: Array, fault: str) -> None:
    if wrong.any():
        line, text = body[wrong.any(axis=1).argmax()]
        raise InputError(f"line {line}, {text!r:.80}, {fault}")


def _sparse(rows: Array, columns: Array, values: Array, size: int) -> Sparse:
    return sparse.csr_array((values, (rows, columns)), shape=(size, size))


def _off_diagonal(matrix: Sparse) -> Sparse:
    return sparse.csr_array(sparse.tril(matrix, -1) + sparse.triu(matrix, 1))
