"""From the cells in a file to a mesh that can be trusted. Each step mends and reports, or refuses."""

from femopnorm.structures.mending.nodes import (
    check_rounding,
    merged,
    without_orphans,
    without_repeated_cells,
)
from femopnorm.structures.mending.order import of_first_order
from femopnorm.structures.mending.seams import with_seams_checked
from femopnorm.structures.mending.solids import with_sound_solids
from femopnorm.structures.mending.surfaces import check_lines, with_sound_surfaces, wound
from femopnorm.structures.mesh import Mesh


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
