"""A multi-storey building, meshed from its plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.mesh.mesh import Mesh
from femopnorm.parameters import Expression, Spec, Value
from femopnorm.parameters.kinds import Constant, Count, NotNegative, Poisson, Positive, PositiveConstant
from femopnorm.parameters.places import constants
from femopnorm.structures.assemble import assemble
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.attachments.attached import Attachments
from femopnorm.structures.elements.beam import Beam
from femopnorm.structures.elements.section import Section
from femopnorm.structures.elements.shell import Shell
from femopnorm.structures.kinds.frame import Frame, lines_of
from femopnorm.structures.kinds.joints import Joints
from femopnorm.structures.kinds.plan import Plan, divided, quads_of
from femopnorm.structures.nonlinear import Nonlinear
from femopnorm.structures.supports import Support

MAX_NODES = 500_000
MAX_STOREYS = 500

_GRID_POINT = 0.05  # of a node: what a point of the plan costs where no member stands on it

_PlanPoint = Annotated[Any, PlainValidator(lambda given: constants(given, 2, "[x, y]"))]
_ONE_OR_EACH = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Columns(Spec):
    """Square columns of side `size`, at every crossing of the lines `x` and `y`.

    `joint` is the side of their rigid joints, if that is not `size`.
    """

    x: Sequence[Constant]
    y: Sequence[Constant]
    size: Positive
    joint: PositiveConstant | None = None


class Wall(Spec):
    """A wall through all storeys, along a `path` of plan points."""

    path: Sequence[_PlanPoint]
    thickness: Positive


class Beams(Spec):
    """Beams between the columns, along both sets of column lines, at every floor."""

    width: Positive
    height: Positive


class Building(Attachments):
    """Storeys, by default on a fixed base. A storey is a floor with the columns and walls below it.

    The groups are `base`, `roof`, `floor 1`, `slab 1`, `columns 1`, `beams 1` and
    `wall 1.1` (storey, then wall), and so on upward. z points up.

    Args:
        type: Always "building". A study file needs it.
        plan: The sides along x and y of the rectangular plan, from the origin.
        storeys: How many storeys there are.
        storey_height: One height, or one for each storey from the bottom up.
        columns: A table with `x`, `y` and `size`: square columns of that side stand at
            every crossing of those lines. `joint` is the side of their rigid joints, where
            `size` varies.
        walls: Tables with `path` and `thickness`. A wall runs through all storeys, along
            plan points, at any angle.
        beams: A table with `width` and `height`, for beams along the column lines at
            every floor.
        slab_thickness: One thickness, or one for each storey. With 0 there is no slab.
        young: Young's modulus: one, or one for each storey.
        poisson: Poisson's ratio.
        density: Mass per volume. A study in time needs it.
        damping_ratio: The damping of every mode, as a part of critical: 0.05 for 5 %.
        element_size: The greatest spacing of the grid's lines.
        joints: "point" joins a column to a floor at one node. "rigid" spreads it over its
            own section, so that the drift settles as the cells are refined.
        supports: What holds it, each a `Support`, in place of the fixed base.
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
    joints: Literal["point", "rigid"] = "point"
    supports: Sequence[Support] = Field(default_factory=lambda: (Support(group="base"),))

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

        if self.joints == "rigid" and not self.columns:
            raise InputError("rigid joints are for columns, and there are none", "joints")

    def assemble(self) -> Assembly:
        return self._on(*self._meshed())

    def assemble_split(self) -> Assembly:
        """The same, with every cell split once."""
        from femopnorm.structures.kinds.splitting import split_once  # scikit-fem is slow to import

        mesh, sections = self._meshed()
        return self._on(split_once(mesh, sections), sections)

    def _meshed(self) -> tuple[Mesh, list[Section]]:
        frame = self._frame(self._joints())
        members = [member for storey in range(self.storeys) for member in self._members(frame, storey)]
        mesh = frame.mesh({str(section.group): blocks for section, blocks in members})
        return mesh, [section for section, _ in members]

    def _on(self, mesh: Mesh, sections: Sequence[Section]) -> Assembly:
        joints = self._joints()
        links = joints.links(mesh, self.storeys) if joints else []
        assembly = assemble(mesh, sections, self.supports, self, links)
        return replace(assembly, damping_ratio=self.damping_ratio, nonlinear=tuple(self.nonlinear))

    @property
    def _lines(self) -> list[list[float]]:
        """Those of the columns, along x and along y."""
        return [
            sorted(set(lines)) for lines in ((self.columns.x, self.columns.y) if self.columns else ((), ()))
        ]

    def _joints(self) -> Joints | None:
        if self.joints != "rigid" or not self.columns:
            return None
        side = self.columns.joint or self.columns.size
        if isinstance(side, Expression):
            raise InputError(
                "a rigid joint is geometry, so it cannot follow a `size` that varies; give its side here",
                "columns.joint",
            )
        return Joints(self._lines, float(side))

    def _frame(self, joints: Joints | None) -> Frame:
        if min(self.plan) <= 0:
            raise InputError(f"both sides must be positive, not {list(self.plan)}", "plan")
        marks = [self._marks(0), self._marks(1)]
        marks.append(np.cumsum([0, *(_of(self.storey_height, storey) for storey in range(self.storeys))]))
        counts = [np.ceil(np.diff(along) / self.element_size * (1 - 1e-9)) for along in marks]
        legs = [leg for wall in self.walls for leg in pairwise(wall.path)]

        nx, ny, nz = (float(count.sum()) + 1 for count in counts)
        columns_x, columns_y = map(len, self._lines)
        if joints:
            nx, ny = nx + joints.most_lines * columns_x, ny + joints.most_lines * columns_y
        walls = sum(math.dist(*leg) for leg in legs) / self.element_size
        floor = nx * ny if any(self.slab_thickness) else nx * columns_y + ny * columns_x
        nodes = max(floor * self.storeys + nz * (walls + columns_x * columns_y), nx * ny * _GRID_POINT)
        if nodes > MAX_NODES:
            raise InputError(
                f"{self.element_size:g} gives {nodes:.3g} nodes, past the limit of {MAX_NODES:,}; raise it",
                "element_size",
            )
        axes = [divided(marks[axis], counts[axis])[0] for axis in (0, 1)]
        if joints:
            axes = [joints.refined(axis, axes[axis]) for axis in (0, 1)]
            marks[:2] = [np.union1d(marks[axis], joints.within(axis, axes[axis])) for axis in (0, 1)]
        return Frame(Plan(axes, marks[:2], legs), *divided(marks[2], counts[2]))

    def _marks(self, axis: int) -> Array:
        """Where grid lines must lie: through every column and wall corner."""
        side, lines = self.plan[axis], self._lines[axis]
        corners = [point[axis] for wall in self.walls for point in wall.path]
        for key, places in ("columns", lines), ("walls", corners):
            if outside := [place for place in places if not 0 <= place <= side]:
                raise InputError(f"{'xy'[axis]} = {outside[0]:g} is outside the plan, 0 to {side:g}", key)
        return np.unique(np.round([0, side, *lines, *corners], 9))

    def _members(self, frame: Frame, storey: int) -> Iterator[tuple[Section, list[Array]]]:
        """The sections of one storey, each with its blocks of cells in the frame's numbers."""
        material: Any = {"young": _of(self.young, storey), "poisson": self.poisson, "density": self.density}
        foot, top = frame.floors[storey : storey + 2]
        plan, rise, name = frame.plan, np.arange(foot, top + 1), storey + 1
        if thickness := _of(self.slab_thickness, storey):
            slab = Shell(group=f"slab {name}", thickness=thickness, **material)
            yield slab, [frame.numbers(cells, top) for cells in plan.cells()]
        for index, wall in enumerate(self.walls):
            legs = [plan.along(leg) for leg in pairwise(wall.path)]
            if min(map(len, legs), default=0) < 2:
                raise InputError(
                    "a path needs two points or more, each unlike the last", f"walls[{index}].path"
                )
            section = Shell(group=f"wall {name}.{index + 1}", thickness=wall.thickness, **material)
            yield section, [quads_of(frame.numbers(leg, rise)) for leg in legs]
        if not self.columns:
            return
        xs, ys = self._lines
        feet, size = np.unique([plan.nearest(point) for point in product(xs, ys)]), self.columns.size
        column = Beam(group=f"columns {name}", width=size, height=size, **material)
        yield column, [lines_of(frame.numbers(feet, rise))]
        if self.beams and len(feet) > 1:
            spans = [((xs[0], y), (xs[-1], y)) for y in ys] + [((x, ys[0]), (x, ys[-1])) for x in xs]
            beam = Beam(group=f"beams {name}", width=self.beams.width, height=self.beams.height, **material)
            yield beam, [lines_of(frame.numbers(plan.along(span), top)) for span in spans]


def _of(values: Sequence[Value], storey: int) -> Any:
    return values[storey % len(values)]
