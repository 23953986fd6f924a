import numpy as np
import pytest

from femopnorm import InputError

X = np.round(np.random.default_rng(0).normal(size=200) / 10, 4)
T = np.arange(len(X)) * 0.02
DESIGN = np.minimum(np.minimum(0.4 + 4 * T, 1), 0.5 / (T + 1e-9))
JAGGED = DESIGN * (1 + X)


def table(header, values=X, times=T):
    return header + "\n" + "".join(f"{t:.4f},{x:.4f}\n" for t, x in zip(times, values, strict=False))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        *[(f"t,{name}", X) for name in ("Mass (g)", "weight_mg", "Fuel (gal)", "Velocity (g)", "Strain 2")],
        *[(f"units: g\nt,{name}", X) for name in ("Temperature", "GyroX", "ch1 (°C)", "b [kg]")],
        ("Quantity: mass\nt,y (g)", X),
        ("t,Sample mass (g)", 5 + X),
    ],
)
def test_another_quantity_is_no_acceleration(read, header, values):
    with pytest.raises(InputError, match="not an acceleration"):
        read(table(header, values), units="g")
    np.testing.assert_allclose(read(table(header, values), units="none").samples, values)


@pytest.mark.parametrize(
    "name", ["Mass acc (g)", "Mass 1 (m/s2)", "G-force (g)", "gForceX", "Load factor (g)", "Level 2 (g)"]
)
def test_an_acceleration_may_have_such_words(read, name):
    assert not read(table(f"t,{name}"), units="m/s2" if "m/s2" in name else "g").warnings


def test_words_that_may_place_a_sensor_are_warned_of(read):
    (warning,) = read(table("t,Top mass (g)")).warnings
    assert "Is it an acceleration?" in warning


@pytest.mark.parametrize(
    "text",
    [
        table("", DESIGN),
        table("T,a", JAGGED),
        table("x,y", JAGGED[:40]),
        table("", JAGGED, np.geomspace(0.05, 10, 200)),
        table("", JAGGED, np.r_[T[:100], 2 + 5 * T[:100]]),
        table("Tn,a", abs(X)),
        table("T,5% damping", abs(X)),
        table("Elastic spectrum\nT,a", abs(X)),
        "".join(f"{x:.4f}\n" for x in JAGGED),
    ],
    ids=range(9),
)
def test_a_response_spectrum_shows_without_its_name(read, text):
    with pytest.raises(InputError, match="response spectrum"):
        read(text, units="g", step=0.02)


@pytest.mark.parametrize(
    ("values", "units"),
    [
        (1 + X * np.exp(-T), "g"),
        (1 + 0.9 * np.sin(9 * T) * np.exp(-T), "g"),
        (np.sin(np.pi * np.minimum(T, 1)), "g"),
        (np.exp(-T), "none"),
    ],
    ids=["offset", "offset swings", "pulse", "load"],
)
def test_a_record_may_be_never_negative(read, values, units):
    assert len(read(table("", values), units=units).samples) == len(T)
