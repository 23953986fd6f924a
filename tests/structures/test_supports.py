import numpy as np
import pytest

from femopnorm import Beam, InputError, Shell, Support
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.structures.assemble import assemble

MATERIAL = {"young": 1e6, "poisson": 0.3}
SHELL = Shell(thickness=0.01, **MATERIAL)
ROOT, PINNED = Support(where={"x": 0}), ["x", "y", "z"]


@pytest.mark.parametrize("offset", [0, 5e4])
@pytest.mark.parametrize(
    ("supports", "message"),
    [
        ([], "has no support"),
        ([Support(where={"x": 0}, fix=PINNED)], "can turn about y freely"),
        ([Support(where={"x": 0}, fix=["x", "z", "rx", "ry", "rz"])], "can slide along y freely"),
        ([Support(where={"z": 0})], "hold every degree of freedom"),
    ],
)
def test_a_mechanism_is_named(grid, supports, message, offset):
    with pytest.raises(InputError, match=message):
        assemble(grid(3, place=lambda x, y: (x, y + offset, 0 * x)), [SHELL], supports)


def test_six_restraints_are_enough(grid):
    corners = [([0, 0, 0], PINNED), ([1, 0, 0], ["y", "z"]), ([0, 1, 0], ["z"])]
    assembly = assemble(grid(2), [SHELL], [Support(at=at, fix=fix) for at, fix in corners])
    stiffness = assembly.stiffness({}).toarray()[np.ix_(assembly.constraints.free, assembly.constraints.free)]
    assert len(stiffness) == 9 * 6 - 6
    assert np.linalg.eigvalsh(stiffness)[0] > 1e-3


def test_a_loose_part_is_named_and_a_held_one_reported(grid):
    one = grid(1)
    quads = one.cells["quad"]
    two = Mesh(np.vstack([one.points, one.points + [2, 0, 0]]), {"quad": np.vstack([quads, quads + 4])})
    with pytest.raises(InputError, match=r"loose part from \[2, 0, 0\] to \[3, 1, 0\], one of 2, has no"):
        assemble(two, [SHELL], [ROOT])
    assert "2 separate parts" in assemble(two, [SHELL], [ROOT, Support(where={"x": 3})]).notes[0]


def test_a_support_needs_a_place_and_known_motions():
    with pytest.raises(InputError, match="needs `group`, `where` or `at`"):
        Support(fix=["x"])
    with pytest.raises(InputError, match="unknown value 'uz'"):
        Support(where={"x": 0}, fix=["uz"])


def test_every_cell_gets_one_section_or_is_reported(grid):
    strip = grid(2, 1)
    mesh = Mesh(strip.points, strip.cells, {"left": Group(np.arange(4), {"quad": np.array([0])})})
    heavy, light = SHELL.replace(group="left", density=300), SHELL.replace(density=100)
    assert assemble(mesh, [light, heavy], [ROOT]).whole_mass({}) == pytest.approx(2)
    assert "1 surface cells have no section" in assemble(mesh, [heavy], [ROOT]).notes[0]
    with pytest.raises(InputError, match=r"sections\[1\].group: cells of group 'left' already"):
        assemble(mesh, [heavy, heavy.replace(density=1)], [ROOT])
    with pytest.raises(InputError, match="no line cells"):
        assemble(mesh, [light, Beam(width=1, height=1, **MATERIAL)], [ROOT])
