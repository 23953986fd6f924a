"""Where loads act, as forces on the degrees of freedom."""

from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError, located
from femopnorm.loads.loads import Field, Force, GroundMotion, PatternFile, Process
from femopnorm.structures.affine import Affine
from femopnorm.structures.assembly import Assembly
from femopnorm.structures.matrices import entrywise
from femopnorm.structures.matrix_files import read_matrix
from femopnorm.structures.picking import pick, tributary


class Footprint(NamedTuple):
    """The loaded nodes, the area or length that each stands for, and the forces of a unit load at each."""

    nodes: Array
    sizes: Array
    forces: Sparse  # (degrees of freedom, nodes)


def footprint(load: Field | Force | Process, assembly: Assembly, notes: list[str]) -> Footprint:
    mesh = assembly.geometry()
    if load.per == "node":
        nodes = pick(mesh, load, notes)
        areas = tributary(mesh, load, 2, [])[nodes]
        forces = assembly.along(nodes, load.direction).T
        return Footprint(nodes, areas if areas.all() else np.ones(len(nodes)), forces)
    sizes = tributary(mesh, load, 2 if load.per == "area" else 1, notes)
    if not len(nodes := np.flatnonzero(sizes)):
        cells = "surface" if load.per == "area" else "line"
        raise InputError(f'no {cells} cell lies there, so there is no {load.per}; use per = "node"', "per")
    return Footprint(nodes, sizes[nodes], assembly.along(nodes, load.direction).T * sizes[nodes])


def forces(load: Force | Process, assembly: Assembly, notes: list[str]) -> Affine:
    """The forces of a unit load, over all degrees of freedom."""
    if load.pattern is not None:
        return _pattern(load.pattern, assembly)
    return Affine.constant(np.asarray(footprint(load, assembly, notes).forces.sum(axis=1)))


def influence(load: GroundMotion, assembly: Assembly) -> Affine:
    """How every degree of freedom moves with a unit movement of the ground."""
    if load.pattern is not None:
        return _pattern(load.pattern, assembly)
    if assembly.mesh is None and load.direction is None:
        return Affine.constant(np.ones(assembly.size))
    return Affine.constant(assembly.translation(load.direction))


def _pattern(pattern: object, assembly: Assembly) -> Affine:
    with located("pattern"):
        if assembly.mesh is not None:
            raise InputError("a pattern is for matrices; on a mesh, pick nodes and a `direction`")
        if isinstance(pattern, PatternFile):
            matrix = read_matrix(pattern.file, pattern.name)
            if min(matrix.shape) != 1:
                raise InputError(f"must be one row or one column, not {matrix.shape[0]} by {matrix.shape[1]}")
            pattern = matrix.toarray().ravel()
        vector = Affine.constant(pattern) if isinstance(pattern, np.ndarray) else entrywise(pattern)
        if vector.shape != (assembly.size,):
            raise InputError(f"has {vector.shape[0]} entries for {assembly.size} degrees of freedom")
    return vector
