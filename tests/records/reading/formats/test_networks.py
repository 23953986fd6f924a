import numpy as np
import pytest

from femopnorm import InputError

# Large enough that neighbours touch in ten places with five decimals.
A = np.round(np.random.default_rng(0).uniform(-999, 999, size=(3, 43)), 1)


def wrapped(values, form, width):
    rows = [values[start : start + width] for start in range(0, len(values), width)]
    return "".join("".join(map(form.format, row)) + "\n" for row in rows)


def cosmos(k, kind="acceleration", unit="cm/sec2(04)", interval=10.0):
    reals = np.full(100, -999.0)
    reals[[33, 61]] = 0.005, interval  # the recorder's step in s, and that of the samples in ms
    return (
        f"Corrected {kind}    (Format v01.20 with 13 text lines)\n"
        + "Made up\n" * 7
        + f"Sta Chan  {k + 1}: {90 * k} Deg (Rcrdr Chan  1) Location:\n"
        + "Made up\n" * 4
        + " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + wrapped([-999] * 100, "{:8d}", 10)
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + wrapped(reals, "{:13.6f}", 6)
        + '   1 Comment line(s) follow, each starting with a "|":\n| made up\n'
        + f"      43 {kind} pts, approx    0 secs, units={unit},Format=(8F10.5)\n"
        + wrapped(A[k], "{:10.5f}", 8)
        + f"End-of-data for channel {k + 1}\n"
    )


def csmip(k, opening, *parts):
    titles = [*opening, f"Chan  {k + 1}:  {90 * k} Deg", "No. of Points =     43"]
    titles.append("UNITS OF UNCOR ACCEL ARE SEC AND G/10.")
    titles += ["Made up"] * (13 - len(titles))
    numbers = wrapped([13043] * 100, "{:5d}", 16) + wrapped([0.0] * 50, "{:10.3f}", 8)
    return "\n".join(titles) + "\n" + numbers + "".join(parts) + "/&  ---  End of Data for Channel  ---\n"


def volume_2(k):
    opening = [f"Corrected accelerogram   1-2-3   Chan  {k + 1}:  from", "Uncorrected Accelerogram Data"]
    heading = "   43 points of {} data equally spaced at  .010 sec, in {}. (8f10.6)\n"
    acceleration = heading.format("accel", "cm/sec2") + wrapped(A[k], "{:9.4f}", 8)
    return csmip(
        k, opening, acceleration, heading.format("veloc", "cm/sec"), wrapped(A[k] / 9, "{:10.4f}", 8)
    )


def volume_1(k):
    heading = "     43 Accelerogram points at 100 pts/sec in units of g .      Format: (8f9.6)\n"
    return csmip(k, ["Uncorrected Accelerogram Data"], heading, wrapped(A[k] / 1000, "{:9.6f}", 8))


def old_volume_1(k, power=1):
    pairs = np.column_stack([100 + np.arange(43) ** power / 100, A[k].round() / 1000]).ravel()
    return csmip(k, ["UNCORRECTED ACCELEROGRAM DATA"], wrapped(pairs, "{:7.3f}", 10))


def geonet(k):
    titles = ["Corrected accelerogram 2000_MADE_UP GNS Science", *["Made up"] * 8]
    titles += ["Number of points  43    Duration 0.42 sec", "Data at 0.010 sec intervals", "Unfiltered"]
    titles += [f"Component N{k}0E  Axis", "Acceleration:  peak    -41.6 mm/s/s at  0.10 sec", "-", "-"]
    reals = np.zeros(60)
    reals[24:26] = 0.005, 0.01
    header = "\n".join(titles) + "\n" + wrapped([1] * 40, "{:8d}", 10) + wrapped(reals, "{:8.4f}", 10)
    return header + "".join(wrapped(A[k] / divisor, "{:8.1f}", 10) for divisor in (1, 9, 81))


FORMATS = {
    cosmos: (A / 100, "90 deg"),
    volume_2: (A / 100, "90 deg"),
    volume_1: (A * 9.80665e-3, "90 Deg"),
    old_volume_1: (A.round() * 9.80665e-4, "90 Deg"),
    geonet: (A / 1000, "N10E"),
}


@pytest.mark.parametrize("write", FORMATS)
def test_column_chooses_a_component(read, write):
    samples, second = FORMATS[write]
    text = "".join(map(write, range(3)))
    for column, index in [(1, 0), (3, 2), (second, 1)]:
        record = read(text, column=column)
        np.testing.assert_allclose(record.samples, samples[index], rtol=1e-12)
        assert (record.step, record.warnings) == (pytest.approx(0.01), ())
    np.testing.assert_allclose(read(write(0)).samples, samples[0], rtol=1e-12)
    for column, words in [(None, "3 components"), (4, "no component 4"), ("up", "unknown component")]:
        with pytest.raises(InputError, match=words):
            read(text, column=column)


@pytest.mark.parametrize("write", FORMATS)
def test_a_file_that_is_cut_anywhere_gives_the_whole_record_or_none(read, write):
    lines = write(0).splitlines(keepends=True)
    refused = 0
    for count in range(1, len(lines)):
        try:
            np.testing.assert_allclose(read("".join(lines[:count])).samples, FORMATS[write][0][0], rtol=1e-12)
        except InputError:
            refused += 1
    assert refused >= 30


def test_the_velocity_beside_an_acceleration_is_passed_over(read):
    np.testing.assert_allclose(read(cosmos(1, "velocity", "cm/sec(05)") + cosmos(0)).samples, A[0] / 100)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (cosmos(0, "velocity", "cm/sec(05)"), "not an acceleration"),
        (cosmos(0, unit="counts(50)"), "counts"),
        (cosmos(0, interval=-999), "set `step`"),
        (old_volume_1(0, power=1.3), "unevenly sampled"),
        ("Response spectra   (Format v01.20 with 13 text lines)\n1 2\n", "response spectrum"),
    ],
    ids=range(5),
)
def test_what_is_no_even_accelerogram_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("copies", [0, 2])
def test_a_lost_or_doubled_line_of_geonet_is_refused(read, copies):
    lines = geonet(0).splitlines(keepends=True)
    lines[27] *= copies
    with pytest.raises(InputError, match="cut short or was edited"):
        read("".join(lines))
