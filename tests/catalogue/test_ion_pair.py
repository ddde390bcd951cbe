"""MNUN and its siblings. The check values come from 60-digit arithmetic on the energy alone."""

import numpy as np
import pytest

import fastgamma as fg
from fastgamma.base.bundled import records
from tests.support import T0, nacl_table, outside_table, pair, quiet, yardstick_series


@pytest.mark.parametrize(
    ("name", "salt", "symbol", "values", "m", "ln_gamma_pm", "osmotic"),
    [
        ("mnun", "NaCl", "a", (-1.454, 2.212), 0.1, -0.256537864605, 0.929753166363),
        ("mnun", "NaCl", "a", (-1.454, 2.212), 1, -0.428809020700, 0.938522490466),
        ("mnun", "NaCl", "a", (-1.454, 2.212), 6, -0.0531366665521, 1.22496160001),
        ("mnun", "Me4NBr", "a", (-0.85, 1.404), 3, -0.993183445156, 0.790845574801),
        ("mnun", "Na2SO4", "a", (-0.922, 1.481), 2, -1.85092742717, 0.638773738652),
        ("mnun", "CrCl3", "a", (-2.009, 1.81), 1, -0.752680008320, 1.31812996065),
        ("n-uniquac-nrf", "NH4Cl", "a", (5.759, -4.953), 3, -0.580949311960, 0.924182361778),
        ("n-wilson-nrf", "Me4NBr", "h", (-5.771, 10.151), 3, -1.00340181098, 0.778744290983),
        ("n-nrtl-nrf", "Me4NBr", "l", (-4.054, 7.119), 3, -1.00429421567, 0.777833558660),
    ],
)
def test_check_values(name, salt, symbol, values, m, ln_gamma_pm, osmotic):
    state = fg.model(name, ["water", salt], parameters=pair(symbol, salt, "water", *values)).at(T0, m=m)
    assert np.log(state.gamma_pm(salt)) == pytest.approx(ln_gamma_pm, abs=1e-10)
    assert state.osmotic == pytest.approx(osmotic, abs=1e-10)


def test_two_salts_with_the_bundled_pairs():
    state = fg.model("mnun", ["water", "NaCl", "KCl"]).at(T0, m={"NaCl": 2, "KCl": 1})
    ours = np.log(state.gamma_pm("NaCl")), np.log(state.gamma_pm("KCl")), state.osmotic
    assert ours == pytest.approx((-0.360321622494, -0.497694155313, 1.02188284794), abs=1e-10)


def test_salt_in_methanol_and_water():
    parameters = pair("a", "NaCl", "methanol", -500.68 / T0, 728.58 / T0) | pair(
        "a", "methanol", "water", -72.58 / T0, 5.46 / T0
    )
    model = fg.model("mnun", ["water", "methanol", "NaCl"], parameters=parameters, A_phi=0.55)
    state = model.at(T0, m=[0, 1], w0={"methanol": 0.4})
    assert np.log(state.gamma_pm()) == pytest.approx([0, -0.554515169595], abs=1e-10)
    assert state.osmotic == pytest.approx([1, 0.931767050627], abs=1e-10)


@quiet
@pytest.mark.parametrize(
    ("salt", "charge_product", "strength"),
    [("NaCl", 1, 1), ("BaCl2", 2, 3), ("MgSO4", 4, 4), ("Al2(SO4)3", 6, 15)],
)
@pytest.mark.parametrize(("T", "a_phi"), [(T0, 0.3909), (333.15, 0.3909 * 0.418995 / 0.391458)])
def test_limiting_law(salt, charge_product, strength, T, a_phi):
    state = fg.model("mnun", ["water", salt]).at(T, m=1e-14)
    slope = a_phi * charge_product * np.sqrt(strength * 1e-14)
    assert (1 - state.osmotic) / slope == pytest.approx(1, rel=2e-5)
    assert -np.log(state.gamma_pm()) / slope == pytest.approx(3, rel=2e-5)


def test_published_nacl_pair_gives_the_published_deviations():
    table = nacl_table()
    state = fg.model("mnun", ["water", "NaCl"]).at(T0, m=table["m(NaCl)"])
    assert 100 * np.abs(state.gamma_pm() / table.gamma_pm - 1).mean() == pytest.approx(1.263, abs=0.001)
    assert 100 * np.abs(state.osmotic / table.osmotic - 1).mean() == pytest.approx(0.950, abs=0.002)


