"""A plan at each of a building's levels, and the mesh of the members between them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.structures.kinds.plan import Plan

_KINDS = {2: "line", 3: "triangle", 4: "quad"}


class Frame(NamedTuple):
    """Members share nodes by sharing numbers."""

    plan: Plan
    heights: Array  # of the levels at which there are nodes
    floors: Array  # the levels of the base and of each floor

    def numbers(self, nodes: Array, levels: Any) -> Array:
        """Those of the plan's nodes at one level; or at several, along a new last axis."""
        return np.add.outer(nodes * len(self.heights), levels)

    def mesh(self, members: Mapping[str, Sequence[Array]]) -> Mesh:
        """With a group for each member, which is given as blocks of cells, and for each floor."""
        used = np.unique(np.concatenate([cells.ravel() for own in members.values() for cells in own]))
        on_plan, levels = np.divmod(used, len(self.heights))
        blocks: dict[str, list[Array]] = {}
        groups = {"base": Group(np.flatnonzero(levels == 0))}
        for name, own in members.items():
            indices = {}
            for width in dict.fromkeys(cells.shape[1] for cells in own):
                cells = np.searchsorted(used, np.vstack([one for one in own if one.shape[1] == width]))
                earlier = blocks.setdefault(_KINDS[width], [])
                indices[_KINDS[width]] = sum(map(len, earlier)) + np.arange(len(cells))
                earlier.append(cells)
            groups[name] = Group(
                np.unique(np.concatenate([blocks[kind][-1].ravel() for kind in indices])), indices
            )
        for floor, level in enumerate(self.floors[1:], 1):
            groups[f"floor {floor}"] = groups["roof"] = Group(np.flatnonzero(levels == level))
        whole = {kind: np.concatenate(parts) for kind, parts in blocks.items()}
        if "quad" in whole and len(np.unique(np.sort(whole["quad"]), axis=0)) < len(whole["quad"]):
            raise InputError("two legs lie on top of each other", "walls")
        return Mesh(np.column_stack([self.plan.points[on_plan], self.heights[levels]]), whole, groups)


def lines_of(runs: Array) -> Array:
    """The cells between neighbours along the last axis."""
    return np.stack([runs[..., :-1], runs[..., 1:]], axis=-1).reshape(-1, 2)
