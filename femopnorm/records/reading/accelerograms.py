"""A record from a file in any of the known formats."""

import math
import os
from pathlib import Path

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, located
from femopnorm.records.reading.formats import binary, labview, networks
from femopnorm.records.reading.formats.archives import knet, peer, smc
from femopnorm.records.reading.headings import units_within
from femopnorm.records.reading.quantities import has_spectrums_shape, is_one_sided
from femopnorm.records.reading.sampling import sampling_in
from femopnorm.records.reading.tables import from_columns, from_table
from femopnorm.records.reading.units import UNITS, unit_named
from femopnorm.records.reading.written import Written
from femopnorm.records.record import Record
from femopnorm.text.files import lines_of, read_bytes
from femopnorm.text.sheets import is_workbook, read_sheet_for
from femopnorm.text.tables import read_table

_STRONGEST = 5 * UNITS["g"]  # no ground has been seen to move harder
_MARKERS = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 12345, 32767, 32768, 1.7e38)
_AS_THEY_STAND = 'set `units` to "none" to take the numbers as they stand'


def read_record(
    file: str | os.PathLike[str],
    units: str | None = None,
    step: float | None = None,
    column: int | str | None = None,
    wrapped: bool | None = None,
) -> Record:
    """Read an accelerogram, and convert it to m/s².

    The format is known by the content: PEER AT2, K-NET, SMC, COSMOS, CSMIP, GeoNet, LabVIEW, a
    table in a text file or a workbook, or arrays from NumPy or MATLAB. What cannot be
    read for sure raises an `InputError`, and what is doubtful is in the record's `warnings`.

    Args:
        file: The file's path.
        units: The unit, such as "g" or "cm/s2", where the file gives none. With "none",
            numbers that are no acceleration are taken as they stand.
        step: The seconds between samples, where the file gives none.
        column: Which of several columns, components or arrays: its name, or its number
            from 1. In a workbook with several sheets, it is like "Sheet2!acc".
        wrapped: Whether each line holds several samples of one record. Left out, the
            header's count or the numbers themselves decide.

    Example:
        >>> from femopnorm.records import read_record
        >>> record = read_record("studies/records/quake_1.csv")
        >>> len(record.samples), record.step
        (1301, 0.02)
    """
    path = Path(file)
    with located("units"):
        units = None if units is None else unit_named(units)
    with located(file=str(path)):
        written = _written(path, column, wrapped, step)
        values = _without_empty_ends(written.values)
        _refuse_markers(values)
        unit, spacing = _unit(written, units), _step(written, step)
        if unit != "none" and has_spectrums_shape(values):
            raise InputError(
                "it is never negative and does not swing about one level, so it is a response spectrum or an "
                "envelope, not a record in time; give the accelerogram"
            )
        remarks = [*written.warnings, *_remarks(written, values * UNITS[unit], unit, units, step)]
        return Record(
            samples=values * UNITS[unit],
            step=spacing,
            name=path.name,
            rounding=(written.quantum or _last_digit(values)) / 2 * UNITS[unit],
            warnings=tuple(f"{path.name} {remark}" for remark in remarks),
            unit="" if unit == "none" else "m/s2",
        )


def _written(path: Path, column: int | str | None, wrapped: bool | None, step: float | None) -> Written:
    data = read_bytes(path)
    if binary.holds_arrays(path, data):
        columns, titles = binary.read_arrays(path, column)
        return from_columns(columns, titles, sampling_in(titles), column)
    if is_workbook(data):
        table, column = read_sheet_for(data, column)
        return from_table(table, column, wrapped, step)
    binary.refuse_other_formats(data)
    lines = lines_of(data)
    single = peer(lines) or knet(lines) or smc(lines)
    if found := [single] if single else networks.components(lines):
        return networks.chosen(found, column)
    return from_table(read_table(labview.as_table(lines)), column, wrapped, step)


