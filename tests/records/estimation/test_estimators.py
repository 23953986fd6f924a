import itertools

import numpy as np
import pytest
from scipy import optimize, signal, stats

from femopnorm import InputError
from femopnorm.records import evolutionary, imprecise, periodogram, rebuild, relaxed, welch
from femopnorm.records.estimation.gaps import power_lost
from femopnorm.records.estimation.interval_dft import amplitude_bounds, interval_periodogram
from femopnorm.records.estimation.periodograms import regridded
from femopnorm.records.estimation.wavelets import HarmonicWavelets


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


@pytest.mark.parametrize("count", [255, 256, 1001, 1000])
def test_parseval(count):
    x, step = noise(count) + 0.3, 0.02
    omega, density = periodogram(x, step)
    sides = np.where(2 * np.arange(len(omega)) % count, 2, 1)
    assert sides @ density * omega[1] == pytest.approx(np.mean(x**2), rel=1e-12)
    grid = np.linspace(0, np.pi / step, 38)
    for estimate in ((omega, density), welch(x, step, 1.3), welch(x, step, 30.0)):
        assert 2 * np.trapezoid(regridded(*estimate, step, grid), grid) == pytest.approx(
            np.mean(x**2), rel=1e-12
        )
    surface = evolutionary(x, step, 0.7)
    assert np.trapezoid(surface.variance, surface.times) == pytest.approx(step * np.sum(x**2), rel=1e-12)


def test_periodogram_and_welch_agree_with_scipy():
    x = noise(640)
    hertz, expected = signal.periodogram(x, 50, detrend=False)
    omega, density = periodogram(x, 0.02)
    np.testing.assert_allclose(omega, 2 * np.pi * hertz)
    np.testing.assert_allclose(4 * np.pi * density[1:-1], expected[1:-1])
    expected = signal.welch(np.pad(x, 48), 50, nperseg=64, noverlap=48, detrend=False)[1] * (640 + 48) / 640
    np.testing.assert_allclose(4 * np.pi * welch(x, 0.02, 1.28)[1][1:-1], expected[1:-1])


def test_the_wavelets_are_orthonormal():
    basis = HarmonicWavelets(55, 12)
    rows = np.array([basis.forward(unit).ravel().view(float) for unit in np.eye(60)])
    np.testing.assert_allclose(rows @ rows.T, np.eye(60), atol=1e-14)
    np.testing.assert_allclose(basis.inverse(basis.forward(noise(60))), noise(60), atol=1e-14)


@pytest.mark.parametrize(("when", "hertz"), [(5, 3.25), (13, 10.75)])
def test_wavelets_place_a_burst_in_time_and_frequency(when, hertz):
    t = np.arange(2000) * 0.01
    surface = evolutionary(np.exp(-((t - when) ** 2) / 4) * np.cos(2 * np.pi * hertz * t), 0.01, 2.0)
    slot, band = np.unravel_index(surface.density.argmax(), surface.density.shape)
    assert (surface.times[slot], surface.omega[band]) == pytest.approx((when, 2 * np.pi * hertz))
    assert surface.density[slot - 1, band] == pytest.approx(surface.density[slot + 1, band], rel=1e-3)


def holed(x, share):
    return np.where(np.random.default_rng(5).random(len(x)) < share, np.nan, x)


@pytest.mark.parametrize("p", [1, 0.5])
@pytest.mark.parametrize("basis", ["fourier", "wavelet"])
def test_a_sparse_signal_is_rebuilt_exactly(basis, p):
    if basis == "fourier":
        x = sum(np.cos(2 * np.pi * k * np.arange(500) / 500 + k) for k in (7, 31, 120))
    else:
        coefficients = np.zeros((50, 5), dtype=complex)
        coefficients[[3, 10, 31], [0, 2, 3]] = 1, 2j, 1 - 1j
        x = HarmonicWavelets(500, 100).inverse(coefficients)
    filled, converged = rebuild(holed(x, 0.4), 0.02, basis, p)
    assert converged
    assert np.abs(filled - x).max() < 1e-3 * np.abs(x).max()


def test_the_filling_has_the_least_l1_norm():
    gappy = holed(noise(24), 0.3)
    missing = np.isnan(gappy)

    def norm(values):
        x = gappy.copy()
        x[missing] = values
        spectrum = np.abs(np.fft.rfft(x))
        return spectrum[[0, -1]].sum() + np.sqrt(2) * spectrum[1:-1].sum()

    filled = rebuild(gappy, 1.0).samples
    assert np.array_equal(filled[~missing], gappy[~missing])
    assert norm(filled[missing]) <= optimize.minimize(norm, np.zeros(missing.sum())).fun * (1 + 1e-5)


def test_a_smaller_p_rebuilds_what_l1_cannot():
    generator, coefficients = np.random.default_rng(1), np.zeros(129, dtype=complex)
    bins = generator.choice(127, 22, replace=False) + 1
    coefficients[bins] = generator.normal(size=(22, 2)) @ [1, 1j]
    x = np.fft.irfft(coefficients)
    errors = [np.abs(rebuild(holed(x, 0.6), 1.0, p=p).samples - x).max() / x.std() for p in (1, 0.3)]
    assert errors[1] < 1e-2 < errors[0]


