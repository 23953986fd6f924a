"""The links' forces that agree with the motion they cause: g = force(free + yielding g), for many paths."""

from collections.abc import Callable

import numpy as np

from femopnorm.arrays import Array

Force = Callable[[Array, Array | slice], Array]  # of the motion of some paths, and which paths those are

_SUBSTITUTED = 1e-4  # error of the block's worst path, beside a typical force; most paths do far better
_NEWTON = 1e-8
_MAX_ITERATIONS, _MAX_HALVINGS = 80, 30


def balance(force: Force, free: Array, yielding: Array, guess: Array, typical: Array) -> Array:
    """The forces, or NaN for a path that has none. `typical` is their size, for each link.

    Within a short step a link barely yields, so substitution converges at once. Newton's method
    takes the paths for which it does not.
    """
    forces, last = guess, None
    for _ in range(8):
        motion = yielding @ forces
        motion += free
        better = force(motion, slice(None))
        change = np.abs(better - forces)
        size = (change.max(axis=1) / typical).max()
        if size == 0 or (last and 4 * size < last and size * size <= _SUBSTITUTED * last):
            return better
        forces = better
        if last is not None and not 4 * size < last:
            break
        last = size
    paths = np.flatnonzero(~(change <= _NEWTON * typical[:, None]).all(axis=0))
    forces[:, paths] = newton(force, free, yielding, guess, typical, paths)
    return forces


def newton(force: Force, free: Array, yielding: Array, guess: Array, typical: Array, paths: Array) -> Array:
    """The forces of these paths. A root at which a link softens faster than it is held is no solution."""
    links = len(guess)
    found, places = np.full((links, len(paths)), np.nan), np.arange(len(paths))
    forces = guess[:, paths]

    def misfit(trial: Array, which: Array) -> Array:
        return force(free[:, which] + yielding @ trial, which) - trial

    residual = misfit(forces, paths)
    for _ in range(_MAX_ITERATIONS):
        step, stable = _newton_step(force, free[:, paths] + yielding @ forces, yielding, residual, paths)
        done = (np.abs(step) <= _NEWTON * (typical[:, None] + np.abs(forces))).all(axis=0)
        found[:, places[done & stable]] = (forces + step)[:, done & stable]
        going = ~done & np.isfinite(step).all(axis=0)
        forces, step, residual = forces[:, going], step[:, going], residual[:, going]
        places, paths = places[going], paths[going]
        if not len(paths):
            break
        before, poor = (residual**2).sum(axis=0), np.arange(len(paths))
        for halvings in range(_MAX_HALVINGS):
            residual[:, poor] = misfit(forces[:, poor] + step[:, poor], paths[poor])
            poor = poor[~((residual[:, poor] ** 2).sum(axis=0) <= (1 - 0.5 ** (halvings + 1)) * before[poor])]
            if not len(poor):
                break
            step[:, poor] /= 2
        residual[:, poor] = np.nan
        forces = forces + step
    return found


def _newton_step(
    force: Force, motion: Array, yielding: Array, residual: Array, paths: Array
) -> tuple[Array, Array]:
    """The step, and whether the tangent's determinant is positive. A force reads its own link alone."""
    links = len(residual)
    tangent, here = np.eye(links), force(motion, paths)
    for start in range(0, len(motion), links):
        rows, moved = slice(start, start + links), motion.copy()
        width = 1e-7 * np.abs(motion[rows]) + 1e-100
        moved[rows] += width
        tangent = tangent - ((force(moved, paths) - here) / width).T[:, :, None] * yielding[rows]
    if links == 1:
        return residual / tangent[:, 0, 0], tangent[:, 0, 0] > 0
    signs = np.linalg.slogdet(tangent).sign
    broken = ~(np.abs(signs) == 1) | ~np.isfinite(tangent).all(axis=(1, 2))
    tangent[broken] = np.eye(links)
    step = np.linalg.solve(tangent, residual.T[:, :, None])[:, :, 0].T
    return np.where(broken, np.nan, step), signs > 0
