import numpy as np
import pytest

from femopnorm import InputError
from femopnorm.records import Record, read_record

G = 9.80665
X = np.round(np.random.default_rng(0).normal(size=43) / 10, 4)
T = np.arange(len(X)) * 0.02


def rows(form, times=T, values=X):
    return "".join(
        form.format(t=t, x=x, k=k) + "\n" for k, (t, x) in enumerate(zip(times, values, strict=True))
    )


def wrapped(values, form, width):
    return "".join("".join(map(form, values[k : k + width])) + "\n" for k in range(0, len(values), width))


def peer(
    counts="NPTS=   43, DT=   .0200 SEC,", unit="ACCELERATION TIME SERIES IN UNITS OF G", form="{:15.7E}"
):
    return f"PEER RECORD\nA quake, 1/1/2000, 090\n{unit}\n{counts}\n" + wrapped(X, form.format, 5)


def smc(kind="2 CORRECTED ACCELEROGRAM", rate=50.0):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1] = (2, len(X)), rate
    header = (
        kind
        + "\n"
        + "*\n" * 10
        + wrapped(integers, "{:10d}".format, 8)
        + wrapped(reals, "{:15.7E}".format, 5)
    )
    touching = wrapped(
        X * G * 100, lambda x: f"{x:.4E}".replace("E+0", "E+").replace("E-0", "E-").rjust(10), 8
    )
    return header + "| 1 comment\n| 2 more\n" + touching


CSV = "time,acc (g)\n" + rows("{t:.2f},{x}")
SAME = {
    "csv": CSV,
    "utf-8 mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without mark": CSV.encode("utf-16-be"),
    "old mac": CSV.replace("\n", "\r"),
    "ends converted twice": ("dt = 0.02\nacc (g)\n" + rows("{x}")).replace("\n", "\r\r\n"),
    "code page": ("Zeit [s];a [m/s²]\n" + rows("{t:.2f};{x}", values=X * G)).encode("cp1252"),
    "titles and footer": "El Centro\n1940\n\nNorth\n" + CSV + "End\n,\n",
    "decimal commas": "sep=;\nt;a (g);\n" + rows("{t:.2f};{x};").replace(".", ","),
    "quoted decimal commas": '"t","a (g)"\n' + rows('"{t:.2f}","{x}"').replace(".", ","),
    "spaced decimal commas": "t a[g]\n" + rows("{t:.2f}  {x}").replace(".", ","),
    "one column of decimal commas": "dt: 0,02 s\nunits: g\n" + rows("{x}").replace(".", ","),
    "tabs": "# time (s)\tacc (g)\n" + rows("{t:.2f}\t{x}").replace("-", "\u2212"),
    "units in a second row": "time,acc\ns,g\n" + rows("{t:.2f},{x}"),
    "milliseconds": "time_ms,acc_g\n" + rows("{t:.0f},{x}", T * 1000),
    "index column": ",time,acc (g)\n" + rows("{k},{t:.2f},{x}"),
    "counter and rate": "Sampling rate: 50 Hz\nn,acc (g)\n" + rows("{k},{x}"),
    "time last": "acc (g),time\n" + rows("{x},{t:.2f}"),
    "remarks": "time,acc (g),note\n" + rows("{t:.2f},{x},ok"),
    "count line": "in units of g\n43 0.02\n" + rows("{t:.2f} {x}", T + 0.02),
    "count and step on two lines": "in units of g\n43\n0.02\n" + rows("{x}"),
    "count line, wrapped": "in units of g\n43 0.02\n" + wrapped(X, "{:9.4f}".format, 8),
    "touching columns": "time (s) acc (g)\n" + rows("{t:6.2f}{x:7.4f}"),
    "peer": peer(),
    "old peer": peer(
        "43    0.0200    NPTS, DT", "ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz"
    ),
    "peer, touching": peer(form="{:.4e}").replace("e-", "D-"),
    "peer with peaks": peer(unit="ACCELERATION TIME HISTORY IN UNITS OF G,  PGA= .48 G, PGV= 39.6 CM/SEC"),
    "peer without its words": peer("43 0.0200 NPTS, DT", "Acceleration in g"),
    "origin time, but no k-net": "Origin Time : 2020/01/02 03:04:05\ndt = 0.02 s\nacc (g)\n" + rows("{x}"),
    "keyed header": "SAMPLING_INTERVAL_S: 0.02\nNDATA: 43\nUNITS: g\nPGA_CM/S^2: 9\nUSER5:\n" + rows("{x}"),
    "weather bureau": "#Depth(km): 10\n#SampleRate(Hz): 50\n#AmplitudeUnit:  gal. DCoffset(corr)\n"
    + rows("{t:10.3f}{x:20.12f}", values=X * G * 100),
    "matched to a spectrum": "Matched to the response spectrum\nShear wave velocity 300 m/s\n" + CSV,
    "summary below": CSV + "Max,0.3\n",
    "from R": '"t","acc (g)"\n' + "".join(f'"{k + 1}",{T[k]:.2f},{X[k]}\n' for k in range(43)),
    "smc": smc(),
    "shift-jis": ("時刻,加速度(g)\n" + rows("{t:.2f},{x}")).encode("cp932"),
    "axis x": "t,Accel X (g)\n" + rows("{t:.2f},{x}"),
    "a figure above bare columns": "units: g\n# Pretrigger (ms): 250\n" + rows("{t:.2f} {x}"),
    "a figure in two cells": "units: g\nDelay (ms),250\n" + rows("{t:.2f},{x}"),
    "a figure above one column": "dt = 0.02 s\nunits: g\n# Bias (mg): 4\n" + rows("{x}"),
    "a remark beside the unit": "units: g\nSite: Pier (Gal)\n" + rows("{t:.2f},{x}"),
    "unit of time in a title": "Time in ms\nt,acc (g)\n" + rows("{t:.0f},{x}", T * 1000),
    "unit of time in a word": "ElapsedMillis,acc (g)\n" + rows("{t:.0f},{x}", T * 1000),
    "unit of time in capitals": "TIMEUS,acc (g)\n" + rows("{t:.0f},{x}", T * 1e6),
    "step in words": "dt = 20 (in ms)\nacc (g)\n" + rows("{x}"),
    "resampled": "Decimated to 50 Hz\nacc (g)\n" + rows("{x}"),
    "labelled summaries": "dt = 0.02 s\n,acc (g)\n" + rows(",{x}") + "Mean,0.01\nRMS,0.1\n",
    "dates beside times": "date,t,acc (g)\n" + rows("2001-02-03 04:05:{t:05.2f},{t:.2f},{x}"),
    "a comment among times": CSV.replace("0.20,", "# hammer\n0.20,"),
    "a factor of one": "Scale factor: 1.0\n" + CSV,
}


