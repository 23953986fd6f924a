from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import femopnorm as fo
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.structures.assemble import assemble

TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
PRESSURE = fo.Force(direction="z", per="area", mean=-1, std=0.1)
ROOT = fo.Support(where={"x": 0})
both_kinds = pytest.mark.parametrize("kind", ["quad", "triangle"])


def shell(thickness=0.01, poisson=0.0, **keys):
    return fo.Shell(**{"young": 1e6, "poisson": poisson, "thickness": thickness} | keys)


def beam(**keys):
    return fo.Beam(young=1e6, poisson=0.3, **(keys or {"width": 0.02, "height": 0.05}))


def study(mesh, sections, supports, loads, *responses, parameters=None):
    assembly = assemble(mesh, sections, supports)
    return fo.Study(
        parameters=parameters or {},
        structure=SimpleNamespace(assemble=lambda: assembly),
        loads=loads,
        responses=[fo.Response(**{"name": str(i), "limit": 1e9} | keys) for i, keys in enumerate(responses)],
    )


def means(*arguments):
    """Each response's mean values."""
    response = study(*arguments).response_map()
    return [response.mean[response.limits.owner == index] for index in range(len(response.limits.names))]


def moment(direction, **keys):
    return {"quantity": "moment", "direction": direction, **keys}


def stress(direction, **keys):
    return {"quantity": "stress", "direction": direction, **keys}


def rim(along_x, along_y):
    return [fo.Support(where={a: v}, fix=fix) for a, fix in (("y", along_x), ("x", along_y)) for v in (0, 1)]


def rewound(mesh):
    """Every third cell turned over, and triangles in place of some quads."""
    quads = mesh.cells["quad"].copy()
    quads[::3] = quads[::3, ::-1]
    split = quads[::4]
    triangles = np.vstack([split[:, :3], split[:, [0, 2, 3]]])
    return Mesh(mesh.points, {"triangle": triangles, "quad": np.delete(quads, np.s_[::4], axis=0)})


def chain(points):
    cells = np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
    cells[::2] = cells[::2, ::-1]
    return Mesh(np.array(points, dtype=float), {"line": cells})


@pytest.mark.parametrize(("kind", "error"), [("quad", 0.002), ("triangle", 0.03)])
def test_moments_of_a_clamped_plate_converge_at_the_edge_too(grid, kind, error):
    """The series solution gives 0.0229051 at the centre and -0.0513338 in the middle of an edge."""
    clamp, errors = ["x", "y", "z", "rx", "ry"], []
    for count in 16, 32:
        places = moment("x", at=[0.5, 0.5, 0]), moment("ry", at=[0, 0.5, 0])
        found = means(grid(count, kind=kind), [shell(1e-3, 0.3)], rim(clamp, clamp), [PRESSURE], *places)
        errors.append(np.abs(np.concatenate(found) / [0.0229051, -0.0513338] - 1))
    assert errors[1][0] < 0.003
    assert errors[1][1] < min(error, errors[0][1] / 2)


def test_moments_and_stresses_of_a_simply_supported_plate_whatever_the_winding(grid):
    supports = rim(["x", "z", "ry"], ["y", "z", "rx"])
    centre, t = {"at": [0.5, 0.5, 0]}, 0.002
    bending, twisting, top, bottom, both, under = means(
        rewound(grid(20)),
        [shell(t, 0.3)],
        supports,
        [PRESSURE],
        moment("y", where={"z": 0}),
        moment("x", normal="y", at=[0, 0, 0]),
        stress("x", face="top", **centre),
        stress([1, 1, 5], face="bottom", **centre),
        stress("x", **centre),
        stress("x", face="top", up=[0, 0, -1], **centre),
    )
    assert bending.max() == pytest.approx(0.047886, rel=0.01)
    assert twisting == pytest.approx([-0.032482], rel=0.03)
    peak = 6 * 0.047886 / t**2
    assert [*top, *bottom, *both, *under] == pytest.approx(peak * np.array([-1, 1, -1, 1, 1]), rel=0.01)


@both_kinds
def test_uniform_stress_is_exact_on_a_tilted_distorted_sheet(grid, kind):
    flat = grid(4, kind=kind, place=lambda x, y: (x + 0.4 * x * (1 - x) * y, y, 0 * x))
    rims = {name: Group(np.flatnonzero(flat.points[:, 0] == x)) for name, x in (("root", 0), ("tip", 1))}
    mesh = Mesh(flat.points @ TURN.T, flat.cells, {**rims, "all": Group(np.arange(25))})
    along, across, normal = TURN.T
    loads = [
        fo.Force(at=mesh.points[20 + i], direction=along, mean=w / 8, std=0)
        for i, w in enumerate([1, 2, 2, 2, 1])
    ]
    skew = np.cos(0.5) * along + np.sin(0.5) * across
    found = means(
        mesh,
        [shell()],
        [fo.Support(group="root")],
        loads,
        stress(along + normal, group="all"),
        stress(skew, group="all", face="middle"),
        stress(across, normal=skew, group="all"),
        stress(skew, normal=np.cross(normal, skew), group="all"),
    )
    for values, exact in zip(found, [100, 100 * np.cos(0.5) ** 2, 0, -50 * np.sin(1)], strict=True):
        assert values == pytest.approx(exact, abs=1e-6)


