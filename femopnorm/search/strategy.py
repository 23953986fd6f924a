"""A global search in three stages: explore the box, descend its valleys, and scan through the best point.

The scans are what finds a narrow resonance beside a broad optimum. A search gives an inner
bound, never a proof.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from femopnorm.arrays import Array
from femopnorm.search.local import SAME, gradient, pattern
from femopnorm.search.swarm import fly
from femopnorm.search.trail import Cost, OutOfBudget, Trail

OptimizerName = Literal["swarm", "gradient", "pattern"]

_PARTICLES = 12
_MAX_SCANS = 8


@dataclass(frozen=True)
class Minimum:
    point: Array
    cost: float
    rivals: list[Array]  # other local minima
    converged: bool  # false if the budget ran out first


def minimize(
    cost: Cost,
    dimension: int,
    *,
    optimizer: OptimizerName = "swarm",
    seed: int = 0,
    budget: int = 20_000,
    hints: Sequence[Array] = (),
    noisy: bool = False,
) -> Minimum:
    """The least of a finite cost whose changes of 1e-3 matter, such as a logarithm.

    Searches with one seed explore the same points, so a cost that remembers them can share that work.
    A `noisy` cost is taken to be dear too: it gets fewer points, and no slopes.
    """
    search = _Search(Trail(cost, budget), dimension, optimizer, noisy)
    try:
        search.run(np.random.default_rng(seed), hints)
        converged = True
    except OutOfBudget:
        converged = False
    best = search.trail.best
    rivals = [point for point in search.minima if np.abs(point - best).max() >= SAME]
    return Minimum(best, search.trail.least, rivals, converged)


class _Search:
    def __init__(self, trail: Trail, dimension: int, optimizer: OptimizerName, noisy: bool) -> None:
        self.trail, self.dimension, self.optimizer, self.noisy = trail, dimension, optimizer, noisy
        self.minima: list[Array] = []

    def run(self, generator: np.random.Generator, hints: Sequence[Array]) -> None:
        trail, few_axes = self.trail, self.dimension <= 3
        if not self.dimension:
            trail(np.zeros((1, 0)))
            return
        count = 24 if self.noisy else {1: 257, 2: 512, 3: 512}.get(self.dimension, 128)
        points = np.vstack([*hints, _design(self.dimension, count, generator)])
        costs = trail(points)
        starts = list(_leaders(points, costs)[: 2 if self.noisy else 10 if few_axes else 3])
        if self.optimizer == "swarm":
            starts.insert(0, fly(trail, points[np.argsort(costs, kind="stable")[:_PARTICLES]], generator))
        for start in starts:
            self._descend(start)
        for _ in range(_MAX_SCANS):
            anchor = trail.best
            for start in self._scan(anchor)[: 2 if self.noisy else 6]:
                self._descend(start)
            if np.abs(trail.best - anchor).max() < SAME:
                break
        if not self.noisy:  # slopes stall at a kink, where two rows take turns at being the worst
            pattern(trail, trail.best, first=1e-3, last=1e-3 if not few_axes else 1e-6)

    def _descend(self, start: Array) -> None:
        if self.noisy or self.optimizer == "pattern":
            found = pattern(self.trail, start, 0.125 if self.noisy else 1 / 32, 0.03 if self.noisy else 1e-4)
        else:
            found = gradient(self.trail, start, self.minima)
        if all(np.abs(found - known).max() >= SAME for known in self.minima):
            self.minima.append(found)

    def _scan(self, anchor: Array) -> list[Array]:
        """The dips along each axis through a point, deepest first, other than the point's own."""
        levels = np.linspace(0, 1, 5 if self.noisy else 129 if self.dimension <= 3 else 33)
        dips = []
        for axis in range(self.dimension):
            line = np.tile(anchor, (len(levels), 1))
            line[:, axis] = levels
            costs = self.trail(line)
            walls = np.r_[np.inf, costs, np.inf]
            low = (costs < walls[:-2] - 1e-9) & (costs <= walls[2:])
            elsewhere = (np.abs(levels - anchor[axis]) > levels[1]) & (np.ptp(costs) > 1e-9)
            dips += list(line[low & (elsewhere | (costs < self.trail.at(anchor) - 1e-9))])
        return sorted(dips, key=self.trail.at)


def _design(dimension: int, count: int, generator: np.random.Generator) -> Array:
    """The centre, corners, and points spread evenly by Roberts' sequence with a random shift."""
    if dimension == 1:
        return np.linspace(0, 1, count)[:, None]
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    spread = (
        generator.random(dimension) + np.outer(np.arange(count), ratio ** -np.arange(1, dimension + 1))
    ) % 1
    if (
        dimension > 4
    ):  # with so few points the sequence would run along diagonals: a Latin hypercube does better
        spread = generator.permuted(np.tile((np.arange(count) % 31 + 1) / 32, (dimension, 1)), axis=1).T
        corners = generator.integers(2, size=(count // 8, dimension))
    else:
        corners = np.array(list(itertools.product((0, 1), repeat=dimension)))
    return np.vstack([np.full(dimension, 0.5), corners, spread])


def _leaders(points: Array, costs: Array) -> Array:
    """Points that are better than all their near neighbours, best first."""
    order = np.argsort(costs, kind="stable")
    points = points[order]
    squares = (points**2).sum(axis=1)
    distances = squares[:, None] + squares - 2 * points @ points.T
    count = min(3 * points.shape[1], 10, len(points) - 1)
    neighbours = np.argpartition(distances, count, axis=1)[:, : count + 1]
    return points[neighbours.min(axis=1) >= np.arange(len(points))]
