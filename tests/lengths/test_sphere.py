import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import ncx2

from femopnorm.lengths.sphere import Sphere

# The mean and the standard deviations along two axes, beside a radius of 1.
PLANE = {
    "one design point": ([0.5, 0.3], [0.1, 0.05]),
    "two, with the mean across the scatter": ([0.0, 0.6], [0.17, 0.03]),
    "a ring": ([0.0, 0.0], [0.2, 0.2]),
    "a mean close to the limit": ([0.7, 0.68], [0.004, 0.009]),
    "an axis without scatter": ([0.6, 0.1], [0.0, 0.2]),
    "a mean outside": ([1.0, 0.4], [0.1, 0.3]),
}
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])


def sphere(mean, std, count=1):
    covariance = TURN @ np.diag(np.square(std)) @ TURN.T
    return Sphere(np.tile((TURN @ mean)[:, None], count), np.tile(covariance[:, :, None], count))


def by_quadrature(mean, std):
    u, step = np.linspace(-12, 12, 100_001, retstep=True)
    half = np.sqrt(np.maximum(1 - (mean[0] + std[0] * u) ** 2, 0))
    outside = ndtr((mean[1] - half) / std[1]) + ndtr((-mean[1] - half) / std[1])
    return outside @ np.exp(-(u**2) / 2) * step / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("case", PLANE)
def test_the_saddlepoint_is_near_and_the_draws_are_unbiased(case):
    mean, std = PLANE[case]
    exact = by_quadrature(mean, std)
    assert ndtr(-sphere(mean, std).beta()[0]) == pytest.approx(exact, rel=0.15)
    many = sphere(mean, std, 4000)
    u, log_weights = many.draw(np.random.default_rng(0))
    assert np.exp(log_weights).mean() == pytest.approx(exact, rel=0.015)
    assert (np.linalg.norm(many.mean + np.sqrt(many.variances) * u, axis=0) >= 1 - 1e-12).all()


@pytest.mark.parametrize("case", ["one design point", "two, with the mean across the scatter", "a ring"])
def test_no_point_of_the_circle_is_likelier_than_the_design_point(case):
    mean, std = map(np.array, PLANE[case])
    angles = np.linspace(0, 2 * np.pi, 100_000)
    nearest = np.linalg.norm((np.c_[np.cos(angles), np.sin(angles)] - mean) / std, axis=1).min()
    found = TURN.T @ sphere(mean, std).design_point()[:, 0]
    assert np.linalg.norm((found - mean) / std) == pytest.approx(nearest, rel=1e-6)


@pytest.mark.parametrize("std", [0.3, 0.1, 0.03])
def test_five_equal_components_follow_the_noncentral_chi_square(std):
    five = Sphere(np.full((5, 2000), 0.1), np.tile(std**2 * np.eye(5)[:, :, None], 2000))
    exact = ncx2.sf(1 / std**2, 5, 0.05 / std**2)
    assert ndtr(-five.beta()[0]) == pytest.approx(exact, rel=0.05)
    assert np.exp(five.draw(np.random.default_rng(1))[1]).mean() == pytest.approx(exact, rel=0.05)


def test_beta_is_smooth_through_the_median():
    std = np.sqrt(0.375) * (1 + np.linspace(-3e-3, 3e-3, 601))  # the mean square passes 1
    betas = Sphere(np.tile([[0.5], [0.0]], 601), np.eye(2)[:, :, None] * std**2).beta()
    assert np.abs(np.diff(betas)).max() < 3e-3