def test_interval_thickness_modulus_and_poisson_ratio_enter_exactly(grid):
    """A strip held to plane strain has σx = 6 M/t² and σy = ν σx, whatever its modulus."""
    strip = study(
        grid(10, 1),
        [shell("t", "nu", young="E")],
        [ROOT, fo.Support(where={"z": 0}, fix=["y", "rx"])],
        [fo.Force(where={"x": 1}, direction="z", mean=-0.5, std=0.05)],
        stress("y", at=[0, 0, 0], face="top"),
        parameters={"t": (0.01, 0.02), "nu": (0.1, 0.4), "E": (1e6, 3e6)},
    )
    result = strip.run(method="operator_norm", optimizer="gradient")
    for bound, exact in (result.lower, 0.1 * 6 / 0.02**2), (result.upper, 0.4 * 6 / 0.01**2):
        assert (bound.responses["0"].mean, bound.responses["0"].std) == pytest.approx(
            (exact, exact / 10), rel=2e-3
        )


def test_a_whole_plate_under_a_random_field_finds_the_stress_of_its_worst_node(grid):
    """Hundreds of values go through a reduced basis; one alone is solved exactly."""
    field = fo.Field(direction="z", mean=-1, std=1, kernel=fo.Kernel("exponential", length=0.4))
    clamp, found = ["x", "y", "z", "rx", "ry"], []
    for place in {"where": {"z": 0}}, {"at": [0, 0.5, 0]}:
        model = grid(12), [shell("t", 0.3)], rim(clamp, clamp), [field], stress("x", limit=2e4, **place)
        response = study(*model, parameters={"t": (0.005, 0.01)}).response_map(t=0.005)
        found.append([np.abs(response.mean).max(), response.std.max(), response.betas.min()])
    assert found[0] == pytest.approx(found[1], rel=1e-3)


def test_each_side_of_a_thickness_jump_keeps_its_stress(grid):
    strip = grid(8, 2)
    groups = {"thick": Group(np.arange(15), {"quad": np.arange(8)})}
    both, thick = means(
        Mesh(strip.points, strip.cells, groups),
        [shell(0.02, group="thick"), shell(0.01)],
        [ROOT],
        [PRESSURE],
        stress("x", face="top", at=[0.5, 0.5, 0]),
        stress("x", face="top", group="thick", where={"x": 0.5}),
    )
    assert both == pytest.approx([0.75 / 0.02**2, 0.75 / 0.01**2], rel=0.04)
    assert thick == pytest.approx([0.75 / 0.02**2] * 3, rel=0.02)


def test_each_side_of_a_fold_keeps_its_stress(grid):
    """A shelf on a wall: the wall carries the shelf's load, and the shelf is not stretched."""
    mesh = grid(12, 1, place=lambda s, y: (np.maximum(2 * s - 1, 0), y, np.minimum(2 * s, 1)))
    load = fo.Force(where={"x": 1}, direction="z", mean=-0.5, std=0)
    corner = {"at": [0, 0, 1]}
    middle, bending = means(
        mesh,
        [shell()],
        [fo.Support(where={"z": 0})],
        [load],
        stress("ry", face="middle", **corner),
        moment("ry", **corner),
    )
    assert middle == pytest.approx([-100, 0], abs=1e-4)
    assert bending == pytest.approx([1, -1], rel=2e-3)  # the wall's top is its face toward +x


def test_the_peak_over_a_line_of_support_is_not_rounded_off(grid):
    supports = [fo.Support(where={"x": x}, fix=["x", "y", "z"]) for x in (0, 0.5, 1)]
    (over,) = means(grid(24, 2), [shell(1e-3)], supports, [PRESSURE], moment("x", at=[0.5, 0.5, 0]))
    assert over == pytest.approx([-(0.5**2) / 8] * 2, rel=0.01)


