"""Offsets, sheets that do not bend, and laminates."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import femopnorm as fo
from femopnorm.mesh.mesh import Mesh
from femopnorm.structures.assemble import assemble
from femopnorm.structures.supports import rigid_motions

E, NU = 1e6, 0.3
CARBON = {"e1": 140e9, "e2": 10e9, "g12": 5e9, "poisson": 0.3, "density": 1600}
ROOT = fo.Support(where={"x": 0})
ALL = {"where": {"z": 0}}
both_kinds = pytest.mark.parametrize("kind", ["quad", "triangle"])


def shell(**keys):
    return fo.Shell(**{"young": E, "poisson": NU, "thickness": 0.1, "density": 2.0} | keys)


def laminate(angles, thickness=1e-3, **keys):
    return fo.Laminate(plies=[fo.Ply(thickness=thickness, angle=a) for a in angles], **CARBON | keys)


def skewed(x, y):
    bump = 1.5 * x * (1 - x) * y * (1 - y)
    return x + bump, y - 0.6 * bump, 0 * x


def means(mesh, section, supports, loads, *responses, parameters=None):
    """Each response's mean values. `loads` are the keys of forces."""
    assembly = assemble(mesh, [section], supports)
    response = fo.Study(
        parameters=parameters or {},
        structure=SimpleNamespace(assemble=lambda: assembly),
        loads=[fo.Force(std=0, **keys) for keys in loads],
        responses=[fo.Response(name=str(i), limit=1e20, **keys) for i, keys in enumerate(responses)],
    ).response_map()
    return [response.moments[0][response.limits.owner == index] for index in range(len(responses))]


def stress(direction, **keys):
    return {"quantity": "stress", "direction": direction, **keys}


def turned_law(angle, e1=140e9, e2=10e9, g12=5e9, poisson=0.3):
    """The inverse of a ply's compliance, turned as stresses are."""
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    turn = np.array([[c * c, s * s, 2 * c * s], [s * s, c * c, -2 * c * s], [-c * s, c * s, c * c - s * s]])
    compliance = [[1 / e1, -poisson / e1, 0], [-poisson / e1, 1 / e2, 0], [0, 0, 1 / g12]]
    return np.linalg.inv(turn.T @ compliance @ turn)


def lamination(angles, t=1e-3, offset=0.0):
    z = t * (np.arange(len(angles) + 1) - len(angles) / 2) + offset
    a, b, d = (np.tensordot(np.diff(z**n) / n, list(map(turned_law, angles)), 1) for n in (1, 2, 3))
    return np.block([[a, b], [b, d]])


@pytest.mark.parametrize("nodes", [3, 4])
@pytest.mark.parametrize(
    "section", [shell(offset=0.2), shell(behaviour="membrane"), laminate([0, 35, -70], 0.05, offset=-0.1)]
)
def test_rigid_motions_are_free_of_energy(section, nodes):
    flat = np.array([[0, 0, 0], [1.1, 0.1, 0], [1.3, 0.9, 0.05 * section.bends], [-0.1, 1.2, 0]])[:nodes]
    corners = flat @ Rotation.from_rotvec([0.4, -0.3, 0.7]).as_matrix()
    stiffness = section.elements(corners[None])[0]({})[0]
    motions = rigid_motions(corners)[:, : section.dofs_per_node].reshape(-1, 6)
    energies = np.linalg.eigvalsh(stiffness)
    assert np.abs(stiffness @ motions).max() < 1e-12 * energies[-1]
    assert (energies < 1e-10 * energies[-1]).sum() == (6 if section.bends else 3 + nodes)


