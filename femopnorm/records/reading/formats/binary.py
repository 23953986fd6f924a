"""Records in NumPy and MATLAB files, and the names of the formats that are not read."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.times import rises
from femopnorm.records.record import FEWEST
from femopnorm.text.columns import Columns
from femopnorm.text.variables import matlab_variables, numpy_variables, unreadable_explained

_SEISMIC = "convert it to text or CSV, as ObsPy can, in a unit of acceleration"
_EXPORT = "export the record as text or CSV"
# How a file of each format begins, and what to do with it.
_NOT_READ = [
    ("miniSEED", rb"[\d \0]{6}[DRQMV][ \0]|MS\x03", _SEISMIC),
    ("SAC", rb".{304}([\x06\x07]\0\0\0|\0\0\0[\x06\x07])", _SEISMIC),
    (
        "alphanumeric SAC",
        rb"(?=.{0,400}-12345\.0).{1000,2400}\n[^\n]*-12345 +-12345 +-12345 *\r?\n",
        _SEISMIC,
    ),
    ("GSE", rb"(.{0,400}\n)?WID[12] ", _SEISMIC),
    ("Kinemetrics EVT", rb".{16}KMI", _SEISMIC),
    ("UFF (universal file)", rb"\s*-1 *\r?\n +(58b?|15|151|164|1858|2411)\s(?!\s*-?\d+ *\r?\n)", _EXPORT),
    ("HDF5", rb"\x89HDF", _EXPORT),
    ("TDMS", rb"TDSm", _EXPORT),
    ("WAV", rb"RIFF.{4}WAVE", _EXPORT),
    ("Parquet", rb"PAR1\x15", _EXPORT),
    ("PDF", rb"%PDF", _EXPORT),
    ("gzip", rb"\x1f\x8b", "unpack it"),
]


def refuse_other_formats(data: bytes) -> None:
    head = data[:4096]
    is_text = b"\0" not in head or head[:2] in (b"\xff\xfe", b"\xfe\xff")
    for name, opening, advice in _NOT_READ:
        if re.match(opening, head, re.DOTALL) and not (is_text and name in ("miniSEED", "Kinemetrics EVT")):
            raise InputError(f"this is a file in {name} format, which is not read; {advice}")
    if not head.startswith(b"PK\x03\x04"):
        return
    if zipfile.is_zipfile(io.BytesIO(data)):
        raise InputError("this is not a text file or a workbook, but a zip archive; unpack it")
    raise InputError("this is not a text file, but a workbook or an archive that is cut short; copy it again")


def holds_arrays(path: Path, data: bytes) -> bool:
    is_numpy = data.startswith(b"\x93NUMPY") or (data.startswith(b"PK") and b".npy" in data[:300])
    return is_numpy or (path.suffix.lower() == ".mat" and b"\0" in data[:4096])


def read_arrays(path: Path, column: int | str | None) -> tuple[Columns, list[str]]:
    """The arrays as columns, and the scalars and strings as titles, like "dt = 0.01"."""
    with unreadable_explained():
        reader = matlab_variables if path.suffix.lower() == ".mat" else numpy_variables
        variables = {name: read() for name, read in reader(path).items()}
    titles: list[str] = []
    histories: dict[str, Array] = {}
    for name, found in variables.items():
        if (scalar := _scalar(found)) is not None:
            titles.append(f"{name.rpartition('.')[2]} = {scalar}")
        else:
            histories |= _histories(name, found)
    nested = [name for name, found in variables.items() if np.asarray(found).dtype.kind in "OV"]
    if nested and all(map(rises, histories.values())):
        raise InputError(
            f"it has no samples, unless in {', '.join(nested)}; cells and structs within structs "
            "are not read, so save the samples as a variable of their own"
        )
    return _of_one_length(histories, column), titles


def _scalar(found: Any) -> str | None:
    if isinstance(found, str):
        return found
    if isinstance(found, np.ndarray) and found.size == 1 and found.dtype.kind in "iufU":
        return str(found.ravel()[0])
    return None


def _histories(name: str, array: Any) -> dict[str, Array]:
    """The columns of an array, or its rows if those are longer."""
    if not isinstance(array, np.ndarray):
        return {}
    if array.dtype.names and array.ndim == 1:
        fields = [_histories(field, array[field]) for field in array.dtype.names]
        return {label: values for field in fields for label, values in field.items()}
    array = array.squeeze()
    if array.dtype.kind not in "iuf" or array.ndim > 2 or max(array.shape, default=0) < FEWEST:
        return {}
    # By way of text, a float of 32 bits gives the decimal that was meant: 0.01, not 0.009999999776.
    array = array.astype(str).astype(float) if array.dtype == np.float32 else array.astype(float)
    if array.ndim == 1:
        return {name: array}
    rows = array if array.shape[0] < array.shape[1] else array.T
    return {f"{name} {number}".strip(): row for number, row in enumerate(rows, 1)}


def _of_one_length(histories: dict[str, Array], column: int | str | None) -> Columns:
    """Only arrays of one length belong together: that of the chosen one, if they differ."""
    lengths = {len(values) for values in histories.values()}
    if not lengths:
        raise InputError(f"it holds no vector or matrix of {FEWEST} or more real numbers")
    if len(lengths) > 1 and column not in histories:
        listing = ", ".join(f"{name}: {len(values):,}" for name, values in histories.items())
        raise InputError(f"its arrays differ in length ({listing}); name the history with `column`")
    length = len(histories[str(column)]) if len(lengths) > 1 else lengths.pop()
    names = [name for name, values in histories.items() if len(values) == length]
    values = np.column_stack([histories[name] for name in names])
    return Columns(values, names, np.arange(length) + 1, list(range(1, len(names) + 1)))
