"""One plate and one block, written by gmsh in every format, whole and damaged."""

import contextlib
from itertools import product

import numpy as np
import pytest

from femopnorm import InputError
from femopnorm.mesh.formats import read_mesh
from femopnorm.mesh.mesh import area_vectors, sizes
from femopnorm.mesh.repair.cells import SHAPES
from femopnorm.structures.elements.forms.solid import overlaps

# The suffix, gmsh's options, and what the clamped edge is called.
FORMS = {
    "4.1": (".msh", {}, "clamp"),
    "4.1 binary": (".msh", {"Binary": 1}, "clamp"),
    "4.1 all": (".msh", {"SaveAll": 1}, "clamp"),
    "2.2": (".msh", {"MshFileVersion": 2.2}, "clamp"),
    "2.2 binary": (".msh", {"MshFileVersion": 2.2, "Binary": 1}, "clamp"),
    "abaqus": (".inp", {"SaveGroupsOfNodes": 1}, "clamp"),
    "free": (".bdf", {"BdfFieldFormat": 0, "SaveElementTagType": 2}, 7),
    "small": (".bdf", {"BdfFieldFormat": 1, "SaveElementTagType": 2}, 7),
    "large": (".bdf", {"BdfFieldFormat": 2, "SaveElementTagType": 2}, 7),
    "med": (".med", {}, "clamp"),
    "vtk": (".vtk", {}, 7),
    "vtk binary": (".vtk", {"Binary": 1}, 7),
    "stl": (".stl", {}, None),
    "stl binary": (".stl", {"Binary": 1}, None),
}
CELLS = [(False, 1, 0), (True, 1, 0), (False, 2, 0), (True, 2, 0), (True, 2, 1)]  # quads, order, incomplete

# Where each node of a second-order solid lies, as the mean of these corners.
TETRA = ["0", "1", "2", "3", "01", "12", "02", "03", "13", "23"]
HEXAHEDRON = [*"01234567", "01", "12", "23", "30", "45", "56", "67", "74", "04", "15", "26", "37"]
HEXAHEDRON += ["0374", "1265", "0154", "3267", "0123", "4567", "01234567"]


def write(gmsh, folder, form, dimension=2, quads=True, order=1, incomplete=0):
    """A plate of 2 by 1, or a block of 2 by 1 by 1, with a group at x = 0."""
    shapes = gmsh.model.occ
    shapes.addRectangle(0, 0, 0, 2, 1) if dimension == 2 else shapes.addBox(0, 0, 0, 2, 1, 1)
    shapes.synchronize()
    ((_, side),) = gmsh.model.getEntitiesInBoundingBox(-0.1, -1, -1, 0.1, 2, 2, dimension - 1)
    gmsh.model.addPhysicalGroup(dimension - 1, [side], 7, "clamp")
    gmsh.model.addPhysicalGroup(dimension, [1], 8, "body")
    suffix, options, _ = FORMS[form]
    common = {
        "MeshSizeMin": 0.5,
        "MeshSizeMax": 0.5,
        "ElementOrder": order,
        "SecondOrderIncomplete": incomplete,
    }
    for name, value in (common | options).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    if quads:
        gmsh.model.mesh.setTransfiniteAutomatic()
    gmsh.model.mesh.generate(dimension)
    gmsh.write(str(folder / f"mesh{suffix}"))
    return folder / f"mesh{suffix}"


def on_the_end(mesh):
    return np.flatnonzero(np.abs(mesh.points[:, 0]) < 1e-6).tolist()


@pytest.mark.parametrize(("quads", "order", "incomplete"), CELLS)
@pytest.mark.parametrize("form", FORMS)
def test_a_plate_keeps_its_area_and_its_edge(gmsh, tmp_path, form, quads, order, incomplete):
    order = 1 if "stl" in form else order  # STL has flat triangles only
    mesh = read_mesh(write(gmsh, tmp_path, form, 2, quads, order, incomplete))
    vectors = np.concatenate([area_vectors(mesh.points[mesh.cells[kind]]) for kind in mesh.cells_of(2)])
    assert vectors.sum(axis=0) == pytest.approx([0, 0, 2], abs=1e-5)
    assert (vectors[:, 2] > 0).all()
    if (clamp := FORMS[form][2]) is not None:
        assert mesh.group(clamp).nodes.tolist() == on_the_end(mesh)
        assert sizes(mesh.points[mesh.cells["line"][mesh.cells_of(1, clamp)["line"]]]).sum() == pytest.approx(
            1
        )
    assert not mesh.notes if order == 1 else all("second-order" in note for note in mesh.notes)


@pytest.mark.parametrize(("quads", "order", "incomplete"), CELLS)
@pytest.mark.parametrize("form", ["4.1", "2.2 binary", "abaqus", "small", "free", "med", "vtk"])
def test_solids_come_in_one_node_order(gmsh, tmp_path, form, quads, order, incomplete):
    if FORMS[form][0] == ".bdf" and (quads, order, incomplete) == (True, 2, 0):
        pytest.skip("Nastran has no 27-node cell")
    mesh = read_mesh(write(gmsh, tmp_path, form, 3, quads, order, incomplete))
    (kind,) = mesh.cells_of(3)
    nodes = mesh.points[mesh.cells[kind]]
    assert nodes.shape[1] == ([8, 27 - 7 * incomplete] if quads else [4, 10])[order - 1]
    for index, corners in enumerate((HEXAHEDRON if quads else TETRA)[: nodes.shape[1]]):
        assert nodes[:, index] == pytest.approx(nodes[:, list(map(int, corners))].mean(axis=1), abs=1e-5)
    volumes = np.linalg.det(nodes[:, [1, 3, 4] if quads else [1, 2, 3]] - nodes[:, :1]) / (1 if quads else 6)
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(2, rel=1e-5)
    clamp = FORMS[form][2]
    assert mesh.group(clamp).nodes.tolist() == on_the_end(mesh)
    faces = [mesh.cells[kind][own] for kind, own in mesh.cells_of(2, clamp).items()]
    assert sum(sizes(mesh.points[cells]).sum() for cells in faces) == pytest.approx(1)
    assert np.isin(np.concatenate(faces, axis=None), mesh.cells[kind]).all()
    assert not mesh.notes


