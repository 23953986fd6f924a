"""Signs of a wrong unit are warned of, and sound studies stay quiet."""

import re

import meshio
import numpy as np
import pytest

import femopnorm as fo


def oscillator(ratio, **parameters):
    return fo.Study(
        parameters=parameters,
        time=fo.Time(duration=2, step=0.01),
        structure=fo.Matrices(mass=[[1]], stiffness=[[225]], damping_ratio=ratio),
        loads=[fo.GroundMotion(spectrum=fo.Spectrum("white", s0=0.01))],
        responses=[fo.Response(name="x", dof=0, limit=0.03)],
    )


@pytest.mark.parametrize(
    ("ratio", "parameters"),
    [
        (5, {}),
        (0.5, {}),
        ("zeta", {"zeta": 2}),
        ("zeta", {"zeta": [0.02, 0.6]}),
        ("0.02 + exp(-1e4*(a - 0.3)**2)", {"a": [0, 1]}),  # at no corner, and not at the centre
    ],
)
def test_a_damping_ratio_like_a_percentage_is_warned_of(ratio, parameters):
    (warning,) = oscillator(ratio, **parameters).inspect()["warnings"]
    assert "looks like a percentage" in warning


@pytest.mark.parametrize(("ratio", "parameters"), [(0, {}), (1e-05, {}), (0.3, {}), ("p/100", {"p": [2, 5]})])
def test_a_usual_damping_ratio_is_not(ratio, parameters):
    assert not oscillator(ratio, **parameters).inspect()["warnings"]


def test_the_warning_reaches_the_result():
    assert any("percentage" in warning for warning in oscillator(5).run().warnings)


TIP = {"at": [2, 0, 0], "direction": "z", "std": 1}


@pytest.fixture
def cantilever(tmp_path):
    """A beam of length 2, in two halves, with I = 1e-6. Only a reaction is watched."""
    points = np.outer(np.linspace(0, 2, 21), [1, 0, 0])
    lines = np.column_stack([np.arange(20), np.arange(1, 21)])
    halves = {"half": [np.repeat([1, 2], 10)]}
    meshio.write(tmp_path / "beam.vtu", meshio.Mesh(points, {"line": lines}, cell_data=halves))
    shape = {"poisson": 0.3, "density": 7850, "area": 1e-3, "iy": 1e-6, "iz": 1e-6, "j": 1e-6}

    def make(*loads, young=2e11, outer=None, time=None, **parameters):
        sections = [fo.Beam(group=1, young=young, **shape), fo.Beam(group=2, young=outer or young, **shape)]
        structure = fo.MeshStructure(
            file=tmp_path / "beam.vtu",
            sections=sections,
            supports=[fo.Support(at=[0, 0, 0])],
            damping_ratio=0.02,
        )
        root = fo.Response(name="root", quantity="reaction", at=[0, 0, 0], direction="z", limit=1e4)
        return fo.Study(parameters=parameters, time=time, structure=structure, loads=loads, responses=[root])

    return make


def warned(study):
    """The displacement that the study is warned of, if any."""
    found = re.search(r"static displacement of ([\d.e+]+\d|\d)", " ".join(study.inspect()["warnings"]))
    return found and float(found[1])


def tip_deflection(force, young):
    return pytest.approx(force * 2**3 / (3 * young * 1e-6), rel=0.01)


def test_a_modulus_in_megapascals_is_warned_of(cantilever):
    load = fo.Force(**TIP, mean=-100)
    assert warned(cantilever(load, young=2e5)) == tip_deflection(100, 2e5)
    assert not warned(cantilever(load))


def test_the_worst_corner_of_the_box_is_found(cantilever):
    """The mean is zero at the centre, and the displacement is large in two corners of 256 alone."""
    factors = {name: [0.5, 1] for name in "abcdef"}
    load = fo.Force(**TIP, mean="p*a*b*c*d*e*f")
    study = cantilever(load, young="E", E=[2e8, 2e11], p=[-100, 100], **factors)
    assert warned(study) == tip_deflection(100, 2e8)


def test_one_soft_part_is_enough(cantilever):
    study = cantilever(fo.Force(**TIP, mean=100), outer="E", E=[2e5, 2e11])
    assert warned(study) == pytest.approx(100 * 1**3 / (3 * 2e5 * 1e-6), rel=0.01)


def test_a_soft_part_that_carries_nothing_is_no_alarm(cantilever):
    load = fo.Force(**TIP | {"at": [1, 0, 0]}, mean=100)
    assert not warned(cantilever(load, outer="E", E=[2e5, 2e11]))


def test_loads_add_with_their_signs(cantilever):
    up, down = fo.Force(**TIP, mean=100), fo.Force(**TIP, mean="p")
    assert not warned(cantilever(up, down, young=2e5, p=-100))
    assert warned(cantilever(up, down, young=2e5, p=[-100, 100])) == tip_deflection(200, 2e5)


def test_a_field_counts_with_its_shape(cantilever):
    kernel = fo.Kernel("exponential", length=1)
    load = fo.Field(direction="z", per="length", mean="50*x", std=1, kernel=kernel)
    triangular = 11 * 100 * 2**4 / (120 * 2e5 * 1e-6)
    assert warned(cantilever(load, young=2e5)) == pytest.approx(triangular, rel=0.01)


def test_a_lasting_mean_in_time_counts_and_a_blow_does_not(cantilever):
    def study(mean, young):
        load = fo.Process(**TIP, mean=mean, kernel=fo.Kernel("exponential", length=0.1))
        return cantilever(load, young=young, time=fo.Time(duration=1, step=0.001))

    assert warned(study(100, 2e5)) == tip_deflection(100, 2e5)
    assert not warned(study("2e5*step(0.002 - time)", 2e11))  # at rest, that force would give 2.7


def test_a_large_rotation_is_no_length(cantilever):
    twist = fo.Force(**TIP | {"direction": "rx"}, mean=1e5)
    assert not warned(cantilever(twist))


@pytest.mark.parametrize(("ratio", "count"), [(60, 1), ("100 * z", 1), ("z", 0), (1.5, 0)])
def test_a_soils_damping_like_a_percentage_is_warned_of(ratio, count):
    spectrum = fo.Spectrum("kanai_tajimi", omega_g=15, zeta_g=ratio, s0="z / 100")
    study = oscillator(0.05).replace(parameters={"z": [0.4, 0.8]}, loads=[fo.GroundMotion(spectrum=spectrum)])
    assert sum("`zeta_g`" in warning for warning in study.inspect()["warnings"]) == count
