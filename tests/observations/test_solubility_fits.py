"""Tables are synthetic, from thermo's gammas or from PHREEQC, unless they are bundled or outside files."""

import numpy as np
import pandas as pd
import pytest
from chemicals import Hfus, Tm
from numpy.testing import assert_allclose
from scipy.constants import R
from scipy.optimize import brentq

import fastgamma as fg
from fastgamma.equilibria.solids import log_k_of, minerals, thermochemistry
from fastgamma.kernels.quantities.dissolution import ln_k_by_product
from tests.support import ROOT, T0, codes, outside_file, pair, phreeqc, quiet, thermo_nrtl

pytestmark = quiet
KELVIN = np.linspace(285, 325, 7)
TRUE = pair("b", "drug", "ethanol", 250.0, 120.0)


def solubilities(melting_point=400.0, enthalpy=25_000.0, name="drug"):
    gammas = thermo_nrtl([[0, 250], [120, 0]])

    def gap(x, T):
        return np.log(x * gammas(T, [x, 1 - x])[0]) + enthalpy / R * (1 / T - 1 / melting_point)

    x = [brentq(gap, 1e-9, 1 - 1e-9, args=(T,), xtol=1e-15) for T in KELVIN]
    return pd.DataFrame({"T/K": KELVIN, f"x({name})": x, "solvent": "ethanol", "solid": name})


def with_melting(table):
    return table.assign(**{"Tm(drug)/K": 400, "Hfus(drug)/(kJ/mol)": 25})


def test_a_molecular_solid_gives_back_its_parameters():
    result = fg.fit("nrtl", with_melting(solubilities()))
    assert result.parameters == pytest.approx(TRUE, rel=1e-5)
    assert result.metrics["solubility(drug)"]["aard_percent"] < 1e-6


def test_melting_comes_from_the_library():
    table = solubilities(Tm("91-20-3"), Hfus("91-20-3"), "naphthalene")
    result = fg.fit("nrtl", table)
    assert result.parameters == pytest.approx(pair("b", "naphthalene", "ethanol", 250, 120), rel=1e-5)
    assert "chemicals" in str(result)


def test_an_unknown_product_is_fitted_with_a_finding_unless_it_is_given():
    log_k = -25_000 / R * (1 / T0 - 1 / 400) / np.log(10)
    result = fg.fit("nrtl", solubilities(), fixed=TRUE)
    assert result.parameters == pytest.approx({"log_k[drug]": log_k, "delta_h[drug]": 25_000})
    assert any("Tm(NAME)" in finding.message for finding in result.findings)
    given = fg.fit("nrtl", solubilities(), fixed={"log_k[drug]": log_k, "delta_h[drug]": 25_000})
    assert not any("Tm(NAME)" in finding.message for finding in given.findings)


@pytest.mark.parametrize(
    ("header", "convert"),
    [
        ("x_sat(drug)", lambda x: x),
        ("solubility w(drug)/%", lambda x: 100 * 200 * x / (200 * x + 46.06844 * (1 - x))),
        ("solubility(drug)/(mol/kg)", lambda x: x / (1 - x) / 0.04606844),
        ("solubility of drug (g/100 g solvent)", lambda x: 100 * 200 * x / (1 - x) / 46.06844),
    ],
)
def test_every_scale_says_the_same(header, convert):
    table = with_melting(solubilities()).drop(columns="solid")
    table[header] = convert(table.pop("x(drug)"))
    result = fg.fit("nrtl", table, components=[fg.Component("drug", 200)])
    assert result.parameters == pytest.approx(TRUE, rel=2e-3)


def test_deviations_are_in_what_was_measured_and_are_what_is_minimised():
    table = with_melting(solubilities())
    exact = table["x(drug)"].to_numpy(copy=True)
    table["x(drug)"] *= 1.4
    result = fg.fit("nrtl", table, fixed=TRUE, free=["delta_cp"], bounds={"delta_cp": (0, 1e-9)})
    assert_allclose(result.to_frame("points").calculated, exact, rtol=1e-8)
    assert result.value == pytest.approx(len(exact) * np.log(1.4) ** 2, rel=1e-8)
    assert "poor-fit" in codes(result)


