"""One measured history."""

import math
from dataclasses import dataclass

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError

FEWEST = 8
MOST_MISSING = 0.8


@dataclass(frozen=True, eq=False)
class Record:
    """One history of acceleration, at an even step.

    Args:
        samples: The values in m/s², with NaN for those that are missing.
        step: The seconds between two samples.
        name: What tables and warnings call the record.
        rounding: How far the file's last digit leaves a sample open, to either side.
        warnings: What was doubtful in reading the file.
        unit: "m/s2", or "" for numbers that were taken as they stand.

    Example:
        >>> from femopnorm.records import Record
        >>> record = Record(np.array([0, 1, -2, np.nan, 1, 0, -1, 0.5, 0]), step=0.02)
        >>> record.peak, record.missing
        (2.0, 1)
    """

    samples: Array
    step: float
    name: str = "record"
    rounding: float = 0.0
    warnings: tuple[str, ...] = ()
    unit: str = "m/s2"

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", checked(self.samples, self.step, gaps=True))
        present = len(self.samples) - self.missing
        if present < FEWEST:
            raise InputError(f"{present} samples are too few for a spectrum; it takes {FEWEST} or more")
        check_share_present(present, len(self.samples))
        if np.nanmin(self.samples) == np.nanmax(self.samples):
            raise InputError("all samples are equal, so there is no motion; check the column")

    @property
    def missing(self) -> int:
        """How many samples are missing."""
        return int(np.isnan(self.samples).sum())

    @property
    def peak(self) -> float:
        """The greatest absolute value."""
        return float(np.nanmax(np.abs(self.samples)))


def checked(samples: object, step: float = 1.0, gaps: bool = False) -> Array:
    """The samples as a vector of floats."""
    vector = np.asarray(samples, dtype=float)
    if vector.ndim != 1 or len(vector) < 2:
        raise InputError(f"must be one row of numbers, not of shape {vector.shape}", "samples")
    if (np.abs(vector) > 1e50).any():
        raise InputError("some are infinite, or nearly so; write NaN for a missing one", "samples")
    if not gaps and np.isnan(vector).any():
        raise InputError("some are missing; fill them with `rebuild` first", "samples")
    if not 0 < step < math.inf:
        raise InputError(f"must be positive, not {step!r}", "step")
    return vector


def check_share_present(present: int, whole: float) -> None:
    if present < (1 - MOST_MISSING) * whole:
        raise InputError(
            f"only {present:,} of {whole:,.0f} samples are present, and no more than {MOST_MISSING:.0%} "
            "can be rebuilt; check the times, or cut the record at its longest gap"
        )
