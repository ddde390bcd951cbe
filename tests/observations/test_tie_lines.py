"""Fits to tie lines. Those that `synthetic` makes are not measurements."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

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
    with pytest.raises(fg.FastgammaError, match="not available for tie lines"):
        result.intervals("profile")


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
        (lambda table: table.drop(columns="x_bottom(a)"), {}, r"but not x_bottom\(a\)"),
        (lambda table: table.assign(**{"x_top(a)": 95}), {}, "between 0 and 1"),
        (lambda table: table.assign(**{"x_top(a)": np.nan}), {}, r"but not x_top\(a\)"),
        (lambda table: table.assign(**{"gamma(a)": 2}), {}, "a table of its own"),
        (lambda table: table, {"objective": "aard"}, "fitted by least_squares"),
        (lambda table: table, {"method": "minimize"}, "not available"),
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
