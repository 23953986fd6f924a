"""The families on small meshes of trusses and beams."""

import numpy as np

from .draft import Draft, rounded
from .oracles.von_mises import DIRECTIONS, Tube
from .pieces import TAU, earthquake

STEEL = {"young": 2.1e11, "poisson": 0.3}
CHORDS, WEB = 1, 2  # the groups of a truss


def truss(draft: Draft) -> None:
    """A cross-braced bridge. Larger bars weigh more, and draw force from the others."""
    panels, width, height = draft.choice(4, 6, 8), draft.number(3, 6), draft.number(2, 4)
    joints = [[rounded(width * one, 6), 0, z] for one in range(panels + 1) for z in (0, height)]
    cells = [[low, low + 1, WEB] for low in range(0, len(joints), 2)]
    for low in range(0, 2 * panels, 2):
        cells += [[low, low + 2, CHORDS], [low + 1, low + 3, CHORDS]]
        cells += [[low, low + 3, WEB], [low + 1, low + 2, WEB]]
    area = draft.number(3e-3, 1e-2)
    chords = draft.uncertain("A", area, 0.25, count=5)
    web = draft.uncertain("A_web", area * draft.number(0.2, 0.6), 0.25, count=3)
    young = draft.interval("E", draft.number(1.9e11, 2.05e11), 2.15e11, count=2)
    bar = {"type": "truss", "young": young, "density": 7850}
    draft.study["structure"] = {
        "type": "mesh",
        "bars": {"joints": joints, "cells": cells},
        "sections": [bar | {"group": CHORDS, "area": chords}, bar | {"group": WEB, "area": web}],
        "supports": [
            {"where": {"y": 0}, "fix": ["y"]},
            {"at": joints[0], "fix": ["x", "z"]},
            {"at": joints[-2], "fix": draft.choice(["z"], ["x", "z"])},
        ],
    }
    weight = 4 * 7850 * 9.81 * area * width  # of a panel, roughly
    draft.add_load({"type": "gravity", "direction": "-z", "acceleration": 9.81})
    for joint, direction in [(joints[1], "x"), *((deck, "z") for deck in joints[2:-2:2])]:
        std = rounded(weight * draft.number(0.5, 2))
        mean = draft.choice(0, -std)
        draft.add_load({"type": "force", "at": joint, "direction": direction, "mean": mean, "std": std})
    draft.watch(draft.choice("limit", "lower"), quantity="axial_force", group=CHORDS)
    draft.watch(draft.choice("limit", "upper", "lower"), quantity="axial_force", group=WEB)
    draft.watch("lower", at=joints[panels], direction="z")


def gusts_at(draft: Draft, at: list[float], direction: str, std: float, hertz: float) -> dict:
    """A force at a node, which is correlated over a fraction of this period."""
    kernel = {
        "type": draft.choice("squared_exponential", "modified_exponential"),
        "length": rounded(draft.number(0.08, 0.25) / hertz),
    }
    return {"type": "process", "at": at, "direction": direction, "std": rounded(std), "kernel": kernel}


