"""Fits to tie lines. Those that `synthetic` makes are not measurements."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fastgamma as fg
from tests.support import T0, outside_table, quiet

pytestmark = quiet
TRUTH = fg.model("nrtl", ["a", "b"], b=[[0, 400], [650, 0]], alpha=0.2)


def synthetic(noise=0.0):
    T = np.linspace(280, 340, 7)
    ends = np.array([[phase.x[0] for phase in split.phases] for split in fg.lle(TRUTH, T, x=[0.5, 0.5])])
    ends += noise * (-1) ** np.arange(7)[:, None]
    return pd.DataFrame({"T/K": T, "solvent": "b", "x_top(a)": ends[:, 1], "x_bottom(a)": ends[:, 0]})


def fitted(data, **settings):
    return fg.fit("nrtl", data, free="b", fixed={"alpha": 0.2}, starts=256, **settings)


def sulfate_systems():
    table = outside_table("polymers/atps_tie_lines.csv")
    return table[table.note.isna() & table.salt.str.contains("SO4")].groupby(["M_nominal", "salt", "source", "T_K"])


def flashed_rms(model, rows):
    """From the public flash, whatever the fit says of itself."""
    ends = np.array([rows[[f"w_polymer_{end}", f"w_salt_{end}"]] for end in ("top", "bottom")])
    names = ["PEG", rows.salt.iloc[0]]
    splits = fg.lle(model, rows.T_K.to_numpy(), w=dict(zip(names, ends.mean(axis=0).T, strict=True)))
    assert [len(split.phases) for split in splits] == [2] * len(rows)
    order = [model.components.index(name) for name in names]
    calculated = np.array([sorted((phase.w[order] for phase in s.phases), key=lambda w: -w[0]) for s in splits])
    return np.sqrt(np.mean((calculated.swapaxes(0, 1) - ends) ** 2))


def test_known_parameters_come_back():
    result = fitted(synthetic())
    assert result.parameters == pytest.approx({"b[a,b]": 400, "b[b,a]": 650}, rel=1e-5)
    assert result.metrics["tie_lines"]["n"] == 14


def test_a_joint_fit_is_a_whole_result(tmp_path):
    x = np.array([0.01, 0.02, 0.03])
    activities = {"T/K": [T0] * 3, "x(a)": x, "x(b)": 1 - x, "gamma(a)": TRUTH.at(T0, x={"a": x}).gamma[:, 0]}
    result = fitted([synthetic(1e-3), activities])
    assert result.metrics["tie_lines"]["rmsd"] == pytest.approx(1e-3, rel=0.1)
    assert result.metrics["gamma(a)"]["aard_percent"] < 0.1
    limits = result.intervals()
    assert all(limits.lower[name] < TRUTH.parameters[name] < limits.upper[name] for name in result.parameters)

    goal, best = result._optimum.misfit, result._optimum.best
    differences = [(goal.residuals(best + step) - goal.residuals(best - step)) / 0.2 for step in 0.1 * np.eye(2)]
    assert_allclose(goal.jacobian(best), np.transpose(differences), rtol=1e-3, atol=1e-8)

    result.save(tmp_path / "fit.json")
    loaded = fg.load_fit(tmp_path / "fit.json")
    assert set(loaded.to_frame("points").property) == {"x_top(a)", "x_bottom(a)", "gamma(a)"}
    assert_allclose(loaded.covariance, result.covariance)
    loaded.report(tmp_path / "fit.html")
    assert "nrtl: tie lines" in [axes.get_title() for axes in loaded.plot().axes]


@pytest.mark.parametrize("method", ["least_squares", "minimize", "differential_evolution"])
def test_scipys_methods_find_the_same(method):
    result = fg.fit("nrtl", synthetic(), free="b", fixed={"alpha": 0.2}, method=method)
    assert result.parameters == pytest.approx({"b[a,b]": 400, "b[b,a]": 650}, rel=1e-5)


def minor_fractions(parameters, table):
    """Calculated by the public flash, and measured."""
    splits = fg.lle(TRUTH.with_parameters(parameters), table["T/K"].to_numpy(), x=[0.5, 0.5])
    calculated = np.array([[split.phases[0].x[0], split.phases[1].x[1]] for split in splits])
    return calculated, np.column_stack([table["x_bottom(a)"], 1 - table["x_top(a)"]])


@pytest.mark.parametrize(
    ("objective", "loss"),
    [
        ("least_squares_absolute", lambda c, m: np.sum((c - m) ** 2)),
        ("least_squares_relative", lambda c, m: np.sum((c / m - 1) ** 2)),
        ("least_squares_log", lambda c, m: np.sum(np.log(c / m) ** 2)),
        ("aard", lambda c, m: 100 * np.mean(abs(c / m - 1))),
    ],
)
def test_each_objective_is_the_minimum_of_its_definition(objective, loss, tmp_path):
    table = synthetic(4e-3)
    result = fitted(table, objective=objective)

    def defined(values):
        return loss(*minor_fractions(dict(zip(result.parameters, values, strict=True)), table))

    best = [*result.parameters.values()]
    assert result.value == pytest.approx(defined(best), rel=1e-7)
    assert optimize.minimize(defined, best, method="Nelder-Mead").fun > result.value * (1 - 1e-4)
    goal = fg.objective("nrtl", table, free="b", fixed={"alpha": 0.2}, objective=objective)
    assert_allclose(goal.gradient([380, 700]), optimize.approx_fprime([380, 700], defined, 1e-4), rtol=1e-3)
    result.save(tmp_path / "fit.json")
    assert fg.load_fit(tmp_path / "fit.json").to_dict() == result.to_dict()


def test_a_robust_fit_passes_over_a_misprint():
    table = synthetic(2e-4)
    table.loc[3, "x_top(a)"] -= 0.05
    assert fitted(table, objective="robust").parameters["b[a,b]"] == pytest.approx(400, abs=1)
    assert fitted(table).parameters["b[a,b]"] != pytest.approx(400, abs=5)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_intervals_agree_where_the_fit_is_nearly_linear(method):
    table = pd.concat([synthetic()] * 2, ignore_index=True)
    table[["x_top(a)", "x_bottom(a)"]] += np.random.default_rng(0).normal(0, 1e-3, (14, 2))
    result = fitted(table)
    linear, other = result.intervals(), result.intervals(method, replicates=200)
    assert_allclose(other.upper - other.lower, linear.upper - linear.lower, rtol=0.02 if method == "profile" else 0.3)


def test_models_are_compared():
    comparison = fg.compare(synthetic(1e-3), models=["margules", "nrtl", "wilson"], fixed={"alpha": 0.2}, starts=256)
    assert [*comparison.fits] == ["nrtl", "margules"]
    assert "split any midpoint" in comparison.skipped["wilson"]
    ranking = comparison.to_frame()
    assert (ranking.cross_validated_aard_percent > ranking.aard_percent).all()
    assert "AARD %, all fitted" in str(comparison)
    assert [axes.get_title() for axes in comparison.plot().axes] == ["tie lines"]


def test_a_long_search_is_a_campaign(tmp_path):
    result = fg.fit("nrtl", synthetic(1e-3), fixed={"alpha": 0.2}, starts=2**14 + 512, checkpoint=tmp_path)
    assert len([*tmp_path.iterdir()]) == 2
    assert result.value == pytest.approx(fitted(synthetic(1e-3)).value, rel=1e-6)


def test_both_exact_solutions_for_one_tie_line_are_listed():
    """The second is the published pair, from which the line was computed."""
    table = {"T/K": [T0], "x_top(a)": [0.0045571083], "x_bottom(a)": [0.5919872045], "solvent": ["b"]}
    result = fg.fit("nrtl", table, free="a", fixed={"alpha": 0.391965})
    exact = sorted((m.parameters["a[a,b]"], m.parameters["a[b,a]"]) for m in result.minima if m.value < 1e-15)
    assert_allclose(exact, [(1.296, 4.608), (3.005, 4.691)], atol=1e-3)


def test_a_trace_counts_in_logarithms():
    """Ko et al. measured 0.0001 of sulfolane at 300 K, to one digit."""
    misses = {}
    for objective in ("least_squares", "least_squares_log"):
        result = fg.fit("nrtl", fg.example("hexane-sulfolane"), temperature_dependent=True, objective=objective)
        assert any("a trace in" in message for message in result.warnings) == (objective == "least_squares")
        measured, calculated = result.to_frame("points")[["measured", "calculated"]].to_numpy().T
        misses[objective] = abs(np.log(np.minimum(calculated, 1 - calculated) / np.minimum(measured, 1 - measured)))
    assert np.exp(misses["least_squares"].max()) > 15
    assert np.exp(misses["least_squares_log"].max()) < 3.1
    assert result.model.valid_range["x(sulfolane)"][0] <= 1e-4


def test_a_trace_is_found_in_what_the_columns_leave():
    names = ["a", "b", "c"]
    truth = fg.model("nrtl", names, a=[[0, 3, 0.2], [6, 0, 0.8], [0.1, 0.3, 0]], alpha=0.2)
    splits = fg.lle(truth, T0, x={"a": 0.45, "c": [0, 0.03, 0.06, 0.1]})
    ends = np.array([[phase.x for phase in split.phases] for split in splits])
    goals = [
        fg.objective(
            truth,
            {f"x_{end}({names[k]})": ends[:, j, k] for j, end in enumerate(["top", "bottom"]) for k in listed},
            T=T0,
            free=["a[a,b]"],
            objective="least_squares_log",
        )
        for listed in ([0, 2], [1, 2], [0, 1], [0, 1, 2])
    ]
    assert [len(goal.residuals([3.2])) for goal in goals] == [14] * 4  # c is absent from the first line
    assert_allclose([goal([3.2]) for goal in goals], goals[0]([3.2]), rtol=1e-8)


def test_both_fractions_of_an_end_count_once():
    table = synthetic(1e-3)
    whole = table.drop(columns="solvent").assign(
        **{f"x_{end}(b)": 1 - table[f"x_{end}(a)"] for end in ("top", "bottom")}
    )
    assert fitted(whole).stderr == pytest.approx(fitted(table).stderr, rel=1e-3)


def test_a_fraction_of_zero_is_left_out_of_a_relative_fit():
    table = synthetic()
    table.loc[0, "x_bottom(a)"] = 0
    result = fitted(table, objective="least_squares_log")
    assert result.parameters == pytest.approx({"b[a,b]": 400, "b[b,a]": 650}, rel=1e-5)
    assert any("left out in row 0" in message for message in result.warnings)


def test_a_model_that_cannot_split_is_reported():
    with pytest.raises(fg.FastgammaError, match="split any midpoint"):
        fitted(synthetic(), bounds={"b": (0, 100)})
    table = synthetic()
    table.loc[7] = [1000, "b", 0.51, 0.49]
    result = fitted(table)
    assert any("does not split" in message for message in result.warnings)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda table: table.assign(**{"x_top(c)": 0.001}), {}, r"but not x_bottom\(c\)"),
        (lambda table: table.assign(**{"x_top(a)": 95}), {}, "between 0 and 1"),
        (lambda table: table.mask(table.eq(table.iloc[0]) & table.columns.str.startswith("x")), {}, "is needed"),
        (lambda table: table.assign(**{"gamma(a)": 2}), {}, "a table of its own"),
    ],
)
def test_refusals(change, settings, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fitted(change(synthetic()), **settings)


def test_measured_tie_lines_with_the_salts_activities():
    rows = sulfate_systems().get_group((1500, "(NH4)2SO4", "deLemos2011", T0))
    result = fg.fit("polymer-enrtl", [rows, fg.example("ammonium-sulfate")])
    assert flashed_rms(result.model, rows) == pytest.approx(result.metrics["tie_lines"]["rmsd"], rel=1e-6)
    assert result.metrics["tie_lines"]["rmsd"] < 0.015
    assert not any("plain solutions" in message for message in result.warnings)
    assert result.metrics["a(water)"]["aard_percent"] < 1


def test_a_fit_that_splits_plain_brine_is_reported():
    rows = sulfate_systems().get_group((400, "(NH4)2SO4", "Murari2015", T0))
    result = fg.fit("polymer-enrtl", rows, fixed={"Em": -2.6, "mE": 41.6}, starts=512)
    assert any("plain solutions" in message for message in result.warnings)


@pytest.mark.slow
def test_every_sulfate_system():
    errors = {key: flashed_rms(fg.fit("polymer-enrtl", rows).model, rows) for key, rows in sulfate_systems()}
    print(*(f"{key}: {error:.4f}" for key, error in errors.items()), sep="\n")
    assert np.median(list(errors.values())) <= 0.015
