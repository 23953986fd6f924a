"""The networks' formats with several components in a file: COSMOS, CSMIP and GeoNet."""

import itertools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, unknown
from femopnorm.records.reading.headings import in_heading, in_titles
from femopnorm.records.reading.quantities import other_motion
from femopnorm.records.reading.times import grid_of
from femopnorm.records.reading.written import Written, acceleration_in, counted
from femopnorm.text.numbers import NUMBER, to_number
from femopnorm.text.tables import read_stream

_COSMOS = r".*\(format v\d+\.\d+ with\s+\d+ text lines\)"
_GEONET = r"\s*(un)?corrected accelerogram.*(gns science|geonet|geological)"
_CSMIP = r"\s*(uncorrected accelerogram data|corrected accelerogram\s.*chan)"
_SPECTRA = r"\s*response (and fourier|spectra).*(chan|format v)"
_END = r"\s*(/&|end-of-data|-*\s*end of data)"


class _Block(NamedTuple):
    """The lines of one component, which are `lines[start:stop]` of the file."""

    lines: list[str]
    start: int
    stop: int

    def find(self, pattern: str) -> tuple[int, re.Match[str]] | None:
        """The index of the first line with this pattern, and the match."""
        compiled = re.compile(pattern, re.IGNORECASE)
        for index in range(self.start, self.stop):
            if match := compiled.search(self.lines[index]):
                return index, match
        return None

    def need(self, pattern: str, what: str) -> tuple[int, re.Match[str]]:
        if found := self.find(pattern):
            return found
        raise InputError(
            f"the header that begins in line {self.start + 1} does not give {what}; "
            "the file is cut short or was edited: fetch it again"
        )

    def name(self, pattern: str) -> str:
        found = self.find(pattern)
        return " ".join(found[1][1].split()) if found else ""

    def numbers_after(self, index: int) -> Array:
        """The numbers from the next line to the next heading."""
        following = self._replace(start=index + 1).find(rf"^{_END}|points of")
        return read_stream(self.lines, index + 1, following[0] if following else self.stop)


def components(lines: list[str]) -> list[Written]:
    """All components of a file in one of these formats, or none for any other file."""
    first = next((line for line in lines[:4] if line.strip()), "")
    if re.match(_SPECTRA, first, re.IGNORECASE):
        raise InputError(f"{first.strip()[:40]!r} marks a response spectrum; give the accelerogram")
    formats: dict[str, Callable[[_Block], Written]] = {_COSMOS: _cosmos, _GEONET: _geonet, _CSMIP: _csmip}
    for opening, read in formats.items():
        if re.match(opening, first, re.IGNORECASE):
            found = [read(block) for block in _blocks(lines, opening)]
            return [each for each in found if not each.other_motion] or found
    return []


def chosen(found: list[Written], column: int | str | None) -> Written:
    """The component with this number from 1, or this name."""
    names = [each.name for each in found]
    listing = ", ".join(f"{number}: {name}" for number, name in enumerate(names, 1))
    if len(found) == 1 and column not in (None, 1, names[0]):
        return found[0]._replace(warnings=(f"has one component, which is used instead of {column!r}.",))
    if column is None and len(found) > 1:
        raise InputError(
            f"there are {len(found)} components ({listing}); choose one with `column`, by its number or name"
        )
    if isinstance(column, str):
        matches = [each for each in found if each.name.lower() == column.lower()]
        if len(matches) > 1:
            raise InputError(f"several components are called so ({listing}); give a number", "column")
        if not matches:
            raise unknown("component", column, names).under("column")
        return matches[0]
    if column is not None and not 1 <= column <= len(found):
        raise InputError(f"there is no component {column}, but only {listing}", "column")
    return found[(column or 1) - 1]


def _blocks(lines: list[str], opening: str) -> list[_Block]:
    compiled = re.compile(opening, re.IGNORECASE)
    openings = [index for index, line in enumerate(lines) if compiled.match(line)]
    # A corrected CSMIP header repeats the uncorrected one from its second line on.
    starts = [index for index in openings if index - 1 not in openings]
    return [_Block(lines, *ends) for ends in itertools.pairwise([*starts, len(lines)])]


