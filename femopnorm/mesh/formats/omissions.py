"""What a solver's deck says of its structure, beyond the mesh that is read from it.

A reader knows what is harmless: what it reads, what a study states for itself (plain
materials and sections, supports, loads, damping, the analysis), and what has no part in
the structure (output, heat, aerodynamics). All else it names here, known or not.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

UNKNOWN = "other data"


class Omissions:
    """Counts of cards, keywords and element types, grouped by what is lost with them."""

    def __init__(self) -> None:
        self._found: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, lost: str, name: str, count: int = 1) -> None:
        if count:
            self._found[lost][name] += count

    def notes(self, supplied: Mapping[str, int] | None = None) -> list[str]:
        """One warning for all that is left. `supplied` counts the cells that get a behaviour anyway."""
        missing = [lost for lost, own in self._found.items() if own.total() > (supplied or {}).get(lost, 0)]
        if not missing:
            return []
        groups = []
        for lost in sorted(missing, key=lambda lost: lost == UNKNOWN):
            names = ", ".join(f"{name} ({count:,})" for name, count in self._found[lost].items())
            groups.append(f"{lost} of {names}")
        return [
            "Only nodes, cells and groups are read from the mesh file, so the structure may "
            f"differ from the deck's. Left out: {'; '.join(groups)}."
        ]


def any_of(*patterns: str) -> re.Pattern[str]:
    """A pattern for `fullmatch`, from patterns that are parted by blanks."""
    return re.compile("|".join(word for pattern in patterns for word in pattern.split()))


def lost_with(name: str, meanings: Mapping[str, str], otherwise: str = UNKNOWN) -> str:
    """The first of the meanings whose patterns match the name."""
    matching = (lost for lost, names in meanings.items() if any_of(names).fullmatch(name))
    return next(matching, otherwise)
