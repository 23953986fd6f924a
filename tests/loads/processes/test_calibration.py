import numpy as np
import pytest

from femopnorm.loads.processes.calibration import Fit, enclosing, fit_clough_penzien
from femopnorm.loads.processes.spectra import SOILS, clough_penzien

OMEGA = np.linspace(0, 157, 800)


@pytest.mark.parametrize("soil", SOILS)
def test_the_fit_finds_the_parameters_of_an_exact_spectrum(soil):
    true = {**SOILS[soil], "s0": 3e-4}
    fit = fit_clough_penzien(OMEGA, clough_penzien(OMEGA, **true))
    assert fit.parameters == pytest.approx(true, rel=0.02)
    assert fit.converged and fit.misfit < 1e-3


def test_the_scatter_of_a_periodogram_adds_no_bias():
    true, omega = {**SOILS["medium"], "s0": 3e-4}, np.linspace(0, 157, 100_000)
    scattered = clough_penzien(omega, **true) * np.random.default_rng(0).exponential(size=len(omega))
    assert fit_clough_penzien(omega, scattered).parameters == pytest.approx(true, rel=0.1)


def test_two_peaks_fit_badly_and_say_so():
    assert (
        fit_clough_penzien(OMEGA, sum(np.exp(-((OMEGA - peak) ** 2)) for peak in (10, 50, 90))).misfit > 0.15
    )


def test_intervals_are_rounded_outward():
    fits = [Fit({"s0": value}, 0.0, True) for value in (1.2399e-4, 2e-4, 3.4501e-4)]
    assert enclosing(fits) == {"s0": (1.23e-4, 3.46e-4)}
