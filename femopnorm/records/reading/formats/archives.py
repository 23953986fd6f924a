"""Formats with one component in a file. Each reader gives None for a file that is not its own."""

import re

import numpy as np

from femopnorm.errors import InputError
from femopnorm.records.reading.headings import Said, in_titles
from femopnorm.records.reading.quantities import other_motion
from femopnorm.records.reading.sampling import sampling_in
from femopnorm.records.reading.written import Written, acceleration_in, counted
from femopnorm.text.numbers import NUMBER, to_number
from femopnorm.text.tables import read_stream

_PEER_COUNTS = re.compile(rf"\s*(NPTS\s*=.*DT\s*=|\d+[\s,;]+{NUMBER}\s+NPTS\s*[,;]\s*DT)", re.IGNORECASE)
_SMC_KIND = re.compile(
    r"\s*\d (UNKNOWN|(UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER)"
)
_SMC_UNDEFINED = 1e38


def peer(lines: list[str]) -> Written | None:
    """AT2: titles, a line with the unit, a line with the count and the step, then wrapped samples."""
    index = next((k for k, line in enumerate(lines[:12]) if _PEER_COUNTS.match(line)), 0)
    heading = next((line for line in lines[:index] if "UNITS OF" in line.upper()), "")
    sampling = sampling_in(lines[index : index + 1])
    if not heading or sampling.samples is None:
        return None
    values = counted(read_stream(lines, index + 1), sampling.samples)
    said = in_titles([heading])
    return Written(values, sampling.step, said, other_motion(heading, [], said.unit), doubt=sampling.doubt)


def knet(lines: list[str]) -> Written | None:
    """K-NET and KiK-net: 17 labelled lines, then the digitizer's counts, whose mean is an offset."""
    header = "\n".join(lines[:25])
    labels = ("Origin Time", "Sampling Freq(Hz)", "Duration Time(s)", "Scale Factor", "Max. Acc.", "Memo.")
    if sum(label in header for label in labels) < 4:
        return None

    def entry(label: str, pattern: str = rf"({NUMBER})") -> list[float]:
        match = re.search(rf"{re.escape(label)}\s*{pattern}", header)
        if not match or min(numbers := [to_number(word) for word in match.groups()]) <= 0:
            raise InputError(f"this K-NET header has no valid line {label!r}; fetch the file again")
        return numbers

    (rate,), (duration,) = entry("Sampling Freq(Hz)"), entry("Duration Time(s)")
    gal, counts = entry("Scale Factor", rf"({NUMBER})\s*\(gal\)\s*/\s*({NUMBER})")
    start = next((k + 1 for k, line in enumerate(lines[:25]) if line.lstrip().startswith("Memo")), 17)
    values = read_stream(lines, start)
    if abs(len(values) - rate * duration) >= rate:  # the duration is rounded to seconds
        counted(values, round(rate * duration))
    quantum = gal / counts
    return Written((values - np.nanmean(values)) * quantum, 1 / rate, acceleration_in("gal"), quantum=quantum)


def smc(lines: list[str]) -> Written | None:
    """USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then samples in cm/s², 10 wide."""
    top = next((k for k, line in enumerate(lines[:4]) if _SMC_KIND.match(line.upper())), None)
    if top is None:
        return None
    if re.search("SPECTR|FOURIER", lines[top].upper()):
        raise InputError(
            f"{lines[top].strip()!r} marks a Fourier or response spectrum; give the accelerogram"
        )
    integers, reals = read_stream(lines, top + 11, top + 17), read_stream(lines, top + 17, top + 27)
    if (len(integers), len(reals)) != (48, 50):
        raise InputError(
            f"an SMC header has 48 integers and 50 reals, not {len(integers)} and {len(reals)}; "
            "fetch the file again"
        )
    if not 0 < reals[1] < _SMC_UNDEFINED:
        raise InputError("this SMC file is unevenly sampled; give the corrected record, which is not")
    values = counted(read_stream(lines, top + 27 + max(int(integers[15]), 0)), int(integers[16]))
    values[np.abs(values) > _SMC_UNDEFINED] = np.nan
    said = acceleration_in("cm/s2") if "ACCELEROGRAM" in lines[top].upper() else Said()
    return Written(values, 1 / reals[1], said, other_motion(lines[top], [], said.unit))
