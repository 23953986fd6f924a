"""Reading matrices and vectors that other programs wrote."""

import gzip
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError, unknown
from femopnorm.structures.kinds.matrix_lists import Labelled, in_order, read_calculix, read_mtx
from femopnorm.text import sheets
from femopnorm.text.columns import Columns, columns_of
from femopnorm.text.files import lines_of
from femopnorm.text.tables import Table, read_table
from femopnorm.text.variables import Variables, matlab_variables, numpy_variables, unreadable_explained

CALCULIX = (".sti", ".mas")

_WITH_NAMES = (".mat", ".npz", *sheets.SUFFIXES)
_INDEX_NAMES = ({"i", "j"}, {"row", "col"}, {"row", "column"}, {"rows", "cols"})
_FIGURE = re.compile(  # like 2 x 10^11, or E = 1e9
    r"[\d.]+\s*[x×*]\s*10\S*|"
    r"(?<!scale)(?<!factor)(?<!units)(?<!unit)(?<! )\s*=\s*[\d.]\S*( ?[x×*] ?10\S*)?"
)
_FACTOR = re.compile(
    r"10\s*(\^|\*\*)|(?<![\d.])1(\.0*)?e[-+]?0*[1-9]|((?<![a-z])x|[×*]|\bby|units of)\s*1,?0\d"
    r"|thousand|million|(scale|factor|multiplier)\W+(?!1(\.0*)?(?![\d.e]))\d"
)


def read_matrix(path: Path, name: str | None = None) -> Sparse:
    """The matrix in a file, as a CSR array. A vector comes as one row or one column.

    `name` picks one of several arrays in a .mat or .npz file, or a workbook's sheet.
    """
    matrix = read_with_labels(path, name)
    return matrix.among(in_order(set(matrix.labels))) if isinstance(matrix, Labelled) else matrix


def read_with_labels(path: Path, name: str | None = None) -> Sparse | Labelled:
    """The matrix in a file, with the labels of its rows if the file gives them."""
    path = Path(path)
    suffix = ".mtx.gz" if path.name.lower().endswith(".mtx.gz") else path.suffix.lower()
    try:
        with unreadable_explained():
            if suffix not in _READERS:
                raise unknown("matrix format", suffix, _READERS)
            if name is not None and suffix not in _WITH_NAMES:
                raise _nameless(name)
            if not path.stat().st_size:
                raise InputError("the file is empty")
            found = _READERS[suffix](path, name)
            if isinstance(found, Labelled):
                return found._replace(matrix=checked(found.matrix))
            return checked(found)
    except InputError as error:
        raise InputError(f"cannot use the matrix in {path}: {error}") from None


def checked(given: Any) -> Sparse:
    """A dense or sparse array as a CSR array of real, finite numbers."""
    if given.dtype.kind not in "biufc" or given.ndim > 2 or 0 in given.shape:
        raise InputError(f"it must be a matrix of numbers, not {given.dtype} of shape {given.shape}")
    if sparse.issparse(given) and hasattr(given, "check_format"):
        given.check_format(full_check=True)  # SciPy would follow a damaged index out of its memory
    kind = complex if given.dtype.kind == "c" else float
    entries = sparse.coo_array((given if given.ndim == 2 else given.reshape(1, -1)).astype(kind))
    faults = [
        (~np.isfinite(entries.data), "not a finite number. Mend the export"),
        (entries.data.imag != 0, "complex. Export the real part, and give losses as `damping`"),
    ]
    for wrong, cause in faults:
        if wrong.any():
            row, column, value = (part[wrong.argmax()] for part in (*entries.coords, entries.data))
            raise InputError(f"the entry {value} in row {row}, column {column} (from 0) is {cause}")
    matrix = sparse.csr_array(entries.real)
    matrix.eliminate_zeros()
    return matrix


def is_triangular(matrix: Sparse) -> bool:
    """Whether there are entries on just one side of the diagonal."""
    rows, columns = matrix.nonzero()
    return bool((rows > columns).any() != (rows < columns).any())


