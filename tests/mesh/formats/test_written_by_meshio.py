import meshio
import numpy as np
import pytest

from femopnorm import InputError
from femopnorm.mesh.formats import read_mesh

SUFFIXES = [".inp", ".bdf", ".med", ".vtk", ".vtu", ".xdmf"]


@pytest.fixture
def saved(tmp_path):
    def run(suffix, points, cells, **data):
        meshio.write(path := tmp_path / f"mesh{suffix}", meshio.Mesh(points, cells, **data))
        return path

    return run


@pytest.mark.parametrize("kind", ["quad", "triangle"])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_curved_shell_comes_back(grid, saved, suffix, kind):
    shell = grid(4, kind=kind, place=lambda x, y: (np.cos(x), np.sin(x), y))
    mesh = read_mesh(saved(suffix, shell.points, dict(shell.cells)))
    assert mesh.points[mesh.cells[kind]] == pytest.approx(shell.points[shell.cells[kind]], abs=1e-9)
    assert not mesh.notes


@pytest.mark.parametrize("suffix", [".vtk", ".vtu", ".xdmf"])
def test_arrays_are_groups(grid, saved, suffix):
    plate = grid(2)
    mesh = read_mesh(
        saved(
            suffix,
            plate.points,
            [("vertex", [[8]]), ("line", [[0, 1]]), ("quad", plate.cells["quad"])],
            point_data={"clamp": 1.0 * (plate.points[:, 0] == 0), "result": plate.points[:, 0] / 3},
            cell_data={"region": [[2], [3], [4, 4, 5, 5]], "thick": [[0], [0], [0, 1, 0, 1]]},
        )
    )
    assert set(mesh.groups) == {"clamp", "thick", "2", "3", "4", "5"}
    assert [mesh.group(name).nodes.tolist() for name in ("clamp", 2, 3)] == [[0, 1, 2], [8], [0, 1]]
    assert [mesh.cells_of(2, name)["quad"].tolist() for name in (5, "thick")] == [[2, 3], [1, 3]]


def test_a_vtu_file_in_pieces_is_refused(grid, saved):
    path = saved(".vtu", grid(1).points, dict(grid(1).cells))
    text = path.read_text()
    piece = text[text.index("<Piece") : text.index("</UnstructuredGrid>")]
    path.write_text(text.replace(piece, 2 * piece))
    with pytest.raises(InputError, match="several pieces"):
        read_mesh(path)


def test_cells_that_meshio_would_skip_are_refused(read, capfd):
    with pytest.raises(InputError, match="cannot handle"):
        read(
            "a.vtk",
            "# vtk DataFile Version 5.1\nstrip\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n"
            "0 0 0 1 0 0 0 1 0 1 1 0\nCELLS 3 6\nOFFSETS vtktypeint64\n0 3 6\nCONNECTIVITY vtktypeint64\n"
            "0 1 2 1 3 2\nCELL_TYPES 2\n5 6\n",
        )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf"])
def test_single_precision_far_from_the_origin(grid, saved, suffix):
    def at(offset, precision):
        return read_mesh(saved(suffix, (grid(10).points + offset).astype(precision), dict(grid(10).cells)))

    assert not at([5e6, 5e6, 0], float).notes
    assert not at([10, 10, 5e6], np.float32).notes
    assert "single precision" in at([5e3, 0, 0], np.float32).notes[0]
    with pytest.raises(InputError, match="single precision"):
        at([5e5, 0, 0], np.float32)


@pytest.mark.parametrize(
    "contents", [b"", b"\n", b"not a mesh\n" * 20, np.random.default_rng(0).bytes(999)], ids=len
)
@pytest.mark.parametrize("suffix", [*SUFFIXES, ".msh", ".stl", ".step"])
def test_junk_is_refused_in_silence(tmp_path, suffix, contents, capfd):
    (path := tmp_path / f"junk{suffix}").write_bytes(contents)
    with pytest.raises(InputError, match=path.name):
        read_mesh(path)
    assert capfd.readouterr() == ("", "")
