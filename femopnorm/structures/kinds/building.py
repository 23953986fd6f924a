"""A multi-storey building, meshed from its plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, PlainValidator

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import Group, Mesh
from femopnorm.parameters import Spec, Value
from femopnorm.parameters.kinds import Constant, Count, NotNegative, Poisson, Positive, PositiveConstant
from femopnorm.parameters.places import constants
from femopnorm.structures.assemble import assemble
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.attachments.attached import Attachments
from femopnorm.structures.elements.beam import Beam
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.shell import Shell
from femopnorm.structures.nonlinear import Nonlinear
from femopnorm.structures.supports import Support

MAX_NODES = 500_000
MAX_STOREYS = 500

_PlanPoint = Annotated[Any, PlainValidator(lambda given: constants(given, 2, "[x, y]"))]
_ONE_OR_EACH = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Columns(Spec):
    """Square columns of side `size`, at every crossing of the lines `x` and `y`."""

    x: Sequence[Constant]
    y: Sequence[Constant]
    size: Positive


class Wall(Spec):
    """A wall through all storeys, along a `path` of plan points whose legs are parallel to x or y."""

    path: Sequence[_PlanPoint]
    thickness: Positive


class Beams(Spec):
    """Beams between the columns, along both sets of column lines, at every floor."""

    width: Positive
    height: Positive


class Building(Attachments):
    """Storeys on a fixed base. A storey is a floor with the columns and walls below it.

    The groups are `base`, `roof`, `floor 1`, `slab 1`, `columns 1`, `beams 1` and
    `wall 1.1` (storey, then wall), and so on upward. z points up.

    Args:
        type: Always "building". A study file needs it.
        plan: The sides along x and y of the rectangular plan, from the origin.
        storeys: How many storeys there are.
        storey_height: One height, or one for each storey from the bottom up.
        columns: A table with `x`, `y` and `size`: square columns of that side stand at
            every crossing of those lines.
        walls: Tables with `path` and `thickness`. A wall runs through all storeys, along
            plan points whose legs are parallel to x or y.
        beams: A table with `width` and `height`, for beams along the column lines at
            every floor.
        slab_thickness: One thickness, or one for each storey. With 0 there is no slab.
        young: Young's modulus: one, or one for each storey.
        poisson: Poisson's ratio.
        density: Mass per volume. A study in time needs it.
        damping_ratio: The damping of every mode, as a part of critical: 0.05 for 5 %.
        element_size: The greatest length of a cell's side.
        masses: What it carries, each a `Mass`.
        springs: Springs and dashpots, each a `Spring`. They may hold it in place of supports.
        tuned_masses: Tuned mass dampers, each a `TunedMass`.
        rigid: Rigid and distributing links, each a `Rigid`.
        rayleigh: A `Rayleigh` damping, in place of `damping_ratio`.
        nonlinear: Nonlinear forces at its nodes, each a `Nonlinear`.

    Example:
        >>> house = fo.Building(
        ...     plan=[6, 4],
        ...     storeys=2,
        ...     storey_height=3,
        ...     columns={"x": [0, 6], "y": [0, 4], "size": 0.3},
        ...     slab_thickness=0.2,
        ...     young=3e10,
        ...     poisson=0.2,
        ...     density=2500,
        ...     element_size=1,
        ... )
        >>> round(house.assemble().whole_mass({}))  # two slabs and eight columns
        29400
    """

    type: Literal["building"] = "building"
    plan: _PlanPoint
    storeys: Count
    storey_height: Annotated[Sequence[PositiveConstant], _ONE_OR_EACH]
    columns: Columns | None = None
    walls: Sequence[Wall] = ()
    beams: Beams | None = None
    slab_thickness: Annotated[Sequence[NotNegative], _ONE_OR_EACH] = (0.0,)
    young: Annotated[Sequence[Positive], _ONE_OR_EACH]
    poisson: Poisson
    density: NotNegative | None = None
    damping_ratio: NotNegative | None = None
    element_size: PositiveConstant
    nonlinear: Sequence[Nonlinear] = ()

    def _check(self) -> None:
        super()._check()
        if self.storeys > MAX_STOREYS:
            raise InputError(f"{self.storeys} is past the limit of {MAX_STOREYS}", "storeys")
        for key in ("storey_height", "slab_thickness", "young"):
            if (count := len(getattr(self, key))) not in (1, self.storeys):
                raise InputError(f"give one value or {self.storeys}, one for each storey, not {count}", key)
        if not (self.columns and self.columns.x and self.columns.y) and (self.beams or not self.walls):
            raise InputError(
                "the floors need columns or walls to stand on, and beams need columns", "columns"
            )

    def assemble(self) -> Assembly:
        lattice = self._lattice()
        members = [member for storey in range(self.storeys) for member in self._members(lattice, storey)]
        mesh = lattice.mesh({str(section.group): cells for section, cells in members})
        assembly = assemble(mesh, [section for section, _ in members], [Support(group="base")], self)
        return replace(assembly, damping_ratio=self.damping_ratio, nonlinear=tuple(self.nonlinear))

    def _lattice(self) -> "_Lattice":
        if min(self.plan) <= 0:
            raise InputError(f"both sides must be positive, not {list(self.plan)}", "plan")
        corners = [point for wall in self.walls for point in wall.path]
        lines = (self.columns.x, self.columns.y) if self.columns else ((), ())
        marks = []
        for axis, side in enumerate(self.plan):
            for key, places in ("columns", lines[axis]), ("walls", [point[axis] for point in corners]):
                if outside := [place for place in places if not 0 <= place <= side]:
                    raise InputError(f"{'xy'[axis]} = {outside[0]:g} is outside the plan, 0 to {side:g}", key)
            marks.append(np.unique(np.round([0, side, *lines[axis], *(point[axis] for point in corners)], 9)))
        marks.append(np.cumsum([0, *(_of(self.storey_height, storey) for storey in range(self.storeys))]))
        counts = [np.ceil(np.diff(along) / self.element_size * (1 - 1e-9)) for along in marks]
        nx, ny, nz = (float(count.sum()) + 1 for count in counts)
        walls = (
            sum(math.dist(a, b) for wall in self.walls for a, b in pairwise(wall.path)) / self.element_size
        )
        floor = nx * ny if any(self.slab_thickness) else nx * len(lines[1]) + ny * len(lines[0])
        if (nodes := floor * self.storeys + nz * (walls + len(lines[0]) * len(lines[1]))) > MAX_NODES:
            raise InputError(
                f"{self.element_size:g} gives {nodes:.3g} nodes, past the limit of {MAX_NODES:,}; raise it",
                "element_size",
            )
        return _Lattice(marks, counts)

    def _members(self, lattice: "_Lattice", storey: int) -> Iterator[tuple[Section, Array]]:
        """The sections of one storey, each with its cells as lattice numbers."""
        material: Any = {"young": _of(self.young, storey), "poisson": self.poisson, "density": self.density}
        foot, top = lattice.floors[storey : storey + 2]
        rise, name = np.arange(foot, top + 1), storey + 1
        if thickness := _of(self.slab_thickness, storey):
            slab = lattice.numbers(*(np.arange(len(axis)) for axis in lattice.axes[:2]), top)
            yield Shell(group=f"slab {name}", thickness=thickness, **material), _quads(slab[:, :, 0])
        for index, wall in enumerate(self.walls):
            legs = [_quads(lattice.leg(a, b, rise, f"walls[{index}].path")) for a, b in pairwise(wall.path)]
            if not legs:
                raise InputError("a path needs two points or more", f"walls[{index}].path")
            section = Shell(group=f"wall {name}.{index + 1}", thickness=wall.thickness, **material)
            yield section, np.concatenate(legs)
        if not self.columns:
            return
        i, j, size = lattice.find(0, self.columns.x), lattice.find(1, self.columns.y), self.columns.size
        yield (
            Beam(group=f"columns {name}", width=size, height=size, **material),
            _lines(lattice.numbers(i, j, rise)),
        )
        if self.beams and len(i) * len(j) > 1:
            along_x = lattice.numbers(np.arange(i[0], i[-1] + 1), j, top).transpose(1, 2, 0)
            along_y = lattice.numbers(i, np.arange(j[0], j[-1] + 1), top).transpose(0, 2, 1)
            beam = Beam(group=f"beams {name}", width=self.beams.width, height=self.beams.height, **material)
            yield beam, np.concatenate([_lines(along_x), _lines(along_y)])


class _Lattice:
    """Grid lines through every column, wall corner and floor. Members share nodes by sharing numbers."""

    def __init__(self, marks: Sequence[Array], counts: Sequence[Array]) -> None:
        places = [np.cumsum([0, *count]).astype(int) for count in counts]
        self.axes = [
            np.interp(np.arange(p[-1] + 1), p, along) for p, along in zip(places, marks, strict=True)
        ]
        self.floors = places[2]
        self.shape = tuple(map(len, self.axes))

    def find(self, axis: int, places: Sequence[float]) -> Array:
        return np.unique(np.abs(self.axes[axis][:, None] - np.array(places)).argmin(axis=0))

    def numbers(self, *indices: Any) -> Array:
        return np.ravel_multi_index(np.ix_(*map(np.atleast_1d, indices)), self.shape)

    def leg(self, start: Sequence[float], end: Sequence[float], rise: Array, key: str) -> Array:
        i, j = (self.find(axis, [start[axis], end[axis]]) for axis in (0, 1))
        if len(i) + len(j) != 3:
            raise InputError(f"the leg from {list(start)} to {list(end)} must run along x or y", key)
        return self.numbers(np.arange(i[0], i[-1] + 1), np.arange(j[0], j[-1] + 1), rise).reshape(
            -1, len(rise)
        )

    def mesh(self, members: dict[str, Array]) -> Mesh:
        used = np.unique(np.concatenate([cells.ravel() for cells in members.values()]))
        indices = np.unravel_index(used, self.shape)
        blocks: dict[str, list[Array]] = {}
        groups = {"base": Group(np.flatnonzero(indices[2] == 0))}
        for name, numbers in members.items():
            kind, cells = "quad" if numbers.shape[1] == 4 else "line", np.searchsorted(used, numbers)
            start = sum(map(len, blocks.setdefault(kind, [])))
            blocks[kind].append(cells)
            groups[name] = Group(np.unique(cells), {kind: start + np.arange(len(cells))})
        for floor, level in enumerate(self.floors[1:], 1):
            groups[f"floor {floor}"] = groups["roof"] = Group(np.flatnonzero(indices[2] == level))
        whole = {kind: np.concatenate(parts) for kind, parts in blocks.items()}
        if "quad" in whole and len(np.unique(np.sort(whole["quad"]), axis=0)) < len(whole["quad"]):
            raise InputError("two legs lie on top of each other", "walls")
        points = np.column_stack([axis[index] for axis, index in zip(self.axes, indices, strict=True)])
        return Mesh(points, whole, groups)


def _of(values: Sequence[Value], storey: int) -> Any:
    return values[storey % len(values)]


def _quads(grid: Array) -> Array:
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)


def _lines(runs: Array) -> Array:
    return np.stack([runs[..., :-1], runs[..., 1:]], axis=-1).reshape(-1, 2)
