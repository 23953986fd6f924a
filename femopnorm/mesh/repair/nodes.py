"""Nodes that are rounded, doubled or unused, and cells that are doubled."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.mesh.repair.cells import SHAPES, distinct, labels, noting, placed


def check_rounding(mesh: Mesh, grain: float) -> Mesh:
    """Far from the origin, a file with few digits has lost the shape of its cells."""
    if grain <= 2e-5 * _size(mesh):
        return mesh
    typical = np.median(_edges(mesh)[1])
    cause = (
        f"so far from the origin, the file's single precision or short fields round coordinates to "
        f"{grain:.2g}, and cells are about {typical:.2g} long. Move the model to the origin, or write it in "
        "double precision"
    )
    if grain > 0.05 * typical:
        raise InputError(cause)
    return noting(mesh, f"The mesh may be distorted: {cause}.")


def merged(mesh: Mesh, grain: float) -> Mesh:
    """Join nodes that differ by no more than noise, and by far less than the cells on them are long."""
    noise = max(2e-5 * _size(mesh), 2 * grain)
    ends, lengths = _edges(mesh)
    real = lengths > 1e-9 * _size(mesh)
    shortest = np.full(len(mesh.points), np.inf)
    np.minimum.at(shortest, ends[real].ravel(), np.repeat(lengths[real], 2))
    reach = np.minimum(noise, np.maximum(1e-3 * shortest, np.minimum(2 * grain, 0.1 * shortest)))
    kept = number = np.arange(len(reach))
    while (cluster := _clusters(mesh.points[kept], reach[kept])).max() + 1 < len(kept):
        kept, number = kept[np.unique(cluster, return_index=True)[1]], cluster[number]
    if len(kept) == len(number):
        return mesh
    gone = np.delete(mesh.points, kept, axis=0)
    mesh = replace(
        mesh,
        points=mesh.points[kept],
        cells={kind: number[cells] for kind, cells in mesh.cells.items()},
        groups={name: Group(distinct(number[own.nodes]), own.cells) for name, own in mesh.groups.items()},
    )
    return noting(
        mesh,
        f"Merged {placed('duplicate node', gone)} with the nodes they coincide with. "
        "Set `merge = false` if the seam is meant to be open.",
    )


def _clusters(points: Array, reach: Array) -> Array:
    """Link each point to its few nearest within reach. Asking for all would be slow on a graded mesh."""
    gaps, near = KDTree(points).query(points, k=4, distance_upper_bound=reach.max())
    first, rank = np.nonzero(np.isfinite(gaps))
    second = near[first, rank]
    close = gaps[first, rank] <= np.minimum(reach[first], reach[second])
    links = sparse.coo_array((np.ones(close.sum()), (first[close], second[close])), shape=(len(points),) * 2)
    return connected_components(links, directed=False)[1].astype(int)


def without_repeated_cells(mesh: Mesh) -> Mesh:
    """Keep one of all cells on the same nodes, in every group that any of them was in."""
    for kind, cells in mesh.cells.items():
        label = labels(cells)
        if label.max() + 1 == len(cells):
            continue
        firsts = np.unique(label, return_index=True)[1]
        kept = np.sort(firsts)
        number = np.searchsorted(kept, firsts)[label]
        groups = {
            name: Group(own.nodes, {**own.cells, kind: distinct(number[own.cells[kind]])})
            if kind in own.cells
            else own
            for name, own in mesh.groups.items()
        }
        gone = mesh.points[np.delete(cells, kept, axis=0)].mean(axis=1)
        members = np.full(len(kept), -1)
        np.maximum.at(members, number, mesh.members_of(kind))
        mesh = replace(
            mesh,
            cells={**mesh.cells, kind: cells[kept]},
            groups=groups,
            members={**mesh.members, kind: members},
        )
        mesh = noting(mesh, f"Removed {placed(f'repeated {kind} cell', gone)}: a duplicate counts once.")
    return mesh


def without_orphans(mesh: Mesh) -> Mesh:
    used = distinct(*mesh.cells.values())
    if len(used) == len(mesh.points):
        return mesh
    kept = mesh.on_nodes(used)
    note = f"Removed {placed('orphan node', np.delete(mesh.points, used, axis=0))} that no cell uses"
    if shrunk := [name for name, own in mesh.groups.items() if len(kept.groups[name].nodes) < len(own.nodes)]:
        note += f", also from the groups {', '.join(shrunk[:5])}{', ...' * (len(shrunk) > 5)}"
    return noting(kept, f"{note}. If cells belong there, the file lacks them.")


def _size(mesh: Mesh) -> float:
    """The diagonal of the box round the cells; a stray node does not count."""
    return float(np.linalg.norm(np.ptp(mesh.points[distinct(*mesh.cells.values())], axis=0)))


def _edges(mesh: Mesh) -> tuple[Array, Array]:
    """The ends and the lengths of all edges. A node that is no corner is tied to its cell's first."""
    pairs = []
    for kind, cells in mesh.cells.items():
        shape = SHAPES[kind]
        local = shape.edges + [(0, node) for node in range(shape.corners, shape.nodes)]
        pairs.append(cells[:, local].reshape(-1, 2))
    ends = np.concatenate(pairs)
    return ends, np.linalg.norm(mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]], axis=1)
