"""Txy, Pxy, xy and melting diagrams."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fastgamma as fg
from tests.support import T0

R = 8.314462618
OWN = {"a": 3e4, "b": 1e4}
FUSION = {"a": (300.0, 20e3), "b": (280.0, 12e3)}
SPIRIT = fg.model("nrtl", ["ethanol", "water"], b=[[0, -30], [625, 0]], alpha=0.3)


def symmetric(strength):
    return fg.model("margules", ["a", "b"], a=strength, b=0)


def drawn(figure):
    return {line.get_label(): np.array(line.get_data()) for line in figure.axes[0].lines}


def melts(name, ln_activity):
    Tm, enthalpy = FUSION[name]
    return 1 / (1 / Tm - R * ln_activity / enthalpy)


def test_raoults_law():
    diagram = fg.vle_diagram(symmetric(0), T=T0, vapour_pressure=OWN)
    P, x, y = diagram.curves[["P/Pa", "x(a)", "y(a)"]].to_numpy().T
    assert (x[0], x[-1], y[0], y[-1]) == (0, 1, 0, 1)
    assert_allclose([P, P], [1e4 + 2e4 * x, 1 / (y / 3e4 + (1 - y) / 1e4)])
    assert (len(diagram.points), len(diagram.three_phase)) == (0, 0)


def test_both_curves_are_full_where_the_liquids_hardly_mix():
    model = fg.model("margules", ["water", "toluene"], a=9, b=0)
    diagram = fg.vle_diagram(model, P=101325, vapour="virial")
    curves, (line,) = diagram.curves, diagram.three_phase.to_dict("records")
    assert np.diff(curves["y(water)"]).max() < 0.021
    some = curves[::20]
    assert_allclose(fg.dew_point(model, P=101325, y={"water": some["y(water)"]}, vapour="virial").T, some["T/K"])
    edge = brentq(lambda x: np.log(x / (1 - x)) - 9 * (2 * x - 1), 1e-9, 0.4)
    assert_allclose([line["x_top(water)"], line["x_bottom(toluene)"]], edge, rtol=1e-6)
    assert_allclose(diagram.points[["T/K", "x(water)"]], [[line["T/K"], line["y(water)"]]])
    assert_allclose(drawn(diagram.plot())["three phases"], [[edge, 1 - edge], [line["T/K"]] * 2], rtol=1e-6)


def test_a_pair_of_a_larger_model_in_any_order():
    b = [[0, -30, 100], [625, 0, 200], [50, 70, 0]]
    model = fg.model("nrtl", ["ethanol", "water", "methanol"], b=b, alpha=0.3)
    points = fg.vle_diagram(model, P=1e5, components=["water", "ethanol"]).points
    assert [*points][2] == "x(water)"
    assert points["x(ethanol)"].tolist() == pytest.approx([fg.azeotropes(SPIRIT, P=1e5)[0].x[0]])
    with pytest.raises(fg.FastgammaError, match="two components"):
        fg.vle_diagram(model, P=1e5)


def test_only_the_matching_measurements_are_drawn():
    table = pd.DataFrame({"T/K": [360.0, 355, 340], "x(water)": [0.9, 0.7, 0.5], "y(water)": [0.56, 0.42, 0.34]})
    diagram = fg.vle_diagram(SPIRIT, P=1e5)
    lines = drawn(diagram.plot(data=table.assign(**{"P/kPa": [100, 100.5, 60]}), components=SPIRIT.components))
    assert_allclose([lines["measured x"], lines["measured y"]], [[[0.1, 0.3], [360, 355]], [[0.44, 0.58], [360, 355]]])
    lines = drawn(diagram.plot(data=table[:2], components=SPIRIT.components, xy=True))
    assert_allclose(lines["measured"], [[0.1, 0.3], [0.44, 0.58]])
    with pytest.raises(fg.FastgammaError, match="no row"):
        fg.vle_diagram(SPIRIT, P=5e4).plot(data=fg.example("ethanol-water"))


def test_an_isotherm_takes_dew_points_and_a_table_without_its_temperature():
    diagram = fg.vle_diagram(SPIRIT, T=330)
    dew = pd.DataFrame({"T/K": 330.0, "y(ethanol)": [0.2, 0.5], "P/kPa": [21.0, 31.0]})
    assert_allclose(drawn(diagram.plot(data=dew))["measured y"], [[0.2, 0.5], [21, 31]])
    bare = pd.DataFrame({"x(ethanol)": [0.2, 0.5], "P/kPa": [33.0, 38.0]})
    assert_allclose(drawn(diagram.plot(data=bare))["measured x"], [[0.2, 0.5], [33, 38]])


@pytest.mark.parametrize("strength", [0, -2, 1.5])
def test_a_eutectic_against_schroeders_equation(strength):
    def branches(x):
        return melts("a", np.log(x) + strength * (1 - x) ** 2), melts("b", np.log(1 - x) + strength * x**2)

    diagram = fg.melting_diagram(symmetric(strength), fusion=FUSION)
    eutectic = brentq(lambda x: np.subtract(*branches(x)), 1e-6, 0.99, xtol=1e-14)
    assert_allclose(diagram.points[["T/K", "x(a)"]], [[branches(eutectic)[0], eutectic]], rtol=1e-9)
    curves = diagram.curves
    assert_allclose(curves["T/K"][1:-1], np.maximum(*branches(curves["x(a)"][1:-1])), rtol=1e-10)
    assert_allclose(curves["T/K"].iloc[[0, -1]], [280, 300])
    assert curves["solid"].iloc[[0, -1]].tolist() == ["b", "a"]


@pytest.mark.parametrize("strength", [3, 14])
def test_a_melt_that_splits_has_a_monotectic(strength):
    edge = brentq(lambda x: np.log(x / (1 - x)) - strength * (2 * x - 1), 1e-12, 0.4, xtol=1e-18)
    diagram = fg.melting_diagram(symmetric(strength), fusion=FUSION)
    T = melts("a", np.log(edge) + strength * (1 - edge) ** 2)
    assert_allclose(diagram.three_phase[["T/K", "x_top(a)", "x_solid(a)"]], [[T, edge, 1]], rtol=1e-7)
    assert diagram.curves["T/K"].max() == pytest.approx(300)
    assert 0 < diagram.points["x(a)"].item() < edge


def test_constants_come_from_the_library_and_a_solvent_need_not_freeze():
    model = fg.model("margules", ["naphthalene", "oil"], a=0, b=0)
    diagram = fg.melting_diagram(model, fusion={"oil": None})
    assert (len(diagram.points), diagram.curves["T/K"].iloc[-1]) == (0, pytest.approx(353.4, abs=0.5))
    assert any(line.startswith("Hfus[naphthalene]") for line in diagram.assumptions)
    with pytest.raises(fg.FastgammaError, match="oil"):
        fg.melting_diagram(model)


def test_a_salt_has_neither_diagram():
    brine = fg.model("pitzer", ["water", "NaCl"])
    with pytest.raises(fg.FastgammaError, match="NaCl is not volatile"):
        fg.vle_diagram(brine, T=T0)
    with pytest.raises(fg.FastgammaError, match="no pure liquid NaCl"):
        fg.melting_diagram(brine)


def test_command_line(run):
    SPIRIT.save("spirit.json")
    data = ("--data", "example:ethanol-water", "--plot", "xy.svg", "--csv", "xy.csv")
    assert "minimum-boiling" in run("diagram", "spirit.json", "-P", "760 mmHg", "--kind", "xy", *data)[1]
    assert_allclose(pd.read_csv("xy.csv"), fg.vle_diagram(SPIRIT, P=101325).curves, atol=1e-4, rtol=1e-6)
    assert "y(ethanol)" in Path("xy.svg").read_text(encoding="utf-8")
    Path("melts.csv").write_text("T_melt/K,x(a),x(b)\n290,0.7,0.3\n275,0.1,0.9\n")
    melting = ("diagram", "margules", "--mixture", "a + b", "--set", "a=0", "--set", "b=0", "--json")
    shown = run(*melting, "--fusion", "a=300,2e4", "--fusion", "b=280,12e3", "--data", "melts.csv", "--plot", "m.png")
    assert json.loads(shown[1])["points"] == fg.melting_diagram(symmetric(0), fusion=FUSION).points.to_dict("list")
    assert "needs -T" in run("diagram", "spirit.json")[2]
    assert "takes no --vapour" in run("diagram", "spirit.json", "-T", 300, "--vapour", "virial")[2]
