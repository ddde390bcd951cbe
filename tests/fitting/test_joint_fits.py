"""Vapour-liquid data, isopiestic pairs, and several properties or temperatures in one fit."""

import json

import numpy as np
import pytest
import thermo
from scipy.optimize import brentq

import fastgamma as fg
from tests.support import T0, outside_file, outside_table, quiet

TRUTH = {"b[water,ethanol]": 300.0, "b[ethanol,water]": -200.0, "a[water,ethanol]": 0.9, "a[ethanol,water]": 0.5}
X = np.linspace(0, 1, 9)


def synthetic_isotherm(T, pure):
    """By thermo's NRTL, so that the vapour side is checked against another program."""
    peers = [
        thermo.NRTL(
            T=T, xs=[1 - x, x], tau_as=[[0, 0.9], [0.5, 0]], tau_bs=[[0, 300], [-200, 0]], alpha_cs=[[0.3] * 2] * 2
        )
        for x in X
    ]
    partial = np.array([peer.gammas() for peer in peers]) * np.column_stack([1 - X, X]) * pure
    vle = {
        "T/K": np.full(9, T),
        "solvent": ["water"] * 9,
        "x(ethanol)": X,
        "P/Pa": partial.sum(axis=1),
        "y(ethanol)": partial[:, 1] / partial.sum(axis=1),
    }
    return vle, {"solvent": "water", "T/K": np.full(9, T), "x(ethanol)": X, "hE/(J/mol)": [peer.HE() for peer in peers]}


def test_vapour_pressures_come_from_the_user_the_end_points_or_the_library():
    vle, enthalpy = synthetic_isotherm(330.0, [15e3, 45e3])
    inner = {name: values[1:-1] for name, values in vle.items()}
    for table, given in [
        (vle, None),
        (inner | {"Psat(water)/kPa": [15] * 7, "Psat(ethanol)/kPa": [45] * 7}, None),
        (inner, {"H2O": 15e3, "ethanol": lambda T: 45e3 * T / 330}),
    ]:
        result = fg.fit("nrtl", [table, enthalpy], temperature_dependent=True, vapour_pressure=given, starts=512)
        assert result.parameters == pytest.approx(TRUTH, rel=1e-6)
        assert result.predict("P", 330.0, x={"ethanol": X}).value.tolist() == pytest.approx(vle["P/Pa"])

    boiling = {"T/K": [373.124, 351.4], "x(ethanol)": [0, 1], "P/atm": [1, 1], "solvent": "water"}
    residuals = fg.objective("nrtl", boiling).residuals([0, 0])
    assert residuals == pytest.approx([0, 0], abs=0.005)
    with pytest.raises(fg.FastgammaError, match="no vapour pressure is known for a"):
        fg.fit("nrtl", {"T/K": [300, 310], "x(a)": [0.2, 0.4], "P/kPa": [1, 1]})


def test_a_salt_is_not_volatile():
    m = np.array([0, 1, 3, 6.0])
    pressure = 3170 * fg.model("mnun", ["water", "NaCl"]).at(T0, m=m).activity("water")
    result = fg.fit("mnun", {"m(NaCl)": m, "P/Pa": pressure}, T=T0)
    assert [*result.parameters.values()] == pytest.approx([-1.454, 2.212], rel=1e-6)


def test_synthetic_isopiestic_pairs():
    sample, reference = fg.model("mnun", ["water", "Na2SO4"]), fg.model("pitzer", ["water", "NaCl"])
    m = np.linspace(0.2, 3, 8)
    matching = [
        brentq(lambda r, a=a: reference.at(T0, m=r).activity("water") - a, 0, 6, xtol=1e-14)
        for a in sample.at(T0, m=m).activity("water")
    ]
    result = fg.fit("mnun", {"m(Na2SO4)": m, "m_ref(NaCl)": matching, "u(m_ref)/%": [0.1] * 8}, T=T0)
    assert [*result.parameters.values()] == pytest.approx([-0.922, 1.481], rel=2e-4)
    assert list(result.metrics) == ["isopiestic"]


@quiet
def test_real_isopiestic_pairs_give_the_known_parameters():
    table = outside_table("electrolytes/isopiestic.csv").query("T_K == 298.15 and salt2.isna()")
    pairs = table.query("salt1 == 'KCl'").merge(table.query("salt1 == 'NaCl'"), on=["source", "equilibrium"])
    result = fg.fit("pitzer", {"m(KCl)": pairs.m1_x, "m_ref(NaCl)": pairs.m1_y}, T=T0, objective="robust")
    assert result.parameters["beta0[K+,Cl-]"] == pytest.approx(0.04808, abs=0.003)  # the USGS value


def test_stated_uncertainties_are_all_used_or_none():
    vle, enthalpy = synthetic_isotherm(330.0, [15e3, 45e3])
    with pytest.warns(fg.FastgammaWarning, match="not used, because P has none"):
        fg.objective("nrtl", [vle, enthalpy | {"u(hE)": np.full(9, 5.0)}])
    goal = fg.objective("nrtl", enthalpy | {"u(hE)": np.full(9, 5.0)})
    assert goal.residuals([0, 0]) == pytest.approx(-np.array(enthalpy["hE/(J/mol)"]) / 5, abs=1e-9)


def test_real_vle_and_enthalpy_of_ethanol_and_water(run):
    files = [outside_file(f"data/mixed_solvents/{name}_water_alcohol.csv") for name in ("vle", "excess_enthalpy")]
    arguments = ["fit", *files, "--where", "alcohol=ethanol", "--model", "nrtl", "--temperature-dependent", "--json"]
    joint, vle_only = (
        json.loads(run(*arguments, *more)[1])["metrics"] for more in ([], ["--target", "P", "--target", "y"])
    )
    assert (joint["P"]["n"], joint["hE"]["n"], vle_only["hE"]["fitted"]) == (85, 83, False)
    assert joint["P"]["aard_percent"] < 2
    assert joint["hE"]["rmsd"] < vle_only["hE"]["rmsd"]


def test_real_licl_over_temperature(run):
    arguments = [
        "fit",
        outside_file("data/electrolytes/licl_osmotic_298-373K.csv"),
        "--model",
        "pitzer",
        "--where",
        "molality<=6.5",
        "--json",
    ]
    isothermal, free = (json.loads(run(*arguments, *more)[1]) for more in ([], ["--temperature-dependent"]))
    assert any("no temperature terms are free" in message for message in isothermal["warnings"])
    assert free["metrics"]["osmotic"]["aard_percent"] < 0.3
    assert free["parameters"]["beta0[Li+,Cl-]"] == pytest.approx(0.1494, abs=0.003)  # Pitzer and Mayorga's


def test_one_isopiestic_reference_per_table():
    table = {"m(KCl)": [1, 2, 3, 4], "m_ref(NaCl)": [0.96, 1.87, 2.74, 3.58]}
    assert fg.fit("mnun", table, T=298.15, target="m_ref(NaCl)").metrics["isopiestic"]["n"] == 4
    with pytest.raises(fg.FastgammaError, match="two isopiestic references"):
        fg.fit("mnun", table | {"m_ref(LiCl)": [0.9, 1.7, 2.4, 3]}, T=298.15)
