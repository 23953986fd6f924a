import numpy as np
import pytest

from femopnorm import InputError, Spectrum
from femopnorm.records import Tabulated, simulate


def bell(omega):
    """The spectrum of R(τ) = exp(-25 τ²)."""
    return np.exp(-(omega**2) / 100) / (10 * np.sqrt(np.pi))


OMEGA = np.linspace(0, 60, 200)


@pytest.mark.parametrize("spectrum", [bell, Spectrum(bell), Tabulated(OMEGA, bell(OMEGA))])
def test_stationary_paths_have_the_autocovariance(spectrum):
    times, paths, warnings = simulate(spectrum, 10, 0.05, 400)
    found = [np.mean(paths[:, k:] * paths[:, : len(times) - k]) for k in range(10)]
    np.testing.assert_allclose(found, np.exp(-25 * times[:10] ** 2), atol=0.025)
    assert abs(np.mean(paths[:, 0] * paths[:, -1])) < 0.15  # they do not wrap around
    assert not warnings


@pytest.mark.parametrize(
    "spectrum",
    [
        lambda omega, time: bell(omega) * time,
        Tabulated(OMEGA, np.outer([0, 4], bell(OMEGA)), times=np.array([0, 4])),
    ],
)
def test_evolutionary_paths_have_the_variance_at_each_instant(spectrum):
    times, paths, _ = simulate(spectrum, 4, 0.05, 2000)
    np.testing.assert_allclose(paths.var(axis=0), times, rtol=0.12)


def test_aliasing_is_warned_of_and_not_folded_in():
    _, paths, (warning,) = simulate(bell, 100, np.pi / 10, 200)
    assert "alias 15.7%" in warning  # erfc(1)
    assert paths.var() == pytest.approx(1 - 0.1573, rel=0.01)
    assert not simulate(bell, 10, 0.95 * float(warning.split()[-2])).warnings


def test_a_narrow_line_keeps_its_variance():
    line = Tabulated(np.array([10, 10.001, 10.002]), np.array([0, 500, 0]))
    assert simulate(line, 50, 0.05).samples.var() == pytest.approx(1, rel=0.01)


def test_the_seed_decides_the_paths():
    first, again, other = (simulate(bell, 1, 0.05, seed=seed).samples for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_expressions_take_the_parameters():
    white = Spectrum("white", s0="s")
    assert simulate(white, 50, 0.1, 50, parameters={"s": 2}).samples.var() == pytest.approx(
        40 * np.pi, rel=0.03
    )
    with pytest.raises(InputError, match="needs a value for 's'"):
        simulate(white, 1, 0.1)


def test_a_negative_density_is_refused():
    with pytest.raises(InputError, match="not negative"):
        simulate(np.sin, 1, 0.1)
