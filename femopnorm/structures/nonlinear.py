"""Nonlinear forces between two degrees of freedom, or two points."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from femopnorm.arrays import Array, Sparse
from femopnorm.errors import InputError, located, unknown
from femopnorm.mesh.selection import pick
from femopnorm.parameters import Direction, Place
from femopnorm.parameters.kinds import Index, Number
from femopnorm.structures.assembled import Assembly


class Law(NamedTuple):
    """A force of a displacement and a velocity, which reads those of its `orders` of derivative alone.

    `equivalent` takes the mean and variance of each, and gives E[force], E[∂force/∂u], E[∂force/∂v].
    """

    force: Callable[..., Array]
    equivalent: Callable[..., tuple[Any, Any, Any]] | None = None
    orders: tuple[int, ...] = (0, 1)


_BUILT_IN = {
    "cubic_spring": Law(
        lambda u, v: u * u * u,
        lambda u, u_variance, v, v_variance: (u * (u * u + 3 * u_variance), 3 * (u * u + u_variance), 0.0),
        (0,),
    ),
    "cubic_damper": Law(
        lambda u, v: v * v * v,
        lambda u, u_variance, v, v_variance: (v * (v * v + 3 * v_variance), 0.0, 3 * (v * v + v_variance)),
        (1,),
    ),
}


def _type(given: Any) -> Any:
    if not callable(given) and not (isinstance(given, str) and given in _BUILT_IN):
        raise unknown("type", given, _BUILT_IN)
    return given


def _other_end(given: Any) -> Any:
    if isinstance(given, Place) or (isinstance(given, int) and not isinstance(given, bool)):
        return given
    return Place(**given) if isinstance(given, Mapping) else Place(at=given)


class Nonlinear(Place):
    """A force that resists the motion of a `dof`, or of a node along a `direction`, `relative_to` another.

    It is `coefficient` times u³ for a "cubic_spring", and times v³ for a "cubic_damper", where u is
    that motion and v its rate. `type` may also be a function `force(u, v, **arguments)` of arrays.
    It is linearized by quadrature, unless `equivalent(u, u_variance, v, v_variance, **arguments)`
    gives its mean, and its mean slopes in u and v, for Gaussian motion.
    """

    type: Annotated[Any, PlainValidator(_type)]
    dof: Index | None = None
    direction: Direction | None = None
    relative_to: Annotated[Any, PlainValidator(_other_end)] | None = None
    coefficient: Number = 1.0
    arguments: Mapping[str, Number] = {}
    equivalent: Callable[..., tuple[Any, Any, Any]] | None = None

    def _check(self) -> None:
        super()._check()
        if (self.dof is None) != self.picks_nodes or (self.dof is not None and self.direction):
            raise InputError("give `dof` on matrices; on a mesh, a node by `at`, `where` or `group`")
        if self.relative_to is not None and isinstance(self.relative_to, Place) != self.picks_nodes:
            raise InputError("must be a point for a force at a node, a dof for one at a dof", "relative_to")
        if callable(self.type):
            for key, function, count in (("type", self.type, 2), ("equivalent", self.equivalent, 4)):
                with located(key):
                    _check_call(function, count, self.arguments)
        elif "coefficient" not in self.model_fields_set:
            raise InputError("this key is required", "coefficient")
        elif self.arguments or self.equivalent:
            raise InputError(f"a {self.type} takes `coefficient` alone, not `arguments` or `equivalent`")

    def _law(self) -> Law:
        return Law(self.type, self.equivalent) if callable(self.type) else _BUILT_IN[self.type]

    def _stroke(self, assembly: Assembly, notes: list[str]) -> Sparse:
        """The row that gives u from all degrees of freedom. Its transpose applies the force."""
        if self.dof is None:
            row = self._between_nodes(assembly, notes)
        else:
            with located("dof"):
                row = assembly.single(self.dof)
            if self.relative_to is not None:
                with located("relative_to"):
                    row = row - assembly.single(self.relative_to)
        if not row[:, assembly.free].count_nonzero():
            raise InputError("this force never acts: it is on a support, or relative to itself")
        return row

    def _between_nodes(self, assembly: Assembly, notes: list[str]) -> Sparse:
        node = _one_node(self, assembly, notes)
        if self.relative_to is None:
            return assembly.along(node, self.direction)
        with located("relative_to"):
            other = _one_node(self.relative_to, assembly, notes)
        points = assembly.geometry().points
        line = (points[node] - points[other])[0]
        direction = self.direction or (tuple(line.tolist()) if line.any() else None)
        return assembly.along(node, direction) - assembly.along(other, direction)


def _one_node(place: Place, assembly: Assembly, notes: list[str]) -> Array:
    nodes = pick(assembly.geometry(), place, notes)
    if len(nodes) != 1:
        raise InputError(f"must pick one node, not {len(nodes)}; give each node a force of its own")
    return np.asarray(nodes)


def _check_call(function: Callable[..., Any] | None, count: int, arguments: Mapping[str, Any]) -> None:
    try:
        if function:
            inspect.signature(function).bind(*range(count), **arguments)
    except TypeError as error:
        wanted = "u, v" if count == 2 else "u, u_variance, v, v_variance"
        raise InputError(f"the function must take ({wanted}) and then the `arguments`: {error}") from None
    except ValueError:  # a compiled function may not tell its signature
        pass
