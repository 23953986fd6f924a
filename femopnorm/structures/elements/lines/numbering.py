"""The degrees of freedom that line cells have besides their nodes'."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import located
from femopnorm.mesh.mesh import Mesh
from femopnorm.structures.assembled import BUBBLES, Lines
from femopnorm.structures.constraints import Constraints
from femopnorm.structures.elements.lines.member import Member
from femopnorm.structures.elements.section import Section


def number_lines(
    mesh: Mesh,
    parts: Sequence[tuple[Section, str, Array]],
    keys: Sequence[str],
    dofs: Array,
    notes: list[str],
) -> tuple[Mapping[int, Lines], int]:
    """The `Lines` of each part that is a truss or a beam, and the number of all degrees of freedom.

    Released rotations and inner unknowns are counted after the nodes'. `keys` name the parts.
    """
    lines, size = {}, int(dofs.max()) + 1
    for index, (section, _, cells) in enumerate(parts):
        if not isinstance(section, Member):
            continue
        at_nodes = dofs[cells][:, :, : section.dofs_per_node]
        with located(keys[index]):
            at_nodes[section.released(mesh, cells, notes)] = -1
        own = np.pad(at_nodes.reshape(len(cells), -1), [(0, 0), (0, section.inner_dofs)], constant_values=-1)
        count = int((own < 0).sum())
        own[own < 0] = size + np.arange(count)
        size += count
        bubbles = own[:, own.shape[1] - section.bubbles :].reshape(len(cells), BUBBLES, -1)
        lines[index] = Lines(own, bubbles, np.ones(len(cells), dtype=int))
    return lines, size


def without_bubbles(constraints: Constraints, lines: Mapping[int, Lines]) -> Constraints:
    """With the bubbles left out, unless nothing else can move."""
    bubbles = np.concatenate([constraints.free[:0], *(own.bubbles.ravel() for own in lines.values())])
    free = constraints.free[~np.isin(constraints.free, bubbles)]
    return replace(constraints, free=free) if 0 < len(free) < constraints.unknowns else constraints