def test_a_filling_that_runs_out_of_iterations_says_so(monkeypatch):
    monkeypatch.setattr("femopnorm.records.estimation.gaps._MAX_ITERATIONS", 3)
    assert not rebuild(holed(noise(200), 0.3), 0.01).converged


def test_the_power_lost_in_a_long_gap_is_measured():
    x = noise(8000)
    gappy = np.where(np.abs(np.arange(8000) - 4000) < 1000, np.nan, x)
    assert power_lost(gappy, np.nan_to_num(gappy)) == pytest.approx(0.25, rel=0.2)
    assert power_lost(holed(x, 0.3), x) == 0


@pytest.mark.parametrize("probability", [0.025, 0.5, 0.975])
def test_relaxed_is_a_normal_distribution_cut_at_zero(probability):
    spectra = noise(5, 30) ** 2
    mean, std = spectra.mean(axis=0), spectra.std(axis=0, ddof=1)
    expected = stats.truncnorm.ppf(probability, -mean / std, np.inf, mean, std)
    np.testing.assert_allclose(relaxed(spectra, probability), expected, rtol=1e-9)
    np.testing.assert_allclose(relaxed(spectra[[0, 0]], probability), spectra[0])


@pytest.mark.parametrize(
    ("count", "terms", "scale"), [(3, 20, 1), (130, 5, 1e-12), (130, 60, 1e9), (1500, 20, 1)]
)
def test_the_imprecise_band_encloses_the_ensemble(count, terms, scale):
    spectra = scale * noise(6, count) ** 2 / (1 + (np.linspace(0, 20, count) - 2) ** 4)
    lower, upper = imprecise(spectra, terms)
    assert (lower >= 0).all() and (lower <= spectra).all() and (spectra <= upper).all()
    assert np.isclose(upper, spectra.max(axis=0), rtol=1e-4, atol=0).any()


def test_the_imprecise_band_is_tight_and_smooth():
    shape = 1 / (1 + (np.linspace(0, 8, 200) - 2) ** 4)
    spectra = np.outer([1, 2], shape)
    spectra[:, ::2] = 1.5 * shape[::2]
    lower, upper = imprecise(spectra)
    np.testing.assert_allclose([lower, upper], [shape, 2 * shape], atol=0.04)


def test_the_least_amplitude_may_lie_on_an_edge():
    for precision in (1, [1, 1, 1, 1 + 1e-13]):
        least, greatest = amplitude_bounds([3, 0, 0, 0], precision)
        assert (least[1], greatest[1]) == pytest.approx((1, np.sqrt(29)))


@pytest.mark.parametrize("count", [7, 8, 9, 12])
@pytest.mark.parametrize("kind", ["equal", "unequal", "one"])
def test_interval_bounds_are_attained(count, kind):
    """The greatest by a corner of the box, and the least by bounded least squares."""
    x = noise(count)
    radii = {
        "equal": np.full(count, 0.2),
        "unequal": noise(count, 1)[:, 0] ** 2 / 5,
        "one": 3 * np.eye(count)[2],
    }[kind]
    least, greatest = amplitude_bounds(x, radii)
    corners = x + radii * np.array(list(itertools.product((-1, 1), repeat=count)))
    np.testing.assert_allclose(greatest, np.abs(np.fft.rfft(corners)).max(axis=0), rtol=1e-12)
    for k, row in enumerate(np.fft.rfft(np.eye(count)).T):
        parts = np.array([row.real, row.imag])
        nearest = optimize.lsq_linear(parts * radii, -parts @ x, (-1, 1), method="bvls", tol=1e-14)
        assert least[k] == pytest.approx(np.sqrt(2 * nearest.cost), abs=1e-9)


@pytest.mark.parametrize("count", [300, 301])
def test_interval_bounds_enclose_every_sampled_signal(count):
    x, generator = noise(count), np.random.default_rng(0)
    _, lower, upper = interval_periodogram(x, 0.01, 0.02)
    np.testing.assert_allclose(
        interval_periodogram(x, 0.01, 0.02 + 1e-15 * np.arange(count) / count)[1:], [lower, upper], atol=1e-12
    )
    for shifts in [*generator.uniform(-1, 1, (100, count)), *generator.choice([-1, 1], (100, count))]:
        density = periodogram(x + 0.02 * shifts, 0.01)[1]
        assert (lower <= density).all() and (density <= upper).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: periodogram([1, np.nan, 2], 0.1), "fill them with `rebuild`"),
        (lambda: welch(noise(50), 0.1, 0.2), "segment: must be at least four steps"),
        (lambda: rebuild(noise(50), 0.1, "haar"), "unknown basis"),
        (lambda: rebuild(noise(50), 0.1, p=2), "p: must be above 0"),
        (lambda: relaxed(noise(1, 9) ** 2, 0.5), "two or more rows"),
        (lambda: interval_periodogram(noise(50), 0.1, -1), "precision"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
