"""A spectrum as a table: straight between its rows, and zero outside them."""

import math
from dataclasses import dataclass

import numpy as np

from femopnorm.arrays import Array


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A spectrum, a band of spectra, or an evolutionary spectrum, as a table.

    Args:
        omega: Rising frequencies from zero or above, in rad/s.
        density: The two-sided density at each; with `times`, a row for each instant.
        lower: The lower edge of a band, at the same frequencies.
        upper: Its upper edge.
        times: The instants of an evolutionary spectrum, in seconds.

    Example:
        >>> from femopnorm.records import Tabulated
        >>> flat = Tabulated(omega=np.array([0.0, 10.0]), density=np.array([0.2, 0.2]))
        >>> flat.rms()
        {'mean': 2.0}
    """

    omega: Array
    density: Array
    lower: Array | None = None
    upper: Array | None = None
    times: Array | None = None

    @property
    def variance(self) -> Array:
        """∫ S dω over all ω: one number, or one for each of `times`."""
        return np.asarray(2 * np.trapezoid(self.density, self.omega))

    def rms(self) -> dict[str, float]:
        """The root mean square: of a band at its edges too, and of an evolutionary spectrum at its peak."""
        name = "mean" if self.times is None else "greatest"
        curves = {"lower": self.lower, name: self.density, "upper": self.upper}
        return {
            name: math.sqrt(Tabulated(self.omega, curve).variance.max())
            for name, curve in curves.items()
            if curve is not None
        }

    def at(self, position: float | None) -> Array:
        """The density at this share of the way from a band's lower edge to its upper."""
        if position is None or self.lower is None or self.upper is None:
            return self.density
        return (1 - position) * self.lower + position * self.upper

    def one_sided(self) -> tuple[Array, dict[str, Array]]:
        """Frequencies in Hz, and the one-sided densities per Hz under the headings that a table takes."""
        if self.times is not None:
            curves = {f"t = {time:.9g} s": row for time, row in zip(self.times, self.density, strict=True)}
        elif self.lower is not None and self.upper is not None:
            curves = {"psd": self.density, "lower": self.lower, "upper": self.upper}
        else:
            curves = {"psd": self.density}
        return self.omega / (2 * math.pi), {name: 4 * math.pi * curve for name, curve in curves.items()}


def cell_means(omega: Array, density: Array, grid: Array) -> Array:
    """The table's mean around each point of an even grid from zero, so that no narrow line is missed.

    The first and the last point have half a cell, so the trapezoid rule on the grid gives the exact area.
    """
    edges = np.r_[grid[0], (grid[:-1] + grid[1:]) / 2, grid[-1]]
    widths = np.diff(omega)
    areas = np.r_[0, np.cumsum(widths * (density[:-1] + density[1:]) / 2)]
    slopes = np.diff(density) / np.where(widths > 0, widths, np.inf)
    inside = np.clip(edges, omega[0], omega[-1])
    row = np.minimum(np.searchsorted(omega, inside, side="right") - 1, len(widths) - 1)
    past = inside - omega[row]
    means = (np.diff(areas[row]) + np.diff(past * (density[row] + slopes[row] * past / 2))) / np.diff(edges)
    return np.asarray(np.maximum(means, 0))
