"""Local-composition models of separate ions."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fastgamma as fg
from tests.support import T0, outside_table, quiet

IDAES_TAUS = {"tau_ws": {"NaCl": 9.0234, "KCl": 8.1354}, "tau_sw": {"NaCl": -4.5916, "KCl": -4.1341}}


@pytest.mark.parametrize(
    ("name", "salt", "parameters", "ln_gamma_pm", "osmotic"),
    [
        ("enrtl", "NaCl", {}, -0.312534482217, 1.06905646230),
        ("enrtl", "Na2SO4", {"tau_ws": 7.662, "tau_sw": -3.744}, -2.00072472444, 0.643329389932),
        ("e-wilson", "KCl", {"E_ws": 23.746, "E_sw": -11.488}, -0.976549796042, 0.801065276932),
        ("e-wilson-lumped", "KCl", {"E_ws": 17, "E_sw": -10}, -1.97304786885, 0.423449086920),
        ("e-nrtl-nrf", "NaCl", {"l_E": -8.318, "l_W": 10.209}, -0.320899959815, 1.06237053617),
        ("e-uniquac", "NaCl", {}, -0.324944147608, 1.07959216366),
    ],
)
def test_check_values(name, salt, parameters, ln_gamma_pm, osmotic):
    state = fg.model(name, ["water", salt], **parameters).at(T0, m=3)
    assert (np.log(state.gamma_pm()), state.osmotic) == pytest.approx((ln_gamma_pm, osmotic), abs=1e-10)


def idaes_model(components, **options):
    return fg.model("enrtl", components, A_phi=2.913316566827014 / np.sqrt(55.51), **IDAES_TAUS, **options)


def test_enrtl_as_published_equals_idaes():
    table = outside_table("electrolytes/enrtl_check_values_model.csv")
    model = idaes_model(["water", "Na+", "K+", "Cl-"], as_published=True)
    ours = model.at(T0, x=table[["x_H2O", "x_Na", "x_K", "x_Cl"]].to_numpy()).ln_gamma
    theirs = table[["ln_gamma_H2O", "ln_gamma_Na", "ln_gamma_K", "ln_gamma_Cl"]].to_numpy()
    assert np.nanmax(np.abs(ours - theirs)) < 3e-9


def test_the_two_enrtl_forms_differ_only_in_mixtures():
    consistent, published = (idaes_model(["water", "NaCl", "KCl"], as_published=flag) for flag in (False, True))
    ratio = np.divide(
        *(model.at(T0, m={"NaCl": 1, "KCl": [0, 3]}).gamma_pm("NaCl") for model in (consistent, published))
    )
    assert ratio[0] == pytest.approx(1, abs=1e-13)
    assert abs(ratio[1] - 1) > 1e-3
    with pytest.raises(fg.FastgammaError, match="not thermodynamically consistent"):
        _ = published.at(T0, m={"NaCl": 1}).dln_gamma_dn


@quiet
@pytest.mark.parametrize(
    ("name", "source", "published", "tolerance"),
    [("enrtl", "RobinsonStokes1949", (8.885, -4.549), 5e-4), ("e-nrtl-nrf", "HamerWu1972", (-8.330, 10.225), 5e-4)],
)
def test_refitting_nacl_returns_the_known_pair(name, source, published, tolerance):
    result = fg.fit(name, fg.example("salts"), where={"salt": "NaCl", "source": source})
    assert any([*minimum.parameters.values()] == pytest.approx(published, abs=tolerance) for minimum in result.minima)


def test_extended_uniquac_gives_the_solubility_of_nacl():
    ln_k = (-384.138 + 261.905 + 131.228) * 1000 / (8.314462618 * T0)
    model = fg.model("e-uniquac", ["water", "NaCl"])
    assert brentq(lambda m: np.log(model.at(T0, m=m).activity("NaCl")) - ln_k, 4, 6.5) == pytest.approx(6.146, abs=1e-3)


def test_extended_uniquac_takes_one_set_that_covers_the_ions():
    assert all("García" in source for source in fg.model("e-uniquac", ["water", "NaCl", "CaCl2"]).sources.values())
    assert np.isfinite(
        fg.model("e-uniquac", ["water", "HCl", "NaCl"]).at(T0, m={"HCl": [0, 1], "NaCl": 1}).ln_gamma
    ).all()
    with pytest.raises(fg.FastgammaError, match="no value is known"):
        fg.model("e-uniquac", ["water", "KCl", "CaCl2"])


def test_models_of_one_salt_refuse_mixtures():
    with pytest.raises(fg.FastgammaError, match="takes water and one salt"):
        fg.model("e-wilson", ["water", "NaCl", "KCl"], E_ws=1, E_sw=1)
