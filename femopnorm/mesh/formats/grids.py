"""VTK, VTU, XDMF and STL files. They have no groups as such, so arrays of whole numbers stand for them."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.formats.draft import Draft, unsupported
from femopnorm.mesh.formats.guard import quietly
from femopnorm.mesh.repair.cells import SHAPES
from femopnorm.text.files import decode

_NUMBERINGS = ("gmsh:physical", "CellEntityIds", "nastran:ref", "medit:ref", "cell_tags")
_MOST_GROUPS = 100  # an array with more values than this is a result or an index


def read_vtk(path: Path) -> Draft:
    import meshio

    data = path.read_bytes()
    if re.search(rb"^DATASET\s+POLYDATA", data[:1024], re.MULTILINE):
        raise InputError("it holds POLYDATA. Save it as an unstructured grid")
    raw = quietly(meshio.vtk.read, data + b"\n")  # gmsh leaves out the last line end
    promised = re.search(rb"^CELL_TYPES\s+(\d+)", data, re.MULTILINE)
    if promised and int(promised[1]) != sum(map(len, raw.cells)):
        raise InputError("it has fewer cells than it declares: the file is cut short. Save it again")
    return _drafted(raw)


def read_vtu(path: Path) -> Draft:
    import meshio

    data = path.read_bytes()
    if data.count(b"<Piece ") > 1:  # meshio would keep the cells of the last
        raise InputError("it is in several pieces. Merge them and save it again")
    # Version 2 changed only cells of higher order, but meshio refuses it.
    data = re.sub(rb'(<VTKFile[^>]* version=")2\.\d"', rb'\g<1>1.0"', data, count=1)
    return _drafted(quietly(meshio.vtu.read, data))


def read_xdmf(path: Path) -> Draft:
    from meshio.xdmf import main

    theirs, main.translate_mixed_cells = main.translate_mixed_cells, _mixed_cells
    try:
        return _drafted(quietly(main.read, path))
    finally:
        main.translate_mixed_cells = theirs


def read_stl(path: Path) -> Draft:
    import meshio

    data = path.read_bytes()
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        raw = quietly(meshio.stl.read, path)
    else:
        lines = [line for line in decode(data, "latin-1").lower().split("\n") if line.strip()]
        if not lines or not lines[-1].lstrip().startswith("endsolid"):
            raise InputError("it is not STL, or it is cut short. Save it again")
        raw = quietly(meshio.stl.read, "\n".join(lines).encode())
    return _drafted(raw)


def _mixed_cells(numbers: Array) -> list[Any]:
    """XDMF's list of cells of several types. meshio misreads points and second-order cells in it."""
    from meshio import CellBlock
    from meshio.xdmf.common import xdmf_idx_to_meshio_type

    flat, cells, at = numbers.ravel().tolist(), [], 0
    while at < len(flat):
        kind = xdmf_idx_to_meshio_type.get(flat[at], f"XDMF type {flat[at]}")
        if kind in ("vertex", "line"):
            at += 1
            count = flat[at]
        elif kind in SHAPES:
            count = SHAPES[kind].nodes
        else:
            raise unsupported(kind)
        if count < 1:
            raise InputError("its list of cells is damaged")
        cells.append((kind, flat[at + 1 : at + 1 + count]))
        at += 1 + count
    runs = groupby(cells, key=lambda cell: cell[0])
    return [CellBlock(kind, np.array([nodes for _, nodes in run])) for kind, run in runs]


def _drafted(raw: Any) -> Draft:
    draft = Draft(raw.points)
    blocks = [_plain(block.type, block.data) for block in raw.cells]
    added = [(kind, draft.add(kind, cells)) for kind, cells in blocks]
    starts = np.cumsum([len(cells) for _, cells in added])[:-1]
    for name, values in raw.point_data.items():
        if _whole(values):
            for label, inside in _groups(name, values.ravel()):
                draft.name_nodes(label, np.flatnonzero(inside))
    arrays = {name: np.concatenate(parts) for name, parts in raw.cell_data.items() if parts}
    arrays = {name: values.ravel() for name, values in arrays.items() if _whole(values)}
    numberings = [name for name in _NUMBERINGS if name in arrays][:1] or [
        name for name, values in arrays.items() if values.max() > 1 and any(_groups(name, values))
    ]
    for name, values in arrays.items():
        if numberings == [name]:
            for (kind, cells), own in zip(added, np.split(values, starts), strict=True):
                draft.number_cells(kind, cells, own)
            continue
        for label, inside in _groups(name, values):
            for (kind, cells), own in zip(added, np.split(inside, starts), strict=True):
                draft.name_cells(label, kind, cells[own])
    names = {name: np.ravel(key) for name, key in raw.field_data.items() if np.size(key) == 2}
    draft.name_numbers({(key[1], key[0]): name for name, key in names.items()})
    return draft


def _plain(kind: str, cells: Array) -> tuple[str, Array]:
    """Triangles and quads under their other names."""
    if kind == "polygon":
        return {3: "triangle", 4: "quad"}.get(cells.shape[1], kind), cells
    return ("quad", cells[:, [0, 1, 3, 2]]) if kind == "pixel" else (kind, cells)


def _whole(values: Array) -> bool:
    """Whether an array holds one whole number for each node or cell."""
    return 0 < values.size == len(values) and bool((np.isfinite(values) & (values == values.round())).all())


def _groups(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    """An array of 0 and 1 is one group; any other is a group for each value."""
    found = np.unique(values).astype(int).tolist()
    if found in ([1], [0, 1]):
        yield name, values == 1
    elif 1 < len(found) <= _MOST_GROUPS:
        yield from ((f"{name}={value}", values == value) for value in found)
