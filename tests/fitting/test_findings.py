"""The checks of a fit, and the stable search. Tables that `vle` makes are synthetic."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastgamma as fg
from fastgamma.cli.main import main
from tests.support import ROOT, T0, nacl_table, outside_file, quiet

pytestmark = quiet
X = np.linspace(0.04, 0.96, 14)
SATURATED = {"a": 44e3, "b": 10e3}
NEARLY_SPLITTING = fg.model("nrtl", ["a", "b"], b=[[0, 500], [650, 0]], alpha=0.5)
MILD = fg.model("nrtl", ["a", "b"], b=[[0, 100], [200, 0]])


def vle(truth, T=318.15, saturated=SATURATED, x=X):
    first, second = truth.components
    point = fg.bubble_point(truth, T=T, x={first: x}, vapour_pressure=saturated)
    columns = {"T/K": T, f"x({first})": x, f"x({second})": 1 - x, f"y({first})": point.y[:, 0], "P/Pa": point.P}
    return pd.DataFrame(columns | {f"Psat({name})/Pa": value for name, value in (saturated or {}).items()})


def fitted(data, model="nrtl", **settings):
    return fg.fit(model, data, **{"starts": 512} | settings)


def found(result):
    assert all(finding.message in result.warnings for finding in result.findings)
    return {finding.code: finding.message for finding in result.findings}


def is_one_liquid(model, x=X):
    return all(len(split.phases) == 1 for split in fg.lle(model, 318.15, x={"a": x}))


@pytest.mark.parametrize(
    ("model", "example"),
    [("pitzer", "NaCl"), ("mnun", "NaCl"), ("nrtl", "ethanol-water"), ("wilson", "ethanol-water")],
)
def test_good_fits_have_none(model, example):
    result = fg.fit(model, fg.example(example))
    assert result.findings == []
    assert not any("could not be checked" in message for message in result.warnings)


def test_a_false_split_is_named_with_its_rows():
    result = fitted(vle(NEARLY_SPLITTING))
    splits = fg.lle(result.model, 318.15, x={"a": X})
    rows = [k for k, split in enumerate(splits) if len(split.phases) > 1]
    ends = [phase.x[0] for phase in splits[rows[0]].phases]
    assert f"of row {rows[0]}, row {rows[1]}," in found(result)["false-split"]
    assert f"x(a) = {ends[0]:.3g} and {ends[1]:.3g}" in found(result)["false-split"]
    assert not found(fitted(vle(NEARLY_SPLITTING), free=["b", "alpha"]))


def test_a_true_gap_between_the_points_is_no_fault():
    truth, x = (
        fg.model("nrtl", ["a", "b"], b=[[0, 500], [650, 0]]),
        np.array([0.01, 0.02, 0.04, 0.06, 0.97, 0.98, 0.99]),
    )
    assert is_one_liquid(truth, x)
    assert not is_one_liquid(truth)
    result = fitted(vle(truth, x=x), stable=True)
    assert not found(result)
    assert result.parameters == pytest.approx({"b[a,b]": 500, "b[b,a]": 650}, rel=1e-5)


@pytest.mark.parametrize("objective", ["least_squares", "aard", "robust"])
def test_a_stable_fit_is_the_best_of_the_stable_parameters(objective):
    table = vle(NEARLY_SPLITTING)
    result, goal = fitted(table, stable=True, objective=objective), fg.objective("nrtl", table, objective=objective)
    assert is_one_liquid(result.model)
    assert "false-split" not in found(result)
    assert result.value == pytest.approx(goal([*result.parameters.values()]))

    grid = np.array(np.meshgrid(*[np.linspace(100, 800, 141)] * 2)).reshape(2, -1)
    better = grid[:, goal(grid) < 0.99 * result.value].T
    assert len(better)
    assert not any(is_one_liquid(goal.model(parameters)) for parameters in better)


def test_a_stable_fit_stays_so(tmp_path):
    result = fitted(vle(NEARLY_SPLITTING), stable=True, checkpoint=tmp_path)
    assert fitted(vle(NEARLY_SPLITTING), checkpoint=tmp_path).value < result.value
    result.save(tmp_path / "fit.json")
    loaded = fg.load_fit(tmp_path / "fit.json")
    assert "among stable parameters" in str(loaded)
    limits = loaded.intervals("profile")
    assert ((limits.lower < limits.value) & (limits.value < limits.upper)).all()
    assert is_one_liquid(fitted(vle(NEARLY_SPLITTING), stable=True, starts=2**14 + 64).model)


def test_a_search_with_no_stable_end_is_refused():
    with pytest.raises(fg.FastgammaError, match="no parameters were found under which the measured phases"):
        fitted(vle(NEARLY_SPLITTING), stable=True, bounds={"b": (700, 900)})


def test_a_solvents_activity_above_one():
    m = np.linspace(0.5, 6, 12)
    table = {"m(NaCl)": m, "gamma_pm": 0.7 * np.exp(-0.02 * m**3)}
    assert "water an activity above 1" in found(fitted(table, "pitzer", T=T0))["unphysical"]
    stable = fitted(table, "pitzer", T=T0, stable=True)
    assert (np.diff(stable.model.at(T0, m=m).activity("water")) < 0).all()
    assert not {"unphysical", "false-split"} & found(stable).keys()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.rename(columns={"P/Pa": "P/kPa"}), "times too high, as if Pa were labelled kPa"),
        (lambda t: t.assign(**{"P/Pa": t["P/Pa"] / 7.5}), "as if kPa were labelled mmHg"),
        (lambda t: t.rename(columns={"x(a)": "x(b)", "x(b)": "x(a)", "y(a)": "y(b)"}), "order of the components"),
        (lambda t: t.assign(**{"P/Pa": t["P/Pa"] * np.where(t.index == 5, 1.6, 1)}), "in row 5, far more than"),
    ],
)
def test_a_poor_fit_gets_its_likely_cause(change, cause):
    assert cause in found(fitted(change(vle(MILD))))["poor-fit"]


def concentrated(least):
    table = nacl_table()
    return table[table["m(NaCl)"] >= least].drop(columns="gamma_pm")


def test_concentrated_osmotic_data_leave_gamma_open():
    assert "leave ln gamma open" in found(fitted(concentrated(4), "pitzer"))["undetermined"]
    assert not found(fitted(concentrated(0.1), "pitzer"))


def test_a_solution_must_be_sound_below_its_measured_concentrations():
    m = np.linspace(3, 6, 7)
    table = {"m(NaCl)": m, "osmotic": fg.model("pitzer", ["water", "NaCl"], beta0=0.4, beta1=-9).at(T0, m=m).osmotic}
    assert "below the measured" in found(fitted(table, "pitzer", T=T0))["unphysical"]
    stable = fitted(table, "pitzer", T=T0, stable=True)
    assert "unphysical" not in found(stable)
    assert (np.diff(stable.model.at(T0, m=np.linspace(0.01, 6, 30)).activity("water")) < 0).all()


def test_only_a_default_bound_is_a_fault():
    steep = vle(fg.model("margules", ["a", "b"], b=[[0, -3300], [-3300, 0]]))
    assert "on a bound" in found(fitted(steep, "margules", free="b"))["undetermined"]
    assert not found(fitted(vle(MILD), bounds={"b": (0, 195)}))


def test_a_fit_keeps_the_limits_of_what_it_holds():
    m = {"BaCl2": [0.5, 1, 1.5, 1, 0.5], "NaCl": [1, 1, 0.5, 0.3, 2]}
    osmotic = fg.model("pitzer", ["water", *m], library=True).at(T0, m=m).osmotic
    result = fitted({f"m({salt})": values for salt, values in m.items()} | {"osmotic": osmotic}, "pitzer", T=T0)
    assert any("holds bundled values" in message and "BaCl2" in message for message in result.warnings)
    assert result.model.valid_range["m(BaCl2)"] == fg.model("pitzer", ["water", "BaCl2"]).valid_range["m(BaCl2)"]
    assert fitted(nacl_table(), "pitzer", free="Cphi").model.valid_range["m(NaCl)"] == (0, 6.144)


def test_large_stated_uncertainties_excuse_scatter():
    table = nacl_table().drop(columns="osmotic")
    table["gamma_pm"] *= 1 + 0.2 * (-1) ** np.arange(len(table))
    assert "poor-fit" in found(fitted(table, "pitzer"))
    assert "poor-fit" not in found(fitted(table.assign(**{"u(gamma_pm)": 0.15}), "pitzer"))


def test_enthalpies_alone_leave_the_activities_open():
    heat = {"T/K": [318.15] * len(X), "x(a)": X, "x(b)": 1 - X, "hE/(J/mol)": MILD.at(318.15, x={"a": X}).hE}
    assert "enthalpies alone" in found(fitted(heat))["undetermined"]
    assert not found(fitted([heat, vle(MILD)]))


def test_two_exact_solutions():
    table = {"T/K": [T0], "x_top(a)": [0.0045571083], "x_bottom(a)": [0.5919872045], "solvent": ["b"]}
    assert found(fitted(table, free="a", fixed={"alpha": 0.391965})).keys() == {"equal-minima", "undetermined"}


@pytest.mark.parametrize(
    ("names", "T", "cause"),
    [
        (["water", "acetic acid"], 370, "acetic acid forms dimers"),
        (["propionic acid", "toluene"], 370, "propionic acid forms dimers"),
        (["pentane", "toluene"], 420, "shifts the activity coefficients"),
        (["pentane", "toluene"], 280, None),
        (["methyl acetate", "toluene"], 300, None),
    ],
)
def test_a_vapour_that_is_not_ideal(names, T, cause):
    findings = found(fitted(vle(fg.model("nrtl", names, b=[[0, 50], [80, 0]]), T, None)))
    assert cause in findings["real-vapour"] if cause else not findings


def test_data_that_break_the_gibbs_duhem_relation():
    table = vle(MILD)
    table["y(a)"] -= 0.3 * table["y(a)"] * (1 - table["y(a)"])
    assert "y and P disagree" in found(fitted(table))["inconsistent-data"]
    salt = nacl_table()
    assert (
        "gamma_pm and osmotic" in found(fitted(salt.assign(osmotic=salt.osmotic + 0.03), "pitzer"))["inconsistent-data"]
    )


def test_what_the_reader_assumed_or_left_out():
    table = nacl_table().assign(note="fine", number=range(30))
    assert not found(fitted(table, "pitzer"))
    assert "'viscosity/cP'" in found(fitted(table.assign(**{"viscosity/cP": 1.1}), "pitzer"))["ignored-column"]
    alone = vle(fg.model("nrtl", ["ethanol", "water"], b=[[0, -45], [630, 0]]), saturated=None).drop(columns="x(water)")
    assert found(fitted(alone)).keys() == {"assumed-component"}


def test_too_few_starts():
    assert "search-incomplete" in found(fg.fit("mnun", nacl_table(), starts=4))


def test_a_check_that_cannot_run_says_so():
    result = fitted(fg.example("NaNO3-PEG1500"), "merida")
    assert any("could not be checked: merida gives only" in message for message in result.warnings)


def test_they_reach_every_output(tmp_path):
    result = fitted(vle(NEARLY_SPLITTING))
    result.save(tmp_path / "fit.json")
    result.report(tmp_path / "fit.html")
    assert fg.load_fit(tmp_path / "fit.json").findings == result.findings
    assert "false-split" in [finding["code"] for finding in result.to_dict()["findings"]]
    assert "[false-split]" in str(result)
    assert "[false-split]" in (tmp_path / "fit.html").read_text(encoding="utf-8")


def test_a_fit_that_was_saved_without_them_is_checked_when_loaded(tmp_path):
    result = fitted(vle(NEARLY_SPLITTING))
    result.save(path := tmp_path / "fit.json")
    document = json.loads(path.read_text())
    del document["fit"]["findings"]
    document["fit"]["warnings"] = []
    path.write_text(json.dumps(document))
    assert found(fg.load_fit(path)).keys() == found(result).keys()
    assert fg.load_fit(ROOT / "tests/fixtures/fit_format_1.json").findings == []


def test_compare_says_when_the_first_is_unsound():
    splitting = fg.model("nrtl", ["a", "b"], b=[[0, 300], [650, 0]])
    comparison = fg.compare(vle(splitting), models=["nrtl", "wilson"], starts=256)
    assert next(iter(comparison.fits)) == "nrtl"
    assert "nrtl ranks first, but is not physically sound, and wilson is the best without" in str(comparison)
    assert "false-split" in comparison.to_frame().findings["nrtl"]
    assert comparison.to_dict()["findings"]


def test_strict_gives_an_exit_status(tmp_path, capsys):
    vle(NEARLY_SPLITTING).assign(group="one").to_csv(path := tmp_path / "vle.csv", index=False)
    command = ["fit", str(path), "--model", "nrtl", "--starts", "256"]
    assert main(command) == 0
    assert "[false-split]" in capsys.readouterr().err
    assert main([*command, "--strict", "--json", "--out", str(tmp_path / "fit.json")]) == 3
    assert json.loads(capsys.readouterr().out)["findings"]
    assert fg.load_fit(tmp_path / "fit.json").findings
    assert main([*command, "--strict", "--by", "group"]) == 3
    assert main(["compare", *command[1:], "--strict"]) == 3
    assert main([*command, "--strict", "--free", "b", "--free", "alpha"]) == 0
    assert main([*command, "--strict", "--stable"]) == 0


def test_out_keeps_the_intervals(tmp_path, capsys):
    path = tmp_path / "fit.json"
    assert main(["fit", "example:NaCl", "--model", "mnun", "--intervals", "profile", "--out", str(path), "--json"]) == 0
    loaded = fg.load_fit(path)
    assert loaded.to_dict()["intervals"] == json.loads(capsys.readouterr().out)["intervals"]
    assert_allclose(loaded.to_frame()[["lower", "upper"]], loaded.intervals("profile")[["lower", "upper"]])
    assert "95 % interval, profile" in str(loaded)


def test_measured_methanol_and_toluene():
    path = outside_file("cases/wrong/methanol_toluene.csv")
    assert "x(methanol) = 0.205 and 0.54" in found(fitted(path))["false-split"]
    assert not found(fitted(path, stable=True))
