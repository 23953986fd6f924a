from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import femopnorm as fo
from femopnorm.mesh.mesh import Mesh
from femopnorm.structures.assemble import assemble
from femopnorm.structures.attachments.attached import Attachments

BAR = fo.Truss(young=2e11, area=1e-3)
BEAM = {"young": 2e11, "poisson": 0.3, "width": 0.1, "height": 0.1, "density": 7850}
EI = 2e11 * 0.1**4 / 12
KERNEL = {"type": "exponential", "length": 1}
PIN = ["x", "y", "z"]


def deflection(mesh, section, supports, at, direction="z", parameters=None, **attached):
    assembly = assemble(mesh, [section], [fo.Support(**own) for own in supports], Attachments(**attached))
    study = fo.Study(
        structure=SimpleNamespace(assemble=lambda: assembly),
        loads=[fo.Force(at=at, direction=direction, mean=1, std=1)],
        responses=[fo.Response(name="own", at=at, direction=direction, limit=1e9)],
        parameters=parameters or {},
    )
    return study.inspect() and study.response_map().mean[0]


def line(cells, length=4.0):
    points = np.outer(np.linspace(0, length, cells + 1), [1, 0, 0])
    return Mesh(points, {"line": np.column_stack([np.arange(cells), np.arange(1, cells + 1)])})


def girder(panels, open_panel=None, turn=0.0):
    """A cantilever truss of square panels, turned about y."""
    points = np.array([[x, 0, z] for x in range(panels + 1) for z in (0, 1)], dtype=float)
    bars = [[2 * p + a, 2 * p + b] for p in range(panels) for a, b in ((0, 2), (1, 3), (2, 3))]
    bars += [[2 * p, 2 * p + 3] for p in range(panels) if p != open_panel]
    points = Rotation.from_rotvec([0, turn, 0]).apply(points)
    supports = [{"at": points[0]}, {"at": points[1]}, {"where": {"y": 0}, "fix": ["y"]}]
    return Mesh(points, {"line": np.array(bars)}), supports


@pytest.mark.parametrize("panels", [2, 60])
@pytest.mark.parametrize("turn", [0, 0.3, 0.41, 0.7])
def test_a_panel_without_a_diagonal_is_refused_with_a_node_that_it_frees(panels, turn):
    mesh, supports = girder(panels, panels - 1, turn)
    with pytest.raises(fo.InputError, match="can move along z without straining") as refusal:
        deflection(mesh, BAR, supports, mesh.points[2])
    assert any(f"[{x:.7g}, 0, " in str(refusal.value) for x in mesh.points[-2:, 0])
    assert deflection(girder(panels, None, turn)[0], BAR, supports, mesh.points[2]) < 1e-7


def test_noise_in_the_coordinates_holds_no_truss_across_its_plane():
    points = np.array([[0, 0, 0], [2, 0, 0], [0, 0, 2], [1, 3e-8, 1]])
    tripod = Mesh(points, {"line": np.array([[0, 3], [1, 3], [2, 3]])})
    with pytest.raises(fo.InputError, match=r"node at \[1, 3e-08, 1\] can move along y"):
        deflection(tripod, BAR, [{"at": point} for point in points[:3]], points[3])


@pytest.mark.parametrize("cells", [2, 200])
def test_a_hinge_in_a_simple_span_is_refused_and_in_a_clamped_one_is_not(cells):
    hinged = fo.Beam(hinges=[{"at": [2, 0, 0], "release": ["ry"]}], **BEAM)
    ends = [{"where": {"x": x}} for x in (0, 4)]
    assert deflection(line(cells), hinged, ends, [2, 0, 0]) == pytest.approx(8 / (6 * EI))
    with pytest.raises(fo.InputError, match=r"nothing resists this motion at \[2, 0, 0\]"):
        deflection(line(cells), hinged, ends, [2, 0, 0], "ry")
    with pytest.raises(fo.InputError, match=r"node at \[2, 0, 0\] can move along z"):
        deflection(line(cells), hinged, [{**end, "fix": [*PIN, "rx"]} for end in ends], [2, 0, 0])


