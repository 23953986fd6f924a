"""LabVIEW's measurement files (.lvm): a table in segments, each of which may have a header."""

import re

from femopnorm.errors import InputError

_REPEATED = ("Y_Unit_Label", "Delta_X", "X_Value")  # what the segments of one record have in common
_ROUGH_STEP = re.compile(r"0[.,]000\d{1,3}\b")  # six decimals leave it too few digits


def as_table(lines: list[str]) -> list[str]:
    """The lines with each header made comments. Those of another kind of file stay as they are."""
    if not (lines and lines[0].startswith("LabVIEW Measurement")):
        return lines
    if not any(line.startswith("X_Value") for line in lines):
        return lines
    table, in_header = [], True
    first: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key = re.split(r"[\t,]", line)[0]
        if key in _REPEATED and first.setdefault(key, line) != line:
            raise InputError(f"line {number}, {line.strip()[:60]!r}, begins another history; keep one")
        if key == "Delta_X" and not _ROUGH_STEP.search(line):
            steps = dict.fromkeys(line.split("\t" if "\t" in line else ",")[1:])
            line = "dt = " + " ".join(steps)
        in_header = in_header or key == "Channels"
        table.append(f"# {line}" if in_header or not line.strip() else line)
        in_header = in_header and key != "X_Value"
    return table
