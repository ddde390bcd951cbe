from functools import partial
from itertools import permutations

import mpmath as mp
import numpy as np
import pytest
import thermo
from numpy.testing import assert_allclose

import fastgamma as fg
from tests.support import quiet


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


def test_binary_van_laar_is_the_textbook_form():
    x1 = np.linspace(0, 1, 9)
    for sign in (1, -1):
        x2, a12, a21 = 1 - x1, sign * (1.6 + 30 / 300), sign * 0.8
        model = fg.model("van-laar", ["a", "b"], a=[[0, sign * 1.6], [a21, 0]], b={("a", "b"): sign * 30})
        mean = a12 * x1 + a21 * x2
        expected = [a12 * (a21 * x2 / mean) ** 2, a21 * (a12 * x1 / mean) ** 2]
        assert_allclose(model.at(300, x={"a": x1}).ln_gamma.T, expected, atol=1e-14)


def test_van_laar_with_equal_constants_is_the_regular_solution():
    A, x = np.array([[0, 1.6, 0], [1.6, 0, -0.5], [0, -0.5, 0]]), np.vstack([[0.2, 0.3, 0.5], np.eye(3)])
    expected = x @ A - np.einsum("si,ij,sj->s", x, A, x)[:, None] / 2
    assert_allclose(fg.model("van-laar", ["a", "b", "c"], a=A).at(300, x=x).ln_gamma, expected, atol=1e-14)


def test_van_laar_refuses_opposite_signs():
    model = fg.model("van-laar", ["a", "b"], a=[[0, 1], [1, 0]], b={("a", "b"): -300})
    assert model.at(400, x=[0, 1]).ln_gamma[0] == pytest.approx(0.25)
    for call in (model.at, partial(fg.lle, model), partial(fg.stability, model)):
        with pytest.raises(fg.FastgammaError, match="opposite signs at 250 K"):
            call([400, 250], x=[0.5, 0.5])


@quiet
def test_a_van_laar_fit_keeps_one_sign():
    x = np.linspace(0.05, 0.95, 10)
    gamma = fg.model("margules", ["A", "B"], a=[[0, 0.9], [-0.2, 0]]).at(300, x={"A": x}).gamma
    data = {"T/K": [300] * 10, "x(A)": x, "gamma(A)": gamma[:, 0], "gamma(B)": gamma[:, 1]}
    for minimum in fg.fit("van-laar", data, components=["A", "B"]).minima:
        assert np.prod([*minimum.parameters.values()]) >= 0


def test_redlich_kister_is_the_textbook_series():
    A, x1 = [1.2 + 60 / 300, -0.4, 0.3, 0.0, 0.1, -30 / 300], np.linspace(0, 1, 9)
    x2, series = 1 - x1, np.polynomial.Polynomial(A)
    model = fg.model("redlich-kister", ["a", "b"], a0=1.2, b0=60, a1=-0.4, a2=0.3, a4=0.1, b5=-30)
    value, slope = series(x1 - x2), series.deriv()(x1 - x2)
    expected = [x2**2 * (value + 2 * x1 * slope), x1**2 * (value - 2 * x2 * slope)]
    assert_allclose(model.at(300, x={"a": x1}).ln_gamma.T, expected, atol=1e-14)


def test_odd_powers_change_sign_with_the_order():
    given = {"a0[a,b]": 1.0, "a0[c,a]": 0.2, "a0[b,c]": -0.3, "a1[b,a]": 0.5, "a2[c,b]": 0.1, "a3[c,a]": 0.7}
    a, b, c = 0.2, 0.3, 0.5
    gE = a * b * (1 + 0.5 * (b - a)) + c * a * (0.2 + 0.7 * (c - a) ** 3) + b * c * (-0.3 + 0.1 * (c - b) ** 2)
    for names in permutations("abc"):
        state = fg.model("redlich-kister", names, parameters=given).at(300, x={"a": a, "b": b})
        assert state.gE == pytest.approx(8.314462618 * 300 * gE, rel=1e-13)
    with pytest.raises(fg.FastgammaError, match="changes sign with the order"):
        fg.model("redlich-kister", ["a", "b"], a0=1, a1={("a", "b"): 0.5, ("b", "a"): 0.5})


@quiet
def test_a_fit_minds_the_order_of_an_odd_power():
    data, names = fg.example("ethanol-water"), ["water", "ethanol"]
    binary = fg.model("redlich-kister", names[::-1], a0=1.2, a1=0.3)
    assert fg.fit("redlich-kister", data, fixed=binary).model.parameters["a1[water,ethanol]"] == -0.3
    shared = {"T/K": [300] * 3, "gamma(A)": [1.1, 1.2, 1.3]}
    binary = shared | {"x(A)": [0.2, 0.3, 0.4], "x(B)": [0.8, 0.7, 0.6]}
    ternary = shared | {"x(B)": [0.5] * 3, "x(A)": [0.2, 0.3, 0.4], "x(C)": [0.3, 0.2, 0.1]}
    with pytest.raises(fg.FastgammaError, match="one order in all tables"):
        fg.fit("redlich-kister", [binary, ternary], free=["a0", "a1"])
    with pytest.raises(fg.FastgammaError, match=r"write a1\[water,ethanol\] here"):
        fg.fit("redlich-kister", data, components=names, tied={"a2": "a1[ethanol,water]"})


