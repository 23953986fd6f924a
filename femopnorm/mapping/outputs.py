"""The responses as linear functions of the structure's state."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from scipy import sparse

from femopnorm.algebra.affine import Affine
from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError, located
from femopnorm.loads.loads import Load
from femopnorm.loads.processes.kinds import GroundMotion, Process
from femopnorm.mapping.responses import Response
from femopnorm.memo import Memo
from femopnorm.mesh.selection import pick
from femopnorm.parameters import Place, Values
from femopnorm.response_map import Limits
from femopnorm.structures.assembled import Assembly
from femopnorm.structures.elements.component import Component
from femopnorm.structures.recovery.reactions import support_rows
from femopnorm.structures.recovery.stresses import stress_rows, watched_cells

_ORDERS = {"displacement": 0, "velocity": 1, "acceleration": 2}


@dataclass(frozen=True)
class Reading:
    """One response's channels: Σ motion[n] dⁿq/dtⁿ + force f + ground ι a.

    All act on every degree of freedom. f is the applied load, and ι a the ground's acceleration.
    """

    motion: dict[int, Affine]
    force: Sparse | None = None
    ground: Sparse | None = None
    nodes: Array | None = None  # where each channel is, on a mesh

    @property
    def channels(self) -> int:
        return next(iter(self.motion.values())).shape[0]


@dataclass(frozen=True)
class Probe:
    """All responses' channels, stacked."""

    responses: Sequence[Response]
    readings: Sequence[Reading]
    size: int
    _limits: Memo[Limits] = field(default_factory=lambda: Memo(1))

    @classmethod
    def of(
        cls,
        responses: Sequence[Response],
        assembly: Assembly,
        notes: list[str],
        loads: Sequence[Load] | None = None,
    ) -> "Probe":
        """The `loads` tell whether a reaction holds inertia, and whether the base moves."""
        moving = any(isinstance(load, Process | GroundMotion) for load in loads or ())
        shaken = loads is None or any(isinstance(load, GroundMotion) for load in loads)
        readings = []
        for index, response in enumerate(responses):
            with located(f"responses[{index}] ({response.name})"):
                readings.append(_reading(response, assembly, moving, notes))
            unsaid = response.absolute is None and response.relative_to is None
            if shaken and unsaid and response.quantity == "acceleration":
                notes.append(
                    f"Response {response.name!r} is the acceleration relative to the base. Write "
                    "absolute = true for the one that people feel, or absolute = false to keep this one."
                )
        return cls(responses, readings, assembly.size)

    @cached_property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.readings)), [reading.channels for reading in self.readings])

    @cached_property
    def motion(self) -> dict[int, Affine]:
        """For each order of derivative in use, and always for the displacement, the rows of all channels."""
        terms: dict[int, list] = {0: [((), sparse.csr_array((len(self.owner), self.size)))]}
        for index, reading in enumerate(self.readings):
            for order, rows in reading.motion.items():
                terms.setdefault(order, []).extend((f, self._placed(index, term)) for f, term in rows.terms)
        return {order: Affine.of(own) for order, own in terms.items()}

    @cached_property
    def force(self) -> Sparse:
        return self._stacked([reading.force for reading in self.readings])

    @cached_property
    def ground(self) -> Sparse:
        return self._stacked([reading.ground for reading in self.readings])

    def limits(self, values: Values) -> Limits:
        ends = tuple([response.limits(values) for response in self.responses])

        def spread() -> Limits:
            lower, upper = np.array(ends).T[:, self.owner]
            return Limits(lower, upper, self.owner, tuple(response.name for response in self.responses))

        return self._limits.get(ends, spread)

    def _placed(self, index: int, rows: Sparse) -> Sparse:
        start = int(np.searchsorted(self.owner, index))
        return sparse.eye_array(len(self.owner), rows.shape[0], k=-start, format="csr") @ rows

    def _stacked(self, blocks: Sequence[Sparse | None]) -> Sparse:
        placed = (self._placed(index, rows) for index, rows in enumerate(blocks) if rows is not None)
        return sum(placed, sparse.csr_array((len(self.owner), self.size)))


def _reading(response: Response, assembly: Assembly, moving: bool, notes: list[str]) -> Reading:
    if response.quantity in _ORDERS:
        return _motion(response, assembly, notes)
    nodes = pick(assembly.geometry(), response, notes)
    if response.direction is None:
        raise InputError("this key is required", "direction")
    if response.quantity == "reaction":
        return _reaction(response, assembly, nodes, moving)
    component = Component(**{key.name: getattr(response, key.name) for key in fields(Component)})
    own: list[str] = []
    watched = watched_cells(assembly, nodes, response.group, response.on)
    rows, nodes = stress_rows(assembly, watched, component, own)
    notes += [f"Response {response.name!r}: {note}" for note in own]
    return Reading({0: rows}, nodes=nodes)


def _motion(response: Response, assembly: Assembly, notes: list[str]) -> Reading:
    nodes = None
    if response.dof is not None:
        with located("dof"):
            rows = assembly.single(response.dof)
    else:
        nodes = pick(assembly.geometry(), response, notes)
        rows = assembly.along(nodes, response.direction)
    with located("relative_to"):
        if isinstance(response.relative_to, Place):
            others = pick(assembly.geometry(), response.relative_to, notes)
            if len(others) != 1:
                raise InputError(f"must pick one node, not {len(others)}")
            rows = rows - assembly.along(np.repeat(others, rows.shape[0]), response.direction)
        elif response.relative_to is not None:
            rows = rows - assembly.single(response.relative_to)
    # On a support the absolute acceleration is still the ground's.
    if not (rows if response.absolute else rows[:, assembly.free]).count_nonzero():
        raise InputError("this is always zero: it is on a support, or relative to itself")
    ground = rows if response.absolute else None
    return Reading({_ORDERS[response.quantity]: Affine.constant(rows)}, ground=ground, nodes=nodes)


def _reaction(response: Response, assembly: Assembly, nodes: Array, moving: bool) -> Reading:
    """What the supports exert: K q + C q' + M q'' - f, on the degrees of freedom that they hold."""
    rows, where = support_rows(assembly, nodes, response.direction, bool(response.total), response.about)
    matrices = (assembly.stiffness, assembly.damping, assembly.mass) if moving else (assembly.stiffness,)
    motion = {order: matrix.map(rows.dot) for order, matrix in enumerate(matrices) if matrix}
    return Reading(motion, force=-rows, nodes=where)
