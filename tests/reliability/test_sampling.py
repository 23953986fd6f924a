"""Monte Carlo and subset simulation, on maps whose probability has a closed form."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from femopnorm import ResponseMap
from femopnorm.reliability import Effort, estimate
from femopnorm.response_map import DenseMap

ESTIMATORS = ["monte_carlo", "subset"]


def independent(limit, rows=3):
    """Rows that fail each on their own, on either side; and the chance that any does."""
    chance = -math.expm1(rows * math.log1p(-2 * ndtr(-limit)))
    return ResponseMap.from_matrix(np.eye(rows), limit=limit), chance


class Counted(DenseMap):
    """A map that passes for nonlinear, and counts its samples."""

    def __init__(self, limit):
        self._linear, self.chance = independent(limit)
        super().__init__(np.eye(3), self._linear.mean, self._linear.limits)
        self.drawn = 0

    linear = False

    @property
    def gaussian(self):
        return self._linear

    def margin(self, z):
        self.drawn += len(z)
        return super().margin(z)


@pytest.mark.parametrize(
    ("estimator", "limit", "cov", "samples"),
    [
        ("monte_carlo", 2.5, 0.05, None),
        ("monte_carlo", 3.0, 0.05, 3000),
        ("subset", 2.5, 0.05, None),
        ("subset", 4.0, 0.15, None),
        ("subset", 5.5, 0.05, 20_000),
    ],
)
def test_intervals_cover_the_truth_19_times_in_20(estimator, limit, cov, samples):
    response, truth = independent(limit)
    found = [estimate(response, estimator, Effort(cov, samples, (seed,))) for seed in range(200)]
    covered = sum(each.log_confidence[0] <= math.log(truth) <= each.log_confidence[1] for each in found)
    assert 181 <= covered <= 198  # 190, give or take three standard deviations
    ratios = np.exp([each.log_pf for each in found]) / truth
    assert ratios.mean() == pytest.approx(1, abs=3 * ratios.std() / 200**0.5)
    assert np.mean([each.cov for each in found]) == pytest.approx(ratios.std(), rel=0.2)


def test_subset_reaches_far_into_the_tail():
    response, truth = independent(8.0, rows=10)
    found = estimate(response, "subset", Effort(0.1))
    assert found.stopped == "target cov" and found.cov <= 0.1
    assert math.exp(found.log_pf) == pytest.approx(truth, rel=0.3, abs=0)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("samples", [50, 2000])
def test_no_failure_gives_an_upper_limit(estimator, samples):
    response, truth = independent(30.0)
    found = estimate(response, estimator, Effort(samples=samples))
    assert found.stopped == "no failures"
    assert found.log_confidence == (-math.inf, found.log_pf)
    assert math.log(truth) < found.log_pf <= math.log(3.7 / samples)


def test_the_limit_of_monte_carlo_is_the_binomial_one():
    found = estimate(independent(30.0)[0], "monte_carlo", Effort(samples=1000))
    assert math.exp(found.log_pf) == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_the_limit_of_subset_holds_where_its_samples_run_out():
    response, truth = independent(7.5)
    found = [estimate(response, "subset", Effort(samples=3000, seed=(seed,))) for seed in range(40)]
    limits = [each.log_pf for each in found if each.stopped == "no failures"]
    assert len(limits) >= 10 and np.mean(np.array(limits) > math.log(truth)) >= 0.9


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_response_that_does_not_vary(estimator):
    found = estimate(ResponseMap.from_matrix([[0.0]], limit=1), estimator, Effort(samples=5000))
    assert found.stopped == "no failures" and found.samples <= 5000


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("limit", [0.1, 1e-9])
def test_a_probability_near_one_stays_at_or_below_it(estimator, limit):
    response, truth = independent(limit)
    found = estimate(response, estimator, Effort())
    low, high = found.log_confidence
    assert low <= found.log_pf <= high <= 0
    assert (found.stopped == "no survivals") == (found.log_pf == 0) == (found.beta == -math.inf)
    assert low <= math.log(truth) <= high


@pytest.mark.parametrize("estimator", [*ESTIMATORS, "auto"])
@pytest.mark.parametrize("samples", [1, 7, 199, 200, 1025, 2049, 12_345, 70_000])
@pytest.mark.parametrize("limit", [1.0, 4.0, 9.0])
def test_the_cap_on_samples_holds(estimator, samples, limit):
    response = Counted(limit)
    found = estimate(response, estimator, Effort(1e-4, samples))
    assert 0 < response.drawn == found.samples <= samples
    assert found.stopped in ("sample limit", "no failures")


@pytest.mark.parametrize(("limit", "estimator"), [(2.0, "monte_carlo"), (4.0, "subset")])
def test_auto_takes_subset_simulation_for_rare_nonlinear_failure(limit, estimator):
    found = estimate(response := Counted(limit), "auto", Effort(0.05))
    assert (found.estimator, found.stopped) == (estimator, "target cov")
    assert math.exp(found.log_pf) == pytest.approx(response.chance, rel=0.15)
