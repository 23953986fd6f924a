import numpy as np
import pytest

from femopnorm import InputError
from femopnorm.mesh.mesh import Group, Mesh, area_vectors, sizes
from femopnorm.mesh.repair import mended

CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1.0]])


def together(*meshes):
    starts = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    cells = {}
    for start, mesh in zip(starts, meshes, strict=False):
        for kind, own in mesh.cells.items():
            cells[kind] = np.concatenate([cells.get(kind, own[:0]), own + start])
    return Mesh(np.concatenate([mesh.points for mesh in meshes]), cells)


def one(kind, points):
    return Mesh(np.array(points, dtype=float), {kind: np.arange(len(points))[None]})


def said(mesh, word):
    return [note for note in mesh.notes if word in note]


def area(mesh, group=None):
    return sum(
        sizes(mesh.points[mesh.cells[kind][own]]).sum() for kind, own in mesh.cells_of(2, group).items()
    )


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e3, 0), (1, 5e6)])
def test_a_noisy_seam_is_merged_unless_told_not_to(grid, scale, offset):
    halves = together(grid(4), grid(4, place=lambda x, y: (x + 1 + 5e-7, y, 0 * x)))
    halves = Mesh(halves.points * scale + offset, halves.cells, {"right": Group(np.arange(25, 50))})
    mesh, apart = mended(halves), mended(halves, merge=False)
    assert (len(mesh.points), len(mesh.group("right").nodes)) == (45, 25)
    assert len(mesh.notes) == len(said(mesh, "Merged 5 duplicate nodes")) == 1
    assert (len(apart.points), apart.notes) == (50, ())


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_tiny_cells_of_a_graded_mesh_are_not_merged(grid, kind):
    mesh = mended(grid(20, kind=kind, place=lambda x, y: (x**4, y**4, 0 * x)))
    assert (len(mesh.points), mesh.notes) == (441, ())


def test_many_nodes_at_one_place_become_one():
    tips = [[np.cos(k), np.sin(k), 0] for k in range(12)]
    spokes = [one("line", [[0, 0, 1e-7 * (k % 2)], tip]) for k, tip in enumerate(tips)]
    assert len(mended(together(*spokes)).points) == 13


def test_repeated_cells_and_orphans_go_and_groups_stay_right(grid):
    plate = grid(2)
    quads = np.concatenate([plate.cells["quad"], plate.cells["quad"][[1], ::-1]]) + 1
    groups = {"twin": Group(np.sort(quads[4]), {"quad": np.array([4])}), "stray": Group(np.array([0, 9]))}
    mesh = mended(Mesh(np.concatenate([[[7, 7, 7]], plate.points]), {"quad": quads}, groups))
    assert np.array_equal(mesh.cells["quad"], plate.cells["quad"])
    assert (mesh.cells_of(2, "twin")["quad"].tolist(), mesh.group("stray").nodes.tolist()) == ([1], [8])
    assert said(mesh, "1 repeated quad cell (at [0.25, 0.75, 0])")
    assert "stray" in said(mesh, "1 orphan node (at [7, 7, 7])")[0]


@pytest.mark.parametrize(("share", "side"), [(0.3, 1), (0.7, -1)])
@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_a_tube_faces_the_way_of_most_cells(grid, kind, share, side):
    tube = grid(16, 4, kind, lambda x, y: (np.cos(2 * np.pi * x), np.sin(2 * np.pi * x), y))
    cells = tube.cells[kind]
    turned = np.random.default_rng(0).random(len(cells)) < share
    mesh = mended(Mesh(tube.points, {kind: np.where(turned[:, None], cells[:, ::-1], cells)}))
    corners = mesh.points[mesh.cells[kind]]
    assert (side * (area_vectors(corners) * corners.mean(axis=1)).sum(axis=1) > 0).all()
    assert said(mesh, f"winding of {min(turned.sum(), (~turned).sum())} surface cells")


def test_a_stiffener_is_sound_whichever_way_it_faces(grid):
    for height in (1, -1):
        rib = grid(4, place=lambda x, y, height=height: (x, 0.5 + 0 * x, height * y))
        mesh = mended(together(grid(4), rib))
        assert len(mesh.notes) == len(said(mesh, "Merged 5")) == 1


