"""Excess heat capacities and enthalpies of dilution. The tables are synthetic, from formulas written out here."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastgamma as fg
from tests.catalogue.test_pitzer import phreeqc
from tests.support import T0, nacl_table, quiet

pytestmark = quiet
R, X = 8.314462618, np.linspace(0.05, 0.95, 10)
HEAT, CAPACITY = "dilution_enthalpy/(J/mol)", "cpE/(J/(mol K))"
WATER, ETHANOL = 0.01801528, 0.04606844  # kg/mol
B = np.array([[0, 320.0, 600], [-90, 0, 150], [-50, 240, 0]])  # water, urea, ethanol
BEFORE = np.repeat([1.0, 3.0], 4)
AFTER = BEFORE * np.tile([0.1, 0.3, 0.5, 0.8], 2)


def nrtl_energy(n, T, b):
    """nG^E/RT."""
    tau = b / T
    G = np.exp(-0.3 * tau)
    return n @ (n @ (tau * G) / (n @ G))


def nrtl_enthalpy(n, T, b):
    return -R * T**2 * nrtl_energy(np.array(n), T + 1e-20j, b).imag / 1e-20


def capacities(T=T0):
    b = B[::2, ::2]
    values = [(nrtl_enthalpy([1 - x, x], T + 0.01, b) - nrtl_enthalpy([1 - x, x], T - 0.01, b)) / 0.02 for x in X]
    return pd.DataFrame({"T/K": T, "x(water)": 1 - X, "x(ethanol)": X, CAPACITY: values})


def dilutions(solvent=(1 / WATER, 0), enthalpy=lambda n: nrtl_enthalpy(n, T0, B), **columns):
    """A mole of urea in its stock, and the solvent that is added to it."""

    def heat(before, after):
        water, ethanol = solvent
        final, stock = (enthalpy([water / m, 1, ethanol / m]) for m in (after, before))
        return final - stock - (1 / after - 1 / before) * enthalpy([water, 0, ethanol])

    values = [*map(heat, BEFORE, AFTER)]
    return pd.DataFrame({"T/K": T0, "m_initial(urea)": BEFORE, "m(urea)": AFTER, HEAT: values} | columns)


def found(result):
    return {finding.code: finding.message for finding in result.findings}


def salt_dilutions():
    """Bundled parameters, through `State.hE`."""
    model = fg.model("pitzer", ["water", "NaCl"])
    before, after = (state.hE / state.x[:, 1] for state in (model.at(T0, m=m) for m in (BEFORE, AFTER)))
    return pd.DataFrame({"T/K": T0, "m_initial(NaCl)": BEFORE, "m(NaCl)": AFTER, HEAT: after - before})


def test_heat_capacities_give_back_their_parameters():
    result = fg.fit("nrtl", capacities())
    assert result.parameters == pytest.approx({"b[water,ethanol]": 600, "b[ethanol,water]": -50}, rel=1e-5)
    assert "heat capacities alone" in found(result)["undetermined"]
    assert "for cpE only" in found(result)["undetermined"]
    assert "J/(mol K)" in str(result).replace("J/mol/K", "J/(mol K)")
    assert_allclose(result.predict("cpE", 320, x={"ethanol": X}).value, capacities(320.0)[CAPACITY], rtol=1e-5)


@pytest.mark.peer
def test_heat_capacities_and_dilutions_of_thermo():
    from thermo import NRTL

    def peer(n):
        x = np.array(n) / sum(n)
        return NRTL(T=T0, xs=x, tau_bs=B, alpha_cs=0.3 * (1 - np.eye(3)))

    table = capacities().assign(**{CAPACITY: [peer([1 - x, 0, x]).CpE() for x in X]})
    assert_allclose([*fg.fit("nrtl", table).parameters.values()], [600, -50], rtol=1e-8)
    table = dilutions(enthalpy=lambda n: sum(n) * peer(n).HE())
    assert_allclose([*fg.fit("nrtl", table).parameters.values()], [320, -90], rtol=1e-6)


def test_a_molecule_in_water():
    result = fg.fit("nrtl", dilutions())
    assert result.parameters == pytest.approx({"b[water,urea]": 320, "b[urea,water]": -90}, rel=1e-5)
    assert "enthalpies of dilution alone" in found(result)["undetermined"]
    assert result.model.valid_range["x(urea)"][1] == pytest.approx(3 / (3 + 1 / WATER))


@pytest.mark.parametrize(
    ("solvent", "columns"),
    [
        ((0.8 / WATER, 0.2 / ETHANOL), {"w0(ethanol)": 0.2}),
        ((1 / WATER, 2.0), {"m(ethanol)": 2.0}),
        ((1 / WATER, 2.0), {"m(ethanol)": 2.0, "m_initial(ethanol)": 2.0}),
    ],
)
def test_the_diluent_has_all_but_the_solute(solvent, columns):
    model = fg.model("nrtl", ["water", "urea", "ethanol"], b=B)
    held = {name: value for name, value in model.parameters.items() if name[0] == "b" and "ethanol" in name}
    result = fg.fit("nrtl", dilutions(solvent, **columns), fixed=held)
    assert result.parameters == pytest.approx({"b[water,urea]": 320, "b[urea,water]": -90}, rel=1e-3)


def test_two_solutes_that_are_diluted_together_count_as_one():
    def per_mole(m):
        return np.array([nrtl_enthalpy([1 / WATER, value, value / 2], T0, B) / (1.5 * value) for value in m])

    columns = {"m_initial(ethanol)": BEFORE / 2, "m(ethanol)": AFTER / 2, HEAT: per_mole(AFTER) - per_mole(BEFORE)}
    model = fg.model("nrtl", ["water", "urea", "ethanol"], b=B)
    held = {name: value for name, value in model.parameters.items() if name[0] == "b" and name != "b[water,urea]"}
    assert fg.fit("nrtl", dilutions(**columns), fixed=held).parameters["b[water,urea]"] == pytest.approx(320, rel=1e-4)
    with pytest.raises(fg.FastgammaError, match=r"row 0: solutes with an m_initial must be diluted alike"):
        fg.fit("nrtl", dilutions(**columns | {"m(ethanol)": BEFORE / 3}), fixed=held)


def test_a_titration(tmp_path):
    kg, moles, rows = 1.0, 0.01, []
    for _ in range(12):  # each injects 0.02 mol in a stock of 2 mol/kg
        parts = [kg / WATER, moles, 0], [0.01 / WATER, 0.02, 0]
        heat = nrtl_enthalpy(np.add(*parts), T0, B) - sum(nrtl_enthalpy(n, T0, B) for n in parts)
        rows.append([T0, moles / kg, (moles + 0.02) / (kg + 0.01), heat / 0.02])
        kg, moles = kg + 0.01, moles + 0.02
    table = pd.DataFrame(rows, columns=["T/K", "m_initial(urea)", "m(urea)", HEAT])
    result = fg.fit("nrtl", table, fixed={"m_syringe": 2})
    assert [*result.parameters.values()] == pytest.approx([320, -90], rel=1e-4)
    fg.fit("nrtl", table, fixed={"b[water,urea]": 320}, bounds={"b": (-500, 500)}).save(tmp_path / "fit.json")
    result = fg.load_fit(tmp_path / "fit.json")
    assert result.parameters == pytest.approx({"b[urea,water]": -90, "m_syringe": 2}, rel=1e-4)
    assert result.to_frame("points").deviation.abs().max() < 1e-5
    assert "heat per mole injected" in str(result)
    assert result.plot(kind="fit").axes[0].get_xlabel().startswith("m(urea)")


@pytest.mark.peer
def test_a_salt_against_the_temperature_slope_of_phreeqc():
    def apparent_enthalpy(m):
        def energy(celsius):
            osmotic, _, _, gamma = phreeqc(celsius, {"Na": m, "Cl": m}, ["Na+", "Cl-"])
            return 2 * (1 - osmotic) + np.log(gamma["Na+"] * gamma["Cl-"])

        return -R * T0**2 * (energy(25.5) - energy(24.5))

    table = salt_dilutions()
    expected = [
        apparent_enthalpy(after) - apparent_enthalpy(before) for before, after in zip(BEFORE, AFTER, strict=True)
    ]
    result = fg.fit("pitzer", table.assign(**{HEAT: expected}), free=["Cphi_T3"])
    assert result.metrics["dilution_enthalpy"]["rmsd"] < 3  # of up to 1600 J/mol
    assert abs(result.parameters["Cphi_T3[Na+,Cl-]"]) < 1e-6


def test_the_default_frees_what_heats_depend_on():
    bundled = fg.model("pitzer", ["water", "NaCl"]).parameters
    result = fg.fit("pitzer", salt_dilutions())
    slopes = [f"{symbol}_T3[Na+,Cl-]" for symbol in ("beta0", "beta1", "Cphi")]
    assert result.parameters == pytest.approx({label: bundled[label] for label in slopes}, abs=1e-9)
    assert result.model.parameters["beta0[Na+,Cl-]"] == bundled["beta0[Na+,Cl-]"]
    joint = fg.fit("pitzer", [nacl_table(), salt_dilutions()])
    assert [*joint.parameters] == [label.replace("_T3", "") for label in slopes] + slopes
    assert not joint.findings
    assert [*fg.fit("margules", dilutions()).parameters] == ["b[water,urea]", "b[urea,water]"]


def test_what_heats_cannot_tell_is_taken_as_zero_with_a_finding():
    result = fg.fit("pitzer", dilutions())
    assert [*result.parameters] == ["lambda_T3[urea,urea]"]
    assert "lambda[urea,urea], which were taken as 0" in found(result)["undetermined"]


def test_parameters_without_effect_are_refused():
    with pytest.raises(fg.FastgammaError, match=r"do not depend on beta0\[Na\+,Cl-\]; give --free 'beta0_T3"):
        fg.fit("pitzer", salt_dilutions(), free=["beta0"])
    with pytest.raises(fg.FastgammaError, match=r"heat capacities do not depend on b\[water,ethanol\]"):
        fg.fit("margules", capacities(), free=["b"])


def test_dilutions_that_are_none():
    table = dilutions()
    with pytest.raises(fg.FastgammaError, match="needs the molality before it"):
        fg.fit("nrtl", table.drop(columns="m_initial(urea)"))
    with pytest.raises(fg.FastgammaError, match="row 0: a dilution ends below m_initial"):
        fg.fit("nrtl", dilutions(**{"m_initial(urea)": AFTER, "m(urea)": BEFORE}))
    with pytest.raises(fg.FastgammaError, match="grow in proportion to the final molality"):
        fg.fit("nrtl", dilutions(**{"m(urea)": AFTER / 20, HEAT: -AFTER * BEFORE}))


def test_prediction_saving_and_figures(tmp_path):
    table = salt_dilutions()
    fg.fit("pitzer", table).save(tmp_path / "fit.json")
    result = fg.load_fit(tmp_path / "fit.json")
    predicted = result.predict("dilution_enthalpy", T0, m=[*AFTER[4:], 0], m_initial={"NaCl": 3}).value
    stock = result.model.at(T0, m=3)
    assert_allclose(predicted, [*table[HEAT][4:], -stock.hE / stock.x[1]], atol=0.2)
    with pytest.raises(fg.FastgammaError, match="m_initial="):
        result.predict("dilution_enthalpy", T0, m=0.5)
    legend = [text.get_text() for text in result.plot(kind="fit").axes[0].get_legend().texts]
    assert legend == ["m_initial(NaCl) = 1", "m_initial(NaCl) = 3"]
    assert "band" in fg.fit("pitzer", table[4:]).plot(kind="fit").axes[0].get_title()
    assert next(iter(fg.compare(table, models=["enrtl", "pitzer"], starts=64).fits)) == "pitzer"


def test_mixed_up_signs_are_a_poor_fit():
    assert (
        "per mole of solute" in found(fg.fit("enrtl", salt_dilutions().assign(**{HEAT: [900, -900] * 4})))["poor-fit"]
    )


@pytest.mark.parametrize("free", [None, ["b0", "b1", "b2"], "b1"])
def test_a_grid_that_is_symmetric_about_one_half_shows_every_power(free):
    terms, x, rest = {"b0[A,B]": 300.0, "b1[A,B]": -80.0, "b2[A,B]": 45.0}, X, 1 - X
    table = {"T/K": T0, "x(A)": x, "hE/(J/mol)": R * x * rest * np.polyval([*terms.values()][::-1], x - rest)}
    fixed = {name: value for name, value in terms.items() if free == "b1" and name != "b1[A,B]"}
    result = fg.fit("redlich-kister", table, components=["A", "B"], free=free, fixed=fixed)
    assert result.parameters | fixed == pytest.approx(terms, rel=1e-6)


def test_van_laar_frees_b_for_heats():
    one, other = 400.0, 250.0
    table = {"T/K": T0, "x(A)": X, "hE/(J/mol)": R * one * other * X * (1 - X) / (one * X + other * (1 - X))}
    result = fg.fit("van-laar", table, components=["A", "B"])
    assert result.parameters == pytest.approx({"b[A,B]": one, "b[B,A]": other}, rel=1e-6)
    gammas = {"T/K": T0, "x(A)": X, "gamma(A)": np.exp(1.5 / (1 + 1.5 * X / (0.9 * (1 - X))) ** 2)}
    joint = fg.fit("van-laar", [gammas, table], components=["A", "B"])
    assert len(joint.parameters) == 4
    assert joint.metrics["hE"]["aard_percent"] < 1
