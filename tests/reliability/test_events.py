"""Directional sampling where some events clump far more than others."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import femopnorm as fo
from femopnorm.reliability import Effort, estimate, log_hazard


def clumps(sizes, betas):
    """Independent variables, each watched by many equal rows; and the chance that any fails."""
    response = fo.ResponseMap.from_matrix(
        np.repeat(np.eye(len(sizes)), sizes, axis=0), upper=np.repeat(betas, sizes)
    )
    return response, ndtr(-np.array(betas)).sum()


def on_a_common_part(rows, own, beta):
    """Rows that are one large variable plus a small one of their own."""
    common = math.sqrt(1 - own**2)
    response = fo.ResponseMap.from_matrix(np.c_[np.full(rows, common), own * np.eye(rows)], upper=beta)
    exact = quad(lambda s: norm.pdf(s) * (1 - ndtr((beta - common * s) / own) ** rows), 0, 10, points=[beta])
    return response, exact[0]


@pytest.mark.parametrize(
    "case",
    [
        clumps([1000, 1], [4, 4]),
        clumps([1000, 3], [4, 4.55]),
        clumps([1000, 30, 3, 1], [4, 4.2, 3.9, 4.4]),
        clumps([20] * 40 + [1], [4.8] * 40 + [4]),
        clumps([400] + [1] * 150, [4] + [5.3] * 150),
        on_a_common_part(200, 0.1, 4),
    ],
    ids=[
        "a lone event",
        "a faint small clump",
        "four sizes",
        "many small clumps",
        "many faint lone events",
        "a ripple",
    ],
)
def test_every_way_of_failing_is_found_and_the_interval_is_true(case):
    response, exact = case
    found = [estimate(response, "dis", Effort(cov=0.08, seed=(seed,))) for seed in range(60)]
    assert sum(low <= math.log(exact) <= high for low, high in (each.log_confidence for each in found)) >= 52
    assert np.mean([math.exp(each.log_pf) for each in found]) == pytest.approx(exact, rel=0.04)
    assert max(each.samples for each in found) < 4000


@pytest.mark.parametrize(("sizes", "betas"), [([3] * 60, [4.5] * 60), ([40, 1, 1, 1], [4, 4.1, 4.2, 4.3])])
def test_the_hazard_counts_channels_past_the_leading_ones(sizes, betas):
    response, exact = clumps(sizes, betas)
    assert math.exp(log_hazard(response)) == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("static", [0.3, 1, 3, 30])
def test_the_hazard_gives_a_static_load_no_new_tries(static):
    def tank(limit):
        return fo.Study(
            time=fo.Time(duration=10, step=0.02),
            structure=fo.Matrices(mass=[[1]], stiffness=[[144]], damping_ratio=0.05),
            loads=[
                fo.GroundMotion(spectrum=fo.Spectrum("white", s0=1)),
                fo.Force(pattern=[1], std=14 * static),
            ],
            responses=[fo.Response(name="x", dof=0, limit=limit)],
        ).response_map()

    response = tank(4.5 * tank(1).norm)
    assert log_hazard(response) == pytest.approx(estimate(response, "dis", Effort(cov=0.05)).log_pf, abs=0.25)
