"""A continuous beam along x on pinned supports, under a random line load along z.

The load is a sum of harmonics with Gaussian amplitudes. Euler-Bernoulli elements with
consistent loads answer each of them exactly at their ends, so cells are split to see inside.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .gaussian import GaussianOracle, Series
from .terms import Point, kernel_density, value

NEAR = 1e-6  # a node so near the end of a range is in it
PLACES = 40  # moments are watched at so many intervals to a span, or more
WAVES = 4  # of the last harmonic, in the shortest span; a moment's variance then lacks 1e-4
MEMORY = 10  # the harmonics repeat so many correlation lengths past the beam's end
SILENT = 1e-12  # a harmonic with this share of the largest variance is left out
GAUSS_POINTS = 4  # in an element


def element_stiffness(length: float) -> np.ndarray:
    """For EI = 1, in the deflection and the slope at each end."""
    shape = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    scale = np.array([1, length, 1, length])
    return np.outer(scale, scale) * shape / length**3


def gathering(cells: int) -> sparse.csr_array:
    """The matrix that picks each cell's four degrees of freedom from the beam's."""
    dofs = 2 * np.arange(cells)[:, None] + np.arange(4)
    return sparse.eye_array(2 * cells + 2, format="csr")[dofs.ravel()]


def element_loads(nodes: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """The forces and moments at each cell's ends under exp(i k x), a column for each k."""
    roots, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    s, h = (roots + 1) / 2, np.diff(nodes)[:, None]
    shapes = [1 - s**2 * (3 - 2 * s), h * s * (1 - s) ** 2, s**2 * (3 - 2 * s), h * s**2 * (s - 1)]
    shares = np.stack([shape * weights * h / 2 for shape in shapes], axis=1)
    places = nodes[:-1, None] + h * s
    return (shares @ np.exp(1j * places[:, :, None] * waves)).reshape(-1, len(waves))


def bend(nodes: np.ndarray, supports: list[int], loads: np.ndarray) -> dict[str, np.ndarray]:
    """The nodes' deflections (for EI = 1) and moments under each column of element loads."""
    gather = gathering(len(nodes) - 1)
    elements = sparse.block_diag([element_stiffness(h) for h in np.diff(nodes)], format="csr")
    free = gather[:, np.setdiff1d(np.arange(2 * len(nodes)), 2 * np.array(supports))]
    motions = splu(sparse.csc_array(free.T @ elements @ free)).solve(free.T @ loads)
    starts = free[::4] @ motions
    moments = loads[1::4] - elements[1::4] @ free @ motions
    last = [(0, 1), (0, 0)]  # the last node is a pinned end, and has neither
    return {"displacement": np.pad(starts, last), "moment": np.pad(moments, last)}


def wave_numbers(kernel: dict, intervals: dict, piers: np.ndarray) -> tuple[np.ndarray, float]:
    """Harmonics that serve at every correlation length of the box, and their spacing."""
    lows, highs = ({name: ends[side] for name, ends in intervals.items()} for side in (0, 1))
    spacing = 2 * np.pi / (np.ptp(piers) + MEMORY * value(kernel["length"], highs))
    waves = np.arange(spacing / 2, 2 * np.pi * WAVES / np.diff(piers).min(), spacing)
    densities = kernel_density(kernel, lows, waves)
    return waves[densities > SILENT * densities.max()], spacing


class BeamOracle(GaussianOracle):
    """Each response watches, in a range of x, the nodes' deflection or the sagging moment."""

    def __init__(self, study: dict) -> None:
        super().__init__(study)
        (self.load,) = study["loads"]
        nodes = np.array(study["structure"]["nodes"])
        piers = np.array([one["at"][0] for one in study["structure"]["supports"]])
        self.waves, self.spacing = wave_numbers(self.load["kernel"], study.get("parameters", {}), piers)

        cells = len(nodes) - 1
        parts = int(np.ceil(PLACES * (len(piers) - 1) / cells))
        places = np.interp(np.arange(cells * parts + 1) / parts, np.arange(cells + 1), nodes)
        held = [np.abs(places - pier).argmin() for pier in piers]
        loads = element_loads(places, np.r_[0, self.waves]).view(float)  # cosine, sine, …
        answers = bend(places, held, loads)

        self.answers = []
        for response in self.responses:
            low, high = response["where"]["x"]
            quantity = response.get("quantity", "displacement")
            stride = 1 if quantity == "moment" else parts
            watched = (places > low - NEAR) & (places < high + NEAR)
            self.answers.append(answers[quantity][::stride][watched[::stride]])

    def series(self, point: Point) -> list[Series]:
        densities = kernel_density(self.load["kernel"], point, self.waves)
        amplitudes = value(self.load["std"], point) * np.sqrt(2 * self.spacing * densities).repeat(2)
        mean = value(self.load.get("mean", 0), point)
        (section,) = self.study["structure"]["sections"]
        rigidity = value(section["young"], point) * value(section["iy"], point)
        result = []
        for response, answers in zip(self.responses, self.answers, strict=True):
            scale = 1 if response.get("quantity") == "moment" else 1 / rigidity
            result.append(Series(scale * mean * answers[:, 0], scale * amplitudes * answers[:, 2:]))
        return result
