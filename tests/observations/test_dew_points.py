"""Dew points as data: a vapour's T, P and composition, and no liquid."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import fastgamma as fg
from fastgamma.kernels.quantities import first_drop
from tests.support import pair, quiet

pytestmark = quiet
PURE = {"A": 9e4, "B": 4e4, "C": 6e4}


def dew_table(model, x, T=330.0):
    """Made up, and with no solver: the vapours over these liquids."""
    names = [*model.components]
    partial = x * model.at(T, x=x).gamma * [PURE[name] for name in names]
    y = partial / partial.sum(axis=1, keepdims=True)
    table = {"T/K": T, "P/Pa": partial.sum(axis=1)} | {f"y({name})": y[:, k] for k, name in enumerate(names[:-1])}
    return pd.DataFrame(table | {f"Psat({name})/Pa": PURE[name] for name in names})


def binary(forward, backward, x):
    parameters = pair("b", "A", "B", forward, backward)
    return parameters, dew_table(fg.model("nrtl", ["A", "B"], **parameters), np.column_stack([x, 1 - np.array(x)]))


def measured_isobar():
    return pd.read_csv(fg.example("ethanol-water"), comment="#").drop(columns="x(ethanol)")


@pytest.mark.parametrize(
    ("forward", "backward", "x"),
    [
        (100, 350, np.linspace(0, 1, 11)),
        (-500, -300, np.linspace(0.05, 0.95, 10)),
        (900, 700, [0.002, 0.01, 0.02, 0.03, 0.98, 0.99, 0.998]),  # on both sides of a gap
    ],
)
def test_a_fit_gives_back_the_model_that_made_the_vapours(forward, backward, x):
    parameters, table = binary(forward, backward, x)
    result = fg.fit("nrtl", table, components=["A", "B"])
    assert result.parameters == pytest.approx(parameters, rel=1e-5)
    assert [*result.metrics] == ["P_dew"]
    assert result.metrics["P_dew"]["aard_percent"] < 1e-6
    assert result.model.valid_range["x(A)"] == pytest.approx((min(x), max(x)), abs=1e-6)  # of the liquids
    assert "search-incomplete" not in [finding.code for finding in result.findings]


def test_a_ternary():
    parameters = {f"b[{i},{j}]": 150.0 * k - 200 for k, (i, j) in enumerate(permutations("ABC", 2))}
    table = dew_table(fg.model("nrtl", [*"ABC"], **parameters), np.random.default_rng(0).dirichlet([1, 1, 1], 25))
    assert fg.fit("nrtl", table, components=[*"ABC"]).parameters == pytest.approx(parameters, abs=0.01)


def test_the_drop_is_the_one_that_forms_first_and_the_gradient_is_exact():
    y, x = np.linspace(0.05, 0.95, 19), 1 / (1 + np.exp(np.linspace(-12, 12, 40001)))
    table = {"T/K": 330 + 0 * y, "y(A)": y, "P/Pa": 1e5 * (0.5 + y)}
    goal = fg.objective("nrtl", table, components=["A", "B"], vapour_pressure={"A": PURE["A"], "B": PURE["B"]})
    point, liquids = np.array([900.0, 700.0]), np.column_stack([x, 1 - x])
    energies = (
        liquids * (np.log(liquids * [PURE["A"], PURE["B"]]) + goal.model(point).at(330, x=liquids).ln_gamma)
    ).sum(1)
    ln_P = (energies[:, None] - liquids @ np.log([y, 1 - y])).min(axis=0)  # where the tangent plane first touches
    assert goal.residuals(point) == pytest.approx(ln_P - np.log(table["P/Pa"]), abs=1e-7)
    differences = [(goal(point + step) - goal(point - step)) / 2e-2 for step in 1e-2 * np.eye(2)]
    assert goal.gradient(point) == pytest.approx(differences, rel=1e-6)


@pytest.mark.parametrize("vapour", ["ideal", "virial"])
def test_an_isobar_has_deviations_in_pressure_and_temperature(vapour, tmp_path):
    table = measured_isobar()
    result, y = fg.fit("nrtl", table, vapour=vapour), {"ethanol": table["y(ethanol)"]}
    P, T = (
        getattr(fg.dew_point(result.model, y=y, vapour=vapour, **at), name)
        for name, at in (("P", {"T": table["T/K"]}), ("T", {"P": 101330}))
    )
    assert result.value == pytest.approx((np.log(P / 101330) ** 2).sum(), rel=1e-6)
    assert result.metrics["T_dew"]["rmsd"] == pytest.approx(np.sqrt(np.mean((T - table["T/K"]) ** 2)), rel=1e-5)
    result.save(tmp_path / "fit.json")
    again = fg.load_fit(tmp_path / "fit.json")
    assert (again.aicc, str(again)) == (result.aicc, str(result))
    (axes,) = again.plot(kind="fit").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y(ethanol)", "dew point / K")


def test_dew_and_bubble_points_of_one_isotherm_together():
    parameters, dew = binary(100, 350, x := np.linspace(0.1, 0.9, 5))
    bubble = dew.drop(columns="y(A)").assign(**{"x(A)": x})
    result = fg.fit("nrtl", [bubble, dew], components=["A", "B"])
    assert result.parameters == pytest.approx(parameters, rel=1e-6)
    assert [axes.get_xlabel() for axes in result.plot(kind="fit").axes] == ["x(A)", "y(A)"]


def test_the_pure_vapours_of_a_table_are_its_vapour_pressures():
    parameters, table = binary(100, 350, np.linspace(0, 1, 11))
    result = fg.fit("nrtl", table.drop(columns=["Psat(A)/Pa", "Psat(B)/Pa"]), components=["A", "B"])
    assert result.parameters == pytest.approx(parameters, rel=1e-5)


def test_a_search_that_fell_short_of_the_exact_drop_is_a_finding(monkeypatch):
    monkeypatch.setattr(first_drop, "_SCOUTING_STEPS", 0)
    monkeypatch.setattr(first_drop, "_STEPS_PER_SPECIES", 0)
    result = fg.fit("wilson", measured_isobar(), tied={"a[water,ethanol]": "0 * b[water,ethanol]"})
    assert any(f.code == "search-incomplete" and "dew pressure" in f.message for f in result.findings)


def test_a_component_that_does_not_evaporate_is_refused():
    with pytest.raises(fg.FastgammaError, match="do not tell how much water the liquid holds"):
        fg.fit("nrtl", measured_isobar(), vapour_pressure={"water": 0})
