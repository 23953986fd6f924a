import numpy as np
import pytest

import femopnorm as fo
from femopnorm.structures.reduction import Basis
from femopnorm.study.problem import Problem


@pytest.mark.parametrize("young", [2e11, 1e10, 1e5])
def test_a_basis_knows_its_error_however_far_the_stiffness_has_moved(studies, young):
    system = Problem(fo.load(studies / "frame.toml")).system
    values = system.centre | {"E": young, "column": 0.3 * (young / 3e10) ** 0.25}
    loads = np.random.default_rng(0).standard_normal((system.size, 3))
    basis = Basis.empty(system).extended(system.solve(loads))
    stiffness, vectors = system.stiffness(values).toarray(), basis.vectors
    reduced = vectors @ np.linalg.solve(vectors.T @ stiffness @ vectors, vectors.T @ loads)
    truth = np.linalg.solve(stiffness, loads) - reduced
    miss = basis.errors(values, loads) - truth
    assert ((miss.T @ stiffness @ miss).diagonal() < 0.15**2 * (truth.T @ stiffness @ truth).diagonal()).all()
