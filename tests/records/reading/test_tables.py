"""A known record is written in many ways. Each must give that record, or a refusal."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from femopnorm import InputError
from femopnorm.records import read_record

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)
SIZES = {"g": 9.80665, "m/s^2": 1.0, "cm/sec/sec": 0.01, "gal": 0.01, "mm/s²": 0.001}
TITLES = ["Shake table run, step 3", "Station G", "Kobe 1995", "PGA = 0.3 g", "Depth (m): 10", "", "# raw"]
STEP_LINES = [
    lambda rate: f"dt = 1/{rate} s",
    lambda rate: f"Time step: {1e6 / rate} usec",
    lambda rate: f"Sample rate: {rate / 1000} kS/s",
    lambda rate: f"# Sampling frequency (Hz): {rate}",
]


def motion(count, seed=0):
    """Filtered noise, rounded to four decimals."""
    noise = np.random.default_rng(seed).normal(size=count)
    return signal.lfilter([0.03], [1, -1.6, 0.75], noise).round(4)


def reading(text, encoding="utf-8", **keys):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.txt"
        path.write_bytes(text.encode(encoding))
        return read_record(path, **keys)


def lines(rows, separator=" ", width=0):
    return "".join(separator.join(cell.rjust(width) for cell in row) + "\n" for row in rows)


def wrap(values, width):
    return [[f"{x:.4f}" for x in values[start : start + width]] for start in range(0, len(values), width)]


@st.composite
def sheets(draw):
    """Records of different lengths side by side: the text, the keys, and the truth."""
    rate, unit = draw(st.sampled_from([50, 100, 200, 400, 512, 800])), draw(st.sampled_from(list(SIZES)))
    counts = draw(st.lists(st.integers(60, 120), min_size=1, max_size=3))
    records = [motion(count, seed) for seed, count in enumerate(counts)]
    form = draw(st.sampled_from(["{:.4f}", "{:+.4f}", "{:.5E}", "{:g}"]))
    columns = [[f"ch{k}({unit})", *map(form.format, record)] for k, record in enumerate(records)]
    titles = draw(st.lists(st.sampled_from(TITLES), max_size=3))
    if clock := draw(st.sampled_from([None, ("time(s)", 1, 3), ("t(s)", 1, 8), ("time(ms)", 1000, 0)])):
        heading, scale, decimals = clock
        columns.insert(0, [heading, *(f"{k * scale / rate:.{decimals}f}" for k in range(max(counts)))])
    else:
        titles.append(draw(st.sampled_from(STEP_LINES))(rate))
    separator, width = draw(st.sampled_from([(",", 0), (";", 0), ("\t", 0), (" ", 16), (", ", 12)]))
    filler = draw(st.sampled_from(["", "NaN"]))
    rows = [[column[k] if k < len(column) else filler for column in columns] for k in range(max(counts) + 1)]
    body = lines(rows, separator, width)
    if "," not in separator and draw(st.booleans()):
        body = body.replace(".", ",")
    text = "\n".join([*titles, body]) + draw(st.sampled_from(["", "\n", "End of record\n", "# done"]))
    chosen = draw(st.integers(0, len(counts) - 1))
    column = draw(st.sampled_from([f"ch{chosen}", chosen + 1 + bool(clock)]))
    return text, column, records[chosen] * SIZES[unit], 1 / rate


@SEEDED
@given(sheets(), st.sampled_from(["\n", "\r\n", "\r"]), st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]))
def test_any_sheet_gives_its_record(sheet, line_end, encoding):
    text, column, samples, step = sheet
    record = reading(text.replace("\n", line_end), encoding, column=column)
    np.testing.assert_allclose(record.samples, samples, rtol=1e-12)
    assert record.step == pytest.approx(step, rel=1e-7)  # times have at most eight decimals


@SEEDED
@given(sheets(), st.floats(0.5, 1), st.sampled_from(["cut", "O", "#REF!", "overload"]))
def test_a_damaged_sheet_gives_no_wrong_sample(sheet, share, damage):
    text, column, samples, step = sheet
    at = int(share * len(text))
    text = text[:at] if damage == "cut" else text[:at] + damage + text[at:]
    try:
        record = reading(text, column=column)
    except InputError:
        return
    # Nothing shows that a plain decimal has lost its last digits, so the last sample is exempt.
    kept = len(record.samples) - (damage == "cut")
    np.testing.assert_allclose(record.samples[:kept], samples[:kept], rtol=1e-12)
    assert damage == "cut" or kept == len(samples)
    assert record.step == pytest.approx(step, rel=5e-3)


@SEEDED
@given(
    st.integers(400, 600),
    st.integers(2, 10),
    st.sampled_from([(" ", 0), ("", 10), (",", 0), ("\t", 0)]),
    st.sampled_from(["", "NPTS = {}\n", "{} 0.01\n", "El Centro 1940 NS component\n"]),
    st.sampled_from([None, True]),
)
def test_a_wrapped_record_is_read_whole_and_never_by_column(count, width, layout, header, wrapped):
    samples = motion(count)
    text = header.format(count) + lines(wrap(samples, width), *layout)
    record = reading(text, units="none", step=0.01, wrapped=wrapped)
    np.testing.assert_array_equal(record.samples, samples)
    with pytest.raises(InputError, match="wrapped"):
        reading(text, units="none", step=0.01, column=1, wrapped=wrapped)


@SEEDED
@given(st.integers(2, 6), st.floats(0, 1), st.integers(1, 5), st.sampled_from([(",", 0), ("", 10)]))
def test_channels_are_never_interleaved(width, alike, cut, layout):
    channels = [alike * motion(200) + (1 - 0.99 * alike) * motion(200, k + 1) for k in range(width)]
    rows = wrap(np.column_stack(channels).ravel(), width)
    rows[-1] = rows[-1][:cut]
    text = lines(rows, *layout)
    record = reading(text, units="none", step=0.01, column=1)
    np.testing.assert_allclose(record.samples, channels[0][: 199 if cut < width else 200], atol=5.1e-5)
    assert any("line 200" in warning for warning in record.warnings) == (cut < width)
    with pytest.raises(InputError, match="choose the history with `column`.*wrapped"):
        reading(text, units="none", step=0.01)


@SEEDED
@given(
    st.sampled_from([60, 128, 256, 300, 333, 400, 500, 512, 600, 640, 750, 800, 1000, 1 / 0.0013]),
    st.sampled_from([0, 0.0004, 12.5, 1.7e9]),
    st.lists(st.integers(1, 598), max_size=4),
)
def test_times_rounded_to_milliseconds_give_the_step_and_the_true_gaps(rate, start, gaps):
    gaps = sorted(set(gaps)) if rate % 1 == 0 else []
    times, values = np.delete(start + np.arange(600) / rate, gaps), np.delete(motion(600), gaps)
    record = reading(lines([f"{t:.3f}", f"{x}"] for t, x in zip(times, values, strict=True)), units="none")
    assert record.step == pytest.approx(1 / rate, rel=5e-4)
    assert np.flatnonzero(np.isnan(record.samples)).tolist() == gaps


def test_one_short_jump_tells_512_hz_from_500():
    body = lines([f"{k / 512:.3f}", f"{x}"] for k, x in enumerate(motion(30)))
    assert reading(body, units="none").step == 1 / 512


def test_the_neighbour_of_a_shorter_aligned_column_does_not_slide_in():
    short, long = motion(30), motion(50, seed=1)
    rows = [[f"{k / 50:.2f}", f"{short[k]:.4f}" if k < 30 else "", f"{long[k]:.4f}"] for k in range(50)]
    for column, samples in [(2, short), (3, long)]:
        record = reading(lines(rows, width=9), units="none", column=column)
        np.testing.assert_array_equal(record.samples, samples)


def test_many_gaps_are_not_taken_for_rounding():
    kept = np.flatnonzero(np.random.default_rng(0).random(300) > 0.3)
    record = reading(lines([f"{k / 100:.2f}", f"{motion(300)[k]}"] for k in kept), units="none")
    assert (record.step, len(record.samples) - record.missing) == (0.01, len(kept))


def test_a_header_vouches_for_times_that_repeat():
    body = lines([f"{k / 2000:.3f}", f"{x}"] for k, x in enumerate(motion(100)))
    assert reading("fs = 2 kHz\n" + body, units="none").step == 0.0005
    with pytest.raises(InputError, match="more digits"):
        reading(body, units="none")


def test_each_record_of_a_sheet_has_its_own_times():
    rows = [[f"{k / 50}", f"{x}", f"{k / 200}", f"{-x}"] for k, x in enumerate(motion(50))]
    steps = [reading(lines(rows, ","), units="none", column=column).step for column in (2, 4)]
    assert steps == [0.02, 0.005]


def test_a_column_never_takes_its_neighbours_unit():
    body = lines([f"{k / 50}", f"{x}", f"{-x}"] for k, x in enumerate(motion(50)))
    with pytest.raises(InputError, match="not an acceleration"):
        reading("Time (s) Vel X (cm/s) Acc X (g)\n" + body, column=2)
    with pytest.raises(InputError, match="set `units`"):
        reading("The time, velocity, and acceleration in g, of X\n" + body, column=2)


def test_wrapped_lines_may_hold_times():
    samples = motion(400)
    pairs = wrap(np.column_stack([np.arange(400) / 100, samples]).ravel(), 6)
    led = [[f"{k * 0.05:.2f}", *row] for k, row in enumerate(wrap(samples, 5))]
    for rows in (pairs, led):
        record = reading(lines(rows), units="none")
        np.testing.assert_array_equal(record.samples, samples)
        assert record.step == pytest.approx(0.01)


def test_columns_that_may_be_either_are_warned_of():
    text = lines(wrap(np.random.default_rng(0).normal(size=1000), 5))
    keys = {"units": "none", "step": 0.01, "column": 1}
    assert "wrapped" in reading(text, **keys).warnings[0]
    assert not reading(text, wrapped=False, **keys).warnings


def test_a_short_row_that_is_not_lined_up_is_refused():
    rows = [[f"{k / 50:g}", f"{x:g}", f"{x / 3:g}"] for k, x in enumerate(motion(50))]
    text = lines(rows[:30] + [row[::2] for row in rows[30:]])
    with pytest.raises(InputError, match="line 31 has 2 entries .* do not line up"):
        reading(text, units="none", column=2)


def two_records(names):
    """In the order of the names, which hold a 1 or an A for the record at 50 Hz, and else it is at 200 Hz."""
    rates = [50 if set(name) & set("1A") else 200 for name in names]
    columns = [
        np.arange(50) / rate if name[0] == "t" else motion(50, rate)
        for name, rate in zip(names, rates, strict=True)
    ]
    return lines([names, *np.transpose(columns).astype(str)], ",")


@pytest.mark.parametrize("names", [("t1", "t2", "a1", "a2"), ("timeA", "timeB", "accA", "accB")])
def test_times_are_paired_by_name_in_any_order(names):
    for order in itertools.permutations(names):
        for column, step in zip(names[2:], (0.02, 0.005), strict=True):
            try:
                assert reading(two_records(order), units="none", column=column).step == step
            except InputError:  # the names and the places disagree
                assert abs(order.index(names[0]) - order.index(names[1])) == 2


def test_times_may_follow_their_record():
    assert reading(two_records(["x1", "tA", "y", "t"]), units="none", column="y").step == 0.005


def test_times_that_cannot_be_paired_are_refused():
    with pytest.raises(InputError, match="several columns hold times"):
        reading(two_records(["t1", "t2", "north", "east"]), units="none", column="north")


@pytest.mark.parametrize("rate", [960, 980])
@pytest.mark.parametrize("start", [0, 7.1234])
def test_a_rate_just_below_that_of_the_last_digit(rate, start):
    body = lines([f"{start + k / rate:.3f}", f"{x}"] for k, x in enumerate(motion(600)))
    record = reading(body, units="none")
    assert (record.step, record.missing) == (pytest.approx(1 / rate), 0)