@pytest.mark.parametrize("form", SAME)
def test_every_spelling_gives_the_same_record(read, form):
    record = read(SAME[form])
    assert (record.step, record.warnings) == (pytest.approx(0.02, rel=1e-12), ())
    np.testing.assert_allclose(record.samples, X * G, rtol=1e-4 if form == "smc" else 1e-12)


def test_knet_counts_lose_their_offset(read):
    counts = np.round(X[:40] * 1e4).astype(int) - 18000
    header = "Origin Time  2000/01/01 00:00:00\nSampling Freq(Hz) 20Hz\nDuration Time(s)  2\n"
    header += "Scale Factor      2000(gal)/8388608\nMax. Acc. (gal)   1.0\nMemo.\n"
    record = read(header + wrapped(counts, "{:9d}".format, 8))
    assert (record.step, record.rounding) == pytest.approx((0.05, 10 / 8388608))
    np.testing.assert_allclose(record.samples, (counts - counts.mean()) * 20 / 8388608)
    with pytest.raises(InputError, match="promises 40 samples, but there are 16"):
        read(header + wrapped(counts[:16], "{:9d}".format, 8))


@pytest.mark.parametrize("gap", ["{t:.2f},", "{t:.2f},NaN", "{t:.2f},#N/A", "", ","])
def test_empty_cells_and_jumps_in_time_are_gaps(read, gap):
    lines = CSV.splitlines()
    for k in (3, 4, 20):
        lines[k + 1] = gap.format(t=T[k])
    record = read("\n".join(lines))
    assert np.flatnonzero(np.isnan(record.samples)).tolist() == [3, 4, 20]
    assert (len(record.samples), record.step, record.samples[21]) == (43, 0.02, X[21] * G)


def test_a_blank_line_in_one_column_is_a_gap(read):
    record = read(
        "\n" + rows("{x}", T[:20], X[:20]) + "\n" + rows("{x}", T[21:], X[21:]) + "\n\n", units="g", step=0.02
    )
    assert np.flatnonzero(np.isnan(record.samples)).tolist() == [20]
    assert len(record.samples) == 43


