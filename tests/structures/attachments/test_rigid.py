"""Links, against beam formulas and statics."""

import pytest

import femopnorm as fo
from femopnorm.structures.supports import rigid_motions

EI, EA = 2.1e11 * 0.05 * 0.1**3 / 12, 2.1e11 * 0.005
TIP, END = [2, 0, 0], [2, 0, 0.5]
PULL = {"at": END, "direction": "x", "mean": 1000}
SHELL = fo.Shell(young=2e11, poisson=0.3, thickness=0.01, density=7850)
SIX = ("x", "y", "z", "rx", "ry", "rz")


@pytest.fixture
def plate(structure, grid):
    mesh = grid(4)
    return lambda **keys: structure(mesh.points, mesh.cells, sections=[SHELL], **keys)


@pytest.mark.parametrize(
    "rigid",
    [
        [{"where": {"x": 2}, "to": END}],
        [{"at": END, "to": [2, 0, 0.9]}, {"at": TIP, "to": [1, 1, 1]}, {"at": [1, 1, 1], "to": END}],
        [{"at": TIP, "to": END, "distributing": True}],
    ],
    ids=["one", "chain", "distributing"],
)
@pytest.mark.parametrize("planar", [False, True])
def test_an_arm_hands_on_its_moment(rod, means, rigid, planar):
    in_plane = [{"where": {"y": 0}, "fix": ["y", "rx", "rz"]}] * planar
    beam = rod(rigid=rigid, supports=[{"where": {"x": 0}}, *in_plane])
    root = {"quantity": "reaction", "at": [0, 0, 0]}
    watched = {"at": END, "direction": "x"}, {"at": TIP, "direction": "z"}
    found = means(beam, [PULL], *watched, {**root, "direction": "x"}, {**root, "direction": "ry"})
    assert found == pytest.approx([2000 / EA + 500 / EI, -1000 / EI, -1000, -500], rel=1e-7)


def test_links_strain_nothing_in_a_rigid_movement(plate):
    rigid = [
        {"where": {"x": 1}, "to": [1.3, 0.2, 0.4]},
        {"at": [1.3, 0.2, 0.4], "to": [2, 1, -1]},
        {"where": {"x": [0, 0.5], "y": [0.25, 1]}, "to": [0.1, 0.9, 0.7], "distributing": True},
        {"where": {"y": 0, "x": [0, 0.75]}, "to": [0.2, -0.4, 0.3], "distributing": True},
    ]
    springs = [{"at": [0, 0, 0], "direction": direction, "stiffness": 1} for direction in SIX]
    assembly = plate(rigid=rigid, springs=springs).assemble()
    motions = rigid_motions(assembly.mesh.points).reshape(-1, 6)
    constraints = assembly.constraints
    assert constraints.unknowns == 6 * (25 + 4 - 5 - 1 - 2)
    assert constraints.expand(constraints.selection @ motions) == pytest.approx(motions, abs=1e-12)


def test_a_distributing_link_shares_a_load_as_a_bolt_group_does(plate, means):
    link = {"where": {"x": [0, 0.25], "y": [0, 0.25]}, "to": [1.125, 0.125, 2], "distributing": True}
    bolts = [{"where": link["where"], "fix": ["x", "y", "z"]}]
    load = {"at": link["to"], "direction": "z", "mean": 8}
    reactions = [{"quantity": "reaction", "direction": "z", "at": [x, 0, 0]} for x in (0, 0.25)]
    found = means(plate(rigid=[link], supports=bolts), [load], *reactions)
    assert found == pytest.approx([-2 + 16, -2 - 16])  # P/n ± M d/Σd²


def test_a_distributing_link_stiffens_nothing(plate, means):
    link = {"where": {"x": 1}, "to": [1, 0.5, 0.2], "distributing": True}
    root, corner = [{"where": {"x": 0}}], {"at": [1, 1, 0], "direction": "z"}
    shared = means(plate(supports=root), [{"where": {"x": 1}, "direction": "z", "mean": 2}], corner)
    linked = means(
        plate(supports=root, rigid=[link]), [{"at": link["to"], "direction": "z", "mean": 10}], corner
    )
    assert linked == pytest.approx(shared, rel=1e-9)


@pytest.mark.parametrize("held", [{"at": [-1, 0, 0]}, {"where": {"x": 0}}], ids=["point", "followers"])
def test_reactions_through_a_link_balance_the_load(plate, means, held):
    linked = plate(rigid=[{"where": {"x": 0}, "to": [-1, 0, 0]}], supports=[held])
    total = {"quantity": "reaction", "total": True, **held}
    about = [{**total, "direction": axis, "about": [0, 0, 0]} for axis in ("rx", "ry")]
    corner = {"at": [1, 1, 0], "direction": "z"}
    *reactions, sag = means(linked, [{**corner, "mean": 5}], {**total, "direction": "z"}, *about, corner)
    assert reactions == pytest.approx([-5, -5, 5])
    assert sag == pytest.approx(
        means(plate(supports=[{"where": {"x": 0}}]), [{**corner, "mean": 5}], corner)[0]
    )


