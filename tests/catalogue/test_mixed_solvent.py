"""PSC, Merida's term, and the reduction of electrode readings."""

from contextlib import nullcontext

import numpy as np
import pint
import pytest

import fastgamma as fg
from fastgamma.base.bundled import records
from tests.support import T0, nacl_table, outside_table, quiet

ALCOHOLS = fg.example("NH4Cl-alcohols")


def printed(name, cosolvent):
    (row,) = (row for row in records("papers/psc") if (row["model"], row["cosolvent"]) == (name, cosolvent))
    return {f"{s}[NH4Cl,{cosolvent}]": float(row[s]) for s in ("W", "U", "V", "Y0", "Y1") if row[s]}


@pytest.mark.parametrize(
    ("salt", "m", "ln_gamma_pm", "ln_f1"),
    [
        ("NH4Cl", 0.001, -0.035611277177, 0.000000418120),
        ("NH4Cl", 1, -0.506625885716, 0.003108169138),
        ("NH4Cl", 4, -0.579904761768, -0.001367047892),
        ("Na2SO4", 1, -1.588357481204, 0.017830919177),
    ],
)
def test_psc_check_values_in_water(salt, m, ln_gamma_pm, ln_f1):
    state = fg.model("psc", ["water", salt]).at(T0, m=m)
    assert (np.log(state.gamma_pm()), state.ln_gamma[0]) == pytest.approx((ln_gamma_pm, ln_f1), abs=1e-10)


@pytest.mark.parametrize(
    ("name", "cosolvent", "w0", "m", "expected"),
    [
        ("psc-simplified", "methanol", 0.3, 1, (-0.659741865849, -0.647050204240, 0.031581210527, 0.180701560787)),
        ("psc", "methanol", 0.3, 1, (-0.653178221590, -0.652424347069, 0.031915472739, 0.179893090773)),
        ("psc-hu-guo", "methanol", 0.3, 1, (-0.717533827513, -0.743538703082, 0.035037453757, 0.164965769772)),
        ("psc-exp", "methanol", 0.3, 1, (-0.719724446680, -0.823281400919, 0.033770929166, 0.167328653229)),
        ("psc-exp", "methanol", 0.5, 0.001, (-0.100461461526, -0.081732240501, 0.054972505173, 0.108446677349)),
        ("psc-hu-guo", "2-propanol", 0.2, 2.5, (-0.980145624405, -1.033721542845, 0.064687271635, 1.338956496893)),
    ],
)
def test_psc_check_values_in_mixed_solvents(name, cosolvent, w0, m, expected):
    components = ["water", cosolvent, "NH4Cl"]
    published, consistent = (
        model.at(T0, m=m, w0={cosolvent: w0})
        for model in (
            fg.model(name, components, as_published=True),
            fg.model(name, components, slope="constant", parameters=printed(name, cosolvent)),
        )
    )
    ours = np.log(published.gamma_pm()), np.log(consistent.gamma_pm()), *consistent.ln_gamma[:2]
    assert ours == pytest.approx(expected, abs=1e-10)


def test_a_given_slope_is_used_as_it_is():
    model = fg.model("psc", ["water", "methanol", "NH4Cl"], A=3.6, parameters=printed("psc", "methanol"))
    assert np.log(model.at(T0, m=1, w0={"methanol": 0.3}).gamma_pm()) == pytest.approx(-0.789831132774, abs=1e-10)


@pytest.mark.parametrize(
    ("cosolvent", "w0", "a_phi"), [("methanol", 0.4, 0.562), ("ethanol", 0.5, 0.754), ("2-propanol", 0.3, 0.621)]
)
def test_the_computed_slope_is_near_the_one_in_the_data(cosolvent, w0, a_phi):
    zeros = dict.fromkeys(printed("psc-simplified", cosolvent), 0)
    state = fg.model("psc-simplified", ["water", cosolvent, "NH4Cl"], parameters=zeros).at(
        T0, m=1e-12, w0={cosolvent: w0}
    )
    assert -np.log(state.gamma_pm()) / 3e-6 == pytest.approx(a_phi, rel=0.06)


