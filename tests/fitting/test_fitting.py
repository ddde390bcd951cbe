import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fastgamma as fg
from tests.support import T0, nacl_table, pair, python, quiet

NACL = fg.example("NaCl")
A12, A21 = "a[NaCl,water]", "a[water,NaCl]"


def values(mapping):
    return list(mapping.values())


def nacl_ln_gamma_pm(m, a12, a21):
    return np.log(fg.model("mnun", ["water", "NaCl"], parameters={A12: a12, A21: a21}).at(T0, m=m).gamma_pm())


@pytest.fixture(scope="module")
def best_aard():
    return fg.fit("mnun", NACL, objective="aard")


def test_nacl_gives_the_published_fit(best_aard):
    assert best_aard.parameters == pytest.approx({A12: -1.454, A21: 2.212}, abs=5e-4)
    assert best_aard.metrics["gamma_pm"]["n"] == 30
    assert best_aard.metrics["gamma_pm"]["aard_percent"] == pytest.approx(1.263, abs=5e-4)
    assert best_aard.value == pytest.approx(best_aard.metrics["gamma_pm"]["aard_percent"], rel=1e-11)
    assert best_aard.metrics["osmotic"]["aard_percent"] == pytest.approx(0.950, abs=2e-3)
    assert [entry["fitted"] for entry in best_aard.metrics.values()] == [True, False]


@quiet
@pytest.mark.parametrize("kind", ["least_squares", "aard"])
@pytest.mark.parametrize("name", ["mnun", "n-nrtl-nrf"])
def test_reported_minima_are_distinct_local_minima(name, kind):
    minima, goal = fg.fit(name, NACL, objective=kind).minima, fg.objective(name, NACL, objective=kind)
    assert len(minima) > 1
    assert np.diff([minimum.value for minimum in minima]).min() > 1e-4
    assert 0.5 < sum(minimum.share for minimum in minima) <= 1
    for minimum in minima:
        start = np.array(values(minimum.parameters))
        simplex = [start, *(start + 1e-3 * np.eye(2))]
        polished = optimize.minimize(goal, start, method="Nelder-Mead", tol=1e-10, options={"initial_simplex": simplex})
        assert polished.fun == pytest.approx(minimum.value, rel=1e-6)


def test_parameters_and_errors_agree_with_curve_fit():
    table, result = nacl_table(), fg.fit("mnun", NACL)
    best, covariance = optimize.curve_fit(
        nacl_ln_gamma_pm, table["m(NaCl)"], np.log(table.gamma_pm), [-1.4, 2.2], xtol=1e-13, ftol=1e-13
    )
    assert_allclose(values(result.parameters), best, rtol=1e-5)
    assert_allclose(values(result.stderr), np.sqrt(np.diag(covariance)), rtol=1e-3)


def test_uncertainties_weight_the_points():
    table = nacl_table().assign(**{"u(gamma_pm)": np.linspace(0.001, 0.02, 30)})
    sigma = table["u(gamma_pm)"] / table.gamma_pm
    best, _ = optimize.curve_fit(
        nacl_ln_gamma_pm, table["m(NaCl)"], np.log(table.gamma_pm), [-1.4, 2.2], sigma, xtol=1e-13, ftol=1e-13
    )
    assert_allclose(values(fg.fit("mnun", table).parameters), best, rtol=1e-5)


@pytest.mark.parametrize("kind", ["least_squares", "aard"])
def test_result_is_independent_of_threads(kind):
    def run(threads):
        return fg.fit("n-nrtl-nrf", NACL, objective=kind, starts=5000, seed=3, threads=threads).to_dict()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, [2, 5])) == [run(1)] * 2


def test_the_seed_chooses_the_starts():
    first, second = (fg.fit("mnun", NACL, seed=seed, starts=500) for seed in (1, 2))
    assert first.parameters != second.parameters
    assert first.parameters == pytest.approx(second.parameters, rel=1e-5)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_fits_in_forked_and_spawned_workers():
    program = """
import multiprocessing, fastgamma as fg
arguments = ("mnun", fg.example("NaCl"))
here, goal = fg.fit(*arguments), fg.objective(*arguments)
for method in ("fork", "spawn"):
    with multiprocessing.get_context(method).Pool(1) as pool:
        print(pool.apply(fg.fit, arguments).to_dict() == here.to_dict(), pool.apply(goal, ([1, 2],)) == goal([1, 2]))
print(fg.fit(*arguments).to_dict() == here.to_dict())
"""
    assert python(program).split() == ["True"] * 5


