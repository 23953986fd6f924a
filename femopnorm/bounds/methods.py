"""Ways to find where in the box the probability is least and greatest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.bounds.evaluator import SIGNS, Inquiry, Side, Stream
from femopnorm.bounds.refinement import settle
from femopnorm.errors import InputError
from femopnorm.parameters import Box, Values
from femopnorm.parameters.corners import all_corners

MAX_VERTEX_AXES = 18

Points = dict[Side, Values]


class Located(NamedTuple):
    points: Points
    by_norm: Points | None = None


def operator_norm(inquiry: Inquiry, box: Box) -> Located:
    """The papers' method: the norm's extremes are taken for the probability's."""
    points: Points = {side: box.at(inquiry.search(box, side, "norm").point) for side in SIGNS}
    return Located(points, points)


def refined(inquiry: Inquiry, box: Box) -> Located:
    """Search the hazard, then let estimates of the probability settle what that leaves open."""
    by_norm = {side: inquiry.search(box, side, "norm").point for side in SIGNS}
    points = {}
    for side in SIGNS:
        found = inquiry.search(box, side, "hazard")
        points[side] = settle(inquiry, box, side, found.point, by_norm[side], found.rivals)
    return Located(points, {side: box.at(point) for side, point in by_norm.items()})


def vertex(inquiry: Inquiry, box: Box) -> Located:
    """Every corner of the box. It is right only where the probability is monotone."""
    if len(box.free) > MAX_VERTEX_AXES:
        raise InputError(f"2^{len(box.free)} vertices are past the limit of 2^{MAX_VERTEX_AXES}", "method")
    return _among(inquiry, box, all_corners(len(box.free)), "Vertices")


def sobol(inquiry: Inquiry, box: Box) -> Located:
    """A scrambled Sobol sequence in the box. It seldom comes near a corner."""
    from scipy.stats import qmc  # slow to import

    count = inquiry.analysis.points
    sequence = qmc.Sobol(len(box.free), rng=inquiry.analysis.seed).random_base2((count - 1).bit_length())
    return _among(inquiry, box, sequence[:count], "Sobol points")


def double_loop(inquiry: Inquiry, box: Box) -> Located:
    """The classical way: a search on the estimated probability itself, with common random numbers."""
    (centre,) = inquiry.estimates(
        [box.centre], Stream.CHOICE, label="One reliability analysis of several hundred"
    )
    noisy = centre.samples > 0 and inquiry.model(box.centre).instants > 1
    return Located({side: box.at(inquiry.search(box, side, "estimate", noisy).point) for side in SIGNS})


def _among(inquiry: Inquiry, box: Box, units: Array, label: str) -> Located:
    points = [box.at(unit) for unit in units]
    betas = [found.beta for found in inquiry.estimates(points, Stream.CHOICE, label=label)]
    return Located({"lower": points[np.argmax(betas)], "upper": points[np.argmin(betas)]})


METHODS: dict[str, Callable[[Inquiry, Box], Located]] = {
    method.__name__: method for method in (refined, operator_norm, vertex, sobol, double_loop)
}
