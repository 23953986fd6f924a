"""From the cells in a file to a mesh that can be trusted. Each step mends and reports, or refuses."""

from femopnorm.mesh.mesh import Mesh
from femopnorm.mesh.repair.cells import noting
from femopnorm.mesh.repair.nodes import (
    check_rounding,
    merged,
    without_orphans,
    without_repeated_cells,
)
from femopnorm.mesh.repair.order import of_first_order
from femopnorm.mesh.repair.seams import with_seams_checked
from femopnorm.mesh.repair.solids import with_sound_solids
from femopnorm.mesh.repair.surfaces import OverlapError, check_lines, with_sound_surfaces, wound

_LEFT_APART = (
    "No coinciding nodes were merged, since surface cells would then overlap: the parts are joined "
    "only as the file joins them. If a surface is meshed twice, remove one of the two."
)


def mended(mesh: Mesh, merge: bool = True, grain: float = 0.0) -> Mesh:
    """`mesh` may hold second-order cells. `grain` is the step to which the file rounds coordinates."""
    mesh = check_rounding(mesh, grain)
    if not merge:
        return with_seams_checked(_with_sound_cells(mesh), merge)
    try:
        sound = _with_sound_cells(merged(mesh, grain))
    except OverlapError:
        sound = noting(_with_sound_cells(mesh), _LEFT_APART)  # raises if the file has the overlap
    return with_seams_checked(sound, merge)


def _with_sound_cells(mesh: Mesh) -> Mesh:
    mesh = of_first_order(without_repeated_cells(mesh))
    check_lines(mesh)
    # Splitting can make one cell the twin of another.
    mesh = without_repeated_cells(with_sound_surfaces(mesh))
    return without_orphans(wound(with_sound_solids(mesh)))
