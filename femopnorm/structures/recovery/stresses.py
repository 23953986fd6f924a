"""Stresses and bending moments at nodes, as rows over the degrees of freedom."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import area_vectors
from femopnorm.mesh.selection import among
from femopnorm.parameters import Value
from femopnorm.parameters.places import components
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.beam import beam_axes, beam_strains
from femopnorm.structures.elements.shell import sample_points, shell_strains
from femopnorm.structures.elements.solid import nodal_gradients
from femopnorm.structures.recovery.patch import SAMPLES, edge_keys, fans, fit
from femopnorm.structures.sections import Beam, Shell, Solid

_SLIGHT = 0.1  # a unit vector whose projection on a cell is shorter than this has no direction there
_SIDES = {None: (1, -1), "top": (1,), "bottom": (-1,), "middle": (0,)}
_CELLS_AT_ONCE = 2000

_Rows = tuple[Sequence[tuple[Sequence[Value], Sparse]], Array]  # affine terms, and each row's node


@dataclass(frozen=True)
class Component:
    """Which stress or moment is meant. The fields are a response's keys."""

    quantity: str
    direction: Any
    normal: Any = None
    face: str | None = None
    up: Any = None
    on: str | None = None

    @property
    def vector(self) -> Array:
        return np.reshape(components(self.direction), (2, 3)).sum(axis=0)

    @property
    def about_axis(self) -> bool:
        return any(components(self.direction)[3:])

    def upward(self, vectors: Array) -> Array:
        """1 for unit vectors that point to the top, and -1 for the others, however the cells are wound."""
        heights = vectors @ (np.eye(3)[::-1].T if self.up is None else np.c_[list(components(self.up)[:3])])
        telling = np.abs(heights) > 0.01
        if not telling.any(axis=1).all():
            raise InputError(f"{self.up!r} points to neither face of some cells here; give another", "up")
        return np.asarray(np.sign(heights[np.arange(len(heights)), telling.argmax(axis=1)]))


class _Block(NamedTuple):
    cells: Array
    watched: Array  # like `cells`: whether the response reads this cell at this node


def stress_rows(
    assembly: Assembly, nodes: Array, group: str | int | None, component: Component, notes: list[str]
) -> tuple[Affine, Array]:
    """The rows, and the node of each. A node has a row for each face, and for each side of a jump."""
    found: list[_Rows] = []
    kinds, askew = set(), 0
    for section, blocks in _watched(assembly, nodes, group, component.on):
        read: Any = {"shell": _in_shell, "beam": _in_beam, "solid": _in_solid}[section.type]
        kept = []
        for cells, watched in blocks:
            lying = _lying(assembly, section, cells, component)
            askew += int(watched[~lying].any(axis=1).sum())
            kept.append(_Block(cells[lying], watched[lying]))
        if any(block.watched.any() for block in kept):
            found += read(assembly, section, [block for block in kept if len(block.cells)], component)
            kinds.add(section.type)
    what = f"{component.quantity} in the direction {component.direction!r}"
    if not found:
        raise InputError(
            f"no cell there has a {what}. Give one that lies in the shell or along the beam, "
            'or an axis such as "ry" that the moment turns about; solids have stresses only',
            "direction",
        )
    if component.quantity == "moment" and len(kinds) > 1:
        raise InputError(
            'a shell\'s moment is per unit length and a beam\'s is not; choose "shell" or "beam"', "on"
        )
    if askew:
        notes.append(f"{askew} of the picked cells have no {what}, and are not watched.")
    where, start, terms = np.concatenate([own for _, own in found]), 0, []
    for own_terms, own in found:
        placed = sparse.eye_array(len(where), len(own), k=-start, format="csr")
        terms += [(factors, placed @ rows) for factors, rows in own_terms]
        start += len(own)
    return Affine.of(terms), where


def _watched(
    assembly: Assembly, nodes: Array, group: str | int | None, on: str | None
) -> Iterator[tuple[Any, list[_Block]]]:
    """Each section's cells. If the group holds cells of the structure, only those are read."""
    mesh = assembly.geometry()
    parts = [part for part in assembly.parts if on in (None, part[0].type)]
    if not parts:
        raise InputError(f"the structure has no {on or 'shell, beam or solid'} section to take it from")
    named = mesh.group(group).cells if group is not None else {}
    inside = [among(cells, mesh.cells[kind][named.get(kind, [])]) for _, kind, cells in parts]
    anywhere = not any(own.any() for own in inside)
    sections: dict[int, tuple[Any, list[_Block]]] = {}
    for (section, _, cells), own in zip(parts, inside, strict=True):
        watched = np.isin(cells, nodes) & (own | anywhere)[:, None]
        sections.setdefault(id(section), (section, []))[1].append(_Block(cells, watched))
    touched = [pair for pair in sections.values() if any(block.watched.any() for block in pair[1])]
    if not touched:
        raise InputError(f"no {on} cell touches these nodes", "on")
    yield from touched