def test_rounded_times_give_the_true_step(read):
    times, values = np.delete(np.arange(1000) / 128, range(400, 450)), np.resize(X, 950)
    record = read(rows("{t:.3f} {x}", times, values), units="g")
    assert (record.step, record.missing) == pytest.approx((1 / 128, 50), rel=1e-4)


def test_whole_numbers_with_a_comma_are_two_columns_if_the_first_rises(read):
    values = np.abs(X * 1e4).round()
    record = read(rows("{k},{x:.0f}", values=values), units="mm/s2", step=0.02)
    np.testing.assert_allclose(record.samples, values / 1000)


@pytest.mark.parametrize("column", [3, "EW", "EW (cm/s2)"])
def test_a_chosen_column_has_its_own_unit(read, column):
    record = read(
        "t,NS (g),EW (cm/s2)\n" + rows("{t:.2f},0.5,{x}").replace("0.5,", "-0.5,", 9), column=column
    )
    np.testing.assert_allclose(record.samples, X / 100)


def test_the_file_outranks_the_user_and_says_so(read):
    record = read(CSV, units="gal", step=0.01)
    assert (record.peak, record.step) == (np.abs(X).max() * G, 0.02)
    assert ["instead of gal" in record.warnings[0], "instead of 0.01" in record.warnings[1]] == [True, True]


def test_an_unlikely_unit_is_pointed_out(read):
    assert "Check `units`" in read(rows("{t:.2f} {x}", values=X * 981), units="g").warnings[0]


def test_the_rounding_is_half_the_last_digit(read):
    assert read(CSV).rounding == pytest.approx(0.00005 * G)


REFUSED = [
    (rows("{t:.2f} {x}"), "set `units`"),
    ("Station G\nPGA = 0.3 (g)\n" + rows("{t:.2f} {x}"), "set `units`"),
    ("t,acc (g x 10^-3)\n" + rows("{t:.2f},{x}"), "set `units`"),
    ("acc (g)\n" + rows("{x}"), "set `step`"),
    ("n,acc (g)\n" + rows("{k},{x}"), "set `step`"),
    ("t,acc (g)\n" + rows("{t},{x}", np.arange(43) * 2.5), "set `step`"),
    ("t,velocity (cm/s)\n" + rows("{t:.2f},{x}"), "not an acceleration"),
    (peer(unit="VELOCITY TIME SERIES IN UNITS OF CM/S"), "not an acceleration"),
    (peer("NPTS=   50, DT=   .0200 SEC"), "promises 50 samples, but there are 43"),
    (smc("3 VELOCITY"), "not an acceleration"),
    (smc(rate=1.7e38), "unevenly sampled"),
    (CSV.replace("0.20,", "0.2O,"), "line 12 is not a row"),
    (CSV.replace("0.00,", "#DIV/0!,"), "line 2 is not a row"),
    (CSV.replace("0.20,", "0.16,"), "line 12: the time 0.16 does not come after 0.18"),
    (CSV.replace("0.20,", "0.207,"), "line 1[23]: the time .* is off the grid"),
    (CSV.replace("0.84,", "8400,"), "only 43 of 420,001"),
    (CSV.replace(f",{X[7]}", ",-9999"), "-9999 looks like a mark"),
    ("dt = 0.01\n" + CSV, "header gives a step of 0.01"),
    ("t;a (g)\n" + rows("{t:.2f};{x}").replace("0.20;", "0,20;"), "one kind of decimal mark"),
    ("t,a (g),b (g)\n" + rows("{t:.2f},{x},{x}"), "choose the history with `column`"),
    ("t,a (g)\n" + rows("{t:.2f},"), "add the samples"),
    ("t,a (g)\n" + rows("{t:.2f},0.0"), "all samples are equal"),
    ("t,a (g)\n" + rows("{t:.2f},{x}", T[:5], X[:5]), "too few"),
    ("NDATA: 500\nUNITS: g\ndt = 0.02\n" + rows("{x}"), "promises 500 samples, but there are 43"),
    ("Number of samples = 1,200\n" + CSV, "promises 1,200 samples"),
    ("units: g\n500 0.02\n" + rows("{x}"), "promises 500 samples"),
    (peer()[:-5], "line 13 ends within a number"),
    ("t,a (g)\n" + rows("{t:.2f},{x:.3e}")[:-5], "line 44 ends within a number"),
    (CSV.replace("0.20,", ","), "line 12 has a sample but no time"),
    (CSV.replace("0.84,", "later,"), "line 44 is not a row"),
    ("Period (s),Sa (g)\n" + rows("{t:.2f},{x}", T**2 * 3000, abs(X)), "response spectrum"),
    ("T (s),PSA (g)\n" + rows("{t:.2f},{x}", values=abs(X)), "response spectrum"),
    ("Design response spectrum, in g\n" + rows("{t:.2f},{x}", values=abs(X)), "response spectrum"),
    ("Frequency (Hz),PSD\n" + rows("{t:.2f},{x}", values=abs(X)), "power or response spectrum"),
    ("x,y (g^2/Hz)\n" + rows("{t:.2f},{x}", values=abs(X)), "that of a power spectrum"),
    ("t,a (g)\n" + rows("{t:.2f},{x}").replace(".", ","), "both decimal marks and separators"),
    ("dt = 0.02\n# acc (g)\n" + rows("{x}") + "# Velocity\n" + rows("{x}"), "line 46.* another history"),
    ("dt = 0.02\n# acc (g)\n" + rows("{x}") + "% dt = 0.01\n" + rows("{x}"), "line 46.* another history"),
    (CSV.replace("0.20,", "# now in gal\n0.20,"), "line 12.* another history"),
    ("dt = 0.02\nacc (g)\n" + rows("{x}").replace(f"{X[5]}", "#####"), "line 8 .* too wide"),
    ("dt = 0.02\nunits: g\n" + rows("NS,{x}\nEW,0.1"), "'NS', 'EW' in turn"),
    ("dt = 0.02\nunits: g\n" + rows("04:05:{t:05.2f},{x}"), "give the times in seconds"),
    ("dt = 0.02\nunits: g\nMultiplier = 1e-4\n" + rows("{x:.0f}", values=X * 1e4), "amounts to"),
    ("fs = 100 Hz, downsampled to 50 Hz\nunits: g\n" + rows("{x}"), "set `step`"),
    ("dt = 0.2\ntime unit: ms\nunits: g\n" + rows("{x}"), "set `step`"),
    ("N = 600\n" + CSV, "promises 600 samples"),
    ("N = 70, dt = 0.02\nunits: g\n" + rows("{x}"), "promises 70 samples"),
    ("Record Length,80\n" + CSV, "promises 80 samples"),
    ("Kobe, 60 points\n" + CSV, "promises 60 samples"),
    ("Number of samples (NPTS) = 90\n" + CSV, "promises 90 samples"),
    ("TIMESERIES A, 90 samples, 50 sps, G\n" + rows("{x}"), "promises 90 samples"),
    (b"PK\x03\x04\x14\x00\x00\x00docProps", "cut short"),
    ("t (10^-2 s),acc (g)\n" + rows("{t:.2f},{x}"), "write one like s or ms"),
    ("", "no rows"),
    (b"PK\x03\x04\x00\x00\x08\x01\x02\x03\x04\x05\x06\x07", "not a text file"),
]