def test_own_density_and_permittivity():
    known = printed("psc-simplified", "methanol")
    own = {label.replace("methanol", "mine"): value for label, value in known.items()}
    liquid = {"density": 789.6, "permittivity": 32.61, "w": 0.2998, "u": 0.0798}
    models = [
        fg.model("psc-simplified", ["water", "methanol", "NH4Cl"], parameters=known),
        fg.model("psc-simplified", ["water", fg.Component("mine", 32.042), "NH4Cl"], parameters=own, **liquid),
    ]
    first, second = (model.at(T0, m=1, w0=[0.6, 0.4]).ln_gamma for model in models)
    assert first == pytest.approx(second, rel=1e-13)


@pytest.mark.parametrize(
    ("cosolvent", "papers_best"),
    [("methanol", 0.0070), ("ethanol", 0.0051), ("1-propanol", 0.0323), ("2-propanol", 0.0037)],
)
@pytest.mark.parametrize("stable", [False, True])
def test_the_default_beats_the_papers_best_fit(cosolvent, papers_best, stable):
    with nullcontext() if stable else pytest.warns(fg.FastgammaWarning, match="the fitted model"):
        result = fg.fit("psc-exp", ALCOHOLS, where={"cosolvent": cosolvent}, stable=stable)
    assert list(result.parameters) == [f"{symbol}[NH4Cl,{cosolvent}]" for symbol in ("W", "U", "V", "Y0")]
    points, rmsd = (result.metrics["gamma_pm"][key] for key in ("n", "rmsd"))
    assert rmsd * np.sqrt(points / (points - 1)) < papers_best
    with pytest.warns(fg.FastgammaWarning, match=r"w0\(.*outside"):
        result.model.at(T0, m=0.1, w0={cosolvent: 0.9})


@quiet
def test_a_ternary_fit_on_top_of_a_binary_fit():
    table = outside_table("mixed_solvents/mean_ionic_activity.csv")
    binary = fg.fit("psc", fg.example("NaCl"))
    result = fg.fit("psc", table, where={"salt": "NaCl", "cosolvent": "methanol"}, fixed=binary.model)
    assert binary.parameters.items() <= result.model.parameters.items()
    assert len(result.parameters) == 4
    assert result.metrics["gamma_pm"]["aard_percent"] < 1.75  # what MNUN reaches on these points


def test_the_published_form_gives_only_gamma_pm_and_serves_only_what_reproduces(tmp_path):
    fg.model("psc-exp", ["water", "methanol", "NH4Cl"], as_published=True).save(tmp_path / "psc.json")
    state = fg.load(tmp_path / "psc.json").at(T0, m=1, w0={"methanol": 0.3})
    assert state.to_frame().columns[-1] == "gamma_pm(NH4Cl)"
    for refused in (lambda: state.activity("water"), lambda: state.osmotic, lambda: state.ln_gamma, lambda: state.gE):
        with pytest.raises(fg.FastgammaError, match="gives only gamma_pm"):
            refused()
    for cosolvent, as_published in (("1-propanol", True), ("ethanol", True), ("methanol", False)):
        with pytest.raises(fg.FastgammaError, match="no value is known"):
            fg.model("psc-exp", ["water", cosolvent, "NH4Cl"], as_published=as_published)


@pytest.mark.parametrize(
    ("kernel", "salt", "polymer", "ln_ratios"),
    [
        ("printed", 0.1, 0.02, (0.014217888491, 0.008422616352)),
        ("printed", 0.5, 0.06, (0.074967284278, 0.991098448395)),
        ("printed", 1.0, 0.12, (0.154541022038, 1.906329968966)),
        ("pitzer", 0.1, 0.02, (0.014522599889, 0.114836515548)),
        ("pitzer", 0.5, 0.06, (0.074681994530, 0.991153029821)),
        ("pitzer", 1.0, 0.12, (0.153029099976, 1.753626857966)),
    ],
)
def test_merida_check_values(kernel, salt, polymer, ln_ratios):
    state = fg.model("merida", ["water", "NaNO3", "PEG1500"], kernel=kernel).at(
        308.15, m={"NaNO3": salt, "PEG1500": polymer}
    )
    assert np.log([state.gamma_ratio(), state.gamma_ratio("PEG1500")]) == pytest.approx(ln_ratios, abs=1e-10)


