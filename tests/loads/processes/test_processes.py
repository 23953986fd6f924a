import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import toeplitz

import femopnorm as fo
from femopnorm.loads.processes.envelopes import shinozuka_sato
from femopnorm.loads.processes.stationary import FromKernel, FromSpectrum, padded_length

TIMES = np.linspace(0, 40, 40_001)


def test_kanai_tajimi_variance_is_the_closed_form():
    density = fo.Spectrum("kanai_tajimi", omega_g=15, zeta_g=0.6, s0=0.04).at({})
    variance = np.pi * 0.04 * 15 * (1 + 4 * 0.6**2) / (2 * 0.6)
    assert FromSpectrum(density, 2001, 1e-4).lags[0] == pytest.approx(variance, rel=1e-3)


@pytest.mark.parametrize(
    "spectrum",
    [
        fo.Spectrum("clough_penzien", soil="soft", s0=1),
        fo.Spectrum("kanai_tajimi", omega_g=3, zeta_g=0.004, s0=1),  # rings far longer than the grid
        fo.Spectrum("white", s0=1),
    ],
    ids=repr,
)
def test_autocovariance_is_the_integral_up_to_nyquist(spectrum):
    density, step = spectrum.at({}), 0.05
    lags = FromSpectrum(density, 41, step).lags
    for lag in (0, 1, 7, 40):
        exact = quad(
            lambda w, lag=lag: 2 * density(np.array(w)) * np.cos(w * lag * step),
            0,
            np.pi / step,
            points=[3],
            limit=500,
        )[0]
        assert lags[lag] == pytest.approx(exact, abs=2e-4 * lags[0])


@pytest.mark.parametrize("length", [0.01, 0.5, 3, 1000])
@pytest.mark.parametrize("name", ["exponential", "modified_exponential", "squared_exponential"])
def test_the_sampler_has_the_covariance_however_long_the_correlation(name, length):
    process = FromKernel(fo.Kernel(name, length=length).at({}), 60, 0.05)
    factor = process.factor.apply(np.eye(process.factor.dimension))
    assert factor.T @ factor == pytest.approx(toeplitz(process.lags), abs=1e-7)
    assert process.factor.adjoint(np.eye(60)) == pytest.approx(factor.T, abs=1e-12)


def test_a_function_that_is_no_covariance_is_not_sampled():
    with pytest.raises(fo.AnalysisError, match="positive definite"):
        _ = FromKernel(lambda lag: 1.0 * (lag < 1), 60, 0.05).factor


def test_padding_never_wraps_and_wastes_little():
    assert all(2 * n <= padded_length(n) <= 2.5 * n for n in range(3, 5000))


@pytest.mark.parametrize(("c1", "c2"), [(0.14, 0.16), (0.16, 0.14), (0.1, 5.0)])
def test_the_envelope_is_the_scaled_difference_of_exponentials(c1, c2):
    plain = np.abs(np.exp(-c1 * TIMES) - np.exp(-c2 * TIMES))
    assert shinozuka_sato(TIMES, c1, c2) == pytest.approx(plain / plain.max(), abs=1e-6)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-10])
def test_the_envelope_passes_smoothly_through_equal_rates(gap):
    assert shinozuka_sato(TIMES, 0.15, 0.15 + gap) == pytest.approx(
        0.15 * TIMES * np.exp(1 - 0.15 * TIMES), abs=1e-8
    )


@pytest.mark.parametrize("length", [0.02, 0.1, 0.5])
def test_a_sampled_kernel_keeps_its_variance_and_its_low_frequencies(length):
    """The exponential kernel's integral is twice its length. Plain sampling adds up to 48 %."""
    lags = FromKernel(fo.Kernel("exponential", length=length).at({}), 400, 0.05).lags
    assert lags[0] == 1
    assert 0.05 * (2 * lags.sum() - 1) == pytest.approx(2 * length, rel=1e-3 * 0.05 / length)