@pytest.mark.parametrize("kind", ["quad", "triangle"])
@pytest.mark.parametrize("heights", [[-1], [-1, 1]])
@pytest.mark.parametrize("slope", [0, 0.5])
def test_panels_face_one_side_across_a_rib(grid, kind, heights, slope):
    wide = grid(2, 3, kind)
    narrow = grid(2, 1, kind, lambda x, y: (x, -y, slope * y))
    ribs = [grid(2, 1, place=lambda x, y, height=height: (x, 0 * x, height * y)) for height in heights]
    mesh = mended(together(narrow, wide, *ribs))
    normals = np.vstack([area_vectors(mesh.points[cells]) for cells in mesh.cells.values()])
    assert (normals[:, 2] > 0).sum() == len(wide.cells[kind]) + len(narrow.cells[kind])
    assert said(mesh, "Reversed the winding")


def test_a_fork_is_left_as_it_is_wound(grid):
    prongs = [grid(1, place=lambda x, y, rise=rise: (x, -y, rise * y)) for rise in (0.2, -0.2)]
    assert not said(mended(together(grid(1, 3), *prongs)), "winding")


def test_a_one_sided_surface_is_named(grid):
    def moebius(x, y):
        angle, across = 2 * np.pi * x, (y - 0.5) / 2
        radius = 1 + across * np.cos(angle / 2)
        return radius * np.cos(angle), radius * np.sin(angle), across * np.sin(angle / 2)

    assert said(mended(grid(24, 2, place=moebius)), "only one side")


def test_an_eight_node_quad_gains_a_centre_on_its_surface():
    x, y = np.array([[-1, 1, 1, -1, 0, 1, 0, -1], [-1, -1, 1, 1, -1, 0, 1, 0]])
    cells = {"quad8": np.arange(8)[None], "line": np.array([[1, 0]])}
    groups = {"nodes": Group(np.arange(8)), "edge": Group(np.arange(2), {"line": np.array([0])})}
    mesh = mended(Mesh(np.column_stack([x, y, 0.3 - 0.1 * x**2 - 0.2 * y**2]), cells, groups))
    assert mesh.points[8] == pytest.approx([0, 0, 0.3])
    assert mesh.describe()["cells"] == {"quad": 4, "line": 2}
    assert (len(mesh.group("nodes").nodes), mesh.group("edge").nodes.tolist()) == (9, [0, 1, 4])


@pytest.mark.parametrize(
    ("corner", "expected", "word"),
    [([0.2, 0.2, 0], 0.2, "non-convex"), ([0.5, 0.5, 0], 0.5, "non-convex"), ([0, 1, 0], 0.5, "degenerate")],
)
def test_a_bad_quad_becomes_triangles_of_the_same_area(corner, expected, word):
    quad = one("quad", [[0, 0, 0], [1, 0, 0], corner, [0, 1, 0]])
    mesh = mended(Mesh(quad.points, quad.cells, {"all": Group(np.arange(4), {"quad": np.array([0])})}))
    assert list(mesh.cells) == ["triangle"]
    assert area(mesh, "all") == pytest.approx(expected)
    assert said(mesh, f"1 {word} quad cell (at [")


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        (one("triangle", [[0, 0, 0], [1, 1, 1], [2, 2, 2]]), r"degenerate triangle cell \(at \[1, 1, 1\]"),
        (one("quad", CUBE[[0, 1, 3, 2]]), r"degenerate quad cell \(at \[0.5, 0.5, 0\]"),
        (one("quad", [[0, 0, 0], [3, 0, 0], [1, 1, 0], [2, 1, 0]]), "sides that cross"),
        (
            together(one("line", CUBE[:2]), one("line", CUBE[[1, 1]])),
            r"degenerate line cell \(at \[1, 0, 0\]",
        ),
        (one("line3", [[0, 0, 0], [1, 0, 0], [2, 0, 0]]), "out of order"),
        (one("tetra", CUBE[:4]), "degenerate tetra"),
        (one("hexahedron", [*CUBE[:6], [0.3, 0.3, 0.3], CUBE[7]]), "non-convex"),
        (
            together(one("tetra", CUBE[[0, 1, 3, 4]]), one("tetra", [*CUBE[[0, 3, 1]], [0.2] * 3])),
            "inverted tetra",
        ),
        (Mesh(CUBE[:4], {"quad": np.arange(4)[None], "triangle": np.arange(3)[None]}), "meshed twice"),
    ],
)
def test_broken_cells_are_refused_with_their_place(mesh, cause):
    with pytest.raises(InputError, match=cause):
        mended(mesh)