def _full_table(table: Table) -> Array:
    """Every entry of the matrix, without the labels above or beside it."""
    _refuse_factor(table.titles)
    rows = [row for row in table.rows if row.numbers]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} entries, "
                f"and line {rows[0].line} has {len(rows[0].cells)}"
            )
    columns = _without_numbered_labels(columns_of(table))
    if _lists_entries(columns):
        raise InputError(
            "it seems to list rows, columns and values. Give the full table, or a Matrix Market file"
        )
    if np.isnan(columns.values).any():
        row, column = np.argwhere(np.isnan(columns.values))[0]
        raise InputError(
            f"line {columns.lines[row]} has no number in column {columns.places[column]}. "
            "Write every entry, zeros too"
        )
    return columns.values


def _refuse_factor(titles: list[str]) -> None:
    """A power of ten in a title scales the entries, unless it is part of a figure like E = 2 x 10^11."""
    for line, title in enumerate(titles, 1):
        if _FACTOR.search(_FIGURE.sub("", title.lower())):
            raise InputError(
                f"line {line}, {title.strip()[:60]!r}, gives a factor, which is not applied. "
                "Write the entries in full, and remove it"
            )


def _without_numbered_labels(columns: Columns) -> Columns:
    values, names, lines, _ = columns
    headed = any(names) and names[0].lower() in ("", "dof", "index")
    if min(values.shape) > 1 and np.isnan(values[0, 0]) and _counts(values[0, 1:]):
        columns, headed = columns._replace(values=values[1:], lines=lines[1:]), True
    if headed and len(names) > 1 and _counts(columns.values[:, 0]):
        return columns.taking(list(range(1, len(names))))
    return columns


def _counts(numbers: Array) -> bool:
    return any(np.array_equal(numbers, start + np.arange(len(numbers))) for start in (0, 1))


def _lists_entries(columns: Columns) -> bool:
    """Whether three columns are rows, columns and values, though three lines of them are square."""
    values = columns.values
    if values.shape[1] != 3 or len(values) < 2:
        return False
    if {name.lower() for name in columns.names[:2]} in _INDEX_NAMES:
        return True
    pairs = values[:, :2]
    if not np.isin(pairs, np.arange(len(values) + 1)).all() or len(np.unique(pairs, axis=0)) < len(pairs):
        return False
    if np.array_equal(values, values.T) and not pairs.all():
        return False
    return bool((pairs[:, 0] == pairs[:, 1]).any())


def _chosen(variables: Variables, name: str | None) -> Any:
    known = list(variables)
    if name is None and len(known) != 1:
        raise InputError(f"it holds {len(known)} arrays ({', '.join(known)}). Say which with `name`")
    if name is not None and name not in known:
        raise _nameless(name) if known == [""] else unknown("name", name, known)
    name = known[0] if name is None else name
    found = variables[name]()
    if isinstance(found, str) or found.dtype.kind in "OV":
        raise InputError(f"{name!r} is not a matrix. Save the matrix as a variable of its own")
    return found


def _nameless(name: str) -> InputError:
    return InputError(f"it holds one matrix, without a name. Leave out `name = {name!r}`")


def _lines(path: Path) -> list[str]:
    data = path.read_bytes()
    return lines_of(gzip.decompress(data) if path.suffix.lower() == ".gz" else data)


def _workbook(path: Path, name: str | None) -> Array:
    return _full_table(sheets.read_sheet(path.read_bytes(), name, "say which with `name`"))


_READERS: dict[str, Callable[[Path, str | None], Any]] = {
    **dict.fromkeys([".mtx", ".mtx.gz"], lambda path, _: read_mtx(_lines(path))),
    **dict.fromkeys(CALCULIX, lambda path, _: read_calculix(_lines(path))),
    **dict.fromkeys([".npz", ".npy"], lambda path, name: _chosen(numpy_variables(path), name)),
    ".mat": lambda path, name: _chosen(matlab_variables(path), name),
    **dict.fromkeys([".csv", ".tsv", ".txt", ".dat"], lambda path, _: _full_table(read_table(_lines(path)))),
    **dict.fromkeys(sheets.SUFFIXES, _workbook),
}