def test_every_served_pair_builds_a_model():
    served = [row for row in records("papers/mnun") if row["status"] in ("checked", "unchecked")]
    assert len({row["salt"] for row in served}) == len(served) > 60
    for row in served:
        assert fg.model("mnun", ["water", row["salt"]]).parameters[f"a[{row['salt']},water]"] == float(row["p12"])


def test_unusable_pairs_are_not_served():
    for salt in ("NaNO3", "Pr4NCl"):
        assert "library" in fg.model("mnun", ["water", salt]).sources[f"a[{salt},water]"]
    with pytest.raises(fg.FastgammaError, match=r"no value is known for .*NH4Cl,water"):
        fg.model("n-nrtl-nrf", ["water", "NH4Cl"])


@quiet
@pytest.mark.peer
def test_default_fits_reach_the_best_known_aard():
    """The yardstick is an independent search of 289 starts on each of 702 series and models."""
    excess = {}
    for row, series in yardstick_series():
        metrics = fg.fit(row.model, series, objective="aard").metrics["gamma_pm"]
        assert metrics["n"] == row.n
        excess[row.salt, row.source, row.range, row.model] = metrics["aard_percent"] - row.best_aard_gamma
    misses = {key: value for key, value in excess.items() if value > 0.005}
    assert len(excess) == 702
    assert misses == {}


def test_without_salt_mnun_is_uniquac():
    x = {"methanol": np.linspace(0, 1, 7)}
    uniquac = fg.model("uniquac", ["water", "methanol"], b={("methanol", "water"): 72.58, ("water", "methanol"): -5.46})
    assert fg.model("mnun", ["water", "methanol"]).at(320, x=x).ln_gamma == pytest.approx(
        uniquac.at(320, x=x).ln_gamma, abs=1e-13
    )


@quiet
def test_the_slope_follows_the_solvent():
    mixed, aqueous = (fg.model("mnun", ["water", *more, "NaCl"]) for more in (["methanol"], []))
    assert mixed.at(T0, m=1, w0={"methanol": 0}).gamma_pm() == pytest.approx(aqueous.at(T0, m=1).gamma_pm(), rel=1e-13)
    # A_phi is proportional to sqrt(density) / permittivity^1.5; water has 997.05 kg/m3 and 78.38.
    a_phi = 0.3909 * np.sqrt(789.6 / 997.05) * (78.38 / 32.61) ** 1.5
    assert -np.log(mixed.at(T0, m=1e-14, w0={"methanol": 1}).gamma_pm()) / 3e-7 == pytest.approx(a_phi, rel=2e-4)


@quiet
@pytest.mark.parametrize(
    ("salts", "points", "error"),
    [
        (("NaCl", "KCl"), 10, 1.4),
        (("NaCl", "BaCl2"), 48, 1.4),
        (("KCl", "BaCl2"), 51, 1.9),
        (("NaCl", "Na2SO4"), 119, 1.6),
    ],
)
def test_mixed_salts_predict_isopiestic_data(salts, points, error):
    """The reference's osmotic coefficient comes from Pitzer's model, not from tables, hence the margin."""
    table = outside_table("electrolytes/isopiestic.csv").query("T_K == 298.15")
    keys = ["source", "equilibrium"]
    references = table[table.salt2.isna() & table.salt1.isin(["NaCl", "KCl"])].drop_duplicates(keys)
    rows = table[table.salt1.isin(salts) & table.salt2.isin(salts)].merge(
        references, on=keys, suffixes=("", "_reference")
    )
    ions = {"NaCl": 2, "KCl": 2, "BaCl2": 3, "Na2SO4": 3}
    model, errors = fg.model("mnun", ["water", *salts]), []
    for row in rows.itertuples():
        reference = fg.model("pitzer", ["water", row.salt1_reference]).at(T0, m=row.m1_reference).osmotic
        measured = 2 * row.m1_reference * reference / (ions[row.salt1] * row.m1 + ions[row.salt2] * row.m2)
        errors.append(abs(model.at(T0, m={row.salt1: row.m1, row.salt2: row.m2}).osmotic / measured - 1))
    assert len(errors) >= points / 2
    assert 100 * np.mean(errors) < error + 0.5
