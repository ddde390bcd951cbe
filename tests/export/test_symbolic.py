"""CasADi and Pyomo: values, Hessians, and an optimisation solved by each."""

import shutil
import sys
import sysconfig

import casadi
import numpy as np
import pyomo.environ as pyomo
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar

import fastgamma as fg
from tests.cases import CASES, case_id, make_case
from tests.support import python, quiet

pytestmark = quiet
WATER = 55.5  # mol of it in the feed, with 1 mol of NaCl
PRESSURE = 5e4


@pytest.mark.parametrize("case", CASES, ids=case_id)
def test_every_model_replays(case):
    model, T, x, _ = make_case(*case)
    T, x, state = T[0], x[0], model.at(T=T[0], x=x[0])
    function, plant = model.to_casadi(), pyomo.ConcreteModel()
    plant.T, plant.n = pyomo.Var(initialize=T), pyomo.Var(range(len(x)), initialize=dict(enumerate(3 * x)))
    plant.liquid = model.to_pyomo(plant.T, plant.n)
    if model.name == "merida":
        expected = {"gamma_ratio": [state.gamma_ratio(name) for name in state.m]}
    else:
        expected = {name: getattr(state, name) for name in ("ln_gamma", "gE", "hE", "cpE")}
        expected["activity"] = [state.activity(name) for name in model.components]
        n = casadi.SX.sym("n", len(x))
        jacobian = casadi.Function("jacobian", [n], [casadi.jacobian(function(T=T, n=n)["ln_gamma"], n)])
        assert_allclose(jacobian(x).full(), state.dln_gamma_dn, rtol=1e-9, atol=1e-9)
    for name, values in expected.items():
        assert_allclose(function(T=T, n=3 * x)[name].full().ravel(), values, rtol=1e-10, atol=1e-10)
    for shared in plant.liquid._shared.values():  # Pyomo would evaluate each again at every use
        shared.set_value(pyomo.value(shared))
    for name, values in expected.items():
        replayed = [pyomo.value(entry) for entry in plant.liquid.component(name).values()]
        assert_allclose(replayed, values, rtol=1e-10, atol=1e-10)


def vapour_pressure(T, exp):
    """Made up, and roughly water's."""
    return 1e5 * exp(4900 * (1 / 373 - 1 / T))


def cost(T, water):
    """Heat is dearer when it is hotter, and the water left must be carried."""
    return 2 * T + water


def best_evaporator(brine):
    def boiling(water):
        x = np.array([water, 1]) / (water + 1)
        return brentq(lambda T: brine.at(T=T, x=x).activity("water") * vapour_pressure(T, np.exp) - PRESSURE, 330, 400)

    water = minimize_scalar(lambda water: cost(boiling(water), water), bounds=(9, WATER), options={"xatol": 1e-8}).x
    assert 9.5 < water < WATER - 1
    return boiling(water), water


def test_ipopt_optimises_an_evaporator_through_casadi():
    brine, problem = fg.model("pitzer", ["water", "NaCl"]), casadi.Opti()
    T, water = problem.variable(), problem.variable()
    activity = brine.to_casadi()(T=T, n=casadi.vertcat(water, 1))["activity"][0]
    problem.minimize(cost(T, water))
    problem.subject_to(activity * vapour_pressure(T, casadi.exp) / PRESSURE == 1)
    problem.subject_to([problem.bounded(9, water, WATER), problem.bounded(330, T, 400)])
    problem.set_initial(T, 360)
    problem.set_initial(water, 40)
    problem.solver("ipopt", {}, {"hessian_approximation": "exact"})
    solution = problem.solve()
    assert_allclose([solution.value(T), solution.value(water)], best_evaporator(brine), rtol=1e-5)


def test_pounce_optimises_an_evaporator_through_pyomo():
    brine, plant = fg.model("pitzer", ["water", "NaCl"]), pyomo.ConcreteModel()
    plant.T, plant.water = pyomo.Var(bounds=(330, 400), initialize=360), pyomo.Var(bounds=(9, WATER), initialize=40)
    plant.liquid = brine.to_pyomo(plant.T, {"NaCl": 1, "H2O": plant.water})
    plant.boils = pyomo.Constraint(
        expr=plant.liquid.activity["water"] * vapour_pressure(plant.T, pyomo.exp) / PRESSURE == 1
    )
    plant.cost = pyomo.Objective(expr=cost(plant.T, plant.water))
    executable = shutil.which("pounce", path=sysconfig.get_path("scripts"))
    pyomo.assert_optimal_termination(pyomo.SolverFactory("asl:pounce", executable=executable).solve(plant))
    assert_allclose([plant.T.value, plant.water.value], best_evaporator(brine), rtol=1e-5)


def test_faults(monkeypatch):
    brine = fg.model("pitzer", ["water", "NaCl"])
    for n in ([1], {"water": 1, "H2O": 2}):
        with pytest.raises(fg.FastgammaError, match="one amount for each"):
            brine.to_pyomo(300, n)
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(fg.FastgammaError, match=r"its \[casadi\] extra"):
        brine.to_casadi()


def test_hosts_are_imported_only_on_use():
    assert python("import fastgamma, sys; print({'casadi', 'pyomo', 'thermo'} & set(sys.modules))") == "set()\n"
