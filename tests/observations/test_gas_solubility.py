"""Tables are synthetic, from thermo's gammas and its Peng-Robinson equation, or from PHREEQC."""

import numpy as np
import pandas as pd
import pytest
from chemicals import Pc, Tc, omega
from chemicals.iapws import iapws95_Psat
from scipy.constants import R
from scipy.optimize import brentq

import fastgamma as fg
from tests.support import T0, codes, pair, quiet, thermo_nrtl

pytestmark = quiet
METHANE = "74-82-8"
TRUE = {"log_henry[methane]": 7.5, "delta_h[methane]": -6000.0}


def solubilities(solvent="oil", pressures=(1e6, 3e6, 6e6), real=False):
    from thermo import PR

    gammas, rows = thermo_nrtl([[0, 300], [-100, 0]]), []
    for T, p in [(T, p) for T in (290.0, 315.0, 340.0) for p in pressures]:
        henry = 10**7.5 * np.exp(-6000 / R * (1 / T - 1 / T0))
        fugacity = PR(Tc(METHANE), Pc(METHANE), omega(METHANE), T=T, P=p).fugacity_g if real else p
        x = brentq(
            lambda x, T=T, ratio=fugacity / henry: x * gammas(T, [x, 1 - x])[0] / gammas(T, [0, 1])[0] - ratio,
            0,
            0.9,
            xtol=1e-16,
        )
        rows.append({"T/K": T, "p(methane)/Pa": p, "x(methane)": x, "solvent": solvent})
    return pd.DataFrame(rows)


def held(solvent="oil"):
    return pair("b", "methane", solvent, 300, -100)


def test_henrys_constant_and_the_model_come_back():
    result = fg.fit("nrtl", solubilities())
    assert result.parameters == pytest.approx(held() | TRUE, rel=1e-4)
    assert "at 298.15 K is 31.623 MPa" in str(result)


def test_a_real_gas_and_the_finding_without_it(tmp_path):
    table = solubilities(real=True)
    result = fg.fit("nrtl", table, fixed=held(), vapour="virial")
    assert result.parameters == pytest.approx(TRUE, rel=1e-6)
    assert "real-vapour" in codes(fg.fit("nrtl", table, fixed=held())) - codes(result)
    result.save(tmp_path / "fit.json")
    assert str(fg.load_fit(tmp_path / "fit.json")) == str(result)
    assert result.plot(kind="fit").axes[0].get_ylabel() == "x(methane)"


def test_the_solvents_share_leaves_the_total_pressure():
    table = solubilities("water", (2e4, 5e4, 1e5))
    table["P/Pa"] = table.pop("p(methane)/Pa") + (1 - table["x(methane)"]) * table["T/K"].map(iapws95_Psat)
    assert fg.fit("nrtl", table, fixed=held("water")).parameters == pytest.approx(TRUE, rel=1e-3)
    with pytest.raises(fg.FastgammaError, match="exceed that of the solvent"):
        fg.fit("nrtl", table.assign(**{"P/Pa": 1e4}))


def test_a_column_names_a_gas_that_could_condense():
    table = solubilities().rename(columns=lambda header: header.replace("methane", "propane"))
    assert [*fg.fit("nrtl", table.assign(gas="propane")).metrics] == ["gas_solubility(propane)"]
    with pytest.raises(fg.FastgammaError, match="needs its pressure"):
        fg.fit("nrtl", table.assign(gas="propane").drop(columns="p(propane)/Pa"))


def test_a_given_vapour_pressure_keeps_raoults_law():
    assert [*fg.fit("nrtl", solubilities(), vapour_pressure={"methane": 3e7}).metrics] == ["a(methane)"]


def test_one_isotherm_says_where_its_constant_holds():
    result = fg.fit("nrtl", solubilities()[6:], fixed=held())
    assert [*result.parameters] == ["log_henry[methane]"]
    assert any("is the value at 340 K" in warning for warning in result.warnings)


def test_salting_out_follows_sechenovs_law_in_a_brine():
    salt = np.array([0, 0.5, 1, 2, 4])
    gas = 1e5 / 10**8.2 / 0.01801528 * np.exp(-2 * 0.09 * salt)
    table = {"m(NaCl)": salt, "m(argon)": gas, "p(argon)/bar": 1}
    free = ["lambda[argon,Na+]", "log_henry"]
    result = fg.fit("pitzer", table, T=T0, free=free, fixed={"lambda[argon,Cl-]": 0})
    assert [*result.parameters.values()] == pytest.approx([0.09, 8.2], rel=1e-4)


@pytest.mark.parametrize("whose", ["methane", "water"])
def test_far_above_the_critical_point_a_measured_vapour_gives_the_partial_pressure(whose):
    total, y = np.array([10e3, 50e3, 100e3]), np.array([0.7, 0.94, 0.97])
    table = {"T/K": [298.15] * 3, "P/Pa": total, "x(methane)": y * total / 4e9}
    table[f"y({whose})"] = y if whose == "methane" else 1 - y
    result = fg.fit("nrtl", table, components=["methane", "water"], fixed={"b": 0})
    assert result.parameters == {"log_henry[methane]": pytest.approx(np.log10(4e9))}
