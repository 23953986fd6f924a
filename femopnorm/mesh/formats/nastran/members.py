"""Which elements of a Nastran deck are members of its structure, and how its bars are turned."""

from collections.abc import Mapping, Sequence

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mesh.formats.decks import deepest
from femopnorm.mesh.formats.nastran.cards import Card
from femopnorm.mesh.formats.omissions import any_of

_PROPERTIES = any_of(r"PSHELL PCOMP\w* PL?PLANE PBARL? PBEAML? PBCOMP PB[MR]SECT PROD PTUBE PL?SOLID")
_BARS = ("CBAR", "CBEAM")
_RODS = ("CROD", "CTUBE", "CONROD")


class Members:
    """A mesher writes boundary lines and faces as elements too, but gives them no property."""

    def __init__(self, by_name: Mapping[str, Sequence[Card]], places: Mapping[int, Array]) -> None:
        """`places` holds the coordinates of the grid points, by their numbers."""
        names = filter(_PROPERTIES.fullmatch, by_name)
        self._properties = {card.number(0): card for name in names for card in by_name[name]}
        self._places = places

    def holds(self, element: Card) -> bool:
        if element.name in _RODS or self._property(element) is not None:
            return True
        # gmsh gives a bar no orientation, or puts its middle node in that place.
        oriented = any(element.filled(index) for index in (4, 5, 6))
        return element.name in _BARS and oriented and not _names_a_point(element)

    def depth(self, element: Card) -> Array:
        """The direction in which a bar's cross-section is deepest, or zero."""
        if element.name not in _BARS:
            return np.zeros(3)
        start, end = (self._places[number] for number in element.wholes(2, 2))
        toward = np.array([element.number(index) for index in (4, 5, 6)])
        if _names_a_point(element):
            toward = self._places.get(int(element.word(4)), start) - start
        return deepest(end - start, toward, *_sides(self._property(element)))

    def _property(self, element: Card) -> Card | None:
        """A blank property number is the element's own."""
        return self._properties.get(element.number(1) or element.number(0))


def _names_a_point(bar: Card) -> bool:
    """Whether a bar is turned toward a grid point, and not along a vector."""
    return bar.word(4).isdigit() and not (bar.word(5) or bar.word(6))


def _sides(section: Card | None) -> tuple[float, float]:
    """Measures of a cross-section along the bar's orientation vector, and across it."""
    if section is None:
        return 1, 0
    if section.name in ("PBAR", "PBEAM"):
        return section.number(3), section.number(4)
    match section.word(3):
        case "BAR" | "BOX":
            return section.number(9), section.number(8)
        case "I" | "I1" | "CHAN" | "CHAN1" | "T" | "T2" | "Z":  # the web lies along the vector
            return 1, 0
        case "H" | "T1" | "CHAN2":
            return 0, 1
    return 1, 1
