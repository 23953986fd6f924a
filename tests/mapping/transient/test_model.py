import numpy as np
import pytest
from scipy import linalg, signal, sparse

import femopnorm as fo
from femopnorm.mapping.build import build_model
from femopnorm.mapping.transient.impulse import Impulse
from femopnorm.mapping.transient.karhunen_loeve import expanded
from femopnorm.study.problem import Problem

WHITE = fo.Spectrum("white", s0=0.1)
MASS, STIFFNESS = np.diag([2.0, 2, 1]), np.array([[700.0, -300, 0], [-300, 500, -200], [0, -200, 200]])
DAMPER = np.array([[38.5, -0.5, 0], [-0.5, 1, -0.5], [0, -0.5, 0.5]])


def study(structure, *loads, dof=0, duration=12, step=0.01, **keys):
    responses = [fo.Response(name="y", dof=dof, limit=1)]
    time = fo.Time(duration=duration, step=step)
    return fo.Study(time=time, structure=structure, loads=loads, responses=responses, **keys)


def chain(size, factors=(1.0, 1.0), **keys):
    """A shear beam of many masses, whose lower and upper halves have their own stiffness."""
    strain = sparse.eye_array(size, format="csr") - sparse.eye_array(size, k=-1, format="csr")
    halves = strain[: size // 2], strain[size // 2 :]
    terms = [{"values": 40.0 * size * (s.T @ s), "factor": f} for s, f in zip(halves, factors, strict=True)]
    return fo.Matrices(mass=sparse.eye_array(size) / size, stiffness={"terms": terms}, **keys)


@pytest.mark.parametrize(
    ("channels", "modes", "instants"),
    [(1, 1, 3), (2, 3, 16), (3, 4, 211), (70, 2, 33), (1, 0, 9), (3, 40, 50), (410, 60, 140)],
)
def test_the_blocked_variance_is_the_plain_double_sum(channels, modes, instants):
    rng = np.random.default_rng(instants)
    steps = rng.uniform(0.5, 1, modes) * np.exp(1j * rng.uniform(0, 3, modes))
    residues, direct = rng.normal(size=(channels, modes, 2)) @ [1, 1j], rng.normal(size=channels)
    weights, lags = rng.random(instants), np.cos(np.arange(instants)) * 0.9 ** np.arange(instants)
    histories = (residues @ steps[:, None] ** np.arange(instants)).real + direct[:, None] * np.eye(
        1, instants
    )
    rows = [np.tril(linalg.toeplitz(history)) * weights for history in histories]
    plain = np.array([(a @ linalg.toeplitz(lags) * a).sum(axis=1) for a in rows])
    assert Impulse(steps, residues, direct, instants).variance(weights, lags) == pytest.approx(
        plain, abs=1e-11
    )


@pytest.mark.parametrize(
    "envelope", [1, "sqrt(time)", *(fo.Envelope("shinozuka_sato", c1=0.5, c2=c) for c in (0.5, 900))]
)
def test_the_fast_map_is_the_karhunen_loeve_map(envelope):
    quake = fo.GroundMotion(spectrum=fo.Spectrum("clough_penzien", soil="medium", s0=1), envelope=envelope)
    structure = fo.Matrices(mass=MASS, stiffness=STIFFNESS, damping=DAMPER)
    response = study(structure, quake, duration=4, step=0.02).response_map()
    assert expanded(response).std == pytest.approx(response.std, abs=1e-9 * response.norm)
    assert expanded(response, 0.9).dimension < 0.5 * response.instants


@pytest.mark.parametrize("ratio", [0.05, 1 - 1e-9, 1, 1 + 1e-7, 3])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_white_noise_variance_at_any_damping(ratio, as_matrix):
    damping = {"damping": [[2 * ratio * 15]]} if as_matrix else {"damping_ratio": ratio}
    oscillator = fo.Matrices(mass=[[1]], stiffness=[[225]], **damping)
    std = study(oscillator, fo.GroundMotion(spectrum=WHITE)).response_map().std[-1]
    assert std == pytest.approx(np.sqrt(np.pi * 0.1 / (2 * ratio * 15**3)), rel=1e-3)


@pytest.mark.parametrize("skew", [0, 40])
def test_general_damping_and_unsymmetric_stiffness_against_the_state_equations(skew):
    stiffness, pattern = STIFFNESS + skew * np.eye(3, k=1), np.array([0.5, -0.8, 1])
    state = np.block(
        [[np.zeros((3, 3)), np.eye(3)], [-np.linalg.solve(MASS, np.hstack([stiffness, DAMPER]))]]
    )
    drive = np.r_[0, 0, 0, np.linalg.solve(MASS, pattern)][:, None]
    load = fo.Process(pattern=pattern, mean="5*(1 - exp(-time))", spectrum=WHITE)
    response = study(
        fo.Matrices(mass=MASS, stiffness=stiffness, damping=DAMPER), load, dof=2, duration=30
    ).response_map()
    times = np.arange(3001) * 0.01
    mean = signal.lsim((state, drive, np.eye(1, 6, 2), 0), 5 * (1 - np.exp(-times)), times)[1]
    covariance = linalg.solve_continuous_lyapunov(state, -2 * np.pi * 0.1 * drive @ drive.T)
    assert response.mean == pytest.approx(mean, abs=1e-4 * mean.max())
    assert response.std[-1] == pytest.approx(np.sqrt(covariance[2, 2]), rel=1e-3)


def test_the_transient_variance_under_white_noise_converges():
    """At first order: switching on spreads over one step."""

    def exact(t, omega=15, ratio=0.05):
        damped = omega * np.sqrt(1 - ratio**2)
        r = ratio * omega / damped
        ringing = 1 + r * np.sin(2 * damped * t) + 2 * r**2 * np.sin(damped * t) ** 2
        return np.pi * 0.1 / (2 * ratio * omega**3) * (1 - np.exp(-2 * ratio * omega * t) * ringing)

    oscillator, load = (
        fo.Matrices(mass=[[1]], stiffness=[[225]], damping_ratio=0.05),
        fo.GroundMotion(spectrum=WHITE),
    )
    steps = [0.02, 0.01, 0.005]
    errors = [
        abs(study(oscillator, load, duration=0.52, step=h).response_map().std[-1] ** 2 / exact(0.52) - 1)
        for h in steps
    ]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] > 0.95
    assert errors[-1] < 5e-3


