"""Polymer + salt + water. We hold no measured ternary activities, so ternary fits use synthetic data."""

import numpy as np
import pytest

import fastgamma as fg
from tests.support import T0, may_split, quiet

SYMBOLS = ("Em", "mE", "sm", "ms", "sE", "Es")
COMMON = ("Na2SO4", (55.5, 0.2, 0.6), 50, (-0.9, 2.5, 0.8, -0.3, 1.2, -0.5))
MODELS = ("tnrf-mnrtl", "tnrf-cell", "polymer-enrtl", "polymer-e-wilson", "polymer-enrtl-nrf", "polymer-e-wilson-nrf")


@pytest.mark.parametrize(
    ("name", "inputs", "ln_a_water", "ln_gamma_pm"),
    [
        ("tnrf-mnrtl", COMMON, -0.00520938790191, -2.44431298032),
        ("tnrf-cell", COMMON, -0.0403810970341, -1.32994395413),
        ("polymer-enrtl", COMMON, -0.0220852516228, -1.67784029141),
        ("polymer-e-wilson", COMMON, -0.020179436741, -1.61114766475),
        ("polymer-enrtl-nrf", COMMON, -0.0307166180984, -1.30378444077),
        ("polymer-e-wilson-nrf", COMMON, -0.0288108032166, -1.23709181412),
        ("tnrf-mnrtl", ("NaCl", (55.5, 0, 1), 1, (-0.95, 0.002126, 0, 0, 0, 0)), -0.0266917765002, -0.794202330957),
        (
            "tnrf-mnrtl",
            ("NaCl", (55.5, 0.06, 0.4), 211, (-0.95, 0.002126, 7.593, -47.677, -1.906, 29.426)),
            -0.0201735171164,
            -0.566639522245,
        ),
        (
            "tnrf-mnrtl",
            ("Na2SO4", (55.5, 0.06, 0.3), 211, (-0.0089, 1.055, 7.593, -47.677, 42.888, -5678)),
            0.0187933228334,
            -2.95162440171,
        ),
        ("polymer-enrtl", ("NaCl", (55.5, 0, 3), 1, (-4.549, 8.885, 0, 0, 0, 0)), -0.115575980717, -0.209906956648),
    ],
)
@may_split
def test_check_values(name, inputs, ln_a_water, ln_gamma_pm):
    salt, n, r, values = inputs
    model = fg.model(name, ["water", "PEG1000", salt], r=r, **dict(zip(SYMBOLS, values, strict=True)))
    state = model.at(T0, x=np.array(n) / sum(n))
    assert (np.log(state.activity("water")), state.ln_gamma[2]) == pytest.approx((ln_a_water, ln_gamma_pm), abs=1e-10)


@pytest.mark.parametrize(("name", "parent"), [("polymer-enrtl", "s-nrtl"), ("polymer-e-wilson-nrf", "s-wilson")])
def test_without_salt_it_is_the_polymer_model(name, parent):
    components, w = ["water", "PEG1000"], {"PEG1000": [0, 0.3, 0.9]}
    ours = fg.model(name, components, sm=0.8, ms=-0.3, r=50).at(T0, w=w)
    assert ours.ln_gamma == pytest.approx(
        fg.model(parent, components, c=[[0, -0.3], [0.8, 0]], r=[1, 50]).at(T0, w=w).ln_gamma
    )


def test_segment_numbers():
    sizes = [fg.model(name, ["water", "PEG4000"], sm=0, ms=0).parameters["r[PEG4000]"] for name in MODELS[:2]]
    assert sizes == pytest.approx([4000 / 18.015, 4000 / 44.05], rel=1e-4)


def synthetic(model, polymer, salt):
    w = {"PEG1000": np.ravel(polymer * np.ones_like(salt)), "Na2SO4": np.ravel(salt * np.ones_like(polymer))}
    table = {f"w({name})": values for name, values in w.items()}
    return table | {"T/K": np.full_like(w["Na2SO4"], T0), "a(water)": model.at(T0, w=w).activity("water")}


@quiet
@pytest.mark.parametrize("name", MODELS)
def test_two_and_six_parameter_fits_recover_synthetic_data(name):
    truth = fg.model(name, ["water", "PEG1000", "Na2SO4"], Em=-3.8, mE=7.8, sm=1.5, ms=-0.6, sE=4.0, Es=-2.0)
    expected = {label: value for label, value in truth.parameters.items() if label[:3] in {f"{s}[" for s in SYMBOLS}}
    polymer, salt = np.linspace(0.03, 0.4, 7), np.linspace(0.01, 0.15, 6)
    ternary = synthetic(truth, polymer[:, None], salt)

    salt_table = synthetic(truth, 0.0, salt)
    del salt_table["w(PEG1000)"]
    salt_fit = fg.fit(name, salt_table)
    # With the salt present at zero amount, as the printed model's salt-free limit depends on Em.
    polymer_fit = fg.fit(
        name, synthetic(truth, polymer, 0.0), free=["sm", "ms"], fixed=[salt_fit.model, {"sE": 0, "Es": 0}]
    )
    two = fg.fit(name, ternary, fixed=[salt_fit.parameters, polymer_fit.parameters])
    assert list(two.parameters) == ["sE[PEG1000,Na2SO4]", "Es[PEG1000,Na2SO4]"]
    assert salt_fit.parameters | polymer_fit.parameters | two.parameters == pytest.approx(expected, rel=1e-4)

    assert fg.fit(name, ternary).parameters == pytest.approx(expected, rel=1e-4)