@quiet
@pytest.mark.parametrize(
    ("method", "kind"),
    [
        ("least_squares", "least_squares"),
        ("minimize", "least_squares"),
        ("minimize", "aard"),
        ("differential_evolution", "aard"),
    ],
)
def test_scipy_methods_find_the_same_fit(method, kind):
    ours, theirs = (fg.fit("mnun", NACL, objective=kind, method=chosen) for chosen in ("multistart", method))
    assert theirs.value == pytest.approx(ours.value, rel=1e-6)


@pytest.mark.parametrize("kind", ["least_squares", "aard"])
def test_objective_and_its_derivatives(kind):
    goal, table, point = fg.objective("mnun", NACL, objective=kind), nacl_table(), np.array([-1.3, 2.0])
    logarithmic = nacl_ln_gamma_pm(table["m(NaCl)"], *point) - np.log(table.gamma_pm)
    residuals = logarithmic if kind == "least_squares" else 100 / 30 * np.expm1(logarithmic)
    assert_allclose(goal.residuals(point), residuals, atol=1e-12)
    assert goal(point) == pytest.approx((np.abs(residuals) ** (2 if kind == "least_squares" else 1)).sum())
    assert_allclose(goal.gradient(point), optimize.approx_fprime(point, goal), rtol=1e-5)
    assert_allclose(goal.jacobian(point), optimize.approx_fprime(point, goal.residuals), atol=1e-5)
    trials = point[:, None] + np.linspace(0, 1, 19)
    assert goal(trials).tolist() == [goal(trial) for trial in trials.T]
    assert goal.bounds == [(-30, 30)] * 2
    assert goal.model(point).parameters[A12] == -1.3


def test_objective_works_directly_in_scipy():
    goal, best = fg.objective("mnun", NACL), values(fg.fit("mnun", NACL).parameters)
    for found in (
        optimize.least_squares(goal.residuals, [-1, 2], goal.jacobian, method="lm"),
        optimize.minimize(goal, [-1.4, 2], jac=goal.gradient, tol=1e-9),
        optimize.differential_evolution(goal, [(-3, 0), (1, 4)], vectorized=True, updating="deferred", rng=0, tol=1e-9),
    ):
        assert_allclose(found.x, best, rtol=1e-4)


def test_fixed_parameter():
    table, result = nacl_table(), fg.fit("mnun", NACL, fixed={A21: 2.0})
    best, _ = optimize.curve_fit(
        lambda m, a12: nacl_ln_gamma_pm(m, a12, 2.0), table["m(NaCl)"], np.log(table.gamma_pm), [-1.4]
    )
    assert result.parameters == pytest.approx({A12: best[0]}, rel=1e-6)
    assert (result.model.parameters[A21], result.model.sources[A21], result.model.sources[A12]) == (
        2.0,
        "given",
        "fitted",
    )


def test_a_parameter_on_a_bound_is_named_and_the_others_keep_their_errors():
    with pytest.warns(fg.FastgammaWarning, match=r"a\[water,NaCl\]: on a bound"):
        result = fg.fit("mnun", NACL, bounds={A21: (1.5, 2.0), "a": (-5, 5)})
    held = fg.fit("mnun", NACL, fixed={A21: 2.0})
    assert result.parameters == pytest.approx({**held.parameters, A21: 2.0}, rel=1e-6)
    assert result.stderr[A12] == pytest.approx(held.stderr[A12], rel=1e-4)
    assert result.to_dict()["stderr"][A21] is None


@quiet
def test_an_endless_valley_is_named():
    result = fg.fit("n-wilson-nrf", NACL, objective="aard")
    assert result.value == pytest.approx(0.557, abs=5e-4)
    assert any(
        "h[NaCl,water], h[water,NaCl]: these run together down a valley" in message for message in result.warnings
    )


@quiet
def test_parameters_that_the_data_cannot_determine_are_named():
    result = fg.fit("mnun", NACL, free=["a", "a_T[NaCl,water]"])
    assert result.warnings == [
        "a_T[NaCl,water]: no first-order effect on the fit here, so no standard error; "
        "hold something fixed, or add other data"
    ]
    assert result.stderr[A12] == pytest.approx(fg.fit("mnun", NACL).stderr[A12], rel=1e-3)
    tangled = fg.fit("pitzer", nacl_table().assign(**{"T/K": 310}), free=["beta0", "beta0_T3", "beta1"])
    (message,) = tangled.warnings
    assert message.startswith("beta0[Na+,Cl-], beta0_T3[Na+,Cl-]: only a combination of these is determined")
    assert tangled.stderr["beta1[Na+,Cl-]"] > 0


