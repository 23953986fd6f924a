"""The von Mises stress at the root of a tube along x, which is loaded at its free tip."""

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from .linear import LinearOracle
from .sampled import SampledOracle
from .terms import Estimate, Point, value

DIRECTIONS = ["x", "y", "z", "rx"]  # of the tip's forces
STRESS_POINTS = 32  # around the outside, as the manual has them
GUIDE_RAYS = 2**13  # the same at every point, so that points compare well
RAYS, SCRAMBLES = 2**12, 8  # at first; the scrambles' scatter gives the cov
MOST_DOUBLINGS = 6


class Tube:
    """Its stiffness along DIRECTIONS, and its stresses under a unit force along each."""

    def __init__(self, structure: dict, point: Point) -> None:
        (section,) = structure["sections"]
        length, young = structure["nodes"][-1], value(section["young"], point)
        outer = value(section["shape"]["diameter"], point) / 2
        inner = outer - value(section["shape"]["thickness"], point)
        area, inertia = np.pi * (outer**2 - inner**2), np.pi / 4 * (outer**4 - inner**4)
        bending, twisting = 3 * inertia / length**2, inertia / (1 + section["poisson"])
        self.stiffness = young / length * np.array([area, bending, bending, twisting])

        angles = 2 * np.pi * np.arange(STRESS_POINTS) / STRESS_POINTS
        cos, sin, one = np.cos(angles), np.sin(angles), np.ones(STRESS_POINTS)
        lever = length * outer / inertia
        flow = (outer**2 + outer * inner + inner**2) / (3 * inertia)  # Q / (I t)
        normal = [one / area, -lever * cos, -lever * sin, 0 * one]
        shear = [0 * one, -flow * sin, flow * cos, one * outer / (2 * inertia)]
        # σ and √3 τ, whose length is the von Mises stress: by point, component and force
        self.stresses = np.array([normal, np.sqrt(3) * np.array(shear)]).transpose(2, 0, 1)


class StaticMisesOracle:
    """The safe loads form a convex set about their mean, so each ray from it leaves once.

    The probability is the mean, over rays, of the chi-squared tail past that place.
    """

    final_cov = 0.005

    def __init__(self, study: dict) -> None:
        self.study = study
        self.responses = study["responses"]

    def stresses(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The mean stress, and that of each load's standard deviation."""
        loads = self.study["loads"]
        axes = [DIRECTIONS.index(load["direction"]) for load in loads]
        units = Tube(self.study["structure"], point).stresses[:, :, axes]
        means, stds = ([value(load[key], point) for load in loads] for key in ("mean", "std"))
        return units @ means, units * stds

    def probability(self, point: Point, level: float, count: int, seed: int | list[int]) -> float:
        size = len(self.study["loads"])
        rng = np.random.default_rng(seed)
        rays = stats.qmc.MultivariateNormalQMC(np.zeros(size), seed=rng).random(count).T
        rays /= np.linalg.norm(rays, axis=0)
        nearness = np.zeros(count)  # one over the radius at which a ray first fails
        for mean, scatter in zip(*self.stresses(point), strict=True):
            room, slopes = level**2 - mean @ mean, scatter @ rays
            if room <= 0:
                raise ArithmeticError(f"The mean loads alone fail at {point}.")
            along = mean @ slopes
            root = (along + np.sqrt(along**2 + room * (slopes**2).sum(axis=0))) / room
            nearness = np.maximum(nearness, root)
        return float(stats.chi2.sf(nearness**-2, size).mean())

    def guide(self, point: Point) -> float:
        return self.probability(point, self.responses[0]["limit"], GUIDE_RAYS, 0)

    def estimate(self, point: Point, cov: float, seed: int = 0) -> Estimate:
        level = self.responses[0]["limit"]
        for count in RAYS * 2 ** np.arange(MOST_DOUBLINGS + 1):
            found = [self.probability(point, level, count, [seed, one]) for one in range(SCRAMBLES)]
            reached = float(stats.sem(found) / np.mean(found))
            if reached <= cov:
                break
        return Estimate(float(np.mean(found)), reached)

    def limit(self, points: list[Point], index: int, probability: float) -> float:
        """The level with this probability at the worst point."""

        def reach(point: Point, deviations: float) -> float:
            mean, scatter = self.stresses(point)
            std = np.linalg.norm(scatter, axis=(1, 2))
            return np.max(np.linalg.norm(mean, axis=1) + deviations * std)

        def excess(level: float) -> float:
            return self.probability(worst, level, GUIDE_RAYS, 0) / probability - 1

        worst = max(points, key=lambda point: reach(point, stats.norm.isf(probability)))
        return brentq(excess, reach(worst, 0.01), reach(worst, 9), rtol=1e-5)


class TransientMisesOracle(SampledOracle):
    """The tube has no mass but at its tip, which is an oscillator along each direction."""

    def tip(self, point: Point, stiffness: np.ndarray) -> LinearOracle:
        structure = self.study["structure"]
        (lump,) = structure["masses"]
        masses = [value(term, point) for term in [*3 * [lump["mass"]], lump["inertia"][0]]]
        matrices = {"mass": {"values": np.diag(masses)}, "stiffness": {"values": np.diag(stiffness)}}
        patterns = dict(zip(DIRECTIONS, np.eye(len(DIRECTIONS)), strict=True))
        study = {
            "time": self.study["time"],
            "structure": matrices | {"damping_ratio": structure["damping_ratio"]},
            "loads": [load | {"pattern": patterns[load["direction"]]} for load in self.study["loads"]],
            "responses": [{"dof": dof} for dof in range(len(DIRECTIONS))],
        }
        return LinearOracle(study)

    def peaks(self, point: Point, paths: int, rng: np.random.Generator) -> np.ndarray:
        tube = Tube(self.study["structure"], point)
        series = self.tip(point, tube.stiffness).series(point)
        z = rng.standard_normal((series[0].directions.shape[1], paths), dtype=np.float32)
        motions = [one.mean[:, None] + one.std[:, None] * (one.directions @ z) for one in series]
        motions = np.array(motions, np.float32)  # by direction, instant and path
        peaks = np.zeros(paths)
        for stresses in np.float32(tube.stresses * tube.stiffness):
            normal, shear = np.tensordot(stresses, motions, axes=1)
            peaks = np.maximum(peaks, (normal**2 + shear**2).max(axis=0))
        return np.sqrt(peaks)
