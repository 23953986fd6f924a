"""A seeded family of costs on the unit box, each with its least value found by brute force."""

import numpy as np
import scipy.optimize

DIMENSIONS = (1, 2, 3, 5, 8, 13, 20)


def corner(rng, dimension):
    """Slopes that differ a thousandfold, with some curvature."""
    slopes = rng.choice([-1, 1], dimension) * 10 ** rng.uniform(-2.5, 0.5, dimension)
    return lambda x: np.exp(x / 2) @ slopes + 0.1 * np.tanh(x @ slopes), [1.0 * (slopes < 0)]


def interior(rng, dimension):
    """A rotated bowl, thirty times as stiff one way as another, whose bottom may lie outside the box."""
    bottom = rng.uniform(-0.1, 1.1, dimension)
    axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0] * 30 ** rng.uniform(0, 0.5, dimension)
    return lambda x: np.log1p((((x - bottom) @ axes) ** 2).sum(axis=-1)), [bottom]


def resonance(rng, dimension):
    """A broad dip, and beside it a deeper one that is 2 to 4 % of one parameter's interval wide."""
    broad, axis = rng.uniform(0.2, 0.8, dimension), rng.integers(dimension)
    narrow = broad.copy()
    narrow[axis] = (broad[axis] + rng.uniform(0.3, 0.7)) % 1
    half_width = rng.uniform(0.01, 0.02)

    def cost(x):
        peak = 1.5 / np.hypot(1, (x[..., axis] - narrow[axis]) / half_width)
        return ((x - broad) ** 2).sum(axis=-1) - np.log1p(peak)

    return cost, [broad, narrow]


def needle(rng, dimension):
    """A broad dip, and anywhere a deeper round one, of half-width 0.5 %, 3 % or 8 % on 1, 2 or 3 axes."""
    broad, narrow = rng.uniform(0.05, 0.95, (2, dimension))
    width = {1: 0.005, 2: 0.03, 3: 0.08}[dimension]

    def cost(x):
        dips = (np.exp(-((x - c) ** 2).sum(axis=-1) / w**2) for c, w in ((broad, 0.4), (narrow, width)))
        return -next(dips) - 1.3 * next(dips)

    return cost, [broad, narrow]


def ripples(rng, dimension):
    """Up to three dips along every axis, with a coupling between the axes."""
    waves, phases = rng.uniform(3, 18, dimension), rng.uniform(0, 2 * np.pi, dimension)
    tilt, coupling = rng.normal(size=(2, dimension))
    line = np.linspace(0, 1, 2001)[:, None]

    def apart(x):
        return 0.5 * np.cos(waves * x + phases) + 0.5 * tilt * x

    def cost(x):
        return apart(x).sum(axis=-1) + 0.05 * ((x - 0.5) @ coupling) ** 2 / dimension

    return cost, [line[apart(line).argmin(axis=0), 0]]


def valleys(rng, dimension):
    """Four broad valleys of nearly equal depth, each across all the axes."""
    bottoms, depths = rng.random((4, dimension)), rng.uniform(0, 0.2, 4)
    return lambda x: (((x[..., None, :] - bottoms) ** 2).mean(axis=-1) * 8 - depths).min(axis=-1), bottoms


KINDS = {kind.__name__: kind for kind in (corner, interior, resonance, needle, ripples, valleys)}
CASES = [(kind, d) for kind in KINDS for d in DIMENSIONS if kind != "needle" or d <= 3]


def landscape(kind, dimension, seed):
    """The cost, and its least value: by descent from the planted optima and the best of many points."""
    rng = np.random.default_rng([seed, dimension])
    cost, planted = KINDS[kind](rng, dimension)
    points = rng.random((20_000, dimension))
    starts = [*np.clip(planted, 0, 1), *points[np.argsort(cost(points))[:2]]]
    return cost, min(scipy.optimize.minimize(cost, x, bounds=[(0, 1)] * dimension).fun for x in starts)