def _lying(assembly: Assembly, section: Any, cells: Array, component: Component) -> Array:
    """Whether each cell has the component at all."""
    corners = assembly.geometry().points[cells]
    if isinstance(section, Solid):
        return np.full(len(cells), component.quantity == "stress" and not component.about_axis)
    if isinstance(section, Shell):
        vectors = _in_plane(_unit(area_vectors(corners)), component)
        return np.asarray(np.linalg.norm(vectors, axis=2).min(axis=0) > _SLIGHT)
    along = _unit(corners[:, 1] - corners[:, 0])
    if component.normal is not None or component.about_axis != (component.quantity == "moment"):
        return np.zeros(len(cells), dtype=bool)
    part = (
        np.cross(along, component.vector)
        if component.about_axis
        else along * (along @ component.vector)[:, None]
    )
    return np.asarray(np.linalg.norm(part, axis=1) > _SLIGHT)


def _in_plane(normals: Array, component: Component) -> Array:
    """The direction and the cut's normal, projected on each cell. About an axis, fibres run across it."""
    if component.about_axis:
        return np.array([np.cross(normals, component.vector)] * 2)
    vectors = np.array([component.vector, components(component.normal or component.direction)[:3]])
    return np.asarray(vectors[:, None] - (vectors @ normals.T)[:, :, None] * normals)


