import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from femopnorm import Shell, Support
from femopnorm.mesh.mesh import Group, Mesh, sizes
from femopnorm.mesh.selection import pick, tributary
from femopnorm.parameters import Box, Place
from femopnorm.structures.assemble import assemble
from femopnorm.structures.supports import rigid_motions
from femopnorm.structures.system import System

E, NU = 1e6, 0.3
TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
SKEWED = np.array([[0, 0, 0], [2.0, 0.3, 0], [2.6, 1.7, 0], [0.4, 1.1, 0]])
CELLS = {"triangle": SKEWED[:3], "quad": SKEWED, "warped": SKEWED + np.outer([1, -1, 1, -1], [0, 0, 0.1])}
both_kinds = pytest.mark.parametrize("kind", ["quad", "triangle"])


def shell(thickness, **keys):
    return Shell(**{"young": E, "poisson": NU, "density": 2.0, "thickness": thickness} | keys)


def rigidity(thickness):
    return E * thickness**3 / (12 * (1 - NU**2))


def pressure(mesh, direction=(0, 0, 1)):
    return np.outer(tributary(mesh, Place(), 2, []), [*direction, 0, 0, 0])


def edges(along_x, along_y):
    return [Support(where={a: v}, fix=fix) for a, fix in (("y", along_x), ("x", along_y)) for v in (0, 1)]


def wavy(x, y):
    bump = 0.06 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)
    return x + bump, y - bump, 0 * x


@pytest.mark.parametrize("cell", CELLS)
def test_rigid_motions_and_no_others_are_free_of_energy(cell):
    corners = CELLS[cell] @ TURN.T + [300, -20, 7]
    stiffness = shell(0.2).elements(corners[None])[0]({})[0]
    energies = np.linalg.eigvalsh(stiffness)
    assert np.abs(stiffness - stiffness.T).max() < 1e-13 * energies[-1]
    assert np.abs(stiffness @ rigid_motions(corners).reshape(-1, 6)).max() < 1e-11 * energies[-1]
    assert energies[6] > 1e-4 * energies[-1]


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("renumber", [lambda n: np.roll(n, 1), np.flip])
def test_the_numbering_of_the_corners_does_not_matter(cell, renumber):
    order = renumber(np.arange(len(CELLS[cell])))
    dofs = (6 * order[:, None] + np.arange(6)).ravel()
    first, second = (shell(0.2).elements(corners[None]) for corners in (CELLS[cell], CELLS[cell][order]))
    for a, b in zip(first, second, strict=True):
        assert b({})[0] == pytest.approx(a({})[0][np.ix_(dofs, dofs)], abs=1e-11 * a({}).max())


@pytest.mark.parametrize("slope", [(1, 0), (0, 1), (0.6, -1.3)])
def test_constant_shear_on_a_skewed_quad_has_its_exact_energy(slope):
    motion = np.zeros((4, 2, 3))
    motion[:, 0, 2] = SKEWED[:, :2] @ slope
    motion = (motion @ TURN.T).ravel()
    stiffness = shell(0.2).elements((SKEWED @ TURN.T)[None])[0]({})[0]
    exact = 5 / 6 * E / (2 + 2 * NU) * 0.2 * np.dot(slope, slope) * sizes(SKEWED[None])[0]
    assert motion @ stiffness @ motion == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("kind", ["quad", "triangle", "mixed"])
@pytest.mark.parametrize("state", ["stretch", "bend"])
def test_patch_of_macneal_and_harder(solve, kind, state):
    plane = np.array([[0, 0], [24, 0], [24, 12], [0, 12], [4, 2], [18, 3], [16, 8], [8, 8]]) / 100
    quads = np.array([[0, 1, 5, 4], [5, 6, 2, 1], [2, 3, 7, 6], [3, 0, 4, 7], [4, 5, 6, 7]])
    whole, split = np.split(quads, [{"quad": 5, "triangle": 0, "mixed": 3}[kind]])
    cells = {"quad": whole, "triangle": np.vstack([split[:, :3], split[:, [0, 2, 3]]])}
    points = np.column_stack([plane, np.zeros(8)]) @ TURN.T
    mesh = Mesh(points, {k: own for k, own in cells.items() if len(own)}, {"rim": Group(np.arange(4))})
    (x, y), zero, t = plane.T, np.zeros(8), 1e-3
    if state == "stretch":
        local, modulus = [x + 0.8 * y, 0.2 * x + 2 * y, zero, zero, zero, zero - 0.3], E * t / (1 - NU**2)
    else:
        local, modulus = [zero, zero, (x**2 + x * y) / 2 + y**2, x / 2 + 2 * y, -x - y / 2, zero], rigidity(t)
    exact = (np.transpose(local).reshape(8, 2, 3) @ TURN.T).reshape(8, 6)
    assembly = assemble(mesh, [shell(t)], [Support(group="rim")])
    # Between the two kinds a bent patch is off by (t/h)², since only the quad gives way in shear.
    slack = 2e-5 if (kind, state) == ("mixed", "bend") else 1e-9
    assert solve(assembly, imposed=exact) == pytest.approx(exact, abs=slack)
    # Both states have the components xx = 1, yy = 2 and xy = 1/2.
    energy = modulus * (1 + 4 + 4 * NU + (1 - NU) / 2) * 0.24 * 0.12
    assert exact.ravel() @ assembly.stiffness({}) @ exact.ravel() == pytest.approx(energy, rel=1e-8)


