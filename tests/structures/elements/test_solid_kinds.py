"""Wedges, pyramids, orthotropy and incompatible modes; and the splitting of every kind of solid."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import femopnorm as fo
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.mesh.repair import mended
from femopnorm.mesh.repair.cells import SHAPES
from femopnorm.structures.assemble import assemble
from femopnorm.structures.faces import pressed_faces
from femopnorm.structures.kinds.splitting import split_once
from femopnorm.structures.supports import rigid_motions

E, NU = 1e6, 0.3
NEW = ["wedge", "wedge15", "wedge18", "pyramid", "pyramid13", "pyramid14"]
ROLLERS = [fo.Support(where={axis: 0}, fix=[axis]) for axis in "xyz"]
ALL = {"where": {"x": [0, 10]}}
WOOD = {"e1": 12.0, "e2": 0.9, "e3": 0.5, "g12": 0.7, "g13": 0.6, "g23": 0.05}
WOOD |= {"poisson12": 0.4, "poisson13": 0.45, "poisson23": 0.5}
_CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_IN_A_CUBE = {
    4: [np.vstack([[0, 0, 0], np.eye(3)[list(order)].cumsum(axis=0)]) for order in permutations(range(3))],
    5: [np.vstack([_CUBE[list(face)], [0.5] * 3]) for face in SHAPES["hexahedron"].faces],
    6: [_CUBE[[0, 1, 2, 4, 5, 6]], _CUBE[[0, 2, 3, 4, 6, 7]]],
    8: [_CUBE],
}


def solid(**keys):
    return fo.Solid(**{"young": E, "poisson": NU, "density": 2.0} | keys)


def block(kinds, counts, size=(1, 1, 1), bump=0.0):
    """A box of cubes, each filled with the next of these kinds. Its inner corners may be moved."""
    places = {kind: [] for kind in kinds}
    for index, cube in enumerate(np.ndindex(*counts)):
        shape = SHAPES[kind := kinds[index % len(kinds)]]
        corners = (np.array(_IN_A_CUBE[shape.corners]) + cube) / counts
        corners = corners + bump * (4 * corners * (1 - corners)).prod(axis=2, keepdims=True) * [1, -0.6, 0.8]
        places[kind].append(np.stack([corners[:, list(span)].mean(axis=1) for span in shape.spans], axis=1))
    every = [np.concatenate(own) * size for own in places.values()]
    flat = np.vstack([own.reshape(-1, 3) for own in every])
    _, firsts, numbers = np.unique(flat.round(9), axis=0, return_index=True, return_inverse=True)
    blocks = np.split(numbers, np.cumsum([own.size // 3 for own in every])[:-1])
    return Mesh(
        flat[firsts], {k: own.reshape(-1, SHAPES[k].nodes) for k, own in zip(kinds, blocks, strict=True)}
    )


def means(assembly, loads, *responses, **parameters):
    response = fo.Study(
        parameters={name: (value, 1.2 * value) for name, value in parameters.items()},
        structure=SimpleNamespace(assemble=lambda: assembly),
        loads=loads,
        responses=[fo.Response(name=str(i), limit=1e9, **keys) for i, keys in enumerate(responses)],
    ).response_map(**parameters)
    return [response.moments[0][response.limits.owner == index] for index in range(len(responses))]


def pull(direction, mean, at=1):
    return fo.Force(where={direction: at}, per="area", direction=direction, mean=mean, std=0)


@pytest.mark.parametrize("kind", [*NEW, "hexahedron"])
def test_rigid_motions_and_no_others_are_free_of_energy(kind):
    mesh = block([kind], (2, 2, 2), bump=0.12)
    nodes = mesh.points[mesh.cells[kind][1]]
    stiffness = solid(incompatible=True).elements(nodes[None])[0]({})[0]
    energies = np.linalg.eigvalsh(stiffness)
    assert np.abs(stiffness @ rigid_motions(nodes)[:, :3].reshape(-1, 6)).max() < 1e-10 * energies[-1]
    assert energies[6] > 1e-4 * energies[-1]


def check_patch(mesh, section, **parameters):
    assembly = assemble(mesh, [section], ROLLERS)
    responses = {"quantity": "stress", "direction": "x"}, {"quantity": "von_mises"}, {"direction": "y"}
    along, mises, across = means(
        assembly, [pull("x", 5), pull("z", -3)], *(r | ALL for r in responses), **parameters
    )
    assert along == pytest.approx(5) and mises == pytest.approx(7)
    assert across == pytest.approx(-NU * 2 / E * assembly.mesh.points[:, 1], abs=1e-13)
    assert assembly.whole_mass({}) == pytest.approx(2.0)


@pytest.mark.parametrize("kinds", [*zip(NEW), ("hexahedron", "pyramid"), ("hexahedron20", "pyramid13")])
def test_patch(kinds):
    check_patch(block(kinds, (2, 2, 2), bump=0.12), solid(poisson="nu", incompatible=True), nu=NU)


def test_patch_of_condensed_bricks():
    check_patch(block(["hexahedron"], (2, 2, 2), bump=0.12), solid(young="E", incompatible=True), E=E)


@pytest.mark.parametrize("kind", [kind for kind, shape in SHAPES.items() if shape.dimension == 3])
def test_a_split_solid_passes_the_patch_test_and_keeps_its_face(kind):
    mesh = block([kind], (1, 1, 1), bump=0.12)
    end = Group(np.flatnonzero(mesh.points[:, 0] == 1))
    fine = split_once(Mesh(mesh.points, mesh.cells, {"end": end}), [solid()])
    assert sum(map(len, fine.cells.values())) == len(mesh.cells[kind]) * (10 if "pyramid" in kind else 8)
    assert len(np.unique(fine.points.round(9), axis=0)) == len(fine.points)
    assert fine.groups["end"].nodes.tolist() == np.flatnonzero(np.isclose(fine.points[:, 0], 1)).tolist()
    area = pressed_faces(fine, list(fine.cells.values()), fo.Support(group="end"), [])[0].sum()
    assert area == pytest.approx(1)
    check_patch(fine, solid())


def moment_at(x):
    kernel = fo.Kernel("exponential", length=1)
    return fo.Field(where={"x": x}, direction="x", mean="2*z - 1", std=0, kernel=kernel)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        *((kind, {}) for kind in NEW if kind[-1].isdigit()),
        ("hexahedron", {"incompatible": True}),
        ("hexahedron", {"incompatible": True, "poisson": "nu"}),
    ],
)
def test_one_cell_through_the_depth_bends_purely(kind, keys):
    mesh = block([kind], (2, 1, 1), (4, 1, 1))
    supports = [ROLLERS[0], fo.Support(at=[0, 0, 0]), fo.Support(at=[0, 1, 0], fix=["z"])]
    assembly = assemble(mesh, [solid(**keys)], supports)
    responses = {"quantity": "stress", "direction": "x", **ALL}, {"direction": "z", "at": [4, 0, 0]}
    along, tip = means(assembly, [moment_at(4)], *responses, nu=NU)
    assert along == pytest.approx(2 * mesh.points[:, 2] - 1, abs=1e-7)
    assert tip == pytest.approx(-(4**2) / E) and not assembly.notes


@pytest.mark.parametrize("kind", ["wedge", "pyramid"])
def test_first_order_cells_converge_at_second_order(kind, solve):
    """The energy under the motion of pure bending, imposed on the ends."""

    def error(n):
        mesh = block([kind], (n, n, n))
        x, _, z = mesh.points.T
        assembly = assemble(mesh, [solid(poisson=0)], [fo.Support(where={"x": end}) for end in (0, 1)])
        motion = solve(assembly, imposed=np.c_[x * (z - 0.5), 0 * x, -(x**2) / 2, np.zeros((len(x), 3))])[
            :, :3
        ]
        return motion.ravel() @ assembly.stiffness({}) @ motion.ravel() / (E / 12) - 1

    assert error(3) / error(6) == pytest.approx(4, rel=0.1) and 0 < error(6) < 0.03


ORTHOTROPIC = {
    "young": None,
    "poisson": None,
    "e1": E,
    "e2": 3 * E,
    "e3": 2 * E,
    "g12": E,
    "g13": E / 2,
    "g23": E,
}
ORTHOTROPIC |= dict.fromkeys(["poisson12", "poisson13", "poisson23"], 0)


@pytest.mark.parametrize(
    ("kind", "keys", "order"),
    [
        *((kind, {"poisson": 0}, 4) for kind in ("wedge15", "wedge18", "pyramid13", "pyramid14")),
        ("hexahedron", {"poisson": 0, "incompatible": True}, 2),
        ("hexahedron20", ORTHOTROPIC, 4),
    ],
)
def test_the_energy_under_an_end_shear_converges_at_the_order_of_the_cells(kind, keys, order, solve):
    """Saint-Venant's cubic motion is imposed on the ends. Its energy is half of E/36 + G/30."""

    def error(n):
        mesh = block([kind], (n, 1, n))
        assembly = assemble(mesh, [solid(**keys)], [fo.Support(where={"x": end}) for end in (0, 1)])
        x, z = assembly.mesh.points[:, 0], assembly.mesh.points[:, 2] - 0.5
        exact = np.c_[z**3 / 3 - z / 4 - x**2 * z / 2, 0 * x, x**3 / 6, np.zeros((len(x), 3))]
        motion = solve(assembly, imposed=exact)[:, :3].ravel()
        return motion @ assembly.stiffness({}) @ motion / (E / 36 + E / 60) - 1

    assert np.log2(error(4) / error(8)) == pytest.approx(order, abs=0.3)


