"""Tables are synthetic, from thermo's gammas and IAPWS's ice, unless they are outside files."""

import numpy as np
import pandas as pd
import pytest
from chemicals import Hfus, Tm
from chemicals.iapws import iapws11_Psub, iapws95_Psat
from numpy.testing import assert_allclose
from scipy.constants import R
from scipy.optimize import brentq

import fastgamma as fg
from tests.support import codes, outside_table, pair, quiet, thermo_nrtl

pytestmark = quiet
GAMMAS, TRUE = thermo_nrtl([[0, -200], [350, 0]]), pair("b", "one", "two", -200.0, 350.0)
SOLIDS = [(350.0, 19_000.0), (325.0, 14_000.0)]
CONSTANTS = {"Tm(one)/K": 350, "Tm(two)/K": 325, "Hfus(one)/(J/mol)": 19_000, "Hfus(two)/(kJ/mol)": 14}


def branch(x, k, solid):
    def gap(T):
        return np.log([x, 1 - x][k] * GAMMAS(T, [x, 1 - x])[k]) + solid[1] / R * (1 / T - 1 / solid[0])

    return brentq(gap, 100, 500, xtol=1e-12)


def liquidus(x):
    return max(branch(x, k, solid) for k, solid in enumerate(SOLIDS))


def curve():
    x = np.linspace(0.05, 0.95, 12)
    return pd.DataFrame({"x(one)": x, "solvent": "two", "T_melt/K": [*map(liquidus, x)]})


def test_both_branches_give_back_their_parameters_and_the_curve():
    result = fg.fit("nrtl", curve().assign(**CONSTANTS))
    assert result.parameters == pytest.approx(TRUE, rel=1e-6)
    assert not result.findings
    assert_allclose(result.predict("T_melt", 300, x={"one": [0.01, 0.4]}).value, [liquidus(0.01), liquidus(0.4)])


def test_the_objective_is_the_exact_deviation_in_t():
    table = curve().assign(**CONSTANTS)
    table["T_melt/K"] += 12 * (-1) ** np.arange(12)
    objective = fg.objective("nrtl", table)
    assert objective([TRUE[name] for name in objective.names]) == pytest.approx(12 * (12 / 40) ** 2, rel=1e-7)


def test_pure_rows_give_the_melting_points_and_the_rest_is_fitted_with_a_finding():
    ends = pd.DataFrame({"x(one)": [0, 1], "solvent": "two", "T_melt/K": [325, 350]})
    result = fg.fit("nrtl", pd.concat([ends, curve()]))
    assert result.parameters == pytest.approx(TRUE | {"Hfus[one]": 19_000, "Hfus[two]": 14_000}, rel=1e-4)
    assert result.metrics["T_melt"]["n"] == 12
    assert "undetermined" in codes(result)


def test_a_solvent_that_never_freezes_brings_no_parameters(tmp_path):
    result = fg.fit("nrtl", curve()[6:], fixed=TRUE)
    assert result.parameters == pytest.approx({"Tm[one]": 350, "Hfus[one]": 19_000})
    result.save(tmp_path / "fit.json")
    assert str(fg.load_fit(tmp_path / "fit.json")) == str(result)


def test_a_named_solid_may_be_the_metastable_one():
    x = np.linspace(0.1, 0.9, 6)
    table = {"x(one)": x, "solvent": "two", "T_melt/K": [branch(v, 0, SOLIDS[0]) for v in x], "solid": "one"}
    assert table["T_melt/K"][0] < liquidus(0.1) - 10
    assert fg.fit("nrtl", table | CONSTANTS).parameters == pytest.approx(TRUE, rel=1e-5)


def test_the_published_check_value():
    table = outside_table("equilibria/sle_menthol_thymol.csv").rename(columns={"T/K": "T_melt/K"})
    for name, melting_point, enthalpy in outside_table("equilibria/sle_pure_components.csv").to_numpy()[1:]:
        table = table.assign(**{f"Tm({name})/K": melting_point, f"Hfus({name})/(kJ/mol)": enthalpy})
    result = fg.fit("nrtl", table)
    assert result.parameters == pytest.approx(pair("b", "menthol", "thymol", -521, -452), abs=0.5)
    assert result.metrics["T_melt"]["rmsd"] == pytest.approx(4.1, abs=0.05)


@pytest.mark.parametrize(
    ("header", "of_depression"),
    [
        ("freezing_point_depression/K", lambda d: d),
        ("ΔTf (°C)", lambda d: d),
        ("freezing point (°C)", lambda d: -d),
    ],
)
def test_ice_follows_iapws(header, of_depression):
    def ice(T):
        return iapws11_Psub(T) / iapws95_Psat(T)

    def gap(depression, x):
        return (1 - x) * GAMMAS(273.15 - depression, [x, 1 - x])[1] - ice(273.16 - depression) / ice(273.16)

    x = np.linspace(0.005, 0.25, 8)
    depressions = np.array([brentq(gap, 0, 38, args=(v,)) for v in x])
    table = {"x(one)": x, "solvent": "water", header: of_depression(depressions)}
    held = {"b[one,water]": -200, "b[water,one]": 350}
    result = fg.fit("nrtl", table, fixed=held, free="alpha", bounds={"alpha": (0.3, 0.3 + 1e-9)})
    assert result.to_frame("points").deviation.abs().max() < 2e-3


def test_the_depression_of_another_solvent():
    benzene, x = (Tm("71-43-2"), Hfus("71-43-2")), np.linspace(0.02, 0.3, 6)
    table = {
        "x(one)": x,
        "solvent": "benzene",
        "freezing_point_depression/K": [benzene[0] - branch(v, 1, benzene) for v in x],
    }
    assert fg.fit("nrtl", table).parameters == pytest.approx(pair("b", "one", "benzene", -200, 350), rel=1e-3)
    with pytest.raises(fg.FastgammaError, match=r"add a column Tm\(two\)/K"):
        fg.fit("nrtl", table | {"solvent": "two"})


def test_a_brine_freezes_to_ice_or_to_its_salt():
    model = fg.model("pitzer", ["water", "KCl"])
    m, T = np.array([0.5, 1.5, 2.5]), np.array([285.0, 320.0])
    table = {
        "m(KCl)": [*m, *fg.solubility(model, "KCl", T)],
        "T_melt/K": [*(273.15 - fg.freezing_point_depression(model, m=m)), *T],
    }
    result = fg.fit(model, table, free="log_k[sylvite]")
    assert result.metrics["T_melt"]["rmsd"] < 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"T/K": 298.15}, "one temperature"),
        ({"Tm(one)/K": np.linspace(340, 350, 12)}, "same in every row"),
        ({"Tm(three)/K": 340}, "three is not in the mixture"),
        ({"T_melt/K": None, "T_melt": np.linspace(30, 60, 12)}, "looks like °C"),
        ({"T_melt/K": 300}, "nothing shows which"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.fit("nrtl", curve().assign(**change))


def test_a_fitted_model_keeps_its_melting_for_the_diagram():
    x = brentq(lambda x: branch(x, 0, SOLIDS[0]) - branch(x, 1, SOLIDS[1]), 0.05, 0.95)
    diagram = fg.melting_diagram(fg.fit("nrtl", curve().assign(**CONSTANTS)).model)
    assert diagram.points["T/K"].tolist() == pytest.approx([liquidus(x)])
