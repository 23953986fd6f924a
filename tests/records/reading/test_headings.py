import pytest

from femopnorm import InputError
from femopnorm.records.reading.headings import Said, in_heading, in_titles
from femopnorm.records.reading.sampling import sampling_in
from femopnorm.records.reading.units import Unit, unit_named

UNITS = {
    "cm/s2": ["Accel [cm/sec/sec]", "UNITS: cm/s^2", "acc in cm/s²", "a (cm·s⁻²)", "acc_cm_s2", "cm/s**2"],
    "m/s2": ["a (m s-2)", "path 2 (m/s2)", "N/S (m/s/s)", "a [m/s*s]", "acc (meters per second squared)"],
    "g": ["acceleration in g", "N (g)", "S (g)", "acc_g", "a/g", "ch 1 (G's)", "time(s) acc(g)", "g"],
    "mg": ["acc (mg)", "acc (milli-g)"],
    "%g": ["acc (%g)", "acc (% g)"],
    "μm/s2": ["acc (µm/s2)", "acc (um/s^2)"],
    "in/s2": ["acc (in/s2)", "acc in in/sec^2"],
    "gal": ["NS (Gal)"],
}


@pytest.mark.parametrize(("text", "name"), [(text, name) for name in UNITS for text in UNITS[name]])
def test_units_of_acceleration(text, name):
    assert in_heading(text).unit == Unit(name, "acceleration")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("PSD (Grms^2/Hz)", ("g", "density", "Hz")),
        ("PSD, G²/Hz", ("g", "density", "Hz")),
        ("psd_g2_hz", ("g", "density", "Hz")),
        ("S g^2/Hz", ("g", "density", "Hz")),
        ("S(f) [g**2 per Hz], one-sided", ("g", "density", "Hz")),
        ("psd in g^2 Hz^-1", ("g", "density", "Hz")),
        ("gal^2/Hz", ("gal", "density", "Hz")),
        ("PSD (m/s2)^2/Hz", ("m/s2", "density", "Hz")),
        ("PSD [(mm/s²)²/Hz]", ("mm/s2", "density", "Hz")),
        ("PSD (m^2/s^4/Hz)", ("m/s2", "density", "Hz")),
        ("S (cm2/s3)", ("cm/s2", "density", None)),
        ("S (g^2/(rad/s))", ("g", "density", "rad/s")),
        ("S (g^2/rad/s)", ("g", "density", "rad/s")),
        ("S (g²·s/rad)", ("g", "density", "rad/s")),
        ("ASD (g/sqrt(Hz))", ("g", "root", "Hz")),
        ("noise (µg/√Hz)", ("μg", "root", "Hz")),
        ("ASD (m/s^2/Hz^0.5)", ("m/s2", "root", "Hz")),
        ("ASD (mg/rtHz)", ("mg", "root", "Hz")),
        ("PSD (kN^2/Hz)", ("kn", "density", "Hz")),
        ("PSD ((m/s)^2/Hz)", ("m/s", "density", "Hz")),
    ],
)
def test_units_of_densities(text, expected):
    unit = in_heading(text).unit
    assert (unit.name, unit.form, unit.per) == expected


@pytest.mark.parametrize(
    "text",
    [
        "acc (g/10)",
        "acc (0.01 m/s2)",
        "acc (g x 10^-3)",
        "acc (10^-3 g)",
        "acc (1e-3 g)",
        "acc (km/s2)",
        "acc (m/s3)",
        "PSD (g^2)",
        "PSD (g/Hz)",
        "PSD (g^2/kHz)",
        "PSD (g^2/octave)",
        "PSD (1e-3 g^2/Hz)",
        "PSD x1000 (g^2/Hz)",
        "PSD (furlong^2/Hz)",
        "PSD (dB re 1 g^2/Hz)",
    ],
)
def test_a_unit_is_understood_whole_or_not_at_all(text):
    assert in_heading(text) == Said(unclear=text)


@pytest.mark.parametrize(
    "title", ["g = 9.81 m/s2", "Building G", "Range (g): 2", "Depth (m): 10", "Shaken at 3 m/s2", "acc (N)"]
)
def test_titles_that_give_no_unit(title):
    assert in_titles([title]) == Said()


def test_titles_that_disagree_or_are_not_understood_give_no_unit():
    assert in_titles(["Recorder unit: G", "acc (gal)"]).unit is None
    assert in_titles(["Units: km/s2"]).unclear
    assert in_titles(["acc (dm/s2)", "dt = 0.01"]).unclear


def test_units_from_users():
    words = ("m/s²", "M/S^2", "Gal", "ug", "None")
    assert list(map(unit_named, words)) == ["m/s2", "m/s2", "gal", "μg", "none"]
    for word in ("m/s", "g^2/Hz", "", "(g"):
        with pytest.raises(InputError, match="unknown unit"):
            unit_named(word)


STEPS = {
    0.005: [
        "dt = 1/200 s",
        "DT=.005",
        "Δt: 5 ms",
        "dt (ms) = 5",
        "dt = 5e-3 s",
        "dt = 0,005 s",
        "Time step,0.005,s",
        "Time step of 0.005 seconds",
        "step = 0.005",
        "SAMPLING_INTERVAL_S: 0.005000",
        "Sampling rate: 0.005 s",
        "Sampling period: 200 Hz",
        "SampleRate(Hz): 200",
        "sampled at 200 Hz",
        "200 samples/s",
        "fs = 200 NPTS = 4000",
        "dt = 0.005, h = 0.05",
        "4000 0.005 NPTS, DT",
        "Run 2, step 3, dt = 0.005 s",
    ],
    0.0005: ["Sample rate: 2 kS/s", "dt = 500 usec", "dt = 500 µs", "fs = 2 kHz", "Sample rate 2 000 Hz"],
    None: [
        "Shake table run, step 3",
        "Step: 3",
        "load step = 0.1",
        "Sampling rate: 1,000 Hz",
        "Sampling rate: 0.01",
        "dt = 5",
        "Sampling time: 60 s",
        "Original sampling rate: 200 Hz",
        "dt = 0",
        "dt = 5 x 10^-3 s",
        "dt = 0.1 jiffies",
        "dt (ms) = 5 s",
        "FS = 20 g",
        "fs = 200 Hz, dt = 0.01 s",
    ],
}


@pytest.mark.parametrize(("title", "step"), [(title, step) for step in STEPS for title in STEPS[step]])
def test_steps_in_titles(title, step):
    assert sampling_in([title]).step == pytest.approx(step)


def test_the_tables_decimal_mark_settles_a_doubtful_rate():
    assert sampling_in(["fs = 100,000 Hz"], ",").step == 0.01
    assert "is not clear" in sampling_in(["fs = 2.048 Hz"], ",").doubt


@pytest.mark.parametrize(
    ("title", "count"),
    [
        ("NPTS=  500, DT= .01", 500),
        ("# Number of data points: 12,000", 12000),
        ("No. of samples;500", 500),
        ("Samples: 500", 500),
        ("Pretrigger number of samples: 500", None),
        ("Samples per second: 500", None),
    ],
)
def test_counts_in_titles(title, count):
    assert sampling_in([title]).samples == count
