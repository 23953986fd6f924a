import numpy as np
import pytest
from scipy.signal import lfilter

from femopnorm import InputError, Spectrum
from femopnorm.records import Record, estimate, simulate

SOIL = Spectrum("clough_penzien", soil="medium", s0=3e-4)


def true_density(omega):
    return SOIL.at({})(omega) * (omega < 100)


def records(step, duration, count, seed=0):
    return [Record(row, step) for row in simulate(true_density, duration, step, count, seed).samples]


def error(found, expected):
    return np.abs(found - expected).sum() / expected.sum()


@pytest.mark.parametrize("method", ["welch", "periodogram"])
def test_records_of_unequal_step_and_length_give_the_true_spectrum(method):
    mixed = records(0.02, 30, 60) + records(0.005, 41, 30, 1) + records(1 / 128, 55.3, 30, 2)
    ensemble = estimate(mixed, method=method)
    spectrum = ensemble.spectrum
    assert spectrum.omega[-1] == pytest.approx(np.pi / 0.02)
    assert error(spectrum.density, true_density(spectrum.omega)) < 0.08
    assert spectrum.variance == pytest.approx(np.mean([x.rms**2 for x in ensemble.motions]), rel=1e-3)
    assert not ensemble.warnings


def test_silence_and_an_offset_leave_the_spectrum_alone():
    (record,) = records(0.01, 20, 1)
    padded = Record(np.pad(record.samples - record.samples.mean(), (3000, 5000)) + 7, 0.01)
    plain, quiet = estimate([record]), estimate([padded])
    np.testing.assert_allclose(quiet.spectrum.density, plain.spectrum.density, rtol=1e-6)
    assert quiet.motions[0].start == plain.motions[0].start + 3000


def test_the_strong_motion_holds_the_middle_of_the_energy():
    (motion,) = estimate([Record((-1.0) ** np.arange(1000), 0.01)], strong_motion=[0.1, 0.75]).motions
    assert (motion.start, motion.stop) == pytest.approx((100, 750), abs=1)


@pytest.mark.parametrize("share", [0.1, 0.2, 0.3, 0.4])
@pytest.mark.parametrize("settings", [{}, {"fill": "wavelet"}, {"p": 0.5}])
def test_rebuilding_beats_zeros(share, settings):
    whole, generator = records(0.01, 20, 4), np.random.default_rng(1)
    gappy = [Record(np.where(generator.random(2001) < share, np.nan, x.samples), 0.01) for x in whole]
    expected, rebuilt, zeros = (
        estimate(given, strong_motion=[0, 1], **keys).spectrum.density
        for given, keys in ((whole, {}), (gappy, settings), (gappy, {"fill": "zeros"}))
    )
    assert error(rebuilt, expected) < min(share / 3, error(zeros, expected) / 4)


def test_a_long_gap_does_not_weaken_the_load():
    whole = records(0.02, 30, 8)
    gappy = [Record(np.where(np.abs(np.arange(1501) - 750) < 225, np.nan, x.samples), 0.02) for x in whole]
    ensemble = estimate(gappy)
    assert ensemble.spectrum.variance == pytest.approx(estimate(whole).spectrum.variance, rel=0.12)
    assert "was raised by" in ensemble.warnings[0]


def test_the_interval_band_holds_the_spectrum_of_the_unrounded_record():
    (exact,) = records(0.02, 10, 1)
    rounded = np.round(exact.samples, 2)
    rounded[np.argsort(np.abs(rounded))[[100, 300]]] = np.nan
    band = estimate([Record(rounded, 0.02)], model="interval", precision=0.005, strong_motion=[0, 1])
    true = estimate([exact], method="periodogram", strong_motion=[0, 1]).spectrum.density
    assert (band.spectrum.lower[1:] <= true[1:]).all() and (true <= band.spectrum.upper).all()
    assert band.spectrum.lower.sum() > 0.1 * true.sum()
    assert "2 missing samples may be anything" in band.warnings[0]


def test_a_moving_peak_is_followed_in_time():
    def moving(omega, time):
        return np.exp(-(((omega - 60 + 2 * time) / 12) ** 2)) * np.sin(np.pi * time / 20) ** 2

    paths = [(row, step) for step in (0.02, 0.0125) for row in simulate(moving, 19.98, step, 100).samples]
    found = estimate([Record(*path) for path in paths], model="evolutionary", strong_motion=[0, 1]).spectrum
    inside = found.times < 20
    assert error(found.density[inside], moving(found.omega, found.times[inside, None])) < 0.15


def test_evolutionary_records_are_aligned_at_their_strong_motion():
    (record,) = records(0.02, 10, 1)
    early, late = (
        Record(np.pad(record.samples - record.samples.mean(), ends), 0.02) for ends in ((0, 400), (400, 0))
    )
    ensemble = estimate([early, late], model="evolutionary")
    np.testing.assert_allclose(ensemble.each[0], ensemble.each[1], rtol=1e-9)
    assert ensemble.spectrum.variance[ensemble.spectrum.times < 6].max() < 0.05 * record.samples.var()


def test_variance_above_the_coarsest_record_is_reported():
    fine = Record(np.random.default_rng(0).normal(size=4000), 0.005, "fine")
    (warning,) = estimate([fine, *records(0.02, 10, 1)]).warnings
    assert warning.startswith("fine has 7") and "above 25 Hz" in warning


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "relaxed"}, "two or more records"),
        ({"model": "means"}, "did you mean 'mean'"),
        ({"confidence": 0.5}, "no effect on model 'mean'"),
        ({"method": "periodogram", "segment": 2}, "no segments"),
        ({"strong_motion": [5, 95]}, "two rising shares"),
        ({"strong_motion": [0.5, 0.5001]}, "samples long"),
        ({"segment": "a"}, "must be a number"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        estimate(records(0.02, 10, 1), **settings)


def test_the_peak_of_many_records_is_flattened_less_than_that_of_few():
    """Noise through a resonance at 2 Hz, whose half-power band is 0.5 Hz wide."""
    pole = np.exp((-0.5 + 4j) * np.pi * 0.02)
    feedback = np.poly([pole, pole.conjugate()]).real
    rows = lfilter([1], feedback, np.random.default_rng(0).standard_normal((640, 1700)))[:, 200:]
    spectrum = estimate([Record(row, 0.02) for row in rows], strong_motion=[0, 1]).spectrum
    exact = 0.02 / (2 * np.pi) / abs(np.polyval(feedback, np.exp(4j * np.pi * 0.02))) ** 2
    assert np.interp(4 * np.pi, spectrum.omega, spectrum.density) == pytest.approx(exact, rel=0.07)
