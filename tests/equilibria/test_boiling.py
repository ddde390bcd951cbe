"""Bubble, dew and freezing points."""

import json

import numpy as np
import pytest
import thermo
from chemicals import Hfus
from chemicals.iapws import iapws95_Psat
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fastgamma as fg
from tests.support import T0, outside_table, quiet

pytestmark = quiet
SALT = fg.model("pitzer", ["water", "NaCl"])
B = [[0, -30], [625, 0]]
SPIRIT = fg.model("nrtl", ["ethanol", "water"], b=B, alpha=0.3)


@pytest.mark.peer
def test_bubble_and_dew_points_equal_thermos():
    constants, correlations = thermo.ChemicalConstantsPackage.from_IDs(SPIRIT.components)
    heat, excess = correlations.HeatCapacityGases, thermo.NRTL(T=T0, xs=[0.5, 0.5], tau_bs=B, alpha_cs=[[0.3] * 2] * 2)
    liquid = thermo.GibbsExcessLiquid(correlations.VaporPressures, HeatCapacityGases=heat, GibbsExcessModel=excess)
    flash = thermo.FlashVL(constants, correlations, gas=thermo.IdealGas(HeatCapacityGases=heat), liquid=liquid).flash
    own, feeds = dict(zip(SPIRIT.components, correlations.VaporPressures, strict=True)), [[0.1, 0.9], [0.6, 0.4]]
    for given in ({"T": 340.0}, {"P": 8e4}):
        bubble = fg.bubble_point(SPIRIT, x=feeds, vapour_pressure=own, **given)
        dew = fg.dew_point(SPIRIT, y=feeds, vapour_pressure=own, **given)
        for k, feed in enumerate(feeds):
            for vapour, ours in enumerate((bubble, dew)):
                assert all(getattr(ours, name)[k] == pytest.approx(value) for name, value in given.items())
                peer = flash(VF=vapour, zs=feed, T=float(ours.T[k]))  # it solves for T less precisely than for P
                values = [ours.T[k], ours.P[k], *ours.y[k], *ours.liquid.x[k]]
                assert_allclose(values, [peer.T, peer.P, *peer.gas.zs, *peer.liquid0.zs], rtol=1e-6)


def test_dilute_limits_are_the_colligative_constants():
    m, boiling, R, kg = 1e-7, 373.124, 8.314462618, 0.01801528
    point = fg.bubble_point(SALT, P=101325, m=m)
    slope = np.log(iapws95_Psat(boiling + 0.01) / iapws95_Psat(boiling - 0.01)) / 0.02
    assert point.boiling_point_elevation == pytest.approx(2 * m * kg / slope, rel=2e-3)
    assert point.pressure_lowering == pytest.approx(2 * m * kg * 101325, rel=1e-3)
    assert fg.freezing_point_depression(SALT, m=m) == pytest.approx(
        2 * m * kg * R * 273.15**2 / Hfus("7732-18-5"), rel=3e-3
    )
    assert fg.freezing_point_depression(SALT, m=0) == 0


def test_non_volatile_solutes():
    bubble = fg.bubble_point(SALT, T=350, m=[0, 5])
    assert_allclose(bubble.P, iapws95_Psat(350) * SALT.at(350, m=[0, 5]).activity("water"), rtol=1e-3)
    assert_allclose(fg.dew_point(SALT, P=bubble.P, y=bubble.y, m=[0, 5]).T, 350)
    assert fg.dew_point(SPIRIT, T=[], y={"ethanol": 0.5}).P.shape == (0,)
    polymer = fg.model("flory-huggins", ["water", "PEG6000"], a=0.4)
    point = fg.bubble_point(polymer, T=T0, w=[0.5, 0.5], vapour_pressure={"water": 3000})
    assert (pytest.approx(3000 * point.liquid.activity("water")), [1, 0]) == (point.P, point.y.tolist())


