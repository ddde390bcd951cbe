"""Fits with a real vapour, and the temperatures of isobars."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import fastgamma as fg
from fastgamma.base.errors import holding_warnings
from fastgamma.equilibria import real_vapour
from tests.support import codes, outside_file, quiet

NAMES, ACID = ["ethanol", "water"], ["water", "acetic acid"]
ANTOINE = {  # made up, and near the true ones
    "ethanol": fg.Antoine(23.8, 3804.0, -41.7, "Pa", "K", log="ln"),
    "water": fg.Antoine(23.2, 3816.0, -46.1, "Pa", "K", log="ln"),
}


def isobar():
    return pd.read_csv(fg.example("ethanol-water"), comment="#")


def with_dimers(K=0.2, T=380.0, saturated=(1.28e5, 0.72e5)):
    """Made up: Margules with A = 0.6, under monomers and dimers of the second component, whose K is in 1/bar."""
    x, K = np.linspace(0.05, 0.95, 10), K / 1e5
    monomer = optimize.brentq(lambda p: p + K * p * p - saturated[1], 0, saturated[1], xtol=1e-10)
    water, acid = x * np.exp(0.6 * (1 - x) ** 2) * saturated[0], (1 - x) * np.exp(0.6 * x**2) * monomer
    table = {"T/K": T, "x(water)": x, "y(water)": water / (water + acid + 2 * K * acid**2)}
    table |= {"P/Pa": water + acid + K * acid**2, "Psat(water)/Pa": saturated[0], "Psat(acetic acid)/Pa": saturated[1]}
    return pd.DataFrame(table)


BUNDLED_K = np.exp((-136 + 58500 / 380) / 8.314462618)
MARGULES = {"components": ACID, "free": "a"}


@quiet
@pytest.mark.parametrize("given", [ANTOINE, None])
def test_an_isobar_reports_the_deviation_of_its_exact_boiling_points(given):
    table = isobar()
    result = fg.fit("nrtl", table, vapour_pressure=given, fixed={"b[ethanol,water]": 0})
    exact = fg.bubble_point(result.model, P=101330, x={"ethanol": table["x(ethanol)"]}, vapour_pressure=given).T
    assert result.metrics["T"]["rmsd"] == pytest.approx(np.sqrt(np.mean((exact - table["T/K"]) ** 2)), rel=1e-5)
    assert result.to_dict()["metrics"]["T"] | {"rmsd": 0, "aard_percent": 0} == {
        "n": 13,
        "rmsd": 0,
        "aard_percent": 0,
        "fitted": True,
    }
    assert "T (fitted)" in str(result)


@quiet
def test_only_the_rows_of_isobars_have_a_deviation_in_temperature():
    isotherm = isobar().assign(**{"T/K": 340.0, "P/kPa": np.linspace(30, 63, 13)})
    assert "T" not in fg.fit("nrtl", isotherm).metrics
    scattered = isobar().assign(**{"P/kPa": [100, 100, 100, 101, 101, 101, *range(90, 97)]})
    assert "T" not in fg.fit("nrtl", scattered).metrics
    both = fg.fit("nrtl", pd.concat([isotherm, isobar()]), target="y").metrics
    assert (both["P"]["n"], both["T"]["n"], both["T"]["fitted"]) == (26, 13, False)


def test_vapour_pressures_that_are_known_only_at_the_rows_still_give_boiling_points():
    T = isobar()["T/K"].to_numpy()
    expected = fg.fit("nrtl", isobar(), vapour_pressure=ANTOINE).metrics["T"]["rmsd"]
    for form in (lambda curve: curve(T), lambda curve: dict(zip(T, curve(T), strict=True)).__getitem__):
        result = fg.fit("nrtl", isobar(), vapour_pressure={name: form(curve) for name, curve in ANTOINE.items()})
        assert result.metrics["T"]["rmsd"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("K", "vapour"), [(BUNDLED_K, "dimer"), (5.0, {"acetic acid": (np.log(5.0), 0)})])
def test_dimers_give_back_the_liquid_that_made_the_data(K, vapour):
    result = fg.fit("margules", with_dimers(K), vapour=vapour, **MARGULES)
    assert [*result.parameters.values()] == pytest.approx([0.6, 0.6], abs=1e-7)
    assert not codes(result)  # nor do the tests of consistency fail, as they would over an ideal vapour
    assert "dimers of acetic acid" in str(result)
    predicted = result.predict("y(water)", 380.0, x={"water": with_dimers(K)["x(water)"]})
    assert predicted.value.to_numpy() == pytest.approx(with_dimers(K)["y(water)"], abs=1e-7)


@quiet
def test_dew_points_have_the_dimers_too():
    result = fg.fit("margules", with_dimers(BUNDLED_K).drop(columns="x(water)"), vapour="dimer", **MARGULES)
    assert [*result.parameters.values()] == pytest.approx([0.6, 0.6], abs=1e-6)


@quiet
def test_a_partial_pressure_serves_a_real_vapour_only_if_that_is_the_whole():
    table = with_dimers(BUNDLED_K)[["T/K", "x(water)", "Psat(acetic acid)/Pa"]]
    K, x = BUNDLED_K / 1e5, table["x(water)"].to_numpy()
    monomers = (1 - x) * np.exp(0.6 * x**2) * (np.sqrt(1 + 4 * K * 0.72e5) - 1) / (2 * K)
    table = table.assign(**{"p(acetic acid)/Pa": monomers + K * monomers**2})
    result = fg.fit("margules", table, vapour="dimer", vapour_pressure={"water": 0}, **MARGULES)
    assert [*result.parameters.values()] == pytest.approx([0.6, 0.6], abs=1e-6)
    with pytest.raises(fg.FastgammaError, match=r"give p\(water\) too"):
        fg.fit("margules", table, vapour="dimer", **MARGULES)


@quiet
@pytest.mark.parametrize("vapour", ["ideal", "virial"])
def test_an_acid_without_its_dimers_is_a_finding_that_names_the_option(vapour):
    result = fg.fit("margules", with_dimers(BUNDLED_K), vapour=vapour, **MARGULES)
    assert any(f.code == "real-vapour" and "--vapour dimer" in f.message for f in result.findings)


@quiet
def test_a_dense_vapour_is_a_finding_until_it_is_treated():
    names, x = ["pentane", "toluene"], np.linspace(0.05, 0.95, 10)
    point = fg.bubble_point(fg.model("margules", names, a=1.0), T=400, x={"pentane": x}, vapour="virial")
    table = {"T/K": point.T, "x(pentane)": x, "y(pentane)": point.y[:, 0], "P/Pa": point.P}
    ideal, real = (
        fg.fit("margules", table, free="a", components=names, vapour=vapour) for vapour in ("ideal", "virial")
    )
    assert any(f.code == "real-vapour" and "--vapour virial" in f.message for f in ideal.findings)
    assert [*real.parameters.values()] == pytest.approx([1, 1], abs=1e-4)
    assert not codes(real)


@quiet
def test_water_and_acetic_acid():
    result = fg.fit("nrtl", outside_file("cases/wrong/water_acetic_acid.csv"), vapour="dimer")
    limits = [result.model.at(373.15, x=x).gamma[k] for k, x in enumerate(([0, 1], [1, 0]))]
    assert limits == pytest.approx([1.63, 2.54], abs=0.005)
    assert result.metrics["y(water)"]["rmsd"] == pytest.approx(0.011, abs=5e-4)
    assert "real-vapour" not in codes(result)


@quiet
@pytest.mark.parametrize("objective", ["least_squares", "errors_in_variables"])
def test_a_saved_fit_keeps_its_vapour_and_looks_nothing_up(objective, tmp_path, monkeypatch):
    table = isobar().assign(**{"u(T)/K": 0.1, "u(y(ethanol))": 0.005, "u(P)/kPa": 0.1})
    result = fg.fit("nrtl", table, vapour="virial", objective=objective)
    result.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format_version"] > 1  # release 0.1 knows only the ideal
    assert fg.load_fit(tmp_path / "fit.json").plot().axes

    monkeypatch.setattr(real_vapour, "critical_constants", lambda substance: None)
    again = fg.load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(again.to_frame("points"), result.to_frame("points"))
    assert (again.aicc, str(again), again.to_dict()["vapour"]) == (result.aicc, str(result), "virial")
    assert "virial equation" in str(again)


def test_a_checkpoint_tells_vapours_apart(tmp_path):
    values = [fg.fit("nrtl", isobar(), vapour=vapour, checkpoint=tmp_path).value for vapour in ("ideal", "virial")]
    assert values == [fg.fit("nrtl", isobar(), vapour=vapour).value for vapour in ("ideal", "virial")]


def test_the_command_line_and_the_vapour_of_a_saved_fit(run):
    with_dimers(BUNDLED_K).to_csv("acid.csv", index=False)
    data = ["acid.csv", "--mixture", "water + acetic acid"]
    assert run("fit", *data, "--model", "margules", "--vapour", "dimer", "--out", "fit.json")[0] == 0

    def miss(*flags):
        return json.loads(run("eval", "fit.json", *data, "--json", *flags)[1])["metrics"]["y(water)"]["rmsd"]

    assert miss() < 1e-7 < 1e-2 < miss("--vapour", "ideal")
    compared = json.loads(run("compare", *data, "--model", "margules", "--vapour", "dimer", "--json")[1])
    assert compared["fits"]["margules"]["value"] < 1e-12
    status, _, error = run("fit", *data, "--model", "margules", "--vapour", "viral")
    assert (status, "did you mean 'virial'" in error) == (1, True)


@pytest.mark.peer
@quiet
def test_the_virial_vapour_against_thermo():
    """At the points that a fit calculated. The liquids' volumes are from another correlation than ours."""
    import chemicals
    from thermo import VirialCSP, VirialGas

    names, numbers, T = ["benzene", "heptane"], ["71-43-2", "142-82-5"], 430.0
    x = np.linspace(0.1, 0.9, 5)
    table = {"T/K": T + 0 * x, "x(benzene)": x, "y(benzene)": x**0.8, "P/bar": 4.6 + 2.4 * x}
    saturated = np.array([6.7e5, 4.3e5])
    result = fg.fit(
        "margules", table, components=names, vapour="virial", vapour_pressure=dict(zip(names, saturated, strict=True))
    )
    points = result.to_frame("points")
    P, y = (points.query(f"property == '{name}'").calculated.to_numpy() for name in ("P", "y(benzene)"))

    Tc, Pc, Vc, omega = ([*map(f, numbers)] for f in (chemicals.Tc, chemicals.Pc, chemicals.Vc, chemicals.omega))
    model = VirialCSP(
        Tc,
        Pc,
        Vc,
        omega,
        B_model="VIRIAL_B_TSONOPOULOS",
        cross_B_model_kijs=chemicals.virial.Tarakad_Danner_virial_CSP_kijs(Vc),
        C_model="VIRIAL_C_ZERO",
    )

    def ln_phi(pressure, first):
        """thermo cuts the series in density and we in pressure, so its term of first order is taken at 100 Pa."""
        return np.array(VirialGas(model, T=T, P=100.0, zs=[first, 1 - first]).lnphis()) * pressure / 100

    volumes = np.array([chemicals.COSTALD(T, *constants) for constants in zip(Tc, Vc, omega, strict=True)])
    at_saturation = np.array([ln_phi(saturated[k], 1 - 1e-9 if k == 0 else 1e-9)[k] for k in range(2)])
    for k, liquid in enumerate(np.column_stack([x, 1 - x])):
        poynting = volumes * (P[k] - saturated) / (8.314462618 * T)
        ln_gamma = np.log([y[k], 1 - y[k]] / liquid * P[k] / saturated) + ln_phi(P[k], y[k]) - at_saturation - poynting
        assert result.model.at(T, x=liquid).ln_gamma == pytest.approx(ln_gamma, abs=3e-4)


