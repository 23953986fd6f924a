"""Loads from records that rise and fall, against the process that made the records."""

import pickle

import numpy as np
import pytest
from scipy import signal

import femopnorm as fo
from femopnorm.study.problem import Problem

STEP, DURATION, LIMIT = 0.02, 16, 0.09
OWN = {"type": "records"}


def rise_and_fall(times):
    return times / 3 * np.exp(1 - times / 3)


def shaking(generator, count, step=STEP, duration=DURATION, envelope=rise_and_fall):
    """Paths of the true process: Gaussian noise, flat up to 8 Hz, times an envelope."""
    length = round(duration / step)
    hertz = np.fft.rfftfreq(length, step)
    white = np.fft.rfft(generator.standard_normal((count, length)))
    stationary = np.fft.irfft(white * (hertz <= 8), length) * np.sqrt(0.15 / step)
    return stationary * envelope(np.arange(length) * step)


def oscillator(load, duration=DURATION, **keys):
    return fo.Study(
        time=fo.Time(duration=duration, step=STEP),
        structure=fo.Matrices(mass=[[1]], stiffness=[[100]], damping_ratio=0.05),
        loads=[load],
        responses=[fo.Response(name="x", dof=0, limit=LIMIT)],
        **keys,
    )


def quake(spectrum, duration=DURATION, **keys):
    return oscillator(fo.GroundMotion(spectrum=spectrum, **keys), duration)


def saved(folder, rows, steps=None):
    for index, row in enumerate(rows):
        step = steps[index] if steps else STEP
        np.savetxt(folder / f"r{index:03}.txt", row, "%.4f", header=f"dt = {step}")
    return fo.Records(files=str(folder / "r*.txt"), units="m/s2")


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("records"), shaking(np.random.default_rng(0), 6))


def test_the_probability_is_that_of_the_process_that_made_the_records(tmp_path):
    """The records differ in step, onset and length. The truth is a count of simulated failures."""
    generator = np.random.default_rng(0)
    steps = [0.02, 0.025, 0.04] * 150
    rows = [shaking(generator, 1, step, generator.integers(16, 22))[0] for step in steps]
    rows = [np.pad(row, (generator.integers(100), 0)) for row in rows]
    spectrum = saved(tmp_path, rows, steps)

    numerator, denominator, _ = signal.cont2discrete(([1], [1, 1, 100]), STEP, "impulse")
    motions = (signal.lfilter(numerator[0], denominator, shaking(generator, 4000)) for _ in range(10))
    truth = np.mean([np.abs(x).max(axis=1) > LIMIT for x in motions])

    result = quake(spectrum, 20, envelope=OWN).run()
    without = quake(spectrum, 8).run()  # as long as the strong motion
    assert 0.002 < truth < 0.02
    assert result.upper.pf == pytest.approx(truth, rel=0.3)  # the records leave it open by a tenth
    assert not result.warnings
    assert without.upper.pf < truth / 5
    assert "no envelope" in without.warnings[0]


def test_a_process_takes_the_envelope_as_a_ground_motion_does(records):
    force = fo.Process(pattern=[-1], spectrum=records, envelope=fo.Envelope("records"))
    expected = quake(records, envelope=OWN).response_map().std
    assert oscillator(force).response_map().std == pytest.approx(expected)
    assert expected[-1] < expected.max() / 4
    assert "no envelope" in Problem(oscillator(force.replace(envelope=1))).notes[0]


def test_the_factor_scales_the_load_and_may_be_an_interval(records):
    load = fo.GroundMotion(spectrum=records, envelope={"type": "records", "factor": "1000*s"})
    scaled = oscillator(load, parameters={"s": [1, 2]}).response_map(s=2)
    assert scaled.std == pytest.approx(2000 * quake(records, envelope=OWN).response_map().std)


