"""A structure with nonlinear links at rest under its static loads."""

from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.nonlinear.equilibrium import Equilibrium
from femopnorm.mapping.nonlinear.links import Laws, Rest

_TYPICAL = 1e-6  # of the force that would hold the links still; the solver's tolerance refers to it


class Statics(NamedTuple):
    """Responses to the static loads without the links, mean + matrix z, and to a unit force of each link.

    The rows are the channels, and then the links' motion.
    """

    mean: Array
    matrix: Array
    per_force: Array

    def equilibrium(self, laws: Laws, z: Array) -> tuple[Array, Array]:
        """The rows, and the links' forces: a column for each sample, NaN if it has no equilibrium."""
        links = _motion_rows(laws)
        free = self.mean[:, None] + self.matrix @ z.T
        forces = np.zeros((laws.links, len(z)))
        with np.errstate(all="ignore"):
            strained = np.flatnonzero(laws.forces(free[links]).any(axis=0))
            if len(strained):
                flexibility = self.per_force[links]
                holding = np.abs(free[links]).max() / np.abs(flexibility).max(initial=1e-100)
                typical = np.full(laws.links, _TYPICAL * holding)
                solver = Equilibrium(lambda motion, _: laws.forces(motion), flexibility, typical)
                forces[:, strained] = solver.newton(free[links, strained], forces[:, strained], strained)
        return free + self.per_force @ forces, forces

    def rest(self, laws: Laws) -> tuple[Array, Rest, bool]:
        """The rows and the links under the mean static loads, and whether those find no equilibrium."""
        rows, forces = (part[:, 0] for part in self.equilibrium(laws, np.zeros((1, self.matrix.shape[1]))))
        collapsed = not np.isfinite(forces).all()
        if collapsed:
            rows, forces = self.mean, np.zeros(laws.links)
        links = _motion_rows(laws)
        return rows, Rest(rows[links], forces, self.per_force[links], self.matrix[links]), collapsed


def _motion_rows(laws: Laws) -> slice:
    return slice(-laws.links * len(laws.orders), None)