def test_modes_that_stay_unknowns_give_what_condensed_ones_do():
    mesh, root = block(["hexahedron"], (3, 2, 2), (3, 1, 1), bump=0.12), [fo.Support(where={"x": 0})]
    kept, condensed = (assemble(mesh, [solid(poisson=nu, incompatible=True)], root) for nu in ("nu", 0.4))
    assert kept.size == condensed.size + 9 * 12
    asked = [fo.Force(at=[3, 0, 0], direction="z", mean=1, std=0)], {"quantity": "von_mises", **ALL}
    assert means(kept, *asked, nu=0.4)[0] == pytest.approx(means(condensed, *asked)[0])


@pytest.mark.parametrize("varying", [{}, {"e2": 0.9, "poisson23": 0.5}])
def test_an_orthotropic_block_strains_as_its_turned_compliance_says(varying):
    axes = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
    own = axes @ np.diag([5.0, 0, 0]) @ axes.T
    compliance = (
        np.array([[1, -0.4, -0.45], [-0.4, 12 / 0.9, -0.5 * 12 / 0.9], [-0.45, -0.5 * 12 / 0.9, 24]]) / 12
    )
    strain = own / (2 * np.array([[1, 0.7, 0.6], [0.7, 1, 0.05], [0.6, 0.05, 1]]))
    np.fill_diagonal(strain, compliance @ own.diagonal())
    strain = axes.T @ strain @ axes
    given = WOOD | {name: name for name in varying}
    wood = fo.Solid(axes=[list(axes[0]), list(axes[1] + axes[0])], incompatible=True, **given)
    supports = [
        fo.Support(at=[0, 0, 0]),
        fo.Support(at=[1, 0, 0], fix=["y", "z"]),
        fo.Support(at=[0, 1, 0], fix=["z"]),
    ]
    found = means(
        assemble(block(["hexahedron"], (2, 2, 2), bump=0.12), [wood], supports),
        [pull("x", 5), pull("x", -5, at=0)],
        *({"at": [1, 1, 1], "direction": [1, 1, 1]}, {"at": [0, 1, 0], "direction": "x"}),
        {"quantity": "von_mises", **ALL},
        **varying,
    )
    assert np.r_[found[0], found[1]] == pytest.approx([strain.sum() / 3**0.5, 2 * strain[0, 1]])
    assert found[2] == pytest.approx(5)