def _cosmos(block: _Block) -> Written:
    """Text, integers, reals and comments, then a line that describes the samples."""
    pattern = r"^\s*(\d+)\s+(.*?)\s*(?:pts|points),.*?(units\s*=[^(,]*)"
    index, match = block.need(pattern, "the number of samples and their unit")
    values = counted(block.numbers_after(index), int(match[1]))
    said = in_titles([match[3]])
    name = block.name(r"^Sta\s+Chan?\s*[^:]*:\s*(?:\d+:)?\s*([^(]*)")
    return Written(values, _cosmos_step(block), said, other_motion(match[2], [], said.unit), name)


def _cosmos_step(block: _Block) -> float | None:
    """Real 62 is the step of these samples, in ms. Real 34 is the recorder's, before any resampling."""
    index, match = block.need(r"real-header values follow on\s+(\d+) lines", "its real values")
    reals = read_stream(block.lines, index + 1, index + 1 + int(match[1]))
    if len(reals) > 61 and reals[61] > 0:
        return float(reals[61]) / 1000
    is_raw = block.find(r"^\s*(raw|uncorrected) acc")
    return float(reals[33]) if is_raw and len(reals) > 33 and reals[33] > 0 else None


def _csmip(block: _Block) -> Written:
    """Volume 1 has one history, and volume 2 the acceleration, velocity and displacement."""
    name = block.name(r"^\s*chan\s*\d+\s*:\s*(\S+(?: \S+)*)")
    by_step = rf"^\s*(\d+)\s+points of acc\w* data equally spaced at\s+({NUMBER})\s*sec"
    by_rate = rf"^\s*(\d+)\s+accelerogram points at\s+({NUMBER})\s*pts/sec"
    if found := block.find(by_step):
        step = to_number(found[1][2])
    elif found := block.find(by_rate):
        step = 1 / (to_number(found[1][2]) or math.nan)
    else:
        return _csmip_pairs(block)._replace(name=name)
    index, match = found
    values = counted(block.numbers_after(index), int(match[1]))
    unit = re.sub(r"(?i)format.*|\(\d+f[\d.]+\)", "", block.lines[index][match.end() :])
    return Written(values, step, in_heading(unit.strip(" .,")), name=name)


def _csmip_pairs(block: _Block) -> Written:
    """Older files of volume 1: 27 lines of header, then each sample after its time."""
    count = int(block.need(r"no\. of points\s*=\s*(\d+)", "the number of samples")[1][1])
    tenths = block.need(r"units of uncor accel are sec and g(/10)?", "its units")[1][1]
    numbers = block.numbers_after(block.start + 26)
    times, values = counted(numbers[::2], count), counted(numbers[1::2], count)
    lines = block.start + 28 + np.arange(count) // 5
    try:
        grid = grid_of(times, lines)
    except InputError:
        grid = None
    if grid is None or grid.gaps:
        raise InputError("this CSMIP V1 file is unevenly sampled; give the V2 file, which is not")
    return Written(values / 10 if tenths else values, grid.step, acceleration_in("g"))


def _geonet(block: _Block) -> Written:
    """16 lines of text, 4 of integers and 6 of reals, then the acceleration, ten to a line."""
    count = int(block.need(r"number of points\s+(\d+)", "the number of samples")[1][1])
    unit = block.need(rf"^acceleration:\s+peak\s+{NUMBER}\s*(\S+)", "the unit")[1][1]
    scale = block.find(rf"in units of\s+({NUMBER})")
    top = block.start + 26
    height = math.ceil(count / 10)
    values = counted(read_stream(block.lines, top, min(top + height, block.stop)), count)
    # No heading parts the acceleration from the velocity and the displacement, so only their sum tells.
    found = sum(bool(line.strip()) for line in block.lines[top : block.stop])
    if found not in (height, 2 * height, 3 * height):
        raise InputError(
            f"the component that begins in line {block.start + 1} has {found:,} lines of samples, but each "
            f"history takes {height:,}; the file is cut short or was edited: fetch it again"
        )
    steps = read_stream(block.lines, block.start + 22, block.start + 23)
    step = float(steps[5]) if len(steps) == 10 and steps[5] > 0 else None
    values = values * to_number(scale[1][1]) if scale else values
    return Written(values, step, in_heading(unit), name=block.name(r"^component\s+(\S+)"))
