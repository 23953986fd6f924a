"""The formats of strong-motion archives. Each reader gives None for a file that is not its own."""

import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.units import unit_stated
from femopnorm.records.record import Written
from femopnorm.text.columns import NUMBER, stream, to_number

_PEER_COUNTS = (
    re.compile(rf"\s*NPTS\s*=\s*(\d+)[\s,;]*DT\s*=\s*({NUMBER})", re.IGNORECASE),
    re.compile(rf"\s*(\d+)[\s,;]+({NUMBER})\s+NPTS\s*[,;]\s*DT", re.IGNORECASE),
)
_SMC_KIND = re.compile(r"\s*\d ((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER)")
_SMC_UNDEFINED = 1e38


def peer(lines: list[str]) -> Written | None:
    """AT2: titles, a line with the unit, a line with the count and the step, then wrapped samples."""
    for index, line in enumerate(lines[:12]):
        if counts := _PEER_COUNTS[0].match(line) or _PEER_COUNTS[1].match(line):
            heading = next((above for above in lines[:index] if "UNITS OF" in above.upper()), "")
            if not heading:
                return None
            unit = unit_stated(re.split(r"\.\s", heading)[0])  # old files go on about their filters
            values = _counted(stream(lines, index + 1), int(counts[1]))
            return Written(values, to_number(counts[2].rstrip(",")), unit, heading)
    return None


def knet(lines: list[str]) -> Written | None:
    """K-NET and KiK-net: 17 labelled lines, then the digitizer's counts, whose mean is an offset."""
    if not any(line.lstrip().startswith("Origin Time") for line in lines[:4]):
        return None
    header = "\n".join(lines[:25])

    def entry(label: str, pattern: str = rf"({NUMBER})") -> list[float]:
        match = re.search(rf"{re.escape(label)}\s*{pattern}", header)
        if not match or min(numbers := [to_number(word) for word in match.groups()]) <= 0:
            raise InputError(f"this K-NET header has no valid line {label!r}; fetch the file again")
        return numbers

    (rate,), (duration,) = entry("Sampling Freq(Hz)"), entry("Duration Time(s)")
    gal, counts = entry("Scale Factor", rf"({NUMBER})\s*\(gal\)\s*/\s*({NUMBER})")
    start = next((k + 1 for k, line in enumerate(lines[:25]) if line.lstrip().startswith("Memo")), 17)
    values = stream(lines, start)
    if abs(len(values) - rate * duration) >= rate:  # the duration is rounded to seconds
        _counted(values, round(rate * duration))
    return Written((values - np.nanmean(values)) * gal / counts, 1 / rate, "gal", quantum=gal / counts)


def smc(lines: list[str]) -> Written | None:
    """USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then samples in cm/s², 10 wide."""
    top = next((k for k, line in enumerate(lines[:4]) if _SMC_KIND.match(line.upper())), None)
    if top is None:
        return None
    if re.search("SPECTR|FOURIER", lines[top].upper()):
        raise InputError(f"{lines[top].strip()!r} is not a history in time; give the accelerogram")
    integers, reals = stream(lines[: top + 17], top + 11), stream(lines[: top + 27], top + 17)
    if (len(integers), len(reals)) != (48, 50):
        raise InputError(
            f"an SMC header has 48 integers and 50 reals, not {len(integers)} and {len(reals)}; "
            "fetch the file again"
        )
    if not 0 < reals[1] < _SMC_UNDEFINED:
        raise InputError("this SMC file is unevenly sampled; give the corrected record, which is not")
    values = _counted(stream(lines, top + 27 + max(int(integers[15]), 0)), int(integers[16]))
    values[np.abs(values) > _SMC_UNDEFINED] = np.nan
    unit = "cm/s2" if "ACCELEROGRAM" in lines[top].upper() else None
    return Written(values, 1 / reals[1], unit, lines[top])


def _counted(values: Array, count: int) -> Array:
    """The samples that the header promises. Zeros may fill up the last line."""
    if not count <= len(values) < count + 8 or values[count:].any():
        raise InputError(
            f"the header promises {count:,} samples, but there are {len(values):,}; "
            "the file is cut short or was edited: fetch it again, or correct the count"
        )
    return values[:count]
