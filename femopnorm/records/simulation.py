"""Sample paths by the spectral representation: x(t) = Σ √(4 S(ω_k, t) Δω) cos(ω_k t + φ_k)."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from femopnorm.arrays import Array
from femopnorm.errors import InputError
from femopnorm.records.spectrum import Tabulated, cell_means

_REACH = 16  # times the Nyquist frequency, up to which lost variance is looked for
_ALIASED = 0.01
_MOST_VALUES = 200_000_000

Density = Callable[[Array], Array]


class Paths(NamedTuple):
    """`samples` has a row for each path, and a column for each of `times`."""

    times: Array
    samples: Array
    warnings: list[str]


def simulate(
    spectrum: Any,
    duration: float,
    step: float,
    count: int = 1,
    seed: int = 0,
    parameters: Mapping[str, float] | None = None,
) -> Paths:
    """Sample paths of a spectrum, as sums of cosines with independent, uniform phases.

    What lies above the Nyquist frequency is left out, not folded.

    Args:
        spectrum: A `Tabulated`, a function `S(omega)` or `S(omega, time)`, or any spectrum
            of a study. It is two-sided and in rad/s.
        duration: The seconds that a path lasts.
        step: The seconds between samples.
        count: The number of paths.
        seed: The same seed gives the same paths.
        parameters: The values of the names in the spectrum's expressions.

    Returns:
        The `times`, the `samples` with a row for each path, and `warnings`.

    Example:
        >>> from femopnorm.records import simulate
        >>> spectrum = fo.Spectrum("clough_penzien", soil="medium", s0=0.04)
        >>> simulate(spectrum, duration=10, step=0.01, count=3).samples.shape
        (3, 1001)
    """
    if not 0 < step <= duration < math.inf:
        raise InputError(f"must be positive and at most the duration of {duration!r}, not {step!r}", "step")
    if not 1 <= count <= _MOST_VALUES * step / duration:
        raise InputError(f"must be from 1 to {int(_MOST_VALUES * step / duration):,}, not {count!r}", "count")
    times = np.arange(math.ceil(duration / step * (1 - 1e-12)) + 1) * step
    # The paths repeat after `length` steps, which is at least twice their duration.
    length = 2 * int(fft.next_fast_len(max(len(times), 512), real=True))
    omega = np.arange(length // 2 + 1) * (2 * np.pi / length / step)
    cells = omega[1] * np.r_[0.5, np.ones(len(omega) - 2), 0.5]
    beyond = np.linspace(0, _REACH * omega[-1], 256 * _REACH + 1)
    generator, samples = np.random.default_rng(seed), np.zeros((count, len(times)))

    def waves() -> Array:
        return np.asarray(np.sqrt(4 * cells) * np.exp(2j * np.pi * generator.random((count, len(omega)))))

    if surface := _surface(spectrum):
        amplitudes = waves()
        for block in np.array_split(np.arange(len(times)), len(times) * len(omega) // 2_000_000 + 1):
            turns = np.exp(1j * np.outer(times[block], omega))
            samples[:, block] = (amplitudes @ (np.sqrt(_valid(surface(omega, times[block]))) * turns).T).real
        power = _valid(surface(beyond, times[:: len(times) // 50 + 1])).mean(axis=0)
    else:
        power = np.zeros(len(beyond))
        for density, envelope in _parts(spectrum, parameters or {}, times):
            gain = 1.0 if envelope is None else envelope
            amplitudes = waves() * np.sqrt(_valid(density(omega)))
            amplitudes[:, 1:-1] /= 2  # the inverse FFT counts these twice
            samples += gain * fft.irfft(amplitudes, norm="forward")[:, : len(times)]
            power += np.mean(gain**2) * _valid(density(beyond))
    return Paths(times, samples, _aliasing(power, step))


def _surface(spectrum: Any) -> Callable[[Array, Array], Array] | None:
    """An evolutionary spectrum as a function of frequencies and times, with a row for each time."""
    if isinstance(spectrum, Tabulated) and spectrum.times is not None:
        instants = spectrum.times

        def tabulated(omega: Array, times: Array) -> Array:
            shares = np.array([np.interp(times, instants, row, 0, 0) for row in np.eye(len(instants))])
            return np.asarray(shares.T @ [cell_means(spectrum.omega, row, omega) for row in spectrum.density])

        return tabulated
    if callable(spectrum) and _required_arguments(spectrum) == 2:
        return lambda omega, times: spectrum(*np.meshgrid(omega, times)) * np.ones((len(times), 1))
    return None


def _required_arguments(function: Callable[..., Any]) -> int:
    if isinstance(function, np.ufunc):  # in older releases of NumPy it has no signature
        return function.nin
    arguments = inspect.signature(function).parameters.values()
    return sum(argument.default is argument.empty for argument in arguments)


def _parts(spectrum: Any, parameters: Mapping[str, float], times: Array) -> list[tuple[Density, Any]]:
    if isinstance(spectrum, Tabulated):
        return [(partial(cell_means, spectrum.omega, spectrum.density), None)]
    if callable(spectrum):
        return [(spectrum, None)]
    if not hasattr(spectrum, "bands"):
        raise InputError(f"must be a spectrum or a function of omega, not {spectrum!r:.80}", "spectrum")
    try:
        return list(copy.copy(spectrum).bands(parameters, times))  # a copy reads its files anew
    except KeyError as error:
        raise InputError(f"the spectrum needs a value for {error}", "parameters") from None


def _valid(density: Array) -> Array:
    if not np.all(np.isfinite(density) & (np.asarray(density) >= 0)):
        raise InputError("must be finite and not negative at every frequency from zero up", "spectrum")
    return density


def _aliasing(power: Array, step: float) -> list[str]:
    below = np.cumsum(power[:-1] + power[1:])
    lost = 1 - below[len(below) // _REACH - 1] / below[-1] if below[-1] else 0.0
    if lost <= _ALIASED:
        return []
    needed = (np.searchsorted(below, (1 - _ALIASED) * below[-1]) + 1) / len(below) * _REACH
    remedy = f"Shorten the step to {step / needed:.2g} s." if needed < _REACH / 2 else "Shorten the step."
    return [
        f"A step of {step:g} s would alias {lost:.1%} or more of the variance, which lies above "
        f"{0.5 / step:g} Hz and is left out of the paths. {remedy}"
    ]
