"""A record from a file in any of the known formats."""

import math
import os
from pathlib import Path

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, located
from femopnorm.records.reading.archives import knet, peer, smc
from femopnorm.records.reading.text import plain
from femopnorm.records.reading.units import UNITS, refuse_other_motion, unit_named
from femopnorm.records.record import Record
from femopnorm.text.columns import read_lines

_STRONGEST = 5 * UNITS["g"]  # no ground has been seen to move harder


def read_record(
    file: str | os.PathLike[str],
    units: str | None = None,
    step: float | None = None,
    column: int | str | None = None,
    wrapped: bool | None = None,
) -> Record:
    """A PEER AT2, K-NET, SMC, text or CSV file, known by its content, in m/s².

    `units` and `step` serve where the file gives none. `column` chooses among several histories.
    """
    path, warnings = Path(file), []
    with located("units"):
        units = None if units is None else unit_named(units)
    with located(file=str(path)):
        lines = read_lines(path)
        written = peer(lines) or knet(lines) or smc(lines) or plain(lines, column, wrapped)
        if written.unit is None and units != "none":
            refuse_other_motion(written.heading)
        if (unit := written.unit or units) is None:
            raise InputError(
                f"the file does not give its unit; set `units` (or --units) to one of {', '.join(UNITS)}"
            )
        if (spacing := step if written.step is None else written.step) is None:
            raise InputError("the file does not give its time step; set `step` (or --step), in seconds")
        if units and (UNITS[units] != UNITS[unit]):
            warnings.append(f"{path.name} gives its unit as {unit}, which is used instead of {units}.")
        if step and not math.isclose(step, spacing, rel_tol=1e-3):
            warnings.append(
                f"{path.name} gives its step as {spacing:g} s, which is used instead of {step:g}."
            )
        samples = written.values * UNITS[unit]
        if written.unit is None and unit != "none" and (np.abs(samples) > _STRONGEST).any():
            peak = np.nanmax(np.abs(samples)) / UNITS["g"]
            warnings.append(f"Read in {unit}, {path.name} peaks at {peak:.3g} g. Check `units`.")
        rounding = (written.quantum or _last_digit(written.values)) / 2 * UNITS[unit]
        return Record(
            samples, spacing, path.name, rounding, tuple(warnings), "" if unit == "none" else "m/s2"
        )


def _last_digit(values: Array) -> float:
    """The place of the last digit of the largest values, which an exponent format rounds the most."""
    largest = np.sort(np.abs(values[~np.isnan(values)]))[-20:]
    written = [np.format_float_scientific(x).partition("e") for x in largest if 0 < x < math.inf]
    return min((10.0 ** (int(power) - len(digits) + 2) for digits, _, power in written), default=0.0)
