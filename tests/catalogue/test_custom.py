"""Users' own models."""

import json
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastgamma as fg
from fastgamma import terms
from tests.support import ROOT, T0, quiet

X = np.array([[0.2, 0.3, 0.5], [1, 0, 0], [0, 0.4, 0.6]])


@fg.excess_gibbs(A=(-5, 5))
def porter(n, T, p):
    return p.A * n[0] * n[1] / (n[0] + n[1])


@fg.excess_gibbs(b=fg.per_pair((-3000, 3000)), alpha=fg.per_pair(0.3, symmetric=True))
def numpy_nrtl(n, T, p):
    tau = p.b / T
    G = np.exp(-p.alpha * tau)
    return n @ (n @ (tau * G) / (n @ G))


@fg.excess_gibbs(tau_ws=(-20, 20), tau_sw=(-20, 20))
def own_enrtl(n, T, p):
    water, cation, anion = n
    slope = 0.3909 * math.sqrt(55.51) * terms.water_slope(T) / terms.water_slope(T0)
    energy = terms.long_range(n, p.charge**2, slope, 14.9)
    energy += water * terms.local_mean([water, cation + anion], [0, p.tau_sw], [0.2, 0.2])
    for ion, other in ((cation, anion), (anion, cation)):
        energy += ion * terms.local_mean([water, other], [p.tau_ws, 0], [0.2, 0.2])
    return energy


def test_porter():
    state = fg.model(porter, ["a", "b"], A=1.5).at(300, x=[0.25, 0.75])
    assert state.ln_gamma == pytest.approx([1.5 * 0.75**2, 1.5 * 0.25**2], rel=1e-14)
    x = np.linspace(0.1, 0.9, 9)
    table = {"x(a)": x, "gamma(a)": np.exp(0.7 * (1 - x) ** 2)}
    assert fg.fit(porter, table, T=300, solvent="b").parameters == pytest.approx({"A": 0.7})


def test_numpy_arithmetic_gives_every_property_of_the_built_in_model():
    b = [[0, 620, 400], [-50, 0, 180], [320, 30, 0]]
    own, built_in = (fg.model(name, ["a", "b", "c"], b=b).at([300, 310, 320], x=X) for name in (numpy_nrtl, "nrtl"))
    for name in ("ln_gamma", "hE", "sE", "cpE", "dln_gamma_dn", "d2ln_gamma_dT2"):
        assert_allclose(getattr(own, name), getattr(built_in, name), rtol=1e-11, atol=1e-13)


def test_ions_get_their_reference_state():
    own, built_in = (
        fg.model(own_enrtl, ["water", "NaCl"], tau_ws=8.885, tau_sw=-4.549),
        fg.model("enrtl", ["water", "NaCl"]),
    )
    x = {"NaCl": [0, 1e-19, 0.01, 0.099]}
    assert_allclose(own.at(T0, x=x).gamma_pm(), built_in.at(T0, x=x).gamma_pm(), rtol=1e-13)
    assert_allclose(own.at(T0, x=x).osmotic, built_in.at(T0, x=x).osmotic, rtol=1e-12)
    ours, theirs = (fg.fit(name, fg.example("NaCl")) for name in (own_enrtl, "enrtl"))
    assert ours.value == pytest.approx(theirs.value, rel=2e-3)  # they differ in water's molar mass