@both_kinds
def test_patch_of_an_unsymmetric_laminate(grid, solve, kind):
    """Under any constant stretch and curvature, the inner nodes follow, and the energy is the theory's."""
    angles, mesh = [0, 35, -70], grid(3, kind=kind, place=skewed)
    rim = [fo.Support(where={axis: end}) for axis in "xy" for end in (0, 1)]
    assembly = assemble(mesh, [laminate(np.add(angles, -45), axis=[1, 1, 0.3], offset=2e-3)], rim)
    strains = ex, ey, g, kx, ky, k = np.array([1e-3, -2e-3, 3e-3, 0.5, 0.2, -0.7])
    x, y, _ = mesh.points.T
    w = -(kx * x**2 + ky * y**2 + k * x * y) / 2
    exact = np.c_[ex * x + g * y / 2, ey * y + g * x / 2, w, -ky * y - k * x / 2, kx * x + k * y / 2, 0 * x]
    assert solve(assembly, imposed=exact) == pytest.approx(exact, abs=1e-8)
    energy = exact.ravel() @ assembly.stiffness({}) @ exact.ravel()
    assert energy == pytest.approx(strains @ lamination(angles, offset=2e-3) @ strains, rel=1e-7)


@both_kinds
def test_a_cross_ply_panel_converges_to_naviers_series(grid, kind):
    d = lamination([0, 90, 90, 0])[3:, 3:]
    m, n = np.meshgrid(*[np.arange(1, 60, 2)] * 2)
    rigidity = d[0, 0] * m**4 + 2 * (d[0, 1] + 2 * d[2, 2]) * m**2 * n**2 + d[1, 1] * n**4
    exact = 16 * 200 / np.pi**6 * ((-1.0) ** ((m + n) // 2 - 1) / (m * n * rigidity)).sum()
    assert exact == pytest.approx(0.00343347, rel=1e-4)
    edges = [fo.Support(where={a: end}, fix=[*"xyz", f"r{a}"]) for a in "xy" for end in (0, 1)]
    section = laminate([0, 90, 90, 0], g13=5e12, g23=5e12)  # the series has no shear deformation
    pressure, centre = {"direction": "z", "mean": 200, "per": "area"}, {"at": [0.5, 0.5, 0], "direction": "z"}
    errors = [
        means(grid(n, kind=kind), section, edges, [pressure], centre)[0][0] / exact - 1 for n in (8, 16)
    ]
    assert abs(errors[1]) < 0.005 and errors[0] / errors[1] == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("flipped", [False, True])
def test_a_pulled_unsymmetric_strip_curls_and_has_each_plys_stresses(grid, flipped):
    angles, mesh = [0, 30], grid(3, place=skewed)
    if flipped:  # the stack follows the normal, so this is the same strip
        mesh = Mesh(mesh.points, {"quad": mesh.cells["quad"][:, ::-1]})
    strains = np.linalg.solve(lamination(angles), [1e3, 0, 0, 0, 0, 0])
    bottom, top = (turned_law(a) @ (strains[:3] + z * strains[3:]) for a, z in ((0, -1e-3), (30, 1e-3)))
    between = turned_law(30) @ strains[:3]
    pulls = [
        {"where": {"x": x}, "direction": "x", "mean": (2 * x - 1) * 1e3, "per": "length"} for x in (0, 1)
    ]
    found = means(
        mesh,
        laminate([-30, 0] if flipped else angles),
        [fo.Support(at=[0, 0, 0])],
        pulls,
        stress("x", face="bottom", **ALL),
        stress("x", normal="y", face="top", **ALL),
        stress("y", ply=1 if flipped else 2, face="bottom", **ALL),
        {"quantity": "von_mises", "face": "top", **ALL},
        {"quantity": "moment", "direction": "x", **ALL},
        stress("x", at=[1, 1, 0]),
    )
    mises = np.sqrt(top[0] ** 2 - top[0] * top[1] + top[1] ** 2 + 3 * top[2] ** 2)
    for values, exact in zip(found, [bottom[0], top[2], between[1], mises, 0], strict=False):
        assert values == pytest.approx(exact, rel=1e-6, abs=1e-6)
    assert len(found[-1]) == 4


def test_a_sandwich_shears_in_its_core(grid):
    faces = fo.Ply(thickness=5e-4, e1=7e10, e2=7e10, g12=2.7e10)
    core = fo.Ply(thickness=0.05, e1=1e6, e2=1e6, g12=1e7)
    section = fo.Laminate(plies=[faces, core, faces], poisson=0)
    tip = {"where": {"x": 1}, "direction": "z"}
    (found,) = means(grid(16, 1), section, [ROOT], [{"mean": 1, "per": "length", **tip}], tip)
    bending, shear = 7e10 * 5e-4 * 0.0505**2 / 2, 1e7 * 0.0505**2 / 0.05  # Allen's
    assert found == pytest.approx(1 / (3 * bending) + 1 / shear, rel=0.005)


@both_kinds
def test_isotropic_plies_make_the_shell(grid, kind):
    mesh, isotropic = grid(2, kind=kind, place=skewed), {"e1": E, "e2": E, "g12": E / 2.6, "density": 2.0}
    plies, plain = (
        assemble(mesh, [own], [ROOT])
        for own in (laminate([0, 20], 0.05, offset=0.1, **isotropic), shell(offset=0.1))
    )
    assert plies.stiffness({}).toarray() == pytest.approx(plain.stiffness({}).toarray(), abs=1e-8)
    assert plies.whole_mass({}) == pytest.approx(plain.whole_mass({}))


@pytest.mark.parametrize("many", [False, True])
def test_intervals_in_a_laminate_give_the_matrices_and_stresses_of_their_values(grid, many):
    """With many, each entry of the law is one term."""
    values = {"t": 1.2e-3, "a": 25.0} | ({"u": 7e-4, "e": 1.3e11, "nu": 0.25, "z": 1e-3} if many else {})

    def section(t, a, u=1e-3, e=1.4e11, nu=0.3, z=0.0):
        plies = [fo.Ply(thickness=t, angle=a), fo.Ply(thickness=u, angle=90, density=900)]
        return fo.Laminate(plies=plies, offset=z, **CARBON | {"e1": e, "poisson": nu})

    varying, fixed, mesh = (
        section(**{name: name for name in values}),
        section(**values),
        grid(2, place=skewed),
    )
    own, plain = (assemble(mesh, [each], [ROOT]) for each in (varying, fixed))
    assert len(own.stiffness.terms) <= 24
    for matrix, exact in (
        (pickle.loads(pickle.dumps(own.stiffness)), plain.stiffness),
        (own.mass, plain.mass),
    ):
        assert abs(matrix(values) - exact({})).max() < 1e-12 * abs(exact({})).max()
    asked = [ROOT], [{"at": [1, 1, 0], "direction": [1, 0, 0.01], "mean": 100}], stress("x", **ALL)
    box = {name: (0.9 * value, 1.1 * value) for name, value in values.items()}
    assert means(mesh, varying, *asked, parameters=box)[0] == pytest.approx(
        means(mesh, fixed, *asked)[0], rel=1e-6
    )


@both_kinds
def test_a_pull_beside_the_middle_surface_bends_it(grid, kind):
    """The pull of 1 on the nodes lies 0.03 below the middle."""
    pull = {"where": {"x": 1}, "direction": "x", "mean": 1, "per": "length"}
    tip, top, bottom, moment = means(
        grid(3, kind=kind, place=skewed),
        shell(offset="e", poisson=0),
        [ROOT],
        [pull],
        {"where": {"x": 1}, "direction": "z"},
        stress("x", face="top", **ALL),
        stress("x", face="bottom", **ALL),
        {"quantity": "moment", "direction": "x", **ALL},
        parameters={"e": (0.02, 0.04)},
    )
    assert tip == pytest.approx(0.03 / (2 * E * 0.1**3 / 12))
    assert (top, bottom, moment) == (pytest.approx(10 - 18), pytest.approx(10 + 18), pytest.approx(0.03))


def test_an_offset_carries_its_mass_along(grid):
    mesh = grid(2, place=skewed)
    mass = assemble(mesh, [shell(offset=0.3)], [ROOT]).mass({})
    about_y, along_x = (rigid_motions(mesh.points)[:, :, axis].ravel() for axis in (4, 0))
    assert along_x @ mass @ about_y == pytest.approx(0.2 * 0.3)
    assert about_y @ mass @ about_y == pytest.approx(0.2 * (1 / 3 + 0.3**2))


@both_kinds
@pytest.mark.parametrize("behaviour", ["membrane", "plane_stress", "plane_strain"])
def test_patch_of_a_sheet_that_does_not_bend(grid, kind, behaviour):
    supports = [
        fo.Support(where={axis: 0}, fix=[axis]) for axis in ("xyz" if behaviour == "membrane" else "xy")
    ]
    across = NU * 10 * (behaviour == "plane_strain")
    found = means(
        grid(3, kind=kind, place=skewed),
        shell(behaviour=behaviour, poisson="nu"),
        supports,
        [{"where": {"x": 1}, "direction": "x", "mean": 1, "per": "length"}],
        {"where": {"x": 1}, "direction": "x"},
        stress("x", **ALL),
        {"quantity": "von_mises", **ALL},
        *[stress("z", **ALL)] * bool(across),
        parameters={"nu": (0.2, 0.4)},
    )
    exact = [(10 - NU * across) / E, 10, np.sqrt(100 - 10 * across + across**2), across]
    for values, own in zip(found, exact, strict=False):
        assert values == pytest.approx(own)


def test_nafems_le1_the_elliptic_membrane(grid):
    def ellipse(r, angle):
        r = r**1.5  # finer toward the hole
        return (2 + 1.25 * r) * np.cos(angle * np.pi / 2), (1 + 1.75 * r) * np.sin(angle * np.pi / 2), 0 * r

    mesh = grid(24, 48, place=ellipse)
    rim = mesh.points[-49:]
    sides = np.diff(np.vstack([rim[0], rim, rim[-1]]), axis=0)
    pulls = 10e6 * 0.1 * np.cross(sides[:-1] + sides[1:], [0, 0, 0.5])
    loads = [
        {"at": list(point), "direction": list(pull), "mean": np.linalg.norm(pull)}
        for point, pull in zip(rim, pulls, strict=True)
    ]
    symmetry = [fo.Support(where={axis: 0}, fix=[axis]) for axis in "xy"]
    (found,) = means(
        mesh, shell(young=210e9, behaviour="plane_stress"), symmetry, loads, stress("y", at=[2, 0, 0])
    )
    assert found == pytest.approx(92.7e6, rel=0.015)


@both_kinds
def test_a_thick_pipe_in_plane_strain_converges_to_lames_solution(grid, solve, kind):
    def error(n):
        mesh = grid(
            n,
            2 * n,
            kind,
            lambda r, a: ((1 + r) * np.cos(a * np.pi / 2), (1 + r) * np.sin(a * np.pi / 2), 0 * r),
        )
        symmetry = [fo.Support(where={axis: 0}, fix=[axis]) for axis in "xy"]
        forces, shares = np.zeros((len(mesh.points), 6)), np.r_[0.5, np.ones(2 * n - 1), 0.5]
        forces[: 2 * n + 1, :3] = 0.1 * np.pi / (4 * n) * shares[:, None] * mesh.points[: 2 * n + 1]
        motion = solve(assemble(mesh, [shell(behaviour="plane_strain")], symmetry), forces)
        return (motion * forces).sum() / (0.1 * np.pi / 2) / ((1 + NU) / E * (1 - 2 * NU + 4) / 3) - 1

    assert abs(error(12)) < 0.005 and error(6) / error(12) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: shell(behaviour="membrane", offset=0.1), "offset: a membrane section has no rotations"),
        (lambda: laminate([]), "plies: at least one"),
        (lambda: laminate([0], e2=None), r"e2: this key is required, here or in plies\[0\]"),
        (lambda: laminate([0], axis=[0, -0.5, 1]), r"sections\[0\].axis: .* is normal to some cells"),
        (lambda: laminate([0], poisson=4), r"sections\[0\]: no material has poisson = 4"),
    ],
)
def test_what_has_no_meaning_is_refused(grid, make, message):
    with pytest.raises(fo.InputError, match=message):
        assemble(grid(2, place=lambda x, y: (x, y, y / 2)), [make()], [ROOT])
