"""The virial and the dimerising vapour."""

import json

import numpy as np
import pytest
import thermo
from chemicals.iapws import iapws95_rhog_sat
from numpy.testing import assert_allclose

import fastgamma as fg
from fastgamma.base.errors import holding_warnings
from fastgamma.equilibria.real_vapour import RealVapour, gas_fugacity_coefficient, vapour_text
from fastgamma.equilibria.vapour_pressure import vapour_pressures
from fastgamma.evaluation.system import System
from fastgamma.kernels.graph.nodes import Source, symbols
from fastgamma.substances.components import as_component
from fastgamma.substances.pure_vapours import critical_constants, structure
from tests.equilibria.peers import phasepy_model, thermo_virial
from tests.support import quiet, replay

R = 8.314462618


def setting(names, vapour, T, count=20):
    system, T = System("nrtl", names, None), np.full(count, T)
    saturated = vapour_pressures(system, T)
    real = RealVapour(system, vapour, saturated.any(axis=1))
    x = np.random.default_rng(1).dirichlet(np.ones(len(names)), count).T
    return real, real.rows(T, saturated), saturated, x * saturated


CASES = [(["hexane", "methanol", "water"], "virial", 400.0), (["formic acid", "acetic acid", "water"], "dimer", 350.0)]


@pytest.mark.parametrize("case", CASES)
def test_the_two_directions_undo_each_other_and_a_pure_liquid_keeps_its_pressure(case):
    real, rows, saturated, ideal = setting(*case)
    partial = real.partial(ideal, rows)
    assert abs(partial / ideal - 1).max() > 0.02
    assert_allclose(real.ideal(partial, rows), ideal, rtol=1e-12)
    for alone in np.eye(3)[:, :, None]:
        assert_allclose(real.partial(alone * saturated, rows), alone * saturated, rtol=1e-13)


@pytest.mark.parametrize("case", CASES)
def test_the_graph_gives_the_same(case):
    real, rows, _, ideal = setting(*case, count=1)
    nodes = symbols(Source.DATUM, 3 + len(rows))
    values = dict(zip(nodes, np.vstack([ideal, rows])[:, 0], strict=True))
    for traced, exact in ((real.law.partial, real.partial), (real.law.ideal, real.ideal)):
        found = [float(replay(node, values)) for node in traced(nodes[:3], nodes[3:])]
        assert_allclose(found, exact(ideal, rows)[:, 0], rtol=2e-6)


def test_wild_trials_stay_finite_and_in_order():
    real, rows, _, ideal = setting(*CASES[0])
    totals = np.array([sum(real.law.partial(list(ideal * gamma), list(rows))) for gamma in np.geomspace(1, 1e9, 10)])
    assert np.isfinite(totals).all()
    assert (np.diff(totals, axis=0) > 0).all()


def test_dimers_against_a_count_of_every_species():
    real, rows, saturated, ideal = setting(*CASES[1], count=1)
    K = np.exp((np.array([-149, -136]) + 58500 / 350) / R) / 1e5
    pure = [np.roots([k, 1, -P]).max() for k, P in zip(K, saturated[:2, 0], strict=True)]
    f, a, w = (ideal / saturated)[:, 0] * [*pure, saturated[2, 0]]
    ff, aa, fa = K[0] * f * f, K[1] * a * a, 2 * np.sqrt(K.prod()) * f * a
    molecules = np.array([f + 2 * ff + fa, a + 2 * aa + fa, w])
    assert_allclose(real.partial(ideal, rows)[:, 0], molecules / molecules.sum() * (f + a + w + ff + aa + fa))


@pytest.mark.parametrize("T", [350.0, 373.15, 420.0])
def test_the_virial_coefficient_of_steam_is_near_that_of_iapws(T):
    _, rows, saturated, _ = setting(["water", "ethanol"], "virial", T)
    P = saturated[0, 0]
    assert rows[4, 0] * P == pytest.approx(P * 0.018015268 / (iapws95_rhog_sat(T) * R * T) - 1, rel=0.1)


