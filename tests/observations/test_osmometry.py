"""Osmolality and osmotic pressure. The tables here are Hamer and Wu's osmotic coefficients, converted."""

import json

import numpy as np
import pytest
from chemicals.iapws import iapws95_rho
from numpy.testing import assert_allclose

import fastgamma as fg
from fastgamma.cli.main import main
from tests.support import T0, nacl_table, quiet

R = 8.314462618
NACL = nacl_table()
M = NACL["m(NaCl)"].to_numpy()
OSMOLALITY = 2 * M * NACL.osmotic.to_numpy()
PRESSURE = OSMOLALITY * R * T0 * iapws95_rho(T0, 101325)
BRINE = fg.model("pitzer", ["water", "NaCl"])


def test_the_properties_match_measurements():
    state = BRINE.at(T0, m=M)
    assert_allclose(state.osmolality, OSMOLALITY, rtol=5e-3)
    assert_allclose(state.osmotic_pressure, PRESSURE, rtol=5e-3)
    assert BRINE.at(T0, m=0).osmotic_pressure == 0


def test_the_pressure_follows_from_the_solvents_activity():
    T = np.array([[280.0], [350.0]])
    state = BRINE.at(T, m=[0.1, 1, 5])
    volume = BRINE.molar_masses["water"] / 1000 / np.vectorize(iapws95_rho)(T, 101325)
    assert_allclose(state.osmotic_pressure, -R * T * np.log(state.activity("water")) / volume, rtol=5e-5)


def test_another_solvent_has_its_own_density():
    """Toluene has 862 kg/m3 at 298.15 K, and the solution is ideal."""
    state = fg.model("nrtl", ["toluene", "naphthalene"], b=0).at(T0, x=[0.99, 0.01])
    assert state.osmotic_pressure == pytest.approx(-R * T0 * np.log(0.99) * 862 / 0.09214, rel=3e-3)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("osmolality", OSMOLALITY),
        ("Osmolality (mOsm/kg)", 1000 * OSMOLALITY),
        ("osmolality_mOsmol_kg", 1000 * OSMOLALITY),
        ("osmotic_pressure/MPa", PRESSURE / 1e6),
        ("Π (bar)", PRESSURE / 1e5),
    ],
)
def test_a_fit_equals_that_of_the_osmotic_coefficients(header, values):
    expected = fg.fit("pitzer", NACL, target="osmotic", objective="least_squares_relative", starts=64)
    result = fg.fit("pitzer", {"m(NaCl)": [0, *M], header: [0, *values]}, T=T0, starts=64)
    assert result.parameters == pytest.approx(expected.parameters, rel=1e-3)
    assert result.stderr == pytest.approx(expected.stderr, rel=1e-2)


def test_the_solvents_density_is_a_parameter_of_the_data(tmp_path):
    table = {"m(NaCl)": M, "osmotic_pressure/Pa": BRINE.at(T0, m=M).osmolality * R * T0 * 1100}
    result = fg.fit(BRINE, table, T=T0, free="solvent_density", starts=64)
    assert result.parameters == pytest.approx({"solvent_density": 1100})
    assert result.model.parameters == BRINE.parameters

    held = fg.fit("pitzer", table, T=T0, fixed={"solvent_density": 1100}, starts=64)
    held.save(tmp_path / "fit.json")
    loaded = fg.load_fit(tmp_path / "fit.json")
    assert "solvent_density = 1100: given" in str(loaded)
    assert_allclose(loaded.predict("osmotic_pressure", T0, m=M).value, table["osmotic_pressure/Pa"], rtol=1e-6)
    assert loaded.plot(kind="fit").axes[0].get_ylabel() == "osmotic pressure / MPa"


def test_eval_takes_the_density(tmp_path, capsys):
    (path := tmp_path / "brine.csv").write_text(f"T/K,m(NaCl),osmotic_pressure/Pa\n{T0},{M[-1]},{PRESSURE[-1]}\n")
    assert main(["eval", "pitzer", str(path), "--set", "solvent_density=1994.1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["metrics"]["osmotic_pressure"]["aard_percent"] == pytest.approx(
        100, abs=1
    )


@quiet
@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"m(NaCl)": M, "osmolality": 1000 * OSMOLALITY}, "mOsm/kg"),
        ({"w(PEG20000)": [0.02, 0.05, 0.1], "osmolality": [2.4, 12, 52]}, "mOsm/kg"),
        ({"m(NaCl)": M, "osmotic pressure": PRESSURE}, "needs its unit"),
        ({"m(NaCl)": M, "osmolality/(mOsm/L)": OSMOLALITY}, "cannot be converted"),
        ({"m(NaCl)/(mOsm/kg)": M, "osmolality": OSMOLALITY}, "contradicts the header"),
        ({"m(NaCl)": [0, 1, 2], "osmolality": [0.1, 2, 4]}, "pure solvent"),
        ({"m(s)": [1, 2, 3], "solvent": ["oil"] * 3, "osmotic_pressure/MPa": [2, 4, 6]}, "molar mass"),
        ({"x(urea)": [0.01, 0.02], "x(ethanol)": [0.99, 0.98], "osmolality": [0.2, 0.4]}, "name the solvent first"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.fit("pitzer" if "NaCl" in str(table.keys()) else "nrtl", table, T=T0)
