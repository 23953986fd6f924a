import gzip
import pickle

import h5py
import numpy as np
import pytest
from scipy import io, sparse

from femopnorm import InputError
from femopnorm.structures.kinds.matrices import Matrices
from femopnorm.structures.kinds.matrix_files import read_matrix

A = np.array([[2500.5, -1.25, 0], [0, 3e-4, 7]])  # not square, so a transpose would show
K = np.array([[2.0, -1], [-1, 1]])
MARKET = "%%MatrixMarket matrix coordinate "


def matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            if sparse.issparse(array):
                item, columns = file.create_group(name), array.tocsc()
                item.attrs["MATLAB_sparse"] = np.uint64(array.shape[0])
                item["data"] = columns.data
                item["ir"], item["jc"] = columns.indices.astype("u8"), columns.indptr.astype("u8")
            else:
                item = file.create_dataset(name, data=array.T)
            item.attrs["MATLAB_class"] = np.bytes_("double")


WRITERS = {
    "dense.npy": lambda path: np.save(path, A),
    "big_endian.npy": lambda path: np.save(path, A.astype(">f8")),
    "dense.npz": lambda path: np.savez(path, K=A),
    "rows.npz": lambda path: sparse.save_npz(path, sparse.csr_array(A)),
    "entries.npz": lambda path: sparse.save_npz(path, sparse.coo_matrix(A)),
    "dense.mtx": lambda path: io.mmwrite(path, A),
    "sparse.mtx": lambda path: io.mmwrite(path, sparse.coo_array(A)),
    "dense.mat": lambda path: io.savemat(path, {"K": A}),
    "sparse.mat": lambda path: io.savemat(path, {"K": sparse.csc_array(A)}, do_compression=True),
    "version_4.mat": lambda path: io.savemat(path, {"K": sparse.csc_array(A)}, format="4"),
    "dense_73.mat": lambda path: matlab_73(path, K=A),
    "sparse_73.mat": lambda path: matlab_73(path, K=sparse.csc_array(A)),
}


@pytest.fixture
def written(tmp_path):
    def run(name, contents):
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return tmp_path / name

    return run


