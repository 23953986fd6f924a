"""The least and the greatest probability over a box: scan, refine, then let points race."""

import zlib
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .oracles import Oracle
from .oracles.terms import Point

SIGNS = {"lower": -1, "upper": 1}
HEATS = (0.08, 0.03)  # the covs at which candidates are compared before the final
PEAKS = 3  # local extremes of the scan that are refined
HALVINGS = 3  # of the scan's spacing, around each
RUNNERS_UP = 4  # further points of the scan that race, besides its corners
DOUBT = np.log(3)  # how far the guide's ratio to the probability may vary over a box


class Bound(NamedTuple):
    pf: float
    cov: float
    point: Point


class Box:
    """The intervals, and how many evenly spaced values of each a scan must take."""

    def __init__(self, intervals: dict[str, list[float]], counts: dict[str, int]) -> None:
        self.intervals = intervals
        self.axes = {name: np.linspace(*ends, counts[name]) for name, ends in intervals.items()}
        self.shape = [len(axis) for axis in self.axes.values()]
        combinations = product(*(axis.tolist() for axis in self.axes.values()))
        self.points = [dict(zip(intervals, one, strict=True)) for one in combinations]

    def is_corner(self, point: Point) -> bool:
        return all(point[name] in ends for name, ends in self.intervals.items())

    def neighbours(self, point: Point, name: str, share: float) -> list[Point]:
        """The point, and those a share of the scan's spacing away along one axis."""
        axis = self.axes[name]
        offsets = share * (axis[1] - axis[0]) * np.array([0, -1, 1])
        values = np.clip(point[name] + offsets, axis[0], axis[-1])
        return [{**point, name: float(value)} for value in values]


def candidates(oracle: Oracle, box: Box, side: str) -> list[Point]:
    """The points where the bound may lie, with the best by the oracle's guide first."""

    def height(point: Point) -> float:
        return SIGNS[side] * np.log(oracle.guide(point))

    def refined(point: Point) -> Point:
        for halving, name in product(range(1, HALVINGS + 1), box.axes):
            point = max(box.neighbours(point, name, 0.5**halving), key=height)
        return point

    heights = np.reshape([height(point) for point in box.points], box.shape)
    is_peak = (heights == ndimage.maximum_filter(heights, size=3)).ravel()
    ranking = np.argsort(-heights.ravel(), kind="stable")
    peaks = [box.points[place] for place in ranking if is_peak[place]]

    found = [refined(point) for point in peaks[:PEAKS]]
    found += [box.points[place] for place in ranking[:RUNNERS_UP]]
    found += filter(box.is_corner, box.points)
    distinct = {tuple(point.values()): point for point in found}.values()
    ranked = sorted(distinct, key=height, reverse=True)
    return [point for point in ranked if height(point) > height(ranked[0]) - DOUBT]


def find_bound(oracle: Oracle, box: Box, side: str) -> Bound:
    """The winner is estimated afresh, so that a lucky heat does not bias the bound."""
    points = candidates(oracle, box, side)
    for seed, cov in enumerate(HEATS, start=1):
        if len(points) == 1:
            break
        estimates = [oracle.estimate(point, cov, seed) for point in points]
        heights = SIGNS[side] * np.log([max(one.pf, 1e-300) for one in estimates])
        noise = np.sqrt(2) * max(one.cov for one in estimates)
        deviations = 1 if cov == HEATS[-1] else 2  # at the end, a tie goes to the guide
        alive = heights >= heights.max() - deviations * noise
        points = [point for point, stays in zip(points, alive, strict=True) if stays]
    return final_estimate(oracle, points[0])


def final_estimate(oracle: Oracle, point: Point) -> Bound:
    seed = zlib.crc32(repr(point).encode())  # so that studies do not share their errors
    return Bound(*oracle.estimate(point, oracle.final_cov, seed), point)