def _in_shell(assembly: Assembly, shell: Shell, blocks: list[_Block], component: Component) -> list[_Rows]:
    """σ = 2G ε + E ν/(1 - ν²) tr ε with ε = stretch + z curvature, and M = -∫ σ z dz."""
    points = assembly.geometry().points
    cells, watched = (
        np.concatenate([array[:, [0, 1, 2, -1]] for array in arrays]) for arrays in zip(*blocks, strict=True)
    )
    normals = _unit(area_vectors(points[cells]))
    split = fans(cells, normals, *_joints(assembly, shell))
    wanted, firsts = np.unique(split.of_corner[watched], return_index=True)
    nodes = cells[watched][firsts]
    samples = np.concatenate([sample_points(points[block.cells]) for block in blocks])
    weights, facing = fit(split, wanted, points[nodes], samples, normals)

    used = np.unique(weights.indices // SAMPLES)
    strains: list[list[Sparse]] = []
    for alike in np.split(used, np.searchsorted(used, [len(blocks[0].cells)])):  # triangles apart from quads
        for start in range(0, len(alike), _CELLS_AT_ONCE):
            own = alike[start : start + _CELLS_AT_ONCE]
            corners = cells[own, : 3 if cells[own[0], 2] == cells[own[0], 3] else 4]
            parts = shell_strains(points[corners], *_unit(_in_plane(normals[own], component)))
            strains.append([_spread(assembly, corners, part) for part in parts])
    stretch, swell, bend, dome = (sparse.vstack(part, format="csr") for part in zip(*strains, strict=True))
    weights = weights[:, (SAMPLES * used[:, None] + np.arange(SAMPLES)).ravel()].tocoo()
    tops = facing * component.upward(facing)[:, None]
    signed = weights.copy()
    signed.data *= np.sign((tops[weights.row] * normals[used[weights.col // SAMPLES]]).sum(axis=1))

    shear, lame, t = [*shell.shear_modulus, 2.0], shell.lame, shell.thickness
    bending = [(shear, signed @ bend), (lame, signed @ dome)]
    if component.quantity == "moment":
        return [([([*factors, t, t, t, -1 / 12], rows) for factors, rows in bending], nodes)]
    membrane = [(shear, weights @ stretch), (lame, weights @ swell)]
    return [
        (membrane + [([*factors, t, side / 2], rows) for factors, rows in bending if side], nodes)
        for side in _SIDES[component.face]
    ]


def _joints(assembly: Assembly, shell: Shell) -> tuple[Array, Array, Array]:
    """What holds each node, the edges of other members, and the nodes where beams meet from outside."""
    assert assembly.dofs is not None
    held = np.column_stack([~np.isin(assembly.dofs, assembly.free), np.zeros(len(assembly.dofs), dtype=bool)])
    sheets = np.concatenate([edge_keys(c).ravel() for s, _, c in assembly.parts if isinstance(s, Shell)])
    ribs, posts = [sheets[:0]], [sheets[:0]]
    for section, _, cells in assembly.parts:
        if isinstance(section, Solid):
            held[cells, -1] = True
        elif section is not shell:
            ribs.append(edge_keys(cells).ravel())
        if isinstance(section, Beam):
            posts.append(cells[~np.isin(edge_keys(cells)[:, 0], sheets)].ravel())
    return held, np.concatenate(ribs), np.concatenate(posts)


def _in_beam(assembly: Assembly, beam: Beam, blocks: list[_Block], component: Component) -> list[_Rows]:
    """σ = E (u' - y v'' - z w'') at each end of each cell, and M = -∫ σ h dA with h the height of a fibre."""
    cells, watched = (array[blocks[0].watched.any(axis=1)] for array in blocks[0])
    ends = assembly.geometry().points[cells]
    axes, young, nodes = beam_axes(ends, beam.ups(ends)), beam.young, cells[watched]
    stretch, bend_z, bend_y = beam_strains(ends, beam.ups(ends))

    def rows(strain: Array, scale: Any = 1.0) -> Sparse:
        return _spread(assembly, cells, strain * np.reshape(scale, (-1, 1, 1)))[np.flatnonzero(watched)]

    if component.quantity == "moment":
        lever = _unit(np.cross(axes[:, 0], component.vector))
        _, y, z = np.einsum("cij,cj->ic", axes, lever) * component.upward(lever)
        _, iy, iz, _ = beam.constants
        return [([([young, *iz], rows(bend_z, y)), ([young, *iy], rows(bend_y, z))], nodes)]
    axial: list[tuple[Sequence[Value], Sparse]] = [([young], rows(stretch))]
    if component.face == "middle":
        return [(axial, nodes)]
    if beam.width is None or beam.height is None:
        raise InputError(
            'a beam given by `area`, `iy`, `iz` and `j` has no known faces; watch its moment, or "middle"',
            "face",
        )
    across, along_up = rows(bend_z), rows(bend_y, component.upward(axes[:, 2]))
    return [
        (axial + [([young, beam.width, y / 2], across), ([young, beam.height, -z / 2], along_up)], nodes)
        for z in _SIDES[component.face]
        for y in (1, -1)
    ]


def _in_solid(assembly: Assembly, solid: Solid, blocks: list[_Block], component: Component) -> list[_Rows]:
    """σ = 2G ε + λ tr ε, as the mean over the section's cells at each node."""
    if component.face is not None:
        raise InputError("a solid has no top or bottom; pick the nodes of its face instead", "face")
    d, n = component.vector, np.array(components(component.normal or component.direction)[:3])
    nodes = np.unique(np.concatenate([cells[watched] for cells, watched in blocks]))
    shear = swell = sparse.csr_array((len(nodes), assembly.size))
    uses = np.zeros(len(nodes))
    for block in blocks:
        near = block.cells[np.isin(block.cells, nodes).any(axis=1)]
        for start in range(0, len(near), _CELLS_AT_ONCE):
            cells = near[start : start + _CELLS_AT_ONCE]
            gradients = nodal_gradients(assembly.geometry().points[cells])
            read = np.flatnonzero(np.isin(cells, nodes))
            places = np.searchsorted(nodes, cells.ravel()[read]), read
            summed = sparse.csr_array((np.ones(len(read)), places), shape=(len(nodes), cells.size))
            shear = shear + summed @ _spread(assembly, cells, gradients @ (np.outer(d, n) + np.outer(n, d)))
            swell = swell + summed @ _spread(assembly, cells, gradients * (d @ n))
            uses += summed.sum(axis=1)
    mean = sparse.diags_array(1 / uses)
    return [([(solid.shear_modulus, mean @ shear), (solid.lame, mean @ swell)], nodes)]


def _spread(assembly: Assembly, cells: Array, values: Array) -> Sparse:
    """Rows of shape (cells, rows, a cell's degrees of freedom), over all degrees of freedom."""
    assert assembly.dofs is not None
    values = values.reshape(*values.shape[:2], -1)
    dofs = assembly.dofs[cells][:, :, : values.shape[2] // cells.shape[1]].reshape(len(cells), -1)
    cell, row, column = np.nonzero(values)
    places = cell * values.shape[1] + row, dofs[cell, column]
    return sparse.csr_array(
        (values[cell, row, column], places), shape=(len(cells) * values.shape[1], assembly.size)
    )


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
