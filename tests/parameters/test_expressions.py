import math
import pickle

import numpy as np
import pytest

from femopnorm import InputError
from femopnorm.parameters import Expression, check_over_box, combine
from femopnorm.parameters.kinds import NOT_NEGATIVE, POSITIVE, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a*sin(pi/b)", 3.0),
        ("-a**2 + 1/b", -8.5),
        ("max(a, b, 7) - min(a, b)", 5.0),
        ("sqrt(abs(-a)) * exp(log(b))", 2 * math.sqrt(3)),
        ("step(a - b) + step(b - a)", 1.0),
        ("2 *\n a", 6.0),
    ],
)
def test_arithmetic(text, value):
    assert Expression(text)({"a": 3.0, "b": 2.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "open('x')",
        "a.real",
        "[1][0]",
        "a if a else 1",
        "a < 1",
        "'1'",
        "True",
        "1j",
        "a % 2",
        "2^3",
        "2 m",
        "",
    ]
    + ["sin(1, 2)", "max(1)", "sin(x=1)", "1 # 2", "9**9**9**9", "1/0", "sqrt(-1)", "1e999", "9" * 400]
    + ["-" * 1500 + "1", "(" * 900 + "1" + ")" * 900, "1+" * 2000 + "1"],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


@pytest.mark.parametrize("given", [True, None, [1], math.nan, math.inf, 10**400], ids=range(6))
def test_only_finite_numbers_are_numbers(given):
    with pytest.raises(InputError):
        parse(given)


def test_a_broken_rule_names_the_first_point_of_an_array():
    with pytest.raises(InputError, match=r"std: 'a - x' is -1 at a = 1, x = 2, but must be zero or positive"):
        Expression("a - x", NOT_NEGATIVE, "std")({"a": 1.0, "x": np.arange(4.0)})


def test_combining_keeps_precedence_and_pickling_keeps_the_rule():
    assert combine("w*h**2", w="a + 1", h=-2.0)({"a": 2.0}) == 12
    assert pickle.loads(pickle.dumps(Expression("a", POSITIVE))).rule == POSITIVE


@pytest.mark.parametrize(
    "text",
    [
        "a",
        "(a - 0.3337)**2",
        "(a - 0.3)**2 + (b - 0.7)**2 - 1e-8",
        "abs(1/(a - 0.123456))",
        "abs(tan(2*b)) + 1",
    ]
    + ["1.0001*sin(7*b) + 1", "sqrt((b - 0.41)**2 - 1e-9) + 1", "2 + abs(log(abs(b - 0.5)))"],
)
def test_a_value_that_turns_invalid_anywhere_is_found(text):
    with pytest.raises(InputError, match="must be positive"):
        check_over_box(Expression(text, POSITIVE), {"a": (-1.0, 1.0), "b": (0.0, 1.0)})


@pytest.mark.parametrize(
    "text",
    ["a*a - a + 0.26", "1.001 + cos(9*a*b)", "1 + sqrt(b - b*b)", "1/(2 + a)", "1 + b**b", "exp(-30*b)"],
)
def test_a_valid_value_passes_though_interval_arithmetic_overestimates(text):
    expression = Expression(text, POSITIVE)
    check_over_box(expression, {"a": (-1.0, 1.0), "b": (0.0, 1.0)})
    a, b = np.random.default_rng(0).random((2, 1000))
    assert expression({"a": 2 * a - 1, "b": b}).min() > 0
