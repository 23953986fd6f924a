"""From values inside a shell's cells to values at its nodes.

Stresses are most accurate at the cells' centres, and most wanted at edges and supports, half a cell away.
So a quadratic is fitted to the centres around each node, after Zienkiewicz and Zhu's patch recovery.
A fit never reaches across a line where the value may jump: the node gets a value for each side.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femopnorm.arrays import Array, Sparse

SAMPLES = 5  # in each cell: its centre, then one toward each corner
_SMOOTH = 0.97  # the cosine of the largest turn from cell to cell that is curvature and not a fold
_OFF_CENTRE = 1e-4  # the weight of the other samples, which settle only what the centres cannot
_RIDGE = 1e-3  # holds back the quadratic terms where there are too few cells to tell them
_FANS_AT_ONCE = 10_000


class Fans(NamedTuple):
    """The cells around each node, split wherever a value may jump."""

    of_corner: Array  # (cells, 4): the fan that each corner belongs to
    rings: Array  # for each fan, how many rings of cells its fit takes


def edge_keys(cells: Array) -> Array:
    """A number for each edge of each cell, the same from either side."""
    ahead = np.roll(cells, -1, axis=1).astype(np.int64)
    return np.asarray(np.minimum(cells, ahead) << 32 | np.maximum(cells, ahead))


def fans(cells: Array, normals: Array, held: Array, ribs: Array, posts: Array) -> Fans:
    """For cells of four nodes each, a triangle repeating its last.

    `held` says what holds each node. `ribs` are the edges that other members lie on, and `posts` the nodes
    that beams end on from outside.
    """
    corner = np.arange(cells.size).reshape(-1, 4)
    corner[:, 3] -= cells[:, 3] == cells[:, 2]
    ends = np.stack([corner, np.roll(corner, -1, axis=1)], axis=-1)
    node, real = cells.ravel(), ends[..., 0] != ends[..., 1]
    keys, ends = edge_keys(cells)[real], ends[real]
    ends = np.take_along_axis(ends, node[ends].argsort(axis=1), axis=1)
    order = keys.argsort()
    _, starts, uses = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[starts[uses == 2]], order[starts[uses == 2] + 1]

    # What holds a whole cell, such as a restraint to plane motion, is no line of support.
    support: Array = (held[cells] & ~held[cells].all(axis=1, keepdims=True)).reshape(cells.size, -1)
    supported = np.asarray((support[ends[:, 0]] & support[ends[:, 1]]).any(axis=1))
    turn = np.abs((normals[ends[one, 0] // 4] * normals[ends[other, 0] // 4]).sum(axis=1))
    smooth = (turn > _SMOOTH) & ~(supported[one] | supported[other] | np.isin(keys[one], ribs))
    one, other = one[smooth], other[smooth]
    at_rim = np.isin(node, node[np.delete(ends, np.concatenate([one, other]), axis=0)])
    pierced = np.isin(node, posts) | (support.any(axis=1) & ~at_rim)

    links = np.array([ends[one].ravel(), ends[other].ravel()])
    links = links[:, ~pierced[links[0]]]
    graph = sparse.coo_array((np.ones(links.shape[1]), tuple(links)), shape=(cells.size,) * 2)
    count, fan = connected_components(graph, directed=False)
    rings = np.zeros(count, dtype=int)
    rings[fan] = np.where(pierced, 1, 2 + at_rim)
    return Fans(fan[corner], rings)


def fit(split: Fans, wanted: Array, targets: Array, samples: Array, normals: Array) -> tuple[Sparse, Array]:
    """Weights from the cells' samples to the `wanted` fans, whose nodes are at `targets`; and their normals.

    `samples` holds the samples' places, in the shape (cells, SAMPLES, 3).
    """
    cells = len(samples)
    places = split.of_corner.ravel(), np.repeat(np.arange(cells), 4)
    members = sparse.csr_array((np.ones(4 * cells, dtype=bool), places), shape=(len(split.rings), cells))
    neighbours, offsets = members.T @ members, samples[:, 1:] - samples[:, :1]
    facing = (normals[:, :, None] * normals[:, None, :]).reshape(cells, 9)
    spread = (3 * offsets.transpose(0, 2, 1) @ offsets).reshape(cells, 9)  # a cell's size, squared
    blocks, mean_normals = [], []
    for start in range(0, len(wanted), _FANS_AT_ONCE):
        chunk = slice(start, start + _FANS_AT_ONCE)
        patch = first = members[wanted[chunk]]
        for ring in 2, 3:
            patch = patch + patch.multiply((split.rings[wanted[chunk]] >= ring)[:, None]) @ neighbours
        axes = np.linalg.eigh((first @ facing).reshape(-1, 3, 3))[1]
        plane, size = axes[:, :, :2], ((first @ spread) / first.sum(axis=1)[:, None]).reshape(-1, 3, 3)
        scale = np.linalg.inv(np.linalg.cholesky(plane.transpose(0, 2, 1) @ size @ plane))
        blocks.append(_weights(patch, first, targets[chunk], scale @ plane.transpose(0, 2, 1), samples))
        mean_normals.append(axes[:, :, 2])
    return sparse.vstack(blocks, format="csr"), np.concatenate(mean_normals)


def _weights(patch: Sparse, first: Sparse, targets: Array, to_plane: Array, samples: Array) -> Sparse:
    """The fitted value at each target. `to_plane` gives coordinates in which a cell has unit size."""
    (fan, cell), (own_fan, own_cell) = patch.nonzero(), first.nonzero()
    fan = np.concatenate([fan, np.repeat(own_fan, SAMPLES - 1)])
    sample = np.concatenate([SAMPLES * cell, (SAMPLES * own_cell[:, None] + np.arange(1, SAMPLES)).ravel()])
    u, v = np.einsum("sij,sj->is", to_plane[fan], samples.reshape(-1, 3)[sample] - targets[fan])
    terms = np.column_stack([np.ones_like(u), u, v, u * u, np.sqrt(2) * u * v, v * v])
    weighted = terms * np.where(sample % SAMPLES, _OFF_CENTRE, 1 / (0.5 + u * u + v * v))[:, None]
    summed = sparse.csr_array((np.ones(len(fan)), (fan, np.arange(len(fan)))))
    gram = np.stack([summed @ (weighted * term[:, None]) for term in terms.T], axis=1)
    constant = np.linalg.inv(gram + _RIDGE * np.diag([0, 0, 0, 1, 1, 1]))[:, 0]
    weights = (constant[fan] * weighted).sum(axis=1)
    return sparse.csr_array((weights, (fan, sample)), shape=(len(targets), SAMPLES * len(samples)))
