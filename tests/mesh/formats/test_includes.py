"""A study's hashes cover every file that its mesh is read from."""

import hashlib

import meshio
import pytest

import femopnorm as fo

DECKS = {
    "a.inp": {
        "a.inp": "** input=none.inp\n*Include, Input=parts/nodes.inp\n*Element, type=B31, input=c.txt\n",
        "parts/nodes.inp": '*Node\n1, 0, 0, 0\n*INCLUDE, INPUT="tip é.txt"',
        "parts/tip é.txt": "2, 1.0, 0, 0\n",
        "c.txt": "1, 1, 2\n",
    },
    "a.bdf": {
        "a.bdf": "$ include 'nothing.blk'\ninclude 'parts/\n  nodes.blk'\nCBAR,1,1,1,2\nENDDATA\n",
        "parts/nodes.blk": "GRID,1,,0.,0.,0.\nINCLUDE tip.blk\n",
        "parts/tip.blk": "GRID,2,,1.0,0.,0.\n",
    },
}


def cantilever(file):
    beam = fo.Beam(young=1, poisson=0, width=1, height=1)
    return fo.Study(
        structure=fo.MeshStructure(file=file, sections=[beam], supports=[fo.Support(at=[0, 0, 0])]),
        loads=[fo.Force(where={"y": 0}, direction="x", std=1)],
        responses=[fo.Response(name="u", where={"y": 0}, direction="x", limit=3)],
    )


def write(folder, files, encoding="utf-8"):
    (folder / "parts").mkdir()
    for name, text in files.items():
        (folder / name).write_text(text, encoding=encoding)


def sha256(file):
    return hashlib.sha256(file.read_bytes()).hexdigest()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("main", DECKS)
def test_nested_includes_are_hashed(tmp_path, main, encoding):
    write(tmp_path, DECKS[main], encoding)
    expected = {f"structure.file: {name}": sha256(tmp_path / name) for name in DECKS[main] if name != main}
    assert cantilever(tmp_path / main).run().inputs == {"structure.file": sha256(tmp_path / main), **expected}


def test_the_arrays_of_an_xdmf_file_are_hashed(tmp_path):
    meshio.write_points_cells(tmp_path / "a.xdmf", [[0.0, 0, 0], [1, 0, 0]], {"line": [[0, 1]]})
    assert cantilever(tmp_path / "a.xdmf").inputs() == {
        "structure.file": sha256(tmp_path / "a.xdmf"),
        "structure.file: a.h5": sha256(tmp_path / "a.h5"),
    }


def test_a_deck_without_includes_has_its_own_hash_alone(tmp_path):
    (tmp_path / "a.inp").write_text("*Heading\ninput=a.inp\n*Node\n1, 0\n2, 1\n*Element, type=B31\n1, 1, 2\n")
    assert cantilever(tmp_path / "a.inp").inputs() == {"structure.file": sha256(tmp_path / "a.inp")}


@pytest.mark.parametrize(("name", "cause"), [("gone.inp", "gone.inp"), ("a.inp", "includes itself")])
def test_a_faulty_include_is_told_by_the_reader(tmp_path, name, cause):
    (tmp_path / "a.inp").write_text(f"*Include, input={name}\n")
    with pytest.raises(fo.InputError, match=f"structure.file: .*{cause}"):
        cantilever(tmp_path / "a.inp").run()