def test_supports_on_followers_take_what_statics_gives_them(rod, means):
    pins = [{"at": [0, 0, 0], "fix": ["x", "y", "z", "rx"]}, {"at": [0.5, 0, 0], "fix": ["y", "z"]}]
    beam = rod(rigid=[{"where": {"x": [0, 0.5]}, "to": [0.1, 0.3, 0.2]}], supports=pins)
    tip = {"at": TIP, "direction": "z"}
    found = means(
        beam, [{**tip, "mean": 10}], tip, {"quantity": "reaction", "direction": "z", "where": {"y": 0}}
    )
    assert found == pytest.approx([10 * 1.5**3 / (3 * EI), 30, -40])


def test_a_share_that_statics_does_not_give_is_refused(plate, means):
    linked = plate(rigid=[{"where": {"x": 0}, "to": [-1, 0, 0]}], supports=[{"where": {"x": 0}}])
    one = {"quantity": "reaction", "direction": "z", "at": [0, 0, 0]}
    with pytest.raises(fo.InputError, match="how they share the force is not determined"):
        means(linked, [{"at": [1, 1, 0], "direction": "z", "mean": 1}], one)


def test_a_beam_hands_its_moment_to_a_solid(structure, means):
    cube = [[x, y, z] for z in (-1, 1) for x, y in ((-2, -1), (0, -1), (0, 1), (-2, 1))]
    cells = {"hexahedron": [list(range(8))], "line": [[8, 9]]}
    sections = [fo.Solid(young=1e18, poisson=0), fo.Beam(young=2.1e11, poisson=0.3, width=0.05, height=0.1)]
    for distributing in (False, True):
        joined = structure(
            [*cube, [0, 0, 0], TIP],
            cells,
            sections=sections,
            supports=[{"where": {"x": -2}}],
            rigid=[{"where": {"x": 0}, "to": [0, 0, 0], "distributing": distributing}],
        )
        tip = {"at": TIP, "direction": "z"}
        assert means(joined, [{**tip, "mean": 3}], tip) == pytest.approx([8 / EI])


def test_a_diaphragm_leaves_its_other_motions_out(plate, means):
    centre = [0.4, 0.4, 0]
    keys = {
        "rigid": [{"where": {"z": 0}, "to": centre, "ties": ["x", "y", "rz"]}],
        "supports": [{"where": {"x": 0}, "fix": ["z", "ry"]}],
        "springs": [{"at": centre, "direction": way, "stiffness": 100} for way in ("x", "y", "rz")],
        "masses": [{"at": centre, "mass": 7}],
    }
    corner = {"at": [1, 1, 0], "direction": "x"}
    assert means(plate(**keys), [{**corner, "mean": 1}], corner) == pytest.approx(
        [(1 + 0.6**2) / 100], rel=1e-4
    )
    with pytest.raises(fo.InputError, match=r"nothing resists this motion at \[0.4, 0.4, 0\]"):
        means(plate(**keys), [{"at": centre, "direction": "z", "mean": 1}], corner)
    with pytest.raises(fo.InputError, match="move a mass that nothing holds in this direction"):
        means(plate(**keys), [fo.Gravity(direction="-z", acceleration=10)], corner)


@pytest.mark.parametrize(
    ("rigid", "message"),
    [
        (
            [{"at": TIP, "to": END}, {"where": {"x": [1, 2]}, "to": [1, 1, 1], "ties": ["z"]}],
            r"rigid\[1\]: the node at \[2, 0, 0\] is tied twice in z: here and by rigid\[0\]",
        ),
        ([{"at": TIP, "to": END}, {"at": END, "to": TIP}], r"circle: the node at \[2, 0, 0\] follows itself"),
        ([{"at": TIP, "to": TIP}], r"rigid\[0\]: it picks only its own point"),
        ([{"to": END}], "a link needs `group`, `where` or `at`"),
        ([{"at": TIP, "to": END, "ties": []}], "ties: must name at least one"),
        ([{"at": TIP, "to": END, "ties": ["x", "y", "z"]}], r"node at \[2, 0, 0.5\] can move along [xy]"),
    ],
)
def test_bad_links_are_refused_with_their_place(rod, means, rigid, message):
    tip = {"at": TIP, "direction": "z"}
    with pytest.raises(fo.InputError, match=message):
        means(rod(rigid=rigid), [{**tip, "mean": 1}], tip)