def test_patch_in_constant_shear(grid, solve):
    mesh = grid(5, place=wavy)
    exact = np.outer(mesh.points @ [1.0, -0.4, 0], np.eye(6)[2])
    supports = [*edges(["z"], ["z"]), Support(where={"z": 0}, fix=["x", "y", "rx", "ry", "rz"])]
    assert solve(assemble(mesh, [shell(0.1)], supports), imposed=exact) == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize(("kind", "thickness"), [("quad", 1e-3), ("quad", 0.2), ("triangle", 1e-3)])
def test_a_plate_on_distorted_cells_converges_at_second_order(grid, solve, kind, thickness):
    """Navier's plate under one sine wave, with Mindlin's share for shear."""
    peak = 1 / (4 * np.pi**4 * rigidity(thickness))
    peak += 1 / (2 * np.pi**2 * 5 / 6 * E / (2 + 2 * NU) * thickness)
    counts, errors = [6, 12, 24], []
    for count in counts:
        mesh = grid(count, kind=kind, place=wavy)
        wave = np.sin(np.pi * mesh.points[:, :2]).prod(axis=1)
        assembly = assemble(mesh, [shell(thickness)], edges(["x", "z", "ry"], ["y", "z", "rx"]))
        deflection = solve(assembly, pressure(mesh) * wave[:, None])[:, 2]
        errors.append(np.sqrt(np.mean((deflection / peak - wave) ** 2)))
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(-2, abs=0.2)
    assert errors[-1] < 3e-3


@both_kinds
@pytest.mark.parametrize("thickness", [1e-2, 1e-4])
def test_a_thin_clamped_plate_does_not_lock(grid, solve, kind, thickness):
    mesh, clamp = grid(20, kind=kind), ["x", "y", "z", "rx", "ry"]
    deflection = solve(assemble(mesh, [shell(thickness)], edges(clamp, clamp)), pressure(mesh))[:, 2]
    assert deflection.max() == pytest.approx(0.00126532 / rigidity(thickness), rel=0.012)


@both_kinds
def test_frequencies_of_a_simply_supported_plate(grid, kind):
    supports = edges(["x", "z", "ry"], ["y", "z", "rx"])
    assembly = assemble(grid(20, kind=kind), [shell(0.005)], supports)
    exact = np.pi**2 * np.array([2, 5, 5, 8]) * np.sqrt(rigidity(0.005) / (2.0 * 0.005))
    assert System(assembly, Box.of({})).modes(4)[0] == pytest.approx(exact, rel=0.015)
    assert assembly.whole_mass({}) == pytest.approx(2.0 * 0.005)


@pytest.mark.parametrize(("kind", "error"), [("quad", 0.01), ("triangle", 0.02)])
def test_scordelis_lo_roof(grid, solve, kind, error):
    """A quarter of the roof. MacNeal and Harder give 0.3024 for the sag of the free edge."""
    arc = np.radians(40)
    mesh = grid(32, kind=kind, place=lambda x, y: (25 * x, 25 * np.sin(arc * y), 25 * np.cos(arc * y)))
    supports = [
        Support(where={"x": 0}, fix=["y", "z"]),
        Support(where={"x": 25}, fix=["x", "ry", "rz"]),
        Support(where={"y": 0}, fix=["y", "rx", "rz"]),
    ]
    assembly = assemble(mesh, [shell(0.25, young=4.32e8, poisson=0)], supports)
    assert solve(assembly, pressure(mesh, (0, 0, -90)))[-1, 2] == pytest.approx(-0.3024, rel=error)


@pytest.mark.parametrize(("axis", "exact"), [(1, 1.754e-3), (2, 5.424e-3)])
def test_twisted_beam_on_warped_quads(grid, solve, axis, exact):
    """MacNeal and Harder's strip, twisted by a right angle, under a unit force at its tip."""

    def twisted(x, y):
        return 12 * x, 1.1 * (y - 0.5) * np.cos(np.pi * x / 2), 1.1 * (y - 0.5) * np.sin(np.pi * x / 2)

    mesh = grid(48, 8, place=twisted)
    assembly = assemble(mesh, [shell(0.32, young=29e6, poisson=0.22)], [Support(where={"x": 0})])
    tip, forces = pick(mesh, Place(where={"x": 12}), []), np.zeros((len(mesh.points), 6))
    forces[tip, axis] = 1 / len(tip)
    assert solve(assembly, forces)[tip, axis].mean() == pytest.approx(exact, rel=0.02)


@both_kinds
def test_pinched_hemisphere(grid, solve, kind):
    """A quarter of MacNeal and Harder's hemisphere with an 18° hole, which bends without stretching."""

    def sphere(x, y):
        around, up = x * np.pi / 2, y * np.radians(72)
        return 10 * np.cos(up) * np.cos(around), 10 * np.cos(up) * np.sin(around), 10 * np.sin(up)

    supports = [
        Support(where={"y": 0}, fix=["y", "rx", "rz"]),
        Support(where={"x": 0}, fix=["x", "ry", "rz"]),
        Support(at=[10, 0, 0], fix=["z"]),
    ]
    assembly = assemble(grid(32, kind=kind, place=sphere), [shell(0.04, young=6.825e7)], supports)
    forces = np.zeros((33 * 33, 6))
    forces[0, 0], forces[-33, 1] = 1, -1
    assert solve(assembly, forces)[0, 0] == pytest.approx(0.094, rel=0.02)
