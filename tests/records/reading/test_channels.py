"""Each column has its own unit and its own axis."""

import numpy as np
import pytest

from femopnorm import InputError, Table

G = 9.80665
A, B = np.round(np.random.default_rng(0).normal(size=(2, 60)) / 10, 4)
T = np.round(np.arange(60) * 0.01, 2)


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def variance(tmp_path, text, column):
    (tmp_path / "psd.csv").write_text(text, encoding="utf-8")
    return Table(file=tmp_path / "psd.csv", frequency="Hz", sides=1, column=column)._read().spectrum.variance


@pytest.mark.parametrize(
    "header",
    [
        "Unit,g,{}\nSensor,A1,A2",
        "Units,s,g,{}",
        "Units: g {}",
        "s,g,{}",
        "EU,g,{}",
        "CH1 Unit,g\nCH2 Unit,{}",
        "Channel 1: Base, unit: g\nChannel 2: Top, unit: {}",
    ],
)
def test_each_channel_has_its_own_unit(read, header):
    text = header + "\nTime,Ch1,Ch2\n" + rows(T, A, B)
    assert read(text.format("m/s2"), column="Ch1").samples == pytest.approx(G * A)
    assert read(text.format("m/s2"), column="Ch2").samples == pytest.approx(B)
    assert read(text.format("kN"), column="Ch1").samples == pytest.approx(G * A)
    with pytest.raises(InputError, match="of a load"):
        read(text.format("kN"), column="Ch2")


@pytest.mark.parametrize("header", ["CH1 Unit,g\nCH2 Unit,kN", "CH1 Unit,g", "A unit: g\nB unit: kN"])
def test_units_that_match_no_column_are_not_used(read, header):
    text = header + "\nTime,Base,Top\n" + rows(T, A, B)
    with pytest.raises(InputError, match="not told apart"):
        read(text, column="Top")
    assert "not told apart" in read(text, column="Top", units="g").warnings[0]


@pytest.mark.parametrize(
    "title", ["Units: g, filtered", "Acceleration (g) at the base", "Base (m/s2),Top (g)", "Units,g,,"]
)
def test_a_remark_or_a_neighbour_does_not_hide_the_unit(read, title):
    assert read(title + "\nTime,Base,Top\n" + rows(T, A, B), column="Top").samples == pytest.approx(G * B)


@pytest.mark.parametrize("header", ["t,NS,EW", "Time,min,max", "time,ns,ew"])
def test_a_channels_name_is_no_unit_of_time(read, header):
    text = header + "\n" + rows(T, A, B)
    assert read(text, column=2, units="g").step == pytest.approx(0.01)


@pytest.mark.parametrize(
    "header",
    ["t_vert,a_vert,t_long,a_long\n", "time,a,long_time,b\n", "Time,a,Time,b\n", ""],
)
def test_each_record_has_its_own_times(read, header):
    text = header + rows(T, A, 2 * T, B)
    assert [read(text, column=k, units="g").step for k in (2, 4)] == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize(
    "header",
    [
        "f_vert (Hz),PSD_vert,f_long (Hz),PSD_long",
        "Freq,PSD,Freq,PSD",
        "vert f,vert,long f,long",
        "X (Hz),Y,X (Hz),Y",
    ],
)
def test_each_spectrum_has_its_own_frequencies(tmp_path, header):
    text = header + "\n" + rows([0, 5, 10], [0.2] * 3, [0, 30, ""], [0.1, 0.1, ""])
    assert [variance(tmp_path, text, k) for k in (2, 4)] == pytest.approx([2, 3])


@pytest.mark.parametrize(("header", "third"), [("", [0, 20, 30]), ("f low,f mid,f high,PSD\n", [2, 7, 12])])
def test_frequencies_that_may_be_anothers_are_refused(tmp_path, header, third):
    second = [1, 6, 11] if header else [0.2] * 3
    with pytest.raises(InputError, match="several columns may hold frequencies"):
        variance(tmp_path, header + rows([0, 5, 10], second, third, [0.1] * 3), 4)


def test_one_axis_in_two_units_is_one_axis(tmp_path):
    text = "f (Hz),omega (rad/s),PSD\n" + rows([0, 5, 10], [0, 31.42, 62.83], [0.2] * 3)
    assert variance(tmp_path, text, "PSD") == pytest.approx(2)


def test_each_spectrum_has_its_own_unit(tmp_path):
    text = "Unit,(m/s2)^2/Hz,g^2/Hz\nFreq,Ch1,Ch2\n" + rows([0, 10], [0.2] * 2, [0.1] * 2)
    assert variance(tmp_path, text, "Ch1") == pytest.approx(2)
    with pytest.raises(InputError, match="is in g²"):
        variance(tmp_path, text, "Ch2")


def test_times_under_another_name_are_not_passed_over(read):
    with pytest.raises(InputError, match="several columns hold times"):
        read("t (s),a,x2,b\n" + rows(T, A, 2 * T, B), column="b", units="g")
    assert read("t (s),a,stroke (mm),b\n" + rows(T, A, 2 * T, B), column="b", units="g").step == 0.01