@pytest.mark.parametrize(
    "keys", [{"model": "relaxed"}, {"model": "imprecise"}, {"model": "interval", "precision": 0.05}]
)
def test_both_edges_of_a_band_rise_and_fall(records, keys):
    study = quake(records.replace(**keys), envelope=OWN)
    lower, upper = (study.response_map(band_0=edge).std for edge in (0, 1))
    mean = quake(records, envelope=OWN).response_map().std
    assert lower.max() < mean.max() < upper.max()
    assert lower / lower.max() == pytest.approx(mean / mean.max(), abs=0.1)
    assert upper / upper.max() == pytest.approx(mean / mean.max(), abs=0.1)
    assert not Problem(study).notes


def test_the_envelope_is_the_same_on_any_time_grid(records):
    study = quake(records, envelope=OWN)
    finer = study.replace(time=fo.Time(duration=2 * DURATION, step=STEP / 2)).response_map().std
    coarse = study.response_map().std
    assert finer[: 2 * len(coarse) : 2] == pytest.approx(coarse, abs=0.01 * coarse.max())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "With no envelope in time"),
        ({"envelope": 1000}, "With no envelope in time"),
        ({"envelope": "time/16"}, "An envelope that peaks at 1"),
        ({"envelope": {"type": "shinozuka_sato", "c1": 0.3, "c2": 0.3}}, "An envelope that peaks at 1"),
        ({"envelope": OWN, "duration": 6}, "of its energy after the duration of 6 s"),
    ],
)
def test_a_load_that_is_weaker_than_its_records_is_warned_of(records, keys, words):
    (note,) = Problem(quake(records, **keys)).notes
    assert words in note


def test_stationary_records_stay_quiet_unless_their_envelope_ends_too_soon(tmp_path):
    steady = saved(tmp_path, shaking(np.random.default_rng(0), 6, envelope=np.ones_like))
    for keys in ({}, {"duration": 60}, {"envelope": "time/16"}, {"envelope": OWN}):
        assert not Problem(quake(steady, **keys)).notes
    (note,) = Problem(quake(steady, 60, envelope=OWN)).notes
    assert "while the load still acts" in note


def test_short_and_long_records_are_said_to_share_no_envelope(tmp_path):
    brief = shaking(np.random.default_rng(0), 1, envelope=lambda times: rise_and_fall(6 * times))
    mixed = saved(tmp_path, [*brief, *shaking(np.random.default_rng(1), 1)])
    (note,) = Problem(quake(mixed, envelope=OWN)).notes
    assert "r000.txt" in note and "fits neither" in note


def test_an_evolutionary_spectrum_takes_no_second_envelope(records):
    spectrum = records.replace(model="evolutionary")
    assert not Problem(quake(spectrum, envelope=1000)).notes
    assert "adds a second one" in Problem(quake(spectrum, envelope="time/16")).notes[0]
    with pytest.raises(fo.InputError, match="envelope: model 'evolutionary' holds"):
        quake(spectrum, envelope=OWN)


def test_the_envelope_of_records_needs_records():
    with pytest.raises(fo.InputError, match="envelope: type 'records' .* needs spectrum"):
        fo.GroundMotion(spectrum=fo.Spectrum("white", s0=1), envelope=OWN)
    with pytest.raises(fo.InputError, match="envelope: type 'records' .* needs spectrum"):
        fo.Process(pattern=[1], kernel=fo.Kernel("exponential", length=1), std=1, envelope=OWN)


def test_the_envelope_follows_an_edit_and_travels_without_its_files(tmp_path):
    rows = shaking(np.random.default_rng(0), 1)
    study = quake(saved(tmp_path, rows), envelope=OWN)
    model = Problem(study).model
    before = model({}).std
    sent = pickle.dumps(model)
    saved(tmp_path, rows[:, ::-1])
    assert study.response_map().std.argmax() > 2 * before.argmax()
    assert pickle.loads(sent)({}).std == pytest.approx(before)


def test_the_shipped_study_follows_the_recipe(studies):
    notes = Problem(fo.load(studies / "building_records.toml")).notes
    assert not [note for note in notes if "envelope" in note]
