"""The arrays in NumPy and MATLAB files. No file can run code: pickles are refused."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from femopnorm.errors import InputError

# Each variable's name, and a function that reads it. The one array of a file may have no name.
Variables = dict[str, Callable[[], Any]]

_NUMERIC = re.compile(r"double|single|sparse|logical|u?int\d+")
_HDF5 = b"\x89HDF"


@contextmanager
def unreadable_explained() -> Iterator[None]:
    """A damaged file makes the libraries raise errors of every sort. They become input errors."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"it cannot be opened, or it is damaged ({error})") from None
    except Exception as error:
        if "pickle" in str(error):
            raise InputError(
                "it holds pickled objects, or is no NumPy file. Save numbers with numpy.save or save_npz"
            ) from None
        raise InputError(
            f"it is damaged, cut short or in another format ({error!s:.200}). Export it again"
        ) from None


def numpy_variables(path: Path) -> Variables:
    from scipy import sparse

    with path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": lambda: loaded}
        names = list(loaded)
    if {"format", "shape", "data"} <= set(names):
        return {"": partial(sparse.load_npz, path)}
    return {name: partial(_numpy_variable, path, name) for name in names}


def _numpy_variable(path: Path, name: str) -> Any:
    with np.load(path, allow_pickle=False) as archive:
        return archive[name]


def matlab_variables(path: Path) -> Variables:
    """Numbers come as arrays, and text as a string. A struct's fields are named like `model.K`."""
    from scipy.io import whosmat

    with path.open("rb") as file:
        head = file.read(520)
    if _HDF5 in (head[:4], head[512:516]):
        return _hdf5_variables(path)
    if head.startswith(b"#"):
        raise InputError("it is in Octave's text format. Save it with `save -v7`")
    variables: Variables = {}
    for name, shape, kind in whosmat(path):
        if kind == "struct" and shape == (1, 1):
            fields = _matlab_array(path, name).dtype.names or ()
            variables |= {f"{name}.{field}": partial(_matlab_field, path, name, field) for field in fields}
        else:
            variables[name] = partial(_matlab_variable, path, name)
    return variables


def _matlab_array(path: Path, name: str) -> Any:
    from scipy.io import loadmat

    return loadmat(path, variable_names=[name], spmatrix=False)[name]


def _matlab_variable(path: Path, name: str) -> Any:
    return _text_joined(_matlab_array(path, name))


def _matlab_field(path: Path, name: str, field: str) -> Any:
    return _text_joined(_matlab_array(path, name)[field].item())


def _text_joined(array: Any) -> Any:
    return " ".join(array.ravel()) if array.dtype.kind == "U" else array


def _hdf5_variables(path: Path) -> Variables:
    import h5py

    names = []
    with h5py.File(path, "r") as file:
        for name in (name for name in file if not name.startswith("#")):
            is_struct = _matlab_class(file[name]) == "struct"
            names += [f"{name}.{field}" for field in file[name]] if is_struct else [name]
    return {name: partial(_hdf5_variable, path, name) for name in names}


def _matlab_class(item: Any) -> str:
    return np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()


def _hdf5_variable(path: Path, name: str) -> Any:
    """Version 7.3 keeps dense arrays transposed, and sparse ones by columns."""
    import h5py

    with h5py.File(path, "r") as file:
        item = file[name.replace(".", "/")]
        kind = _matlab_class(item)
        if not kind and "." in name:  # a field of an array of structs
            kind = "cell"
        if not kind:
            raise InputError("it is HDF5 that MATLAB did not write. Save it with `save -v7`")
        if item.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        if kind == "char":
            return "".join(map(chr, item[()].ravel()))
        if not _NUMERIC.fullmatch(kind):
            return np.array([[kind]], dtype=object)
        return _hdf5_sparse(item) if "MATLAB_sparse" in item.attrs else _hdf5_numbers(item).T


def _hdf5_sparse(group: Any) -> Any:
    from scipy import sparse

    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    if "data" not in group:
        return sparse.csc_array(shape)
    rows, starts = (group[key][()].astype(np.int64) for key in ("ir", "jc"))
    return sparse.csc_array((_hdf5_numbers(group["data"]), rows, starts), shape=shape)


def _hdf5_numbers(dataset: Any) -> Any:
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