@quiet
@pytest.mark.parametrize("kernel", ["pitzer", "printed"])
def test_merida_ratios_are_one_without_the_other_solute(kernel):
    model = fg.model("merida", ["water", "NaNO3", "PEG1500"], kernel=kernel)
    assert model.at(308.15, m={"NaNO3": [0, 0.5]}).gamma_ratio() == pytest.approx(1, abs=1e-14)
    assert model.at(308.15, m={"PEG1500": [0, 0.1]}).gamma_ratio("PEG1500") == pytest.approx(1, abs=1e-14)
    with pytest.raises(fg.FastgammaError, match="merida gives only gamma_ratio"):
        model.at(308.15, m={}).gamma_pm()


@pytest.mark.filterwarnings("ignore:.*could not be checked")
def test_merida_refit():
    result = fg.fit("merida", fg.example("NaNO3-PEG1500"))
    assert result.metrics["gamma_ratio"]["rmsd"] == pytest.approx(0.010408, abs=5e-7)
    assert [*result.parameters.values()] == pytest.approx([1.69593, -1.97330, 16.28718, 0.37181, -6.58290], rel=2e-5)
    assert [*result.stderr.values()] == pytest.approx([0.25, 0.68, 5.6, 0.17, 1.6], rel=0.03)


def test_any_model_gives_a_ratio_even_with_a_common_ion():
    model = fg.model("pitzer", ["water", "NaCl", "KCl"])
    mixed, alone = model.at(T0, m={"NaCl": 1, "KCl": 2}), model.at(T0, m={"NaCl": 1})
    ratio = mixed.gamma_pm("NaCl") / alone.gamma_pm("NaCl")
    assert mixed.gamma_ratio("NaCl") == pytest.approx(ratio, rel=1e-13)
    goal = fg.objective(model, {"m(NaCl)": [1], "m(KCl)": [2], "gamma_ratio(NaCl)": [1]}, T=T0, free="theta")
    assert goal.residuals([model.parameters["theta[Na+,K+]"]]) == pytest.approx([ratio - 1], rel=1e-11)


def test_electrode_calibration_on_synthetic_readings():
    table = nacl_table()
    m, gamma = table["m(NaCl)"].to_numpy(), table.gamma_pm.to_numpy()
    exact = 112.0 + 2 * 25.6 * np.log(m * gamma)
    electrode = fg.calibrate_electrode(m, gamma, exact)
    assert pytest.approx((112.0, 25.6), rel=1e-12) == (electrode.E0, electrode.S)
    assert electrode.gamma_ratio(exact + 2 * 25.6 * np.log(1.07), exact) == pytest.approx(1.07, rel=1e-12)

    noisy, mV = exact + np.random.default_rng(0).normal(0, 0.1, 30), pint.UnitRegistry().mV
    line, covariance = np.polyfit(2 * np.log(m * gamma), noisy / 1000, 1, cov=True)
    electrode = fg.calibrate_electrode(m, gamma, noisy * mV)
    assert pytest.approx(line) == [electrode.S, electrode.E0]
    assert [electrode.stderr["S"], electrode.stderr["E0"]] == pytest.approx(np.sqrt(np.diag(covariance)))


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        (([0, 1, 2], 1, [1, 2, 3]), "m must be positive"),
        (([1, 2], 1, [1, 2]), "three or more"),
        (([1, 2, 3], 1, [1, 2]), "pair up"),
    ],
)
def test_bad_calibrations(readings, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.calibrate_electrode(*readings)
