"""The envelope of records, against the envelope that they were made with."""

import numpy as np
import pytest
from scipy.signal import lfilter

from femopnorm import InputError
from femopnorm.records import Record, estimate

STEP = 0.02
TIMES = np.arange(1500) * STEP
SHAPES = {
    "one peak": TIMES / 5 * np.exp(1 - TIMES / 5),
    "plateau": np.minimum(TIMES / 4, 1) * np.exp(-0.3 * np.maximum(TIMES - 15, 0)),
    "two bursts": np.exp(-(((TIMES - 6) / 3) ** 2)) + 0.8 * np.exp(-(((TIMES - 20) / 3) ** 2)),
    "pulse and coda": TIMES * np.exp(1 - TIMES) + 0.2 * TIMES / 10 * np.exp(1 - TIMES / 10),
}
PEAKED = SHAPES["one peak"]
RISEN = TIMES > 1.5  # smoothing rounds off the corner at which the shaking starts


def noise(count, length=1500):
    return np.random.default_rng(0).standard_normal((count, length))


def deviation(rows, times=TIMES, **settings):
    """The standard deviation in time of the load that these records give."""
    ensemble = estimate([Record(row, STEP) for row in rows], **settings)
    return ensemble.envelope(times) * np.sqrt(ensemble.spectrum.variance)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_load_has_the_deviation_of_its_process(shape):
    found = deviation(noise(200) * shape)
    assert np.sqrt(np.mean((found - shape) ** 2)) < 0.025  # not at each instant: corners are rounded
    assert found.max() == pytest.approx(shape.max(), rel=0.02)


@pytest.mark.parametrize(
    "settings",
    [{"method": "periodogram"}, {"segment": 2}, {"strong_motion": [0, 1]}, {"strong_motion": [0.2, 0.7]}],
    ids=str,
)
def test_the_level_does_not_depend_on_how_the_spectrum_is_estimated(settings):
    rows = noise(20) * PEAKED
    assert deviation(rows, **settings) == pytest.approx(deviation(rows), abs=0.02)


def test_records_are_aligned_at_the_median_onset():
    delays = np.linspace(0, 1000, 101).astype(int)
    rows = [np.pad(row, (delay, 0)) for row, delay in zip(noise(101) * PEAKED, delays, strict=True)]
    assert deviation(rows, TIMES + 500 * STEP)[RISEN] == pytest.approx(PEAKED[RISEN], abs=0.06)


def test_records_of_unlike_strength_give_their_mean_square():
    strengths = np.linspace(0.2, 3, 200)[:, None]
    found = deviation(strengths * noise(200) * PEAKED)
    assert found[RISEN] / np.sqrt(np.mean(strengths**2)) == pytest.approx(PEAKED[RISEN], abs=0.06)


def test_a_record_that_is_cut_off_does_not_count_as_silent():
    rows = [row[: 500 if index % 2 else None] for index, row in enumerate(noise(200) * PEAKED)]
    assert deviation(rows)[550:900] == pytest.approx(PEAKED[550:900], rel=0.12)  # as silent: 29 % low


def test_a_record_that_has_died_away_counts_as_silent():
    brief = TIMES * np.exp(1 - TIMES)
    whole = np.vstack([noise(50) * brief, noise(50)[::-1] * PEAKED])
    trimmed = [*whole[:50, :500], *whole[50:]]
    assert deviation(trimmed)[:1000] == pytest.approx(deviation(whole)[:1000], abs=0.01)


@pytest.mark.parametrize("fill", ["fourier", "zeros"])
def test_gaps_leave_no_dip(fill):
    rows = noise(12) * SHAPES["plateau"]
    gappy = np.where(np.random.default_rng(1).random(rows.shape) < 0.2, np.nan, rows)
    gappy[:, 400:600] = np.nan  # in every record
    assert deviation(gappy, fill=fill)[300:700] == pytest.approx(1, abs=0.08)


def test_one_record_gives_a_smooth_envelope():
    for row in noise(10) * PEAKED:
        assert deviation([row])[RISEN] == pytest.approx(PEAKED[RISEN], abs=0.15)


def test_the_shortest_record_has_an_envelope():
    envelope = estimate([Record(noise(1, 8)[0], STEP)], strong_motion=[0, 1]).envelope
    assert envelope.factors == pytest.approx(1, abs=0.6)
    assert not envelope.varies


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_rise_and_fall_is_noticed(shape, count):
    assert estimate([Record(row, STEP) for row in noise(count) * shape]).envelope.varies


@pytest.mark.parametrize("count", [1, 4, 30])
@pytest.mark.parametrize("poles", [[1], [1, -0.995], [1, -1.93, 0.99]], ids=["white", "slow", "beating"])
def test_stationary_records_are_not_taken_to_rise_and_fall(poles, count):
    generator = np.random.default_rng(count)
    for _ in range(60 // count):
        lengths, strengths = generator.integers(300, 3000, count), generator.lognormal(0, 0.5, count)
        settled = [lfilter([1], poles, generator.standard_normal(2000 + n))[2000:] for n in lengths]
        records = [Record(strength * row, STEP) for strength, row in zip(strengths, settled, strict=True)]
        assert not estimate(records).envelope.varies


def test_an_evolutionary_spectrum_has_no_envelope():
    with pytest.raises(InputError, match="rises and falls by itself"):
        deviation(noise(2) * PEAKED, model="evolutionary")


def test_onsets_that_differ_by_chance_alone_do_not_steepen_the_rise():
    """In a narrow band the onsets scatter by half a second."""
    pole = 0.95 * np.exp(0.2j)
    rows = lfilter([1], np.poly([pole, pole.conjugate()]).real, noise(1000, 1700))[:, 200:]
    found = deviation(rows / rows.std() * PEAKED)
    rising = (TIMES > 1.2) & (TIMES < 4)
    assert found[rising] == pytest.approx(PEAKED[rising], rel=0.03)
