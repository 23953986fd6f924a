import numpy as np
import pytest

import femopnorm as fo

E = 3e10
FRAME = {
    "plan": [6, 4],
    "storeys": 2,
    "storey_height": 3,
    "columns": {"x": [0, 6], "y": [0, 4], "size": 0.3},
    "young": E,
    "poisson": 0.2,
    "density": 2500,
    "element_size": 1,
}
WALL = {"path": [[1, 1], [4, 1], [4, 3]], "thickness": 0.2}


def building(**keys):
    return fo.Building(**FRAME | keys)


def drifts(structure, levels, **parameters):
    """Each storey's drift at a corner, under a unit force along x that the roof's corners share."""
    corners = [[x, y, levels[-1]] for x in (0, 6) for y in (0, 4)]
    responses = [
        fo.Response(name=str(top), at=[0, 0, top], relative_to=[0, 0, foot], direction="x", limit=1)
        for foot, top in zip([0, *levels], levels, strict=False)
    ]
    loads = [fo.Force(at=corner, direction="x", mean=0.25, std=0.1) for corner in corners]
    ranges = {name: (value / 2, value) for name, value in parameters.items()}
    study = fo.Study(structure=structure, loads=loads, responses=responses, parameters=ranges)
    return study.response_map(**parameters).mean


def test_stiff_beams_make_a_shear_building_with_values_for_each_storey():
    thin = {"x": [0, 6], "y": [0, 4], "size": 0.05}
    frame = building(columns=thin, beams={"width": 1, "height": 2}, storey_height=[4, 3], young=["E1", "E2"])
    exact = np.array([4**3 / E, 3**3 / (0.6 * E)]) / (4 * 0.05**4)
    assert drifts(frame, [4, 7], E1=E, E2=0.6 * E) == pytest.approx(exact, rel=2e-3)


def test_a_bare_frame_sways_as_two_portals():
    frame = building(
        storeys=1, columns={"x": [0, 6], "y": [0, 4], "size": 0.1}, beams={"width": 0.05, "height": 0.2}
    )
    column, beam = 0.1**4 / 12, 0.05 * 0.2**3 / 12
    ratio = (beam / 6) / (column / 3)
    exact = 0.5 * 3**3 / (E * column) * (6 * ratio + 4) / (24 * (6 * ratio + 1))
    assert drifts(frame, [3]) == pytest.approx([exact], rel=2e-3)


def test_the_mass_is_that_of_the_members():
    whole = building(slab_thickness=[0.2, 0.15], walls=[WALL], beams={"width": 0.2, "height": 0.4}).assemble()
    volume = 24 * (0.2 + 0.15) + 5 * 6 * 0.2 + 4 * 6 * 0.3**2 + 2 * 20 * 0.2 * 0.4
    assert whole.whole_mass({}) == pytest.approx(2500 * volume)
    assert whole.notes == ()


def test_groups_and_grid_lines():
    columns = {"x": [0.7, 5.5], "y": [2], "size": 0.3}
    mesh = building(columns=columns, slab_thickness=0.2, walls=[WALL], storey_height=[4, 2.5]).assemble().mesh

    def span(group):
        points = mesh.points[mesh.group(group).nodes]
        return [*points.min(axis=0), *points.max(axis=0)]

    assert span("roof") == span("floor 2") == span("slab 2") == [0, 0, 6.5, 6, 4, 6.5]
    assert span("columns 1") == [0.7, 2, 0, 5.5, 2, 4]
    assert span("wall 2.1") == [1, 1, 4, 4, 3, 6.5]
    assert span("base") == [0.7, 1, 0, 5.5, 3, 0]
    assert max(np.ptp(mesh.points[cells], axis=1).max() for cells in mesh.cells.values()) <= 1


def test_the_base_shear_and_the_overturning_moment_balance_the_load():
    total = {"quantity": "reaction", "group": "base", "total": True, "limit": 1}
    study = fo.Study(
        structure=building(slab_thickness=0.2, walls=[WALL]),
        loads=[fo.Force(group="slab 2", per="area", direction="x", mean=1, std=1)],
        responses=[fo.Response(name=d, direction=d, **total) for d in ("x", "ry", "rz")],
    )
    assert study.response_map().mean == pytest.approx([-24, -24 * 6, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"storeys": 501}, "storeys: 501 is past the limit"),
        ({"storeys": 0}, "storeys: must be a whole number"),
        ({"element_size": 1e-3, "slab_thickness": 0.2}, "element_size: 0.001 gives .* nodes"),
        ({"element_size": 1e-9}, "element_size: 1e-09 gives .* nodes"),
        ({"young": [E, E, E]}, "young: give one value or 2"),
        ({"plan": [6, -4]}, "plan: both sides must be positive"),
        ({"columns": None}, "need columns or walls"),
        ({"columns": None, "walls": [WALL], "beams": {"width": 1, "height": 1}}, "beams need columns"),
        ({"columns": {"x": [0, 7], "y": [0], "size": 0.3}}, "columns: x = 7 is outside the plan"),
        (
            {"walls": [{"path": [[0, 0], [2, 2]], "thickness": 0.2}]},
            r"walls\[0\].path: the leg .* along x or y",
        ),
        ({"walls": [{"path": [[0, 0]], "thickness": 0.2}]}, "two points or more"),
        ({"walls": [WALL, WALL]}, "on top of each other"),
    ],
)
def test_bad_buildings_are_refused(keys, message):
    with pytest.raises(fo.InputError, match=message):
        building(**keys).assemble()


def test_columns_that_nothing_joins_are_reported():
    assert "4 separate parts" in building().assemble().notes[0]


def test_geometry_takes_no_interval():
    with pytest.raises(fo.InputError, match="geometry, time and settings take constants"):
        drifts(building(storey_height="h"), [3, 6], h=3)
