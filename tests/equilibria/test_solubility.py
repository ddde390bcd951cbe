"""Solubility, against measurements and PHREEQC."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastgamma as fg
from fastgamma.equilibria.solids import _minerals
from tests.support import T0, outside_table, phreeqc, quiet

pytestmark = quiet
BRINE = fg.model("pitzer", ["water", "NaCl", "KCl", "MgCl2", "Na2SO4", "CaSO4"])


@pytest.mark.parametrize("salt", ["NaCl", "KCl"])
def test_measured_solubilities(salt):
    rows = outside_table("electrolytes/solubility_nacl_kcl.csv").query("salt == @salt and T_K < 373.2")
    assert len(rows) > 5
    assert_allclose(fg.solubility(BRINE, salt, T=rows.T_K), rows.molality, rtol=0.02)


@pytest.mark.parametrize("celsius", [5, 25, 80])
@pytest.mark.parametrize(("mineral", "element"), [("halite", "Na"), ("gypsum", "Ca")])
@pytest.mark.peer
def test_a_mixed_brine_agrees_with_phreeqc(celsius, mineral, element):
    own, potassium, magnesium = phreeqc(
        celsius, {"K": 1, "Mg": 0.5, "Cl": 2}, [f'TOT("{name}")' for name in (element, "K", "Mg")], mineral
    )
    ours = fg.solubility(BRINE, mineral, 273.15 + celsius, m={"KCl": potassium, "MgCl2": magnesium})
    assert ours == pytest.approx(own, rel=1e-3)


@pytest.mark.parametrize("celsius", [25, 60])
@pytest.mark.peer
def test_every_saturation_index_agrees_with_phreeqc(celsius):
    m = {"NaCl": 2, "KCl": 0.5, "MgSO4": 0.4, "CaCl2": 0.02, "SrCl2": 0.001, "BaCl2": 1e-5}
    totals = {"Na": 2, "K": 0.5, "Mg": 0.4, "S(6)": 0.4, "Ca": 0.02, "Sr": 0.001, "Ba": 1e-5, "Cl": 2.54202}
    absent = {("Ba+2", "SO4-2"): 0}
    state = fg.model("pitzer", ["water", *m], beta0=absent, beta1=absent).at(273.15 + celsius, m=m)
    expected = phreeqc(celsius, totals, [f'SI("{name}")' for name in _minerals()])
    assert_allclose([fg.saturation_index(state, name) for name in _minerals()], expected, atol=2e-3)


def test_a_salts_name_takes_the_stable_hydrate():
    cold, hot = fg.solubility(BRINE, "Na2SO4", [288.15, 323.15])
    assert cold == pytest.approx(phreeqc(15, {}, ['TOT("S")'], "mirabilite")[0], rel=1e-3)
    assert hot == pytest.approx(phreeqc(50, {}, ['TOT("S")'], "thenardite")[0], rel=1e-3)
    assert fg.solubility(BRINE, "thenardite", 288.15) > 2 * cold


def test_a_double_salt_beside_an_excess_of_one_of_its_salts():
    m = fg.solubility(BRINE, "carnallite", T0, m={"MgCl2": 4})
    assert fg.saturation_index(BRINE.at(T0, m={"KCl": m, "MgCl2": 4 + m}), "carnallite") == pytest.approx(0, abs=1e-9)


def test_own_products():
    ideal = fg.model("nrtl", ["water", "urea"], b=0, alpha=0.3)
    urea = fg.Solid("urea", {"urea": 1}, lambda T: np.log10(T / 1500))
    x = np.array([300, 1400]) / 1500
    assert_allclose(fg.solubility(ideal, urea, [300, 1400]), x / (1 - x) / 0.01801528)
    pair = fg.model("mnun", ["water", "NaCl"])
    m = fg.solubility(pair, fg.Solid("salt", {"NaCl": 1}, 1.2), T0)
    assert (m * pair.at(T0, m=m).gamma_pm()) ** 2 == pytest.approx(10**1.2)


def test_ions_stay_referred_to_water_in_a_mixed_solvent():
    model, salt = fg.model("mnun", ["water", "methanol", "NaCl"]), fg.Solid("salt", {"NaCl": 1}, 0.0)
    with pytest.warns(fg.FastgammaWarning) as caught:
        m = fg.solubility(model, salt, T0, w0={"methanol": [0, 0.2, 0.4]})
    assert any("energy of transfer" in str(warning.message) for warning in caught)
    state = model.at(T0, m=m, w0={"methanol": [0, 0.2, 0.4]})
    assert_allclose(
        np.log(state.x[:, 2] / (1 + state.x[:, 2])) + state.ln_gamma[:, 2], np.log(model.molar_masses["water"] / 1000)
    )


def test_edges_and_refusals():
    assert fg.solubility(BRINE, "sylvite", T0, m={"NaCl": [[0], [1]], "MgCl2": [0, 1, 2]}).shape == (2, 3)
    assert fg.saturation_index(BRINE.at(T0, m={}), "halite") == -np.inf
    for solid, m, message in [
        ("LiBr", None, "unknown solid"),
        ("barite", None, "unknown component 'BaSO4'"),
        ("NaCl", {"NaCl": 1}, "other than"),
        (fg.Solid("wet", {"NaCl": 1, "water": 50}, 3), None, "never saturates"),
    ]:
        with pytest.raises(fg.FastgammaError, match=message):
            fg.solubility(BRINE, solid, T0, m=m)


def test_command_line(run):
    values = json.loads(run("solubility", "pitzer", "gypsum", "-T", T0, "--m", "NaCl=0,1", "--json")[1])["values"]
    assert_allclose(values["solubility/(mol/kg)"], fg.solubility(BRINE, "gypsum", T0, m={"NaCl": [0, 1]}))
    printed = run("saturation", "pitzer", "NaCl", "--log-k", 0, "-T", T0, "--m", "NaCl=1", "--json")[1]
    assert json.loads(printed)["values"]["saturation index"] == pytest.approx([2 * np.log10(0.657)], abs=1e-3)
