"""What the terms of a study mean at one point of its box, as the manual defines them."""

from typing import Any, NamedTuple

import numpy as np

Point = dict[str, float]

NAMES = {"__builtins__": {}, "pi": np.pi, "sin": np.sin, "exp": np.exp, "sqrt": np.sqrt}
DECAY = 7  # time constants after which a correlation, at 0.1 %, counts as gone


class Estimate(NamedTuple):
    pf: float
    cov: float


def value(term: Any, point: dict) -> Any:
    """A number, or the value of an expression that the generator wrote."""
    return eval(term, NAMES, dict(point)) if isinstance(term, str) else term


def matrix(term: Any, point: Point) -> np.ndarray:
    if isinstance(term, list):
        return np.array([[value(entry, point) for entry in row] for row in term], float)
    if "terms" in term:
        return sum(matrix(part, point) for part in term["terms"])
    return value(term.get("factor", 1), point) * np.array(term["values"], float)


def limits(response: dict) -> tuple[float, float]:
    """The lower and the upper limit; infinite where there is none."""
    size = response.get("limit", np.inf)
    return response.get("lower", -size), response.get("upper", size)


def with_limit(response: dict, level: float) -> dict:
    """The response with `level` on the sides that it watches."""
    levels = {"limit": level, "upper": level, "lower": -level}
    return {key: levels.get(key, old) for key, old in response.items()}


def instants(duration: float, step: float) -> np.ndarray:
    """From zero to the duration, or to the first instant after it."""
    return step * np.arange(np.ceil(duration / step - 1e-9) + 1)


def mean_load(load: dict, point: Point, times: np.ndarray) -> np.ndarray:
    return value(load.get("mean", 0), {**point, "time": times}) + np.zeros_like(times)


def envelope_terms(load: dict, point: Point) -> list[tuple[float, float]]:
    """The envelope as a sum of weight * exp(-rate t): the pairs (weight, rate)."""
    if "envelope" not in load:
        return [(1.0, 0.0)]
    slow, fast = (value(load["envelope"][key], point) for key in ("c1", "c2"))
    peak_time = np.log(fast / slow) / (fast - slow)
    peak = np.exp(-slow * peak_time) - np.exp(-fast * peak_time)
    return [(1 / peak, slow), (-1 / peak, fast)]


def envelope(load: dict, point: Point, times: np.ndarray) -> np.ndarray:
    terms = envelope_terms(load, point)
    return sum(weight * np.exp(-rate * times) for weight, rate in terms)


def density(load: dict, point: Point, omega: np.ndarray) -> np.ndarray:
    """The load's two-sided spectral density, in rad/s."""
    if "kernel" in load:
        return value(load["std"], point) ** 2 * kernel_density(load["kernel"], point, omega)
    spectrum = load["spectrum"]
    if spectrum["type"] == "table":
        hertz, one_sided = np.transpose(spectrum["rows"])
        return np.interp(omega / (2 * np.pi), hertz, one_sided, 0, 0) / (4 * np.pi)
    result = np.full_like(omega, value(spectrum["s0"], point))
    for stiffness, damping, gain in filters(spectrum, point):
        dissipation = (damping * omega) ** 2
        passed = stiffness**2 + dissipation if gain == "low" else omega**4
        result = result * passed / ((stiffness - omega**2) ** 2 + dissipation)
    return result


def kernel_density(kernel: dict, point: Point, omega: np.ndarray) -> np.ndarray:
    length = value(kernel["length"], point)
    square = (omega * length) ** 2
    shapes = {
        "exponential": 1 / np.pi / (1 + square),
        "modified_exponential": 2 / np.pi / (1 + square) ** 2,
        "squared_exponential": np.exp(-square / 4) / (2 * np.sqrt(np.pi)),
    }
    return length * shapes[kernel["type"]]


def filters(spectrum: dict, point: Point) -> list[tuple[float, float, str]]:
    """The stiffness ω², the damping 2ζω and the pass band of each filter of the soil."""
    found = []
    for suffix, band in (("g", "low"), ("f", "high")):
        if f"omega_{suffix}" in spectrum:
            omega = value(spectrum[f"omega_{suffix}"], point)
            zeta = value(spectrum[f"zeta_{suffix}"], point)
            found.append((omega**2, 2 * zeta * omega, band))
    return found


def memory(load: dict, point: Point) -> float:
    """The lag past which the load is no longer correlated with itself."""
    if "kernel" in load:
        return DECAY * value(load["kernel"]["length"], point)
    spectrum = load["spectrum"]
    if spectrum["type"] == "table":
        hertz = np.transpose(spectrum["rows"])[0]
        return 4 / np.diff(hertz).min()  # four harmonics on the steepest flank
    lags = [2 * DECAY / damping for _, damping, _ in filters(spectrum, point)]
    return max(lags, default=0.0)
