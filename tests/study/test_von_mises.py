"""The truth here is √(σx² - σx σy + σy² + 3τ²), of the stresses that ordinary responses give."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

import femopnorm as fo
from femopnorm import report
from femopnorm.mapping.static.enrichment import enrich
from femopnorm.mapping.static.reduced import ReducedModel
from femopnorm.mapping.static.residual import measure
from femopnorm.mapping.static.tolerances import WANTED
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.reliability import Effort, estimate, log_hazard
from femopnorm.structures.assemble import assemble
from femopnorm.structures.reduction import Basis
from femopnorm.study.problem import Problem

STEEL = {"young": 2.1e11, "poisson": 0.3, "density": 7850}
IN_PLANE = [
    fo.Support(where={"z": 0}, fix=["z", "rx", "ry"]),
    fo.Support(where={"x": 0}, fix=["x"]),
    fo.Support(where={"y": 0}, fix=["y"]),
]
COMPONENTS = [{"direction": "x"}, {"direction": "y"}, {"direction": "x", "normal": "y"}]


def structure(mesh, section, supports, **more):
    assembly = replace(assemble(mesh, [section], supports), **more)
    return SimpleNamespace(assemble=lambda: assembly)


def mises(limit, **place):
    return fo.Response(name="yield", quantity="von_mises", limit=limit, **place)


def in_components(study, **place):
    stresses = [fo.Response(name=str(c), quantity="stress", limit=1e20, **c, **place) for c in COMPONENTS]
    return study.replace(responses=stresses)


def true_mises(response, z):
    x, y, shear = np.split(response.paths(z), 3, axis=1)
    return np.sqrt(x**2 - x * y + y**2 + 3 * shear**2)


@pytest.fixture(scope="module")
def sheet(grid):
    return fo.Study(
        parameters={"pull": (-60e4, 110e4)},
        structure=structure(grid(2), fo.Shell(thickness=0.01, **STEEL), IN_PLANE),
        loads=[
            fo.Force(where={"x": 1}, direction="x", mean=100e4, std=25e4, per="length"),
            fo.Force(where={"y": 1}, direction="y", mean="pull", std=40e4, per="length"),
        ],
        responses=[mises(260e6, where={"z": 0})],
    )


def sheet_by_quadrature(pull, limit=260, most_x=np.inf):
    """In MPa. For each σx, σy fails outside the roots of a quadratic."""
    u, step = np.linspace(-9, 9, 200_001, retstep=True)
    x = 100 + 25 * u
    half = np.sqrt(np.maximum(limit**2 - 0.75 * x**2, 0))
    fails = ndtr((pull / 1e4 - x / 2 - half) / 40) + ndtr((x / 2 - half - pull / 1e4) / 40)
    return np.where(x > most_x, 1, fails) @ np.exp(-(u**2) / 2) * step / np.sqrt(2 * np.pi)


def test_the_bounds_of_a_sheet_pulled_two_ways(sheet):
    result = sheet.run()
    assert result.upper.pf == pytest.approx(1.6167e-3, rel=0.02)
    assert result.lower.pf == pytest.approx(2.0636e-8, rel=0.02) and not result.warnings
    state = result.upper.responses["yield"]
    assert (state.mean, state.std) == pytest.approx((140e6, np.hypot(25e6, 40e6)))
    assert fo.Result.from_dict(result.to_dict()).upper == result.upper


@pytest.mark.parametrize("estimator", ["auto", "dis", "monte_carlo", "subset"])
def test_each_estimator_beside_an_ordinary_response(sheet, estimator):
    pulled = fo.Response(name="x", quantity="stress", direction="x", at=[1, 1, 0], upper=160e6)
    study = sheet.replace(parameters={"pull": -60e4}, responses=[pulled, mises(230e6, at=[0.5, 0, 0])])
    bound = study.run(estimator=estimator, cov=0.02).upper
    assert bound.pf == pytest.approx(sheet_by_quadrature(-60e4, 230, most_x=160), rel=0.06)
    assert (bound.critical, bound.responses["yield"].at) == ("yield", (0.5, 0, 0))


@pytest.mark.parametrize(("limit", "pf"), [(100e6, 0.0), (99e6, 1.0)])
def test_without_scatter_failure_is_certain_or_impossible(sheet, limit, pf):
    loads = [sheet.loads[0].replace(mean=99.5e4, std=0)]
    assert (
        sheet.replace(parameters={}, loads=loads, responses=[mises(limit, at=[0, 0, 0])]).run().upper.pf == pf
    )


@pytest.mark.parametrize("beta", [30, 3e3, 3e7])
def test_one_stress_has_its_closed_form_far_into_the_tail(sheet, beta):
    responses = [mises(100e6 + beta * 25e6, where={"z": 0})]
    bound = sheet.replace(parameters={}, loads=sheet.loads[:1], responses=responses).run().upper
    assert bound.beta == pytest.approx(beta, rel=1e-4)


def test_what_has_no_meaning_is_refused(sheet):
    with pytest.raises(fo.InputError, match="estimator: 'form' .* von_mises"):
        sheet.with_parameters(pull=0).run(estimator="form")
    with pytest.raises(fo.InputError, match="direction: the von Mises stress has none"):
        mises(1, direction="x", at=[0, 0, 0])
    with pytest.raises(fo.InputError, match="lower: .* upper limit only"):
        fo.Response(name="a", quantity="von_mises", at=[0, 0, 0], lower=1)


def test_a_round_bar_that_is_bent_and_twisted():
    line = Mesh(np.array([[0.0, 0, 0], [2, 0, 0]]), {"line": np.array([[0, 1]])})
    bar = fo.Beam(shape={"type": "circle", "diameter": 0.1}, **STEEL)
    loads = [
        fo.Force(at=[2, 0, 0], direction=way, mean=mean, std=1) for way, mean in (("z", 500), ("rx", 900))
    ]
    study = fo.Study(
        structure=structure(line, bar, [fo.Support(at=[0, 0, 0])]),
        loads=loads,
        responses=[mises(2e7, where={"z": 0})],
    )
    state = study.run().upper.responses["yield"]
    assert state.mean == pytest.approx(32 / (np.pi * 0.1**3) * np.sqrt(1000**2 + 0.75 * 900**2), rel=1e-6)
    assert state.at == (0, 0, 0)


def test_a_turned_tube_in_torsion_whose_cells_face_both_ways(grid):
    turn = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
    sheet = grid(2, 32, place=lambda x, a: (x, np.cos(2 * np.pi * a), np.sin(2 * np.pi * a)))
    points, quads = np.unique(sheet.points.round(12) + 0.0, axis=0, return_inverse=True)
    quads = quads[sheet.cells["quad"]]
    quads[::3] = quads[::3, ::-1]
    tube = Mesh(
        points @ turn, {"quad": quads}, {"root": Group(np.arange(32)), "middle": Group(np.arange(32, 64))}
    )
    forces = [np.array([2, -z, y]) @ turn for _, y, z in points[64:]]
    study = fo.Study(
        structure=structure(tube, fo.Shell(young=1e9, poisson=0, thickness=0.01), [fo.Support(group="root")]),
        loads=[
            fo.Force(at=list(at), direction=list(force), mean=5**0.5, std=0)
            for at, force in zip(tube.points[64:], forces, strict=True)
        ],
        responses=[mises(1e9, group="middle", face="middle")],
    )
    along, around = list(turn[0]), list(turn[2])
    one = {"quantity": "stress", "at": list([0.5, 1, 0] @ turn), "face": "middle", "limit": 1e9}
    pairs = (along, along), (around, around), (along, around)
    stresses = [fo.Response(name=str(i), direction=a, normal=b, **one) for i, (a, b) in enumerate(pairs)]
    x, y, shear = study.replace(responses=stresses).response_map().mean
    assert study.response_map().moments[0] == pytest.approx(
        np.sqrt(x**2 - x * y + y**2 + 3 * shear**2), rel=1e-3
    )


@pytest.fixture(scope="module")
def wall(grid):
    """It has a reduced basis and screened channels, and two edges that fail in different ways."""
    supports = [IN_PLANE[0], fo.Support(where={"x": 0}), fo.Support(where={"x": 1})]
    kernel = {"type": "exponential", "length": "length"}
    return fo.Study(
        parameters={"length": (0.2, 0.3)},
        structure=structure(grid(14), fo.Shell(thickness=0.01, **STEEL), supports),
        loads=[
            fo.Field(direction=way, per="area", mean=mean, std=1e6, kernel=kernel, terms=30)
            for way, mean in (("x", 0), ("y", 4e5))
        ],
        responses=[mises(1.6e8, where={"z": 0}, face="middle")],
    )


def test_many_places_on_a_reduced_basis_against_monte_carlo(wall):
    result = wall.run()
    names = {check.name for check in result.checks}
    assert {"probability missed by screening", "static basis: error of the probability"} <= names
    assert not result.warnings
    linear = in_components(wall, where={"z": 0}, face="middle").response_map(**result.upper.parameters)
    z = np.random.default_rng(0).standard_normal((20_000, linear.dimension))
    share = (true_mises(linear, z).max(axis=(1, 2)) > 1.6e8).mean()
    assert 0.02 < share < 0.2 and result.upper.pf == pytest.approx(share, rel=0.12)


def test_the_checks_see_each_lengths_tangent_plane(wall):
    model, values = Problem(wall).model, {"length": 0.25}
    turned, response = model._reduced.turned(values), model(values)
    assert turned(values).std[::3] == pytest.approx(response.std)
    assert np.abs(turned(values).mean[::3]) == pytest.approx(np.abs(response.mean), abs=1)
    channels = np.arange(300, 306)
    influences = turned.full.influences(channels, turned.adjoints(values, channels))
    assert turned.full.mean(values) @ influences == pytest.approx(turned(values).mean[channels], abs=1)


def test_a_poor_basis_is_seen_and_mended(wall):
    model, values = Problem(wall.replace(responses=[mises(3.4e8, where={"z": 0})])).model, {"length": 0.25}
    poor = ReducedModel(model.full, Basis.empty(model.system).extended(model.basis.vectors[:, :4]))
    assert measure(poor, values, WANTED)[0].probability > 0.5
    mended, _ = enrich(poor, [values], WANTED)
    exact, found = (
        estimate(model._on(own, [], 0)(values).pruned(), "auto", Effort(0.02)).log_pf
        for own in (ReducedModel(model.full, Basis.whole(model.system)), mended)
    )
    assert exact < -10 and found == pytest.approx(exact, abs=0.08)


def shaken(grid, limit, step=0.01, **more):
    """A plate that two loads bend and twist, on top of a random pull."""
    noise = {"spectrum": {"type": "kanai_tajimi", "s0": 1.0, "omega_g": 25, "zeta_g": 0.5}, "direction": "z"}
    plate = fo.Shell(thickness=0.005, **STEEL)
    return fo.Study(
        time=fo.Time(duration=1, step=step),
        structure=structure(grid(2), plate, [fo.Support(where={"x": 0})], damping_ratio=0.05, **more),
        loads=[
            fo.Process(at=[1, 0, 0], mean="20*time", **noise),
            fo.Process(at=[1, 1, 0], **noise),
            fo.Force(where={"x": 1}, direction="y", per="length", mean=2e4, std=5e3),
        ],
        responses=[mises(limit, where={"y": 0})],
    )


def test_in_time_against_monte_carlo(grid):
    study = shaken(grid, 5.5e7)
    response, linear = study.response_map(), in_components(study, where={"y": 0}).response_map()
    z = np.random.default_rng(0).standard_normal((8000, linear.dimension))
    truth = true_mises(linear, z)
    assert response.paths(z[:50]) == pytest.approx(truth[:50], rel=1e-2, abs=1e5)
    rows = np.arange(50, len(response.mean), 37)
    assert response.std[rows] == pytest.approx(np.linalg.norm(response.rows(rows), axis=1), rel=1e-4)
    mean, std = response.moments
    assert np.hypot(mean, std) == pytest.approx(np.sqrt((truth**2).mean(axis=0)).ravel(), rel=0.04)
    share = (truth.max(axis=(1, 2)) > 5.5e7).mean()
    found = estimate(response, "dis", Effort(0.02))
    assert 0.03 < share < 0.3 and np.exp(found.log_pf) == pytest.approx(share, rel=0.12)
    assert log_hazard(response) == pytest.approx(found.log_pf, abs=0.7)


def test_in_time_places_far_from_failure_are_not_sampled(grid):
    response = shaken(grid, 9e7).response_map()
    pruned, kept = response.pruned(), response.mattering()
    assert 0 < pruned.channels == kept.sum() < response.channels
    z = np.random.default_rng(0).standard_normal((3, response.dimension))
    assert pruned.paths(z) == pytest.approx(response.paths(z)[:, kept])
    whole, found = (estimate(own, "auto", Effort(0.02)).log_pf for own in (response, pruned))
    assert found == pytest.approx(whole, abs=0.08)


def test_the_loss_of_a_long_step_is_that_of_the_length(grid):
    long, short = (shaken(grid, 9e7, step).run(cov=0.02) for step in (0.04, 0.004))
    (check,) = [check for check in long.checks if check.name == "time step"]
    assert 0.2 < check.measured == pytest.approx(1 - long.upper.pf / short.upper.pf, abs=0.12)


def test_with_a_nonlinear_force_the_true_length_decides(grid):
    spring = fo.Nonlinear(type="cubic_spring", at=[1, 0, 0], direction="z", coefficient=3e7)
    study = shaken(grid, 4.2e7, nonlinear=(spring,))
    response, linear = (Problem(own).model({}) for own in (study, in_components(study, where={"y": 0})))
    z = np.random.default_rng(0).standard_normal((300, linear.dimension))
    peaks = true_mises(linear, z).max(axis=(1, 2))
    fails = peaks > 4.2e7
    assert (fails == (response.margins(z) > 0)).all()
    assert np.abs(response.gaussian.paths(z).max(axis=(1, 2)) / peaks - 1).max() > 0.1
    findings = report.Findings(study, study.run(cov=0.1))
    assert findings.result.upper.pf == pytest.approx(fails.mean(), rel=0.35)
    assert np.isfinite(findings.displacements.design).all()


def test_the_design_loads_just_reach_the_limit(sheet):
    study = sheet.with_parameters(pull=20e4)
    x, y = (100 * load.design[0] for load in report.Findings(study, study.run()).design_loads)
    assert np.sqrt(x**2 - x * y + y**2) == pytest.approx(260e6, rel=1e-6)