def test_a_member_that_can_spin_is_named():
    loose = fo.Beam(hinges=[{"where": {"x": [1, 2]}, "release": ["rx"]}], **BEAM)
    with pytest.raises(fo.InputError, match=r"member from \[1, 0, 0\] to \[2, 0, 0\] can spin"):
        deflection(line(4), loose, [{"where": {"x": x}} for x in (0, 4)], [2, 0, 0])


def test_a_link_between_two_pins_does_not_turn_about_their_line():
    mesh, supports = girder(2, turn=0.3)
    middle = mesh.points[-2:].mean(axis=0)
    link = [{"at": point, "to": middle} for point in mesh.points[-2:]]
    along = mesh.points[-1] - mesh.points[-2]
    exact = (2 * 8**0.5 + 4 + 1 + 1 + 1) / 2e8  # Σ n² L / EA, without the rigid end post
    assert deflection(mesh, BAR, supports, middle, along, rigid=link) == pytest.approx(exact)


def test_a_spring_that_vanishes_in_a_corner_must_not_be_needed():
    beam, pin = fo.Beam(**BEAM), [{"where": {"x": 0}, "fix": [*PIN, "rx", "rz"]}]
    springs = [{"at": [0, 0, 0], "direction": "ry", "stiffness": "k"}]
    found = deflection(line(20), beam, pin, [4, 0, 0], parameters={"k": (1e6, 3e6)}, springs=springs)
    assert found == pytest.approx(64 / (3 * EI) + 16 / 2e6)
    with pytest.raises(fo.InputError, match=r"node at \[4, 0, 0\] can move along z .* at k = 0"):
        deflection(line(20), beam, pin, [4, 0, 0], parameters={"k": (0, 3e6)}, springs=springs)


def test_a_slender_beam_and_a_very_stiff_spring_are_no_mechanism():
    springs = [{"at": [4, 0, 0], "direction": way, "stiffness": 1e22} for way in ("y", "rz")]
    found = deflection(line(500), fo.Beam(**BEAM), [{"where": {"x": 0}}], [4, 0, 0], springs=springs)
    assert found == pytest.approx(64 / (3 * EI), rel=1e-4)


@pytest.mark.parametrize("behaviour", ["membrane", "plane_stress", "plane_strain"])
def test_a_plane_model_needs_no_support_across_its_plane(grid, behaviour):
    sheet = fo.Shell(young=1e3, poisson=0, thickness=1, behaviour=behaviour, density=1)
    mesh, root = grid(4, place=lambda x, y: (x, 1e-9 * x * y, y)), [{"where": {"x": 0}, "fix": ["x", "z"]}]
    link = {"where": {"x": 1}, "to": [1.2, 0, 0.5]}
    assert deflection(mesh, sheet, root, link["to"], "x", rigid=[link]) == pytest.approx(1e-3)
    spread = deflection(mesh, sheet, root, link["to"], "x", rigid=[{**link, "distributing": True}])
    assembly = assemble(mesh, [sheet], [fo.Support(**root[0])])
    shares = assembly.constraints.restrict(assembly.along(np.arange(20, 25), "x").mean(axis=0))
    stiffness = assembly.constraints.reduce(assembly.stiffness({})).toarray()
    assert spread == pytest.approx(shares @ np.linalg.solve(stiffness, shares))
    for direction in ("y", "rx"):
        with pytest.raises(fo.InputError, match="nothing resists this motion"):
            deflection(mesh, sheet, root, link["to"], direction, rigid=[link])
    with pytest.raises(fo.InputError, match="can slide along z"):
        deflection(mesh, sheet, [{"where": {"x": 0}, "fix": ["x"]}], [1, 0, 1])

    watched = [fo.Response(name="end", at=[1, 0, 1], direction="x", limit=1)]
    for load in fo.Field(direction="normal", std=1, kernel=KERNEL), fo.Gravity(direction="y", acceleration=1):
        loads = [load, fo.Force(at=[1, 0, 1], direction="x", std=1)]
        with pytest.raises(fo.InputError, match="across a plane model"):
            fo.Study(
                structure=SimpleNamespace(assemble=lambda: assembly), loads=loads, responses=watched
            ).inspect()
