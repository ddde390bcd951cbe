"""Three-phase boiling, and azeotropes."""

import json
import pickle

import numpy as np
import pytest
from chemicals.iapws import iapws95_Psat
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import fastgamma as fg
from tests.equilibria.peers import phasepy_model
from tests.support import T0, outside_file, quiet

pytestmark = quiet
ATMOSPHERE = 101325.0
WET = fg.model("nrtl", ["water", "1-butanol"], b=[[0, 1400], [15, 0]], alpha=0.3)
DRYING = fg.model("nrtl", ["water", "ethanol", "benzene"], b=[[0, 600, 1500], [-30, 0, 260], [1000, 500, 0]], alpha=0.3)


def symmetric(strength):
    return fg.model("margules", ["a", "b"], a=strength, b=0)


def test_a_gap_against_its_closed_form():
    edge = brentq(lambda x: np.log(x / (1 - x)) - 3 * (2 * x - 1), 1e-6, 0.4)
    activity, own = edge * np.exp(3 * (1 - edge) ** 2), {"a": 3e4, "b": 1e4}
    point = fg.bubble_point(symmetric(3), T=T0, x={"a": [[0.01, 0.2], [0.5, 0.9]]}, vapour_pressure=own)
    assert_allclose(point.P.ravel()[1:], 4e4 * activity, rtol=1e-9)
    assert_allclose(point.y[1], [[0.75, 0.25]] * 2, rtol=1e-9)
    assert [len(split.phases) for split in point.liquids.ravel()] == [1, 2, 2, 2]
    assert_allclose([phase.x[0] for phase in point.liquids[1, 0].phases], [edge, 1 - edge], rtol=1e-8)
    (azeotrope,) = fg.azeotropes(symmetric(3), T=T0, vapour_pressure=own)
    assert (azeotrope.heterogeneous, azeotrope.kind) == (True, "minimum-boiling")
    assert_allclose([azeotrope.P, *azeotrope.x], [4e4 * activity, 0.75, 0.25], rtol=1e-9)
    assert fg.azeotropes(symmetric(3), T=T0, vapour_pressure={"a": 1e6, "b": 1e4}) == []


def test_immiscible_liquids_boil_where_their_pressures_add_up():
    """Water and toluene do so at 357.5 K."""
    model = fg.model("margules", ["water", "toluene"], a=9, b=0)
    point = fg.bubble_point(model, P=ATMOSPHERE, x={"water": [0.1, 0.9]})
    assert_allclose(point.T, 357.5, atol=0.1)
    assert_allclose(point.y[:, 0], iapws95_Psat(point.T[0]) / ATMOSPHERE, rtol=1e-3)


def test_water_and_butanol():
    model = fg.fit("nrtl", outside_file("cases/wrong/water_butanol.csv")).model
    assert pytest.approx(365.85, abs=0.05) == fg.bubble_point(model, P=101330, x={"water": 0.8}).T


def test_only_the_three_phase_vapour_condenses_to_two_liquids():
    bubble = fg.bubble_point(WET, P=ATMOSPHERE, x=[0.8, 0.2])
    dew = pickle.loads(pickle.dumps(fg.dew_point(WET, P=ATMOSPHERE, y={"water": bubble.y[0] + [-0.01, 0, 0.01]})))
    assert [len(split.phases) for split in dew.liquids] == [1, 2, 1]
    assert dew.T[1] == pytest.approx(bubble.T, abs=1e-7)
    assert (dew.T[[0, 2]] > bubble.T + 0.05).all()
    assert_allclose(fg.stability(WET, dew.T, x=dew.x).distance, 0, atol=1e-7)


def test_a_polymer_solution_that_splits_has_the_pressure_of_its_solvent():
    model, own = fg.model("flory-huggins", ["water", "PEG6000"], a=1.2 * T0), {"water": 3000}
    assert pytest.approx(3000, rel=1e-6) == fg.bubble_point(model, T=T0, w=[0.7, 0.3], vapour_pressure=own).P
    assert pytest.approx(3000, rel=1e-6) == fg.dew_point(model, T=T0, y=[1], m=0.07, vapour_pressure=own).P


@pytest.mark.parametrize(("strength", "kind"), [(1.2, "minimum-boiling"), (-1.2, "maximum-boiling")])
@pytest.mark.parametrize("x", [0.4, 1e-5, 0.9999])
def test_margules_azeotropes_against_their_closed_form(strength, kind, x):
    own = {"a": 1e4, "b": 1e4 * np.exp(strength * (1 - 2 * x))}
    (found,) = fg.azeotropes(symmetric(strength), T=T0, vapour_pressure=own)
    assert (found.kind, found.heterogeneous) == (kind, False)
    assert_allclose([*found.x, *found.y], [x, 1 - x] * 2, rtol=1e-4)


@pytest.mark.parametrize("half_distance", [0.3, 0.002])
def test_a_double_azeotrope(half_distance):
    """With A12 = -A21 = A, ln(gamma1/gamma2) is A (6 (x - 1/2)^2 - 1/2)."""
    model = fg.model("margules", ["a", "b"], a=[[0, 0.6], [-0.6, 0]], b=0)
    own = {"a": 1e4, "b": 1e4 * np.exp(0.6 * (6 * half_distance**2 - 0.5))}
    found = fg.azeotropes(model, T=T0, vapour_pressure=own)
    assert_allclose([one.x[0] for one in found], [0.5 - half_distance, 0.5 + half_distance], atol=1e-7)
    assert [one.kind for one in found] == ["minimum-boiling", "maximum-boiling"]


