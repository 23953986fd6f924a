"""What a file says of one record, before the user's keys complete it."""

from typing import NamedTuple

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.reading.headings import Said
from femopnorm.records.reading.units import Unit

_FILL = 8  # zeros that may fill up the last line, at most


class Written(NamedTuple):
    values: Array
    step: float | None
    said: Said  # the unit
    other_motion: str = ""  # the words that call it a velocity, or another quantity
    name: str = ""  # of the component, in a file with several
    quantum: float | None = None  # the least difference between two values, if not a decimal digit
    remark: str = ""  # words that may call it another quantity
    doubt: str = ""  # why the header's word on the step cannot be used
    warnings: tuple[str, ...] = ()


def acceleration_in(unit: str) -> Said:
    return Said(Unit(unit, "acceleration"))


def counted(values: Array, count: int) -> Array:
    """The samples that the header promises. Zeros may fill up the last line."""
    if not count <= len(values) < count + _FILL or values[count:].any():
        raise miscounted(count, len(values))
    return values[:count]


def miscounted(count: int, found: int) -> InputError:
    return InputError(
        f"the header promises {count:,} samples, but there are {found:,}; "
        "the file is cut short or was edited: fetch it again, or correct the count"
    )