def test_a_dew_point_in_a_mixed_solvent_with_salt():
    model = fg.model("mnun", ["water", "methanol", "NaCl"])
    bubble = fg.bubble_point(model, T=T0, m=1.5, w0={"methanol": 0.3})
    dew = fg.dew_point(model, T=T0, y=bubble.y[:2], m={"NaCl": 1.5})
    assert_allclose([dew.P, *dew.liquid.x], [bubble.P, *bubble.liquid.x], rtol=1e-9)


@pytest.mark.parametrize("strength", [-4, 3])
def test_the_first_drop_is_the_stable_one(strength):
    model, own = fg.model("nrtl", ["a", "b"], a=[[0, strength], [strength, 0]], alpha=0.1), {"a": 1e4, "b": 1e4}
    x = np.linspace(1e-6, 1 - 1e-6, 200_001)
    grid = np.column_stack([x, 1 - x])
    for y in ([0.45, 0.55], [0.55, 0.45]):
        lowest = (grid * (np.log(grid * 1e4 / y) + model.at(T0, x=grid).ln_gamma)).sum(axis=1).min()
        assert pytest.approx(np.exp(lowest), rel=1e-6) == fg.dew_point(model, T=T0, y=y, vapour_pressure=own).P


@pytest.mark.parametrize(("series", "measured"), [("Paul1976 101.33 kPa", 0.895), ("Susial2021 100 kPa", 0.906)])
def test_the_azeotrope_of_ethanol_and_water(series, measured):
    """These are the two series in which y - x changes sign; `measured` is where, by linear interpolation."""
    rows = outside_table("mixed_solvents/vle_water_alcohol.csv").query("alcohol == 'ethanol' and set == @series")
    model = fg.fit("wilson", rows.query("0 < x_alcohol < 1")).model

    def enrichment(x):
        return (
            fg.bubble_point(model, P=1000 * rows.P_kPa.iloc[0], x={"ethanol": x}).y[model.components.index("ethanol")]
            - x
        )

    assert brentq(enrichment, 0.5, 0.999) == pytest.approx(measured, abs=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.bubble_point(SALT, m=1), "either T or P"),
        (lambda: fg.bubble_point(SALT, P=-1, m=1), "P must be positive"),
        (lambda: fg.bubble_point(SALT, P=1e9, m=1), "no temperature"),
        (lambda: fg.bubble_point(SALT, P=1e5, m=1, vapour_pressure={"water": 1e5}), "function of T"),
        (lambda: fg.bubble_point(SALT, T=T0, m=1, vapour_pressure={"waterr": 1}), "unknown component"),
        (lambda: fg.bubble_point(SALT, T=T0, m=1, vapour_pressure=[1]), "must map names"),
        (lambda: fg.bubble_point(SPIRIT, P=1e5, x=[0.1, 0.9]).boiling_point_elevation, "every component is volatile"),
        (lambda: fg.dew_point(SALT, T=T0, y={"NaCl": 0.1}), "not volatile"),
        (lambda: fg.dew_point(SPIRIT, T=T0, y=[50, 50]), "sum to 1"),
        (lambda: fg.freezing_point_depression(SPIRIT, x=[0.9, 0.1]), "no ice"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fg.FastgammaError, match=message):
        call()


def test_command_line(run):
    def values(*arguments):
        return json.loads(run(*arguments, "--m", "NaCl=1,3", "--json")[1])["values"]

    expected = fg.bubble_point(SALT, P=1e5, m=[1, 3])
    assert_allclose(values("bubble", "pitzer", "-P", 1e5)["elevation/K"], expected.boiling_point_elevation)
    assert_allclose(values("dew", "pitzer", "-P", 1e5)["T/K"], expected.T)
    assert_allclose(values("freezing", "pitzer")["depression/K"], fg.freezing_point_depression(SALT, m=[1, 3]))


def test_beyond_a_critical_point_the_warning_says_what_to_give():
    model = fg.model("margules", ["pentane", "decane"], a=0)
    with pytest.warns(fg.FastgammaWarning, match="pentane .* where the liquid ends; .* vapour_pressure="):
        fg.bubble_point(model, T=500, x=[0.1, 0.9])
