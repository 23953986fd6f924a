"""From the cells in a file to a mesh that can be trusted. Each step mends and reports, or refuses."""

from femopnorm.mesh.mesh import Mesh
from femopnorm.mesh.repair.nodes import (
    check_rounding,
    merged,
    without_orphans,
    without_repeated_cells,
)
from femopnorm.mesh.repair.order import of_first_order
from femopnorm.mesh.repair.seams import with_seams_checked
from femopnorm.mesh.repair.solids import with_sound_solids
from femopnorm.mesh.repair.surfaces import check_lines, with_sound_surfaces, wound


def mended(mesh: Mesh, merge: bool = True, grain: float = 0.0) -> Mesh:
    """`mesh` may hold second-order cells. `grain` is the step to which the file rounds coordinates."""
    mesh = check_rounding(mesh, grain)
    if merge:
        mesh = merged(mesh, grain)
    mesh = of_first_order(without_repeated_cells(mesh))
    check_lines(mesh)
    # Splitting can make one cell the twin of another.
    mesh = without_repeated_cells(with_sound_surfaces(mesh))
    mesh = without_orphans(wound(with_sound_solids(mesh)))
    return with_seams_checked(mesh, merge)
