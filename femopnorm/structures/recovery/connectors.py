"""The stroke and the force of a named spring or tuned mass."""

import numpy as np
from scipy import sparse

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.errors import InputError, unknown
from femopnorm.structures.assembled import Assembly


def connector_rows(
    assembly: Assembly, name: str, nodes: Array, is_force: bool, total: bool, moving: bool
) -> tuple[dict[int, Affine], Array]:
    """Rows for the displacement (0) and the velocity (1), and each row's node.

    A force is positive with its stroke. It is for a unit of length or area if the spring is, unless it is
    the `total`. A dashpot adds to it only in a structure that is `moving`.
    """
    named = {own.name: own for own in assembly.connectors if own.name is not None}
    if name not in named:
        raise unknown("spring or tuned mass", name, named).under("of")
    connector = named[name]
    chosen = np.flatnonzero(np.isin(connector.nodes, nodes))
    if not len(chosen):
        raise InputError(f"{name!r} has none of these nodes")
    rows, where = connector.strokes[chosen], connector.nodes[chosen]
    if not is_force:
        return {0: Affine.constant(rows)}, where
    if total:
        shares = sparse.csr_array(connector.weights[chosen].sum(axis=0)[None])
        rows, where = shares @ connector.strokes, where[:1]
    laws = {order: law for order, law in connector.laws.items() if moving or order == 0}
    if not laws:
        raise InputError(f"this is always zero: {name!r} has no stiffness, and no dashpot that moves")
    return {order: Affine.of([(law, rows)]) for order, law in laws.items()}, where
