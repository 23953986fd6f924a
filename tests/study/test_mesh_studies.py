"""The shipped studies on mesh files, against solutions that share no code with the package."""

import meshio
import numpy as np
import pytest
import skfem
from scipy.spatial.distance import cdist
from skfem.helpers import dd, ddot, trace

import femopnorm as fo
from femopnorm.mesh.formats import read_mesh


def check(bound, name, mean, std, limit, tolerance):
    response = bound.responses[name]
    assert (response.mean, response.std) == pytest.approx((mean, std), rel=tolerance)
    assert bound.beta == pytest.approx((limit - mean) / std, abs=tolerance * limit / std)


def morley_influence(mesh):
    """The tip's deflection under unit pressure on each triangle, for a Kirchhoff plate with D = 1."""
    basis = skfem.Basis(mesh, skfem.ElementTriMorley(), intorder=2)
    bending = skfem.BilinearForm(lambda u, v, _: 0.7 * ddot(dd(u), dd(v)) + 0.3 * trace(dd(u)) * trace(dd(v)))
    force = basis.zeros()
    force[basis.nodal_dofs[0, mesh.p.sum(axis=0).argmax()]] = 1
    clamp = basis.get_dofs(lambda x: x[0] < 1e-9)
    shape = skfem.solve(*skfem.condense(bending.assemble(basis), force, D=clamp))
    return skfem.Functional(lambda w: w.shape_).elemental(basis, shape_=shape)


def test_l_plate(studies, meshes):
    raw = meshio.gmsh.read(meshes / "l_plate.msh")
    quads = raw.cells_dict["quad"]
    coarse = skfem.MeshTri(
        raw.points[:, :2].T.copy(), np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]).T.copy()
    )
    influence = morley_influence(coarse)
    influence *= (4 * morley_influence(coarse.refined()).sum() / influence.sum() - 1) / 3  # Richardson
    centres = coarse.p[:, coarse.t].mean(axis=1).T
    result = fo.load(studies / "l_plate.toml").run()
    assert not result.warnings
    for bound, (pressure, scatter, reach, t) in [
        (result.lower, (400, 80, 0.3, 8.2e-3)),
        (result.upper, (500, 120, 1.5, 7.8e-3)),
    ]:
        rigidity = 2.1e11 * t**3 / 12 / (1 - 0.3**2)
        std = scatter * np.sqrt(influence @ np.exp(-cdist(centres, centres) / reach) @ influence)
        check(bound, "tip", pressure * influence.sum() / rigidity, std / rigidity, 0.028, 0.015)


def frame_influence(young, column):
    """The roof's sway under a unit force at each level of one plane frame, by the direct stiffness method."""
    joints = np.array([[x, z] for z in (0, 3.5, 7) for x in (0, 6)])
    members = [(n, n + 2, column, column) for n in range(4)] + [(2, 3, 0.3, 0.5), (4, 5, 0.3, 0.5)]
    stiffness = np.zeros((18, 18))
    for start, end, width, height in members:
        length = np.linalg.norm(joints[end] - joints[start])
        c, s = (joints[end] - joints[start]) / length
        chord = np.array([s, -c, 0, -s, c, 0]) / length
        strains = np.array([[-c, -s, 0, c, s, 0], np.eye(6)[2] - chord, np.eye(6)[5] - chord])
        local = width * height * np.array([[12 / height**2, 0, 0], [0, 4, 2], [0, 2, 4]]) * height**2 / 12
        dofs = np.r_[3 * start : 3 * start + 3, 3 * end : 3 * end + 3]
        stiffness[np.ix_(dofs, dofs)] += young / length * strains.T @ local @ strains
    return np.linalg.inv(stiffness[6:, 6:])[9, [0, 6]]


def test_frame(studies):
    result = fo.load(studies / "frame.toml").run()
    assert not result.warnings
    for bound, (young, column, wind, gust) in [
        (result.lower, (3.3e10, 0.31, 18e3, 0.25)),
        (result.upper, (2.7e10, 0.29, 22e3, 0.35)),
    ]:
        sways = frame_influence(young, column) * [wind, 0.6 * wind]
        check(bound, "sway", sways.sum(), gust * np.linalg.norm(sways), 0.0125, 1e-6)


@pytest.mark.parametrize("name", ["plate_quads", "plate_triangles", "l_plate", "frame"])
def test_shipped_meshes_need_no_mending(meshes, name):
    assert not read_mesh(meshes / f"{name}.msh").notes
