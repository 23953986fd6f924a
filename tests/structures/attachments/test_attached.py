"""Masses and springs at rest, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import femopnorm as fo

EI, LINE = 2.1e11 * 0.05 * 0.1**3 / 12, 7850 * 0.005
TIP = {"at": [2, 0, 0], "direction": "z"}
IN_PLANE = {"where": {"y": 0}, "fix": ["x", "y", "rx", "rz"]}


def inspected(structure):
    watched = [fo.Response(name="tip", limit=1, **TIP)]
    return fo.Study(structure=structure, loads=[fo.Force(std=1, **TIP)], responses=watched).inspect()


def test_a_total_spring_force_has_no_place(rod):
    structure = rod(springs=[fo.Spring(name="bed", where={"y": 0}, direction="z", stiffness=1e3)])
    force = {"quantity": "spring_force", "of": "bed", "limit": 1}
    watched = [fo.Response(name="each", **force), fo.Response(name="all", total=True, **force)]
    study = fo.Study(structure=structure, loads=[fo.Force(std=1, **TIP)], responses=watched)
    assert [own.at for own in study.run().upper.responses.values()] == [(2, 0, 0), None]


def test_a_cantilever_that_carries_a_machine(rod):
    found = inspected(rod(masses=[fo.Mass(at=[2, 0, 0], mass=30, inertia=[0, 1.5, 1.5])]))

    def determinant(b):  # of the conditions at the tip, with b = βL
        m, j = 30 / (2 * LINE) * b, 1.5 / (8 * LINE) * b**3
        c, s, ch, sh = np.cos(b), np.sin(b), np.cosh(b), np.sinh(b)
        return 1 + c * ch + m * (c * sh - s * ch) - j * (c * sh + s * ch) + m * j * (1 - c * ch)

    first, second = (
        brentq(determinant, *ends) ** 2 / 4 * (EI / LINE) ** 0.5 / (2 * np.pi) for ends in [(1, 2), (3, 4.5)]
    )
    assert found["mass"] == pytest.approx(108.5)
    assert found["frequencies_hz"][:3] == pytest.approx([first / 2, first, second / 2], rel=1e-5)
    assert found["frequencies_hz"][:3] == pytest.approx([6.4787, 12.9574, 45.3101], rel=2e-3)


def test_a_mass_for_each_length_acts_as_density(rod):
    spread = inspected(rod(density=0, masses=[{"where": {"y": 0}, "per": "length", "mass": LINE}]))
    own = inspected(rod())
    assert spread["mass"] == pytest.approx(own["mass"])
    assert spread["frequencies_hz"][:2] == pytest.approx(own["frequencies_hz"][:2], rel=2e-3)


@pytest.mark.parametrize("k", [2e7, 6e7])
def test_a_long_beam_on_soil_follows_hetenyi(rod, means, k):
    footing = rod(
        length=20,
        cells=80,
        sections=[fo.Beam(young=3e10, poisson=0.2, width=0.6, height=0.4)],
        supports=[IN_PLANE],
        springs=[fo.Spring(name="soil", where={"y": 0}, direction="z", stiffness="k", per="length")],
    )
    middle, force = {"at": [10, 0, 0], "direction": "z"}, {"quantity": "spring_force", "of": "soil"}
    reaction = {"quantity": "reaction", "where": {"y": 0}, "total": True}
    sag, pressure, *totals = means(
        footing,
        [{**middle, "mean": -3e5}],
        middle,
        {**force, "at": [10, 0, 0]},
        {**force, "total": True},
        {**reaction, "direction": "z"},
        {**reaction, "direction": "ry", "about": [0, 0, 0]},
        k=k,
    )
    exact = -3e5 * (k / (4 * 9.6e7)) ** 0.25 / (2 * k)
    assert [sag, pressure] == pytest.approx([exact, k * exact], rel=1e-3)
    assert totals == pytest.approx([-3e5, 3e5, -3e6])


def test_a_plate_on_springs_alone_settles_evenly_under_its_load(structure, grid, means):
    mesh, everywhere = grid(3, place=lambda x, y: (2 * x**2, y, 0 * x)), {"where": {"z": 0}, "per": "area"}
    raft = structure(
        mesh.points,
        mesh.cells,
        sections=[fo.Shell(young=3e10, poisson=0.2, thickness=0.2, density=0)],
        springs=[{**everywhere, "direction": way, "stiffness": 1e7} for way in "xyz"],
        masses=[{**everywhere, "mass": "m"}],
    )
    loads = [fo.Gravity(direction="-z", acceleration=10), {**everywhere, "direction": "z", "mean": -1000}]
    assert means(raft, loads, {"where": {"z": 0}, "direction": "z"}, m=200) == pytest.approx([-3e-4] * 16)


def test_a_plates_edge_carries_a_mass_on_springs(structure, grid, means):
    mesh, edge = grid(3, place=lambda x, y: (x, 2 * y**2, 0 * x)), {"where": {"x": 1}, "per": "length"}
    plate = structure(
        mesh.points,
        mesh.cells,
        sections=[fo.Shell(young=3e10, poisson=0.2, thickness=0.2, density=0)],
        supports=[{"where": {"x": 0}, "fix": ["x", "y", "z"]}],
        springs=[{**edge, "direction": "z", "stiffness": 1e6}],
        masses=[{**edge, "mass": 50}],
    )
    weight = [fo.Gravity(direction="-z", acceleration=10), {"at": [1, 0, 0], "direction": "z"}]
    assert means(plate, weight, {"where": {"x": 1}, "direction": "z"}) == pytest.approx([-5e-4] * 4)
    assert plate.assemble().whole_mass({}) == pytest.approx(100)


def test_springs_under_a_quadratic_solid_take_an_even_pressure_evenly(structure, means):
    corners = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
    foot = {"where": {"z": 0}, "per": "area"}
    block = structure(
        np.vstack([corners, corners[edges].mean(axis=1)]),
        {"hexahedron20": [list(range(20))]},
        sections=[fo.Solid(young=1e3, poisson=0)],
        springs=[{**foot, "direction": way, "stiffness": 50} for way in "xyz"],
    )
    load = {"where": {"z": 1}, "per": "area", "direction": "z", "mean": 5}
    assert means(block, [load], {"where": {"z": 0}, "direction": "z"}) == pytest.approx([0.1] * 8)


def test_a_spring_joins_two_cantilevers_along_the_line_between_them(structure, rod, means):
    points, k = [[0, 0, 0], [2, 0, 0], [0, 0, 1], [2, 0, 1]], 3 * EI / 8
    pair = structure(
        points,
        {"line": [[0, 1], [2, 3]]},
        sections=rod().sections,
        supports=[{"where": {"x": 0}}],
        springs=[{"name": "tie", "at": points[3], "relative_to": points[1], "stiffness": k, "damping": 5}],
    )
    of_tie = [{"quantity": quantity, "of": "tie"} for quantity in ("spring_force", "stroke")]
    assert means(pair, [{**TIP, "mean": 9}], TIP, *of_tie) == pytest.approx([6 / k, -3, -3 / k])
    assert pair.assemble().notes == ()


def test_a_skew_spring_and_a_support_on_one_node_share_the_reaction(rod, means):
    roller, spring = (
        {"at": [2, 0, 0], "fix": ["x"]},
        {"at": [2, 0, 0], "direction": [1, 0, 1], "stiffness": 6 * EI / 8},
    )
    beam = rod(supports=[{"where": {"x": 0}}, roller], springs=[spring])
    found = means(
        beam, [{**TIP, "mean": 8}], *({**TIP, "quantity": "reaction", "direction": d} for d in "xz")
    )
    assert found == pytest.approx([0, -4], abs=1e-7)


def test_a_tuned_mass_hangs_on_its_spring(rod, means):
    tuned = {"name": "damper", "mass": 5, "frequency_hz": "f", "damping_ratio": 0.1, **TIP}
    loads = [fo.Gravity(direction="-z", acceleration=10), {**TIP, "mean": 0}]
    watched = (
        TIP,
        {"quantity": "stroke", "of": "damper"},
        {"quantity": "reaction", "direction": "z", "at": [0, 0, 0]},
    )
    found = means(rod(density=0, tuned_masses=[tuned]), loads, *watched, f=3)
    assert found == pytest.approx([-50 * 8 / (3 * EI), -10 / (6 * np.pi) ** 2, 50])


SPRING = {"name": "a", "stiffness": 1, **TIP}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"masses": [{"mass": 1}]}, r"masses\[0\]: give `group`, `where` or `at`"),
        ({"masses": [{"at": [2, 0, 0]}]}, "give `mass`, `inertia` or both"),
        ({"masses": [{"at": [2, 0, 0], "inertia": [1, -1, 1]}]}, "inertia: must be zero or positive"),
        ({"masses": [{"where": {"y": 0}, "mass": 1, "per": "area"}]}, r"masses\[0\].per: no surface cell"),
        ({"springs": [TIP]}, "give `stiffness`, `damping` or both"),
        ({"springs": [{**SPRING, "direction": None}]}, r"springs\[0\].direction: this key is required"),
        ({"springs": [{**SPRING, "at": [0, 0, 0]}]}, r"springs\[0\]: this spring never acts"),
        ({"springs": [{**SPRING, "relative_to": 3}]}, "relative_to: must be a point"),
        ({"springs": [SPRING, SPRING]}, r"springs\[1\].name: 'a' is taken"),
        ({"springs": [SPRING], "supports": []}, "the structure can .* freely"),
        ({"rayleigh": {"ratio": 0.02}}, "rayleigh: give either `ratio` and `frequencies_hz`"),
        ({"rayleigh": {"mass": 1}, "damping_ratio": 0}, "give `damping_ratio` or `rayleigh`, not both"),
    ],
)
def test_bad_attachments_are_refused(rod, keys, message):
    with pytest.raises(fo.InputError, match=message):
        rod(**keys).assemble()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "of: this key is required"),
        ({"of": "b"}, "unknown spring or tuned mass 'b'"),
        ({"of": "a", "direction": "z"}, "direction: a spring or a tuned mass has its own"),
        ({"of": "a", "at": [1, 0, 0]}, "'a' has none of these nodes"),
    ],
)
def test_bad_responses_of_springs_are_refused(rod, means, keys, message):
    with pytest.raises(fo.InputError, match=message):
        means(rod(springs=[SPRING]), [{**TIP, "mean": 1}], {"quantity": "spring_force", **keys})
