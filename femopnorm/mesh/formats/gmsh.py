"""gmsh files, versions 2 and 4, as text or binary.

meshio gets only the nodes and the cells. It fails on cells outside every group and on some node data, and
keeps one group of an entity and one of a name, so the groups are read here.
"""

import io
import re
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from femopnorm.errors import InputError
from femopnorm.mesh.formats.draft import Draft, dimension_of
from femopnorm.mesh.formats.guard import quietly
from femopnorm.text.files import decode

_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.MULTILINE)
_NAME = re.compile(r'^ *(\d)[ \t]+(\d+)[ \t]+"?(.*?)"? *$', re.MULTILINE)
# meshio leaves these in gmsh's own order.
_ORDERS = {
    "wedge18": [*range(7), 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16],
    "pyramid14": [*range(6), 8, 10, 6, 7, 9, 11, 12, 13],
}


def read_gmsh(path: Path) -> Draft:
    import meshio

    data = path.read_bytes()
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:4096]):
        data = decode(data, "latin-1").encode()
    sections = _sections(data + b"\n")
    if "MeshFormat" not in sections:
        raise InputError("it has no $MeshFormat section, so it is not from gmsh. ANSYS meshes are not read")
    if "PartitionedEntities" in sections:
        raise InputError("it is partitioned. Save it from gmsh in one piece")
    if missing := [name for name in ("Nodes", "Elements") if name not in sections]:
        raise InputError(f"it has no ${missing[0]} section. Mesh first, and leave Mesh.SaveParametric off")
    version, binary, size = sections["MeshFormat"].decode("latin-1").split()[:3]
    if float(version) == 4:
        raise InputError("it is of version 4.0. Save it from gmsh as version 4.1 or 2.2")
    parts = [
        b"$%b\n%b$End%b\n" % (n.encode(), sections[n], n.encode())
        for n in ("MeshFormat", "Nodes", "Elements")
    ]
    raw = quietly(meshio.gmsh.read, b"".join(parts))
    if binary == "0":
        lines = sum(1 for line in sections["Elements"].splitlines() if line.strip())
        if lines != 1 + sum(map(len, raw.cells)) + len(raw.cells) * (float(version) > 4):
            raise InputError("the count at the head of $Elements does not fit the cells that follow")

    draft = Draft(raw.points)
    physicals = _physicals(sections["Entities"], binary == "1", int(size)) if "Entities" in sections else {}
    for index, block in enumerate(raw.cells):
        cells = draft.add(block.type, block.data[:, _ORDERS.get(block.type, slice(None))])
        if "gmsh:physical" in raw.cell_data:
            draft.number_cells(block.type, cells, raw.cell_data["gmsh:physical"][index])
        elif physicals and len(cells):
            entity = dimension_of(block.type), int(raw.cell_data["gmsh:geometrical"][index][0])
            for number in physicals.get(entity, ()):
                draft.number_cells(block.type, cells, np.full(len(cells), abs(number)))
    names = _NAME.findall(decode(sections.get("PhysicalNames", b""), "latin-1"))
    draft.name_numbers({(int(dimension), int(number)): name for dimension, number, name in names})
    if names and not draft.aliases:
        draft.notes.append(
            "The mesh file names groups but puts no cell in them. Save it without Mesh.SaveAll, "
            "or as version 4.1."
        )
    return draft


def _sections(data: bytes) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    end = 0
    while start := _START.search(data, end):
        name = start[1].decode()
        if (end := data.find(b"$End" + start[1], start.end())) < 0:
            raise InputError(f"its ${name} section does not end: the file is cut short. Save it again")
        if name in found and name in ("Nodes", "Elements"):
            raise InputError(f"it has two ${name} sections. Open it in gmsh and save it again")
        found[name] = data[start.end() : end]
        end += 1
    return found


def _physicals(section: bytes, binary: bool, size: int) -> dict[tuple[int, int], list[int]]:
    """The groups' numbers for each entity, by its dimension and tag."""
    take, count = _taker(section, binary), "Q" if size == 8 else "I"
    found = {}
    for dimension, entities in enumerate(take(count, 4)):
        for _ in range(entities):
            (tag,) = take("i", 1)
            take("d", 6 if dimension else 3)  # where it lies
            found[dimension, tag] = take("i", *take(count, 1))
            if dimension:
                take("i", *take(count, 1))  # its boundary
    return found


def _taker(section: bytes, binary: bool) -> Callable[..., list[int]]:
    """A function that gives the next numbers, from their `struct` code and their count."""
    stream, words = io.BytesIO(section), iter(section.split())

    def take(code: str, count: int) -> list[int]:
        if binary:
            return list(struct.unpack(f"={count}{code}", stream.read(count * struct.calcsize(code))))
        taken = [next(words) for _ in range(count)]
        return [] if code == "d" else list(map(int, taken))

    return take