def test_the_response_to_a_smooth_load_converges_at_fourth_order():
    oscillator = fo.Matrices(mass=[[1]], stiffness=[[225]], damping_ratio=0)
    load = fo.Process(pattern=[1], mean="1 - cos(4*time)", spectrum=WHITE)
    exact = (1 - np.cos(15)) / 225 - (np.cos(4) - np.cos(15)) / (225 - 16)
    steps = [0.04, 0.02, 0.01]
    errors = [abs(study(oscillator, load, duration=1, step=h).response_map().mean[-1] - exact) for h in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] > 3.8


@pytest.mark.parametrize("damping", [{"damping_ratio": 0.05}, {"damping": [[1.5, 0], [0, 0]]}])
def test_a_massless_degree_of_freedom_follows_statically(damping):
    series = fo.Matrices(mass=[[1, 0], [0, 0]], stiffness=[[450, -450], [-450, 900]], **damping)
    load = fo.Process(pattern=[1, 0], spectrum=WHITE)
    std = study(series, load, dof=1).response_map().std[-1]
    assert std == pytest.approx(np.sqrt(np.pi * 0.1 / (2 * 0.05 * 15**3)) / 2, rel=1e-3)


def test_a_mode_past_nyquist_keeps_its_static_gain_and_static_loads_add():
    stiff = fo.Matrices(mass=[[1e-6]], stiffness=[[100]], damping_ratio=0.02)
    wind = fo.Process(pattern=[1], mean=2, std=3, kernel=fo.Kernel("squared_exponential", length=1))
    response = study(stiff, wind, fo.Force(pattern=[1], mean=5, std=4)).response_map()
    assert (response.mean[-1], response.std[-1]) == pytest.approx((0.07, 0.05))


def test_negative_damping_is_refused():
    with pytest.raises(fo.InputError, match="unstable"):
        study(
            fo.Matrices(mass=[[1]], stiffness=[[9]], damping=[[-0.1]]), fo.GroundMotion(spectrum=WHITE)
        ).run()


@pytest.mark.parametrize(
    "damping", [{"damping_ratio": 0.03}, {"damping": np.diag(0.002 + 3.0 * (np.arange(120) == 30))}]
)
def test_the_reduced_model_is_the_full_one_all_over_a_wide_box(damping, monkeypatch):
    quake = fo.GroundMotion(spectrum=fo.Spectrum("clough_penzien", soil="firm", s0=1))
    whole = study(
        chain(120, "ab", **damping), quake, dof=119, duration=5, parameters={"a": [0.3, 3], "b": [0.3, 3]}
    )
    problem = Problem(whole)
    reduced = problem.model
    monkeypatch.setattr("femopnorm.structures.system.MAX_WHOLE", 1000)
    full = Problem(whole).model
    assert reduced.basis.size < 50 < full.basis.size
    for unit in ([0, 1], [1, 0], [0.2, 0.1]):
        values = problem.box.at(np.array(unit, dtype=float))
        assert reduced(values).norm == pytest.approx(full(values).norm, rel=2e-3)


def test_a_load_that_the_first_basis_misses_is_mended_by_enriching(monkeypatch):
    def whine(omega):
        return np.exp(-(((omega - 400) / 15) ** 2))

    load = fo.Process(pattern=np.eye(120)[-1], spectrum=fo.Spectrum(whine), envelope="sin(pi*time/2)**2")
    tip = study(chain(120, damping_ratio=0.005), load, dof=60, duration=2, step=0.002)
    first = build_model(Problem(tip).system, tip.loads, tip.responses, tip.time)({}).norm
    result = tip.run(estimator="form")
    monkeypatch.setattr("femopnorm.structures.system.MAX_WHOLE", 1000)
    exact = Problem(tip).model({}).norm
    assert abs(first / exact - 1) > 0.05
    assert result.upper.norm == pytest.approx(exact, rel=2e-3)


def test_a_faint_mode_is_kept_when_the_load_is_tuned_to_it():
    """A heavy, soft mode beside two light, stiff ones whose resonances are far below its own."""
    shapes = np.linalg.qr([[1, 1, 1], [1, -1, 0], [1, 1, -2]])[0].T
    stiffness = shapes @ np.diag([1, 300**2, 500**2]) @ shapes.T
    hum = fo.Spectrum(lambda omega, pitch: np.exp(-(((omega - pitch) / 20) ** 2)), pitch="pitch")
    load = fo.Process(pattern=[1, 0, 0], spectrum=hum, envelope="sin(pi*time/2)**2")
    structure = fo.Matrices(mass=np.eye(3), stiffness=stiffness, damping_ratio=0.01)
    tuned = study(structure, load, duration=2, step=0.002, parameters={"pitch": [200, 400]})
    assert tuned.run(estimator="form").upper.parameters["pitch"] == pytest.approx(300, rel=0.02)
