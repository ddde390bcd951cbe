"""Which vapour pressures a fit uses, and what it says of them. The tables follow Margules' equation, written out."""

import json

import chemicals
import numpy as np
import pandas as pd
import pint
import pytest
from chemicals.iapws import iapws95_Psat
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fastgamma as fg
from fastgamma.fitting.problem.building import build_problem
from fastgamma.fitting.problem.options import ProblemOptions
from fastgamma.tables.quantities import Column
from fastgamma.tables.reader import read_datasets
from fastgamma.tables.sources import ReadOptions
from tests.support import T0

X = np.linspace(0, 1, 9)
STRENGTH = 0.9
WAGNER = chemicals.vapor_pressure.Psat_data_WagnerMcGarry.loc["64-17-5", ["Tc", "Pc", *"ABCD"]].astype(float).tolist()


@fg.excess_gibbs(A=(-3, 3))
def porter(n, T, p):
    return p.A * n[0] * n[1] / n.sum()


def library(T):
    return np.array([iapws95_Psat(T), chemicals.Wagner_original(T, *WAGNER)])


def row(T, x, factors):
    partial = library(T) * factors * [1 - x, x] * np.exp(STRENGTH * np.array([x, 1 - x]) ** 2)
    measured = {"P/Pa": partial.sum(), "y(ethanol)": partial[1] / partial.sum()}
    return {"solvent": "water", "T/K": T, "x(ethanol)": x, **measured}


def isotherm(T, factors=(1, 1), x=X):
    """`factors` multiply the library's vapour pressures of water and ethanol."""
    return pd.DataFrame([row(T, each, factors) for each in x])


def isobar(P, factors=(1, 1), x=X):
    def boiling(x):
        return brentq(lambda T: row(T, x, factors)["P/Pa"] - P, 280, 450, xtol=1e-13)

    return pd.DataFrame([row(boiling(each), each, factors) | {"P/Pa": P} for each in x])


def assert_exact(table, **settings):
    assert_allclose(fg.objective(porter, table, **settings).residuals([STRENGTH]), 0, atol=1e-10)


def test_each_isotherm_has_its_own_end_points():
    tables = [isotherm(310, (1.03, 0.96)), isotherm(330, (0.98, 1), X[:-1]), isotherm(350, x=X[1:-1])]
    assert_exact(pd.concat(tables).sample(frac=1, random_state=0))


def test_each_isobar_is_anchored_at_its_own_boiling_points():
    assert_exact(isobar(1e5, (1.04, 0.97)))
    assert_exact(pd.concat([isobar(1e5, (1.04, 0.97)), isobar(9e4, (1, 1.02), X[1:]), isobar(5e4, x=X[1:-1])]))
    assert_exact(pd.concat([isobar(5e4, (1.04, 0.97)), isotherm(340, (0.99, 1.01))]))


def test_a_figure_of_two_isobars_shows_the_error_in_temperature():
    pytest.importorskip("matplotlib")
    table = pd.concat([isobar(1e5, (1.04, 1.04)), isobar(9.5e4, (0.96, 0.96))], ignore_index=True)
    true = table["T/K"].copy()
    table.loc[[1, 10], "T/K"] += 0.3
    panel = fg.fit(porter, table, target="y", starts=64).plot(kind="residuals").axes
    (axes,) = (axes for axes in panel if axes.get_ylabel().endswith("/ K"))
    errors = np.concatenate([line.get_ydata() for line in axes.lines if len(line.get_ydata()) == len(X)])
    assert_allclose(errors, true - table["T/K"], atol=0.02)


def test_an_isobar_may_drift_with_the_barometer():
    drifting = [isobar(P, (1.04, 0.97), [x]) for P, x in zip(np.linspace(99e3, 101e3, 9), X, strict=True)]
    assert_exact(pd.concat(drifting))


def test_an_isotherm_that_crosses_the_pressure_of_anothers_end_point_is_left_alone():
    crossing = isotherm(330, x=np.linspace(0.6, 0.9, 7))
    warmer = brentq(lambda T: 1.05 * iapws95_Psat(T) - crossing["P/Pa"].median(), 300, 400)
    assert_exact(pd.concat([crossing, isotherm(warmer, (1.05, 1))]))


def test_the_users_values_come_first():
    table = isotherm(330, (1.1, 1.2))
    water, ethanol = library(330) * (1.1, 1.2)
    table.loc[[0, 8], "P/Pa"] *= 1.05
    table = table.assign(**{"Psat(water)/Pa": water, "Psat(ethanol)/Pa": 1.0})
    goal = fg.objective(porter, table, target="P", vapour_pressure={"EtOH": pint.Quantity(ethanol / 1e5, "bar")})
    assert_allclose(abs(goal.residuals([STRENGTH])), np.log([1.05, *[1] * 7, 1.05]), atol=1e-10)


@pytest.mark.parametrize("table", [isobar(1e5), isotherm(330)], ids=["isobar", "isotherm"])
def test_end_points_that_are_wildly_off(table):
    with pytest.warns(fg.FastgammaWarning, match="pure .* so the components may be in the wrong order"):
        fg.objective(porter, table.assign(**{"x(ethanol)": 1 - X}))
    with pytest.warns(fg.FastgammaWarning, match="check the components and the units"):
        fg.objective(porter, table.rename(columns={"P/Pa": "P/kPa"}))


def test_a_wild_boiling_point_does_not_hide_a_wrong_unit():
    with pytest.warns(fg.FastgammaWarning, match="units"):
        goal = fg.objective(porter, isobar(1e5).rename(columns={"P/Pa": "P/kPa"}), target="P")
    assert_allclose(abs(goal.residuals([STRENGTH])), np.log(1000))


