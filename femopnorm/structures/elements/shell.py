"""The shell section."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from femopnorm.arrays import Array, Sparse
from femopnorm.mesh.mesh import area_vectors
from femopnorm.parameters.kinds import Positive
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.component import SLIGHT, Component
from femopnorm.structures.elements.materials import Isotropic
from femopnorm.structures.elements.patch import SAMPLES, edge_keys, fans, fit
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.terms import Block, Rows, Terms, scatter_rows, unit

_CELLS_AT_ONCE = 2000  # bounds the memory that the cells' dense rows take
_AS_QUAD = [0, 1, 2, -1]  # a triangle repeats its last node


class Shell(Section, Isotropic):
    """An isotropic shell on quads (MITC4) and triangles (DKT).

    Args:
        young: Young's modulus.
        poisson: Poisson's ratio, above -1 and below 0.5.
        density: Mass per volume. A study in time needs it.
        group: The group whose cells it takes. Without one it takes all surface cells
            that no other section does.
        type: Always "shell". A study file needs it.
        thickness: The thickness, half on each side of the cells.

    Example:
        >>> plate = fo.MeshStructure(
        ...     file="meshes/plate_quads.msh",
        ...     sections=[fo.Shell(young=2e11, poisson=0.3, density=8000, thickness="t")],
        ...     supports=[fo.Support(where={"x": 0})],
        ... )
        >>> round(plate.assemble().whole_mass({"t": 0.005}), 6)  # one square metre
        40.0
    """

    dimension = 2
    always_stable = True

    type: Literal["shell"] = "shell"
    thickness: Positive

    def matrices(self, corners: Array) -> tuple[Terms, Terms | None]:
        from femopnorm.structures.elements.forms.shell import shell_matrices

        parts = shell_matrices(corners)
        shear, lame, t = self.shear_modulus, self.plane_lame, self.thickness
        stiffness = [
            ([*shear, t], parts.stretch_shear),
            ([*lame, t], parts.stretch_area),
            ([*shear, t, t, t, 1 / 12], parts.bend_shear),
            ([*lame, t, t, t, 1 / 12], parts.bend_area),
        ]
        if self.density is None:
            return stiffness, None
        return stiffness, [([self.density, t], parts.mass)]

    def has(self, component: Component, corners: Array) -> Array:
        """A shell has the stresses and moments in its own plane."""
        vectors = _in_plane(unit(area_vectors(corners)), component)
        return np.asarray(np.linalg.norm(vectors, axis=2).min(axis=0) > SLIGHT)

    def stress_rows(self, component: Component, blocks: Sequence[Block], assembly: Assembly) -> list[Rows]:
        """σ = 2G ε + λ tr ε with ε = stretch + z curvature, and M = -∫ σ z dz."""
        strains = _nodal_strains(self, component, blocks, assembly)
        shear, lame, t = [*self.shear_modulus, 2.0], self.plane_lame, self.thickness
        membrane = [(shear, strains.stretch), (lame, strains.stretch_trace)]
        bending = [(shear, strains.curvature), (lame, strains.curvature_trace)]
        if component.quantity == "moment":
            moment = [([*factors, t, t, t, -1 / 12], rows) for factors, rows in bending]
            return [Rows(moment, strains.nodes)]
        found = []
        for side in component.sides:
            at_face = [([*factors, t, side / 2], rows) for factors, rows in bending if side]
            found.append(Rows(membrane + at_face, strains.nodes))
        return found


class _Strains(NamedTuple):
    """Rows for a · ε b and (a · b) tr ε, where a is the direction and b the cut's normal."""

    stretch: Sparse
    stretch_trace: Sparse
    curvature: Sparse  # with z toward the top
    curvature_trace: Sparse
    nodes: Array


