"""The von Mises stress at nodes, as the linear rows whose length it is."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array
from femopnorm.lengths.map import diagonals
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.component import Component
from femopnorm.structures.elements.terms import Rows
from femopnorm.structures.recovery.stresses import Watched, stacked


class Lengths(NamedTuple):
    """The rows run place by place. `widths` are as in `Limits`."""

    rows: Affine
    nodes: Array
    points: Array
    widths: Array


def von_mises_rows(assembly: Assembly, watched: Watched, component: Component, in_time: bool) -> Lengths:
    found, points, widths = [], [], []
    for section, blocks in watched:
        for components in section.von_mises_rows(component, blocks, assembly):
            width, (_, nodes, own_points) = len(components), components[0]
            mix = np.vstack([np.eye(width), diagonals(width)]) if in_time else np.eye(width)
            terms = []
            for column, rows in zip(mix.T, components, strict=True):
                spread = sparse.kron(sparse.eye_array(len(nodes)), sparse.coo_array(column[:, None]), "csr")
                terms += [(factors, spread @ matrix) for factors, matrix in rows.terms]
            found.append(Rows(Affine.of(terms).terms, nodes.repeat(len(mix))))
            places = assembly.geometry().points[nodes] if own_points is None else own_points
            points.append(places.repeat(len(mix), axis=0))
            widths.append(np.tile(width * (np.arange(len(mix)) == 0), len(nodes)))
    return Lengths(*stacked(found), np.vstack(points), np.concatenate(widths))