def test_overflowing_starts_are_dropped_and_counted():
    result = fg.fit("mnun", NACL, objective="aard", bounds={"a": (-900, 900)}, starts=2**14)
    assert 1000 < result.overflowed < 2**14
    assert result.value == pytest.approx(1.263, abs=5e-4)
    with pytest.raises(fg.FastgammaError, match="overflows at every start"):
        fg.fit("mnun", NACL, objective="aard", bounds={"a": (-900, -800)})


def test_a_lone_start_is_not_trusted():
    with pytest.warns(fg.FastgammaWarning, match="only 1 of 1 starts"):
        result = fg.fit(fg.model("mnun", ["water", "NaCl"]), NACL, starts=1)
    assert result.parameters == pytest.approx(fg.fit("mnun", NACL).parameters, rel=1e-5)


def test_the_fitted_model_knows_its_range(best_aard):
    model = pickle.loads(pickle.dumps(best_aard)).model
    assert model.valid_range == {"T": (T0, T0), "m(NaCl)": (0, 6.144)}
    with pytest.warns(fg.FastgammaWarning, match=r"m\(NaCl\) = 7 is outside") as caught:
        model.at(T0, m=[1, 7])
    assert caught[0].filename == __file__


def test_progress_runs_to_the_end():
    seen = []
    fg.fit("mnun", NACL, objective="aard", progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen)
    assert (len(seen) > 4, seen[-1]) == (True, 1)


@pytest.mark.parametrize("target", [["gamma"], ["a(ethanol)"], ["hE", "gamma(water)"]])
@pytest.mark.parametrize("name", ["margules", "wilson", "nrtl", "uniquac"])
def test_recovery_from_synthetic_nonelectrolyte_data(name, target):
    sizes = {"r": [0.92, 2.1], "q": [1.4, 2.0]} if name == "uniquac" else {}
    truth = pair("b", "water", "ethanol", -120.0, 330.0)
    state = fg.model(name, ["water", "ethanol"], parameters=truth, **sizes).at(
        [[300], [340]], x={"ethanol": np.linspace(0.05, 0.95, 8)}
    )
    table = state.to_frame().iloc[:, :8].drop(columns="gE/(J/mol)").assign(**{"hE/(J/mol)": state.hE.ravel()})
    result = fg.fit(name, table, target=target, free="b", fixed=sizes, starts=512)
    assert result.parameters == pytest.approx(truth, rel=1e-7)
    assert result.minima[0].hits > 20


@pytest.mark.parametrize("target", ["gamma_pm", "osmotic", "a(water)"])
def test_recovery_of_synthetic_pitzer_mixing_parameters(target):
    truth = {"theta[Na+,Mg+2]": 0.11, "psi[Na+,Mg+2,Cl-]": -0.02}
    state = fg.model("pitzer", ["water", "NaCl", "MgCl2"], parameters=truth).at(
        T0, m={"NaCl": [[0.5], [2]], "MgCl2": [0, 0.3, 1, 2]}
    )
    assert fg.fit("pitzer", state.to_frame().iloc[:, :7], target=target, starts=64).parameters == pytest.approx(
        truth, rel=1e-8
    )


