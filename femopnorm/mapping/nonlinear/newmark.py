"""Newmark's implicit average-acceleration rule, for a whole block of paths at once.

The structure is linear in its inputs w = [loads p; forces g of the links]. With x = [q; q'] and
Z = K + 2C/Δt + 4M/Δt², one step is

    q₊ = q + Z⁻¹ (F (w + w₊) - 2 K q + 4 M q'/Δt),    q'₊ = 2 (q₊ - q)/Δt - q',

or x₊ = Φ x + Γ (w + w₊). The state that is carried is s = x - Γ w, which is known before the step's
own forces are. So only the links need iteration, however large the structure is.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array
from femopnorm.mapping.nonlinear.equilibrium import Balance, Force
from femopnorm.mapping.transient.modes import Equations


class Reader(NamedTuple):
    """Values that are `state` s + `inputs` w."""

    state: Array
    inputs: Array


class Newmark:
    """The last columns of the equations' forces are those of the links, whose `strokes` are rows over q."""

    def __init__(self, equations: Equations, strokes: Array, orders: Sequence[int], step: float) -> None:
        assert equations.damping is not None
        self.equations, self.strokes, self.orders, self.step = equations, strokes, orders, step
        self.links, size = strokes.shape
        self.loads = equations.forces.shape[1] - self.links
        mass, stiffness, rate = equations.mass, equations.stiffness, 2 / step
        change = np.linalg.solve(
            stiffness + rate * equations.damping + rate**2 * mass,
            np.hstack([-2 * stiffness, 2 * rate * mass, equations.forces]),
        )
        both = np.vstack([change, rate * change])
        self._gain = both[:, 2 * size :]
        transition = both[:, : 2 * size] + np.diag(np.repeat([1.0, -1.0], size))
        self.advance = Reader(transition, transition @ self._gain + self._gain)
        rows = np.vstack([strokes @ np.eye(size, 2 * size, order * size) for order in orders])
        self.motion = Reader(rows, rows @ self._gain)

    def paths(self, loads: Array, force: Force, typical: Array) -> Iterator[Array]:
        """The channels from rest, as (instants, channels, paths), a few instants at a time.

        `loads` is (instants, loads, paths), and `force` must be zero at rest. A path that diverges is NaN
        from there on. The first step is two implicit Euler half steps: they keep the order, and
        spare motion without mass the ringing that a sudden load would give it under Newmark's rule.
        """
        (instants, _, count), links, size = loads.shape, self.links, len(self.advance.state)
        steps, frees, finish = self._leap
        balance = Balance(force, np.ascontiguousarray(self.motion.inputs[:, self.loads :]), typical)
        first_force = size + steps * self.loads
        work, lost = np.zeros((first_force + steps * links, count)), np.zeros(count, dtype=bool)
        work[:size] = self.advance.inputs[:, : self.loads] @ loads[0] / 2
        yield (self._outputs[1][:, : self.loads] @ loads[0])[None]
        forces = earlier = np.zeros((links, count))
        for start in range(1, instants, steps):
            coming = loads[start : start + steps]
            work[size : size + len(coming) * self.loads] = coming.reshape(-1, count)
            work[:, lost] = 0.0
            with np.errstate(all="ignore"):
                for free in frees[: len(coming)]:
                    known = free.shape[1]
                    guess, earlier = 2 * forces - earlier, forces
                    forces = balance.solve(free @ work[:known], guess)
                    if not np.isfinite(forces.sum()):
                        lost |= ~np.isfinite(forces).all(axis=0)
                        work[:, lost] = forces[:, lost] = earlier[:, lost] = 0.0
                    work[known : known + links] = forces
                after = finish @ work
            work[:size] = after[:size]
            after[:, lost] = np.nan
            yield after[size:].reshape(steps, -1, count)[: len(coming)]

    @cached_property
    def _outputs(self) -> tuple[Array, Array]:
        """The channels, over x and over w. Accelerations come from the balance of forces."""
        equations = self.equations
        outputs, direct = equations.outputs, equations.direct
        rows = np.hstack([outputs[0], outputs.get(1, np.zeros_like(outputs[0]))])
        if 2 in outputs:
            per_force = outputs[2] @ np.linalg.pinv(equations.mass, 1e-13)
            rows = rows - per_force @ np.hstack([equations.stiffness, np.asarray(equations.damping)])
            direct = direct + per_force @ equations.forces
        return rows, direct

    @cached_property
    def _leap(self) -> tuple[int, list[Array], Array]:
        """Several steps as matrices over [s; their loads; their forces], so that s is updated seldom.

        They are each step's motion before its own forces act, and the last state with all channels.
        """
        size, loads, links = len(self.advance.state), self.loads, self.links
        rows, direct = self._outputs
        steps = int(np.clip(2 * size // (loads + links), 4, 32))
        first_force = size + steps * loads
        picks = np.eye(first_force + steps * links)
        state, frees, channels = picks[:size], [], []
        for index in range(steps):
            known = first_force + index * links
            inputs = np.vstack([picks[size + index * loads :][:loads], picks[known:][:links]])
            frees.append((self.motion.state @ state + self.motion.inputs @ inputs)[:, :known].copy())
            channels.append(rows @ (state + self._gain @ inputs) + direct @ inputs)
            state = self.advance.state @ state + self.advance.inputs @ inputs
        return steps, frees, np.vstack([state, *channels])
