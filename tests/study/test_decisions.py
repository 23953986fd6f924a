"""Sensitivity, sizing and fuzzy levels on a spring, whose beta is (limit k - mean) / std."""

import json
import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import femopnorm as fo
from femopnorm.study.decisions import sensitivity, size

SPRING = """
[parameters]
m = [10, 20]
k = [500, 5000]

[structure]
type = "matrices"
stiffness = [["k"]]

[[loads]]
type = "force"
pattern = [1]
mean = "m"
std = 5

[[responses]]
name = "x"
dof = 0
upper = 0.04
"""


def spring(parameters, k=1000, mean=20, std=5, count=1):
    """`count` equal springs under independent forces: pf = 1 - Φ(beta)^count."""
    return fo.Study(
        parameters=parameters,
        structure=fo.Matrices(stiffness={"values": np.eye(count).tolist(), "factor": k}),
        loads=[fo.Force(pattern=row, mean=mean, std=std) for row in np.eye(count).tolist()],
        responses=[fo.Response(name=f"x{dof}", dof=dof, upper=0.04) for dof in range(count)],
    )


def by_name(found):
    return {pinch.parameter: pinch for pinch in found.ranking}


@pytest.fixture
def spring_file(tmp_path):
    (tmp_path / "spring.toml").write_text(SPRING)
    return tmp_path / "spring.toml"


class TestSensitivity:
    @pytest.mark.parametrize("method", ["refined", "vertex"])
    def test_narrowing_is_the_closed_form(self, method):
        study = spring({"s": [4.5, 5.5], "m": [10, 20], "k": [950, 1050]}, "k", "m", "s")
        found = sensitivity(study, method=method)
        whole = 32 / 4.5 - 18 / 5.5
        left = {"m": 27 / 4.5 - 23 / 5.5, "s": 32 / 5 - 18 / 5, "k": 30 / 4.5 - 20 / 5.5}
        assert [(pinch.parameter, pinch.rank) for pinch in found.ranking] == [("m", 1), ("s", 2), ("k", 3)]
        for pinch in found.ranking:
            assert pinch.narrowing == pytest.approx(whole - left[pinch.parameter], rel=1e-6)
            assert pinch.share == pytest.approx(1 - left[pinch.parameter] / whole, rel=1e-6)
            assert pinch.error == 0
        assert "Knowing m would" in str(found)

    def test_the_worst_case_may_move_when_an_interval_is_pinched(self):
        # With a free, b = 1 is worst. With a = 0.5, it is b = 0.
        study = spring({"a": [0, 1], "b": [0, 1]}, mean="10 + b*(8*a - 6)")
        pinch = by_name(sensitivity(study))["a"]
        assert (pinch.upper.parameters["b"], pinch.upper.beta) == pytest.approx((0, 6))
        assert pinch.narrowing == pytest.approx((8 - 2) / 5)

    def test_one_interval_makes_the_whole_gap(self):
        (pinch,) = sensitivity(spring({"m": {"fuzzy": [10, 20, 25]}}, mean="m")).ranking
        assert (pinch.centre, pinch.narrowing, pinch.share) == pytest.approx((17.5, 3, 1))

    def test_equal_effects_tie_and_a_nil_effect_has_no_rank(self):
        found = sensitivity(
            spring({"a": [0, 5], "b": [5, 10], "c": [0, 1]}, mean="a + b + 0*c"), method="vertex"
        )
        assert {name: pinch.rank for name, pinch in by_name(found).items()} == {"a": 1, "b": 1, "c": None}
        assert "tied" in str(found)

    @pytest.mark.parametrize("seed", range(2))
    def test_sampling_noise_is_not_ranked(self, seed):
        study = spring(
            {"a": [0, 2], "b": [0, 2], "c": [0, 1e-3], "d": [26, 32]}, mean="a + b + c + d", count=2
        )
        found = by_name(sensitivity(study, estimator="monte_carlo", method="vertex", seed=seed))
        assert [found[name].rank for name in "dabc"] == [1, 2, 2, None]

        def gap(least, most):
            return ndtri(ndtr((40 - least) / 5) ** 2) - ndtri(ndtr((40 - most) / 5) ** 2)

        assert abs(found["d"].narrowing - (gap(26, 36) - gap(29, 33))) < found["d"].error < 0.2

    def test_an_infinite_beta(self):
        found = sensitivity(spring({"m": [10, 20], "s": [0, 5]}, mean="m", std="s"), method="vertex")
        first, second = found.ranking
        assert (found.lower.beta, first.parameter, first.narrowing) == (math.inf, "s", math.inf)
        assert (second.rank, second.narrowing, second.share) == (2, pytest.approx(1), None)
        assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["ranking"][0]["narrowing"] is None
        assert "nan" not in str(found)

    def test_a_bound_that_no_sample_reached_is_left_out(self):
        study = spring({"a": [0, 30], "b": [0, 4]}, mean="a + b")
        found = sensitivity(study, estimator="monte_carlo", samples=20_000, method="vertex")
        assert any("leaves that bound out" in warning for warning in found.warnings)
        pinch = by_name(found)["b"]
        assert abs(pinch.narrowing - 2 / 5) < pinch.error < 0.1

    def test_no_interval(self):
        with pytest.raises(fo.InputError, match="no interval to pinch"):
            sensitivity(spring({"m": 20}, mean="m"))

    def test_command(self, cli, spring_file):
        status, out, _ = cli("sensitivity", spring_file, "--set", "k=990,1010", "--json", "--out", "there")
        assert status == 0
        ranking = [(pinch["parameter"], pinch["narrowing"]) for pinch in json.loads(out)["ranking"]]
        assert ranking == [("m", pytest.approx(2)), ("k", pytest.approx(0.16))]
        saved = spring_file.parent / "working" / "there"
        assert [path.name for path in saved.iterdir()] == ["sensitivity.json"]
        assert json.loads((saved / "sensitivity.json").read_text()) == json.loads(out)


