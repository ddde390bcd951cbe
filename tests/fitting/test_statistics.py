"""Intervals, bands and the robust loss. The simulated measurements are synthetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fastgamma as fg
from tests.support import T0, nacl_table, quiet

pytestmark = quiet
TRUTH = fg.model("mnun", ["water", "NaCl"])
METHODS = ("linear", "profile", "bootstrap")
TRUE_VALUES = np.array([-1.454, 2.212])
M = np.linspace(0.1, 6, 30)
CURVE = TRUTH.at(T0, m=M).gamma_pm()


def simulated_fit(rng, **settings):
    table = {"m(NaCl)": M, "gamma_pm": CURVE * np.exp(rng.normal(0, 0.005, len(M)))}
    return fg.fit(TRUTH, table, T=T0, starts=8, threads=1, **settings)


def coverage(method, objective, trials, seed):
    rng = np.random.default_rng(seed)
    limits = [simulated_fit(rng, objective=objective).intervals(method, replicates=200, seed=k) for k in range(trials)]
    return np.mean([(frame.lower < TRUE_VALUES) & (frame.upper > TRUE_VALUES) for frame in limits], axis=0)


@pytest.mark.parametrize(
    ("method", "objective", "trials"),
    [
        ("linear", "least_squares", 600),
        ("profile", "least_squares", 400),
        ("bootstrap", "least_squares", 300),
        ("linear", "aard", 400),
    ],
)
def test_95_per_cent_intervals_cover_the_truth(method, objective, trials):
    covered = coverage(method, objective, trials, seed=0)
    assert ((covered >= 0.92) & (covered <= 0.98)).all(), covered


@pytest.mark.slow
@pytest.mark.parametrize(("method", "objective"), [*((m, "least_squares") for m in METHODS), ("linear", "aard")])
def test_the_coverage_over_ten_seeds(method, objective):
    covered = np.array([coverage(method, objective, 300, seed) for seed in range(10)])
    print(f"{method}, {objective}: {covered.mean(axis=0).round(3)}; by seed {covered.min():.3f} to {covered.max():.3f}")
    assert_allclose(covered.mean(axis=0), 0.95, atol=0.02)


def test_bands_cover_the_curve_and_new_measurements():
    rng, truth = np.random.default_rng(1), TRUTH.at(T0, m=5).gamma_pm()
    covered = []
    for _ in range(400):
        band = simulated_fit(rng).predict("gamma_pm", T0, m=5).iloc[0]
        new = truth * np.exp(rng.normal(0, 0.005))
        covered.append([band.lower < truth < band.upper, band.prediction_lower < new < band.prediction_upper])
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)


def test_for_a_linear_model_everything_is_the_textbook_result():
    table, result = nacl_table(), fg.fit("pitzer", fg.example("NaCl"), target="osmotic")
    m = table["m(NaCl)"].to_numpy()
    design = np.column_stack([m, m * np.exp(-2 * np.sqrt(m)), m**2])
    target = table.osmotic - 1 + result.model.parameters["A_phi"] * np.sqrt(m) / (1 + 1.2 * np.sqrt(m))
    best, (squares,), *_ = np.linalg.lstsq(design, target)
    covariance, t = squares / 27 * np.linalg.inv(design.T @ design), stats.t.ppf(0.95, 27)
    assert_allclose(result.covariance, covariance, rtol=1e-7)
    assert result.correlation.iloc[0, 2] == pytest.approx(
        covariance[0, 2] / np.sqrt(covariance[0, 0] * covariance[2, 2])
    )
    for method in ("linear", "profile"):
        assert_allclose(result.intervals(method, level=0.9).upper - best, t * np.sqrt(np.diag(covariance)), rtol=1e-3)
    band = result.predict("osmotic", T0, m=m, level=0.9)
    variance = np.einsum("pi,ij,pj->p", design, covariance, design)
    assert_allclose(band.upper - band.value, t * np.sqrt(variance), rtol=1e-5)
    assert_allclose(band.prediction_upper - band.value, t * np.sqrt(variance + squares / 27), rtol=1e-5)
    assert result.aicc == pytest.approx(30 * np.log(squares / 30) + 2 * 4 + 2 * 4 * 5 / (30 - 4 - 1))

    errors = []
    for fold in range(10):
        out = np.arange(30) % 10 == fold
        errors += [*(design[out] @ np.linalg.lstsq(design[~out], target[~out])[0] - target[out]) / table.osmotic[out]]
    validated = fg.compare(fg.example("NaCl"), models=["pitzer"], target="osmotic").cross_validated
    assert validated == pytest.approx({"pitzer": 100 * np.abs(errors).mean()}, rel=1e-6)


def test_the_robust_loss_ignores_outliers_and_is_scipys_soft_l1():
    gamma = CURVE * np.exp(np.random.default_rng(2).normal(0, 0.002, 30))
    gamma[[5, 20, 27]] *= [1.2, 0.8, 1.3]
    table = {"m(NaCl)": M, "gamma_pm": gamma, "T/K": np.full(30, T0)}
    plain, robust = (fg.fit("mnun", table, objective=kind) for kind in ("least_squares", "robust"))
    assert (np.abs(robust._optimum.best - TRUE_VALUES) < 3 * np.array([*robust.stderr.values()])).all()
    assert robust.stderr["a[NaCl,water]"] < plain.stderr["a[NaCl,water]"] / 10
    scale, goal = robust._optimum.misfit.criterion.robust_scale, fg.objective("mnun", table)
    assert 0.001 < scale < 0.004
    peer = optimize.least_squares(
        goal.residuals, TRUE_VALUES, loss="soft_l1", f_scale=scale, xtol=1e-14, ftol=1e-14, gtol=1e-14
    )
    assert_allclose(robust._optimum.best, peer.x, rtol=1e-6)


def test_valleys_are_named_and_their_profiles_are_open():
    wilson = fg.fit("n-wilson-nrf", fg.example("NaCl"))
    assert wilson.warnings[0].startswith("h[NaCl,water], h[water,NaCl]: these run together down a valley")
    limits = wilson.intervals("profile").loc["h[water,NaCl]"]
    assert limits.lower == -np.inf < -100 < limits.upper < 0
    merida = fg.fit("merida", fg.example("NaNO3-PEG1500"), free=["chi0", "chi10", "chi11", "xi", "omega", "alpha"])
    assert "alpha: these run together" in merida.warnings[0]
    assert merida.stderr["xi[NaNO3,PEG1500]"] > 0


def test_bad_requests():
    result = fg.fit("mnun", fg.example("NaCl"), starts=64)
    for call, message in [
        (lambda: result.intervals("guess"), "unknown interval method"),
        (lambda: result.intervals(level=95), "between 0 and 1"),
        (lambda: result.predict("density", T0, m=1), "unknown property"),
        (lambda: result.to_frame("data"), "unknown table"),
        (lambda: result.plot("fit.gif"), "must end in"),
        (lambda: result.plot(parameters=["a"]), "unknown free parameter"),
    ]:
        with pytest.raises(fg.FastgammaError, match=message):
            call()


def test_a_band_is_unlimited_where_the_data_say_nothing():
    x = np.linspace(0.1, 0.9, 6)
    table = {"x(ethanol)": x, "gamma(ethanol)": np.exp(1.4 * (1 - x) ** 2 + 0.003 * (-1) ** np.arange(6))}
    result = fg.fit("nrtl", table, T=T0, temperature_dependent=True)
    enthalpy, gamma = (result.predict(name, T0, x={"ethanol": 0.5}).iloc[0] for name in ("hE", "gamma(ethanol)"))
    assert (enthalpy.lower, enthalpy.upper) == (-np.inf, np.inf)
    assert 0 < gamma.upper - gamma.lower < 0.1
    assert (gamma["T/K"], gamma["x(ethanol)"]) == (T0, 0.5)


def test_predicted_pressures_keep_the_users_vapour_pressures():
    table = {"x(ethanol)": [0.2, 0.5, 0.8], "P/kPa": [26, 33, 38]}
    result = fg.fit("margules", table, T=323.15, vapour_pressure={"ethanol": 40e3, "water": 12e3})
    pure = result.predict("P", [323.15, 323.2], x={"ethanol": 1}).value
    assert pure[0] == pytest.approx(40e3)
    assert 40e3 < pure[1] < 40.2e3


def test_prediction_bands_follow_stated_uncertainties():
    u = CURVE * np.where(M < 3, 0.001, 0.03)
    table = {"m(NaCl)": M, "gamma_pm": np.random.default_rng(0).normal(CURVE, u), "u(gamma_pm)": u}
    bands = fg.fit(TRUTH, table, T=T0, starts=8).predict("gamma_pm", T0, m=[1, 5])
    assert_allclose(np.log(bands.prediction_upper / bands.value), [0.002, 0.06], rtol=0.4)


@pytest.mark.parametrize("objective", ["aard", "robust"])
def test_one_outlier_hardly_widens_errors_that_it_does_not_move(objective):
    clean = CURVE * np.exp(np.random.default_rng(0).normal(0, 0.005, len(M)))
    widths = []
    for values in (clean, clean * np.where(np.arange(len(M)) == 15, 2, 1)):
        result = fg.fit(TRUTH, {"m(NaCl)": M, "gamma_pm": values}, T=T0, starts=8, objective=objective)
        band = result.predict("gamma_pm", T0, m=1).iloc[0]
        widths.append([*result.stderr.values(), band.prediction_upper - band.prediction_lower])
    assert_allclose(*widths, rtol=0.35)


@pytest.mark.parametrize("length", [1, 3])
def test_the_bootstrap_keeps_the_scatter_of_short_series(length):
    values = CURVE * np.exp(np.random.default_rng(0).normal(0, 0.005, len(M)))
    tables = [
        {"m(NaCl)": m, "gamma_pm": v} for m, v in zip(M.reshape(-1, length), values.reshape(-1, length), strict=True)
    ]
    result = fg.fit(TRUTH, tables, T=T0, starts=8)
    linear, resampled = (result.intervals(method, replicates=300) for method in ("linear", "bootstrap"))
    assert_allclose(resampled.upper - resampled.lower, linear.upper - linear.lower, rtol=0.3)


def test_another_parameters_bound_is_no_confidence_limit():
    result = fg.fit("n-wilson-nrf", fg.example("NaCl"))
    assert result.intervals("profile").upper["h[NaCl,water]"] == np.inf
    assert result.intervals("bootstrap", replicates=20).upper.isna().all()
    with pytest.raises(fg.FastgammaError, match="level"):
        result.intervals(level="95%")
