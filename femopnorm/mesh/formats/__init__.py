"""Reading mesh files."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from femopnorm.errors import InputError, unknown
from femopnorm.mesh.formats.abaqus import keywords
from femopnorm.mesh.formats.abaqus.deck import read_abaqus
from femopnorm.mesh.formats.draft import Draft
from femopnorm.mesh.formats.gmsh import read_gmsh
from femopnorm.mesh.formats.grids import read_stl, read_vtk, read_vtu, read_xdmf
from femopnorm.mesh.formats.includes import heavy_data, included
from femopnorm.mesh.formats.med import read_med
from femopnorm.mesh.formats.nastran import cards
from femopnorm.mesh.formats.nastran.deck import read_nastran
from femopnorm.mesh.mesh import Mesh
from femopnorm.mesh.repair import mended

_FORMATS: dict[str, tuple[str, Callable[[Path], Draft]]] = {
    ".msh": ("gmsh", read_gmsh),
    ".inp": ("Abaqus", read_abaqus),
    **dict.fromkeys([".bdf", ".nas", ".dat", ".fem", ".blk"], ("Nastran", read_nastran)),
    **dict.fromkeys([".med", ".rmed"], ("MED", read_med)),
    ".vtk": ("VTK", read_vtk),
    ".vtu": ("VTU", read_vtu),
    **dict.fromkeys([".xdmf", ".xmf"], ("XDMF", read_xdmf)),
    ".stl": ("STL", read_stl),
}
_INCLUDED: dict[str, Callable[[Path], Iterable[Path]]] = {
    "Abaqus": partial(included, include=keywords.INCLUDE),
    "Nastran": partial(included, include=cards.INCLUDE),
    "XDMF": heavy_data,
}


def read_mesh(path: Path, merge: bool = True) -> Mesh:
    """The mesh in a file, mended where that is safe; its `notes` say how. `merge` joins coinciding nodes."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"there is no file {str(path)!r}")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: {unknown('mesh format', path.suffix, _FORMATS)}")
    name, read = _FORMATS[path.suffix.lower()]
    try:
        draft = _read(path, read)
        return mended(draft.mesh(), merge, draft.grain)
    except InputError as error:
        raise InputError(f"cannot use the {name} mesh {path}: {error}") from None


def included_files(path: Path) -> dict[str, Path]:
    """The other files that reading a mesh opens, by their paths from the mesh's folder."""
    name, _ = _FORMATS.get(path.suffix.lower(), ("", None))
    files = {}
    for file in _INCLUDED[name](path) if name in _INCLUDED else ():
        below = file.is_relative_to(path.parent)
        files[(file.relative_to(path.parent) if below else file).as_posix()] = file
    return files


def _read(path: Path, read: Callable[[Path], Draft]) -> Draft:
    if not path.stat().st_size:
        raise InputError("the file is empty")
    try:
        return read(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"it cannot be opened, or a file that it needs cannot: {error}") from None
    except Exception as error:  # a damaged file makes the libraries raise errors of every sort
        detail = f" ({type(error).__name__}: {error!s:.200})" if str(error) else ""
        raise InputError(
            f"it is damaged, cut short, or not one unstructured mesh of that format{detail}. Export it again"
        ) from None