@pytest.mark.parametrize(("content", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_what_cannot_be_read_for_sure_is_refused(read, content, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(content)
    assert refusal.value.file.endswith("record.txt")


@pytest.mark.parametrize(
    "header",
    [
        "UNITS: cm/s\nDATA_TYPE: VELOCITY",
        "DATA_TYPE: DISPLACEMENT",
        "Units: mm/s",
        "Ground velocity at station 5",
        "Velocity from accelerometer A",
        "t,v (in/s)",
        "t,vel_x",
        "t,force (kN)",
        "t,ch1 (counts)",
    ],
)
def test_units_do_not_make_another_quantity_an_acceleration(read, header):
    text = header + "\n" + rows("{t:.2f},{x}")
    with pytest.raises(InputError, match="not an acceleration"):
        read(text, units="cm/s2")
    np.testing.assert_array_equal(read(text, units="none").samples, X)


def test_a_multiple_of_a_unit_is_not_that_unit(read):
    text = "t,acc (g x 10^-3)\n" + rows("{t:.2f},{x}")
    with pytest.raises(InputError, match="not understood"):
        read(text, units="g")
    record = read(text, units="mg")
    assert record.peak == pytest.approx(np.abs(X).max() * G / 1000)
    assert "not understood" in record.warnings[0]


def test_smc_of_unknown_kind_takes_the_users_unit(read):
    np.testing.assert_allclose(read(smc("0 UNKNOWN"), units="cm/s2").samples, X * G, rtol=1e-4)
    with pytest.raises(InputError, match="set `units`"):
        read(smc("0 UNKNOWN"))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (rows("{t:.2f},{x}", values=abs(X)), {"units": "g"}, "never negative"),
        ("NPTS = 40\n" + CSV, {}, "has 43 samples, though its header counts 40"),
        ("RecordLength(sec): 120\n" + CSV, {}, "its header says 120 s"),
        ("Shaft speed\nN = 3000\n" + CSV, {}, "may count 3,000"),
        ("Length,90\n" + CSV, {}, "may count 90"),
        ("Record length: 860\n" + CSV, {}, "may count 860"),
        ("N: 4512345\n" + CSV, {}, "may count 4,512,345"),
        ("Scale factor: 1.5\n" + CSV, {}, "No factor is applied"),
        ("# Velocity pickup failed\n" + rows("{t:.2f} {x}"), {"units": "g"}, "Is it an acceleration?"),
        ("# Velocity pickup failed\n" + rows("{x}"), {"units": "g", "step": 0.02}, "Is it an acceleration?"),
        (rows("{x}") + "# second run\n" + rows("{x}"), {"units": "g", "step": 0.02}, "line 44"),
        (rows("calm,{x}") + rows("shaken,{x}") * 2, {"units": "g", "step": 0.02}, "different labels"),
        (peer(), {"column": 2}, "one component"),
        ("acc (g)\n" + rows("{x}"), {"column": 2, "step": 0.02}, "one column only"),
    ],
    ids=range(14),
)
def test_what_is_doubtful_is_warned_of(read, text, keys, words):
    (warning,) = read(text, **keys).warnings
    assert words in warning


def test_a_record_from_an_array_is_checked():
    with pytest.raises(InputError, match="step: must be positive"):
        Record(X, 0.0)
    with pytest.raises(InputError, match="infinite"):
        Record(np.r_[X, np.inf], 0.01)


@pytest.mark.parametrize("form", ["{t:.2f} {x}", "{x}"])
@pytest.mark.parametrize(("remark", "warnings"), [("# Site: North Pier (G)", 1), ("# Drift (mg): 2", 0)])
def test_a_remark_does_not_outrank_the_users_unit(read, form, remark, warnings):
    record = read(f"{remark}\n" + rows(form), units="m/s2", step=0.02)
    np.testing.assert_array_equal(record.samples, X)
    assert len(record.warnings) == warnings


@pytest.mark.parametrize(
    ("header", "form", "column"),
    [
        ("Time,A,B\nms,mg,gal", "{k}0,{x},0.5", "A"),
        ("ax_mg,ay_mg\n", "{row},{x},0.5", "ax_mg"),
    ],
)
def test_a_column_is_found_under_its_own_heading(read, header, form, column):
    body = "".join(form.format(k=k, row=k + 1, x=x) + "\n" for k, x in enumerate(X))
    record = read(f"{header}\n{body}", column=column, step=0.01)
    np.testing.assert_allclose(record.samples, X * G / 1000)
    assert record.step == pytest.approx(0.01)


@pytest.mark.parametrize(("cell", "words"), [("#REF!", "the error #REF!"), ("=1/8", "a formula")])
def test_failed_cells_do_not_shorten_a_record(workbook, cell, words):
    table = [["t", "acc (g)"], *([t, x] for t, x in zip(T, X, strict=True))]
    with pytest.raises(InputError, match=f"cell B45 holds {words}"):
        read_record(workbook(notes=[["none"]], run=[*table, [0.86, cell]]))
    beside = read_record(workbook(run=[[*table[0], cell], *table[1:], [0.86, "#N/A"]]))
    np.testing.assert_allclose(beside.samples, X * G)


@pytest.mark.parametrize(
    "text",
    [
        rows("one,{x}") + rows("two,{x}"),
        rows("{x},NS") + rows("{x},EW") * 2,
        rows("A1,{x}") + rows("A2,{x}") * 2,
        "record,acc\n" + rows("Kobe,{x}") + rows("Duzce,{x}") * 2,
        "run_id,acc\n" + rows("1,{x}") + rows("2,{x}") * 2,
        "NS" + rows(",{x}") + "EW" + rows(",{x}") * 2,
        "# NS\n" + rows("{x}") + "# EW\n" + rows("{x}"),
        "# Event: Kobe\n" + rows("{x}") + "# Event: Duzce\n" + rows("{x}"),
    ],
    ids=range(8),
)
def test_labelled_blocks_are_not_one_record(read, text):
    with pytest.raises(InputError, match="line 4[45], .* begins another history"):
        read(text, units="g", step=0.02, column="acc" if "acc" in text else None)


def test_a_trigger_channel_makes_no_blocks(read):
    text = "ch1,ch2\n" + rows("0,{x}") + rows("5,{x}")
    assert len(read(text, units="g", step=0.02, column="ch2").samples) == 86