def test_a_node_pushed_across_its_neighbours_is_refused(grid):
    plate = grid(4, kind="triangle")
    plate.points[12] += [0.35, 0.05, 0]
    with pytest.raises(InputError, match="inverted"):
        mended(plate)


def test_an_inverted_cell_on_a_gently_curved_surface_is_refused(grid):
    plate = grid(4, kind="triangle")
    plate.points[12] += [0.35, 0.05, 0.0005]
    with pytest.raises(InputError, match="inverted"):
        mended(plate)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
@pytest.mark.parametrize("degrees", [0.2, 0.9, 5])
def test_a_sharp_edge_is_read_and_named(grid, kind, degrees):
    """Two skins that meet as at a wing's trailing edge."""
    slope = np.tan(np.radians(degrees / 2))
    skins = grid(4, 2, kind, lambda s, y: (abs(2 * s - 1), y, slope * (2 * s - 1)))
    mesh = mended(skins)
    assert np.array_equal(mesh.cells[kind], skins.cells[kind])
    assert said(mesh, "along 2 edges") == said(mesh, "sharp edge") != []


def test_layers_that_only_merging_would_tangle_stay_as_the_file_has_them(grid):
    layers = together(grid(2), grid(2, kind="triangle"))
    mesh = mended(layers)
    assert (len(mesh.points), area(mesh)) == (18, pytest.approx(2))
    assert said(mesh, "No coinciding nodes were merged")
    assert not said(mesh, "Merged")


def test_a_mirrored_solid_is_renumbered():
    mesh = mended(together(one("hexahedron", CUBE), one("hexahedron", CUBE * [-1, 1, 1])))
    corners = mesh.points[mesh.cells["hexahedron"]]
    assert np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]) == pytest.approx([1, 1])
    assert said(mesh, "1 inverted hexahedron cell (at [-0.5, 0.5, 0.5])")


def test_hanging_nodes_are_named(grid):
    def arc(low):
        return lambda x, y: (np.cos(x), np.sin(x), y + low)

    def cube(size, *corner):
        return one("hexahedron", CUBE * size + corner)

    cases = {
        "flat seam": (grid(2), grid(4, place=lambda x, y: (x + 1, y, 0 * x)), 2),
        "curved seam": (grid(2, place=arc(0)), grid(4, place=arc(1)), 2),
        "narrow gap": (grid(2), grid(2, place=lambda x, y: (x + 1.001, y, 0 * x)), 6),
        "wall on a slab": (grid(2), grid(1, place=lambda x, y: (0.1 + 0.7 * x, 0.2 + 0 * x, y)), 2),
        "column on a slab": (grid(2), one("line", [[0.2, 0.3, 0], [0.2, 0.3, 1]]), 1),
        "beam on a beam": (one("line", CUBE[:2]), one("line", [[0.5, 0, 0], [0.5, 1, 0]]), 1),
        "block on a block": (cube(1, 0, 0, 0), cube(0.5, 0.2, 0.2, 1), 4),
    }
    for name, (first, second, count) in cases.items():
        assert said(mended(together(first, second)), f"Found {count} hanging node"), name


def test_parts_that_touch_at_a_point_or_a_hinge_are_named(grid):
    plates = together(grid(2), grid(2, place=lambda x, y: (x + 1, y + 1, 0 * x)))
    assert said(mended(plates), "touch only at 1 node (at [1, 1, 0])")
    blocks = together(one("hexahedron", CUBE), one("hexahedron", CUBE + [1, 1, 0]))
    assert said(mended(blocks), "touch only at 2 nodes")
