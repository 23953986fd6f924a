"""A structure whose geometry comes from a mesh file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from femopnorm.errors import InputError, located
from femopnorm.mesh.mesh import Mesh
from femopnorm.parameters import one_of
from femopnorm.parameters.kinds import File, NotNegative, PositiveConstant
from femopnorm.structures.assemble import assemble
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.attachments.attached import Attachments
from femopnorm.structures.elements.beam import Beam
from femopnorm.structures.elements.lines.truss import Truss
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.shell import Shell
from femopnorm.structures.elements.solid import Solid
from femopnorm.structures.elements.surfaces.laminate import Laminate
from femopnorm.structures.nonlinear import Nonlinear
from femopnorm.structures.supports import Support

# A study file names the built-in sections by `type`. From Python, any section will do.
AnySection = Annotated[Section, one_of(Shell, Laminate, Beam, Truss, Solid, protocol=Section)]


class MeshStructure(Attachments):
    """Sections and supports on the cells of a mesh file.

    The file gives nodes, cells and groups alone, even if it is a solver's deck.

    Args:
        type: Always "mesh". A study file needs it.
        file: The mesh: gmsh, Abaqus, Nastran, MED, VTK, VTU, XDMF or STL.
        scale: The factor on the file's coordinates: 0.001 from millimetres to metres.
        merge: Whether nodes that coincide are joined. False keeps a crack open.
        sections: What the cells are made of: `Shell`, `Laminate`, `Beam`, `Truss`, `Solid`,
            or a `Section` of your own. Cells that none takes are left out.
        supports: What holds it, each a `Support`. Every part must be held.
        damping_ratio: The damping of every mode, as a part of critical: 0.05 for 5 %.
        masses: What it carries, each a `Mass`.
        springs: Springs and dashpots, each a `Spring`. They may hold it in place of supports.
        tuned_masses: Tuned mass dampers, each a `TunedMass`.
        rigid: Rigid and distributing links, each a `Rigid`.
        rayleigh: A `Rayleigh` damping, in place of `damping_ratio`.
        nonlinear: Nonlinear forces at its nodes, each a `Nonlinear`.

    Example:
        >>> plate = fo.MeshStructure(
        ...     file="meshes/plate_quads.msh",
        ...     sections=[fo.Shell(young=2.1e11, poisson=0.3, thickness=0.005)],
        ...     supports=[fo.Support(where={"x": 0})],
        ... )
        >>> study = fo.Study(
        ...     structure=plate,
        ...     loads=[fo.Force(per="area", direction="z", mean=100, std=20)],
        ...     responses=[fo.Response(name="tip", at=[1, 1, 0], direction="z", limit=0.01)],
        ... )
        >>> study.response_map().mean.round(4)
        array([0.0053])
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
        super()._check()
        if not self.sections:
            raise InputError("at least one section is needed", "sections")

    def _included_files(self) -> dict[str, Path]:
        from femopnorm.mesh.formats import included_files  # the readers are slow to import

        return included_files(self.file)

    def assemble(self) -> Assembly:
        return self._on(self._mesh())

    def assemble_split(self) -> Assembly:
        """The same, with every cell split once."""
        from femopnorm.structures.kinds.splitting import split_once  # scikit-fem is slow to import

        return self._on(split_once(self._mesh(), self.sections))

    def _mesh(self) -> Mesh:
        from femopnorm.mesh.formats import read_mesh  # meshio is slow to import

        with located("file"):
            mesh = read_mesh(self.file, merge=self.merge)
        return replace(mesh, points=mesh.points * self.scale)

    def _on(self, mesh: Mesh) -> Assembly:
        assembly = assemble(mesh, self.sections, self.supports, self)
        return replace(assembly, damping_ratio=self.damping_ratio, nonlinear=tuple(self.nonlinear))