def test_a_mixed_solvent_on_a_solute_free_basis():
    gammas, rows = thermo_nrtl([[0, 250, 900], [120, 0, -50], [400, 600, 0]]), []
    for T, share in [(T, share) for T in KELVIN[::3] for share in (0, 0.3, 0.6, 1)]:
        x = brentq(
            lambda x, T=T, s=share: (
                np.log(x * gammas(T, [x, s * (1 - x), (1 - s) * (1 - x)])[0]) + 25_000 / R * (1 / T - 1 / 400)
            ),
            1e-12,
            0.9,
            xtol=1e-16,
        )
        rows.append({"T/K": T, "x0(ethanol)": share, "x(drug)": x, "solid": "drug"})
    held = TRUE | pair("b", "ethanol", "water", -50, 600)
    result = fg.fit("nrtl", with_melting(pd.DataFrame(rows)), fixed=held)
    assert result.parameters == pytest.approx(pair("b", "drug", "water", 900, 400), rel=1e-4)


def test_the_temperature_terms_span_the_bundled_expressions():
    T = np.linspace(273, 473, 9)
    for mineral in minerals():
        assert_allclose(ln_k_by_product(T, *thermochemistry(mineral)) / np.log(10), log_k_of(mineral, T), atol=1e-9)


@pytest.mark.peer
def test_phreeqcs_gypsum_gives_back_its_log_k():
    rows = []
    for celsius, salt in [(celsius, salt) for celsius in (5, 25, 50) for salt in (0.1, 1, 4)]:
        calcium, sodium = phreeqc(celsius, {"Na": salt, "Cl": salt}, ['TOT("Ca")', 'TOT("Na")'], "gypsum")
        rows.append({"t/°C": celsius, "m(NaCl)": sodium, "m(CaSO4)": calcium, "solid": "Gypsum"})
    result = fg.fit("pitzer", pd.DataFrame(rows), free=["log_k[gypsum]"])
    (expected,) = phreeqc(25, {}, ['LK_PHASE("Gypsum")'])
    assert result.parameters["log_k[gypsum]"] == pytest.approx(expected, abs=1e-3)
    assert result.metrics["solubility(Gypsum)"]["aard_percent"] < 0.1


@pytest.mark.peer
@pytest.mark.parametrize("hydrate", ["Na2SO4·10H2O", "Na2SO4.10H2O", "sodium sulfate decahydrate", "mirabilite"])
def test_hydrates_by_any_name_and_each_row_with_its_own_solid(hydrate):
    states = [(5, "mirabilite"), (15, "mirabilite"), (25, "mirabilite"), (15, "thenardite"), (50, "thenardite")]
    table = {
        "t/°C": [celsius for celsius, _ in states],
        "m(Na2SO4)": [phreeqc(celsius, {}, ['TOT("S")'], phase)[0] for celsius, phase in states],
        "solid phase": [hydrate] * 3 + ["Na2SO4"] * 2,
    }
    result = fg.fit("pitzer", table, free=["log_k"])
    expected = phreeqc(25, {}, ['LK_PHASE("Mirabilite")', 'LK_PHASE("Thenardite")'])
    assert [*result.parameters] == ["log_k[mirabilite]", "log_k[thenardite]"]
    assert_allclose([*result.parameters.values()], expected, atol=2e-3)


def test_a_hydrate_that_is_not_bundled():
    model, solid = fg.model("pitzer", ["water", "LiCl"]), fg.Solid("own", {"LiCl": 1, "water": 2}, 1.2)
    table = {"T/K": [T0] * 2, "m(LiCl)": [fg.solubility(model, solid, T0)] * 2, "solid": "LiCl·2H2O"}
    assert fg.fit(model, table, free="log_k").parameters == pytest.approx({"log_k[LiCl·2H2O]": 1.2})


def test_the_bundled_set_misses_measured_gypsum_as_published():
    result = fg.fit("pitzer", outside_file("data/equilibria/gypsum_NaCl.csv"), free=["log_k[gypsum]"])
    assert result.metrics["solubility(gypsum)"]["aard_percent"] == pytest.approx(1.6, abs=0.05)


def test_a_saved_fit_a_figure_and_a_comparison(tmp_path):
    result = fg.fit("pitzer", fg.example("gypsum"), free=["log_k[gypsum]"])
    assert not result.findings
    result.save(tmp_path / "fit.json")
    assert str(fg.load_fit(tmp_path / "fit.json")) == str(result)
    assert result.plot(kind="fit").axes[0].get_ylabel() == "m(CaSO4)"
    ranking = fg.compare(with_melting(solubilities()), models=["margules", "nrtl"]).to_frame()
    assert ranking.loc["nrtl", "aard_percent"] < ranking.loc["margules", "aard_percent"]