class TestSize:
    @pytest.mark.parametrize("target", [0.3, 1e-12, 1e-200])
    def test_more_is_safer(self, target):
        found = size(spring({"m": [10, 20], "k": [500, 5000]}, "k", "m"), "k", target, method="vertex")
        assert found.value == pytest.approx((20 - 5 * ndtri(target)) / 0.04, rel=1e-8)
        assert found.meets == [(found.value, 5000)]
        assert target * (1 - 1e-5) < found.upper.pf <= target * (1 + 1e-12)
        assert (found.error, found.warnings) == (0, [])

    @pytest.mark.parametrize("method", ["refined", "operator_norm"])
    def test_less_is_safer(self, method):
        found = size(spring({"m": [0, 30], "k": [900, 1100]}, "k", "m"), "m", 1e-6, method=method)
        assert found.value == pytest.approx(36 + 5 * ndtri(1e-6), rel=1e-8)
        assert found.meets == [(0, found.value)]

    def test_the_worst_case_moves_with_the_size(self):
        # The mean is greatest at a = k/1000, where it is 20.
        study = spring({"a": [0, 5], "k": [500, 5000]}, "k", "20 - 9*(a - k/1000)**2")
        assert size(study, "k", 1e-6).value == pytest.approx((20 - 5 * ndtri(1e-6)) / 0.04, rel=1e-4)

    def test_a_narrow_peak_gives_two_crossings(self):
        study = spring({"p": [0, 10], "c": [6.2, 6.23]}, mean="30/(1 + ((p - c)/0.02)**2)")
        found = size(study, "p", ndtr(-4))  # a mean of 20
        half = 0.02 * math.sqrt(0.5)
        assert np.array(found.meets) == pytest.approx(
            np.array([[0, 6.2 - half], [6.23 + half, 10]]), rel=1e-6
        )
        assert found.value == found.meets[0][1]
        assert "not monotone" in found.warnings[0] and "lowest" in found.warnings[0]

    def test_a_window_between_two_failing_ends(self):
        found = size(spring({"p": [0, 10], "b": [0, 1]}, mean="18.9 + b + 10*(p - 3.21)**2"), "p", ndtr(-4))
        assert found.meets == [pytest.approx((3.11, 3.31))]

    def test_no_value_meets_the_target(self):
        found = size(spring({"p": [0, 10], "b": [0, 1]}, mean="24 + b + (p - 3.21)**2"), "p", 1e-6)
        assert (found.value, found.meets) == (None, [])
        assert (found.upper.parameters["p"], found.upper.beta) == pytest.approx((3.21, 3), rel=1e-4)
        assert found.warnings[0].startswith("No value of p")

    def test_every_value_meets_the_target(self):
        found = size(spring({"k": [2000, 3000]}, "k"), "k", 1e-6)
        assert (found.value, found.meets, found.upper.beta) == (None, [(2000, 3000)], pytest.approx(12))
        assert found.warnings[0].startswith("Every value of k")

    def test_infinite_betas_at_the_ends(self):
        found = size(spring({"s": [0, 10]}, std="s"), "s", ndtr(-5))
        assert found.value == pytest.approx(4, rel=1e-8)
        assert size(spring({"k": [100, 900]}, "k", std=0), "k", 1e-6).value == pytest.approx(500, rel=1e-8)

    @pytest.mark.parametrize(("estimator", "target"), [("dis", 1e-12), ("monte_carlo", 0.05)])
    def test_a_sampled_size_is_within_its_error(self, estimator, target):
        study = spring({"m": [18, 20], "k": [500, 800 if target > 1e-3 else 2000]}, "k", "m", count=4)
        found = size(study, "k", target, estimator=estimator, method="vertex")
        exact = (20 - 5 * ndtri(-math.expm1(math.log1p(-target) / 4))) / 0.04
        assert abs(found.value - exact) < 1.5 * found.error < 0.02 * exact

    def test_too_few_samples_give_no_verdict(self):
        with pytest.raises(fo.AnalysisError, match="too few to tell"):
            size(spring({"k": [500, 5000]}, "k"), "k", 1e-12, estimator="monte_carlo", samples=2000)

    def test_the_sized_plate_has_the_target_as_its_upper_bound(self, studies):
        plate = fo.load(studies / "clamped_plate.toml").with_parameters(
            a1=10, a2=2, a3=1, a4=2, t=[3e-3, 12e-3]
        )
        found = size(plate, "t", 1e-6, method="vertex")
        assert plate.with_parameters(t=found.value).run().upper.pf == pytest.approx(1e-6, rel=1e-2)

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            ("--parameter K --target 1e-6", "did you mean 'k'"),
            ("--parameter k --target 1e-6 --set k=900", "k=LOWER,UPPER"),
            ("--parameter k --target 0", "above 0 and below 1"),
            ("--parameter k --target 3.8", "above 0 and below 1"),
            ("--parameter k --target nan", "above 0 and below 1"),
        ],
    )
    def test_refusals(self, cli, spring_file, arguments, words):
        status, out, err = cli("size", spring_file, *arguments.split())
        assert (status, out) == (2, "")
        assert words in err

    def test_command(self, cli, spring_file):
        command = ["size", spring_file, "--parameter", "k", "--target", "1e-6", "--method", "vertex"]
        assert json.loads(cli(*command, "--json")[1])["value"] == pytest.approx(1094.178, rel=1e-6)
        assert "k = 1094.18" in cli(*command)[1]
        status, out, _ = cli(*command, "--set", "k=500,600")
        assert (status, out[:13]) == (0, "No value of k")


