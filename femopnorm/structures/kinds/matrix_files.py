"""Reading matrices and vectors that other programs wrote. No file can run code: pickles are refused."""

import gzip
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from femopnorm.arrays import Sparse
from femopnorm.errors import InputError, unknown
from femopnorm.text.files import decode
from femopnorm.text.matrix_tables import read_table


def read_matrix(path: Path, name: str | None = None) -> Sparse:
    """The matrix in a file, as a CSR array. A vector comes as one row or one column.

    `name` picks one of several arrays in a .mat or .npz file.
    """
    path = Path(path)
    suffix = ".mtx.gz" if path.name.lower().endswith(".mtx.gz") else path.suffix.lower()
    try:
        if suffix not in _READERS:
            raise unknown("matrix format", suffix, _READERS)
        if name is not None and suffix not in (".mat", ".npz"):
            raise InputError(f"it holds one matrix, without a name. Leave out `name = {name!r}`")
        if not path.stat().st_size:
            raise InputError("the file is empty")
        return checked(_READERS[suffix](path, name))
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"it cannot be opened, or it is damaged ({error})"
    except Exception as error:  # a damaged file makes the libraries raise errors of every sort
        cause = f"it is damaged, cut short or in another format ({error!s:.200}). Export it again"
        if "pickle" in str(error):
            cause = "it holds pickled objects, or is no NumPy file. Save numbers with numpy.save or save_npz"
    raise InputError(f"cannot use the matrix in {path}: {cause}")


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


def mirrored(matrix: Sparse, sign: int = 1) -> Sparse:
    """The whole matrix, from one of its triangles with the diagonal."""
    rows, columns = matrix.nonzero()
    if (rows > columns).any() and (rows < columns).any():
        raise InputError("it has entries on both sides of the diagonal, which mirroring would count twice")
    return sparse.csr_array(matrix + sign * (sparse.tril(matrix, -1) + sparse.triu(matrix, 1)).T)


def _matrix_market(path: Path, _: str | None) -> Any:
    from scipy.io import mmread

    data = gzip.decompress(path.read_bytes()) if path.suffix.lower() == ".gz" else path.read_bytes()
    banner, _, body = decode(data, "latin-1").lstrip().partition("\n")
    if len(words := banner.lower().split()) != 5 or words[0] != "%%matrixmarket":
        raise InputError(
            "it lacks the Matrix Market header. Above lines of row, column (from 1) and value, put "
            "'%%MatrixMarket matrix coordinate real general' and a line with the rows, columns and entries"
        )
    layout, field, symmetry = words[2:]
    if field == "pattern":
        raise InputError("it holds a pattern without values. Export the values too")
    body = _plain_numbers(body, (2 if layout == "coordinate" else 0) + (2 if field == "complex" else 1))
    # SciPy would double a symmetric file that lists both triangles, and cut decimals off "integer" ones.
    mirror = layout == "coordinate" and symmetry != "general"
    banner = f"%%MatrixMarket matrix {layout} {'complex' if field == 'complex' else 'real'} "
    matrix = mmread(io.BytesIO(f"{banner}{'general' if mirror else symmetry}\n{body}\n".encode()))
    if not mirror:
        return matrix
    try:
        return mirrored(matrix, -1 if symmetry == "skew-symmetric" else 1)
    except InputError as error:
        raise InputError(f"{error}. In its header, change {symmetry!r} to 'general'") from None


def _plain_numbers(body: str, width: int) -> str:
    """The sizes and the entries. SciPy stops at the first odd character, and would read 2D+3 or 2,5 as 2."""
    body = re.sub(r"%.*", "", body).strip().lower().replace("d", "e")
    number = r"[+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++|nan|inf)(?:e[+-]?+[0-9]++)?+"
    sound = re.match(rf".*+(?:\n\s*+{number}(?:[ \t]++{number}){{{width - 1}}}[ \t]*+(?=\n|\Z))*+", body)
    if sound and (rest := body[sound.end() :].lstrip()):
        line = rest.partition("\n")[0]
        raise InputError(
            f"the line {line!r:.80} should be {width} plain number{'s' * (width > 1)}, like 1.5e-3"
        )
    return body.replace("+", "")


def _numpy(path: Path, name: str | None) -> Any:
    with path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        if not {"format", "shape", "data"} <= set(loaded):
            return loaded[_chosen(loaded, name)]
    if name is not None:
        raise InputError(f"it holds one sparse matrix, without a name. Leave out `name = {name!r}`")
    return sparse.load_npz(path)


def _matlab(path: Path, name: str | None) -> Any:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        head = file.read(520)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return _matlab_hdf5(path, name)
    if head.startswith(b"#"):
        raise InputError("it is in Octave's text format. Save it with `save -v7`")
    classes = {variable: its for variable, _, its in whosmat(path)}
    name = _chosen(classes, name)
    _check_class(name, classes[name])
    return loadmat(path, variable_names=[name], spmatrix=False)[name]


def _matlab_hdf5(path: Path, name: str | None) -> Any:
    """Version 7.3 keeps dense arrays transposed, and sparse ones by columns."""
    import h5py

    def numbers(dataset: Any) -> Any:
        values = dataset[()]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    with h5py.File(path, "r") as file:
        name = _chosen((variable for variable in file if not variable.startswith("#")), name)
        item = file[name]
        if "MATLAB_class" not in item.attrs:
            raise InputError("it is HDF5 that MATLAB did not write. Save it with `save -v7`")
        _check_class(name, np.bytes_(item.attrs["MATLAB_class"]).decode())
        if item.attrs.get("MATLAB_empty"):
            raise InputError(f"{name!r} is empty")
        if "MATLAB_sparse" not in item.attrs:
            return numbers(item).T
        shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
        if "data" not in item:
            return sparse.csc_array(shape)
        rows, starts = (item[key][()].astype(np.int64) for key in ("ir", "jc"))
        return sparse.csc_array((numbers(item["data"]), rows, starts), shape=shape)


def _check_class(name: str, its: str) -> None:
    if not re.fullmatch(r"double|single|sparse|logical|u?int\d+", its):
        raise InputError(f"{name!r} is a {its}, not a matrix. Save the matrix as a variable of its own")


def _chosen(names: Iterable[str], name: str | None) -> str:
    known = list(names)
    if name is None and len(known) != 1:
        raise InputError(f"it holds {len(known)} arrays ({', '.join(known)}). Say which with `name`")
    if name is not None and name not in known:
        raise unknown("name", name, known)
    return known[0] if name is None else name


_READERS: dict[str, Callable[[Path, str | None], Any]] = {
    **dict.fromkeys([".mtx", ".mtx.gz"], _matrix_market),
    **dict.fromkeys([".npz", ".npy"], _numpy),
    ".mat": _matlab,
    **dict.fromkeys([".csv", ".tsv", ".txt", ".dat"], lambda path, _: read_table(path)),
}
