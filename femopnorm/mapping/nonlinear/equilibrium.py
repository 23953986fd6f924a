"""The links' forces that agree with the motion they cause: g = force(free + flexibility g).

Three methods take turns, each on the paths that the cheaper one before it has left: substitution,
Newton's method, and Newton's method on top of a bisection for each link. Paths are columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array

Force = Callable[[Array, Array | slice], Array]  # of the motion of some paths, and which paths those are

# Errors are relative to a link's typical force.
_SUBSTITUTION_ERROR = 1e-3  # in the worst path of a block; most paths do far better
_NEWTON_ERROR = 1e-7  # it converges so fast that these digits are nearly free
_BRACKETED_SLACK = 10  # tolerances that the bisections of coupled links may leave between them

_SUBSTITUTIONS = 8
_CONTRACTION = 4  # substitution must gain this factor in each pass, or Newton's method is quicker
_WILD_CHANGE = 10  # a change this large came of a wild guess, and overstates the contraction
_NEWTON_STEPS = 8  # a smooth force needs fewer, so whatever needs more has a kink or a jump
_HALVINGS = 4  # of a Newton step that does not halve the squared residual
_BRACKETED_STEPS = 40
_WHOLE_STEPS, _WHOLE_STEP_PERIOD = 5, 3  # after the first few, only every third step is whole
_BRACKET = 4  # residuals: one would hold the root of a link that does not soften
_BISECTIONS = 200  # enough for a first residual that is wrong by fifty orders
_BISECTIONS_A_TEST = 4  # a test of convergence costs as much as a bisection
_SHORTEST_CHORD = 1e-9  # of the motion: a shorter one would be lost in its round-off
_TINY = 1e-200


class Equilibrium(NamedTuple):
    """`flexibility` is the motion under a unit force of each link; `typical` is that force's size."""

    force: Force
    flexibility: Array
    typical: Array

    def solve(self, free: Array, guess: Array) -> Array:
        """The forces, or NaN for a path that has none. In a short step, substitution mostly does."""
        forces, previous = guess, None
        for _ in range(_SUBSTITUTIONS):
            motion = self.flexibility @ forces
            motion += free
            improved = self.force(motion, slice(None))
            changes = np.abs(improved - forces)
            change = (changes.max(axis=1) / self.typical).max()
            forces = improved
            if change == 0:
                return forces
            if previous is not None:
                if not _CONTRACTION * change < previous:
                    break
                remaining_error = change * change / min(previous, _WILD_CHANGE)
                if remaining_error <= _SUBSTITUTION_ERROR:
                    return forces
            previous = change
        converged = (changes <= _NEWTON_ERROR * self.typical[:, None]).all(axis=0)
        paths = np.flatnonzero(~converged)
        forces[:, paths] = self.newton(free[:, paths], guess[:, paths], paths)
        return forces

    def newton(self, free: Array, guess: Array, paths: Array) -> Array:
        """The forces of these paths, however stiff the links are."""
        found = np.full_like(guess, np.nan)
        active = np.arange(len(paths))
        forces = guess
        motion = free + self.flexibility @ forces
        residual = self.force(motion, paths) - forces
        for _ in range(_NEWTON_STEPS):
            tangent = self._tangent(motion, forces, paths[active])
            step = _newton_step(tangent, residual)
            converged = (np.abs(step) <= self._tolerance(forces)).all(axis=0)
            found[:, active[converged]] = (forces + step)[:, converged]
            going = ~converged & np.isfinite(step).all(axis=0)
            if not going.any():
                break
            active = active[going]
            forces, motion, residual = self._line_search(
                forces[:, going], motion[:, going], residual[:, going], step[:, going], paths[active]
            )
        left = np.flatnonzero(np.isnan(found[0]))
        if len(left):
            found[:, left] = self._bracketed(free[:, left], guess[:, left], paths[left])
        return found

    def _line_search(
        self, forces: Array, motion: Array, residual: Array, step: Array, paths: Array
    ) -> tuple[Array, Array, Array]:
        """The forces, motion and residual after a step, which is halved where it gains too little."""
        wanted = (residual**2).sum(axis=0) / 2
        for _ in range(_HALVINGS):
            trial = forces + step
            moved = motion + self.flexibility @ step
            residual = self.force(moved, paths) - trial
            gained = (residual**2).sum(axis=0) <= wanted
            if gained.all():
                break
            step = np.where(gained, step, step / 2)
        return trial, moved, residual

    def _bracketed(self, free: Array, forces: Array, paths: Array) -> Array:
        """Each link is first balanced alone, which bisection does even across a jump, as in friction.

        What is left for Newton's method, the links' effect on each other, has bounded slopes.
        """
        links, rows = len(forces), np.arange(len(free))
        link = rows % links  # of each row of the motion
        own = self.flexibility[rows, link][:, None]
        found = np.full_like(forces, np.nan)
        active = np.arange(len(paths))
        for attempt in range(_BRACKETED_STEPS):
            by_others = free[:, active] + self.flexibility @ forces - own * forces[link]
            alone = self._bisected(by_others, own, forces, paths[active])
            change = alone - forces
            tangent = self._tangent(by_others + own * alone[link], alone, paths[active])
            residual = tangent.diagonal(axis1=1, axis2=2).T * change
            step = _newton_step(tangent, residual)

            stable = np.isfinite(step).all(axis=0)
            agreed = (np.abs(change) <= _BRACKETED_SLACK * self._tolerance(alone)).all(axis=0)
            converged = stable & (agreed | (links == 1))
            found[:, active[converged]] = alone[:, converged]
            going = stable & ~converged
            if not going.any():
                break
            if attempt >= _WHOLE_STEPS and attempt % _WHOLE_STEP_PERIOD:
                # Whole steps can cycle between sticking and slipping, so go half their mean.
                step = (step + change) / 4
            active, forces = active[going], (forces + step)[:, going]
        return found

    def _bisected(self, by_others: Array, own: Array, start: Array, paths: Array) -> Array:
        """Each link's force if the others keep theirs; NaN where it softens out of the bracket."""
        link = np.arange(len(by_others)) % len(start)

        def residual(forces: Array) -> Array:
            return np.asarray(self.force(by_others + own * forces[link], paths) - forces)

        first = residual(start)
        width = _BRACKET * first + np.copysign(self._tolerance(start), first)
        bracketed = residual(start + width) * first <= 0
        forces = np.where(bracketed, start, np.nan)
        for count in range(_BISECTIONS):
            if count % _BISECTIONS_A_TEST == 0:
                wide = _BRACKET * np.abs(width) > self._tolerance(forces)
                if not wide.any():
                    break
            width = width / 2
            middle = forces + width
            forces = np.where(residual(middle) * first > 0, middle, forces)
        return forces

    def _tangent(self, motion: Array, forces: Array, paths: Array) -> Array:
        """1 - ∂force/∂g for each path. A link's force reads its own motion alone.

        Slopes are chords over the motion that the tolerance leaves open. A true slope can be
        infinite, as that of |v|^0.3 at zero, and its step would pass for convergence.
        """
        links = len(forces)
        left_open = np.abs(self.flexibility) @ self._tolerance(forces)
        widths = left_open + _SHORTEST_CHORD * np.abs(motion) + _TINY
        tangent = np.eye(links)
        for start in range(0, len(motion), links):  # the strokes, and then their rates
            rows = slice(start, start + links)
            shift = np.zeros_like(motion)
            shift[rows] = widths[rows]
            rises = self.force(motion + shift, paths) - self.force(motion - shift, paths)
            slopes = rises / (2 * widths[rows])
            tangent = tangent - slopes.T[:, :, None] * self.flexibility[rows]
        return tangent

    def _tolerance(self, forces: Array) -> Array:
        return np.asarray(_NEWTON_ERROR * (self.typical[:, None] + np.abs(forces)))


def _newton_step(tangent: Array, residual: Array) -> Array:
    """NaN where links soften faster than they are held, since roots there are spurious."""
    if len(residual) == 1:
        slope = tangent[:, 0, 0]
        return np.where(slope > 0, residual / slope, np.nan)
    stable = np.asarray(np.isfinite(tangent).all(axis=(1, 2)))
    softening = stable & (tangent.diagonal(axis1=1, axis2=2) < 1).any(axis=1)
    stable[softening] = np.linalg.slogdet(tangent[softening]).sign > 0
    solvable = np.where(stable[:, None, None], tangent, np.eye(len(residual)))
    step = np.linalg.solve(solvable, residual.T[:, :, None])[:, :, 0].T
    return np.where(stable, step, np.nan)
