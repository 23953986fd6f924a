"""Which stress or moment a response asks of the sections."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.parameters.places import components

SLIGHT = 0.1  # a unit vector whose projection on a cell is shorter has no direction there
MEMBER_FORCES = ("axial_force", "shear_force", "torsion")
SECTION_QUANTITIES = ("stress", "moment", "von_mises", *MEMBER_FORCES)

_LEVEL = 0.01  # a unit vector that rises less than this points neither up nor down
_DEFAULT_UPS = np.eye(3)[::-1]  # z; where that does not tell, y; and then x
_SIDES = {None: (1, -1), "top": (1,), "bottom": (-1,), "middle": (0,)}


@dataclass(frozen=True)
class Component:
    """The fields are a response's keys."""

    quantity: str
    direction: Any
    normal: Any = None
    face: str | None = None
    up: Any = None
    ply: int | None = None

    def __str__(self) -> str:
        if self.direction is None:
            return self.quantity
        return f"{self.quantity} in the direction {self.direction!r}"

    @property
    def vector(self) -> Array:
        """The unit vector of the direction, or of the axis that it turns about."""
        return np.reshape(components(self.direction), (2, 3)).sum(axis=0)

    @property
    def cut(self) -> Array:
        """The unit normal of the cut on which the stress acts."""
        return np.array(components(self.normal or self.direction)[:3])

    @property
    def about_axis(self) -> bool:
        return self.direction is not None and any(components(self.direction)[3:])

    @property
    def sides(self) -> tuple[int, ...]:
        """The faces that are watched: 1 for the top, 0 for the middle, -1 for the bottom."""
        return _SIDES[self.face]

    def upward(self, vectors: Array) -> Array:
        """1 for unit vectors that point to the top, and -1 for the others."""
        ups = _DEFAULT_UPS if self.up is None else np.array([components(self.up)[:3]])
        heights = vectors @ ups.T
        telling = np.abs(heights) > _LEVEL
        if not telling.any(axis=1).all():
            raise InputError(f"{self.up!r} points to neither face of some cells here; give another", "up")
        first = telling.argmax(axis=1)
        return np.asarray(np.sign(heights[np.arange(len(heights)), first]))
