"""Pressures, loads on edges, and weight."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import femopnorm as fo
from femopnorm.mapping.load_vectors import forces
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.structures.assemble import assemble

STEEL = {"young": 2e11, "poisson": 0.3}
SHEET = fo.Shell(thickness=0.01, density=8000, **STEEL)
ROOT = fo.Support(where={"x": 0})


def nodal_forces(assembly, **keys):
    return forces(fo.Force(std=1, **keys), assembly, [])({})[assembly.dofs[:, :3]]


def means(assembly, load, *responses, parameters=None, **values):
    named = [fo.Response(name=str(i), limit=1e12, **keys) for i, keys in enumerate(responses)]
    structure = SimpleNamespace(assemble=lambda: assembly)
    study = fo.Study(structure=structure, loads=[load], responses=named, parameters=parameters or {})
    return study.response_map(**values).mean


def bricks(count, place=lambda x, y, z: (x, y, z)):
    """A row of bricks along y in the unit cube."""
    points = np.array(list(itertools.product([0.0, 1], np.linspace(0, 1, count + 1), [0.0, 1])))
    n = np.arange(len(points)).reshape(2, count + 1, 2)
    around = [n[0, :-1], n[1, :-1], n[1, 1:], n[0, 1:]]
    cells = np.stack(around, axis=2).reshape(count, 8)
    return Mesh(np.column_stack(place(*points.T)), {"hexahedron": cells})


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_pressure_in_a_pipe_gives_the_hoop_stress(grid, kind):
    def quarter(x, y):
        return 2 * np.cos(x * np.pi / 2), 2 * np.sin(x * np.pi / 2), 0.2 * y

    supports = [
        fo.Support(where={"x": 0}, fix=["x", "ry", "rz"]),
        fo.Support(where={"y": 0}, fix=["y", "rx", "rz"]),
        fo.Support(where={"z": 0}, fix=["z"]),
    ]
    pipe = assemble(grid(24, 2, kind, quarter), [SHEET], supports)
    load = fo.Force(per="area", direction="normal", mean=1e5, std=1)
    hoop = {"quantity": "stress", "at": [2**0.5, 2**0.5, 0.1], "direction": "rz", "face": "middle"}
    assert means(pipe, load, hoop) == pytest.approx(1e5 * 2 / 0.01, rel=1e-3)


@pytest.mark.parametrize(("face", "inward"), [({"z": 1}, [0, 0, -1]), ({"z": 0}, [0, 0, 1])])
def test_pressure_pushes_into_a_solid(face, inward):
    block = assemble(bricks(3), [fo.Solid(**STEEL)], [ROOT])
    found = nodal_forces(block, where=face, per="area", direction="normal")
    assert found == pytest.approx(nodal_forces(block, where=face, per="area", direction=inward))


def test_pressure_all_round_a_warped_solid_is_in_balance_and_does_its_work():
    mesh = bricks(2, lambda x, y, z: (x, y, z * (1 + x * y)))
    block = assemble(mesh, [fo.Solid(**STEEL)], [ROOT])
    found = nodal_forces(block, where={"x": [0, 1]}, per="area", direction="normal")
    assert found.sum(axis=0) == pytest.approx([0, 0, 0], abs=1e-12)
    assert found.T @ mesh.points == pytest.approx(-1.25 * np.eye(3), abs=1e-12)  # the volume, by Gauss


def test_pressure_on_a_face_inside_a_solid_is_refused():
    mesh = bricks(2)
    cut = np.flatnonzero(mesh.points[:, 1] == 0.5)[[0, 1, 3, 2]]
    mesh = Mesh(mesh.points, {**mesh.cells, "quad": cut[None]}, {"cut": Group(cut, {"quad": np.array([0])})})
    with pytest.raises(fo.InputError, match=r"\[0.5, 0.5, 0.5\] lies inside"):
        nodal_forces(assemble(mesh, [fo.Solid(**STEEL)], [ROOT]), group="cut", per="area", direction="normal")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_pressure_in_a_slice_of_a_thick_pipe_gives_lames_displacement(grid, kind, order):
    mesh = grid(
        12, 24, kind, lambda r, a: ((1 + r) * np.cos(a * np.pi / 2), (1 + r) * np.sin(a * np.pi / 2), 0 * r)
    )
    mesh = Mesh(mesh.points, {kind: mesh.cells[kind][:, ::order]}, {"bore": Group(np.arange(25))})
    supports = [fo.Support(where={axis: 0}, fix=[axis]) for axis in "xy"]
    pipe = assemble(mesh, [SHEET.replace(behaviour="plane_strain")], supports)
    load = fo.Force(group="bore", per="length", direction="normal", mean=1e6 * 0.01, std=1)
    found = means(pipe, load, {"at": [0.5**0.5, 0.5**0.5, 0], "direction": [1, 1, 0]})
    assert found == pytest.approx(1e6 * 1.3 / 2e11 * (0.4 + 4) / 3, rel=5e-3)


@pytest.mark.parametrize(
    ("behaviour", "x", "per", "message"),
    [
        ("plane_stress", 0.5, "length", r"free edge .* \[0.5, 0.25, 0\] is none"),
        ("shell", 1, "length", "free edge of a membrane"),
        ("plane_stress", 1, "area", 'On an edge use per = "length"'),
    ],
)
def test_pressure_on_a_line_that_cannot_take_it_is_refused(grid, behaviour, x, per, message):
    sheet = assemble(grid(2), [SHEET.replace(behaviour=behaviour)], [ROOT])
    with pytest.raises(fo.InputError, match=message):
        nodal_forces(sheet, where={"x": x}, per=per, direction="normal")


def ridge(order):
    """Two steep slopes on a wall, the second wound in this order."""
    points = [[x, y, z] for y, z in [(0, 0), (-1, -0.5), (1, -0.5), (0, -1)] for x in (0, 1)]
    quads = np.array([[2, 3, 1, 0], [0, 1, 5, 4][::order], [0, 1, 7, 6]])
    roof = Group(np.arange(6), {"quad": np.arange(2)})
    return Mesh(np.array(points, dtype=float), {"quad": quads}, {"roof": roof})


@pytest.mark.parametrize("group", ["roof", None])
@pytest.mark.parametrize("order", [1, -1])
def test_a_pressure_that_changes_sides_at_a_junction_is_named(order, group):
    notes = []
    load = fo.Force(group=group, per="area", direction="normal", std=1)
    forces(load, assemble(ridge(order), [SHEET], [ROOT]), notes)
    assert ["across 1 edge (at [0.5, 0, 0])" in note for note in notes] == [True] * (order < 0)


def stack(*angles):
    plies = [fo.Ply(thickness=0.01, angle=angle) for angle in angles]
    return fo.Laminate(plies=plies, e1=1e10, e2=1e9, g12=1e9, poisson=0.3)


@pytest.mark.parametrize(
    ("section", "sided"),
    [
        (SHEET, False),
        (SHEET.replace(offset=0.005), True),
        (stack(0, 90, 0), False),
        (stack(0, 90), True),
        (stack(30), True),
    ],
)
def test_a_section_that_changes_sides_at_a_junction_is_named(section, sided):
    assert not assemble(ridge(1), [section], [ROOT]).notes
    notes = assemble(ridge(-1), [section], [ROOT]).notes
    assert ["sections[0] follows the cells' normals" in note for note in notes] == [True] * sided


def test_a_normal_force_per_node_is_refused():
    with pytest.raises(fo.InputError, match='write per = "area"'):
        fo.Force(at=[0, 0, 0], direction="normal", std=1)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_a_load_along_an_edge_gives_an_even_stress(grid, kind):
    supports = [fo.Support(where={"x": 0}, fix=["x", "z", "ry"]), fo.Support(at=[0, 0, 0], fix=["y"])]
    sheet = assemble(grid(3, 4, kind, lambda x, y: (x, y**2, 0 * x)), [SHEET], supports)
    load = fo.Force(where={"x": 1}, per="length", direction="x", mean=500, std=1)
    stress = {"quantity": "stress", "where": {"z": 0}, "direction": "x"}
    assert means(sheet, load, stress) == pytest.approx(500 / 0.01)


def test_a_load_round_the_rim_takes_no_short_cut_and_one_inside_takes_its_line(grid):
    mesh = grid(4, kind="triangle")
    rim = np.flatnonzero((mesh.points[:, :2] % 1 == 0).any(axis=1))
    sheet = assemble(Mesh(mesh.points, mesh.cells, {"rim": Group(rim)}), [SHEET], [ROOT])
    assert nodal_forces(sheet, group="rim", per="length", direction="z").sum() == pytest.approx(4)
    assert nodal_forces(sheet, where={"x": 0.5}, per="length", direction="z").sum() == pytest.approx(1)
    with pytest.raises(fo.InputError, match="no line cell"):
        nodal_forces(sheet, where={"x": [0.5, 1]}, per="length", direction="z")


def test_the_supports_carry_the_weight_at_any_point_of_the_box(grid):
    plate = assemble(grid(4), [fo.Shell(thickness="t", density="rho", **STEEL)], [ROOT])
    total = {"quantity": "reaction", "where": {"x": 0}, "total": True}
    found = means(
        plate,
        fo.Gravity(direction="-z", acceleration="g"),
        total | {"direction": "z"},
        total | {"direction": "ry"},
        parameters={"t": (0.01, 0.03), "rho": (7000, 8000), "g": (9, 10)},
        t=0.03,
        rho=7000,
        g=10,
    )
    assert found == pytest.approx([2100, -1050])


def test_gravity_needs_a_mass_and_a_mesh(grid):
    weight, tip = fo.Gravity(direction="-z", acceleration=9.81), {"at": [1, 1, 0], "direction": "z"}
    with pytest.raises(fo.InputError, match=r"loads\[0\].*`density` in every section"):
        means(assemble(grid(2), [fo.Shell(thickness=0.01, **STEEL)], [ROOT]), weight, tip)
    with pytest.raises(fo.InputError, match="matrices have no directions for gravity"):
        means(fo.Matrices(stiffness=[[1]], mass=[[1]]).assemble(), weight, {"dof": 0})


@pytest.mark.parametrize("cells", [6, 10])
def test_a_field_along_an_edge_that_misses_the_response_is_not_refused(grid, cells):
    kernel = fo.Kernel("exponential", length=1)
    in_plane = fo.Field(where={"x": 1}, per="length", direction="-y", std=100, kernel=kernel)
    pressure = fo.Field(direction="normal", std=100, kernel=kernel)
    structure = SimpleNamespace(assemble=lambda: assemble(grid(cells), [SHEET], [ROOT]))
    tip = fo.Response(name="tip", at=[1, 1, 0], direction="z", limit=1)
    both, one = (
        fo.Study(structure=structure, loads=loads, responses=[tip]).response_map().std
        for loads in ([pressure, in_plane], [pressure])
    )
    assert both == pytest.approx(one)
