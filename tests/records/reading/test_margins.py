import numpy as np
import pytest

from femopnorm import InputError

X = np.round(np.random.default_rng(0).normal(size=200) / 10, 4)
KEYS = {"units": "none", "step": 0.005, "column": "a"}


def rows(form, values=X):
    return "".join(
        form.format(k=k, t=(k + 1) / 200, x=x, y=values[k - 70]) + "\n" for k, x in enumerate(values)
    )


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.01,0.02\n" + rows("{x},{y}"),
        "a,b,c\n0.0100,0.0200,0.0050\n" + rows("{x},{y},{x}"),
        "a,b\n200,200\n" + rows("{x},{y}"),
        "a,b\n200,200\n" + rows("{x:.0f},{y:.0f}", X * 1e4),
        "a,b\n900,450\n" + rows("{x},{y}"),
        "a,b\n1,2\n" + rows("{x},{y}"),
        "t,a\n0,200\n" + rows("{t},{x}"),
        "a,b\n0.005,0.005\n" + rows("{x},{y}"),
        ",a,b\ndt (s),0.0025,0.0025\n" + rows(",{x},{y}"),
    ],
    ids=range(9),
)
def test_a_row_of_steps_or_counts_is_refused(read, text):
    with pytest.raises(InputError, match="line 2, .* step, count or number"):
        read(text, **KEYS)


@pytest.mark.parametrize("first", [0.01, 0.005])
def test_a_number_that_may_be_either_is_warned_of(read, first):
    (warning,) = read(f"a\n{first}\n" + rows("{x}"), **KEYS).warnings
    assert "Is it a heading?" in warning


@pytest.mark.parametrize(
    "values",
    [
        np.r_[0, X],
        np.cos(np.arange(200) / 5),
        np.r_[0.02, X.round(2)],
        np.r_[1 / 32, (X * 256).round() / 256],
    ],
    ids=["rest", "cosine", "coarse", "digitized"],
)
def test_a_round_first_sample_is_a_sample(read, values):
    record = read("a,b\n" + rows("{x},{x}", values), **KEYS)
    np.testing.assert_array_equal(record.samples, values)
    assert not record.warnings


def test_a_column_never_takes_its_neighbours_step(read):
    with pytest.raises(InputError, match="is not clear; set `step`"):
        read("dt;0.01;0.02\nn;b;a\n" + rows("{k};{y};{x}"), units="none", column="a")


@pytest.mark.parametrize(
    "text",
    [
        "a,\n" + rows("{x},") + "0.31,max\n-0.002,<- Mean\n",
        "a,\n" + rows("{x},") + "\n0.31,Abs. maximum\n",
        "a\n" + rows("{x}") + "0.31  # peak\n",
        "t,a,\n" + rows("{t},{x},") + ",0.1,std dev\n1.0,0.31,max\n",
        "t,a,\n" + rows("{t},{x},")[:-1] + "peak\n",
        "a,kind\n" + rows("{x},mean"),
    ],
    ids=range(6),
)
def test_summaries_are_left_out_and_samples_are_not(read, text):
    record = read(text, **KEYS)
    np.testing.assert_array_equal(record.samples, X)
    assert not record.warnings