@pytest.mark.parametrize(
    ("shape", "form", "order", "incomplete"),
    [
        *product(["wedge", "pyramid"], ["4.1", "abaqus", "small", "med", "vtk"], [1], [0]),
        *product(["wedge"], ["2.2 binary", "abaqus", "small", "med", "vtk"], [2], [1]),
        *product(["wedge"], ["4.1", "med", "vtk"], [2], [0]),
        *product(["pyramid"], ["4.1"], [2], [0, 1]),
        ("pyramid", "med", 2, 1),
    ],
)
def test_wedges_and_pyramids_come_in_one_node_order(gmsh, tmp_path, shape, form, order, incomplete):
    gmsh.model.occ.extrude([(2, gmsh.model.occ.addRectangle(0, 0, 0, 1, 1))], 0, 0, 1, [1], recombine=True)
    if shape == "pyramid":
        gmsh.clear()
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    if shape == "pyramid":
        gmsh.model.mesh.setRecombine(2, 1)
    options = {"MeshSizeMin": 0.5, "ElementOrder": order, "SecondOrderIncomplete": incomplete}
    for name, value in (options | FORMS[form][1]).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.addPhysicalGroup(3, [1])
    gmsh.model.mesh.generate(3)
    gmsh.write(str(path := tmp_path / f"mesh{FORMS[form][0]}"))
    mesh = read_mesh(path)
    assert any(kind.startswith(shape) for kind in mesh.cells) and not mesh.notes
    for kind, cells in mesh.cells.items():
        nodes = mesh.points[cells]
        for index, span in enumerate(SHAPES[kind].spans):
            assert nodes[:, index] == pytest.approx(nodes[:, list(span)].mean(axis=1), abs=1e-5)
    assert sum(overlaps(mesh.points[cells]).sum() for cells in mesh.cells.values()) == pytest.approx(
        1, rel=1e-4
    )


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_short_is_never_taken_for_whole(gmsh, tmp_path, form, capfd):
    path = write(gmsh, tmp_path, form)
    whole, data = read_mesh(path), path.read_bytes()
    for length in np.linspace(0, len(data) - 1, 40).astype(int):
        path.write_bytes(data[:length])
        with contextlib.suppress(InputError):
            mesh = read_mesh(path)
            assert mesh.notes or all(
                np.array_equal(mesh.cells[kind], whole.cells[kind]) for kind in whole.cells
            )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("form", ["2.2", "4.1", "4.1 binary"])
def test_a_cell_in_two_groups_counts_once(gmsh, tmp_path, form):
    path = write(gmsh, tmp_path, form)
    once = read_mesh(path)
    gmsh.model.addPhysicalGroup(2, [1], 9)
    gmsh.write(str(path))
    mesh = read_mesh(path)
    assert len(mesh.cells["quad"]) == len(once.cells["quad"])
    for name in ("body", 8, 9):
        assert len(mesh.cells_of(2, name)["quad"]) == len(once.cells["quad"])


@pytest.mark.parametrize("form", ["2.2", "4.1", "vtk", "small"])
def test_a_number_used_in_two_dimensions_is_not_guessed(gmsh, tmp_path, form):
    path = write(gmsh, tmp_path, form)
    gmsh.model.removePhysicalGroups([(2, 8)])
    gmsh.model.addPhysicalGroup(2, [1], 7)
    gmsh.write(str(path))
    mesh = read_mesh(path)
    with pytest.raises(InputError, match="may mean .* 'surface 7'"):
        mesh.group(7)
    assert mesh.group("line 7").nodes.tolist() == on_the_end(mesh)
    assert len(mesh.cells_of(2, 7)["quad"]) == len(mesh.cells["quad"])


def test_results_in_the_file_do_not_matter(gmsh, tmp_path):
    path = write(gmsh, tmp_path, "4.1")
    whole = read_mesh(path)
    path.write_text(path.read_text() + '$NodeData\n1\n"u"\n0\n3\n0\n1\n1\n1 np.float64(1.0)\n$EndNodeData\n')
    assert read_mesh(path).describe() == whole.describe()


def test_cells_beyond_the_count_are_not_dropped(gmsh, tmp_path):
    path = write(gmsh, tmp_path, "2.2")
    path.write_text(path.read_text().replace("$EndElements", "99 1 2 7 1 1 3\n$EndElements"))
    with pytest.raises(InputError, match="count"):
        read_mesh(path)


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [("MshFileVersion", 4.0, "version 4.0"), ("SaveParametric", 1, "(?i)parametric")],
)
def test_rare_forms_are_refused_with_their_cause(gmsh, tmp_path, option, value, cause):
    gmsh.option.setNumber(f"Mesh.{option}", value)
    with pytest.raises(InputError, match=cause):
        read_mesh(write(gmsh, tmp_path, "4.1"))
