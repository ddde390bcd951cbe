"""Large graphs run as loops over a tape. Small ones are checked against mpmath, so they can check the tape."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastgamma as fg
from fastgamma.evaluation.quantities import exported_quantities
from tests import large
from tests.cases import CASES, case_id, make_case, with_absences
from tests.support import quiet

pytestmark = quiet


def batch_results(model, T, x):
    if model.name == "merida":
        return [model.at(T, x=x).gamma_ratio()]
    state, free = model.at(T, x=x), [*model.parameters][:3]
    return [state.ln_gamma, state.dln_gamma_dn, state.d2ln_gamma_dT2, state.hE / 1e3, state.dln_gamma_dp(free)]


def packed_results(model, T, x):
    results = []
    for quantity in {"dln_gamma_dn", "activity", "gamma_ratio"}.intersection(exported_quantities(model._system)):
        kernel = model.kernel(quantity)
        out = np.empty((len(x), kernel.size))
        results += [[kernel(*state) for state in zip(T, x, out, strict=True)], out]
    return results


@pytest.mark.parametrize("case", CASES, ids=case_id)
def test_every_model_gives_the_same_on_tape(case, all_on_tape):
    case = make_case(*case)
    T, x = with_absences(case)

    def results(model):
        return [*batch_results(model, T, x), batch_results(model, T[0], x)[0], *packed_results(model, T, x)]

    unrolled = results(case.model)
    all_on_tape()
    for found, expected in zip(results(case.model.with_parameters()), unrolled, strict=True):
        assert_allclose(found, expected, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize(("name", "size"), [("nrtl", 13), ("nrtl", 100), ("wilson", 50), ("uniquac", 37)])
def test_large_mixtures_follow_the_closed_forms(name, size):
    model, x = large.liquids(name, size), np.random.default_rng(0).dirichlet(np.ones(size), 19)
    x[1, ::2] = 0
    x[1] /= x[1].sum()
    state = model.at(310.0, x=x)
    assert_allclose(state.ln_gamma, large.ln_gamma(name, 310, x), atol=1e-13)
    assert_allclose(state.dln_gamma_dn[1], large.jacobian(name, 310, x[1]), atol=1e-12)
    assert_array_equal(model.at(310.0, x=x[2]).ln_gamma, state.ln_gamma[2])
    T = np.linspace(280, 370, len(x))
    assert_allclose(model.at(T, x=x).ln_gamma[17], large.ln_gamma(name, T[17], x[17]), atol=1e-13)


def test_the_packed_jacobian_of_a_large_mixture():
    x, out = np.random.default_rng(0).dirichlet(np.ones(21)), np.empty(21 * 21)
    kernel = large.liquids("nrtl", 21).kernel("dln_gamma_dn")
    assert kernel(330.0, 4 * x, out) == 0
    assert_allclose(out.reshape(21, 21), large.jacobian("nrtl", 330, x) / 4, atol=1e-13)
    assert kernel(-1.0, x, out) == 1
    assert np.isnan(out).all()


def test_exponents_beyond_floating_point_in_a_large_mixture():
    """Around c0, c1 outweighs all others by exp(900), so the local mean there is its tau."""
    a, x, out = np.zeros((20, 20)), np.full(20, 0.05), np.empty(20)
    a[1, 0], a[2:, 2:] = -3000, 1e-30 * (1 - np.eye(18))
    model = fg.model("nrtl", large.names(20), a=a, b=1e-30, alpha=0.3)
    assert model.kernel()(300.0, x, out) == 0
    for found in (out, model.at(300.0, x=x).ln_gamma, model.at([300, 310], x=x).ln_gamma[1]):
        assert_allclose(found, [-3000] + [0] * 19, atol=1e-9)


def test_an_own_model_needs_no_rewriting():
    @fg.excess_gibbs(A=fg.per_pair((-5, 5), symmetric=True))
    def regular(n, T, p):
        return n @ p.A @ n / (2 * sum(n)) * 300 / T

    A = large.parameters("nrtl", 100)["alpha"] * (1 - np.eye(100))
    x = np.random.default_rng(0).dirichlet(np.ones(100), 3)
    state, means = fg.model(regular, large.names(100), A=A).at(300, x=x), x @ A
    assert_allclose(state.ln_gamma, means - (means * x).sum(axis=1, keepdims=True) / 2, atol=1e-14)
    assert_allclose(state.dln_gamma_dn[0], A - means[0] - means[0][:, None] + means[0] @ x[0], atol=1e-13)


def test_a_large_brine_equals_the_small_one_within_it():
    model, _ = large.brine()
    ions, m = ["Na+", "Mg+2", "Cl-", "SO4-2"], {"Na+": 1.0, "Mg+2": 0.5, "Cl-": 1.4, "SO4-2": 0.3}
    labels = fg.model("pitzer", ["water", *ions]).parameters
    small = fg.model("pitzer", ["water", *ions], parameters={label: model.parameters[label] for label in labels})
    within = [model.components.index(name) for name in small.components]
    found, expected = model.at(310, m=m), small.at(310, m=m)
    assert_allclose(found.ln_gamma[within], expected.ln_gamma, atol=1e-13)
    assert_allclose(found.dln_gamma_dn[np.ix_(within, within)], expected.dln_gamma_dn, rtol=1e-11)


def test_two_families_of_alike_liquids_split_like_a_binary():
    family = np.arange(30) % 2
    model = fg.model("nrtl", large.names(30), a=2.0 * (family[:, None] != family), alpha=0.2)
    binary = fg.lle(fg.model("nrtl", ["a", "b"], a=2.0, alpha=0.2), 300, x=[0.5, 0.5])
    split = fg.lle(model, 300, x=np.full(30, 1 / 30))
    assert [phase.x[::2].sum() for phase in split.phases] == pytest.approx([phase.x[0] for phase in binary.phases])


def test_a_large_jacobian_needs_little_more_memory_than_itself():
    model, x = large.liquids("wilson", 50), np.random.default_rng(0).dirichlet(np.ones(50), 3000)
    first = model.at(310, x=x[:1]).dln_gamma_dn
    tracemalloc.start()
    jacobians = model.at(310, x=x).dln_gamma_dn
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * jacobians.nbytes
    assert_array_equal(jacobians[:1], first)
    assert_allclose(jacobians[-1], large.jacobian("wilson", 310, x[-1]), atol=1e-12)