def test_opposite_moments_at_a_column_do_not_cancel(grid):
    strip = grid(16, 2, place=lambda x, y: (x, y / 50, 0 * x))
    mesh = Mesh(np.vstack([strip.points, [0.5, 0.01, 1]]), {**strip.cells, "line": np.array([[25, 51]])})
    model = (
        mesh,
        [shell(), beam(width=0.05, height=0.05)],
        [fo.Support(where={"x": x}, fix=["x", "y", "z"]) for x in (0, 1)],
        [fo.Force(at=[0.5, 0.01, 1], direction="x", mean=1, std=0)],
    )
    joint = {"at": [0.5, 0.01, 0]}
    slab, column = means(*model, moment("ry", on="shell", **joint), moment("ry", on="beam", **joint))
    assert np.sort(slab) == pytest.approx(np.array([-0.5, -0.5, 0.5, 0.5]) * 50, rel=0.1)
    assert column == pytest.approx([1])
    with pytest.raises(fo.InputError, match="on: a shell's moment is per unit length"):
        means(*model, moment("ry", **joint))


def test_moment_around_a_curved_shell(grid):
    """A half ring, pulled open: M = P R sin φ all the way round, also where the shell is vertical."""
    arc = grid(36, 1, place=lambda s, y: (np.sin(np.pi * s), y, np.cos(np.pi * s)))
    model = (
        arc,
        [shell(young=1e9)],
        [fo.Support(where={"z": -1, "x": 0})],
        [fo.Force(where={"z": 1, "x": 0}, direction="z", mean=0.5, std=0)],
    )
    (found,) = means(*model, moment("ry", where={"y": 0}))
    assert np.abs(found) == pytest.approx(np.sin(np.linspace(0, np.pi, 37)), abs=3e-3)
    assert (found[1:18] > 0).all() and (found[19:-1] < 0).all()
    (warning,) = study(*model, stress("x", where={"y": 0})).inspect()["warnings"]
    assert "2 of the picked cells have no stress in the direction 'x'" in warning


def test_moments_and_corner_stresses_of_a_cantilever():
    mesh = chain(np.outer([0, 0.5, 1.2, 2], [1, 0, 0]))
    loads = [fo.Force(at=[2, 0, 0], direction=d, mean=p, std=0) for d, p in (("x", 7), ("y", 2), ("z", -3))]
    root = {"at": [0, 0, 0]}
    sagging, sideways, top, corners, axial = means(
        mesh,
        [beam()],
        [ROOT],
        loads,
        moment("ry", where={"y": 0}),
        moment("rz", **root),
        stress("x", face="top", **root),
        stress("x", **root),
        stress("x", face="middle", **root),
    )
    assert np.sort(sagging) == pytest.approx(-3 * np.array([2, 1.5, 1.5, 0.8, 0.8, 0]), abs=1e-9)
    assert sideways == pytest.approx([4])
    pull, strong, weak = 7 / 1e-3, 6 * 6 / (0.02 * 0.05**2), 6 * 4 / (0.05 * 0.02**2)
    assert axial == pytest.approx([pull])
    assert np.sort(top) == pytest.approx([pull + strong - weak, pull + strong + weak])
    assert (corners.min(), corners.max()) == pytest.approx((pull - strong - weak, pull + strong + weak))


def test_moments_of_a_portal_frame():
    """On pinned feet, a sideways force H bends each knee by H h / 2."""
    mesh = chain([[0, 0, 0], [0, 0, 3], [5, 0, 3], [5, 0, 0]])
    section = beam(area=1e3, iy=1.0, iz=1e-3, j=1.0, up="y")
    model = (
        mesh,
        [section],
        [fo.Support(where={"z": 0}, fix=["x", "y", "z", "rx"])],
        [fo.Force(at=[0, 0, 3], direction="x", mean=2, std=0)],
    )
    left, right = means(*model, moment("ry", at=[0, 0, 3]), moment("ry", at=[5, 0, 3]))
    assert [*left, *right] == pytest.approx([-3, 3, -3, -3], rel=1e-5)
    with pytest.raises(fo.InputError, match="face: a beam given by `area`"):
        means(*model, stress("x", at=[0, 0, 3]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (stress("z"), "direction: no cell there has a stress in the direction 'z'"),
        (moment("rz"), "direction: no cell there has a moment"),
        (stress(None), "direction: this key is required"),
        (stress("x", up="y"), "up: 'y' points to neither face"),
        (stress("x", up="ry"), "up: must be"),
        (stress("rx", normal="y"), "normal: it and `direction`"),
        (stress("x", on="solid"), "has no solid section"),
        (moment("x", face="top"), "face: this is for stress or von_mises, not for moment"),
        (stress("x", relative_to=[0, 0, 0]), "relative_to: this is for displacement or"),
    ],
)
def test_what_has_no_meaning_is_refused(grid, keys, message):
    with pytest.raises(fo.InputError, match=message):
        means(grid(2), [shell()], [ROOT], [PRESSURE], {"at": [0.5, 0.5, 0], **keys})
