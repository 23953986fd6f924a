import meshio
import numpy as np
import pytest

import femopnorm as fo


@pytest.fixture
def structure(tmp_path):
    """Makes a `MeshStructure` on these points and cells."""

    def make(points, cells, **keys):
        file = tmp_path / f"mesh_{len(list(tmp_path.iterdir()))}.vtu"
        meshio.write(file, meshio.Mesh(np.array(points, dtype=float), cells))
        return fo.MeshStructure(file=file, **keys)

    return make


@pytest.fixture
def rod(structure):
    """Makes a steel beam along x, 0.05 wide and 0.1 high, and by default clamped at x = 0."""

    def make(length=2, cells=20, density=7850, **keys):
        points = np.outer(np.linspace(0, length, cells + 1), [1, 0, 0])
        lines = np.column_stack([np.arange(cells), np.arange(1, cells + 1)])
        beam = fo.Beam(young=2.1e11, poisson=0.3, density=density, width=0.05, height=0.1)
        return structure(
            points, {"line": lines}, **{"sections": [beam], "supports": [{"where": {"x": 0}}]} | keys
        )

    return make


@pytest.fixture(scope="session")
def means():
    """Gives the means of responses, each given by its keys, under forces that are given so too."""

    def run(structure, loads, *responses, **values):
        study = fo.Study(
            structure=structure,
            loads=[fo.Force(std=1, **load) if isinstance(load, dict) else load for load in loads],
            responses=[fo.Response(name=str(i), limit=1e12, **own) for i, own in enumerate(responses)],
            parameters={name: (value / 3, value) for name, value in values.items()},
        )
        return study.response_map(**values).mean

    return run
