"""A continuous beam along x on pinned supports, under random line loads along z.

Dense Euler-Bernoulli elements, with each load lumped on the nodes and no term cut.
"""

import numpy as np

from .gaussian import GaussianOracle, Series
from .terms import Point, correlation, value

NEAR = 1e-6  # a node so near the end of a range is in it
JITTER = 1e-10  # lets a smooth kernel's nearly singular matrix be factorized


def element_stiffness(length: float) -> np.ndarray:
    """For EI = 1, in the deflection and the slope at each end."""
    shape = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    scale = np.array([1, length, 1, length])
    return np.outer(scale, scale) * shape / length**3


def influence_lines(nodes: np.ndarray, supports: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' deflections (for EI = 1) and moments under a unit force at each node."""
    size = 2 * len(nodes)
    stiffness = np.zeros((size, size))
    bending = np.zeros((len(nodes), size))  # the last node is an end, and has no moment
    for cell, length in enumerate(np.diff(nodes)):
        dofs = slice(2 * cell, 2 * cell + 4)
        element = element_stiffness(length)
        stiffness[dofs, dofs] += element
        bending[cell, dofs] = -element[1]
    free = np.setdiff1d(np.arange(size), 2 * np.array(supports))
    forces = np.eye(size)[:, ::2]
    motions = np.zeros_like(forces)
    motions[free] = np.linalg.solve(stiffness[np.ix_(free, free)], forces[free])
    return motions[::2], bending @ motions


class BeamOracle(GaussianOracle):
    """Each response watches the deflection, or the sagging moment, at a range of nodes."""

    def __init__(self, study: dict) -> None:
        super().__init__(study)
        structure = study["structure"]
        nodes = np.array(structure["nodes"])
        held = [np.abs(nodes - one["at"][0]).argmin() for one in structure["supports"]]
        self.deflections, self.bending_moments = influence_lines(nodes, held)
        ranges = [response["where"]["x"] for response in self.responses]
        self.watched = [(nodes > low - NEAR) & (nodes < high + NEAR) for low, high in ranges]
        self.distances = np.abs(nodes[:, None] - nodes)
        self.tributary = np.convolve(np.diff(nodes), [0.5, 0.5])

    def series(self, point: Point) -> list[Series]:
        mean, columns = np.zeros_like(self.tributary), []
        for load in self.study["loads"]:
            correlations = correlation(load["kernel"], point, self.distances)
            root = np.linalg.cholesky(correlations + JITTER * np.eye(len(mean)))
            columns.append(value(load["std"], point) * self.tributary[:, None] * root)
            mean += value(load.get("mean", 0), point) * self.tributary

        (section,) = self.study["structure"]["sections"]
        rigidity = value(section["young"], point) * value(section["iy"], point)
        lines = {"displacement": self.deflections / rigidity, "moment": self.bending_moments}
        result = []
        for response, nodes in zip(self.responses, self.watched, strict=True):
            influences = lines[response.get("quantity", "displacement")][nodes]
            result.append(Series(influences @ mean, influences @ np.hstack(columns)))
        return result
