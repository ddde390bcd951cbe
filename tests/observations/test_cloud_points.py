"""Tables are synthetic, from a regular solution's exact binodal or thermo's gammas, unless they are bundled."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import fsolve

import fastgamma as fg
from tests.support import codes, pair, quiet, thermo_nrtl

pytestmark = quiet
X = np.array([0.02, 0.1, 0.2, 0.35, 0.49, 0.6, 0.75, 0.95])
ON_THE_BINODAL = np.log(X / (1 - X)) / (2 * X - 1)  # Margules's A, with the critical point at 2
TERNARY = [[0, 100, 900], [150, 0, -50], [500, 120, 0]]


def clouds(T=700 / ON_THE_BINODAL):
    return pd.DataFrame({"x(one)": X, "solvent": "two", "T_cloud/K": T})


def ends(gammas, T, guess, held=()):
    """Equal activities, with the first liquid's fractions after its first held."""

    def liquids(v):
        first, second = np.append(v[:1], held), v[1:]
        return [np.append(x, 1 - x.sum()) for x in (first, second)]

    def gaps(v):
        return np.subtract(*(x * gammas(T, x) for x in liquids(v)))

    first, second = liquids(fsolve(gaps, guess, xtol=1e-13))
    assert abs(first - second).max() > 0.1
    return first, second


def binodal():
    rows, guess = [], [0.97, 0.03, 0.01]
    for share in np.linspace(0.01, 0.16, 6):
        rows += (found := ends(thermo_nrtl(TERNARY), 300, guess, [share]))
        guess = [found[0][0], *found[1][:2]]
    return pd.DataFrame(rows, columns=["x(a1)", "x(a2)", "x(a3)"])


def test_an_upper_critical_point():
    result = fg.fit("margules", clouds(), free="b")
    assert result.parameters == pytest.approx(pair("b", "one", "two", 700, 700), rel=1e-5)
    assert result.metrics["T_cloud"]["rmsd"] < 1e-3


def test_a_lower_critical_point():
    result = fg.fit("margules", clouds(2400 / (10 - ON_THE_BINODAL)), temperature_dependent=True)
    expected = pair("a", "one", "two", 10, 10) | pair("b", "one", "two", -2400, -2400)
    assert result.parameters == pytest.approx(expected, rel=1e-4)


def test_deviations_are_in_kelvin():
    objective = fg.objective("margules", clouds(), free="b")
    assert objective([721, 721]) == pytest.approx(((21 / ON_THE_BINODAL / 40) ** 2).sum(), rel=1e-6)


def mutual_solubilities():
    gammas, T = thermo_nrtl([[0, 1100], [500, 0]]), np.linspace(290, 350, 6)
    rich, poor = np.array([ends(gammas, kelvin, [0.98, 0.01]) for kelvin in T])[..., 0].T
    return pd.DataFrame({"T/K": T, "solvent": "two", "x_top(one)": poor, "x_bottom(one)": rich})


def test_mutual_solubilities_of_one_side_or_of_either():
    true, table = pair("b", "one", "two", 1100, 500), mutual_solubilities()
    one_side = fg.fit("nrtl", table.drop(columns="x_bottom(one)"))
    assert one_side.parameters == pytest.approx(true, rel=1e-3)
    assert [*one_side.metrics] == ["mutual_solubility(one)"]
    table.loc[:1, "x_top(one)"] = table.loc[3:, "x_bottom(one)"] = np.nan
    both = fg.fit("nrtl", table)
    assert both.parameters == pytest.approx(true, rel=1e-4)
    assert {name: entry["n"] for name, entry in both.metrics.items()} == {
        "tie_lines": 2,
        "mutual_solubility(one)": 3,
        "mutual_solubility(two)": 2,
    }


def test_a_ternary_binodal_is_crossed_from_its_cosolvent(tmp_path):
    true = {f"b[a{i + 1},a{j + 1}]": TERNARY[i][j] for i in range(3) for j in range(3) if i != j}
    free = ["b[a1,a3]", "b[a3,a1]"]
    result = fg.fit("nrtl", binodal().assign(**{"T_cloud/K": 300}), fixed={k: true[k] for k in true.keys() - free})
    assert result.parameters == pytest.approx({name: true[name] for name in free}, rel=1e-4)
    assert any("does not determine the tie lines" in finding.message for finding in result.findings)
    result.save(tmp_path / "fit.json")
    assert str(fg.load_fit(tmp_path / "fit.json")) == str(result)
    assert "binodal" in result.plot().axes[0].get_title()


def test_measured_cloud_points_lie_where_the_flash_splits():
    result = fg.fit("nrtl", fg.example("perfluorohexane-hexane"), temperature_dependent=True)
    points = result.to_frame("points")
    assert result.metrics["T_cloud"]["rmsd"] < 0.4
    for shift, count in ((-0.02, 2), (0.02, 1)):
        splits = fg.lle(result.model, points.calculated + shift, x={"perfluorohexane": points["x(perfluorohexane)"]})
        assert_allclose([len(split.phases) for split in splits], count)
    assert "poor-fit" in codes(fg.fit("nrtl", fg.example("perfluorohexane-hexane")))


def test_a_model_that_cannot_split_is_refused():
    with pytest.raises(fg.FastgammaError, match="wilson cannot"):
        fg.fit("wilson", clouds())


def test_a_trace_is_within_the_default_range():
    gammas, T = thermo_nrtl([[0, 1500], [4200, 0]]), np.array([290.0, 310.0, 330.0])
    poor = [ends(gammas, kelvin, [0.19, 2e-7])[1][0] for kelvin in T]  # of two gaps, the one that opens first
    result = fg.fit("nrtl", {"T/K": T, "solvent": "two", "x_top(one)": poor}, fixed={"b[one,two]": 1500})
    assert result.parameters == pytest.approx({"b[two,one]": 4200}, rel=1e-4)
