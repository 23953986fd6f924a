"""The links' forces that agree with the motion they cause: g = force(free + yielding g), for many paths.

Three methods take turns, each on the paths that the cheaper one before it has left: substitution,
Newton's method, and Newton's method on top of a bisection for each link.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femopnorm.arrays import Array

Force = Callable[[Array, Array | slice], Array]  # of the motion of some paths, and which paths those are

_SUBSTITUTED = 1e-3  # error of the block's worst path, beside a typical force; most paths do far better
_SOLVED = 1e-7
_NEWTON_STEPS, _HALVINGS, _BRACKETED_STEPS, _BISECTIONS = 8, 4, 40, 200


class Balance(NamedTuple):
    """`yielding` is the motion under a unit force of each link, and `typical` the size of its force."""

    force: Force
    yielding: Array
    typical: Array

    def solve(self, free: Array, guess: Array) -> Array:
        """The forces, or NaN for a path that has none. In a short step, links seldom need more than this."""
        forces, last = guess, None
        for _ in range(8):
            motion = self.yielding @ forces
            motion += free
            better = self.force(motion, slice(None))
            change = np.abs(better - forces)
            size = (change.max(axis=1) / self.typical).max()
            if size == 0 or (last and 4 * size < last and size * size <= _SUBSTITUTED * min(last, 10)):
                return better
            forces = better
            if last is not None and not 4 * size < last:
                break
            last = size
        paths = np.flatnonzero(~(change <= _SOLVED * self.typical[:, None]).all(axis=0))
        forces[:, paths] = self.newton(free[:, paths], guess[:, paths], paths)
        return forces

    def newton(self, free: Array, guess: Array, paths: Array) -> Array:
        """The forces of these paths, however stiff the links are."""
        found, places, forces = np.full_like(guess, np.nan), np.arange(len(paths)), guess
        motion = free + self.yielding @ forces
        residual = self.force(motion, paths) - forces
        for _ in range(_NEWTON_STEPS):
            step = _solved(self._tangent(motion, forces, paths[places]), residual)
            done = (np.abs(step) <= self._slack(forces)).all(axis=0)
            found[:, places[done]] = (forces + step)[:, done]
            going = ~done & np.isfinite(step).all(axis=0)
            if not going.any():
                break
            places, forces, motion, step = places[going], forces[:, going], motion[:, going], step[:, going]
            before = (residual[:, going] ** 2).sum(axis=0)
            for _ in range(_HALVINGS):
                trial, moved = forces + step, motion + self.yielding @ step
                residual = self.force(moved, paths[places]) - trial
                if not (poor := ~((residual**2).sum(axis=0) <= before / 2)).any():
                    break
                step[:, poor] /= 2
            forces, motion = trial, moved
        if len(left := np.flatnonzero(np.isnan(found[0]))):
            found[:, left] = self._bracketed(free[:, left], guess[:, left], paths[left])
        return found

    def _bracketed(self, free: Array, forces: Array, paths: Array) -> Array:
        """Each link is first balanced alone, which bisection does even across a jump, as that of friction.

        What is left for Newton's method, the links' effect on each other, has bounded slopes.
        """
        links, rows = len(forces), np.arange(len(free))
        own = self.yielding[rows, rows % links][:, None]
        found, places = np.full_like(forces, np.nan), np.arange(len(paths))
        for attempt in range(_BRACKETED_STEPS):
            others = free[:, places] + self.yielding @ forces - own * forces[rows % links]
            alone = self._bisected(others, own, forces, paths[places])
            tangent = self._tangent(others + own * alone[rows % links], alone, paths[places])
            step = _solved(tangent, tangent.diagonal(axis1=1, axis2=2).T * (alone - forces))
            done = (np.abs(alone - forces) <= 10 * self._slack(alone)).all(axis=0) | (links == 1)
            done &= (going := np.isfinite(step).all(axis=0))
            found[:, places[done]] = alone[:, done]
            # Whole steps can cycle between sticking and slipping.
            forces = forces + (step if attempt < 5 or attempt % 3 == 0 else (step + alone - forces) / 4)
            places, forces = places[going & ~done], forces[:, going & ~done]
            if not len(places):
                break
        return found

    def _bisected(self, others: Array, own: Array, start: Array, paths: Array) -> Array:
        """Each link's force if the others keep theirs. Unless it softens, that lies within its residual."""
        link = np.arange(len(others)) % len(start)

        def residual(forces: Array) -> Array:
            return np.asarray(self.force(others + own * forces[link], paths) - forces)

        first = residual(start)
        width = 4 * first + np.copysign(self._slack(start), first)
        forces = np.where(residual(start + width) * first <= 0, start, np.nan)
        for _ in range(_BISECTIONS // 4):
            if not (np.abs(width) > self._slack(forces) / 4).any():
                break
            for _ in range(4):
                width /= 2
                middle = forces + width
                forces = np.where(residual(middle) * first > 0, middle, forces)
        return forces

    def _tangent(self, motion: Array, forces: Array, paths: Array) -> Array:
        """1 - ∂force/∂g for each path. A link's force reads its own motion alone.

        Slopes are chords over the motion that the tolerance leaves open. A true slope can be
        infinite, as that of |v|^0.3 at zero, and its step would pass for convergence.
        """
        links = len(forces)
        tangent = np.eye(links)
        widths = np.abs(self.yielding) @ self._slack(forces) + 1e-9 * np.abs(motion) + 1e-200
        for start in range(0, len(motion), links):
            rows, shift = slice(start, start + links), np.zeros_like(motion)
            shift[rows] = widths[rows]
            rises = self.force(motion + shift, paths) - self.force(motion - shift, paths)
            tangent = tangent - (rises / (2 * widths[rows])).T[:, :, None] * self.yielding[rows]
        return tangent

    def _slack(self, forces: Array) -> Array:
        return np.asarray(_SOLVED * (self.typical[:, None] + np.abs(forces)))


def _solved(tangent: Array, residual: Array) -> Array:
    """Newton's step; NaN where links soften faster than they are held, since roots there are spurious."""
    if len(residual) == 1:
        return np.where(tangent[:, 0, 0] > 0, residual / tangent[:, 0, 0], np.nan)
    held = np.asarray(np.isfinite(tangent).all(axis=(1, 2)))
    softening = held & (tangent.diagonal(axis1=1, axis2=2) < 1).any(axis=1)
    held[softening] = np.linalg.slogdet(tangent[softening]).sign > 0
    tangent = np.where(held[:, None, None], tangent, np.eye(len(residual)))
    return np.where(held, np.linalg.solve(tangent, residual.T[:, :, None])[:, :, 0].T, np.nan)