def attachments(draft: Draft) -> None:
    """A footbridge with a point mass, an elastic prop and a tuned mass, pushed or shaken."""
    span, hertz, density = draft.number(10, 30), draft.number(1, 3), 2500
    nodes = [rounded(x, 6) for x in np.linspace(0, span, 5)]
    lump, prop, damper, pushed, watched = ([draft.choice(*nodes[1:-1]), 0, 0] for _ in range(5))
    omega, modal_mass = TAU * hertz, density * span / 2
    inertia = rounded(density * omega**2 * (span / np.pi) ** 4 / 3e10)
    section = {"type": "beam", "young": 3e10, "poisson": 0.2, "density": density, "area": 1}
    tuned = {
        "mass": rounded(modal_mass * draft.number(0.02, 0.08)),
        "frequency_hz": draft.uncertain("f", hertz, 0.25, count=11),
        "damping_ratio": draft.number(0.06, 0.2),
    }
    mass = draft.uncertain("m", modal_mass * draft.number(0.1, 0.5), 0.4, count=3)
    spring = {
        "stiffness": draft.uncertain("k", modal_mass * omega**2 * draft.number(0.1, 0.5), 0.4, count=3),
        "damping": draft.choice(0, rounded(0.03 * modal_mass * omega)),
    }
    ratio = draft.uncertain("zeta", draft.number(0.01, 0.04), 0.3)
    rayleigh = {"ratio": ratio, "frequencies_hz": [hertz, rounded(hertz * draft.number(3, 9))]}
    draft.study["structure"] = {
        "type": "mesh",
        "nodes": nodes,
        "sections": [section | {"iy": inertia, "iz": rounded(5 * inertia), "j": inertia}],
        "supports": [{"at": [x, 0, 0], "fix": ["x", "y", "z", "rx"]} for x in (0, span)],
        "masses": [{"at": lump, "mass": mass}],
        "springs": [{"at": prop, "direction": "z", **spring}],
        "tuned_masses": [{"name": "damper", "at": damper, "direction": "z", **tuned}],
        **draft.choice({"rayleigh": rayleigh}, {"damping_ratio": ratio}),
    }
    draft.set_time(draft.number(6, 12) / hertz, 1 / hertz)
    if draft.choice(True, False):
        draft.add_load(earthquake(draft) | {"direction": "z"})
    else:
        draft.add_load(gusts_at(draft, pushed, "z", 1e3, hertz))
    draft.watch(quantity=draft.choice("displacement", "velocity"), at=watched, direction="z")
    draft.watch(quantity="stroke", of="damper")


def post(draft: Draft) -> tuple[list[float], np.ndarray]:
    """A tube watched at its fixed root. Gives its tip, and forces there that stress it alike."""
    length, diameter = draft.number(1.5, 4), draft.number(0.1, 0.25)
    thickness = draft.uncertain("t", diameter * draft.number(0.03, 0.08), 0.08, count=3)
    shape = {"type": "tube", "diameter": diameter, "thickness": thickness}
    draft.study["structure"] = {
        "type": "mesh",
        "nodes": [0, length / 2, length],
        "sections": [{"type": "beam", **STEEL, "density": 0, "shape": shape}],
        "supports": [{"at": [0, 0, 0]}],
    }
    draft.watch(quantity="von_mises", at=[0, 0, 0])
    stresses = Tube(draft.study["structure"], draft.centre).stresses
    return [length, 0, 0], 2e7 / np.linalg.norm(stresses, axis=1).max(axis=0)


def von_mises(draft: Draft) -> None:
    """A post is pulled, bent both ways and twisted by independent forces."""
    tip, forces = post(draft)
    for direction, size in zip(DIRECTIONS, forces, strict=True):
        mean = rounded(size * draft.choice(0, 1, -1) * draft.number(0.3, 3))
        std = draft.uncertain(f"std_{direction}", size * draft.number(0.4, 1), 0.12)
        draft.add_load({"type": "force", "at": tip, "direction": direction, "mean": mean, "std": std})
    draft.probabilities = (1e-7, 1e-2)


def von_mises_in_time(draft: Draft) -> None:
    """A post with a heavy head sways and twists in gusts, beside a static force."""
    tip, forces = post(draft)
    structure = draft.study["structure"]
    stiffness = Tube(structure, draft.centre).stiffness
    sway = draft.number(1, 4)
    twist = sway * draft.number(0.6, 1.6)
    mass = draft.uncertain("m", stiffness[2] / (TAU * sway) ** 2, 0.2, count=3)
    inertia = rounded(stiffness[3] / (TAU * twist) ** 2)
    structure["masses"] = [{"at": tip, "mass": mass, "inertia": [inertia, 0, 0]}]
    structure["damping_ratio"] = draft.number(0.03, 0.08)
    fastest = max(sway, twist)
    draft.set_time(draft.number(3, 5) / fastest, 1 / fastest)
    draft.study["time"]["step"] = rounded(draft.period / 20, 2)
    draft.add_load(gusts_at(draft, tip, "z", forces[2], sway))
    draft.add_load(gusts_at(draft, tip, "rx", forces[3] * draft.number(0.6, 1.4), twist))
    axis = draft.choice(0, 1, 2, 3)
    sizes = {key: rounded(forces[axis] * draft.number(0.5, 2)) for key in ("mean", "std")}
    draft.add_load({"type": "force", "at": tip, "direction": DIRECTIONS[axis], **sizes})
    draft.probabilities = (0.015, 0.05)
