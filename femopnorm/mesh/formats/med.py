"""MED files from Salome, Code_Aster and gmsh.

They are plain HDF5. meshio's reader fails on nine-node quads and on families without a group.
"""

from pathlib import Path
from typing import Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.formats.draft import Draft
from femopnorm.text.files import decode


def read_med(path: Path) -> Draft:
    import h5py
    from meshio.med._med import med_to_meshio_type

    kinds = {**med_to_meshio_type, "QU9": "quad9", "H27": "hexahedron27", "P18": "wedge18"}
    with h5py.File(path, "r") as file:
        name = _only(file["ENS_MAA"], "meshes")
        mesh = file["ENS_MAA"][name]
        if "NOE" not in mesh:
            mesh = mesh[_only(mesh, "time steps")]
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {})
        draft = Draft(_table(mesh["NOE/COO"]))
        for group, inside in _groups(families.get("NOEUD", {}), mesh["NOE"]).items():
            draft.name_nodes(group, np.flatnonzero(inside))
        for code, block in mesh.get("MAI", {}).items():
            kind = kinds.get(code, code)
            cells = draft.add(kind, _table(block["NOD"]) - 1 if code in kinds else block["NOD"][()])
            for group, inside in _groups(families.get("ELEME", {}), block).items():
                draft.name_cells(group, kind, cells[inside])
    return draft


def _only(folder: Any, plural: str) -> str:
    if len(folder) != 1:
        raise InputError(f"it holds {len(folder)} {plural} ({', '.join(folder)}). Export just one")
    return str(next(iter(folder)))


def _table(dataset: Any) -> Array:
    return np.asarray(dataset[()]).reshape(dataset.attrs["NBR"], -1, order="F")


def _groups(families: Any, block: Any) -> dict[str, Array]:
    """Whether each node or cell of the block is in each group. A family is those in the same groups."""
    numbers: dict[str, list[int]] = {}
    for family in families.values():
        for letters in family["GRO/NOM"][()] if "GRO" in family else ():
            name = decode(letters.tobytes().split(b"\0")[0], "latin-1").strip()
            numbers.setdefault(name, []).append(family.attrs["NUM"])
    return {name: np.isin(block["FAM"][()], own) for name, own in numbers.items()} if "FAM" in block else {}