def test_a_fitted_model_keeps_its_vapour(tmp_path):
    result = fg.fit("nrtl", fg.example("ethanol-water"), vapour="virial")
    result.model.save(tmp_path / "model.json")
    model = fg.load(tmp_path / "model.json")
    kept, virial, ideal = (fg.bubble_point(model, T=360, x=[0.9, 0.1], vapour=v).P for v in (None, "virial", "ideal"))
    assert kept == virial != ideal
    assert fg.fit(model, fg.example("ethanol-water")).value == pytest.approx(result.value)


@quiet
def test_parameters_that_are_held_bring_their_vapour():
    table, settings = with_dimers(BUNDLED_K), {"components": ACID, "free": "b"}
    earlier = fg.fit("margules", table, vapour="dimer", **MARGULES).model
    later = fg.fit("margules", table, fixed=[earlier], **settings)
    assert later.to_dict()["vapour"] == "dimer"
    assert [*later.parameters.values()] == pytest.approx([0, 0], abs=0.01)
    assert fg.fit("margules", table, fixed=earlier, vapour="ideal", **settings).to_dict()["vapour"] == "ideal"
    other = fg.fit("margules", table, vapour={"acetic acid": (-16, 7000)}, **MARGULES).model
    with pytest.raises(fg.FastgammaError, match=r"different vapours .* choose one with vapour="):
        fg.fit("margules", table, fixed=[earlier, other], **settings)