@pytest.mark.filterwarnings("ignore:.*P is not fitted")
@pytest.mark.parametrize(("missing", "fitted"), [("P/Pa", "y(ethanol)"), ("y(ethanol)", "P")])
def test_a_table_without_pressures_or_without_vapour(missing, fitted):
    result = fg.fit(porter, isobar(1e5).drop(columns=missing), starts=64)
    assert result.parameters["A"] == pytest.approx(STRENGTH)
    assert [*result.metrics] == [fitted] + ["T"] * (fitted == "P")


def test_a_misspelt_name_is_refused():
    table = isotherm(330)
    with pytest.raises(fg.FastgammaError, match="vapour_pressure: unknown component 'ethanl'; did you mean 'ethanol'"):
        fg.objective(porter, table, vapour_pressure={"ethanl": 4e4})
    with pytest.raises(fg.FastgammaError, match=r"'ethanl'; did you mean 'ethanol'"):
        fg.objective(porter, table.assign(**{"Psat(ethanl)/kPa": 40}))


def test_a_name_may_be_of_another_table_or_of_a_known_substance():
    other = isotherm(330).rename(columns=lambda header: header.replace("ethanol", "spirit B"))
    assert_exact([isotherm(330), other], vapour_pressure={"spirit B": library(330)[1], "acetone": 1, "NaCl": 0})


def test_the_sources_are_shown_and_saved(tmp_path):
    table = isobar(1e5, x=X[:-1])
    result = fg.fit(porter, table, starts=64)
    assert result.vapour_pressure_sources == {
        "water": "IAPWS-95, scaled to the table's pure boiling point",
        "ethanol": "Wagner equation of McGarry",
    }
    result.save(tmp_path / "fit.json")
    loaded = fg.load_fit(tmp_path / "fit.json")
    assert loaded.to_dict()["vapour_pressure_sources"] == result.vapour_pressure_sources
    loaded.report(tmp_path / "fit.html")
    compared = fg.compare(table, models=[porter], starts=64)
    for text in (str(result), str(loaded), str(compared), (tmp_path / "fit.html").read_text(encoding="utf-8")):
        assert "x and y are mole fractions, and the vapour is ideal" in text
        assert "vapour pressure of ethanol: Wagner equation of McGarry" in text

    document = json.loads((tmp_path / "fit.json").read_text())
    del document["fit"]["vapour_pressure_sources"]
    (tmp_path / "older.json").write_text(json.dumps(document))
    assert fg.load_fit(tmp_path / "older.json").vapour_pressure_sources == {}
    assert "vapour" not in str(fg.fit("mnun", fg.example("NaCl"), starts=256))


def test_a_joint_fit_lists_every_source():
    tables = [isotherm(330), isotherm(335, x=X[1:]).assign(**{"Psat(water)/Pa": library(335)[0]})]
    sources = fg.fit(
        porter, tables, vapour_pressure={"ethanol": lambda T: library(T)[1]}, starts=64
    ).vapour_pressure_sources
    assert sources == {
        "water": "the table's point for the pure liquid; in another table the table's Psat column",
        "ethanol": "given, as a function of T",
    }


def with_partial_pressure(table, name, values, uncertainty=None):
    columns = {f"p({name})/Pa": values} | ({} if uncertainty is None else {f"u(p({name}))": uncertainty})
    return read_datasets(table | columns, ReadOptions())


@pytest.mark.parametrize(
    ("first", "given", "saturated"), [(1, None, iapws95_Psat(T0)), (0, None, 3100), (0, {"H2O": 3200}, 3200)]
)
def test_a_partial_pressure_becomes_an_activity(first, given, saturated):
    m, p = np.array([0, 1, 2, 4.0])[first:], np.array([3100, 3000, 2900, 2650.0])[first:]
    datasets = with_partial_pressure({"T/K": 0 * m + T0, "m(NaCl)": m}, "water", p, 0 * m + 5)
    ((series,),) = (
        part.targets for part in build_problem("mnun", datasets, ProblemOptions(vapour_pressure=given)).parts
    )
    assert series.column == Column("a", "water")
    assert_allclose([series.values, series.uncertainty], [p / saturated, 0 * m + 5 / saturated])


@pytest.mark.parametrize("target", ["p", "p(water)", "p(H2O)", "a"])
def test_a_partial_pressure_is_a_target_and_needs_only_its_own_liquid(target):
    table = {"T/K": [T0] * 3, "x(solvent Q)": [0.1, 0.3, 0.5], "hE/(J/mol)": [10, 20, 30]}
    problem = build_problem(
        porter, with_partial_pressure(table, "water", [2900, 2400, 1800.0]), ProblemOptions(target=target)
    )
    assert [series.column.name for series in problem.targets] == ["a(water)"]
    assert problem.vapour_pressure_sources == {"water": "IAPWS-95"}


def test_partial_pressures_that_give_no_activity():
    table = {"T/K": [T0] * 2, "x(ethanol)": [0.2, 0.4]}
    with pytest.raises(fg.FastgammaError, match="only with a vapour pressure of pure water"):
        build_problem(
            porter, with_partial_pressure(table, "water", [2e3, 1e3]), ProblemOptions(vapour_pressure={"water": 0})
        )
    with pytest.warns(fg.FastgammaWarning, match=r"ignored the columns 'p\(water\)/Pa'"):
        build_problem(
            porter, with_partial_pressure(table | {"a(water)": [0.9, 0.8]}, "water", [2e3, 1e3]), ProblemOptions()
        )
    with pytest.warns(fg.FastgammaWarning, match="check its unit"):
        build_problem(porter, with_partial_pressure(table, "water", [2e4, 1e4]), ProblemOptions())