@pytest.mark.parametrize("kind", NEW)
def test_mirrored_cells_are_turned_and_mixed_faces_are_no_seams(kind):
    mesh = block([kind], (2, 1, 1))
    for points in (mesh.points, mesh.points * [-1, 1, 1]):
        sound = mended(Mesh(points, mesh.cells))
        nodes = sound.points[sound.cells[kind]]
        assert (np.linalg.det(nodes[:, [1, 2, SHAPES[kind].corners - 1]] - nodes[:, :1]) > 0).all()
        for index, span in enumerate(SHAPES[kind].spans):
            assert nodes[:, index] == pytest.approx(nodes[:, list(span)].mean(axis=1))
        assert not sound.notes


@pytest.mark.parametrize(
    ("kinds", "keys", "message"),
    [
        (["hexahedron", "tetra"], {}, "faces would gape"),
        (["hexahedron20", "pyramid"], {}, "faces would gape"),
        (["hexahedron27", "wedge15"], {}, "faces would gape"),
        (["wedge"], {"young": E}, "young: an orthotropic solid has e1"),
        (["wedge"], {"g23": None}, "g23: this key is required"),
        (["wedge"], {"axes": ["x", "-x"]}, r"sections\[0\].axes: give two directions"),
        (["wedge"], {"poisson23": 1.5}, r"sections\[0\]: no material has these"),
    ],
)
def test_what_has_no_meaning_is_refused(kinds, keys, message):
    with pytest.raises(fo.InputError, match=message):
        assemble(block(kinds, (2, 1, 1)), [fo.Solid(**WOOD | keys)], ROLLERS)