@pytest.mark.parametrize(
    ("name", "groups"),
    [("EtOH", {1: 1, 2: 1, 14: 1}), ("toluene", {9: 5, 11: 1}), ("L-menthol", {1: 3, 2: 3, 3: 4, 14: 1})],
)
def test_sizes_are_summed_over_unifac_groups(name, groups):
    model = fg.model("uniquac", ["water", name], b=0)
    assert [model.parameters[f"{symbol}[{name}]"] for symbol in "rq"] == pytest.approx(thermo.unifac.UNIFAC_RQ(groups))
    assert "original UNIFAC" in model.sources[f"q[{name}]"]
    assert "UNIFAC" not in model.sources["q[water]"]


@quiet
@pytest.mark.parametrize(("name", "given"), [("mnun", {"a": 0}), ("n-uniquac-nrf", {"a": 0}), ("e-uniquac", {"u0": 0})])
def test_models_of_salts_take_sizes_from_groups_too(name, given):
    assert fg.model(name, ["water", "ethanol", "NaCl"], **given).parameters["r[ethanol]"] == 2.5755


def test_a_label_has_no_size():
    with pytest.raises(fg.FastgammaError, match=r"no value is known for r\[X1\], q\[X1\]"):
        fg.model("uniquac", ["water", "X1"], b=0)


@pytest.mark.parametrize("name", ["wilson", "nrtl", "uniquac"])
def test_further_temperature_terms_agree_with_thermo(name):
    rng, (model, _) = np.random.default_rng(1), with_peer(name, 3, np.random.default_rng(2))
    values, names = model.parameters, model.components
    a, b = ([[values.get(f"{symbol}[{i},{j}]", 0.0) for j in names] for i in names] for symbol in "ab")
    terms = [(rng.normal(0, scale, (3, 3)) * (1 - np.eye(3))).tolist() for scale in (0.1, 1e-3, 3e4)]
    given = dict(zip("efg" if name == "nrtl" else "cde", terms, strict=True))
    prefix = "lambda" if name == "wilson" else "tau"
    arguments = {f"{prefix}_{symbol}s": matrix for symbol, matrix in (given | {"a": a, "b": b}).items()}
    if name == "nrtl":  # thermo's alpha is c + d T
        given |= {"alpha": 0.25, "alpha_slope": 1e-3}
        arguments |= {"alpha_cs": [[0.25 - 0.27315] * 3] * 3, "alpha_ds": [[1e-3] * 3] * 3}
    if name == "uniquac":
        arguments |= {f"{symbol}s": [values[f"{symbol}[{k}]"] for k in names] for symbol in "rq"}
    peer = {"wilson": thermo.Wilson, "nrtl": thermo.NRTL, "uniquac": thermo.UNIQUAC}[name]
    T, x = rng.uniform(270, 400, 9), rng.dirichlet(np.ones(3), 9)
    state = model.with_parameters(**given).at(T, x=x)
    peers = [peer(T=float(kelvin), xs=row.tolist(), **arguments) for kelvin, row in zip(T, x, strict=True)]
    for ours, method in [(state.gamma, "gammas"), (state.hE, "HE"), (state.cpE, "CpE")]:
        assert_allclose(ours, [getattr(each, method)() for each in peers], rtol=1e-10, err_msg=method)


@pytest.mark.parametrize(
    ("name", "symbol"), [("wilson", "c"), ("nrtl", "e"), ("nrtl", "alpha_slope"), ("uniquac", "e")]
)
def test_an_unused_term_costs_nothing_but_has_a_derivative(name, symbol):
    plain, label = with_peer(name, 2, np.random.default_rng(0))[0], f"{symbol}[c0,c1]"
    assert label not in plain.parameters
    assert plain.with_parameters({label: 0})._packed.energy == plain._packed.energy
    step = 1e-6 if name != "uniquac" else 1e-1
    up, down = (plain.with_parameters({label: s}).at(300, x=[0.4, 0.6]).ln_gamma for s in (step, -step))
    assert_allclose(plain.at(300, x=[0.4, 0.6]).dln_gamma_dp(label)[:, 0], (up - down) / (2 * step), rtol=1e-6)


@quiet
@pytest.mark.parametrize("name", ["wilson", "nrtl", "uniquac"])
def test_a_fit_finds_a_term_in_ln_T_that_needs_a_large_a(name):
    symbol, slopes = "e" if name == "nrtl" else "c", np.array([[0, 9.0], [-6.5, 0]])
    b = -300 * slopes + [[0, -150], [-100, 0]]
    given = {symbol: slopes, "b": b + 600 * slopes, "a": -slopes * (1 + np.log(300))}
    true = fg.model(name, ["water", "ethanol"], **given)
    T, x = (grid.ravel() for grid in np.meshgrid(np.linspace(280, 380, 5), np.linspace(0.05, 0.95, 7)))
    state = true.at(T, x={"ethanol": x})
    data = {"T/K": T, "x(ethanol)": x, "gamma(water)": state.gamma[:, 0], "gamma(ethanol)": state.gamma[:, 1]}
    assert fg.fit(name, data, free=[*given]).model.parameters == pytest.approx(true.parameters, rel=1e-5)
    start = fg.model(name, ["water", "ethanol"], b=0)
    held = fg.fit(
        start,
        data,
        free="b",
        fixed={k: v for k, v in true.parameters.items() if k[0] != "b"},
        bounds={"b": (-9e3, 9e3)},
    )
    assert held.model.parameters == pytest.approx(true.parameters, rel=1e-5)
    assert fg.fit(start, data, free=[*given]).model.parameters == pytest.approx(true.parameters, rel=1e-5)
