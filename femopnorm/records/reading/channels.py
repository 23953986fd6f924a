"""What belongs to one column among several: the header's words on its unit, and its frequencies."""

import re

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.headings import UNIT_KEY, Said, after_key, in_heading, in_titles
from femopnorm.records.reading.sampling import seconds_in
from femopnorm.records.reading.times import paired_axis, rises
from femopnorm.records.reading.units import parse
from femopnorm.text.columns import Columns
from femopnorm.text.numbers import is_number

_CHANNEL = re.compile(r"(?<![a-z])(?:ch(?:an|annel)?|col(?:umn)?)[ _.#]*0*(\d+)", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq|omega|ω|f\b", re.IGNORECASE)
_MAYBE_FREQUENCY = re.compile(r"fr[eé][qkc]|omega|(?<![a-z])f(?![a-z])|hz\W*$|rad/s", re.IGNORECASE)
_DENSITY = re.compile(r"[pa]sd|dens|power|2\W*_?hz|^[sg]\w*\s*\((f|omega|ω)\)", re.IGNORECASE)
_SAME_RANGE = 100  # the ratio within which two axes end


def frequency_columns(table: Columns) -> list[int]:
    """The columns that are headed as frequencies, or else the first."""
    plain = [index for index, name in enumerate(table.names) if not _is_density(name)]
    named = [index for index in plain if _FREQUENCY.match(table.names[index])]
    hinted = [index for index in plain if _MAYBE_FREQUENCY.search(table.names[index])]
    sure = [index for index in named if len(named) == 1 or _is_sorted(table, index)]
    further = [index for index in hinted if index < len(table.names) - 1 and rises(table.values[:, index])]
    return sorted({*(sure or further or [0]), *further})


def axis_of(chosen: int, axes: list[int], table: Columns) -> int:
    """Which column holds the frequencies of the chosen density."""
    first, *others = table.values[:, axes].T
    axis = paired_axis(chosen, axes, table.names) if others else axes[0]
    if axis is None and all(_are_same_frequencies(first, other) for other in others):
        return axes[0]
    if axis is None or any(
        _may_be_axis(table, index, axis) for index in range(axis + 2, chosen) if index not in axes
    ):
        raise InputError(
            "several columns may hold frequencies, and it is not clear which are this density's; "
            "head each pair alike, as f1 (Hz) and psd1 (g^2/Hz), or keep only one pair"
        )
    return axis


def _is_density(name: str) -> bool:
    return bool(in_heading(name).unit or _DENSITY.search(name))


def _is_sorted(table: Columns, index: int) -> bool:
    return rises(table.values[:, index]) or rises(-table.values[:, index])


def _are_same_frequencies(first: Array, other: Array) -> bool:
    return any(np.allclose(ratio * first, other, rtol=1e-2) for ratio in (1, 2 * np.pi, 0.5 / np.pi))


def _may_be_axis(table: Columns, index: int, axis: int) -> bool:
    """Whether a column without a density's unit runs over numbers like the frequencies."""
    tops = np.nanmax(table.values[:, [index, axis]], axis=0)
    is_near = tops.max() < _SAME_RANGE * tops.min()
    return bool(is_near and not _is_density(table.names[index]) and rises(table.values[:, index]))


def own_titles(titles: list[str], columns: Columns, chosen: int, axes: list[int]) -> list[str]:
    """The titles without what they say of other columns. `axes` are the times or the frequencies."""
    channels = [index for index in range(len(columns.names)) if index not in axes or index == chosen]
    if len(channels) < 2:
        return titles
    own = []
    for title in titles:
        named = {index for index in channels if _names(title, columns.names[index])}
        if named and chosen not in named and in_titles([title]) != Said():
            continue
        parts = re.split(r"[,;\t|]", title)
        if len(named) == len(parts) > 1:  # as in "Base (g), Top (kN)"
            own += [part for part in parts if _names(part, columns.names[chosen])]
        else:
            own.append(_own_cell(title, columns, chosen, channels))
    unplaced = [title for title in own if not _names(title, columns.names[chosen])]
    keyed = {title: unit for title in unplaced if (unit := after_key(title).unit)}
    are_few = 0 < sum(bool(_CHANNEL.search(title)) for title in keyed) < len(channels)
    are_mixed = len({unit for unit in keyed.values() if unit.quantity != "displacement"}) > 1
    if are_few or are_mixed:
        return [title for title in own if title not in keyed] + ["Units: not told apart by column"]
    return own


def _names(title: str, heading: str) -> bool:
    """Whether a title has a column's name, as "Channel 2: top" has that of "CH2 (g)"."""
    title, name = (_CHANNEL.sub(r"ch\1", text.lower()) for text in (title, heading))
    name = re.split(r"\s*[(\[]", name)[0]
    if not name or parse(name):
        return False
    ending = r"(?![^\W_])" if name[-1].isdigit() else r"[ _]?([:=(\[]|unit)"  # "at the base" is a remark
    return bool(re.search(rf"(?<![^\W_]){re.escape(name)}{ending}", title))


def _own_cell(title: str, columns: Columns, chosen: int, channels: list[int]) -> str:
    """A row of units, like "Unit,g,kN", cut down to its key and this column's cell."""
    key, *cells = (cell.strip(' "#') for cell in re.split(r"[,;\t|]|(?<=\w):", title))
    if len(cells) == 1 and all(map(parse, cells[0].split())):
        cells = cells[0].split()
    filled = [cell for cell in cells if cell]
    is_keyed = UNIT_KEY.search(key.lower())
    units = sum(bool(parse(cell)) for cell in filled)
    is_row = is_keyed or units > 1 or (units and (not key or seconds_in(key)))
    is_sentence = ", " in title and not all(parse(cell) or seconds_in(cell) for cell in filled)
    if not is_row or is_sentence or len(filled) < 2 or any(map(is_number, filled)):
        return title
    if len(filled) == len(channels):
        cell = filled[channels.index(chosen)]
    elif len(filled) == len(columns.names):
        cell = filled[chosen]
    elif 1 < columns.places[chosen] <= len(cells) + 1 and len(cells) + 1 >= columns.places[-1]:
        cell = cells[columns.places[chosen] - 2]
    else:
        return title
    return f"{key if is_keyed else 'unit'}: {cell}"
