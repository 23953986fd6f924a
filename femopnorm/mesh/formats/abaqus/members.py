"""Which elements of an Abaqus deck are members of its structure, and how its beams are turned."""

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mesh.formats.abaqus.keywords import Block
from femopnorm.mesh.formats.decks import deepest
from femopnorm.mesh.formats.omissions import any_of

# gmsh calls every line a truss and every surface cell a membrane, and gives them no section.
_PLACEHOLDERS = any_of("T3D[23] CPS[3468] M3D9")
_DEFAULT_AXIS = [0.0, 0.0, -1.0]  # a cross-section's first axis, where the deck gives none


def is_placeholder(name: str) -> bool:
    """Whether a mesher may have written this element type without meaning it."""
    return bool(_PLACEHOLDERS.fullmatch(name))


def depths(section: Block, along: Array, to_third_node: Array) -> Array:
    """For each beam, the direction in which its cross-section is deepest, or zero.

    The first axis points to a beam's third node if it has one, and else as the section says.
    """
    if not section.keyword.startswith("BEAM"):
        return np.zeros_like(along)
    given = section.numbers(1, count=3)
    axis = given if any(given) else _DEFAULT_AXIS
    toward = np.where(to_third_node.any(axis=1, keepdims=True), to_third_node, axis)
    return deepest(along, toward, *_sides(section))


def _sides(section: Block) -> tuple[float, float]:
    """Measures of a cross-section along its first axis, and along its second."""
    numbers = section.numbers(0, count=4)
    match section.shape:
        case "RECT" | "BOX":
            return numbers[0], numbers[1]
        case "GENERAL":
            return numbers[3], numbers[1]  # I22 resists deflection along the first axis
        case "I":
            return 0, 1
    return 1, 1
