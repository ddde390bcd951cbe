"""A weight for each table, and parameters that follow from others."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fastgamma as fg
from fastgamma.cli.main import main
from tests.support import ROOT, T0, nacl_table, quiet

pytestmark = quiet
NACL = nacl_table()
GAMMA, OSMOTIC = NACL.drop(columns="osmotic"), NACL.drop(columns="gamma_pm")
VLE = fg.example("ethanol-water")
FORTH, BACK = "b[ethanol,water]", "b[water,ethanol]"


def fitted(model, data, **settings):
    return fg.fit(model, data, starts=256, **settings)


@pytest.mark.parametrize("objective", ["least_squares", "least_squares_relative", "aard"])
def test_a_weight_of_three_is_the_table_three_times(objective):
    weighted = fitted("mnun", [GAMMA, OSMOTIC], weights=[1, 3], objective=objective)
    repeated = fitted("mnun", [GAMMA, OSMOTIC, OSMOTIC, OSMOTIC], objective=objective)
    assert weighted.value == pytest.approx(repeated.value, rel=1e-7)
    assert weighted.parameters == pytest.approx(repeated.parameters, rel=1e-5)
    assert weighted.parameters != pytest.approx(fitted("mnun", [GAMMA, OSMOTIC], objective=objective).parameters)


def test_only_the_ratios_of_weights_matter():
    one, other = (fitted("mnun", [GAMMA, OSMOTIC], weights=[scale, 4 * scale]) for scale in (1, 50))
    assert one.stderr == pytest.approx(other.stderr, rel=1e-5)


def test_a_table_of_weight_zero_is_predicted():
    result = fitted("mnun", [GAMMA, OSMOTIC], weights=[1, 0])
    assert result.stderr == pytest.approx(fitted("mnun", GAMMA).stderr)
    assert [entry["fitted"] for entry in result.metrics.values()] == [True, False]


def test_a_table_of_weight_zero_touches_nothing():
    rough = OSMOTIC.assign(osmotic=1.05 * OSMOTIC.osmotic)
    potash = {"T/K": [T0], "m(KCl)": [1], "gamma_pm": [0.604]}
    alone, result = fitted("pitzer", OSMOTIC), fitted("pitzer", [OSMOTIC, rough, potash], weights=[1, 0, 0])
    assert result.parameters == pytest.approx(alone.parameters)
    assert result.metrics["osmotic"] == pytest.approx(alone.metrics["osmotic"])
    assert result.metrics["osmotic, weight 0"]["aard_percent"] == pytest.approx(100 * 0.05 / 1.05, abs=0.1)
    assert result.metrics["gamma_pm"]["aard_percent"] < 0.5
    assert_allclose(result.predict("osmotic", T0, m=2), alone.predict("osmotic", T0, m=2))
    slight = fg.compare([OSMOTIC, rough], models=["pitzer"], weights=[1, 1e-9], starts=64).to_frame()
    assert slight.aard_percent.iloc[0] == pytest.approx(alone.metrics["osmotic"]["aard_percent"], rel=1e-3)


def test_a_repeated_column_may_fill_gaps():
    table = {"T/K": [350] * 4, "x(ethanol)": [0.1, 0.3, 0.6, 0.8], "y(ethanol)": [0.44, np.nan, 0.7, 0.82]}
    points = fitted("nrtl", table | {"y(water)": [0.56, 0.42, 0.3, 0.18]}).to_frame("points")
    assert set(points.query("fitted")["x(ethanol)"]) == {0.1, 0.3, 0.6, 0.8}


def test_a_tie_to_what_differs_between_tables_is_refused():
    with pytest.raises(fg.FastgammaError, match="differs between the tables"):
        fitted("s-nrtl", fg.example("glycols-ethanol"), tied={"a[PEG,ethanol]": "100 * r[PEG]"})


def test_a_column_that_repeats_another_adds_no_weight():
    table = {"T/K": [350] * 4, "x(ethanol)": [0.1, 0.3, 0.6, 0.8], "y(ethanol)": np.array([0.44, 0.58, 0.7, 0.82])}
    both = table | {"y(water)": 1 - table["y(ethanol)"]}
    assert fitted("nrtl", both).stderr == pytest.approx(fitted("nrtl", table).stderr, rel=1e-5)


def test_tie_lines_are_weighted_too():
    lines = fg.example("hexane-sulfolane")
    plain, weighted = (fg.objective("nrtl", [lines], weights=[weight]) for weight in (1, 9))
    assert_allclose(weighted.residuals([1500, 900]), 3 * plain.residuals([1500, 900]))


@pytest.mark.parametrize(
    ("expression", "function"),
    [
        (FORTH, lambda b: b),
        ("2 * b[EtOH, H2O] + 1e2", lambda b: 2 * b + 100),
        ("-b[ethanol,water] + 2000 * alpha", lambda b: 600 - b),
        ("exp(6) * sqrt(1 + (b[ethanol,water] / 100)^2)", lambda b: np.exp(6) * np.hypot(1, b / 100)),
    ],
)
def test_a_tie_equals_the_substitution(expression, function):
    result, untied = fitted("nrtl", VLE, tied={BACK: expression}), fg.objective("nrtl", VLE)

    def residuals(b):
        return untied.residuals([{FORTH: b[0], BACK: function(b[0])}[name] for name in untied.names])

    peer = optimize.least_squares(
        residuals, [result.parameters[FORTH] + 5], jac="3-point", xtol=1e-14, ftol=1e-14, gtol=None
    )
    error = np.sqrt(2 * peer.cost / (len(peer.fun) - 1) / (peer.jac**2).sum())
    assert result.parameters == pytest.approx({FORTH: peer.x[0]}, rel=1e-5)
    assert result.stderr[FORTH] == pytest.approx(error, rel=1e-4)
    assert result.model.parameters[BACK] == result.tied[BACK]["value"] == pytest.approx(function(peer.x[0]), rel=1e-5)
    slope = optimize.approx_fprime(peer.x, lambda b: function(b[0]), 1e-5)[0]
    assert result.tied[BACK]["stderr"] == pytest.approx(abs(slope) * error, rel=1e-3)


def test_ties_reach_across_mixtures_and_through_each_other():
    salts = [{"m(KCl)": GAMMA["m(NaCl)"][:20], "gamma_pm": GAMMA.gamma_pm[:20]}, GAMMA[:20].drop(columns="T/K")]
    tied = {"beta0[K+,Cl-]": "beta0[Na+,Cl-]", "beta1": "beta1[NaCl]", "Cphi[K+,Cl-]": "0 * beta0[K+,Cl-]"}
    result = fitted("pitzer", salts, T=T0, tied=tied, fixed={"Cphi[Na+,Cl-]": 0})
    assert result.parameters == pytest.approx(fitted("pitzer", GAMMA[:20], fixed={"Cphi": 0}).parameters, rel=1e-6)


def test_a_tie_holds_through_the_flash():
    lines = fg.example("hexane-sulfolane")
    tied, free = fg.objective("nrtl", lines, tied={"b": "b[hexane,sulfolane]"}), fg.objective("nrtl", lines)
    assert tied([1200]) == pytest.approx(free([1200, 1200]))
    assert_allclose(tied.jacobian([1200])[:, 0], free.jacobian([1200, 1200]).sum(axis=1), rtol=1e-3, atol=1e-10)


def test_compare_takes_ties():
    fits = fg.compare(VLE, models=["nrtl", "wilson"], tied={BACK: FORTH}, starts=64).fits
    assert [[*fit.parameters] for fit in fits.values()] == [[FORTH], [FORTH]]


def test_they_are_saved_in_a_format_that_older_releases_refuse(tmp_path):
    for settings, version in (({}, 1), ({"weights": [2]}, 2), ({"tied": {BACK: f"2 * {FORTH}"}}, 2)):
        result = fitted("nrtl", VLE, **settings)
        result.save(path := tmp_path / "fit.json")
        assert json.loads(path.read_text())["format_version"] == version
        assert fg.load_fit(path).to_dict() == result.to_dict()
        assert fg.load(path).parameters == result.model.parameters


def test_the_fixture_of_format_2_loads():
    path = ROOT / "tests/fixtures/fit_format_2.json"
    stored, loaded = json.loads(path.read_text())["fit"], fg.load_fit(path)
    assert_allclose(loaded.covariance, stored["covariance"], rtol=1e-6)
    assert loaded.tied["Cphi[Na+,Cl-]"]["value"] == pytest.approx(loaded.parameters["beta0[Na+,Cl-]"] / 60)


def test_checkpoints_tell_them_apart(tmp_path):
    for settings in ({}, {"weights": [2]}, {"tied": {BACK: FORTH}}, {"tied": {BACK: f"2 * {FORTH}"}}):
        fitted("nrtl", VLE, checkpoint=tmp_path, **settings)
    assert len([*tmp_path.iterdir()]) == 4


def test_the_command_line_has_both(capsys):
    flags = ["--model", "nrtl", "--tie", f"{BACK}={FORTH}", "--weights", "1,2.5", "--starts", "64"]
    assert main(["fit", str(VLE), str(VLE), *flags]) == 0
    printed = capsys.readouterr().out
    assert f"{BACK} = {FORTH}" in printed
    assert "has the weight 2.5" in printed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weights": [1, 2]}, "one number for each table"),
        ({"weights": [-1]}, "not negative"),
        ({"weights": [0]}, "one must be positive"),
        ({"weights": [np.nan]}, "finite"),
        ({"tied": [BACK]}, "tied must be"),
        ({"tied": {BACK: 3}}, "short text"),
        ({"tied": {BACK: "b"}}, "could be any of"),
        ({"tied": {BACK: "b[ethanol,oil]"}}, "unknown parameter"),
        ({"tied": {BACK: "2 *"}}, "not an expression"),
        ({"tied": {BACK: "__import__('1')"}}, "not an expression"),
        ({"tied": {BACK: f"{FORTH} // 2"}}, "not an expression"),
        ({"tied": {BACK: FORTH, FORTH: BACK}, "free": "a"}, "circle"),
        ({"tied": {BACK: FORTH}, "fixed": {BACK: 1}}, "cannot be free or fixed"),
        ({"tied": {BACK: FORTH}, "free": [BACK, FORTH]}, "cannot be free or fixed"),
        ({"tied": {BACK: FORTH}, "bounds": {BACK: (0, 1)}}, "is not free"),
        ({"tied": {BACK: "1 / 0"}}, "not a finite number"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fitted("nrtl", VLE, **settings)
