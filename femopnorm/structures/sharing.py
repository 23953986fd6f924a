"""Which section takes which cells, and what of the mesh file's structure is then lost."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError, located
from femopnorm.mesh.mesh import Mesh
from femopnorm.mesh.repair.surfaces import facing_notes
from femopnorm.mesh.selection import written
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.terms import unit

_CELL_WORDS = {1: "line", 2: "surface", 3: "solid"}
_MEMBER_WORDS = {1: "beams or bars", 2: "shells", 3: "solids"}
_TURNED = 0.035  # the sine of 2°; a smaller turn is taken for rounding


class Share(NamedTuple):
    """The cells of one type that a section takes."""

    number: int  # the section's index in the study
    section: Section
    kind: str
    cells: Array  # indices among the mesh's cells of that type


def share_out(mesh: Mesh, sections: Sequence[Section]) -> list[Share]:
    """Sections with a group choose first, and no cell gets two."""
    taken = {kind: np.zeros(len(cells), dtype=bool) for kind, cells in mesh.cells.items()}
    shares = []
    for index, section in sorted(enumerate(sections), key=lambda pair: pair[1].group is None):
        with located(f"sections[{index}]"):
            chosen = _choose(mesh, section, taken)
        for kind, own in chosen.items():
            taken[kind][own] = True
            shares.append(Share(index, section, kind, own))
    return shares


def _choose(mesh: Mesh, section: Section, taken: dict[str, Array]) -> dict[str, Array]:
    chosen = mesh.cells_of(section.dimension, section.group)
    if section.group is None:
        chosen = {kind: own[~taken[kind]] for kind, own in chosen.items() if not taken[kind].all()}
    if not chosen:
        source = "the mesh" if section.group is None else f"group {section.group!r}"
        word = _CELL_WORDS[section.dimension]
        raise InputError(f"{source} has no {word} cells left for this section")
    if any(taken[kind][own].any() for kind, own in chosen.items()):
        raise InputError(f"cells of group {section.group!r} already have a section", "group")
    return chosen


def reading_notes(mesh: Mesh, shares: Sequence[Share]) -> list[str]:
    """The mesh's own. What a deck's cells do is no loss if as many of the study's do it."""
    if mesh.omissions is None:
        return list(mesh.notes)
    supplied: Counter[str] = Counter()
    for share in shares:
        supplied[_behaviour(share)] += len(share.cells)
    others = [note for note in mesh.notes if note not in mesh.omissions.notes()]
    return [*others, *mesh.omissions.notes(supplied)]


def _behaviour(share: Share) -> str:
    """In the words of a deck's omissions."""
    if getattr(share.section, "incompatible", False) and share.kind == "hexahedron":
        return "incompatible modes"
    own = getattr(share.section, "behaviour", share.section.type)
    return f"{own} action" if own in ("truss", "membrane") else own.replace("_", " ")


def left_over_notes(mesh: Mesh, shares: Sequence[Share]) -> list[str]:
    """Warnings of cells without a section.

    The lines and faces with which a mesher marks the boundary of other cells are no loss.
    """
    left = {kind: np.ones(len(cells), dtype=bool) for kind, cells in mesh.cells.items()}
    for share in shares:
        left[share.kind][share.cells] = False
    highest = max(share.section.dimension for share in shares)
    notes = []
    on_higher = np.zeros(len(mesh.points), dtype=bool)  # the nodes of cells of a higher dimension
    for dimension in (3, 2, 1):
        count = members = 0
        for kind in mesh.cells_of(dimension):
            member = mesh.members_of(kind) >= 0
            marker = on_higher[mesh.cells[kind]].all(axis=1) & ~member & (dimension < highest)
            count += int((left[kind] & ~marker).sum())
            members += int((left[kind] & member).sum())
        for kind in mesh.cells_of(dimension):
            on_higher[mesh.cells[kind]] = True
        if count:
            notes.append(_left_over(dimension, count, members))
    return notes


def _left_over(dimension: int, count: int, members: int) -> str:
    note = f"{count} {_CELL_WORDS[dimension]} cells have no section and are left out. "
    if members:
        note += f"In the deck, {members} of them are {_MEMBER_WORDS[dimension]}. "
    return note + "Give them one if they are part of the structure."


def orientation_notes(mesh: Mesh, shares: Sequence[Share]) -> list[str]:
    """Warnings of beams and surfaces that may not lie as they are meant to."""
    notes = _turned_beam_notes(mesh, shares)
    for number in sorted({share.number for share in shares if getattr(share.section, "sided", False)}):
        cells = [mesh.cells[share.kind][share.cells] for share in shares if share.number == number]
        notes += facing_notes(mesh, cells, f"The offset or the stack of sections[{number}]")
    return notes


def _turned_beam_notes(mesh: Mesh, shares: Sequence[Share]) -> list[str]:
    """A warning, if sections turn their beams otherwise than the deck does."""
    count, example = 0, ""
    for index, section, kind, own in shares:
        if kind != "line" or not (mesh.members_of(kind)[own] >= 0).any():
            continue
        ends = mesh.points[mesh.cells[kind][own]]
        along = unit(ends[:, 1] - ends[:, 0])
        with located(f"sections[{index}]"):
            ours = _across(section.depths(ends), along)
        theirs = _across(mesh.depths_of(own), along)
        turned = np.flatnonzero(np.linalg.norm(np.cross(ours, theirs), axis=1) > _TURNED)
        count += len(turned)
        if len(turned) and not example:
            first = turned[0]
            example = (
                f"At {written(ends[first].mean(axis=0))} the deck's cross-section is deepest along "
                f"{written(theirs[first].round(3))}, and that of sections[{index}] along "
                f"{written(ours[first].round(3))}."
            )
    if not count:
        return []
    return [
        f"{count} beam cell(s) have another orientation in the deck, which is not read. "
        f"{example} Give each orientation a section with its own `up`."
    ]


def _across(vectors: Array, along: Array) -> Array:
    """Unit vectors across the lines. Where there is none, zero."""
    across = vectors - along * (vectors * along).sum(axis=1, keepdims=True)
    lengths = np.linalg.norm(across, axis=1, keepdims=True)
    return np.asarray(across / np.where(lengths > 0, lengths, 1))
