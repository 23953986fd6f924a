import gzip

import h5py
import numpy as np
import pytest
from scipy import io

from femopnorm import InputError
from femopnorm.records import read_record

X = np.round(np.random.default_rng(0).normal(size=400) / 10, 4)
T = np.arange(len(X)) * 0.02
SI = {"units": "m/s2"}

ARRAYS = {
    "vector.npy": (X, SI | {"step": 0.02}),
    "columns.npy": (np.column_stack([T, X]), SI),
    "rows.npy": (np.array([T, -X, X], dtype=np.float32), SI | {"column": 3}),
    "fields.npy": (np.rec.fromarrays([T, X], names="time,acc"), SI),
    "times.npz": ({"t": T, "acc": X}, SI),
    "rate.npz": ({"acc": X, "fs": 50, "units": "m/s^2"}, {}),
    "step.mat": ({"acc": X, "dt": 0.02, "units": "m/s^2"}, {}),
    "several.mat": ({"t": T, "ns": -X, "ew": X, "other": X[:99]}, SI | {"column": "ew"}),
    "struct.mat": ({"quake": {"acc": X, "dt": 0.02}}, SI),
}


def saved(path, content):
    writers = {".npy": np.save, ".npz": lambda path, arrays: np.savez(path, **arrays), ".mat": io.savemat}
    writers[path.suffix](path, content)
    return path


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays_give_the_record(tmp_path, name):
    content, keys = ARRAYS[name]
    record = read_record(saved(tmp_path / name, content), **keys)
    np.testing.assert_array_equal(record.samples, X)
    assert (record.step, record.warnings) == (pytest.approx(0.02), ())


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.mat", {"a": X, "b": X[:99]}, r"differ in length \(a: 400, b: 99\)"),
        ("a.mat", {"t": T, "vel": X}, "not an acceleration"),
        ("a.npy", X * 1j, "no vector or matrix"),
        ("a.npy", np.array([{}]), "pickled"),
    ],
)
def test_arrays_that_are_no_record_are_refused(tmp_path, name, content, words):
    with pytest.raises(InputError, match=words):
        read_record(saved(tmp_path / name, content), units="g", step=0.02)


def test_matlab_7_3_gives_the_record_beside_an_array_of_structs(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["data"], file["units"] = np.array([T, X]), np.array([[ord("g")]], dtype=np.uint16)
        file.create_dataset("sites/name", (2, 1), dtype=h5py.ref_dtype)
        for name, kind in {"data": "double", "units": "char", "sites": "struct"}.items():
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    record = read_record(tmp_path / "a.mat")
    np.testing.assert_allclose(record.samples, X * 9.80665)
    assert record.step == pytest.approx(0.02)


def test_a_workbook_is_read_as_it_is_seen(workbook):
    rows = [[None, t, x, -x if t < 1 else None] for t, x in zip(T, X, strict=True)]
    sheet = [["Run 3"], [], [None, "time (s)", "long (g)", "short (gal)"], *rows]
    path = workbook(notes=[["No numbers here"]], data=sheet)
    np.testing.assert_allclose(read_record(path, column=3).samples, X * 9.80665)
    np.testing.assert_allclose(read_record(path, column="short").samples, -X[:50] / 100)
    path = workbook(first=[[1.5]], second=sheet)
    assert len(read_record(path, column="second!short").samples) == 50
    with pytest.raises(InputError, match=r"2 sheets hold numbers \(first, second\)"):
        read_record(path, column="short")


OTHERS = {
    "miniSEED": b"000001D STA  00HNZXX\x07\xd0" + bytes(490),
    "SAC": np.full(70, -12345, "<f4").tobytes() + np.full(40, 6, "<i4").tobytes() + bytes(400),
    "alphanumeric SAC": ("      -12345.00" * 5 + "\n") * 14 + ("    -12345" * 5 + "\n") * 8,
    "UFF": "    -1\n    58\nMade up\nNONE\n" + " 1.0E-01 2.0E-01\n" * 20 + "    -1\n",
    "gzip": gzip.compress(b"1\n2\n"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_format_that_is_not_read_is_named(read, name):
    with pytest.raises(InputError, match=f"in {name} .*format, which is not read"):
        read(OTHERS[name])


def test_whole_numbers_are_not_taken_for_another_format(read):
    assert read("    -1\n    58\n" + "     3\n    -7\n" * 9, units="none", step=0.01).peak == 58


def test_a_struct_that_is_passed_over_is_named(tmp_path):
    io.savemat(tmp_path / "out.mat", {"out": {"time": T, "signals": {"values": X}}})
    with pytest.raises(InputError, match=r"out\.signals"):
        read_record(tmp_path / "out.mat", **SI)
