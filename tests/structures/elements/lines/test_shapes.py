import numpy as np
import pytest

import femopnorm as fo
from femopnorm.structures.assemble import assemble
from femopnorm.structures.elements.terms import Block

STEEL = {"young": 2.6e5, "poisson": 0.3}
ROOT = fo.Support(at=[0, 0, 0])
GIRDER = {"type": "i", "height": 600, "width": 250, "web": 10, "flange": 16}
TEE = {"type": "t", "height": 150, "width": 120, "web": 8, "flange": 12}
CHANNEL = {"type": "channel", "height": 200, "width": 75, "web": 8.5, "flange": 11.5}
BOX = {"type": "box", "height": 300, "width": 150, "thickness": 10}
TUBE = {"type": "tube", "diameter": 200, "thickness": 12}
CIRCLE = {"type": "circle", "diameter": 80}
# A, Iy, Iz, J, and the shear areas along y and z, by finite elements in sectionproperties 3.10.2.
MESHED = [
    (GIRDER, [13680, 8.3499e8, 4.1714e7, 861190, 6744.1, 5706.6]),
    (TEE, [2544, 5284400, 1733900, 90531, 1225.4, 979.17]),
    (CHANNEL, [3229.5, 1.927e7, 1706100, 107780, 874.41, 1474]),
    (BOX, [8600, 9.9687e7, 3.3112e7, 7.8503e7, 1920.8, 5389.8]),
    (TUBE, [7086.7, 3.1434e7, 3.1434e7, 6.2867e7, 3567.4, 3567.4]),
    (CIRCLE, [5026, 2010200, 2010200, 4020400, 4308, 4308]),
]


def tip(direction, mean):
    return fo.Force(at=[1000, 0, 0], direction=direction, mean=mean, std=0)


@pytest.mark.parametrize(("shape", "meshed"), MESHED, ids=[shape["type"] for shape, _ in MESHED])
def test_constants_agree_with_a_meshed_cross_section(shape, meshed):
    profile = fo.Shape(**shape).profile
    found = [np.prod(factors) for factors in (*profile.constants(), *profile.shear_areas())]
    errors = np.abs(np.divide(found, meshed) - 1)
    assert (errors < [3e-4, 3e-4, 3e-4, 0.02, 0.08, 0.025]).all()


@pytest.mark.parametrize("shape", [shape for shape, _ in MESHED], ids=lambda shape: shape["type"])
def test_a_shape_of_intervals_is_that_of_their_values(chain, means, shape):
    sizes = {key: value for key, value in shape.items() if key != "type"}
    named = shape | {key: f"{value}*(1 + {key}/100)/1.01" for key, value in sizes.items()}
    loads = [tip([1, 2, 3], 50), tip("rx", 700)]
    responses = [{"quantity": "stress", "at": [0, 0, 0]}]
    responses += [{"at": [1000, 0, 0], "direction": direction} for direction in ("y", "z", "rx")]
    fixed, varying = (
        means(chain([0, 1000]), [fo.Beam(shape=own, shear=True, **STEEL)], [ROOT], loads, *responses, at=at)
        for own, at in [(shape, None), (named, dict.fromkeys(sizes, 1.0))]
    )
    assert np.concatenate(varying) == pytest.approx(np.concatenate(fixed))


@pytest.mark.parametrize(("up", "top", "bottom"), [("z", 38.547, 111.453), ("-z", 111.453, 38.547)])
def test_the_faces_of_a_t_are_unequally_far(chain, means, up, top, bottom):
    faces = [{"quantity": "stress", "at": [0, 0, 0], "face": face} for face in ("top", "bottom")]
    found = means(chain([0, 1000]), [fo.Beam(shape=TEE, up=up, **STEEL)], [ROOT], [tip("-z", 1)], *faces)
    assert np.array(found) == pytest.approx(np.outer([top, -bottom], [1000 / 5284400] * 2), rel=2e-4)