@pytest.mark.peer
@pytest.mark.parametrize(("T", "P"), [(298.0, 1e5), (298.0, 5e6), (298.0, 8e6), (350.0, 1e7)])
def test_the_fugacity_of_a_gas_equals_thermos(T, P):
    gas = as_component("CO2")
    critical = critical_constants(gas)
    peer = thermo.PR(Tc=critical.T, Pc=critical.P, omega=critical.omega, T=T, P=P)
    expected = min(getattr(peer, name, np.inf) for name in ("phi_l", "phi_g"))
    assert gas_fugacity_coefficient(gas, np.array([T]), np.array([P])) == pytest.approx([expected], rel=1e-10)


@pytest.mark.parametrize(
    ("name", "hydroxyls", "carboxyls"),
    [("1-decanol", 1, 0), ("glycerol", 3, 0), ("ethyl acetate", 0, 0), ("lactic acid", 1, 1), ("formamide", 0, 0)],
)
def test_functional_groups(name, hydroxyls, carboxyls):
    found = structure(as_component(name))
    assert (found.hydroxyls, found.carboxyls) == (hydroxyls, carboxyls)


def test_own_constants_survive_as_text():
    text = vapour_text({"2,2-dimethylpropanoic acid": (-16.4, 7036), "b": [-17, 7e3]})
    assert vapour_text(text) == text == "2,2-dimethylpropanoic acid=-16.4,7036.0; b=-17.0,7000.0"
    for wrong in ("real", None, {"a": 1}, {"a": (-16, -7000)}, {"a": (-16, 58500)}, "a=1"):
        with pytest.raises(fg.FastgammaError, match=r"unknown vapour|two numbers"):
            vapour_text(wrong)


@pytest.mark.peer
def test_cross_coefficients_equal_thermos():
    names, T = ["propane", "hexane", "toluene"], 350.0
    peer = thermo_virial(names, T)
    rows = setting(names, "virial", T)[1]
    assert_allclose(rows[6:, 0] * R * T, np.array(peer.B_interactions())[np.triu_indices(3)], rtol=1e-9)


@quiet
@pytest.mark.peer
@pytest.mark.parametrize("T", [350.0, 430.0])
def test_virial_bubble_and_dew_points_equal_phasepys(T):
    equilibrium = pytest.importorskip("phasepy.equilibrium")
    model = fg.model("nrtl", ["hexane", "benzene"], b=[[0, 40], [110, 0]], alpha=0.3)
    peer, own = phasepy_model(model, "Tsonopoulos")
    z = np.array([0.3, 0.7])
    bubble = fg.bubble_point(model, T=T, x=z, vapour_pressure=own, vapour="virial")
    dew = fg.dew_point(model, T=T, y=z, vapour_pressure=own, vapour="virial")
    y, P = equilibrium.bubblePy(z, 2.0, z, T, peer)
    assert_allclose([bubble.P, *bubble.y], [1e5 * P, *y], rtol=2e-5)
    assert abs(fg.bubble_point(model, T=T, x=z, vapour_pressure=own).y[0] / y[0] - 1) > 1.5e-3
    x, P = equilibrium.dewPx(z, 2.0, z, T, peer)
    assert_allclose([dew.P, *dew.x], [1e5 * P, *x], rtol=2e-5)


def ideal_liquid(*names):
    return fg.model("margules", names, a=0, b=0)


@pytest.mark.parametrize(("first", "vapour"), [("ethanol", "virial"), ("acetic acid", "dimer")])
def test_bubble_and_dew_points_undo_each_other(first, vapour):
    model, x = fg.model("margules", [first, "water"], a=0.6, b=0), {first: [0, 0.3, 1]}
    bubble = fg.bubble_point(model, P=2e5, x=x, vapour=vapour)
    dew = fg.dew_point(model, P=2e5, y=bubble.y, vapour=vapour)
    assert_allclose(np.column_stack([dew.T, dew.x]), np.column_stack([bubble.T, bubble.x]), rtol=1e-10)
    moved = abs(bubble.y - fg.bubble_point(model, P=2e5, x=x).y)[:, 0]
    assert (moved > 1e-3).tolist() == [False, True, False]


