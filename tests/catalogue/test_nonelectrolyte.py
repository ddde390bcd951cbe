import mpmath as mp
import numpy as np
import pytest
import thermo
from numpy.testing import assert_allclose

import fastgamma as fg


def with_peer(name, size, rng):
    a, b = (rng.normal(0, scale, (size, size)) * (1 - np.eye(size)) for scale in (0.4, 200))
    r, q = rng.uniform(0.9, 5, (2, size))
    alpha = rng.uniform(0.1, 0.25, (size, size))
    alpha += alpha.T
    own, peer, arguments = {
        "wilson": ({}, thermo.Wilson, {"lambda_as": a, "lambda_bs": b}),
        "nrtl": ({"alpha": alpha}, thermo.NRTL, {"tau_as": a, "tau_bs": b, "alpha_cs": alpha}),
        "uniquac": ({"r": r, "q": q}, thermo.UNIQUAC, {"tau_as": a, "tau_bs": b, "rs": r, "qs": q}),
    }[name]
    lists = {key: value.tolist() for key, value in arguments.items()}
    model = fg.model(name, [f"c{k}" for k in range(size)], a=a, b=b, **own)
    return model, lambda T, x: peer(T=float(T), xs=x.tolist(), **lists)


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("name", ["wilson", "nrtl", "uniquac"])
def test_agrees_with_thermo(name, size):
    rng = np.random.default_rng(size)
    model, peer = with_peer(name, size, rng)
    T, x = rng.uniform(270, 400, 9), rng.dirichlet(np.ones(size), 9)
    state, peers = model.at(T, x=x), [*map(peer, T, x)]
    for ours, method in [
        (state.gamma, "gammas"),
        (state.gE, "GE"),
        (state.hE, "HE"),
        (state.sE, "SE"),
        (state.cpE, "CpE"),
        (state.dln_gamma_dT * state.gamma, "dgammas_dT"),
        (state.dln_gamma_dn * state.gamma[..., None], "dgammas_dns"),
    ]:
        assert_allclose(ours, [getattr(each, method)() for each in peers], rtol=1e-10, err_msg=method)


def test_binary_margules_is_the_textbook_form():
    x1 = np.linspace(0, 1, 9)
    x2, a12, a21 = 1 - x1, 1.6 + 30 / 300, 0.8
    state = fg.model("margules", ["a", "b"], a=[[0, 1.6], [0.8, 0]], b={("a", "b"): 30}).at(300, x={"a": x1})
    expected = [x2**2 * (a12 + 2 * (a21 - a12) * x1), x1**2 * (a21 + 2 * (a12 - a21) * x2)]
    assert_allclose(state.ln_gamma.T, expected, atol=1e-14)


def test_ternary_margules_is_wohls_form():
    A, x = np.array([[0, 1.6, 0.3], [0.8, 0, -0.5], [1.1, 0.2, 0]]), np.array([0.2, 0.3, 0.5])
    wohl = np.einsum("i,j,ij,j", x, x, A, x) + x.prod() * A.sum() / 2
    assert fg.model("margules", ["a", "b", "c"], a=A).at(300, x=x).gE == pytest.approx(
        8.314462618 * 300 * wohl, rel=1e-13
    )


def test_infinite_dilution_is_exact():
    tau12, tau21 = 1.3, -0.4
    state = fg.model("nrtl", ["a", "b"], a=[[0, tau12], [tau21, 0]], alpha=0.3).at(300, x=[0, 1])
    assert state.ln_gamma[0] == pytest.approx(tau21 + tau12 * np.exp(-0.3 * tau12), rel=1e-15)
    assert state.ln_gamma[1] == 0


def precise_wilson(ln_lambda, x):
    factors = mp.matrix(ln_lambda).apply(mp.exp)
    sums = factors * mp.matrix(x)
    return [
        float(1 - mp.log(sums[k]) - sum(x[i] * factors[i, k] / sums[i] for i in range(len(x)))) for k in range(len(x))
    ]


@pytest.mark.parametrize("exponents", [(730, 730), (730, -730), (-730, -730), (730, 0.5), (5000, -5000)])
def test_exponents_beyond_the_floating_point_range(exponents):
    a, x = [[0, exponents[0]], [exponents[1], 0]], [0.3, 0.7]
    assert_allclose(fg.model("wilson", ["a", "b"], a=a).at(300, x=x).ln_gamma, precise_wilson(a, x), atol=1e-11)
    for name, more in [("nrtl", {"alpha": 1.0}), ("uniquac", {"r": [1, 7000], "q": [1, 6000]})]:
        state = fg.model(name, ["a", "b"], a=a, **more).at(300, x=x)
        assert np.isfinite([state.ln_gamma, *state.dln_gamma_dn]).all()


def test_a_huge_factor_of_an_absent_component_does_not_touch_the_others():
    a = [[0, 0.4, 730], [-0.2, 0, 730], [-730, 0.1, 0]]
    ln_gamma = fg.model("wilson", ["a", "b", "c"], a=a).at(300, x=[[0.3, 0.7, 0], [0.3, 0.3, 0.4]]).ln_gamma
    assert_allclose(ln_gamma[0, :2], precise_wilson([[0, 0.4], [-0.2, 0]], [0.3, 0.7]), atol=1e-14)
    assert_allclose(ln_gamma[1], precise_wilson(a, [0.3, 0.3, 0.4]), atol=1e-11)
    assert -np.inf < ln_gamma[0, 2] < -1e250