def test_saved_and_pickled_without_the_source(tmp_path):
    @fg.excess_gibbs(k=(0, 1), size=fg.per_species(1.0))
    def local(n, T, p):
        phi = terms.fractions(n, p.molar_mass * p.size)
        return (
            abs(p.k) * n.sum() * terms.log_mean(phi, [0, 1, 2]) * phi[0] * terms.where(T >= 300, 1 - phi[0], 0)
            + 0 * 2**T
        )

    model = fg.model(local, ["water", "ethanol", "acetone"], k=0.4)
    model.save(tmp_path / "own.json")
    for copy in (fg.load(tmp_path / "own.json"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.at(300, x=X).ln_gamma, model.at(300, x=X).ln_gamma)
        assert copy.with_parameters(k=0.8).at(300, x=X).gE == pytest.approx(2 * model.at(300, x=X).gE)
    assert model.at(300, x=X[0]).gE > 0 == model.at(299, x=X[0]).gE


def test_format_1_with_a_formula_always_loads():
    model = fg.load(ROOT / "tests/fixtures/own_model_format_1.json")
    assert model.at(300, x=[0.25, 0.75]).ln_gamma == pytest.approx([1.5 * 0.75**2, 1.5 * 0.25**2], rel=1e-14)


@pytest.mark.parametrize(
    "step", [["os.system", 0], ["add", 0], ["exp", 99], ["exp", -1], ["n", 7], ["number", "x"], []]
)
def test_a_damaged_formula_is_refused(tmp_path, step):
    document = json.loads((ROOT / "tests/fixtures/own_model_format_1.json").read_text())
    document["formula"]["energy"].append(step)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(fg.FastgammaError, match=r"bad\.json"):
        fg.load(tmp_path / "bad.json")


@quiet
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda n, T, p: p.A * n[0] * n[1] / n.sum() ** 2, "not extensive"),
        (lambda n, T, p: p.A * n[0] * n[1], "not extensive"),
        (lambda n, T, p: p.A * n[0] + n[1], "not zero for pure a"),
        (lambda n, T, p: math.exp(p.A) * n[0], r"test_custom.py, line \d+\): .*math module"),
        (lambda n, T, p: np.sin(n[0]), "unsupported operation"),
        (lambda n, T, p: n[0] % 2, "unsupported operation"),
        (lambda n, T, p: n[0] if n[0] > n[1] else n[1], "choose with where"),
        (lambda n, T, p: 0 if n[0] == 0 else n[1], "choose with where"),
        (lambda n, T, p: p.B * n[0], r"p\.B is not declared"),
        (lambda n, T, p: n[2], "failed for a \\+ b.*out of bounds"),
        (lambda n, T, p: p.A * n, "must return one value"),
        (lambda n, T, p: None, "must return one value"),
        (lambda n, T, p: n[0] * np.log(-n[1]), "not finite"),
        (lambda n, T, p: n[0] * n[1] / n.sum() * p.molar_mass[0], "molar mass of a"),
    ],
)
def test_slips_get_a_clear_error(function, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.model(fg.excess_gibbs(A=(-5, 5))(function), ["a", "b"], A=1).at(300, x=[0.5, 0.5])


def test_bad_declarations_and_uses():
    with pytest.raises(fg.FastgammaError, match="search bounds"):
        fg.excess_gibbs(A=(5, -5))
    with pytest.raises(fg.FastgammaError, match="three arguments"):
        fg.excess_gibbs(A=1)(lambda n: 0)
    with pytest.raises(fg.FastgammaError, match="decorator"):
        fg.model(lambda n, T, p: 0, ["a", "b"])
    with pytest.warns(fg.FastgammaWarning, match="porter") as caught:
        fg.model(porter, ["a", "b", "c"], A=1)
    assert "does not depend on the amount of c" in str(caught[0].message)
    assert "undefined for pure c" in str(caught[-1].message)


def test_position_means_the_same_in_every_table():
    @fg.excess_gibbs(A=(-5, 5), B=(-5, 5))
    def margules(n, T, p):
        return n[0] * n[1] * (p.B * n[0] + p.A * n[1]) / n.sum() ** 2

    x = np.linspace(0.1, 0.9, 5)
    gamma = fg.model("margules", ["a", "b"], a=[[0, 1.6], [0.8, 0]]).at(300, x={"a": x}).gamma[:, 0]
    tables = [{"x(a)": x, "x(b)": 1 - x, "gamma(a)": gamma}, {"x(b)": 1 - x, "x(a)": x, "gamma(a)": gamma}]
    assert fg.fit(margules, tables, T=300).parameters == pytest.approx({"A": 1.6, "B": 0.8})
