import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from skfem.models.elasticity import lame_parameters, linear_elasticity

import femopnorm as fo
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.parameters import Box
from femopnorm.structures.assemble import assemble
from femopnorm.structures.supports import rigid_motions
from femopnorm.structures.system import System

E, NU = 1e6, 0.3
KINDS = ["tetra", "tetra10", "hexahedron", "hexahedron20", "hexahedron27"]
QUADRATIC = ["tetra10", "hexahedron20", "hexahedron27"]
# VTK's hexahedron of 27 nodes, in half cells. The first 8 and the first 20 are the smaller ones.
_WORDS = """000 200 220 020 002 202 222 022
100 210 120 010 102 212 122 012 001 201 221 021
011 211 101 121 110 112 111"""
BRICK = np.array([list(map(int, word)) for word in _WORDS.split()])
ROLLERS = [fo.Support(where={axis: 0}, fix=[axis]) for axis in "xyz"]
ROOT = fo.Support(where={"x": 0})


def solid(**keys):
    return fo.Solid(**{"young": E, "poisson": NU, "density": 2.0} | keys)


def block(kind, counts, size=(1, 1, 1), bump=0.0):
    """A box, whose inside may be distorted. Half of the tetrahedra are left-handed."""
    if kind.startswith("tetra"):
        steps = 2 * np.eye(3, dtype=int)[list(itertools.permutations(range(3)))]
        local = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        if kind == "tetra10":
            local = np.hstack([local, (local[:, [0, 1, 0, 0, 1, 2]] + local[:, [1, 2, 2, 3, 3, 3]]) // 2])
    else:
        local = BRICK[None, : int(kind[10:] or 8)]
    places = 2 * np.array(list(np.ndindex(*counts)))[:, None, None] + local
    points, cells = np.unique(places.reshape(-1, 3), axis=0, return_inverse=True)
    points, cells = points / (2 * np.array(counts)), cells.reshape(-1, local.shape[1])
    # The shape function of the middle of eight cells, so that edges stay straight.
    shifted = 2 * points - 1
    tent = np.maximum(1 - shifted.max(axis=1, initial=0) + shifted.min(axis=1, initial=0), 0)
    hat = tent if kind.startswith("tetra") else (1 - np.abs(shifted)).prod(axis=1)
    return Mesh((points + bump * np.outer(hat, [1, -0.6, 0.8])) * size, {kind: cells})


def with_end(mesh, kind):
    """With the group `end`: first-order surface cells at x = 0, as a mesh file has them."""
    cells = mesh.cells[kind][:, : 4 if kind.startswith("tetra") else 8]
    on_end = mesh.points[cells, 0] == 0
    surface, count = ("triangle", 3) if kind.startswith("tetra") else ("quad", 4)
    faces = cells[on_end & (on_end.sum(axis=1) == count)[:, None]].reshape(-1, count)
    faces = faces[:, [0, 1, 3, 2]] if count == 4 else faces
    group = Group(np.unique(faces), {surface: np.arange(len(faces))})
    return Mesh(mesh.points, {**mesh.cells, surface: faces}, {"end": group})


def response_map(assembly, loads, *responses, **parameters):
    named = [fo.Response(name=str(i), limit=1e9, **keys) for i, keys in enumerate(responses)]
    structure = SimpleNamespace(assemble=lambda: assembly)
    ranges = {name: (value, 1.2 * value) for name, value in parameters.items()}
    study = fo.Study(structure=structure, loads=loads, responses=named, parameters=ranges)
    return study.response_map(**parameters)


@pytest.mark.parametrize("kind", KINDS)
def test_rigid_motions_and_no_others_are_free_of_energy(kind):
    mesh = block(kind, (2, 2, 2), bump=0.15)
    nodes = mesh.points[mesh.cells[kind][0]] + [100, -3, 8]
    stiffness = solid().elements(nodes[None])[0]({})[0]
    energies = np.linalg.eigvalsh(stiffness)
    assert np.abs(stiffness @ rigid_motions(nodes)[:, :3].reshape(-1, 6)).max() < 1e-10 * energies[-1]
    assert energies[6] > 1e-4 * energies[-1]


@pytest.mark.parametrize(
    ("kind", "element"), [("tetra10", skfem.ElementTetP2), ("tetra", skfem.ElementTetP1)]
)
def test_stiffness_is_that_of_scikit_fem(kind, element):
    mesh = block(kind, (2, 2, 2), bump=0.15)
    nodes = mesh.points[mesh.cells[kind][0]]
    basis = skfem.Basis(skfem.MeshTet(nodes[:4].T, np.arange(4)[:, None]), skfem.ElementVector(element()))
    theirs = linear_elasticity(*lame_parameters(E, NU)).assemble(basis).toarray()
    ours = solid().elements(nodes[None])[0]({})[0]
    assert np.linalg.eigvalsh(ours) == pytest.approx(np.linalg.eigvalsh(theirs), abs=1e-9 * E)


@pytest.mark.parametrize("kind", KINDS)
def test_patch_under_pressure_with_no_surface_cells(kind):
    mesh = block(kind, (2, 2, 2), (2, 1, 0.5), bump=0.15)
    assembly = assemble(mesh, [solid(young="E", poisson="nu")], ROLLERS)
    everywhere = {"where": {"x": [0, 2]}}
    found = response_map(
        assembly,
        [fo.Force(where={"x": 2}, per="area", direction="x", mean=5, std=0)],
        {"quantity": "stress", "direction": "x", **everywhere},
        {"quantity": "stress", "direction": [1, 1, 0], "normal": [1, -1, 0], **everywhere},
        {"quantity": "stress", "direction": "y", **everywhere},
        {"direction": "y", **everywhere},
        {"quantity": "reaction", "direction": "x", "total": True, **everywhere},
        E=E,
        nu=NU,
    ).mean
    assert found[:-1].reshape(4, -1)[:3] == pytest.approx(
        np.outer([5, 2.5, 0], np.ones(len(mesh.points))), abs=1e-6
    )
    assert found[:-1].reshape(4, -1)[3] == pytest.approx(-NU * 5 / E * mesh.points[:, 1], abs=1e-12)
    assert found[-1] == pytest.approx(-2.5)
    assert assembly.whole_mass({}) == pytest.approx(2.0)
    assert bool(assembly.notes) == (kind not in QUADRATIC)


@pytest.mark.parametrize("kind", QUADRATIC)
def test_a_linear_field_on_first_order_surface_cells_bends_purely(kind):
    mesh = with_end(block(kind, (2, 1, 2), (4, 1, 1)), kind)
    field = fo.Field(
        group="end", direction="x", mean="1 - 2*z", std=0, kernel=fo.Kernel("exponential", length=1)
    )
    assembly = assemble(mesh, [solid(poisson=0)], [fo.Support(where={"x": 4})])
    responses = (
        {"quantity": "stress", "direction": "x", "where": {"y": [0, 1]}},
        {"direction": "z", "at": [0, 0, 0]},
    )
    found = response_map(assembly, [field], *responses).mean
    assert found[:-1] == pytest.approx(2 * mesh.points[:, 2] - 1, abs=1e-6)
    assert found[-1] == pytest.approx(-(4**2) / E)


@pytest.mark.parametrize("kind", QUADRATIC)
def test_a_cantilever_clamped_by_first_order_surface_cells(kind):
    mesh = with_end(block(kind, (20, 1, 1), (20, 1, 1)), kind)
    assembly = assemble(mesh, [solid(poisson=0)], [fo.Support(group="end")])
    assert len(assembly.constraints.free) == 3 * (mesh.points[:, 0] > 0).sum()
    # A field that is the same everywhere has the response of a uniform pressure as its scatter.
    kernel = fo.Kernel("squared_exponential", length=1e4)
    field = fo.Field(where={"z": 1}, direction="z", mean=-1, std=0.5, kernel=kernel, terms=2)
    responses = [
        {"direction": "z", "at": [20, 0, 0]},
        {"quantity": "stress", "direction": "x", "at": [10, 0.5, 1]},
        {"quantity": "reaction", "direction": "ry", "group": "end", "total": True},
    ]
    found, exact = response_map(assembly, [field], *responses), np.array([-1.5 * 20**4 / E, 300, -200])
    assert found.mean == pytest.approx(exact, rel=0.03)
    assert found.std == pytest.approx(np.abs(exact) / 2, rel=0.03)
    assert found.mean[[0, 2]] == pytest.approx(exact[[0, 2]], rel=0.005)
    lowest = 1.8751**2 * np.sqrt(E / 12 / 2.0) / 20**2
    assert System(assembly, Box.of({})).modes(1)[0] == pytest.approx([lowest], rel=0.005)


@pytest.mark.parametrize(("kind", "slope"), [("hexahedron", -2), ("hexahedron20", -4), ("tetra10", -4)])
def test_the_frequency_of_a_bar_converges(kind, slope):
    counts, errors = [2, 4, 8], []
    for count in counts:
        supports = [ROOT, fo.Support(where={"x": [0, 1]}, fix=["y", "z"])]
        assembly = assemble(block(kind, (count, 1, 1), (1, 0.01, 0.01)), [solid(poisson=0)], supports)
        errors.append(System(assembly, Box.of({})).modes(1)[0][0] / (np.pi / 2 * np.sqrt(E / 2)) - 1)
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(slope, abs=0.1)


def test_a_thick_ring_on_curved_cells():
    """Lamé's solution for radii of 1 and 2, and a unit pressure in the bore."""
    box = block("hexahedron20", (6, 6, 1))
    radius, angle = 1 + box.points[:, 0], np.pi / 2 * box.points[:, 1]
    mesh = replace(
        box, points=np.column_stack([radius * np.cos(angle), radius * np.sin(angle), box.points[:, 2]])
    )
    bore = {"bore": Group(np.flatnonzero(radius == 1))}
    kernel = fo.Kernel("exponential", length=1)
    loads = [fo.Field(group="bore", direction=axis, mean=axis, std=0, kernel=kernel) for axis in "xy"]
    assembly = assemble(replace(mesh, groups=bore), [solid()], ROLLERS)
    responses = {"direction": "x", "at": [1, 0, 0]}, {"quantity": "stress", "direction": "y", "at": [1, 0, 0]}
    found = response_map(assembly, loads, *responses).mean
    assert found[0] == pytest.approx((5 / 3 + NU) / E, rel=1e-3)
    assert found[1] == pytest.approx(5 / 3, rel=0.02)


def with_mast(kind, embedded):
    """A unit cube with a beam on its top, which may run on down its edge."""
    mesh = block(kind, (1, 1, 1))
    edge = np.flatnonzero((mesh.points[:, :2] == 1).all(axis=1))
    run = np.append(edge if embedded else edge[-1], len(mesh.points))
    return Mesh(
        np.vstack([mesh.points, [1, 1, 3]]), {**mesh.cells, "line": np.column_stack([run[:-1], run[1:]])}
    )


def test_a_beam_on_a_solid_is_refused_as_a_hinge_unless_it_runs_into_it(solve):
    sections = [solid(young=1e6 * E), fo.Beam(young=E, poisson=NU, width=0.1, height=0.1)]
    supports = [ROOT, fo.Support(at=[1, 1, 3], fix=["rz"])]
    with pytest.raises(fo.InputError, match=r"meets a solid at \[1, 1, 1\] in a hinge"):
        assemble(with_mast("hexahedron20", embedded=False), sections, supports)
    forces = np.zeros((21, 6))
    forces[-1, 0] = 1
    tip = solve(assemble(with_mast("hexahedron20", embedded=True), sections, supports), forces)[-1, 0]
    # Two spans of 1/2 restrain the foot with a stiffness of 24/7 E I over the span.
    assert tip == pytest.approx((8 / 3 + 4 * 0.5 * 7 / 24) / (E * 1e-4 / 12), rel=1e-4)


def test_solids_that_share_only_an_edge_are_a_mechanism():
    mesh = block("hexahedron", (2, 1, 2))
    assembly = assemble(
        replace(mesh, cells={"hexahedron": mesh.cells["hexahedron"][[0, 3]]}), [solid()], [ROOT]
    )
    with pytest.raises(fo.InputError, match="mechanism"):
        response_map(
            assembly, [fo.Force(at=[1, 1, 1], direction="z", std=1)], {"direction": "z", "at": [1, 1, 1]}
        )


def test_bad_cells_are_refused():
    mesh = block("hexahedron20", (2, 1, 1))
    first, second = mesh.cells["hexahedron20"]
    with pytest.raises(fo.InputError, match="different types"):
        assemble(
            Mesh(mesh.points, {"hexahedron20": first[None], "hexahedron": second[None, :8]}),
            [solid()],
            [ROOT],
        )
    with pytest.raises(fo.InputError, match="folded over itself"):
        assemble(Mesh(mesh.points, {"hexahedron": first[None, [0, 1, 3, 2, 4, 5, 7, 6]]}), [solid()], [ROOT])


@pytest.mark.parametrize(
    ("place", "response", "message"),
    [
        ({}, {}, "every side of the solid"),
        ({"where": {"x": 0.5}}, {}, "no surface cell lies there"),
        ({"where": {"x": 1}}, {"direction": "rx"}, "no degree of freedom rx"),
        ({"where": {"x": 1}}, {"quantity": "moment"}, "solids have stresses only"),
        ({"where": {"x": 1}}, {"quantity": "stress", "face": "top"}, "no top or bottom"),
    ],
)
def test_what_a_solid_lacks_is_refused(place, response, message):
    assembly = assemble(block("tetra10", (2, 1, 1)), [solid()], [ROOT])
    load = fo.Force(per="area", direction="z", std=1, **place)
    with pytest.raises(fo.InputError, match=message):
        response_map(assembly, [load], {"direction": "z", "at": [1, 1, 1], **response})
