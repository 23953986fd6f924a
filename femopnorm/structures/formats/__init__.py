"""Reading mesh files."""

from pathlib import Path

import meshio
import numpy as np

from femopnorm.errors import InputError
from femopnorm.structures.mesh import Group, Mesh


def read_mesh(path: Path, merge: bool = True) -> Mesh:
    """The mesh in a gmsh 4.1 file."""
    try:
        raw = meshio.gmsh.read(path)
    except Exception as error:
        raise InputError(f"{path} is not a gmsh file: {error}") from None
    cells = {kind: block for kind, block in raw.cells_dict.items() if kind != "vertex"}
    groups = {}
    for name in raw.field_data:
        own = {kind: indices.astype(int) for kind, indices in raw.cell_sets_dict[name].items()}
        nodes = np.unique(np.concatenate([raw.cells_dict[kind][own[kind]].ravel() for kind in own]))
        groups[name] = Group(nodes, {kind: own[kind] for kind in own if kind in cells})
    return Mesh(raw.points, cells, groups)