def test_osmotic_data_at_extreme_dilution_do_not_disturb_a_fit():
    truth = pair("h", "NaCl", "water", -6.4, 8.9)
    m = [0, 1e-18, 1e-9, 0.1, 0.5, 1, 3, 6]
    osmotic = fg.model("n-wilson-nrf", ["water", "NaCl"], parameters=truth).at(T0, m=m).osmotic
    assert fg.fit("n-wilson-nrf", {"m(NaCl)": m, "osmotic": osmotic}, T=T0, starts=128).parameters == pytest.approx(
        truth, rel=1e-7
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": nacl_table()[:1]}, "1 measured point cannot determine 2 parameters"),
        ({"objective": "best"}, "unknown objective"),
        ({"method": "annealing"}, "unknown method"),
        ({"method": "least_squares", "objective": "aard"}, "cannot minimise an AARD"),
        ({"target": "hE"}, "unknown target 'hE'; choose from gamma_pm, osmotic"),
        ({"starts": 0}, "starts must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 1.5}, "threads must be"),
        ({"fixed": {"a": 1}}, "every parameter is fixed"),
        ({"fixed": {"a[NaCl,H2S]": 1}}, "unknown parameter"),
        ({"fixed": {A12: 1}, "free": [A12]}, "both free and fixed"),
        ({"bounds": {"a": (1, -1)}}, "the lower first"),
        ({"bounds": {"a": (0, np.inf)}}, "two finite numbers"),
        ({"bounds": ([-5, -4], [5, 6])}, "bounds must be {name"),
        ({"temperature_dependent": "no"}, "must be True or False"),
        ({"data": "example:NaCl"}, "in Python, pass fastgamma.example"),
        ({"where": "salt=NaCl"}, "where must map"),
        ({"progress": True}, "progress must be a function"),
        ({"free": "a_T"}, "the data do not depend on"),
        ({"options": {"kernel": "printed"}}, "unknown option of mnun"),
        ({"bounds": {"r": (1, 2)}}, "is not free"),
    ],
)
def test_bad_requests_are_refused_by_cause(options, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.fit("mnun", **{"data": NACL} | options)


@pytest.mark.parametrize(
    ("kind", "deviation"),
    [
        ("least_squares_absolute", lambda ours, measured: ours - measured),
        ("least_squares_relative", lambda ours, measured: ours / measured - 1),
        ("least_squares_log", lambda ours, measured: np.log(ours / measured)),
    ],
)
def test_other_sums_of_squares(kind, deviation):
    table = nacl_table()
    best = optimize.least_squares(
        lambda a: deviation(np.exp(nacl_ln_gamma_pm(table["m(NaCl)"], *a)), table.gamma_pm),
        [-1.4, 2.2],
        xtol=1e-14,
        ftol=1e-14,
    )
    assert fg.fit("mnun", NACL, objective=kind).value == pytest.approx(2 * best.cost, rel=1e-9)


def test_tables_of_different_mixtures_share_their_parameters():
    """Synthetic: one binary, and a mixture that spells the shared labels otherwise."""
    truth = {"beta0[Na+,Cl-]": 0.07, "beta1[Na+,Cl-]": 0.3, "theta[K+,Na+]": -0.02}
    model = fg.model("pitzer", ["water", "KCl", "NaCl"], parameters=truth)
    m = np.linspace(0.2, 3, 6)
    tables = [
        {"m(NaCl)": m, "gamma_pm(NaCl)": model.at(T0, m={"NaCl": m}).gamma_pm("NaCl")},
        {"m(KCl)": m[::-1], "m(NaCl)": m, "osmotic": model.at(T0, m={"NaCl": m, "KCl": m[::-1]}).osmotic},
    ]
    result = fg.fit("pitzer", tables, T=T0, free=["beta0[NaCl]", "beta1[NaCl]", "theta"], starts=64)
    assert result.parameters == pytest.approx(truth, rel=1e-7)
    assert (result.model.components, list(result.metrics)) == (("water", "KCl", "NaCl"), ["gamma_pm", "osmotic"])


def test_one_bad_group_does_not_stop_the_others():
    table = nacl_table().rename(columns={"m(NaCl)": "molality"}).assign(salt=["KCl"] + ["NaCl"] * 29)
    with pytest.warns(fg.FastgammaWarning, match="salt = KCl: not fitted: 1 measured point"):
        results = fg.fit_by("mnun", table, "salt")
    assert isinstance(results["KCl"], fg.FastgammaError)
    assert results["NaCl"].parameters == fg.fit("mnun", nacl_table()[1:]).parameters


def test_an_activity_of_zero_needs_no_logarithm_in_an_absolute_objective():
    x = np.linspace(0, 0.9, 7)
    table = {"x(ethanol)": x, "a(ethanol)": x * np.exp(1.2 * (1 - x) ** 2)}
    result = fg.fit("margules", table, T=T0, solvent="water", objective="least_squares_absolute")
    assert_allclose(values(result.parameters), 1.2, rtol=1e-9)


def test_models_of_one_name_cannot_be_compared():
    with pytest.raises(fg.FastgammaError, match="more than one model is called mnun"):
        fg.compare(NACL, models=["mnun", "MNUN"])
