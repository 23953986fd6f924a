"""Structures and loads that several families share, and additions for mixtures."""

from typing import Any

import numpy as np

from .draft import Draft, links, rounded, times
from .oracles.terms import matrix

TAU = 2 * np.pi


def frame(draft: Draft, storeys: int, hertz: float, cycles: float, ratio: float = 0) -> None:
    """A shear frame of uneven storeys with this first frequency, and uncertain stiffness."""
    masses = draft.number(1, 1e4) * draft.rng.uniform(0.7, 1.3, storeys)
    springs = draft.rng.uniform(0.7, 1.3, storeys)
    draft.set_structure(masses, links(springs), ratio=0)
    springs = springs * (hertz / draft.frequencies()[0]) ** 2
    stiffness = links(springs, draft.uncertain("k", 1, 0.2, count=5))
    ratio = draft.uncertain("zeta", ratio or draft.number(0.02, 0.08), 0.3)
    draft.set_structure(masses, stiffness, ratio=ratio)
    draft.set_time(cycles / hertz, 1 / hertz)


def earthquake(draft: Draft) -> dict:
    """A filtered noise that rises and falls within the duration."""
    omega = draft.number(8, 22)
    spectrum = {
        "type": "kanai_tajimi",
        "omega_g": draft.uncertain("omega_g", omega, 0.25, count=3),
        "zeta_g": draft.number(0.35, 0.8),
        "s0": draft.uncertain("s0", draft.number(0.005, 0.05), 0.2),
    }
    if draft.choice(True, False):
        spectrum |= {"type": "clough_penzien", "omega_f": times(0.1, omega), "zeta_f": 0.6}
    rate = draft.number(2.5, 4) / draft.study["time"]["duration"]
    rates = {"c1": rounded(rate), "c2": times(draft.number(1.3, 3), rate)}
    envelope = {"type": "shinozuka_sato", **rates}
    return {"type": "ground_motion", "spectrum": spectrum, "envelope": envelope}


def force(draft: Draft, **keys: Any) -> dict:
    """A process on the last mass."""
    return {"type": "process", "pattern": draft.pattern(draft.top), **keys}


def gusts(draft: Draft, *kernels: str) -> dict:
    """A force that is correlated over a fraction of the first period."""
    length = draft.number(0.08, 0.25) / draft.frequencies()[0]
    kernel = {
        "type": draft.choice("squared_exponential", *kernels),
        "length": draft.uncertain(f"length_{len(draft.study['loads'])}", length, 0.4, count=3),
    }
    return force(draft, std=unit_force(draft), kernel=kernel)


def unit_force(draft: Draft) -> float:
    """A force that moves the structure by about a hundredth."""
    stiffness = matrix(draft.study["structure"]["stiffness"], draft.centre)
    return rounded(0.01 / np.linalg.inv(stiffness)[-1, -1])


def band(draft: Draft, hertz: float, half_width: float) -> dict:
    """A machine's force, within a share `half_width` of one frequency."""
    edges = hertz * (1 + half_width * np.array([-1, -0.6, 0.6, 1]))
    rows = [[rounded(edge, 6), level] for edge, level in zip(edges, [0, 1, 1, 0], strict=True)]
    spectrum = {"type": "table", "rows": [[0, 0], *rows], "frequency": "Hz", "sides": 1}
    return force(draft, spectrum=spectrum)


def steady(draft: Draft, mean: Any) -> dict:
    """A force with this mean, and a small random part."""
    length = rounded(0.2 / draft.frequencies()[0])
    kernel = {"type": "squared_exponential", "length": length}
    return force(draft, mean=mean, std=0.02, kernel=kernel)


def add_static_scatter(draft: Draft) -> None:
    mean = draft.choice(0, draft.number(0.3, 2))
    std = draft.uncertain("scatter", 1, 0.25)
    load = {"type": "force", "pattern": draft.pattern(draft.top), "mean": mean, "std": std}
    draft.add_beside(load, draft.number(0.5, 2), draft.top)


def add_sudden_mean(draft: Draft) -> None:
    draft.add_beside(steady(draft, 1), draft.number(1, 3), draft.top)


def add_harmonic_mean(draft: Draft) -> None:
    omega = TAU * draft.frequencies()[0] * draft.number(0.5, 0.8)
    load = steady(draft, f"sin({omega:.4g}*time)")
    draft.add_beside(load, draft.number(0.7, 2), draft.top)


def add_velocity(draft: Draft) -> None:
    draft.watch(dof=draft.top, quantity="velocity")


def add_one_sided_limit(draft: Draft) -> None:
    draft.watch(draft.choice("upper", "lower"), dof=draft.top // 2)


def add_dashpot(draft: Draft) -> None:
    """Light damping in proportion to the stiffness, and a dashpot on the first mass."""
    structure = draft.study["structure"]
    draft.forget(structure.pop("damping_ratio"))
    stiffness, mass = (matrix(structure[key], draft.centre) for key in ("stiffness", "mass"))
    light = {"values": stiffness.tolist(), "factor": rounded(0.01 * draft.period / np.pi)}
    critical = 2 * TAU * draft.frequencies()[0] * mass.trace()
    size = draft.uncertain("dashpot", draft.number(0.03, 0.2) * critical, 0.4)
    structure["damping"] = {"terms": [light, links(draft.pattern(0), size)]}
