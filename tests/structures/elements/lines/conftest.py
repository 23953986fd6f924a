from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import femopnorm as fo
from femopnorm.mesh.mesh import Mesh
from femopnorm.structures.assemble import assemble


@pytest.fixture(scope="session")
def chain():
    """Makes line cells through points, or through places on the x axis. Every other one runs backward."""

    def make(points):
        points = np.array(points, dtype=float)
        points = points if points.ndim == 2 else np.outer(points, [1, 0, 0])
        cells = np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
        cells[1::2] = cells[1::2, ::-1]
        return Mesh(points, {"line": cells})

    return make


@pytest.fixture(scope="session")
def study():
    """Makes a study, in which each response is given by its keys."""

    def make(mesh, sections, supports, loads, *responses, **keys):
        assembly = replace(assemble(mesh, sections, supports), damping_ratio=0.2)
        named = [fo.Response(name=str(i), limit=1e12, **own) for i, own in enumerate(responses)]
        structure = SimpleNamespace(assemble=lambda: assembly)
        return fo.Study(structure=structure, loads=loads, responses=named, **keys)

    return make


@pytest.fixture(scope="session")
def means(study):
    """Gives each response's means. `at` is a corner of a box that reaches to twice its values."""

    def run(*model, at=None):
        box = {name: sorted([value, 2 * value]) for name, value in (at or {}).items()}
        found = study(*model, parameters=box).response_map(**at or {})
        return [found.mean[found.limits.owner == index] for index in range(len(model) - 4)]

    return run
