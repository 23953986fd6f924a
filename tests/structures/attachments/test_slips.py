"""Likely slips on a beam of four cells are warned of, and their sound neighbours are not."""

import pytest

import femopnorm as fo

TIP = {"at": [2, 0, 0], "direction": "z"}
PUSH = fo.Force(**TIP, mean=1, std=1)
CUT, WHOLE = ({"where": {"x": span}, "per": "length"} for span in ([0.2, 1.8], [0.49, 1.51]))


def sections(**keys):
    steel = {"young": 2e11, "poisson": 0.3, "density": 7850, "width": 0.05, "height": 0.1}
    return [fo.Beam(**steel | keys)]


def study(structure, load, **keys):
    return fo.Study(
        structure=structure, loads=[load], responses=[fo.Response(name="w", limit=1, **TIP)], **keys
    )


@pytest.mark.parametrize(
    ("keys", "load", "warned"),
    [
        ({}, fo.Force(**CUT, direction="z", std=1), "a length of 1 and not 1.6"),
        ({}, fo.Force(**WHOLE, direction="z", std=1), None),
        ({"masses": [{**CUT, "mass": 1}]}, PUSH, "ends inside a cell"),
        ({"springs": [{**CUT, "direction": "z", "stiffness": 1}]}, PUSH, "ends inside a cell"),
        ({"rigid": [{"at": [2, 0, 0], "to": [1.01, 0, 0]}]}, PUSH, "only 0.01 from the node at [1, 0, 0]"),
        ({"rigid": [{"at": [2, 0, 0], "to": [1.2, 0, 0]}]}, PUSH, "the link does nothing"),
        ({"rigid": [{"at": [2, 0, 0], "to": [2, 0, 0.01]}]}, PUSH.replace(at=[2, 0, 0.01]), None),
        ({"sections": sections(height=100)}, PUSH, "`height` (100)"),
        ({"sections": sections(offset=[0, 30, 40])}, PUSH, "`offset` (50)"),
    ],
)
def test_slips(rod, keys, load, warned):
    warnings = study(rod(cells=4, **keys), load).inspect()["warnings"]
    assert [warned in warning for warning in warnings] == [True] * bool(warned)


def test_a_shell_thicker_than_it_is_wide(structure):
    corners = [[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]]
    shell = fo.Shell(young=2e11, poisson=0.3, thickness=10, offset=5)
    plate = structure(corners, {"quad": [[0, 1, 2, 3]]}, sections=[shell], supports=[{"where": {"x": 0}}])
    assert "`thickness` (10) and `offset` (5)" in " ".join(study(plate, PUSH).inspect()["warnings"])


@pytest.mark.parametrize(("mass", "stiffness", "warned"), [(0.001, 1.2, True), (1.2, 0.001, False)])
def test_swapped_rayleigh_factors(rod, mass, stiffness, warned):
    beam = rod(cells=4, rayleigh={"mass": mass, "stiffness": stiffness})
    load = fo.Process(**TIP, spectrum=fo.Spectrum("white", s0=1))
    warnings = study(beam, load, time=fo.Time(duration=1, step=0.01)).inspect()["warnings"]
    # b ω / 2, with ω = 3.516 √(EI / m l⁴) = 65.62 about the weak axis
    assert any("a damping ratio of 39.4" in warning for warning in warnings) == warned


@pytest.mark.parametrize("link", [{"to": [1.25, 0, 0]}, {"to": [1.25, 0, 1], "distributing": True}])
def test_a_link_keeps_its_nodes_when_the_beam_is_split(rod, link):
    beam = rod(cells=4, rigid=[{"where": {"x": [1, 1.5]}, **link}])
    loads = [fo.Force(at=link["to"], direction="z", mean=4, std=1)]
    loads.append(fo.Force(per="length", direction="z", mean=0, std=1e-3))
    response = fo.Response(name="M", quantity="shear_force", direction="z", where={"x": [1, 1.5]}, limit=7)
    result = fo.Study(structure=beam, loads=loads, responses=[response]).run(check_mesh=True)
    assert not result.warnings