@pytest.mark.parametrize(
    ("model", "solid", "message"),
    [
        ("pitzer", "gipsum", "no part of water \\+ NaCl; name a component"),
        ("pitzer", "gypsum", "made of CaSO4"),
        ("pitzer", "", "solid's name is needed"),
        ("pitzer", "NaCl·2D2O", "no part of"),
    ],
)
def test_a_solid_that_cannot_be_is_refused(model, solid, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.fit(model, {"T/K": [290, 300, 310], "m(NaCl)": [6.1, 6.15, 6.2], "solid": ["halite", solid, "halite"]})


def test_a_solid_beside_another_measurement_stays_a_note():
    table = {"m(NaCl)": [1, 2, 3, 6.1], "osmotic": [0.94, 0.98, 1.05, 1.28], "solid": ["", "", "", "halite"]}
    assert [*fg.fit("pitzer", table, T=T0).metrics] == ["osmotic"]


def test_a_header_may_name_a_mineral():
    table = pd.read_csv(fg.example("gypsum"), comment="#")
    named = table.drop(columns="solid").rename(columns={"m(CaSO4)": "m_sat(gypsum)"})
    assert fg.fit("pitzer", named, free="log_k").parameters == fg.fit("pitzer", table, free="log_k").parameters


def test_an_activity_that_is_flat_in_the_composition_is_no_exact_fit():
    table = solubilities()
    table["x(drug)"] *= 1 + 0.05 * (-1) ** np.arange(len(table))
    result = fg.fit("wilson", table.assign(**{"x(drug)": table["x(drug)"] / 100}), temperature_dependent=True)
    points = result.to_frame("points")
    assert result.value == pytest.approx((np.log(points.calculated / points.measured) ** 2).sum(), rel=1e-2)


def test_a_fitted_model_keeps_its_solids(tmp_path, run):
    table = solubilities()
    fg.fit("nrtl", table, fixed=TRUE).model.save(tmp_path / "model.json")
    model, x = fg.load(tmp_path / "model.json"), table["x(drug)"]
    assert_allclose(fg.saturation_index(model.at(KELVIN, x={"drug": x}), "drug"), 0, atol=1e-7)
    assert fg.fit(model, table, free="b").parameters == pytest.approx(TRUE, rel=1e-5)
    assert [*fg.fit("nrtl", table, fixed=model, free="alpha").parameters.values()] == pytest.approx([0.3])
    table.to_csv(tmp_path / "table.csv", index=False)
    assert run("eval", str(tmp_path / "model.json"), str(tmp_path / "table.csv"))[0] == 0

    doubled = pd.read_csv(fg.example("gypsum"), comment="#")[:1].assign(**{"m(CaSO4)": 0.03})
    fitted = fg.fit("pitzer", doubled, free="log_k").model
    assert fg.solubility(fitted, "gypsum", T0) == pytest.approx(0.03)


def test_a_nearly_pure_melt_is_judged_by_its_solvent():
    table = {"T/K": [345, 346, 347], "x_sat(naphthalene)": [0.999] * 3, "solvent": ["toluene"] * 3}
    result = fg.fit("margules", table, bounds={"a": (-0.1, 0.1)})  # ideally the fraction is near 0.87
    assert any(f.code == "poor-fit" and "amount of solvent" in f.message for f in result.findings)


def test_the_melting_that_one_table_states_holds_for_the_others():
    T = np.array([290.0, 300, 310])
    ideal = {"T/K": T, "x_sat(drugX)": np.exp(28000 / 8.314462618 * (1 / 430 - 1 / T))}
    melting = {"Tm(drugX)/K": [430] * 3, "Hfus(drugX)/(J/mol)": [28000] * 3}
    result = fg.fit("margules", [ideal | {"solvent": ["toluene"] * 3}, ideal | melting | {"solvent": ["ethanol"] * 3}])
    assert [*result.parameters.values()] == pytest.approx([0] * 4, abs=1e-4)


def test_the_fixtures_with_a_solid_load():
    fit = fg.load_fit(ROOT / "tests/fixtures/solid_fit_format_2.json")
    points, model = fit.to_frame("points"), fg.load(ROOT / "tests/fixtures/model_format_2.json")
    assert (np.log(points.calculated / points.measured) ** 2).sum() == pytest.approx(fit.value)
    assert_allclose(fg.solubility(model, "gypsum", T0, m={"NaCl": points["m(NaCl)"]}), points.calculated)