def _nodal_strains(
    shell: Shell, component: Component, blocks: Sequence[Block], assembly: Assembly
) -> _Strains:
    """The strains at the watched nodes, fitted to samples in the cells around each."""
    from femopnorm.structures.elements.forms.shell import sample_points

    points = assembly.geometry().points
    cells = np.concatenate([block.cells[:, _AS_QUAD] for block in blocks])
    watched = np.concatenate([block.watched[:, _AS_QUAD] for block in blocks])
    samples = np.concatenate([sample_points(points[block.cells]) for block in blocks])
    normals = unit(area_vectors(points[cells]))

    split = fans(cells, normals, *_joints(assembly, shell))
    wanted, firsts = np.unique(split.of_corner[watched], return_index=True)
    nodes = cells[watched][firsts]
    weights, facing = fit(split, wanted, points[nodes], samples, normals)

    used = np.unique(weights.indices // SAMPLES)
    used_samples = SAMPLES * used[:, None] + np.arange(SAMPLES)
    weights = weights[:, used_samples.ravel()].tocoo()
    # A curvature changes its sign with the cell's normal, which may point to either face.
    tops = facing * component.upward(facing)[:, None]
    agreement = (tops[weights.row] * normals[used[weights.col // SAMPLES]]).sum(axis=1)
    signed = weights.copy()
    signed.data *= np.sign(agreement)

    batches = _sampled_strains(component, cells[used], normals[used], assembly)
    stretch, stretch_trace, curvature, curvature_trace = (
        sparse.vstack(part, format="csr") for part in zip(*batches, strict=True)
    )
    return _Strains(
        weights @ stretch,
        weights @ stretch_trace,
        signed @ curvature,
        signed @ curvature_trace,
        nodes,
    )


def _sampled_strains(
    component: Component, cells: Array, normals: Array, assembly: Assembly
) -> Iterator[list[Sparse]]:
    """The four strains at the cells' samples, in batches of triangles or of quads."""
    from femopnorm.structures.elements.forms.shell import shell_strains

    counts = np.where(cells[:, 2] == cells[:, 3], 3, 4)
    for alike in np.split(np.arange(len(cells)), np.flatnonzero(np.diff(counts)) + 1):
        for start in range(0, len(alike), _CELLS_AT_ONCE):
            batch = alike[start : start + _CELLS_AT_ONCE]
            nodes = cells[batch, : counts[batch[0]]]
            direction, cut = unit(_in_plane(normals[batch], component))
            strains = shell_strains(assembly.geometry().points[nodes], direction, cut)
            yield [scatter_rows(assembly, nodes, strain) for strain in strains]


def _in_plane(normals: Array, component: Component) -> Array:
    """The direction and the cut's normal, projected on each cell.

    About an axis, both run across that axis.
    """
    if component.about_axis:
        return np.array([np.cross(normals, component.vector)] * 2)
    vectors = np.array([component.vector, component.cut])
    return np.asarray(vectors[:, None] - (vectors @ normals.T)[:, :, None] * normals)


def _joints(assembly: Assembly, shell: Shell) -> tuple[Array, Array, Array]:
    """Where stresses may jump, as `fans` takes it.

    That is what holds each node, the edges of other members, and the nodes at which
    lines meet the surfaces from outside.
    """
    assert assembly.dofs is not None
    on_solid = np.zeros(len(assembly.dofs), dtype=bool)
    for cells in assembly.cells_of(3):
        on_solid[cells] = True
    held = np.column_stack([~np.isin(assembly.dofs, assembly.constraints.free), on_solid])

    sheets = np.concatenate([edge_keys(cells).ravel() for cells in assembly.cells_of(2)])
    ribs, posts = [sheets[:0]], [sheets[:0]]
    for section, _, cells in assembly.parts:
        if section.dimension < 3 and section is not shell:
            ribs.append(edge_keys(cells).ravel())
    for lines in assembly.cells_of(1):
        posts.append(lines[~np.isin(edge_keys(lines)[:, 0], sheets)].ravel())
    return held, np.concatenate(ribs), np.concatenate(posts)