class TestFuzzyLevels:
    def test_a_triangle_and_a_trapezoid_with_an_interval(self):
        parameters = {"m": {"fuzzy": [10, 20, 25]}, "k": {"fuzzy": [900, 950, 1050, 1200]}, "s": [4, 5]}
        result = spring(parameters, "k", "m", "s").run(levels=5, method="vertex")
        assert [level.alpha for level in result.levels] == [0, 0.25, 0.5, 0.75, 1]
        for level in result.levels:
            alpha = level.alpha
            assert level.upper.beta == pytest.approx((0.04 * (900 + 50 * alpha) - 25 + 5 * alpha) / 5)
            assert level.lower.beta == pytest.approx((0.04 * (1200 - 150 * alpha) - 10 - 10 * alpha) / 4)
        assert (result.lower, result.upper) == (result.levels[0].lower, result.levels[0].upper)
        assert fo.Result.from_dict(json.loads(result.to_json())) == result

    def test_an_inner_peak_holds_for_every_cut_that_contains_it(self):
        result = spring({"p": {"fuzzy": [0, 4, 8]}}, mean="20 - (p - 2)**2").run(levels=5)
        betas = [level.upper.beta for level in result.levels]
        assert betas == pytest.approx([4, 4, 4, 4.2, 4.8], rel=1e-6)
        assert result.levels[-1].lower.beta == betas[-1]

    def test_sampled_levels_are_nested_though_noise_is_larger_than_their_steps(self):
        study = spring({"m": {"fuzzy": [29.98, 30, 30.02]}}, mean="m", count=3)
        levels = study.run(estimator="subset", method="vertex", cov=0.2, levels=6).levels
        chain = [level.lower.pf for level in levels] + [level.upper.pf for level in reversed(levels)]
        assert chain == sorted(chain)
        assert chain[0] == pytest.approx(1 - ndtr(2) ** 3, rel=0.2)

    def test_levels_share_their_estimates(self):
        result = spring({"m": {"fuzzy": [10, 10, 20, 25]}}, mean="m").run(levels=5)
        assert result.evaluations["reliability"] == 6  # one lower bound, and five upper ones

    def test_a_plain_study_has_none(self):
        assert spring({"m": [10, 20]}, mean="m").run(levels=3).levels == []
