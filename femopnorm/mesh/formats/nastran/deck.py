"""Nastran bulk data: grid points in any coordinate system, and elements grouped by their property's number.

meshio's reader ignores coordinate systems and included files, and fails or hangs on many sound decks.
"""

import math
import re
from collections import defaultdict
from itertools import compress
from pathlib import Path

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.formats.decks import axes, from_cylindrical
from femopnorm.mesh.formats.draft import Draft, Numbering, magnitude, unsupported
from femopnorm.mesh.formats.nastran.cards import Card, cards
from femopnorm.mesh.formats.nastran.members import Members
from femopnorm.mesh.formats.nastran.omissions import omissions
from femopnorm.mesh.repair.cells import SHAPES

# The types of cell that a card can hold.
_ELEMENTS = {
    **{name: ["line"] for name in ("CROD", "CTUBE", "CONROD", "CBAR", "CBEAM")},
    **{name: ["triangle"] for name in ("CTRIA3", "CTRIAR")},
    **{name: ["quad"] for name in ("CQUAD4", "CQUADR")},
    **{name: ["quad", "quad8", "quad9"] for name in ("CQUAD", "CQUAD9")},
    "CTRIA6": ["triangle", "triangle6"],
    "CQUAD8": ["quad", "quad8"],
    "CTETRA": ["tetra", "tetra10"],
    "CHEXA": ["hexahedron", "hexahedron20"],
    "CPENTA": ["wedge", "wedge15"],
    **{name: ["pyramid", "pyramid13"] for name in ("CPYRAM", "CPYRA")},
}
# Nastran lists the middles of the upright edges before those of the top.
_ORDERS = {
    "hexahedron20": [*range(12), *range(16, 20), *range(12, 16)],
    "wedge15": [*range(9), *range(12, 15), *range(9, 12)],
}
_OTHER_CELLS = re.compile("CPENTA|CPYRA|CQUAD|CTRIA|CTRAX|CSHEAR|CBEND|CBEAM|CPLST|CHEXA|CTETRA")


def read_nastran(path: Path) -> Draft:
    notes: list[str] = []
    by_name = defaultdict(list)
    for card in cards(path, notes):
        by_name[card.name].append(card)
    if not by_name["GRID"]:
        raise InputError("it holds no GRID cards")
    grids = Grids(by_name)
    draft = Draft(grids.points())
    if any(card.short for card in by_name["GRID"]) and (largest := magnitude(grids.local)):
        draft.grain = 10.0 ** (math.floor(math.log10(largest)) - 6)  # eight columns hold seven digits
    members = Members(by_name, dict(zip(grids.numbers.tolist(), draft.points, strict=True)))
    for name, own in by_name.items():
        if name in _ELEMENTS:
            _add(draft, own, grids.numbering, members)
        elif _OTHER_CELLS.match(name):
            raise unsupported(name)
    draft.name_numbers({})
    draft.omissions = omissions(by_name)
    draft.notes += notes + draft.omissions.notes()
    return draft


def _add(draft: Draft, own: list[Card], numbering: Numbering, members: Members) -> None:
    """Add the elements of one card name. Blank mid-side nodes make a cell of first order."""
    name = own[0].name
    kinds, first = _ELEMENTS[name], 1 if name == "CONROD" else 2
    nodes = np.array([card.wholes(first, SHAPES[kinds[-1]].nodes) for card in own])
    properties = np.array([card.wholes(1, 1)[0] * (name != "CONROD") for card in own])
    taken = np.zeros(len(own), dtype=bool)
    for kind in kinds:
        count = SHAPES[kind].nodes
        chosen = nodes[:, :count].all(axis=1) & ~nodes[:, count:].any(axis=1)
        cells = numbering(nodes[chosen, :count])
        indices = draft.add(kind, cells[:, _ORDERS[kind]] if kind in _ORDERS else cells)
        draft.number_cells(kind, indices, properties[chosen])
        _mark(draft, kind, indices, [own[index] for index in np.flatnonzero(chosen)], members)
        taken |= chosen
    if not taken.all():
        raise InputError(
            f"{own[taken.argmin()]} lacks nodes. It needs its corners, and all mid-side nodes or none"
        )


def _mark(draft: Draft, kind: str, indices: Array, own: list[Card], members: Members) -> None:
    held = np.array([members.holds(card) for card in own], dtype=bool)
    depths = np.array([members.depth(card) for card in compress(own, held)]) if kind == "line" else None
    draft.make_members(kind, indices[held], depths)


class Grids:
    """Grid points, and the coordinate systems that they are given in, which may rest on each other."""

    def __init__(self, by_name: dict[str, list[Card]]) -> None:
        grids = by_name["GRID"]
        default = by_name["GRDSET"][0].wholes(1, 1)[0] if "GRDSET" in by_name else 0
        self.numbers = np.array([card.wholes(0, 1)[0] for card in grids])
        self.numbering = Numbering(self.numbers, "GRID")
        self.local = np.array([[card.real(2), card.real(3), card.real(4)] for card in grids])
        self._system_of = np.array([card.wholes(1, 1, blank=default)[0] for card in grids])
        self._systems: dict[int, tuple[Card, int]] = {}
        for name in filter(re.compile("CORD[12][RCS]").fullmatch, by_name):
            for card in by_name[name]:
                for start in (0, 4) if name[4] == "1" else (0,):  # a CORD1 card has room for two
                    self._systems[card.wholes(start, 1)[0]] = card, start

    def points(self) -> Array:
        points = self.local.copy()
        for system in np.unique(self._system_of):
            points[self._system_of == system] = self._basic(self.local[self._system_of == system], system)
        return points

    def _basic(self, points: Array, system: int, pending: tuple[int, ...] = ()) -> Array:
        """The same points in the basic system."""
        if system == 0:
            return points
        if system not in self._systems or system in pending:
            raise InputError(
                f"coordinate system {system} rests on itself, or no CORD1 or CORD2 card defines it"
            )
        (card, start), pending = self._systems[system], (*pending, system)
        if card.name[4] == "2":
            given = np.reshape([card.real(index) for index in range(2, 11)], (3, 3))
            origin, on_z, in_plane = self._basic(given, card.wholes(1, 1)[0], pending)
        else:
            nodes = self.numbering(np.array(card.wholes(start + 1, 3)))
            origin, on_z, in_plane = (
                self._basic(self.local[[n]], self._system_of[n], pending)[0] for n in nodes
            )
        if card.name[5] == "S":
            radius, polar = points[:, 0], np.radians(points[:, 1])
            points = np.column_stack([radius * np.sin(polar), points[:, 2], radius * np.cos(polar)])
        if card.name[5] != "R":
            points = from_cylindrical(points)
        return origin + points @ axes(on_z - origin, in_plane - origin)[[1, 2, 0]]