def test_a_channel_opens_toward_y_whatever_the_order_of_the_nodes(chain, means):
    stress = {"quantity": "stress", "at": [500, 0, 0], "face": "top"}
    (found,) = means(chain([0, 500, 1000]), [fo.Beam(shape=CHANNEL, **STEEL)], [ROOT], [tip("y", 1)], stress)
    assert found == pytest.approx(np.array([22.01, 22.01, -52.99, -52.99]) * 500 / 1706100, rel=1e-3)


@pytest.mark.parametrize("angle", np.linspace(0, 0.2, 5))
def test_a_round_bar_is_watched_all_round(chain, means, angle):
    load = tip([0, np.sin(angle), np.cos(angle)], 1)
    stress = {"quantity": "stress", "at": [0, 0, 0]}
    (found,) = means(chain([0, 1000]), [fo.Beam(shape=CIRCLE, **STEEL)], [ROOT], [load], stress)
    assert found.max() == pytest.approx(1000 / (np.pi * 80**3 / 32), rel=5e-3)


@pytest.mark.parametrize("shear", [False, True])
@pytest.mark.parametrize(
    ("keys", "load", "greatest"),
    [
        ({"width": 100, "height": 200}, "z", 1.5 / 20000),
        ({"width": 100, "height": 200}, "rx", 1 / (0.246 * 200 * 100**2)),
        ({"width": 200, "height": 100}, "rx", 1 / (0.246 * 200 * 100**2)),
        ({"shape": CIRCLE}, "y", 4 / 3 / (np.pi * 40**2)),
        ({"shape": TUBE}, "rx", 100 / 6.2867e7),
        ({"shape": GIRDER}, "z", (250 * 16 * 292 + 10 * 284**2 / 2) / (8.3499e8 * 10)),
        ({"shape": GIRDER}, "rx", 16 / 862300),
        ({"shape": TEE}, "z", 111.453**2 / 2 / 5284400),
        ({"shape": CHANNEL}, "z", (75 * 11.5 * 94.25 + 8.5 * 88.5**2 / 2) / (1.927e7 * 8.5)),
        ({"shape": BOX}, "z", (150 * 10 * 145 + 20 * 140**2 / 2) / (9.9687e7 * 20)),
    ],
)
def test_the_greatest_shear_stress(chain, keys, load, greatest, shear):
    beam, mesh = fo.Beam(**keys, **STEEL, shear=shear), chain([0, 1000])
    assembly = assemble(mesh, [beam], [ROOT])
    constraints = assembly.constraints
    forces = constraints.restrict(assembly.along(np.array([1]), load).toarray()[0])
    motion = constraints.expand(np.linalg.solve(constraints.reduce(assembly.stiffness({})).toarray(), forces))
    points = beam.point_stresses([Block(mesh.cells["line"], np.array([[True, False]]))], assembly)
    found = [sum(np.prod(factors) * rows @ motion for factors, rows in tau.terms) for _, tau in points]
    assert np.abs(found).max() == pytest.approx(greatest, rel=2e-3)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (GIRDER | {"web": 300}, "web: the web must be narrower than the flange"),
        (CHANNEL | {"flange": 100}, "flange: the flanges must leave some height"),
        (TEE | {"flange": 150}, "flange: the flange must leave some height"),
        (BOX | {"thickness": 80}, "thickness: the walls must leave a hollow"),
        (TUBE | {"thickness": 100}, "thickness: the wall must leave a hollow"),
        (CIRCLE | {"thickness": 1}, "thickness: this key does not belong"),
        ({"type": "tube", "diameter": 1}, "thickness: this key is required"),
    ],
)
def test_a_shape_that_cannot_be_is_refused(shape, message):
    with pytest.raises(fo.InputError, match=f"shape.{message}"):
        fo.Beam(shape=shape, **STEEL)


@pytest.mark.parametrize(("web", "message"), [((10, 300), "at w = 300.*narrower"), (300, "narrower")])
def test_so_is_one_that_cannot_be_somewhere_in_the_box(studies, web, message):
    frame = fo.load(studies / "frame.toml")
    structure = frame.structure.replace(sections=[fo.Beam(shape=GIRDER | {"web": "w"}, **STEEL)])
    with pytest.raises(fo.InputError, match=rf"sections\[0\].shape.*{message}"):
        frame.replace(structure=structure, parameters={**frame.parameters, "w": web})
