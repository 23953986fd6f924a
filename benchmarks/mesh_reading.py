"""Time to read and mend a shell mesh of 100,000 nodes, in each format."""

import tempfile
import time
from functools import partial
from pathlib import Path

import meshio
import numpy as np

from femopnorm.mesh.formats import read_mesh

TARGET = 5.0  # seconds of processor time
SIDE = 317

WRITERS = {
    "text_41.msh": partial(meshio.gmsh.write, binary=False),
    "binary_41.msh": meshio.gmsh.write,
    "text_22.msh": partial(meshio.gmsh.write, fmt_version="2.2", binary=False),
    **dict.fromkeys(["roof.inp", "roof.bdf", "roof.med", "roof.vtk", "roof.vtu", "roof.xdmf"], meshio.write),
}


def roof():
    """A curved shell with every other cell wound the wrong way."""
    angle, y = (grid.ravel() for grid in np.meshgrid(*[np.linspace(0, 1, SIDE)] * 2, indexing="ij"))
    n = np.arange(SIDE**2).reshape(SIDE, SIDE)
    quads = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4)
    quads[::2] = quads[::2, ::-1]
    tags = {name: [np.ones(len(quads), dtype=int)] for name in ("gmsh:physical", "gmsh:geometrical")}
    points = np.column_stack([np.sin(angle), y, np.cos(angle)]).round(9)
    return meshio.Mesh(points, {"quad": quads}, cell_data=tags)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            write(path := Path(folder, name), roof())
            start = time.process_time()
            nodes = len(read_mesh(path).points)
            seconds = time.process_time() - start
            verdict = "met" if seconds <= TARGET else "missed"
            print(f"{name:14} {nodes:,} nodes  {seconds:4.1f} s  target {TARGET:g} s  {verdict}")
