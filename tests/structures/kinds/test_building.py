from collections import Counter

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
        ({"walls": [{"path": [[2, 2], [2, 2]], "thickness": 0.2}]}, r"walls\[0\].path: .* unlike the last"),
        ({"walls": [{"path": [[0, 0], [3, 2], [0, 0]], "thickness": 0.2}]}, "on top of each other"),
        ({"joints": "rigid", "columns": None, "walls": [WALL]}, "joints: rigid joints are for columns"),
        ({"joints": "rigid", "columns": {"x": [0, 0.3], "y": [0], "size": 0.3}}, "rigid joints touch"),
        ({"joints": "rigid", "columns": {"x": [0], "y": [0], "size": "a"}}, "columns.joint: .* geometry"),
        ({"springs": [{"group": "base", "direction": "z", "stiffness": 1}]}, "never acts: a support holds"),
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


def test_with_rigid_joints_the_drift_settles_as_the_cells_are_halved():
    def change(joints):
        slabs = (building(slab_thickness=0.2, joints=joints, element_size=size) for size in (1, 0.5))
        coarse, fine = (drifts(slab, [3, 6]) for slab in slabs)
        return np.abs(fine / coarse - 1).max()

    assert change("rigid") < 0.02 and change("point") > 0.09


def test_rigid_joints_shorten_a_portals_beam_and_keep_every_node():
    keys = {"storeys": 1, "beams": {"width": 0.05, "height": 0.2}}
    frame = building(columns={"x": [0, 6], "y": [0, 4], "size": "a", "joint": 1}, joints="rigid", **keys)
    column, beam = 0.1**4 / 12, 0.05 * 0.2**3 / 12
    ratio = (beam * 6**2 / 5**3) / (column / 3)  # the clear span is 5
    exact = 0.5 * 3**3 / (E * column) * (6 * ratio + 4) / (24 * (6 * ratio + 1))
    assert drifts(frame, [3], a=0.1) == pytest.approx([exact], rel=2e-3)
    plain, jointed = (building(slab_thickness=0.2, joints=own).assemble().mesh for own in ("point", "rigid"))
    assert set(map(tuple, plain.points)) < set(map(tuple, jointed.points))


@pytest.mark.parametrize("to", [[3.1, 2.1], [6, 4]], ids=["a new point", "a column"])
def test_rigid_joints_lie_in_a_diaphragm(to):
    floors = [{"group": f"floor {n}", "to": [*to, 3 * n], "ties": ["x", "y", "rz"]} for n in (1, 2)]
    keys = {"slab_thickness": 0.2, "joints": "rigid"}
    assert drifts(building(rigid=floors, **keys), [3, 6]) == pytest.approx(
        drifts(building(**keys), [3, 6]), rel=2e-3
    )


def test_pins_and_springs_take_the_place_of_the_fixed_base():
    columns = {"x": [0, 6], "y": [0, 4], "size": 0.05}
    keys = {"storeys": 1, "columns": columns, "beams": {"width": 1, "height": 2}}
    pinned = building(supports=[{"group": "base", "fix": ["x", "y", "z"]}], **keys)
    assert drifts(pinned, [3]) == pytest.approx([3**3 / (E * 0.05**4)], rel=2e-3)
    soil = {"x": 1e9, "y": 1e9, "z": 1e9, "ry": 2 * (E * 0.05**4 / 12) / 3}  # twice a column's EI/h
    springs = [{"group": "base", "direction": way, "stiffness": value} for way, value in soil.items()]
    floating = building(supports=[], springs=springs, **keys)
    assert drifts(floating, [3]) == pytest.approx(drifts(pinned, [3]) / 2, rel=2e-3)


def test_a_skew_wall_stiffens_a_slab_as_the_same_wall_along_x_does():
    def sway(end, way):
        wall = {"path": [[1, 1], end], "thickness": 0.2}
        house = building(
            plan=[7, 5], storeys=1, columns=None, walls=[wall], slab_thickness=0.2, element_size=0.4
        )
        along = {"direction": way, "group": "wall 1.1", "where": {"z": 3}}
        load = fo.Force(per="length", mean=1, std=1, **along)
        responses = [fo.Response(name="top", at=[1, 1, 3], direction=way, limit=1)]
        return fo.Study(structure=house, loads=[load], responses=responses).response_map().mean[0]

    assert sway([5, 4], [4, 3, 0]) == pytest.approx(sway([6, 1], "x"), rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_walls_at_any_angle_are_edges_of_a_slab_without_gaps(seed):
    paths = np.random.default_rng(seed).uniform(0, [6, 4], (2, 3, 2)).round(1 + seed % 2)
    walls = [{"path": path.tolist(), "thickness": 0.2} for path in paths]
    joints, beams = ("point", "rigid")[seed % 3 == 0], {"width": 0.2, "height": 0.4}
    columns = {"x": [1, 5], "y": [1, 3], "size": 0.3}
    house = building(storeys=1, slab_thickness=0.2, walls=walls, columns=columns, beams=beams, joints=joints)
    assembly = house.assemble()
    length = np.linalg.norm(np.diff(paths, axis=1), axis=2).sum()
    volume = 24 * 0.2 + length * 3 * 0.2 + 4 * 3 * 0.3**2 + 12 * 0.2 * 0.4
    assert assembly.whole_mass({}) == pytest.approx(2500 * volume, rel=1e-5)

    points, slab, members = assembly.mesh.points, Counter(), set()
    for section, _, cells in assembly.parts:
        edges = np.sort(np.dstack([cells, np.roll(cells, -1, axis=1)]).reshape(-1, 2))
        on_floor = map(tuple, edges[(points[edges, 2] == 3).all(axis=1)])
        (slab if section.group == "slab 1" else members).update(on_floor)
    border = points[np.array([edge for edge, uses in slab.items() if uses == 1])]
    assert np.linalg.norm(border[:, 1] - border[:, 0], axis=1).sum() == pytest.approx(20)
    assert members <= slab.keys()
