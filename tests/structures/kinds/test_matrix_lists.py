import numpy as np
import pytest

import femopnorm as fo
from femopnorm.structures.kinds.matrix_files import read_matrix

K = np.array([[2000.0, -1000], [-1000, 1000]])
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n"


@pytest.fixture
def written(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("k.mtx", MARKET + "1 1.0 2000\n2 1.0 -1000\n2 2.0 1000\n"),
        ("k.mtx", MARKET + "1.00e+00 1.00e+00 2e3\n2.00e+00 1.00e+00 -1e3\n2.00e+00 2.00e+00 1e3\n"),
        ("k.mtx", "7,1, 7,1,  2.0e+03\n10,1, 7,1, -1.0e+03\n10,1, 10,1,  1.0e+03\n"),
        ("k.mtx", "** square\n7,2,7,2,1e3\n7,1,7,2,-1e3\n7,2,7,1,-1e3\n7,1,7,1,2e3\n"),
        ("k.mtx", "-1,1, -1,1, 1e3\n5,3, -1,1, -1e3\n5,3, 5,3, 2e3\n"),
        ("k.sti", "1 1  2.0e+03\n1 2 -1.0e+03\n2 2  1.0e+03\n"),
        ("k.mas", "1 1  2.0e+03\n1 2 -1.0e+03\n2 2  1.0e+03\n"),
    ],
    ids=range(7),
)
def test_lists_of_entries_give_the_whole_matrix(written, name, text):
    assert np.array_equal(read_matrix(written(name, text)).toarray(), K)


def test_an_unsymmetric_matrix_from_abaqus_stays_so(written):
    path = written("k.mtx", "1,1,1,1,4\n1,1,1,2,2\n1,2,1,1,3\n1,2,1,2,5\n")
    assert read_matrix(path).toarray().tolist() == [[4, 2], [3, 5]]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("k.mtx", MARKET + "1 1 2000\n2 1.5 -1000\n2 2 1000\n", "line 4, .* no whole number"),
        ("k.mtx", MARKET + "1 1 2000\n2 1 -1000\n", "promises 3 entries, but there are 2"),
        ("k.mtx", "1,1,1,1,4\n1,2,1,1\n", "line 2, .* should be 5 plain numbers"),
        ("k.mtx", "*USER ELEMENT, NODES=2, LINEAR\n*MATRIX,TYPE=STIFFNESS\n1.\n", "are not read"),
        ("k.sti", "1 1 2e3\n1 2 -1e3\n", "cut short"),
        ("k.sti", "".join(f"{k} {k} 2.5e+03\n" for k in range(1, 12))[:-5], "line 11 ends within a number"),
        ("k.txt", "1 1 2e3\n1 2 -1e3\n2 2 1e3\n", "rows, columns and values"),
        ("k.txt", "0 0 5\n1 1 5\n2 2 5\n", "rows, columns and values"),
        ("k.csv", "1,1,2\n1,2,2\n2,2,7\n", "rows, columns and values"),
    ],
    ids=range(9),
)
def test_refusals(written, name, text, words):
    with pytest.raises(fo.InputError, match=words):
        read_matrix(written(name, text))


@pytest.mark.parametrize("matrix", [np.eye(3), np.diag([1, 2, 3]), [[2, 1, 0], [1, 2, 1], [0, 1, 2]]])
def test_small_whole_numbers_are_still_a_matrix(tmp_path, matrix):
    np.savetxt(tmp_path / "k.txt", matrix, "%g")
    assert np.array_equal(read_matrix(tmp_path / "k.txt").toarray(), matrix)


def test_files_from_abaqus_share_one_numbering_and_keep_their_supports(written):
    """Springs of 1000 and 500 in series from a support at node 1, with a mass of 2 at node 3."""
    first = written("a.mtx", "1,1,1,1,1e36\n2,1,1,1,-1000\n2,1,2,1,1000\n")
    second = written("b.mtx", "2,1,2,1,500\n3,1,2,1,-500\n3,1,3,1,500\n")
    structure = fo.Matrices(
        stiffness={"terms": [{"file": first}, {"file": second}]},
        mass={"file": written("m.mtx", "3,1,3,1,2\n")},
    )
    assembly = structure.assemble()
    assert assembly.constraints.free.tolist() == [1, 2]
    assert assembly.mass.matrices[0].diagonal().tolist() == [0, 0, 2]
    study = fo.Study(
        structure=structure,
        loads=[fo.Force(pattern=[0, 0, 1], mean=0, std=10)],
        responses=[fo.Response(name="u", dof=2, limit=0.1)],
    )
    assert study.response_map().std[0] == pytest.approx(10 / 1000 + 10 / 500)


def test_a_workbook_names_its_sheets(workbook):
    path = workbook(K=[[None, "u1", "u2"], ["u1", *K[0]], ["u2", *K[1]]], M=[[1, 0], [0, 1]])
    assert np.array_equal(read_matrix(path, "K").toarray(), K)
    with pytest.raises(fo.InputError, match="say which with `name`"):
        read_matrix(path)


@pytest.mark.parametrize(("name", "header"), [("k.sti", ""), ("k.mtx", MARKET)])
def test_a_short_list_that_ends_within_a_number_is_refused(written, name, header):
    whole = header + "1 1 2.000000000e+03\n1 2 -1.000000000e+03\n2 2 1.000000000e+03"
    np.testing.assert_array_equal(read_matrix(written(name, whole)).toarray(), K)
    for lost in (1, 4, 9):
        with pytest.raises(fo.InputError, match="ends within a number"):
            read_matrix(written(name, whole[:-lost]))
