"""From supports and linear ties to the map of constraints."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError
from femopnorm.structures.constraints import Constraints

_NO_LEVER = 1e-6  # of the structure's size: the noise of a mesh file's coordinates holds nothing
_ROUND_OFF = 1e-12  # of the terms that a sum was made of


def eliminate(
    held: Array, followers: Array, rows: Sparse, lengths: Array, place: Callable[[int], str]
) -> Constraints:
    """The constraints under which q[followers] = rows q, and the `held` degrees of freedom are zero.

    A follower may follow other followers, and may be held. None is listed twice. `lengths` makes
    degrees of freedom comparable: 1 for a translation, and the structure's size for a rotation.
    `place` says where one is, for messages.
    """
    if not len(followers):
        return Constraints(held, np.flatnonzero(~held))
    links = _through_chains(_substitution(followers, rows), followers, place)
    free = ~held
    free[followers] = False
    if len(supported := followers[held[followers]]):
        leaders, leaders_rows = _held_through(links, supported, free, lengths)
        links = _product(links, _substitution(leaders, leaders_rows))
        free[leaders] = False
    # What rounding, or a lever too short to count, has left of a held follower's motion.
    links = links - _only(held) @ links @ _only(free)
    return Constraints(held, np.flatnonzero(free), sparse.csr_array(links))


def _substitution(replaced: Array, rows: Sparse) -> Sparse:
    """The identity, with these rows in place of some of its own."""
    size = rows.shape[1]
    placing = sparse.eye_array(size, format="csr")[replaced].T
    return sparse.csr_array(_only(~np.isin(np.arange(size), replaced)) + placing @ rows)


def _through_chains(links: Sparse, followers: Array, place: Callable[[int], str]) -> Sparse:
    """Each follower in terms of those that follow nothing. A squaring doubles the chains' length."""
    among_followers = links[followers][:, followers]
    _, circle = connected_components(among_followers, connection="strong")
    in_circle = (np.bincount(circle)[circle] > 1) | (among_followers.diagonal() != 0)
    if in_circle.any():
        where = place(followers[in_circle.argmax()])
        raise InputError(f"the links form a circle: {where} follows itself through them")
    while links[:, followers].nnz:
        links = _product(links, links)
    return links


def _held_through(links: Sparse, supported: Array, free: Array, lengths: Array) -> tuple[Array, Sparse]:
    """The free leaders that supports on their followers hold, and the rows that give those leaders.

    A support's own motion stands in the column of the follower that it holds.
    """
    scale, unscale = sparse.diags_array(lengths), sparse.diags_array(1 / lengths)
    equations = sparse.csr_array((scale @ (links - sparse.eye_array(len(free))) @ unscale)[supported])
    on_free = abs(equations @ _only(free))
    graph = sparse.block_array([[None, on_free], [on_free.T, None]])
    body = connected_components(graph, directed=False)[1][: len(supported)]

    leaders, rows = [np.zeros(0, dtype=int)], [sparse.csr_array((0, len(free)))]
    for number in np.unique(body[on_free.sum(axis=1) > 0]):
        own = equations[body == number]
        candidates = np.unique(own.indices[free[own.indices]])
        block = own[:, candidates].toarray()
        columns = _independent_columns(block)
        chosen = _independent_columns(block[:, columns].T)  # the other supports repeat these
        inverse = sparse.csr_array(np.linalg.pinv(block[np.ix_(chosen, columns)]))
        others = _only(~np.isin(np.arange(len(free)), candidates[columns]))
        leaders.append(candidates[columns])
        rows.append(-_product(inverse, own[chosen] @ others))
    solved = np.concatenate(leaders)
    return solved, sparse.diags_array(1 / lengths[solved]) @ sparse.vstack(rows) @ scale


def _independent_columns(block: Array) -> Array:
    triangle, order = scipy.linalg.qr(block, mode="r", pivoting=True)
    return np.asarray(order[: np.count_nonzero(np.abs(triangle.diagonal()) > _NO_LEVER)])


def _product(left: Sparse, right: Sparse) -> Sparse:
    """Without the entries that only round-off keeps from cancelling."""
    product = left @ right
    real = abs(product) > _ROUND_OFF * (abs(left) @ abs(right))
    product = sparse.csr_array(product.multiply(real))
    product.eliminate_zeros()
    return product


def _only(kept: Array) -> Sparse:
    """The identity on some degrees of freedom, and zero on the others."""
    numbers = np.flatnonzero(kept)
    return sparse.csr_array((np.ones(len(numbers)), (numbers, numbers)), shape=(len(kept),) * 2)