def test_a_salt_stays_out_of_a_virial_vapour():
    """Steam's fugacity coefficient rises as the pressure falls, so P is below a Psat."""
    brine = fg.model("pitzer", ["water", "NaCl"])
    ideal, real = (fg.bubble_point(brine, T=420, m=4, vapour=kind) for kind in ("ideal", "virial"))
    saturated = ideal.P / ideal.liquid.activity("water")
    departure = 1 - saturated * 0.018015268 / (iapws95_rhog_sat(420) * R * 420)
    assert np.log(ideal.P / real.P) == pytest.approx(departure * (1 - real.P / saturated), rel=0.1)


def test_own_constants_replace_the_bundled_ones(run):
    model, x, (A, B) = ideal_liquid("water", "acetic acid"), [0.4, 0.6], (-136 / R, 58500 / R)
    bundled = fg.bubble_point(model, T=370, x=x, vapour="dimer")
    assert_allclose(fg.bubble_point(model, T=370, x=x, vapour={"ethanoic acid": (A, B)}).y, bundled.y)
    assert_allclose(
        fg.bubble_point(model, T=370, x=x, vapour={"acetic acid": (-99, 0)}).y, fg.bubble_point(model, T=370, x=x).y
    )
    model.save("acid.json")
    shown = run("bubble", "acid.json", "-T", 370, "--x", "water=0.4", "--vapour", f"acetic acid={A},{B}", "--json")[1]
    assert json.loads(shown)["values"]["P/Pa"] == pytest.approx([bundled.P])


@quiet
def test_commands_take_the_vapour_of_a_saved_fit(run):
    fitted = fg.fit("wilson", fg.example("ethanol-water"), vapour="virial")
    fitted.save("fit.json")
    for flags, vapour in (((), "virial"), (("--vapour", "ideal"), "ideal")):
        values = json.loads(run("azeotropes", "fit.json", "-P", 1e5, *flags, "--json")[1])["values"]
        assert values["T/K"] == [fg.azeotropes(fitted.model, P=1e5, vapour=vapour)[0].T]


@pytest.mark.parametrize(
    ("name", "vapour", "T", "message"),
    [
        ("ethanol", "virial", 470, "off by a few per cent"),
        ("acetic acid", "virial", 370, "misses the dimers of acetic acid"),
        ("ethanol", "dimer", 350, "has no dimers"),
        ("acrylic acid", "dimer", 370, "as acetic acid does"),
        ("acetic acid", "dimer", 460, "measured from 303 to 423 K"),
        ("acetic acid", "dimer", 440, "rough above 5 bar"),
    ],
)
def test_warnings(name, vapour, T, message):
    with holding_warnings() as messages:
        fg.bubble_point(ideal_liquid("water", name), T=T, x=[0.5, 0.5], vapour=vapour)
    assert any(message in text for text in messages)


@pytest.mark.parametrize(
    ("name", "vapour", "T", "message"),
    [
        ("hexane", "virial", 505, "beyond the virial equation"),
        ("label", "virial", 350, "no critical constants of label"),
        ("trifluoroacetic acid", "dimer", 340, "no constant of dimerisation"),
        ("acetic acid", {"acetic acit": (-16, 7000)}, 350, "unknown component"),
        ("ethanol", "Virial", 350, "did you mean 'virial'"),
    ],
)
def test_refusals(name, vapour, T, message):
    own = {"label": 1e5} if name == "label" else {}
    with pytest.raises(fg.FastgammaError, match=message):
        fg.bubble_point(ideal_liquid("benzene", name), T=T, x=[0.1, 0.9], vapour=vapour, vapour_pressure=own)
