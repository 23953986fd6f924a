"""Writes the gappy accelerograms of building_records.toml. They are synthetic, and in no way measured.

Each is a modulated Clough-Penzien process with a soil and a strength of its own.
"""

import sys
from pathlib import Path

import numpy as np

from femopnorm.loads.processes.envelopes import shinozuka_sato
from femopnorm.loads.processes.spectra import clough_penzien
from femopnorm.records import simulate

# omega_g, s0, step, duration, share of the samples lost
QUAKES = [
    (13.0, 4.4e-4, 0.02, 26, 0.10),
    (14.0, 3.6e-4, 0.01, 24, 0.30),
    (15.0, 4.0e-4, 0.02, 28, 0.20),
    (16.0, 4.6e-4, 0.02, 25, 0.15),
    (17.0, 3.8e-4, 0.02, 27, 0.25),
    (18.0, 4.2e-4, 0.02, 26, 0.20),
]


def write(folder, number, omega_g, s0, step, duration, lost):
    def spectrum(omega, time):
        stationary = clough_penzien(omega, omega_g, omega_g / 10, 0.6, 0.6, s0)
        return stationary * shinozuka_sato(time, 0.14, 0.16) ** 2 * (omega < 2 * np.pi * 20)

    times, (samples,), _ = simulate(spectrum, duration, step, seed=number)
    missing = np.random.default_rng(100 + number).random(len(times)) < lost
    rows = [
        f"{time:.2f}," + ("" if gap else f"{100 * sample:.2f}")
        for time, sample, gap in zip(times, samples, missing, strict=True)
    ]
    lines = [f"Synthetic accelerogram {number}", "time (s),acceleration (cm/s2)", *rows, ""]
    (folder / f"quake_{number}.csv").write_text("\n".join(lines), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for number, quake in enumerate(QUAKES, 1):
        write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent, number, *quake)
