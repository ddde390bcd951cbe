"""Errors in variables, against scipy on all the unknowns at once, with the equations written out here."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import fastgamma as fg
from fastgamma.kernels.regression import adjustment
from tests.support import T0, nacl_table, outside_file, quiet

EIV = {"objective": "errors_in_variables"}
NAMES = ["ethanol", "water"]
# Made up, and near those of ethanol and water: ln(P/Pa) = A - B/(T/K + C).
CONSTANTS = np.array([[23.8, 3804.0, -41.7], [23.2, 3816.0, -46.1]])
ANTOINE = {name: fg.Antoine(*row, "Pa", "K", log="ln") for name, row in zip(NAMES, CONSTANTS, strict=True)}
OPTIONS = {"components": NAMES, "vapour_pressure": ANTOINE, **EIV}
ERRORS = {"u(T)/K": 0.1, "u(x(ethanol))": 0.003, "u(y(ethanol))": 0.005, "u(P)/kPa": 0.1}


def isobar(without=()):
    """Measured points, with uncertainties that are made up."""
    table = pd.read_csv(fg.example("ethanol-water"), comment="#").drop(columns="solvent").assign(**ERRORS)
    return table.drop(columns=[*without])


def bubble(b, T, x):
    """P and y by NRTL with alpha = 0.3."""
    (t12, t21), x2 = np.divide.outer(b, T), 1 - x
    G12, G21 = np.exp(-0.3 * t12), np.exp(-0.3 * t21)
    first = x2**2 * (t21 * (G21 / (x + x2 * G21)) ** 2 + t12 * G12 / (x2 + x * G12) ** 2)
    second = x**2 * (t12 * (G12 / (x2 + x * G12)) ** 2 + t21 * G21 / (x + x2 * G21) ** 2)
    A, B, C = CONSTANTS.T[..., None]
    partial = np.array([x, x2]) * np.exp(np.array([first, second]) + A - B / (T + C))
    return partial.sum(axis=0), partial[0] / partial.sum(axis=0)


def least(residuals, start, **more):
    return optimize.least_squares(
        residuals, start, "3-point", x_scale="jac", ftol=1e-15, xtol=1e-15, gtol=1e-15, **more
    )


def by_scipy(table, start, u_x=ERRORS["u(x(ethanol))"], u_P=100.0):
    T, x, y, P = (table[name].to_numpy() for name in ("T/K", "x(ethanol)", "y(ethanol)", "P/kPa"))

    def residuals(unknowns):
        moves = unknowns[2:].reshape(2, -1)
        pressure, vapour = bubble(unknowns[:2], T + 0.1 * moves[0], x + u_x * moves[1])
        return np.nan_to_num([*moves.ravel(), *(pressure - 1000 * P) / u_P, *(vapour - y) / 0.005])

    lowest = [-np.inf] * (2 + len(T)) + [*np.where(u_x * x > 0, -x / np.maximum(u_x, 1e-30), -np.inf)]
    return least(residuals, [*start, *np.zeros(2 * len(T))], bounds=(lowest, np.inf))


@pytest.fixture(scope="module")
def fitted():
    return fg.fit("nrtl", isobar(), **OPTIONS)


def van_laar(n, T, p):
    return p.A * p.B * 323.15 / T * n[0] * n[1] / (p.A * n[0] + p.B * n[1])


@pytest.mark.parametrize("own", [False, True])
def test_the_certified_optimum_of_esposito_and_floudas(own):
    case = json.loads(outside_file("cases/search/errors_in_variables.json").read_text())
    names, sigma = ["methanol", "1,2-dichloroethane"], case["sigma"]
    table = pd.DataFrame({"x1": case["x1"], "y1": case["y1"], "P/mmHg": case["P_mmHg"], "T/K": case["T"]})
    table = table.assign(**{"u(x1)": sigma["x"], "u(y1)": sigma["y"], "u(P)/mmHg": sigma["P"], "u(T)/K": sigma["T"]})
    curves = [fg.Antoine(a, b, -c, "mmHg", "K", log="ln") for a, b, c in case["antoine"]]
    if own:
        model, curves = fg.excess_gibbs(A=(1, 2), B=(1, 2))(van_laar), [curve.__call__ for curve in curves]
    result = fg.fit(
        model if own else "van-laar",
        table,
        free=None if own else "b",
        components=names,
        vapour_pressure=dict(zip(names, curves, strict=True)),
        **EIV,
    )
    assert result.value == pytest.approx(case["published"]["best"], abs=5e-7)
    assert not result.warnings


def test_value_parameters_errors_and_adjusted_states_are_those_of_the_whole_problem(fitted):
    whole = by_scipy(isobar(), [0, 600])
    assert fitted.value == pytest.approx(2 * whole.cost, rel=1e-6)
    assert [*fitted.parameters.values()] == pytest.approx(whole.x[:2], rel=1e-4)
    covariance = 2 * whole.cost / (2 * 13 - 2) * np.linalg.inv(whole.jac.T @ whole.jac)[:2, :2]
    assert fitted.covariance.to_numpy() == pytest.approx(covariance, rel=1e-4)
    adjusted = fitted.to_frame("adjusted").eval("moved = (adjusted - measured) / uncertainty")
    assert (adjusted.moved**2).sum() == pytest.approx(fitted.value)
    assert adjusted.query("variable == 'T'").moved.to_numpy() == pytest.approx(whole.x[2:15], abs=1e-3)


def test_the_gradient_is_exact():
    goal, point = fg.objective("nrtl", isobar(), **OPTIONS), np.array([-20.0, 640.0])
    differences = [(goal(point + step) - goal(point - step)) / 2e-3 for step in 1e-3 * np.eye(2)]
    assert goal.gradient(point) == pytest.approx(differences, rel=1e-5)
    assert goal(point) == pytest.approx((goal.residuals(point) ** 2).sum())


def test_a_composition_without_an_uncertainty_is_exact():
    result = fg.fit("nrtl", isobar(["u(x(ethanol))"]), **OPTIONS)
    assert result.value == pytest.approx(2 * by_scipy(isobar(), [0, 600], u_x=0.0).cost, rel=1e-6)


def test_the_pressure_of_an_isobar_without_an_uncertainty_is_exact():
    table = isobar(["u(P)/kPa"])
    T, x, y = (table[name].to_numpy() for name in ("T/K", "x(ethanol)", "y(ethanol)"))

    def residuals(unknowns):
        b, moved = unknowns[:2], x + 0.003 * unknowns[2:]
        boiling = optimize.newton(lambda kelvin: np.log(bubble(b, kelvin, moved)[0] / 101330), T, tol=1e-12)
        return [*unknowns[2:], *(boiling - T) / 0.1, *(bubble(b, boiling, moved)[1] - y) / 0.005]

    result = fg.fit("nrtl", table, **OPTIONS)
    assert result.value == pytest.approx(2 * least(residuals, [0, 600, *0 * x]).cost, rel=1e-6)


@quiet
def test_gaps_exact_rows_and_a_fraction_that_would_fall_below_zero():
    table = isobar()
    table.loc[[0, 4], "y(ethanol)"] = np.nan
    table.loc[0, ["T/K", "x(ethanol)"]] = 373.9, 0.0005  # above the boiling point of water
    table.loc[7, "u(x(ethanol))"] = np.nan
    result, whole = fg.fit("nrtl", table, **OPTIONS), by_scipy(table, [0, 600], table["u(x(ethanol))"].fillna(0))
    assert whole.active_mask.any()
    assert result.value == pytest.approx(2 * whole.cost, rel=1e-6)


def test_a_second_column_of_the_same_fraction_adds_nothing(fitted):
    table = isobar().assign(**{"x(water)": lambda t: 1 - t["x(ethanol)"], "u(x(water))": 0.003})
    assert fg.fit("nrtl", table, **OPTIONS).value == pytest.approx(fitted.value, rel=1e-7)


def test_columns_of_vapour_pressures_move_with_the_temperature(fitted):
    table = isobar().assign(
        **{f"Psat({name})/Pa": curve(isobar()["T/K"].to_numpy()) for name, curve in ANTOINE.items()}
    )
    assert fg.fit("nrtl", table, components=NAMES, **EIV).value == pytest.approx(fitted.value, rel=1e-4)


def test_a_weight_multiplies_the_whole_sum_of_its_table(fitted):
    result = fg.fit("nrtl", [isobar(), isobar()], weights=[1, 3], **OPTIONS)
    assert result.value == pytest.approx(4 * fitted.value, rel=1e-7)


def by_its_states(model, predict, states, u_state, measured, u_measured, free):
    """The least sum for one uncertain variable, through the public properties of a model."""

    def residuals(unknowns):
        trial, moves = model.with_parameters(dict(zip(free, unknowns, strict=False))), unknowns[len(free) :]
        return [*moves, *(predict(trial, states + u_state * moves) - measured) / u_measured]

    return 2 * least(residuals, [*(model.parameters[name] for name in free), *0 * states]).cost


@quiet
def test_activity_coefficients_with_uncertain_molalities():
    table = nacl_table().iloc[4::2]
    m, gamma = table["m(NaCl)"].to_numpy(), table["gamma_pm"].to_numpy()
    data = {"m(NaCl)": m, "u(m(NaCl))": 0.02 * m, "gamma_pm": gamma, "u(gamma_pm)": 0.002 + 0 * m}
    result = fg.fit("pitzer", data, T=T0, **EIV)
    expected = by_its_states(
        result.model, lambda model, m: model.at(T0, m=m).gamma_pm(), m, 0.02 * m, gamma, 0.002, [*result.parameters]
    )
    assert result.value == pytest.approx(expected, rel=1e-6)


@quiet
def test_enthalpies_with_uncertain_mass_fractions():
    w = np.linspace(0.1, 0.9, 9)
    hE = 3000 * w * (1 - w) * (1 + 0.05 * np.cos(20 * w))  # made up
    data = {"w(ethanol)": w, "u(w(ethanol))": 0.01 + 0 * w, "hE/(J/mol)": hE, "u(hE)/(J/mol)": 5 + 0 * w}
    result = fg.fit("margules", data, T=T0, free="b", components=NAMES, **EIV)
    expected = by_its_states(
        result.model, lambda model, w: model.at(T0, w={"ethanol": w}).hE, w, 0.01, hE, 5, [*result.parameters]
    )
    assert result.value == pytest.approx(expected, rel=1e-6)


@quiet
def test_cell_voltages_at_two_temperatures_keep_their_standard_potentials():
    T, m = np.repeat([288.15, 298.15], 6), np.tile(np.linspace(0.1, 2, 6), 2)
    acid, thermal = fg.model("pitzer", ["water", "HCl"]), 2 * 8.314462618 / 96485.33212

    def voltage(standard, moves):
        kelvin, molality = T + 0.05 * moves[0], m * (1 + 0.002 * moves[1])
        return np.repeat(standard, 6) - thermal * kelvin * np.log(molality * acid.at(kelvin, m=molality).gamma_pm())

    E = voltage([0.228, 0.222], np.zeros((2, 12))) + 2e-4 * np.cos(9 * m)  # made up
    table = pd.DataFrame({"T/K": T, "u(T)/K": 0.05, "m(HCl)": m, "u(m(HCl))": 0.002 * m, "E/V": E, "u(E)/V": 1e-4})
    result = fg.fit(acid, table, free="E0", **EIV)
    whole = least(lambda z: [*z[2:], *(voltage(z[:2], z[2:].reshape(2, 12)) - E) / 1e-4], [0.2, 0.2, *np.zeros(24)])
    assert result.value == pytest.approx(2 * whole.cost, rel=1e-5)


@quiet
@pytest.mark.parametrize("vapour", ["ideal", "virial"])
def test_adjusted_bubble_and_dew_points_lie_on_the_curve(vapour):
    for table, scale in ((isobar(), "x"), (isobar(["x(ethanol)", "u(x(ethanol))"]), "y")):
        result = fg.fit("nrtl", table, vapour=vapour, **OPTIONS)
        points = pd.DataFrame(result.to_dict()["adjusted"]).pivot(index="place", columns="variable", values="adjusted")
        solve, given = fg.bubble_point if scale == "x" else fg.dew_point, {"ethanol": points[f"{scale}(ethanol)"]}
        exact = solve(result.model, T=points["T"], vapour_pressure=ANTOINE, vapour=vapour, **{scale: given})
        assert points["P" if scale == "x" else "P_dew"].to_numpy() == pytest.approx(exact.P, rel=1e-6)
        assert "search-incomplete" not in [finding.code for finding in result.findings]


@pytest.mark.parametrize("search", [{"starts": 64}, {"method": "least_squares", "starts": 16}, {"stable": True}])
@quiet
def test_other_searches_end_at_the_same_value(fitted, search):
    assert fg.fit("nrtl", isobar(), **OPTIONS, **search).value == pytest.approx(fitted.value, rel=1e-7)


def test_intervals_agree_where_the_problem_is_nearly_linear(fitted):
    linear, profile, resampled = (fitted.intervals(m, replicates=200) for m in ("linear", "profile", "bootstrap"))
    widths = (linear.upper - linear.lower).to_numpy()
    assert (profile.upper - profile.lower).to_numpy() == pytest.approx(widths, rel=0.05)
    assert (resampled.upper - resampled.lower).to_numpy() == pytest.approx(widths, rel=0.25)


def test_a_saved_fit_a_checkpoint_and_a_plot(fitted, tmp_path):
    fitted.save(tmp_path / "fit.json")
    again = fg.load_fit(tmp_path / "fit.json")
    assert again.to_dict()["adjusted"] == fitted.to_dict()["adjusted"]
    assert again.plot().axes
    with ThreadPoolExecutor(1) as pool:
        first = fg.fit("nrtl", isobar(), checkpoint=tmp_path / "kept", executor=pool, **OPTIONS)
    assert fg.fit("nrtl", isobar(), checkpoint=tmp_path / "kept", **OPTIONS).value == first.value == fitted.value
    assert len([*(tmp_path / "kept").iterdir()]) == 1
    wider = fg.fit("nrtl", isobar().assign(**{"u(T)/K": 0.2}), checkpoint=tmp_path / "kept", **OPTIONS)
    assert wider.value < 0.9 * fitted.value


@quiet
def test_compare_and_the_command_line(fitted, run):
    isobar().to_csv("vle.csv", index=False)
    flags = ["vle.csv", "--mixture", "ethanol + water", "--objective", "errors-in-variables", "--json"]
    status, out, _ = run("compare", *flags, "--model", "nrtl", "--model", "margules")
    assert status == 0
    document = json.loads(out)
    assert document["fits"]["nrtl"]["value"] == pytest.approx(fg.fit("nrtl", "vle.csv", components=NAMES, **EIV).value)
    assert all(row["aard_percent"] < row["cross_validated_aard_percent"] < 5 for row in document["ranking"])


def test_other_objectives_take_the_states_as_exact():
    options = OPTIONS | {"objective": "least_squares"}
    stated, plain = (fg.fit("nrtl", table, **options) for table in (isobar(), isobar(["u(T)/K", "u(x(ethanol))"])))
    assert (stated.value, stated.parameters, stated.warnings) == (plain.value, plain.parameters, plain.warnings)


def test_with_exact_states_it_is_weighted_least_squares_and_says_so():
    table = isobar(["u(T)/K", "u(x(ethanol))"])
    with pytest.warns(fg.FastgammaWarning, match="plain weighted least squares"):
        result = fg.fit("nrtl", table, **OPTIONS)
    assert result.value == fg.fit("nrtl", table, **OPTIONS | {"objective": "least_squares_absolute"}).value


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (isobar(["u(y(ethanol))"]), r"add a column u\(y\(ethanol\)\), leave y\(ethanol\) out"),
        (isobar(["u(P)/kPa"]).assign(**{"u(T)/K": [0.1] * 12 + [0]}), r"u\(T\) in every row, or u\(P\)"),
        (isobar(["u(P)/kPa"]).assign(**{"T/K": 350.0, "P/kPa": np.linspace(50, 95, 13)}), r"add a column u\(P\),"),
        (isobar(["P/kPa", "u(P)/kPa", "y(ethanol)", "u(y(ethanol))"]).assign(**{"p(water)/kPa": 30.0}), "converted"),
    ],
)
def test_what_is_missing_is_named(table, cause):
    with pytest.raises(fg.FastgammaError, match=cause):
        fg.fit("nrtl", table, **OPTIONS)


def test_without_an_uncertainty_of_temperature_or_pressure_the_pressure_gets_half_a_per_cent():
    table = isobar(["u(P)/kPa", "u(T)/K"])
    with pytest.warns(fg.FastgammaWarning, match="T is exact and P is given 0.5 %"):
        result = fg.fit("nrtl", table, **OPTIONS)
    T, x, y, P = (table[name].to_numpy() for name in ("T/K", "x(ethanol)", "y(ethanol)", "P/kPa"))

    def residuals(unknowns):
        pressure, vapour = bubble(unknowns[:2], T, x + 0.003 * unknowns[2:])
        return [*unknowns[2:], *(pressure / (1000 * P) - 1) / 0.005, *(vapour - y) / 0.005]

    expected = least(residuals, [-50, 600, *0 * T])
    assert result.value == pytest.approx(2 * expected.cost, rel=1e-6)
    assert [*result.parameters.values()] == pytest.approx(expected.x[:2], rel=1e-4)


def test_boiling_temperatures_at_scattered_pressures_take_these_as_exact():
    x, T = np.linspace(0.1, 0.9, 9), np.linspace(330, 370, 9)
    P = bubble([-50, 600], T, x)[0]
    table = {"T/K": T + 0.05 * (-1) ** np.arange(9), "u(T)/K": 0.05, "x(ethanol)": x, "P/Pa": P}

    def boiling(b):
        return optimize.newton(lambda T: np.log(bubble(b, T, x)[0] / P), T, tol=1e-11)

    expected = least(lambda b: (boiling(b) - table["T/K"]) / 0.05, [-50, 600])
    assert fg.fit("nrtl", table, **OPTIONS).value == pytest.approx(2 * expected.cost, rel=1e-5)


def test_a_vapour_pressure_that_cannot_follow_the_temperature_is_refused():
    table = isobar().assign(**{"T/K": 350.0}).rename(columns=lambda name: name.replace("ethanol", "A"))
    with pytest.raises(fg.FastgammaError, match="known only at the measured one; give it as Antoine"):
        fg.fit("nrtl", table, components=["A", "B"], vapour_pressure={"A": 9e4, "B": 4e4}, **EIV)


def test_tie_lines_have_no_states_to_adjust():
    table = {"T/K": [300.0], "u(T)/K": [0.1], "x_top(A)": [0.1], "x_bottom(A)": [0.8]}
    table |= {"u(x_top(A))": [0.01], "u(x_bottom(A))": [0.01]}
    with pytest.raises(fg.FastgammaError, match=r"cannot use u\(T\)"):
        fg.fit("nrtl", table, components=["A", "B"], **EIV)


@quiet
def test_states_that_have_not_settled_are_a_finding(monkeypatch):
    monkeypatch.setattr(adjustment, "_MOST_STEPS", 1)
    result = fg.fit("nrtl", isobar(), **OPTIONS)
    assert any(f.code == "search-incomplete" and "did not settle" in f.message for f in result.findings)


@pytest.mark.slow
@quiet
def test_coverage_of_intervals_with_errors_in_all_variables():
    b, rng, x = np.array([-50.0, 650.0]), np.random.default_rng(0), isobar()["x(ethanol)"].to_numpy()
    T = optimize.newton(lambda kelvin: np.log(bubble(b, kelvin, x)[0] / 101330), 355 + 0 * x)
    true = {"T/K": T, "x(ethanol)": x, "y(ethanol)": bubble(b, T, x)[1], "P/kPa": 101.33 + 0 * x}
    covered = []
    for seed in range(300):
        noisy = {name: rng.normal(values, u) for (name, values), u in zip(true.items(), ERRORS.values(), strict=True)}
        result = fg.fit("nrtl", isobar().assign(**noisy), **OPTIONS)
        limits = (result.intervals(method, replicates=100, seed=seed) for method in ("linear", "bootstrap"))
        covered.append([(one.lower < b) & (b < one.upper) for one in limits])
    print(coverage := np.mean(covered, axis=0))
    assert (coverage > 0.9).all()
