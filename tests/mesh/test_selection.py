import numpy as np
import pytest

from femopnorm import InputError
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.mesh.selection import among, pick, tributary
from femopnorm.parameters import Place


@pytest.fixture
def plate(grid):
    mesh = grid(4)
    noisy = mesh.points + 5e-7 * np.random.default_rng(0).uniform(-1, 1, mesh.points.shape)
    groups = {"Left": Group(np.arange(15), {"quad": np.arange(8)}), "7": Group(np.arange(10))}
    return Mesh(noisy, mesh.cells, groups)


@pytest.mark.parametrize(
    ("keys", "nodes"),
    [
        ({"where": {"x": 0}}, [0, 1, 2, 3, 4]),
        ({"where": {"x": 1, "y": [0.25, 0.5]}}, [21, 22]),
        ({"where": {"x": 0.1, "y": 0}, "tolerance": 0.2}, [0, 5]),
        ({"group": "left", "where": {"y": 1}}, [4, 9, 14]),
        ({"group": 7, "where": {"y": 0}}, [0, 5]),
        ({"at": [0.5, 0.25, 0]}, [11]),
    ],
)
def test_nodes_are_picked_through_noise(plate, keys, nodes):
    notes = []
    assert pick(plate, Place(**keys), notes).tolist() == nodes
    assert notes == []


def test_a_point_between_nodes_is_moved_with_a_note(plate):
    notes = []
    assert pick(plate, Place(at=[0.47, 0.29, 0]), notes).tolist() == [11]
    assert "moved by 0.05" in notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"at": [1.1, 0.5, 0]}, "off the mesh"),
        ({"at": [0.4, 0.4, 0.1]}, "off the mesh"),
        ({"where": {"x": 0.3}}, "no node has x = 0.3; the mesh reaches from"),
        ({"where": {"w": 0}}, "unknown axis 'w'"),
        ({"group": "lift"}, "did you mean 'Left'"),
        ({"group": "left", "at": [0, 0, 0]}, "give `at` alone"),
    ],
)
def test_a_place_with_no_node_is_refused(plate, keys, message):
    with pytest.raises(InputError, match=message):
        pick(plate, Place(**keys), [])


def test_a_point_in_a_hole_is_off_the_mesh(grid):
    mesh = grid(3)
    with pytest.raises(InputError, match="off the mesh"):
        pick(
            Mesh(mesh.points, {"quad": np.delete(mesh.cells["quad"], 4, axis=0)}), Place(at=[0.5, 0.5, 0]), []
        )


@pytest.mark.parametrize(("keys", "area"), [({"group": "left"}, 0.5), ({"group": 7}, 0.25), ({}, 1)])
def test_tributary_areas_add_up(plate, keys, area):
    assert tributary(plate, Place(**keys), 2, []).sum() == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_tributary_areas_keep_the_centroid(grid, kind):
    trapezium = grid(2, kind=kind, place=lambda x, y: (x, y * (1 + x), 0 * x))
    assert tributary(trapezium, Place(), 2, []) @ trapezium.points == pytest.approx([5 / 6, 7 / 6, 0])


def test_cells_match_in_any_order_of_their_nodes():
    cells = np.array([[0, 1, 2], [1, 2, 3], [2, 3, 4]])
    assert among(cells, np.array([[2, 0, 1], [4, 3, 2]])).tolist() == [True, False, True]
