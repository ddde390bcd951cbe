"""The virial and the dimerising vapour."""

import numpy as np
import pytest
import thermo
from chemicals.iapws import iapws95_rhog_sat
from numpy.testing import assert_allclose

import fastgamma as fg
from fastgamma.equilibria.real_vapour import RealVapour, gas_fugacity_coefficient, vapour_text
from fastgamma.equilibria.vapour_pressure import vapour_pressures
from fastgamma.evaluation.system import System
from fastgamma.kernels.graph.nodes import Source, symbols
from fastgamma.substances.components import as_component
from fastgamma.substances.pure_vapours import critical_constants, structure
from tests.support import replay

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
