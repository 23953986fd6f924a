import numpy as np
import pytest
from scipy.optimize import brentq

from femopnorm.loads.expansions import karhunen_loeve, smooth_root
from femopnorm.loads.kernels import exponential, matern, modified_exponential, squared_exponential

R = np.r_[0, np.geomspace(1e-9, 30, 60)]


def eigenvalues(nu, length, points):
    """On the unit interval, by the midpoint rule."""
    index = np.arange(points)
    covariance = matern(index / points, length, nu)[np.abs(index[:, None] - index)]
    return karhunen_loeve(covariance, np.full(points, 1 / points))[0]


def exact_eigenvalues(length, count):
    """Of exp(-r/ℓ) on the unit interval: λ = 2ℓ/(1 + ℓ²w²), where w + 2 atan(ℓw) = nπ."""
    roots = [
        brentq(lambda w, n=n: w + 2 * np.arctan(length * w) - n * np.pi, 0, n * np.pi)
        for n in range(1, count + 1)
    ]
    return 2 * length / (1 + (length * np.array(roots)) ** 2)


def test_matern_meets_its_closed_forms():
    s = np.sqrt(5) * R / 2
    np.testing.assert_allclose(matern(R, 2, 0.5), exponential(R, 2), rtol=1e-10)
    np.testing.assert_allclose(matern(R, 2 * np.sqrt(3), 1.5), modified_exponential(R, 2), rtol=1e-10)
    np.testing.assert_allclose(matern(R, 2, 2.5), (1 + s + s**2 / 3) * np.exp(-s), rtol=1e-10)
    np.testing.assert_allclose(matern(R, 2, 50), squared_exponential(R, 2 * np.sqrt(2)), atol=0.005)


@pytest.mark.parametrize("length", [0.2, 1.0, 5.0])
def test_the_expansion_converges_to_the_analytical_eigenvalues(length):
    coarse, fine = (
        np.abs(eigenvalues(0.5, length, n)[:10] / exact_eigenvalues(length, 10) - 1).max() for n in (200, 400)
    )
    assert fine < 5e-4
    assert coarse / fine == pytest.approx(4, rel=0.02)


def test_a_smoother_kernel_needs_fewer_terms():
    terms = [np.searchsorted(np.cumsum(eigenvalues(nu, 0.25, 500)), 0.999) + 1 for nu in (0.5, 1.5, 2.5, 3.5)]
    assert (np.diff(terms) < 0).all()
    assert terms[0] > 10 * terms[1]


def test_an_error_that_swamps_a_small_variance_leaves_the_large_ones_alone():
    covariance = np.array([[1.0, 0.5, 1e-7], [0.5, 1.0, -1e-7], [1e-7, -1e-7, 1e-20]])
    root = smooth_root(covariance, white=np.ones(3))
    assert root @ root.T == pytest.approx(covariance, abs=1e-9)