@pytest.mark.parametrize("factor", [1.0, 1.05])
def test_a_model_warns_if_it_boils_with_other_vapour_pressures_than_those_of_its_fit(factor, tmp_path):
    x, ideal = np.linspace(0.1, 0.9, 9), fg.model("margules", NAMES, a=0)
    first, second = fg.bubble_point(ideal, T=330, x=np.eye(2)).P * [factor, 1]
    P = x * np.exp((1 - x) ** 2) * first + (1 - x) * np.exp(x**2) * second
    table = {"T/K": 330, "x(ethanol)": x, "P/Pa": P, "Psat(ethanol)/Pa": first}
    with holding_warnings():
        fg.fit("margules", table, components=NAMES).save(tmp_path / "fit.json")
    model = fg.load(tmp_path / "fit.json")
    found = fg.bubble_point(model, T=330, x=[0.5, 0.5], vapour_pressure={"ethanol": first}).P
    assert found == pytest.approx(P[4])
    with holding_warnings() as messages:
        fg.bubble_point(model, T=330, x=[0.5, 0.5])
    assert ["of ethanol that is up to 5 % from" in message for message in messages] == [True] * (factor > 1)
    del table["Psat(ethanol)/Pa"]
    with holding_warnings():
        refitted = fg.fit(model, table).model
    assert fg.bubble_point(refitted, T=330, x=[0.5, 0.5]).P > 0  # with no warning
