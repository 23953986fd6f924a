import numpy as np
import pytest

from femopnorm import GroundMotion, InputError, Process, Table

G = 9.80665
LEVEL = 0.2  # in (m/s²)²/Hz from 0 to 10 Hz, so the variance is 2


def variance(path, **keys):
    return Table(file=path, **{"frequency": "Hz", "sides": 1} | keys)._read().spectrum.variance


@pytest.fixture
def flat(tmp_path):
    def write(header, level=LEVEL, top=10.0):
        (tmp_path / "psd.csv").write_text(f"{header}\n0,{level}\n{top},{level}\n", encoding="utf-8")
        return tmp_path / "psd.csv"

    return write


@pytest.mark.parametrize(
    ("header", "level", "units"),
    [
        ("f,PSD (Grms^2/Hz)", LEVEL / G**2, "g"),
        ("f,PSD (g²/Hz)", LEVEL / G**2, "g^2/Hz"),
        ("f,PSD", LEVEL / G**2, "g^2/Hz"),
        ("f,Sa (g^2/Hz)", LEVEL / G**2, "g"),
        ("f,PSD (gal^2/Hz)", LEVEL * 1e4, "cm/s2"),
        ("f,ASD (g/sqrt(Hz))", LEVEL**0.5 / G, "g"),
        ("f,ASD", LEVEL**0.5 / G, "g/√Hz"),
        ("f,sqrt(PSD)", LEVEL**0.5 / G, "g"),
        ("f,PSD^0.5", LEVEL**0.5, None),
        ("f,wing root PSD", LEVEL, None),
        ("Overall (Grms): 1.4\nf,S", LEVEL / G**2, "g"),
        ("Bay 4 (G)\nf,PSD", LEVEL, None),
        ("Sampling frequency in kHz: 2\nf,PSD", LEVEL, None),
        ("f,PSD\nHz,(m/s2)^2/Hz", LEVEL, None),
        ("Units: g^2/Hz\nf,PSD", LEVEL / G**2, "g"),
        ("f,force (N^2/Hz)", LEVEL, None),
        ("f,PSD ((mm/s2)^2/Hz)", LEVEL, "none"),
        ("f,PSD (furlong^2/Hz)", LEVEL, "none"),
        ("PSD that matches the response spectrum\nf,S", LEVEL, None),
        ("f (Hz),S (m^2/s^4/(rad/s))", LEVEL / (2 * np.pi), None),
    ],
)
def test_the_headings_unit_is_honoured(flat, header, level, units):
    assert variance(flat(header, level), units=units) == pytest.approx(2)


def test_a_density_per_hertz_beside_circular_frequencies(flat):
    path = flat("omega (rad/s),S (m2/s4/Hz)", top=20 * np.pi)
    assert variance(path, frequency="rad/s") == pytest.approx(2)


@pytest.mark.parametrize(
    ("header", "keys", "words"),
    [
        ("f,PSD (Grms^2/Hz)", {}, "units: the density is in g²"),
        ("f,PSD (gal^2/Hz)", {}, "units: the density is in gal²"),
        ("Level in g^2/Hz\nf,PSD", {}, "units: the density is in g²"),
        ("f,PSD (g^2/Hz)", {"units": "m/s2"}, "is m/s2, but the file's unit is g"),
        ("f,PSD (N^2/Hz)", {"units": "g"}, "is g, but the file's unit is"),
        ("f,ASD (g/sqrt(Hz))", {"units": "g^2/Hz"}, "another unit"),
        ("f,PSD (g^2/Hz)", {"units": "g", "frequency": "rad/s"}, "is per Hz"),
        ("f,PSD (g^2/octave)", {"units": "g"}, "not understood"),
        ("f,PSD (dB)", {"units": "none"}, "logarithm"),
        ("f,PSD ((m/s)^2/Hz)", {}, "velocity"),
        ("f,displacement psd", {}, "displacement"),
        ("f,amplitude (g)", {"units": "g"}, "not of a power spectrum"),
        ("Frequency (Hz),Sa (g)", {"units": "g"}, "response spectrum"),
        ("Frequency (Hz),SRS", {"units": "none"}, "response spectrum"),
        ("Floor response spectrum\nf,x", {}, "response spectrum"),
        ("f,Fourier amplitude (cm-s)", {}, "Fourier"),
        ("Fourier spectrum\nf,x", {}, "Fourier"),
        ("f,2% damped", {}, "response spectrum"),
        ("f,transmissibility", {}, "a ratio"),
        ("f,sqrt(PSD)", {"units": "g^2/Hz"}, "root of a density"),
        ("# Frequencies are in rad/s\nf,PSD", {}, "frequency: is 'Hz'"),
        ("frequency unit: kHz\nf,PSD", {}, "frequency: is 'Hz'"),
        ("T (s),x", {}, "response spectrum"),
        ("f (kHz),PSD", {}, "frequency: is 'Hz'"),
        ("f,PSD", {"units": "N^2/Hz"}, "no density of acceleration"),
    ],
)
def test_a_heading_that_disagrees_is_refused(flat, header, keys, words):
    with pytest.raises(InputError, match=words):
        variance(flat(header), **keys)


def test_each_column_has_its_own_unit(workbook):
    rows = [[f, LEVEL, LEVEL / G**2] for f in (0, 10)]
    path = workbook(psd=[["f (Hz)", "si (m2/s3)", "other (g^2/Hz)"], *rows])
    assert variance(path, column="si") == pytest.approx(2)
    assert variance(path, column="other", units="g") == pytest.approx(2)


@pytest.mark.parametrize("header", ["f,PSD (kN^2/Hz)", "f,pressure PSD"])
def test_a_ground_motion_refuses_the_density_of_a_load(flat, header):
    keys = {"file": flat(header), "frequency": "Hz", "sides": 1}
    Process(pattern=[1], spectrum=Table(**keys))
    GroundMotion(spectrum=Table(**keys, units="none"))
    with pytest.raises(InputError, match="that of a load"):
        GroundMotion(spectrum=Table(**keys))


@pytest.mark.parametrize("name", ["PSD_g_2_Hz_", "PSD..g.2.Hz.", "PsdG2Hz", "psd_g", "psd_g_x"])
def test_a_mangled_heading_keeps_its_unit(flat, name):
    with pytest.raises(InputError, match="is in g²"):
        variance(flat(f"Freq,{name}"))
    assert variance(flat(f"Freq,{name}"), units="g") == pytest.approx(2 * G**2)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Freq,PSD_mm_s_2_Hz_", "not understood"),
        ("Частота (кГц),PSD", "not understood"),
        ("f (orders),PSD", "not understood"),
        ("omega,PSD", "is in rad/s"),
        ("0,1", "columns' numbers"),
    ],
)
def test_a_heading_in_doubt_is_refused(flat, header, words):
    with pytest.raises(InputError, match=words):
        variance(flat(header))


@pytest.mark.parametrize("header", ["f (1/s),PSD", "f (s^-1),PSD", "f (Гц),PSD", "Freq,PSD_m_s_2__2_Hz_"])
def test_other_spellings_of_plain_units_stand(flat, header):
    assert variance(flat(header)) == pytest.approx(2)


def test_a_spectrum_may_begin_with_zero_and_one(flat):
    assert variance(flat("0,1", level=1)) == pytest.approx(10)


def test_a_footer_may_be_indented(tmp_path):
    (tmp_path / "psd.csv").write_text(",f,PSD\n,0,0.2\n,10,0.2\n,Overall (Grms),1.4\n")
    assert variance(tmp_path / "psd.csv") == pytest.approx(2)