def test_where_there_is_none():
    assert fg.azeotropes(fg.model("margules", ["benzene", "toluene"], a=0, b=0), P=ATMOSPHERE) == []
    assert fg.azeotropes(fg.model("pitzer", ["water", "NaCl"]), P=ATMOSPHERE) == []
    with pytest.warns(fg.FastgammaWarning, match="equally volatile"):
        assert fg.azeotropes(symmetric(0), T=T0, vapour_pressure={"a": 1e4, "b": 1e4}) == []
    with pytest.raises(fg.FastgammaError, match="no temperature"):
        fg.azeotropes(WET, P=1e12)
    with pytest.raises(fg.FastgammaError, match="one pressure"):
        fg.azeotropes(WET, P=[1e5, 2e5])


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 200))])
def test_ternaries_obey_the_rule_of_azeotropy(seed):
    """2 (N3 - S3) + N2 - S2 + N1 = 2 for the nodes and saddles, which one missed or false azeotrope would break."""
    rng = np.random.default_rng(seed)
    model = fg.model("nrtl", [*"abc"], a=rng.uniform(-1.5, 3.2, (3, 3)) * (1 - np.eye(3)), alpha=rng.uniform(0.2, 0.45))
    own = dict(zip("abc", 1e4 * np.exp(rng.uniform(-0.7, 0.7, 3)), strict=True))

    def enriches(x, k):
        return fg.bubble_point(model, T=T0, x=x + 1e-9 * np.eye(3)[k], vapour_pressure=own).y[k] > 1e-9

    index = sum(enriches(corner, (k + 1) % 3) == enriches(corner, (k + 2) % 3) for k, corner in enumerate(np.eye(3)))
    for one in fg.azeotropes(model, T=T0, vapour_pressure=own):
        assert_allclose(one.x, one.y, atol=1e-8)
        if one.x.all():
            index += -2 if one.kind == "saddle" else 2
        else:
            index += 1 if enriches(one.x, one.x.argmin()) == (one.kind == "maximum-boiling") else -1
    assert index == 2


@pytest.mark.peer
def test_three_phases_equal_phasepys():
    equilibrium = pytest.importorskip("phasepy.equilibrium")
    peer, own = phasepy_model(WET, "ideal_gas")
    *phases, T = equilibrium.vlleb(*np.array([[0.4, 0.6], [0.99, 0.01], [0.7, 0.3]]), 360.0, 1.01325, "P", peer)
    (ours,) = fg.azeotropes(WET, P=ATMOSPHERE, vapour_pressure=own)
    assert_allclose([*(phase.x for phase in ours.liquids.phases), ours.y], phases, atol=1e-6)
    assert pytest.approx(T, abs=1e-5) == ours.T


@pytest.mark.peer
def test_a_heterogeneous_ternary_azeotrope_is_one_for_phasepy():
    equilibrium = pytest.importorskip("phasepy.equilibrium")
    peer, own = phasepy_model(DRYING, "ideal_gas")
    found = fg.azeotropes(DRYING, P=ATMOSPHERE, vapour_pressure=own)
    assert [(np.count_nonzero(one.x), one.heterogeneous) for one in found] == [
        (2, False),
        (2, True),
        (2, False),
        (3, True),
    ]
    for phase in found[-1].liquids.phases:
        y, T = equilibrium.bubbleTy(np.full(3, 1 / 3), 340.0, phase.x.copy(), 1.01325, peer)
        assert_allclose([T, *y], [found[-1].T, *found[-1].x], rtol=1e-6)


def test_unifac_names_its_components_by_their_compositions(run):
    feed = ("--x", "hexane=0.5", "--x", "ethanol=0.5", "--set", "a[CH2,OH]=1000")
    values = json.loads(run("bubble", "unifac", "-P", 1e5, *feed, "--json")[1])["values"]
    assert [*values] == ["T/K", "P/Pa", "x(hexane)", "x(ethanol)", "y(hexane)", "y(ethanol)"]


def test_command_line(run):
    WET.save("wet.json")
    values = json.loads(run("azeotropes", "wet.json", "-P", "1,2 bar", "--vapour", "virial", "--json")[1])["values"]
    (expected,) = fg.azeotropes(WET, P=2e5, vapour="virial")
    assert values["kind"] == ["heterogeneous minimum-boiling"] * 2
    assert_allclose([values["T/K"][1], values["x_II(water)"][1]], [expected.T, expected.liquids.phases[1].x[0]])
    values = json.loads(run("bubble", "wet.json", "-P", 1e5, "--x", "water=0.1,0.8", "--json")[1])["values"]
    assert [value is None for value in values["x_II(water)"]] == [True, False]
    ideal = ("margules", "--mixture", "benzene + toluene", "--set", "a=0", "--set", "b=0")
    assert run("azeotropes", *ideal, "-T", 350)[:2] == (0, "no azeotrope\n")
    assert "--mixture" in run("azeotropes", "margules", "-T", 350)[2]