@pytest.mark.parametrize("name", WRITERS)
def test_a_matrix_comes_back_whole_or_not_at_all(tmp_path, written, name):
    WRITERS[name](tmp_path / name)
    assert np.array_equal(read_matrix(tmp_path / name).toarray(), A)
    data = (tmp_path / name).read_bytes()
    for length in (0, 10, len(data) // 2, len(data) - 9):
        with pytest.raises(InputError, match=name):
            read_matrix(written(name, data[:length]))


@pytest.mark.parametrize(
    "contents",
    [
        "2500.5,-1.25,0\n0,3e-4,7",
        '\ufeffStiffness, in N/m\r\n\r\nu1,u2,u3,\r\n"2,500.5",\u22121.25,0,\r\n0,3E-04,7,\r\n,,,\r\n',
        "sep=;\n2.500,5;-1,25;0\n0;0,0003;7\n",
        "2500,5\t-1,25\t0\n0\t0,0003\t7\n".encode("utf-16"),
        "# from a script\n  2.5005D+03  -1.25  0\n  0  3e-4  7\n",
        "Stiffness of frame 2\n2500,5 -1,25 0\n0 0,0003 7\n",
        ",0,1,2\n0,2500.5,-1.25,0\n1,0,3e-4,7\n",
        "dof,a,b,c\n1,2500.5,-1.25,0\n2,0,3e-4,7\n",
        "Größe;a;b;c\nu1;2500.5;-1.25;0\nu2;0;3e-4;7\n".encode("cp1252"),
    ],
    ids=range(9),
)
def test_tables_as_people_save_them(written, contents):
    assert np.array_equal(read_matrix(written("k.csv", contents)).toarray(), A)


def test_vectors(tmp_path, written):
    np.save(tmp_path / "v.npy", np.arange(3))
    for path in (tmp_path / "v.npy", written("a.csv", "force\n0\n1\n2\n"), written("b.txt", "0 1 2")):
        assert read_matrix(path).toarray().ravel().tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        MARKET + "real symmetric\n% a remark\n2 2 3\n1 1 +2.0\n2 1 -0.1D+01\n2 2 1",
        MARKET + "integer symmetric\r\n2 2 3\r\n1 1 2\r\n1 2 -1\r\n\r\n2 2 1\r\n",
        MARKET + "real general\n2 2 5\n1 1 1\n1 1 1\n1 2 -1\n2 1 -1\n2 2 1\n",
        "%%MatrixMarket matrix array real symmetric\n2 2\n2\n-1\n1\n",
    ],
    ids=range(4),
)
def test_forms_of_matrix_market(written, text):
    for path in (written("k.mtx", text), written("k.mtx.gz", gzip.compress(text.encode()))):
        assert np.array_equal(read_matrix(path).toarray(), K)


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("k.csv", "2,-1\n-1\n0,1\n", "line 2 has 1 entries"),
        ("k.csv", "2,\n-1,1\n", "line 1 has no number in column 2"),
        ("k.csv", "2,#REF!\n-1,1\n", "line 1 is not a row"),
        ("k.csv", "2,-1\n-1,nan\n", "line 2 has no number in column 2"),
        ("k.csv", "2+1j,-1\n-1,1\n", "line 1 is not a row"),
        ("k.csv", "2,000\t0\n0\t1\n", "may be 2 or 2000"),
        ("k.csv", "2.000;0\n0;1\n", "may be 2 or 2000"),
        ("k.csv", "row,col,value\n1,1,2\n2,2,2\n3,3,2\n", "Matrix Market"),
        ("k.mtx", "1 1 2.0\n", "header"),
        ("k.mtx", MARKET + "real general\n1 1 1\n1 1 2,5\n", "2,5"),
        ("k.mtx", MARKET + "real general\n1 1 1\n0 0 2\n", "bounds"),
        ("k.mtx", MARKET + "pattern general\n1 1 1\n1 1\n", "without values"),
        ("k.mtx", MARKET + "complex general\n1 1 1\n1 1 2 1\n", "complex"),
        ("k.mtx", MARKET + "real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "'general'"),
        ("k.mat", "# Created by Octave\n", "-v7"),
        ("k.npy", pickle.dumps(K), "pickled"),
        ("k.pkl", pickle.dumps(K), "unknown matrix format"),
    ],
    ids=range(17),
)
def test_refusals(written, name, contents, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(written(name, contents))


def test_arrays_of_objects_and_damaged_indices_are_refused(tmp_path):
    np.savez(tmp_path / "objects.npz", K=np.array([{}]))
    np.savez(tmp_path / "indices.npz", format="csr", shape=[1, 1], data=[1.0], indices=[99], indptr=[0, 1])
    for name, cause in [("objects.npz", "pickled"), ("indices.npz", "damaged")]:
        with pytest.raises(InputError, match=cause):
            read_matrix(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "save"),
    [("k.npz", np.savez), ("k.mat", matlab_73), ("k.mat", lambda path, **arrays: io.savemat(path, arrays))],
)
def test_one_of_several_arrays_is_picked_by_name(tmp_path, name, save):
    save(tmp_path / name, K=K, M=A)
    assert np.array_equal(read_matrix(tmp_path / name, "M").toarray(), A)
    with pytest.raises(InputError, match=r"\(K, M\). Say which with `name`"):
        read_matrix(tmp_path / name)
    with pytest.raises(InputError, match="did you mean 'K'"):
        read_matrix(tmp_path / name, "k")


@pytest.mark.parametrize("half", [np.tril, np.triu])
def test_one_triangle_is_refused_until_it_is_mirrored(tmp_path, half):
    def stiffness(matrix, **keys):
        np.save(tmp_path / "k.npy", matrix)
        structure = Matrices(stiffness={"terms": [{"file": tmp_path / "k.npy", **keys}]})
        return structure.assemble().stiffness.matrices[0].toarray()

    with pytest.raises(InputError, match=r"stiffness.terms\[0\].file: .*one triangle.*mirror = true"):
        stiffness(half(K))
    assert np.array_equal(stiffness(half(K), mirror=True), K)
    assert np.array_equal(stiffness(half(K), mirror=False), half(K))
    with pytest.raises(InputError, match="count twice"):
        stiffness(K, mirror=True)


def test_complex_values_from_python_are_refused():
    with pytest.raises(InputError, match="complex"):
        Matrices(stiffness=K * (1 + 0.1j))


@pytest.mark.parametrize("title", ["K (x 10^3 N/m)", "K ×10³", "K [1e6 N/m]", "in thousands", "scale = 1000"])
def test_a_factor_in_a_title_is_not_dropped(tmp_path, title):
    (tmp_path / "K.csv").write_text(f"{title}\n2.5,-1\n-1,1\n", encoding="utf-8")
    with pytest.raises(InputError, match="gives a factor"):
        read_matrix(tmp_path / "K.csv")


@pytest.mark.parametrize("title", ["100 x 100 mesh", "E = 2.1 x 10^11", "k = 1e6", "scale = 1", "matrix 100"])
def test_other_numbers_in_a_title_are_no_factor(tmp_path, title):
    (tmp_path / "K.csv").write_text(f"{title}\n2.5,-1\n-1,1\n")
    assert read_matrix(tmp_path / "K.csv")[0, 0] == 2.5
