import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from femopnorm.errors import InputError
from femopnorm.loads.expansions import karhunen_loeve, pivoted_cholesky
from femopnorm.loads.fields.cluster_tree import is_smooth
from femopnorm.loads.fields.correlation import Correlation
from femopnorm.loads.fields.separable import Kernels, Profile
from femopnorm.loads.fields.truncation import Truncation
from femopnorm.loads.kernels import Kernel
from femopnorm.parameters import Box
from femopnorm.parameters.kinds import parse

KERNELS = {
    name: Kernel(name, length="l", **({"nu": 0.3} if name == "matern" else {})) for name in Kernel.built_in
}
SHAPES = {
    "tilted": lambda u, v: (u + 500, 0.8 * v, 0.6 * v + 0.3 * u),
    "graded": lambda u, v: (u**3, v**2, 0 * u),
    "tube": lambda u, v: (u, 0.2 * np.sin(6 * v), 0.2 * np.cos(6 * v)),
    "folded": lambda u, v: (u, np.minimum(v, 0.5), np.maximum(v, 0.5)),
    "strip": lambda u, v: (u, 0.02 * v, 0 * u),
    "line": lambda u, v: (u + v / 33, 0 * u, 0 * u),
    "doubled": lambda u, v: (u, np.abs(np.round(v * 32) - 16) / 16, 0 * u),
}


def cloud(shape, side=33):
    u, v = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    points = np.column_stack(SHAPES[shape](u.ravel(), v.ravel()))
    areas = np.outer(np.gradient(v[:, 0] ** 2), np.gradient(u[0] ** 3)) if shape == "graded" else 1 + 0 * u
    return Correlation(points, areas.ravel()), cdist(points, points)


