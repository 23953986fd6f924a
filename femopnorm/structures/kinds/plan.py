"""A building's plan: a grid of lines along x and y, whose cells are cut where a wall crosses them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from femopnorm.arrays import Array

Leg = tuple[Sequence[float], Sequence[float]]  # a straight piece of wall, from one point to another

_SLIDE = 0.3  # of a cell: a node this near a wall moves onto it, and so leaves no sliver
_ON_WALL = 0.01  # of the narrowest cell: a node this near is taken as it is
_ON_LINE = 1e-6  # of the narrowest cell, for members along a grid line


class Plan:
    """`axes` are the places of the grid lines along x and y. Those among the `marks` stay straight.

    Every leg ends on marks. Nodes are numbered along y first, and those that cuts add come last.
    """

    def __init__(self, axes: Sequence[Array], marks: Sequence[Array], legs: Sequence[Leg]) -> None:
        self._axes, self._marks = axes, marks
        self._narrowest = min(np.diff(axis).min() for axis in self._axes)
        self._cut_cells: dict[int, list[list[int]]] = {}  # the pieces of each, by its number
        self.points = np.stack(np.meshgrid(*self._axes, indexing="ij"), axis=-1).reshape(-1, 2)
        if skew := [leg for leg in legs if self._is_skew(leg)]:
            self.points = self._slid(skew)
        for leg in skew:
            self._cut(leg)

    def cells(self) -> list[Array]:
        """The quads that cover it, and the triangles if there are any."""
        pieces = [cell for own in self._cut_cells.values() for piece in own for cell in self._split(piece)]
        quads = np.delete(self._grid, list(self._cut_cells), axis=0)
        quads = np.vstack([quads, *(cell for cell in pieces if len(cell) == 4)])
        triangles = [cell for cell in pieces if len(cell) == 3]
        return [quads, np.array(triangles)] if triangles else [quads]

    def nearest(self, point: Sequence[float]) -> int:
        """The crossing of grid lines that is nearest to a point."""
        i, j = (np.abs(axis - place).argmin() for axis, place in zip(self._axes, point, strict=True))
        return int(i * len(self._axes[1]) + j)

    def along(self, leg: Leg) -> Array:
        """The nodes on a leg, from its end of least x, or else of least y."""
        if self.nearest(leg[0]) == self.nearest(leg[1]):
            return np.array([self.nearest(leg[0])])
        shares, offsets = self._beside(leg, self.points)
        gap = (_ON_WALL if self._is_skew(leg) else _ON_LINE) * self._narrowest
        nodes = np.flatnonzero((np.abs(offsets) <= gap) & (np.abs(shares - 0.5) <= 0.5 + 1e-12))
        return np.asarray(nodes[np.argsort(shares[nodes])])

    @cached_property
    def _grid(self) -> Array:
        shape = [len(axis) for axis in self._axes]
        return quads_of(np.arange(shape[0] * shape[1]).reshape(shape))

    def _ends(self, leg: Leg) -> Array:
        return np.asarray(self.points[sorted(map(self.nearest, leg))])

    def _is_skew(self, leg: Leg) -> bool:
        start, end = self._ends(leg)
        return bool((start != end).all())

    def _beside(self, leg: Leg, points: Array) -> tuple[Array, Array]:
        """How far along a leg some points lie, from 0 to 1, and how far to its left."""
        start, end = self._ends(leg)
        return (points - start) @ (end - start) / ((end - start) ** 2).sum(), (points - start) @ self._left(
            leg
        )

    def _left(self, leg: Leg) -> Array:
        start, end = self._ends(leg)
        return np.array([start[1] - end[1], end[0] - start[0]]) / np.linalg.norm(end - start)

    def _slid(self, legs: Sequence[Leg]) -> Array:
        """The points, with those near a leg moved onto it along x or y. None leaves a marked line."""
        rooms = []
        for axis, marks in zip(self._axes, self._marks, strict=True):
            widths = np.pad(np.diff(axis), 1)
            rooms.append(_SLIDE * np.minimum(widths[:-1], widths[1:]) * ~np.isin(axis, marks))
        room = np.stack(np.meshgrid(*rooms, indexing="ij"), axis=-1).reshape(-1, 2)
        points = self.points.copy()
        for leg in legs:
            shares, offsets = self._beside(leg, points)
            moves = -offsets[:, None] / self._left(leg)
            way = (room * np.abs(self._left(leg))).argmax(axis=1)
            within = (np.abs(moves) < room).any(axis=1)
            near = np.flatnonzero(within & (shares > 0) & (shares < 1))
            points[near, way[near]] += moves[near, way[near]]
            room[near] = 0.0
        return points

    def _cut(self, leg: Leg) -> None:
        """Split each cell that a leg crosses, with a new node on each edge that it crosses."""
        shares, offsets = self._beside(leg, self.points)
        sides = np.sign(offsets) * (np.abs(offsets) > _ON_WALL * self._narrowest)
        added: dict[tuple[int, int], int] = {}  # by the edge's ends

        def crossing(a: int, b: int, of: Array) -> Array:
            return np.asarray((of[a] * offsets[b] - of[b] * offsets[a]) / (offsets[b] - offsets[a]))

        def halves(cell: list[int]) -> list[list[int]]:
            edges = list(zip(cell, np.roll(cell, -1).tolist(), strict=True))
            met = [crossing(a, b, shares) for a, b in edges if sides[a] * sides[b] < 0]
            met += [shares[node] for node in cell if not sides[node]]
            if np.ptp(sides[cell]) < 2 or not 0 < np.mean(met) < 1:
                return [cell]
            parts: dict[int, list[int]] = {-1: [], 1: []}
            for a, b in edges:
                for side, part in parts.items():
                    if sides[a] != -side:
                        part.append(a)
                    if sides[a] * sides[b] < 0:
                        part.append(added.setdefault((min(a, b), max(a, b)), len(self.points) + len(added)))
            return list(parts.values())

        for number in np.flatnonzero(np.ptp(sides[self._grid], axis=1) == 2).tolist():
            pieces = self._cut_cells.get(number, [self._grid[number].tolist()])
            self._cut_cells[number] = [half for piece in pieces for half in halves(piece)]
        self.points = np.vstack([self.points, *(crossing(a, b, self.points) for a, b in added)])

    def _split(self, piece: list[int]) -> list[list[int]]:
        """A convex piece as a triangle or a quad, and the largest triangles at its further corners."""
        if len(piece) <= 4:
            return [piece]
        corners = self.points[piece]
        before, after = corners - np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0) - corners
        tip = int((before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]).argmax())
        turned = piece[tip:] + piece[:tip]
        return [[turned[-1], *turned[:2]], *self._split(turned[1:])]


def divided(marks: Array, counts: Array) -> tuple[Array, Array]:
    """The places that divide each gap between marks into its count of cells, and the marks' indices."""
    indices = np.cumsum([0, *counts]).astype(int)
    return np.interp(np.arange(indices[-1] + 1), indices, marks), indices


def quads_of(grid: Array) -> Array:
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)
