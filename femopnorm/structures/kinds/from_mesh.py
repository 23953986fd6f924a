"""A structure whose geometry comes from a mesh file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

from femopnorm.errors import InputError, located
from femopnorm.parameters import Spec, one_of
from femopnorm.parameters.kinds import File, NotNegative, PositiveConstant
from femopnorm.structures.assemble import assemble
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.beam import Beam
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.shell import Shell
from femopnorm.structures.elements.solid import Solid
from femopnorm.structures.nonlinear import Nonlinear
from femopnorm.structures.supports import Support

# A study file names the built-in sections by `type`. From Python, any section will do.
AnySection = Annotated[Section, one_of(Shell, Beam, Solid, protocol=Section)]


class MeshStructure(Spec):
    """Sections and supports on the mesh in `file`, whose coordinates are multiplied by `scale`.

    Nodes that coincide are joined, unless `merge` is false.
    """

    type: Literal["mesh"] = "mesh"
    file: File
    scale: PositiveConstant = 1.0
    merge: bool = True
    sections: Sequence[AnySection]
    supports: Sequence[Support] = ()
    damping_ratio: NotNegative | None = None
    nonlinear: Sequence[Nonlinear] = ()

    def _check(self) -> None:
        if not self.sections:
            raise InputError("at least one section is needed", "sections")

    def assemble(self) -> Assembly:
        from femopnorm.mesh.formats import read_mesh  # meshio is slow to import

        with located("file"):
            mesh = read_mesh(self.file, merge=self.merge)
        assembly = assemble(replace(mesh, points=mesh.points * self.scale), self.sections, self.supports)
        return replace(assembly, damping_ratio=self.damping_ratio, nonlinear=tuple(self.nonlinear))
