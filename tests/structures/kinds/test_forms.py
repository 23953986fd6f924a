import cloudpickle
import numpy as np
import pytest
import skfem
from skfem.helpers import dd, ddot, dot, grad
from skfem.models.elasticity import linear_elasticity

import femopnorm as fo

bending = skfem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v)))
tension = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v)))
overlap = skfem.BilinearForm(lambda u, v, _: u * v)


def study(structure, load, *responses, **keys):
    named = [fo.Response(name=str(i), limit=1e9, **own) for i, own in enumerate(responses)]
    return fo.Study(structure=structure, loads=[load], responses=named, **keys)


def membrane(element=skfem.ElementTriP2, **keys):
    basis = skfem.Basis(skfem.MeshTri().refined(2).with_defaults(), element())
    return fo.Forms(
        **{"basis": basis, "motions": ["z"], "stiffness": [(2, tension)], "fixed": basis.get_dofs("left")}
        | keys
    )


def cantilever():
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 2, 3)), skfem.ElementLineHermite())
    return fo.Forms(
        basis=basis, motions=["y"], stiffness=[("EI", bending)], fixed=basis.get_dofs(lambda x: x[0] == 0)
    )


def test_a_line_load_on_cubic_elements_is_exact():
    load = fo.Force(per="length", direction="y", mean=3, std=1)
    responses = (
        {"at": [2, 0, 0], "direction": "y"},
        {"quantity": "reaction", "at": [0, 0, 0], "direction": "y"},
    )
    found = study(cantilever(), load, *responses, parameters={"EI": (4, 6)}).response_map(EI=4)
    assert found.mean == pytest.approx([3 * 2**4 / (8 * 4), -6])


def test_quadratic_elements_have_nodes_between_the_vertices():
    load = fo.Force(per="area", direction="z", mean=1, std=0)
    x = np.array([0.125, 1])
    found = study(
        membrane(), load, *({"at": [place, 0.5, 0], "direction": "z"} for place in x)
    ).response_map()
    assert found.mean == pytest.approx((x - x**2 / 2) / 2)


def test_the_ground_moves_every_value_and_no_slope():
    for element in skfem.ElementTriP2, skfem.ElementTriMorley, skfem.ElementTriArgyris:
        assert membrane(element, mass=[(7, overlap)]).assemble().whole_mass({}) == pytest.approx(7)


@pytest.mark.parametrize(
    ("mesh", "element", "per"),
    [
        (skfem.MeshQuad, skfem.ElementQuad2, "length"),
        (skfem.MeshHex, skfem.ElementHexS2, "area"),
        (skfem.MeshTet, skfem.ElementTetP1, "area"),
    ],
)
def test_a_vector_field_pulled_on_a_named_boundary(mesh, element, per):
    basis = skfem.Basis(mesh().with_defaults(), skfem.ElementVector(element()), intorder=4)
    motions = list("xyz"[: basis.mesh.dim()])
    block = fo.Forms(
        basis=basis,
        motions=motions,
        stiffness=[("E", linear_elasticity(0, 0.5))],
        fixed=basis.get_dofs("left"),
    )
    load = fo.Force(group="right", per=per, direction="x", mean=6, std=0)
    responses = (
        {"group": "right", "direction": "x"},
        {"quantity": "reaction", "group": "left", "direction": "x", "total": True},
    )
    found = study(block, load, *responses, parameters={"E": 3}).response_map().mean
    assert [*found[:-1], found[-1]] == pytest.approx([2] * (len(found) - 1) + [-6])


def test_a_composite_field_has_a_motion_for_each_part():
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 4)), skfem.ElementLineP2() * skfem.ElementLineP1())
    form = skfem.BilinearForm(
        lambda u, turn, v, test, _: 2 * dot(grad(u), grad(v)) + 5 * dot(grad(turn), grad(test))
    )
    shaft = fo.Forms(
        basis=basis, motions=["x", "rx"], stiffness=[(1, form)], fixed=basis.get_dofs(lambda x: x[0] == 0)
    )
    load = fo.Force(per="length", direction="rx", mean=1, std=0)
    found = study(shaft, load, *({"at": [1, 0, 0], "direction": d} for d in ("rx", "x"))).response_map()
    assert found.mean == pytest.approx([0.1, 0])


def test_a_matrix_may_stand_for_a_form_and_the_model_can_be_sent_to_a_worker():
    basis = membrane().basis
    sprung = membrane(stiffness=[(2, tension), ("k", overlap.assemble(basis.boundary("left")))], fixed=[])
    load = fo.Force(where={"x": 1}, per="length", direction="z", mean=1, std=0.1)
    problem, _ = study(sprung, load, {"at": [1, 1, 0], "direction": "z"}, parameters={"k": (4, 5)}).examine(
        method="vertex"
    )
    assert cloudpickle.loads(cloudpickle.dumps(problem.model))({"k": 4}).mean == pytest.approx([0.75])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stiffness": [(tension, 2)]}, r"stiffness\[0\]: must be a coefficient and a BilinearForm"),
        ({"stiffness": tension}, "stiffness: must be a list like"),
        ({"stiffness": [("kk", tension)]}, "unknown name 'kk'"),
        ({"stiffness": [(1, skfem.LinearForm(lambda v, _: v))]}, "must be a bilinear form"),
        ({"stiffness": [(1, skfem.BilinearForm(lambda u, v, _: grad(u)[0] * v))]}, "symmetric"),
        ({"stiffness": [(1, tension), (-50, overlap)]}, "mechanism, or unstable"),
        ({"fixed": []}, "mechanism"),
        ({"fixed": [999]}, "fixed: there is no degree of freedom 999"),
        ({"fixed": [0.5]}, "fixed: must be what"),
        ({"motions": ["x", "y"]}, "motions: must name each of the field's 1 components"),
        ({"motions": ["x"]}, "no degree of freedom z"),
        ({"element": skfem.ElementTriP1DG}, "basis: the field has two values at one point"),
        ({"element": skfem.ElementTriRT0}, "basis: the element's values at points"),
        ({"basis": skfem.MeshTri()}, "basis: must be a scikit-fem Basis"),
    ],
)
def test_bad_forms_are_refused(keys, message):
    load = fo.Force(per="area", direction="z", std=1)
    with pytest.raises(fo.InputError, match=message):
        study(
            membrane(**keys), load, {"at": [1, 1, 0], "direction": keys.get("motions", "z")[0]}
        ).response_map()


def test_responses_that_forms_cannot_give_are_refused():
    load, root = fo.Force(at=[2, 0, 0], direction="y", std=1), {"at": [0, 0, 0], "direction": "rz"}
    for keys, message in [
        ({"quantity": "moment"}, "no shell, beam or solid"),
        ({"quantity": "reaction", "total": True}, "slopes"),
    ]:
        with pytest.raises(fo.InputError, match=message):
            study(cantilever(), load, root | keys, parameters={"EI": 1}).response_map()
