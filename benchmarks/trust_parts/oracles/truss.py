"""A truss in the plane of x and z, under its weight and random forces at its nodes."""

import numpy as np

from .gaussian import GaussianOracle, Series
from .terms import Point, value

AXES = {"x": 0, "z": 1}


class TrussOracle(GaussianOracle):
    """Each response watches the axial forces of a group, or one node's displacement."""

    def __init__(self, study: dict) -> None:
        super().__init__(study)
        self.structure = study["structure"]
        self.joints = np.array(self.structure["bars"]["joints"], float)
        starts, ends, self.groups = np.transpose(self.structure["bars"]["cells"])
        identity = np.eye(len(self.joints))
        self.incidence = identity[ends] - identity[starts]
        spans = (self.incidence @ self.joints)[:, ::2]
        self.lengths = np.linalg.norm(spans, axis=1)
        cosines = spans / self.lengths[:, None]
        self.stretch = (self.incidence[:, :, None] * cosines[:, None]).reshape(len(spans), -1)
        supports = [one for one in self.structure["supports"] if "at" in one]
        held = [self.dof(one["at"], axis) for one in supports for axis in one["fix"]]
        self.free = np.setdiff1d(np.arange(2 * len(self.joints)), held)

    def dof(self, at: list[float], axis: str) -> int:
        return 2 * np.linalg.norm(self.joints - at, axis=1).argmin() + AXES[axis]

    def of_bars(self, key: str, point: Point) -> np.ndarray:
        values = {one["group"]: value(one[key], point) for one in self.structure["sections"]}
        return np.array([values[group] for group in self.groups])

    def forces(self, point: Point) -> np.ndarray:
        """A column for the mean, and then one for each load's standard deviation."""
        masses = self.of_bars("density", point) * self.of_bars("area", point) * self.lengths
        forces = np.zeros((2 * len(self.joints), 1 + len(self.study["loads"])))
        for column, load in enumerate(self.study["loads"], start=1):
            if load["type"] == "gravity":  # along -z
                forces[1::2, 0] -= load["acceleration"] * masses @ np.abs(self.incidence) / 2
            else:
                sizes = [value(load[key], point) for key in ("mean", "std")]
                forces[self.dof(load["at"], load["direction"]), [0, column]] += sizes
        return forces

    def series(self, point: Point) -> list[Series]:
        springs = self.of_bars("young", point) * self.of_bars("area", point) / self.lengths
        stretch, forces = self.stretch[:, self.free], self.forces(point)
        motions = np.zeros_like(forces)
        motions[self.free] = np.linalg.solve(stretch.T * springs @ stretch, forces[self.free])
        tensions = springs[:, None] * self.stretch @ motions
        result = []
        for response in self.responses:
            if response.get("quantity") == "axial_force":
                rows = tensions[self.groups == response["group"]]
            else:
                rows = motions[[self.dof(response["at"], response["direction"])]]
            result.append(Series(rows[:, 0], rows[:, 1:]))
        return result
