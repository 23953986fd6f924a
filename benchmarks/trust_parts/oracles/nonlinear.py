"""One mass with cubic springs and dampers: Runge-Kutta's rule and plain Monte Carlo."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from . import terms
from .sampled import SampledOracle
from .terms import Point, matrix, value

SPARE = 1.25  # the load repeats after this many durations, plus its memory


class NonlinearOracle(SampledOracle):
    """The displacement under one process, at the study's instants."""

    def __init__(self, study: dict) -> None:
        super().__init__(study)
        (self.load,) = study["loads"]
        self.step = study["time"]["step"]
        self.steps = len(terms.instants(study["time"]["duration"], self.step)) - 1

    def forces(self, point: Point, paths: int, rng: np.random.Generator) -> np.ndarray:
        """Paths of the load, cut at the Nyquist frequency, at every half step."""
        span = SPARE * self.steps + terms.memory(self.load, point) / self.step
        count = fft.next_fast_len(int(span / 2) + 1, real=True)
        spacing = np.pi / self.step / count
        densities = terms.density(self.load, point, spacing * np.arange(count))
        amplitudes = np.sqrt(spacing * densities / 2)
        amplitudes[0] *= np.sqrt(2)  # the constant has no partner at negative frequency

        normals = rng.standard_normal((count, 2 * paths), dtype=np.float32)
        harmonics = normals.view(np.complex64) * np.float32(amplitudes[:, None])
        times = self.step / 2 * np.arange(2 * self.steps + 1)[:, None]
        forces = fft.irfft(harmonics, 4 * count, axis=0, norm="forward")[: len(times)]
        forces *= np.float32(terms.envelope(self.load, point, times))
        forces += np.float32(terms.mean_load(self.load, point, times))
        return forces

    def equation(self, point: Point) -> Callable:
        """The acceleration as a function of displacement, velocity and force."""
        structure = self.study["structure"]
        m = matrix(structure["mass"], point).item()
        k = matrix(structure["stiffness"], point).item()
        c = float(2 * value(structure["damping_ratio"], point) * np.sqrt(k * m))
        cubic = {"cubic_spring": 0.0, "cubic_damper": 0.0}
        for force in structure["nonlinear"]:
            cubic[force["type"]] += float(value(force["coefficient"], point))
        k3, c3 = cubic.values()
        return lambda x, v, f: (f - x * (k + k3 * x * x) - v * (c + c3 * v * v)) / m

    def peaks(self, point: Point, paths: int, rng: np.random.Generator) -> np.ndarray:
        """Each path's largest displacement, on the sides that have a limit."""
        forces, acceleration, h = self.forces(point, paths, rng), self.equation(point), self.step
        x = v = least = greatest = np.zeros(paths, np.float32)
        for start, middle, end in zip(forces[:-1:2], forces[1::2], forces[2::2], strict=True):
            a1 = acceleration(x, v, start)
            v2 = v + h / 2 * a1
            a2 = acceleration(x + h / 2 * v, v2, middle)
            v3 = v + h / 2 * a2
            a3 = acceleration(x + h / 2 * v2, v3, middle)
            v4 = v + h * a3
            a4 = acceleration(x + h * v3, v4, end)
            x = x + h / 6 * (v + 2 * (v2 + v3) + v4)
            v = v + h / 6 * (a1 + 2 * (a2 + a3) + a4)
            least, greatest = np.minimum(least, x), np.maximum(greatest, x)
        if not np.isfinite(x).all():
            raise ArithmeticError(f"A path of the oracle diverged at {point}.")
        (response,) = self.responses
        return np.array([-least, greatest])[np.isfinite(terms.limits(response))].max(axis=0)
