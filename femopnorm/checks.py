"""What a self-check has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    """A self-check passes if what it `measured` is at most its `limit`.

    `name` says what was measured, in a few words. `warning` gives the cause and the remedy, and is
    shown only if the check fails.
    """

    name: str
    measured: float
    limit: float
    warning: str

    @property
    def passed(self) -> bool:
        return bool(self.measured <= self.limit)
