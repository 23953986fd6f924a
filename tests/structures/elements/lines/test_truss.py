import numpy as np
import pytest

import femopnorm as fo
from femopnorm.mesh.mesh import Mesh
from femopnorm.parameters import Box
from femopnorm.structures.assemble import assemble
from femopnorm.structures.supports import rigid_motions
from femopnorm.structures.system import System

BAR = fo.Truss(young=2.1e11, area=2e-3, density=7850)
POINTS = [[4.0 * i, 0, 0] for i in range(5)] + [[2 + 4.0 * i, 0, 3] for i in range(4)]
BARS = [(i, i + 1) for i in (0, 1, 2, 3, 5, 6, 7)] + [(i + end, i + 5) for i in range(4) for end in (0, 1)]
WARREN = Mesh(np.array(POINTS), {"line": np.array(BARS)})
BEARINGS = [
    fo.Support(where={"y": 0}, fix=["y"]),
    fo.Support(at=[0, 0, 0], fix=["x", "z"]),
    fo.Support(at=[16, 0, 0], fix=["z"]),
]
TRAIN = fo.Force(where={"x": [4, 12], "z": 0}, direction="-z", mean=1e5, std=1e4)


def test_a_bar_resists_stretching_alone_and_carries_its_mass():
    ends = np.array([[1.0, 2, 3], [2, 0, 5]])
    stiffness, mass = (matrix({})[0] for matrix in BAR.elements(ends[None]))
    rigid = rigid_motions(ends)[:, :3].reshape(6, 6)
    assert np.abs(stiffness @ rigid).max() < 1e-6
    assert np.linalg.eigvalsh(stiffness) == pytest.approx([0] * 5 + [2 * 2.1e11 * 2e-3 / 3], abs=1e-6)
    assert (rigid.T @ mass @ rigid)[:3, :3] == pytest.approx(7850 * 2e-3 * 3 * np.eye(3))


def test_a_warren_truss_by_the_method_of_sections(means):
    sag, chord, stress, diagonals = means(
        WARREN,
        [BAR],
        BEARINGS,
        [TRAIN],
        {"at": [8, 0, 0], "direction": "z"},
        {"quantity": "axial_force", "where": {"x": [2, 14], "z": 3}, "direction": "x", "on": "truss"},
        {"quantity": "stress", "at": [0, 0, 0]},
        {"quantity": "axial_force", "at": [2, 0, 3], "direction": "z"},
    )
    assert sag == pytest.approx([-0.0159653], rel=1e-5)
    assert chord[:3] == pytest.approx([-2e5, -8e5 / 3, -2e5])
    assert stress * 2e-3 == pytest.approx([1e5, -5e4 * 13**0.5])
    assert diagonals == pytest.approx(np.array([-5e4, 5e4]) * 13**0.5)


def test_uneven_bars_in_a_row_carry_an_even_stress(chain, means):
    supports = [fo.Support(where={"y": 0}, fix=["y", "z"]), fo.Support(at=[0, 0, 0])]
    pull = fo.Force(at=[3, 0, 0], direction="x", mean=6, std=0)
    stress = {"quantity": "stress", "where": {"y": 0}}
    (found,) = means(
        chain([0, 0.1, 1.7, 3]), [BAR.replace(area="A")], supports, [pull], stress, at={"A": 2.0}
    )
    assert found == pytest.approx([3] * 3)


def test_the_frequency_of_a_rod_converges_at_second_order(chain):
    supports = [fo.Support(where={"y": 0}, fix=["y", "z"]), fo.Support(at=[0, 0, 0])]
    counts = [4, 8, 16]
    systems = [System(assemble(chain(np.linspace(0, 1, n + 1)), [BAR], supports), Box.of({})) for n in counts]
    errors = [system.modes(1)[0][0] / (np.pi / 2 * np.sqrt(2.1e11 / 7850)) - 1 for system in systems]
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize("quantity", ["torsion", "shear_force"])
def test_a_truss_has_no_other_force(means, quantity):
    with pytest.raises(fo.InputError, match="A truss has an axial force only"):
        means(WARREN, [BAR], BEARINGS, [TRAIN], {"quantity": quantity, "where": {"y": 0}})


def test_the_shipped_bridge_by_statics(studies):
    bridge = fo.load(studies / "truss_bridge.toml")
    found = bridge.response_map(traffic=2e4, wall=0.012)
    weight, deck = 7850 * 9.81, 0.5 * 0.3 - 0.476 * 0.276
    line, slant = 38e3 + weight * deck, 6 * 2**0.5
    joint = 6 * line + weight * (6 * 0.014 + 6 * 0.007 + slant * 0.007)  # each of the middle three
    outer = 6 * line + weight * ((3 + slant / 2) * 0.014 + (6 + slant / 2) * 0.007)
    chord, stress = (found.mean[found.limits.owner == index] for index in (0, 1))
    assert chord.min() == pytest.approx(-(6 * outer + 21 * joint) / 6)
    modulus = (0.3 * 0.5**3 - 0.276 * 0.476**3) / 12 / 0.25
    assert stress.max() == pytest.approx((6 * outer + 18 * joint) / 6 / deck + line * 6**2 / 8 / modulus)
    assert not bridge.inspect()["warnings"]


def test_a_decks_bars_are_no_loss_under_a_truss_section(tmp_path):
    nodes = "".join(f"{i}, {x}, {y}, {z}\n" for i, (x, y, z) in enumerate(POINTS, 1))
    bars = "".join(f"{i}, {a + 1}, {b + 1}\n" for i, (a, b) in enumerate(BARS, 1))
    section = "*SOLID SECTION, ELSET=bars, MATERIAL=steel\n2e-3\n"
    (tmp_path / "warren.inp").write_text(f"*NODE\n{nodes}*ELEMENT, TYPE=T3D2, ELSET=bars\n{bars}{section}")
    pinned = fo.MeshStructure(file=tmp_path / "warren.inp", sections=[BAR], supports=BEARINGS)
    welded = pinned.replace(sections=[fo.Beam(young=2.1e11, poisson=0.3, width=0.1, height=0.1)])
    assert not pinned.assemble().notes
    assert "truss action of T3D2 (15)" in welded.assemble().notes[0]


def test_the_critical_strut_is_placed_at_its_middle(study):
    truss = study(WARREN, [BAR], BEARINGS, [TRAIN], {"quantity": "axial_force", "where": {"y": 0}})
    bound = truss.replace(responses=[truss.responses[0].replace(limit=None, lower=-4e5)]).run().upper
    assert bound.beta == pytest.approx(5, rel=0.002)
    assert bound.responses["0"].at == pytest.approx((8, 0, 3))
