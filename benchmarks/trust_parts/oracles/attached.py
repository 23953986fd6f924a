"""A beam along x that vibrates along z, with a point mass, a spring and a tuned mass.

Its dense matrices go to the linear oracle. The tuned mass is the last degree of freedom.
"""

import numpy as np
from scipy import linalg

from .gaussian import Series
from .linear import LinearOracle
from .static import element_stiffness, gathering
from .terms import Point, value


def element_mass(length: float) -> np.ndarray:
    """For a unit mass per length, in the deflection and the slope at each end."""
    shape = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    scale = np.array([1, length, 1, length])
    return np.outer(scale, scale) * shape * length / 420


def own_damping(structure: dict, point: Point, mass: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
    if "rayleigh" in structure:
        low, high = 2 * np.pi * np.array(structure["rayleigh"]["frequencies_hz"])
        ratio = value(structure["rayleigh"]["ratio"], point)
        return 2 * ratio * (low * high * mass + stiffness) / (low + high)
    squares, shapes = linalg.eigh(stiffness, mass)
    momenta = mass @ shapes
    return 2 * value(structure["damping_ratio"], point) * momenta * np.sqrt(squares) @ momenta.T


def on_matrices(study: dict, point: Point) -> dict:
    """The same study at one point, for a beam that is pinned at both ends."""
    structure = study["structure"]
    keys = "sections", "masses", "springs", "tuned_masses"
    (section,), (lump,), (spring,), (tuned,) = (structure[key] for key in keys)
    nodes = np.array(structure["nodes"])
    size = 2 * len(nodes)
    free = np.setdiff1d(np.arange(size), [0, size - 2])

    def unit(entry: dict) -> np.ndarray:
        return np.eye(size)[2 * np.abs(nodes - entry["at"][0]).argmin()]

    def at_node(entry: dict, key: str) -> np.ndarray:
        return value(entry[key], point) * np.diag(unit(entry))

    def assembled(element, first: str, second: str) -> np.ndarray:
        gather = gathering(len(nodes) - 1).toarray()
        blocks = linalg.block_diag(*map(element, np.diff(nodes)))
        return value(section[first], point) * value(section[second], point) * gather.T @ blocks @ gather

    mass = assembled(element_mass, "density", "area") + at_node(lump, "mass")
    stiffness = assembled(element_stiffness, "young", "iy") + at_node(spring, "stiffness")
    shaken = -mass[:, ::2].sum(axis=1)  # the supports move too, and pull on their cells
    kept = np.ix_(free, free)
    mass, stiffness = mass[kept], stiffness[kept]
    damping = own_damping(structure, point, mass, stiffness) + at_node(spring, "damping")[kept]

    m, hertz, ratio = (value(tuned[key], point) for key in ("mass", "frequency_hz", "damping_ratio"))
    omega, stroke = 2 * np.pi * hertz, np.r_[-unit(tuned)[free], 1]
    link = m * np.outer(stroke, stroke)
    matrices = {
        "mass": linalg.block_diag(mass, m),
        "stiffness": np.pad(stiffness, (0, 1)) + omega**2 * link,
        "damping": np.pad(damping, (0, 1)) + 2 * ratio * omega * link,
    }

    def as_process(load: dict) -> dict:
        ground = load["type"] == "ground_motion"
        pattern = np.r_[shaken[free], -m] if ground else np.r_[unit(load)[free], 0]
        return load | {"type": "process", "pattern": pattern}

    def on_dofs(response: dict) -> dict:
        if response["quantity"] == "stroke":
            return {"dof": len(free), "relative_to": unit(tuned)[free].argmax()}
        return response | {"dof": unit(response)[free].argmax()}

    return {
        "time": study["time"],
        "structure": {name: {"values": one} for name, one in matrices.items()},
        "loads": [as_process(load) for load in study["loads"]],
        "responses": [on_dofs(response) for response in study["responses"]],
    }


class AttachedOracle(LinearOracle):
    def __init__(self, study: dict, grid: float | None = None) -> None:
        super().__init__(study, grid)
        self.grid = grid

    def series(self, point: Point) -> list[Series]:
        return LinearOracle(on_matrices(self.study, point), self.grid).series(point)