def _without_empty_ends(values: Array) -> Array:
    """A column that starts late or ends early is a shorter record, not one with a gap."""
    present = np.flatnonzero(~np.isnan(values))
    return values[present[0] : present[-1] + 1] if present.size else values


def _refuse_markers(values: Array) -> None:
    sizes = np.abs(values[~np.isnan(values)])
    marked = np.isin(sizes, _MARKERS)
    if marked.any() and sizes[marked].max() > 5 * sizes[~marked].max(initial=0):
        raise InputError(
            f"the value {values[np.abs(values) == sizes[marked].max()][0]:g} looks like a mark for a "
            "missing sample; write NaN in its place, or leave the cell empty"
        )


def _unit(written: Written, units: str | None) -> str:
    """The file's unit of acceleration, or else the user's."""
    stated, unclear, remark = written.said
    if remark and units:  # the user's word outranks a remark
        stated = None
    if stated and stated.form != "history":
        raise InputError(
            'its unit is that of a power spectrum, not of a record; use it with `type = "table"`'
        )
    is_acceleration = stated is not None and stated.quantity == "acceleration"
    if units == "none" and (written.other_motion or not is_acceleration):
        return units
    if written.other_motion:
        raise InputError(
            f"{written.other_motion!r} is not an acceleration; give the accelerogram, or {_AS_THEY_STAND}"
        )
    if stated and not is_acceleration:
        raise InputError(
            f"its unit, {stated.name}, is that of a {stated.quantity}, not an acceleration; "
            f"give the accelerogram, or {_AS_THEY_STAND}"
        )
    if stated:
        return stated.name
    if unclear and (units is None or (not remark and UNITS[units] in units_within(unclear))):
        raise InputError(
            f"the unit in {unclear!r} is not understood; correct it, or set `units` to what it amounts to"
        )
    if units is None:
        raise InputError(
            f"the file does not give its unit; set `units` (or --units) to one of {', '.join(UNITS)}"
        )
    return units


def _step(written: Written, step: float | None) -> float:
    if written.step is not None:
        return written.step
    if step is None:
        cause = written.doubt or "the file does not give its time step"
        raise InputError(f"{cause}; set `step` (or --step), in seconds")
    return step


def _remarks(written: Written, samples: Array, unit: str, units: str | None, step: float | None) -> list[str]:
    """Where the file overrules the user, and where the result is unlike a ground motion."""
    remarks = []
    if units and UNITS[units] != UNITS[unit]:
        remarks.append(f"gives its unit as {unit}, which is used instead of {units}.")
    stated = written.said.unit
    if stated and written.said.remark and unit != "none" and UNITS[stated.name] != UNITS[unit]:
        remarks.append(f"is read in {unit}, though {written.said.remark!r} may mean {stated.name}.")
    if step and written.step and not math.isclose(step, written.step, rel_tol=1e-3):
        remarks.append(f"gives its step as {written.step:g} s, which is used instead of {step:g}.")
    present = samples[~np.isnan(samples)]
    if unit == "none" or not present.size:
        return remarks
    if written.remark:
        remarks.append(f"says {written.remark!r}. Is it an acceleration?")
    if written.said.unclear:
        remarks.append(f"is read in {unit}, for the unit in {written.said.unclear!r} is not understood.")
    if written.said.unit is None and (peak := np.abs(present).max()) > _STRONGEST:
        remarks.append(f"peaks at {peak / UNITS['g']:.3g} g when it is read in {unit}. Check `units`.")
    if is_one_sided(present):
        remarks.append("is never negative, like a response spectrum or an envelope. Is it a record?")
    return remarks


def _last_digit(values: Array) -> float:
    """The place of the last digit of the largest values, which an exponent format rounds the most."""
    largest = np.sort(np.abs(values[~np.isnan(values)]))[-20:]
    written = [np.format_float_scientific(x).partition("e") for x in largest if 0 < x < math.inf]
    return min((10.0 ** (int(power) - len(digits) + 2) for digits, _, power in written), default=0.0)
