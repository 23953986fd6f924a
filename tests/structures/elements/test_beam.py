import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from femopnorm import Beam, InputError, Shell, Support
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.parameters import Box
from femopnorm.structures.assemble import assemble
from femopnorm.structures.supports import rigid_motions
from femopnorm.structures.system import System

E, G = 2.6e6, 1e6
TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
MATERIAL = {"young": E, "poisson": 0.3, "density": 3.0}


def chain(points):
    cells = np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
    cells[::2] = cells[::2, ::-1]
    groups = {"first": Group(np.array([0])), "last": Group(np.array([len(points) - 1]))}
    return Mesh(np.array(points, dtype=float), {"line": cells}, groups)


@pytest.mark.parametrize("keys", [{}, {"shear": True}, {"shear": True, "offset": [0.3, -0.2, 0.1]}])
def test_rigid_motions_and_no_others_are_free_of_energy(keys):
    ends = np.array([[1.0, 2, 3], [2.5, 1, 4]])
    stiffness, mass = (m({})[0] for m in Beam(width=0.2, height=0.5, **MATERIAL, **keys).elements(ends[None]))
    rigid = np.pad(rigid_motions(ends).reshape(12, 6), [(0, len(stiffness) - 12), (0, 0)])
    energies = np.linalg.eigvalsh(stiffness)
    assert np.abs(stiffness @ rigid).max() < 1e-12 * energies[-1]
    assert energies[6] > 1e-4 * energies[-1]
    assert (rigid.T @ mass @ rigid)[:3, :3] == pytest.approx(0.3 * np.sqrt(4.25) * np.eye(3))


def test_a_skew_cantilever_has_its_exact_flexibility(solve):
    length, area, iy, iz, j = 3.0, 0.1, 2e-3, 5e-4, 1e-3
    mesh = chain(np.outer([0, 0.4, 1.9, length], TURN[:, 0]))
    section = Beam(area=area, iy=iy, iz=iz, j=j, up=TURN[:, 2] + 0.5 * TURN[:, 0], **MATERIAL)
    assembly, axes = assemble(mesh, [section], [Support(group="first")]), np.kron(np.eye(2), TURN)
    found = [axes.T @ solve(assembly, np.outer([0, 0, 0, 1], load))[-1] for load in axes.T]
    exact = np.diag([1 / area, length**2 / (3 * iz), length**2 / (3 * iy), E / (G * j), 1 / iy, 1 / iz])
    exact[1, 5] = exact[5, 1] = length / (2 * iz)
    exact[2, 4] = exact[4, 2] = -length / (2 * iy)
    assert np.array(found) == pytest.approx(exact * length / E, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize(("height", "factor"), [(1, 0.1406), (2, 0.2287), (10, 0.3123), (0.5, 0.2287)])
def test_torsion_constant_of_a_rectangle(height, factor):
    j = np.prod(Beam(width=1, height=height, **MATERIAL).constants[3])
    assert j == pytest.approx(factor * max(height, 1) * min(height, 1) ** 3, rel=3e-4)


def test_frequencies_converge_at_fourth_order():
    exact = 1.8751040687**2 * np.sqrt(E * 0.02**2 / 12 / 3.0) * np.array([1, 1.5])
    counts, errors = [2, 4, 8], []
    for count in counts:
        mesh = chain(np.outer(np.linspace(0, 1, count + 1), [1, 0, 0]))
        assembly = assemble(mesh, [Beam(width=0.02, height=0.03, **MATERIAL)], [Support(group="first")])
        errors.append(System(assembly, Box.of({})).modes(2)[0] / exact - 1)
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx([-4, -4], abs=0.1)


@pytest.mark.parametrize("pinned", [False, True])
def test_sway_of_a_portal_frame(solve, pinned):
    """Slope-deflection, with members that hardly stretch."""
    height, span, inertia = 3.0, 5.0, 1e-3
    mesh = chain([[0, 0, 0], [0, 0, height], [span, 0, height], [span, 0, 0]])
    section = Beam(area=1e3, iy=1.0, iz=inertia, j=1.0, up="y", **MATERIAL)
    fix = ["x", "y", "z", "rx", "rz"] + ([] if pinned else ["ry"])
    assembly = assemble(mesh, [section], [Support(where={"z": 0}, fix=fix)])
    ratio = height / span
    factor = (2 * ratio + 1) / (12 * ratio) if pinned else (6 * ratio + 4) / (24 * (6 * ratio + 1))
    sway = solve(assembly, np.outer([0, 1, 0, 0], np.eye(6)[0]))[1, 0]
    assert sway == pytest.approx(factor * height**3 / (E * inertia), rel=1e-5)


def test_a_bent_cantilever_twists(solve):
    section = Beam(area=1, iy=2e-3, iz=1, j=1e-3, **MATERIAL)
    assembly = assemble(chain([[0, 0, 0], [2, 0, 0], [2, 3, 0]]), [section], [Support(group="first")])
    exact = (2**3 + 3**3) / (3 * E * 2e-3) + 3**2 * 2 / (G * 1e-3)
    assert solve(assembly, np.outer([0, 0, 1], np.eye(6)[2]))[2, 2] == pytest.approx(exact)


def test_a_beam_and_a_shell_bend_together(grid, solve):
    strip = grid(16, 2, place=lambda x, y: (x, 0.02 * y, 0 * x))
    spine = np.arange(1, len(strip.points), 3)
    mesh = Mesh(strip.points, {**strip.cells, "line": np.column_stack([spine[:-1], spine[1:]])})
    material = {"young": E, "poisson": 0}
    sections = [Shell(thickness=0.01, **material), Beam(width=0.005, height=0.02, **material)]
    forces = np.outer(np.arange(len(mesh.points)) == spine[-1], np.eye(6)[2])
    tip = solve(assemble(mesh, sections, [Support(where={"x": 0})]), forces)[spine[-1], 2]
    assert tip == pytest.approx(4 / (E * (0.02 * 0.01**3 + 0.005 * 0.02**3)), rel=2e-3)


def test_up_along_a_beam_is_refused_only_where_it_matters():
    column = np.array([[[0, 0, 0], [0, 0, 1.0]]])
    assert np.isfinite(Beam(width=0.2, height=0.2, **MATERIAL).elements(column)[0]({})).all()
    with pytest.raises(InputError, match="up: 'z' runs along a beam"):
        Beam(width=0.2, height=0.3, **MATERIAL).elements(column)


def test_half_a_section_is_refused():
    with pytest.raises(InputError, match="either `width` and `height`"):
        Beam(width=0.2, area=0.3, **MATERIAL)
