"""Warnings of links whose `to` has most likely missed the node that was meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from femopnorm.mesh.selection import pick, written
from femopnorm.parameters import Place
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.attachments.rigid import Link

_NEAR = 0.05  # of the smallest cell at a node


def link_notes(assembly: Assembly, entries: Sequence[Any]) -> list[str]:
    """`entries` are the study's loads and responses."""
    if not assembly.links:
        return []
    points, notes = assembly.geometry().points, []
    smallest = np.full(len(points), np.inf)
    for _, _, cells in assembly.parts:
        np.minimum.at(smallest, cells, np.ptp(points[cells], axis=1).max(axis=1, keepdims=True))
    on_cells = np.isfinite(smallest)
    for link in assembly.links:
        if on_cells[link.point]:
            continue
        distances = np.where(on_cells, np.linalg.norm(points - points[link.point], axis=1), np.inf)
        node = distances.argmin()
        start = f"{link.key}.to makes a new point at {written(points[link.point])}"
        nearest = f"{distances[node]:.3g} from the node at {written(points[node])}"
        if distances[node] < _NEAR * smallest[node] and node not in link.nodes:
            notes.append(f"{start}, only {nearest}, which it does not tie. If that node is meant, write it.")
        elif (link.distributing or len(link.nodes) == 1) and not _is_used(link, assembly, entries):
            notes.append(
                f"{start}, {nearest}. Nothing uses the point, so the link does nothing. "
                "Write a node's coordinates, or put a load, a mass or a support there."
            )
    return notes


def _is_used(link: Link, assembly: Assembly, entries: Sequence[Any]) -> bool:
    assert assembly.dofs is not None
    if assembly.supported[assembly.dofs[link.point]].any():
        return True
    if any(link.point in (other.point, *other.nodes) for other in assembly.links if other is not link):
        return True
    given = assembly.attachments
    entries = [*entries, *given.masses, *given.springs, *given.tuned_masses, *assembly.nonlinear]
    places = [*entries, *(getattr(entry, "relative_to", None) for entry in entries)]
    picked = (pick(assembly.geometry(), place, []) for place in places if isinstance(place, Place))
    return any(link.point in nodes for nodes in picked)
