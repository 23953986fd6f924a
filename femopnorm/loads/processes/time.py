"""The instants at which a dynamic study is solved and watched."""

import math

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters import Spec
from femopnorm.parameters.kinds import PositiveConstant

MAX_STEPS = 1_000_000


class Time(Spec):
    """Instants `step` apart, from rest at zero to `duration`, or to the first instant after it."""

    duration: PositiveConstant
    step: PositiveConstant

    @property
    def steps(self) -> int:
        ratio = self.duration / self.step
        if ratio > MAX_STEPS:
            raise InputError(
                f"{self.step:g} gives {ratio:.3g} steps in {self.duration:g}, past the limit of "
                f"{MAX_STEPS:,}; lengthen the step or shorten the duration",
                "time.step",
            )
        if ratio < 2:
            raise InputError(f"{self.step:g} is too long for the duration of {self.duration:g}", "time.step")
        return math.ceil(ratio * (1 - 1e-12))

    @property
    def instants(self) -> Array:
        return np.arange(self.steps + 1) * self.step