def influences(points, distances):
    """A sum, a cantilever's deflection, a difference, a local stress and noise."""
    x = points[:, 0] - points[:, 0].min()
    noise = np.random.default_rng(0).standard_normal(len(x))
    return np.column_stack([1 + 0 * x, x**2, x - x.mean(), np.exp(-30 * distances[len(x) // 4 + 28]), noise])


@pytest.mark.parametrize("shape", SHAPES)
def test_products_by_clusters_are_the_plain_ones(shape):
    correlation, distances = cloud(shape)
    vectors = influences(correlation.points, distances)
    for kernel, length in [("exponential", 0.02), ("exponential", 50), ("squared_exponential", 0.2)]:
        curve = KERNELS[kernel].at({"l": length})
        exact, found = curve(distances) @ vectors, correlation.times(curve, vectors)
        errors = (vectors * found).sum(axis=0) / (vectors * exact).sum(axis=0) - 1
        assert (np.abs(errors) < [3e-4, 3e-4, 3e-4, 3e-4, 2e-3]).all()
        assert (np.abs(found - exact).max(axis=0) < 5e-3 * np.abs(exact).max(axis=0)).all()
    assert correlation.times(curve, vectors[:, 1]) == pytest.approx(found[:, 1])


@pytest.mark.parametrize("side", [25, 12])
@pytest.mark.parametrize("kernel", KERNELS)
def test_one_pass_serves_every_length(kernel, side):
    correlation, distances = cloud("graded", side)
    vectors = influences(correlation.points, distances)
    family = Kernels.over(Box.of({"l": [0.005, 20]}), KERNELS[kernel], correlation.reach)
    forms = correlation.forms(family, vectors)
    for length in (0.0061, 0.13, 17.0):
        curve = KERNELS[kernel].at({"l": length})
        exact = vectors.T @ curve(distances) @ vectors
        scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
        assert np.abs((np.tensordot(family.coefficients(curve), forms, 1) - exact) / scale).max() < 5e-4


@pytest.mark.parametrize("kernel", KERNELS)
def test_built_in_kernels_are_smooth_enough_for_clusters(kernel):
    curves = [KERNELS[kernel].at({"l": length}) for length in np.geomspace(1e-4, 1e3, 12)]
    curves += [Kernel("matern", length=0.2, nu=nu).at({}) for nu in (0.05, 50)]
    assert all(is_smooth(curve, (1e-3, 1.4)) for curve in curves)


@pytest.mark.parametrize("kernel", [lambda r: np.sinc(r / 0.03), lambda r: np.maximum(1 - 2 * r, 0) ** 1.5])
def test_ripples_and_kinks_are_summed_pair_by_pair(kernel):
    correlation, distances = cloud("tilted", 26)
    vectors = influences(correlation.points, distances)
    exact = (vectors * (kernel(distances) @ vectors)).sum(axis=0)
    family = Kernels([Kernel(kernel).at({})], correlation.reach)
    form = family.typical_coefficients[0, 0] * correlation.forms(family, vectors)[0]
    assert form.diagonal() == pytest.approx(exact, rel=3e-4)
    assert (vectors * correlation.times(kernel, vectors)).sum(axis=0) == pytest.approx(exact, rel=3e-4)


def test_a_family_knows_what_it_cannot_give():
    kernel = Kernel("matern", length="l", nu="nu")
    family = Kernels.over(Box.of({"l": [0.5, 3], "nu": [0.4, 3]}), kernel, (0.01, 1.4))
    inside = np.random.default_rng(0).uniform([0.5, 0.4], [3, 3], (50, 2))
    assert all(family.coefficients(kernel.at({"l": length, "nu": nu})) is not None for length, nu in inside)
    assert family.coefficients(kernel.at({"l": 0.02, "nu": 1.0})) is None
    with pytest.raises(InputError, match="1 at distance zero, not 0"):
        Kernels([Kernel(lambda distance: distance).at({})], (0.01, 1.4))


@pytest.mark.parametrize(("text", "terms"), [("a*b", 1), ("a*(1 + x)", 1), ("a + b*y*z", 2), ("0*x", 1)])
def test_a_profile_has_as_few_terms_as_its_expression_allows(text, terms):
    x, y, z = np.random.default_rng(0).random((3, 200))
    profile = Profile(parse(text), {"x": x, "y": y, "z": z}, Box.of({"a": [0, 2], "b": [-1, 1]}))
    values = {"a": 0.3, "b": 0.7}
    assert len(profile.vectors) == terms
    assert profile.coefficients(values) @ profile.vectors == pytest.approx(profile(values), abs=1e-12)


def test_exact_rows_find_the_error_of_a_product():
    correlation, distances = cloud("tilted")
    vector, curve = influences(correlation.points, distances)[:, 1], KERNELS["exponential"].at({"l": 0.2})
    exact = curve(distances) @ vector
    assert correlation.shortfall(curve, vector, 0.99 * exact) == pytest.approx(
        0.01 * vector @ exact, rel=0.05
    )


@pytest.mark.parametrize(
    ("shape", "kernel", "terms"),
    [
        ("tilted", "exponential", 10),
        ("graded", "matern", 4),
        ("tube", "squared_exponential", 25),
        ("folded", "modified_exponential", 1),
        ("strip", "exponential", 12),
    ],
)
def test_the_truncated_expansion_is_the_dense_one(shape, kernel, terms):
    correlation, distances = cloud(shape, 24)
    vectors = influences(correlation.points, distances)[:, :3] * correlation.areas[:, None]
    family = Kernels.over(Box.of({"l": [0.1, 5]}), KERNELS[kernel], correlation.reach)
    truncation = Truncation(correlation, family, terms)
    for length in (0.11, 0.47, 4.1):
        curve = KERNELS[kernel].at({"l": length})
        exact = karhunen_loeve(curve(distances), correlation.areas, terms)[1]
        found = truncation.shapes @ truncation.factor(family.coefficients(curve))
        stds, whole = (np.linalg.norm(vectors.T @ factor, axis=1) for factor in (found, exact))
        assert stds == pytest.approx(whole, rel=3e-4, abs=1e-4 * whole.max())
        eigenvalues = correlation.areas @ exact**2
        assert correlation.areas @ found**2 == pytest.approx(eigenvalues, rel=1e-3, abs=3e-5 * eigenvalues[0])


def test_eigenvalues_on_an_uneven_grid_are_the_closed_form():
    """For exp(-r/ℓ) on a unit line, λ = 2ℓ/(1 + ω²ℓ²), where ω + 2 atan(ωℓ) is a multiple of π."""
    x, length = np.linspace(0, 1, 400) ** 2, 0.4
    weights = np.convolve(np.diff(x), [0.5, 0.5])
    eigenvalues, factor = karhunen_loeve(np.exp(-np.abs(x - x[:, None]) / length), weights, 4)
    roots = np.array(
        [brentq(lambda w, k=k: w + 2 * np.arctan(w * length) - k * np.pi, 0, 20) for k in range(1, 5)]
    )
    assert eigenvalues == pytest.approx(2 * length / (1 + (roots * length) ** 2), rel=5e-4)
    assert factor.T @ (weights[:, None] * factor) == pytest.approx(np.diag(eigenvalues), abs=1e-12)


def test_pivoted_cholesky_stops_at_the_rank():
    root = np.random.default_rng(0).standard_normal((30, 4))
    covariance = root @ root.T
    factor = pivoted_cholesky(lambda k: covariance[k], covariance.diagonal(), 20, 1e-12)
    assert factor.shape == (30, 4) and factor @ factor.T == pytest.approx(covariance)


@pytest.mark.parametrize("shape", ["tilted", "graded", "line", "doubled"])
@pytest.mark.parametrize(("name", "length"), [("exponential", 0.5), ("squared_exponential", 0.1)])
def test_sample_paths_have_roughly_the_right_variance_at_every_scale(shape, name, length):
    correlation, distances = cloud(shape)
    kernel = KERNELS[name].at({"l": length})
    factor = correlation.sample_paths(kernel, np.eye(len(distances)))
    x = correlation.points[:, 0]
    sums = np.array([np.cos(waves * x) * np.exp(-9 * distances[500] ** 2) for waves in (0, 10, 30)])
    truth = np.sqrt((sums @ kernel(distances) * sums).sum(axis=1))
    assert np.linalg.norm(sums @ factor, axis=1) == pytest.approx(truth, rel=0.25)
