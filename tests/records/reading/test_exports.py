"""Tables as pandas, R, NumPy, Origin and loggers in other languages write them."""

import numpy as np
import pytest

from femopnorm import InputError

A, B = np.round(np.random.default_rng(0).normal(size=(2, 60)) / 10, 4)
T = np.round(np.arange(60) * 0.01, 2)
SI = {"units": "m/s2"}


def rows(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


READ = {
    "pandas' frame": ("0,1\n" + rows(T, A), SI),
    "pandas' series": (",0\n" + rows(range(60), A), SI | {"step": 0.01}),
    "R's row names": (
        '"time" "ax" "ay"\n' + rows([f'"{k + 1}"' for k in range(60)], T, A, B, separator=" "),
        SI | {"column": "ax"},
    ),
    "Origin's superscript": ("Time\tAcc\ns\tm/s\\+(2)\n" + rows(T, A, separator="\t"), {}),
    "MATLAB's names": ("Time_s_,Acceleration_m_s_2_\n" + rows(T, A), {}),
    "a note beside": ("t,a,,\n" + rows(T, A, ["dt"] + [""] * 59, [0.01] + [""] * 59), SI | {"column": 2}),
    "rows": (rows(*np.column_stack([T, A])), SI),
    **{unit: (f"t ({unit}),a\n" + rows(1000 * T, A), SI) for unit in ("Millisekunden", "mseg", "мс", "毫秒")},
}


@pytest.mark.parametrize("name", READ)
def test_an_export_gives_its_record(read, name):
    text, keys = READ[name]
    record = read(text, **keys)
    assert record.samples == pytest.approx(A)
    assert (record.step, record.warnings) == (pytest.approx(0.01), ())


@pytest.mark.parametrize("heading", ["t (ticks)", "t [χιλιοστά]", "t/jiffy", "Zeit in Takten"])
def test_an_unknown_unit_of_time_is_not_seconds(read, heading):
    text = f"{heading},a\n" + rows(T, A)
    with pytest.raises(InputError, match="not understood; set `step`"):
        read(text, **SI)
    assert read(text, step=0.002, **SI).step == 0.002


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("t,Ch1 (V)\n" + rows(T, A), {}, "Is it an acceleration"),
        ("Unit: Newtons\nt,Ch1\n" + rows(T, A), {}, "not understood"),
        ("t,a (см/с²)\n" + rows(T, A), {}, "not understood"),
        ("t,Acceleration_g_\n" + rows(T, A), {}, "may mean g"),
        ("0,1\n" + rows(T[1:], 5 * A[1:]), {}, "Is it a heading"),
        (rows(A) + "\n" + rows(B), {"step": 0.01}, "blank line 61"),
        (rows(*np.column_stack([A, B])), {"step": 0.01, "wrapped": True}, "2 long lines"),
    ],
    ids=range(7),
)
def test_what_may_be_misread_is_warned_of(read, text, keys, words):
    assert words in " ".join(read(text, **SI, **keys).warnings)


def test_a_row_of_times_is_not_joined_to_its_samples(read):
    with pytest.raises(InputError, match="line 1 holds times"):
        read(READ["rows"][0], wrapped=True, step=0.01, **SI)
