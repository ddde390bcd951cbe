"""Cell voltages. They are synthetic: Nernst's equation, written out here, on known activity coefficients."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastgamma as fg
from tests.catalogue.test_pitzer import phreeqc
from tests.support import T0, nacl_table, quiet

pytestmark = quiet
R_OVER_F = 8.617333262e-5  # Boltzmann's constant in eV/K
M = np.array([0.005, 0.02, 0.1, 0.3, 0.6, 1.0, 2.0])


def cell(salt="NaCl", T=T0, E0=0.2, per_ln=-2.0, ratio=1.0):
    gamma = fg.model("pitzer", ["water", salt]).at(T, m=M).gamma_pm()
    return pd.DataFrame({"T/K": T, f"m({salt})": M, "E/V": E0 + per_ln * R_OVER_F * T * np.log(ratio * M * gamma)})


@pytest.mark.parametrize("sign", [1, -1])
def test_voltages_tell_what_their_activity_coefficients_do(sign):
    table = nacl_table()
    m = table.filter(like="m(").iloc[:, 0]
    readings = pd.DataFrame({"m(NaCl)": m, "E/mV": 150 + sign * 2e3 * R_OVER_F * T0 * np.log(m * table.gamma_pm)})
    result, direct = fg.fit("pitzer", readings, T=T0), fg.fit("pitzer", table)
    # Pitzer's ln gamma_pm is linear in its parameters, and an error in E0 adds a constant to it.
    root = np.sqrt(m)
    long_range = -result.model.parameters["A_phi"] * (root / (1 + 1.2 * root) + np.log1p(1.2 * root) / 0.6)
    terms = [2 * m, (1 - (1 + 2 * root - 2 * m) * np.exp(-2 * root)) / 2, 1.5 * m**2, 1 + 0 * m]
    *expected, constant = np.linalg.lstsq(np.transpose(terms), np.log(table.gamma_pm) - long_range)[0]
    assert_allclose([*result.parameters.values()], [*expected, 0.150 + sign * 2 * R_OVER_F * T0 * constant], rtol=1e-6)
    assert not result.findings
    assert f"E_slope = {sign}: Nernst's" in str(result)
    held = fg.fit("pitzer", readings, T=T0, fixed={"E0": 0.150})
    assert held.parameters == pytest.approx(direct.parameters, rel=1e-6)


@pytest.mark.parametrize(
    ("salt", "per_ln", "ratio"), [("CaCl2", 3 / 2, 4 ** (1 / 3)), ("Na2SO4", 3 / 2, 4 ** (1 / 3)), ("MgSO4", 1, 1)]
)
def test_any_charge_type_and_E0_is_fitted_unasked(salt, per_ln, ratio):
    result = fg.fit("pitzer", cell(salt, per_ln=per_ln, ratio=ratio), free=["beta0"])
    assert result.parameters["E0"] == pytest.approx(0.2, abs=1e-9)


def test_a_slope_below_nernsts():
    table = cell(per_ln=-2 * 0.97)
    assert fg.fit("pitzer", table, free=["beta0", "E_slope"]).parameters["E_slope"] == pytest.approx(-0.97)
    poor = fg.fit("pitzer", cell(per_ln=-1), free=["E0"]).findings
    assert any("no salt bridge" in finding.message for finding in poor)


def test_each_temperature_and_each_table_has_its_own_E0(tmp_path):
    warm = cell(T=318.15, E0=0.19)
    result = fg.fit("pitzer", pd.concat([cell(), warm]), free=["E0"])
    assert result.parameters == pytest.approx({"E0[298.15 K]": 0.2, "E0[318.15 K]": 0.19})
    assert_allclose(result.predict("E", 318.15, m=M).value, warm["E/V"])
    with pytest.raises(fg.FastgammaError, match=r"E0 is known only where it was measured \(298.15 K, 318.15 K\)"):
        result.predict("E", 308.15, m=1)
    fg.fit("pitzer", [cell(), cell(E0=0.4, per_ln=2)], free=["beta0"]).save(tmp_path / "fit.json")
    loaded = fg.load_fit(tmp_path / "fit.json")
    assert [loaded.parameters[name] for name in ("E0", "E0_2")] == pytest.approx([0.2, 0.4])
    assert loaded.to_frame("points").deviation.abs().max() < 1e-9
    assert fg.fit("pitzer", [nacl_table(), cell()]).predict("E", T0, m=1).value[0] == pytest.approx(0.2217, abs=3e-4)


def test_each_mixed_solvent_has_its_own_E0():
    table = pd.read_csv(fg.example("NH4Cl-alcohols"), comment="#")
    table = table[table.iloc[:, 0] == "methanol"]
    w, m = (table.filter(like=start).iloc[:, 0] for start in ("w0", "m("))
    E = 0.1 + w / 10 + 2 * R_OVER_F * T0 * np.log(m * table.gamma_pm)
    result = fg.fit("mnun", pd.DataFrame({"w0(methanol)": w, "m(NH4Cl)": m, "E/V": E}), T=T0)
    assert [result.parameters[f"E0[{k}0 wt% methanol]"] for k in (1, 3, 5)] == pytest.approx(
        [0.11, 0.13, 0.15], abs=5e-4
    )
    residuals = result.plot(kind="residuals").axes[0]
    shown = np.concatenate([line.get_ydata() for line in residuals.lines])
    assert "mV" in residuals.get_ylabel()
    assert abs(shown).max() == pytest.approx(1e3 * result.to_frame("points").deviation.abs().max())


@pytest.mark.peer
def test_mixed_salts_against_phreeqc():
    def voltage(calcium, sodium):
        chloride = 2 * calcium + sodium
        gamma = phreeqc(25, {"Ca": calcium, "Na": sodium, "Cl": chloride}, ["Ca+2", "Cl-"])[3]
        return 0.3 + R_OVER_F * T0 / 2 * np.log(calcium * gamma["Ca+2"] * (chloride * gamma["Cl-"]) ** 2)

    table = pd.DataFrame({"m(CaCl2)": M / 2, "m(NaCl)": 3 - 1.5 * M * 0.9})
    table["E(CaCl2)/V"] = [*map(voltage, M / 2, table["m(NaCl)"])]
    result = fg.fit("pitzer", table, T=T0, free=["theta"])
    assert result.parameters["E0"] == pytest.approx(0.3, abs=2e-5)
    bundled = fg.model("pitzer", ["water", "CaCl2", "NaCl"]).parameters["theta[Ca+2,Na+]"]
    assert result.parameters["theta[Ca+2,Na+]"] == pytest.approx(bundled, abs=5e-4)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (lambda t: t.assign(**{"m(KCl)": 1.0}), r"as in E\(NaCl\)/mV"),
        (lambda t: t.assign(**{"E/V": t["E/V"] * 1000}), "write E/mV"),
        (lambda t: t.rename(columns={"E/V": "E/mV"}), "write E/V"),
        (lambda t: t.assign(**{"T/K": T0 + np.arange(7)}), "several molalities for each"),
        (lambda t: t.assign(**{"m(NaCl)": M - M[0]}), "row 0: a cell of NaCl needs a positive molality"),
        (lambda t: t.assign(**{"m(NaCl)": 1.0, "m(urea)": M}), "--fix E_slope=1"),
    ],
)
def test_refusals_say_what_to_do(change, advice):
    with pytest.raises(fg.FastgammaError, match=advice):
        fg.fit("pitzer", change(cell()))


def test_concentrated_readings_alone_leave_gamma_open():
    table = nacl_table()
    table = table[table.filter(like="m(").iloc[:, 0] > 3.1]
    m = table.filter(like="m(").iloc[:, 0]
    readings = pd.DataFrame({"m(NaCl)": m, "E/V": 2 * R_OVER_F * T0 * np.log(m * table.gamma_pm)})
    assert any("leave ln gamma open" in f.message for f in fg.fit("pitzer", readings, T=T0).findings)
