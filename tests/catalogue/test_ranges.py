"""The range of each bundled set, against measurements."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fastgamma as fg
from fastgamma.base.bundled import records
from fastgamma.base.errors import holding_warnings
from fastgamma.catalogue.reach import options_for
from tests.library.measurements import salt_of
from tests.library.ranges import bundled_salts
from tests.support import T0, outside_table, quiet

SETS = [("pitzer", {}), ("enrtl", {}), ("mnun", {}), ("e-uniquac", {}), ("psc", {})]
SETS += [(name, {"library": True}) for name in ("pitzer", "enrtl", "mnun")]


def range_warnings(model, T=T0, **composition):
    with holding_warnings() as messages:
        model.at(T, **composition)
    return [message for message in messages if "outside the range" in message]


def unwarned_deviations(name, options, table):
    """The relative deviations of the rows that get no warning of their range."""
    parts = []
    for salt, rows in table.groupby("salt"):
        try:
            model = fg.model(name, ["water", salt], **options)
        except fg.FastgammaError:
            continue
        rows = rows[[not range_warnings(model, m=m) for m in rows.molality]]
        state = model.at(T0, m=rows.molality.to_numpy())
        off = {
            "osmotic": state.osmotic / rows.osmotic - 1,
            "gamma_pm": state.gamma_pm() / rows.get("gamma_pm", np.nan) - 1,
        }
        parts.append(rows.assign(**{column: abs(values) for column, values in off.items()}))
    return pd.concat(parts)


@quiet
@pytest.mark.parametrize("whole", [False, True], ids=["bundled tables", "all tables"])
@pytest.mark.parametrize(("name", "options"), SETS)
def test_unwarned_states_are_within_5_percent(name, options, whole):
    table = outside_table("electrolytes/aqueous_298K.csv") if whole else pd.read_csv(fg.example("salts"), comment="#")
    table = table[table.flag.isna() & (table.molality >= 0.1)]
    off = unwarned_deviations(name, options, table)
    # The table's gamma_pm of MgSO4 is itself about 9 % low.
    assert not ((off.osmotic > 0.05) | ((off.gamma_pm > 0.05) & (off.salt != "MgSO4"))).any()
    assert len(off) > (0.6 * len(table) if name == "pitzer" else 40)


@quiet
def test_the_ranges_hold_for_mixtures_that_they_were_not_made_from():
    rows = outside_table("electrolytes/isopiestic.csv").query("T_K == 298.15")
    standards = rows[rows.salt2.isna() & (rows.salt1 == "NaCl")].groupby("equilibrium").m1.mean()
    standard, off = fg.model("pitzer", ["water", "NaCl"]), []
    for salts, mixed in rows[rows.equilibrium.isin(standards.index)].groupby(["salt1", "salt2"]):
        model = fg.model("pitzer", ["water", *salts])
        for row in mixed.itertuples():
            if not range_warnings(model, m=(m := {row.salt1: row.m1, row.salt2: row.m2})):
                water = (
                    model.at(T0, m=m).activity("water"),
                    standard.at(T0, m=standards[row.equilibrium]).activity("water"),
                )
                off.append(abs(np.log(water[0]) / np.log(water[1]) - 1))
    assert len(off) > 200
    assert np.mean(np.array(off) > 0.05) < 0.005


def test_every_bundled_salt_has_a_range():
    assert [(row["model"], row["set"], row["ions"]) for row in records("ranges")] == [*bundled_salts()]


@quiet
def test_no_salt_reaches_a_water_activity_above_1_inside_its_range():
    for row in records("ranges"):
        model = fg.model(row["model"], ["water", salt_of(row["ions"])], **options_for(row["set"]))
        T, m = (np.linspace(*model.valid_range[variable], 30) for variable in ("T", f"m({row['ions']})"))
        assert m[-1] == float(row["max_molality"]), row
        assert (model.at(T[:, None], m=m[1:]).activity("water") < 1).all(), row


@pytest.mark.parametrize(
    ("salt", "T", "m", "message"),
    [
        ("ZnCl2", T0, 2, "depart from measurements; the option library=True holds to"),
        ("ZnCl2", T0, 6, r"m\(ZnCl2\) = 6 is outside"),
        ("BaCl2", T0, 1, "library=True"),
        ("HNO3", T0, 10, "fit the model to data"),
        ("SrCl2", 443.76, 2.472, "T = 443.76 is outside"),
        ("NaHCO3", T0, 0.01, "library=True"),
        ("AgNO3", T0, 5, "no measurements were at hand"),
    ],
)
@quiet
def test_published_values_beyond_their_reach_warn(salt, T, m, message):
    model = fg.model("pitzer", ["water", salt])
    assert "library" not in "".join(model.sources.values())
    (warning,) = range_warnings(model, T, m=m)
    assert pd.Series([warning]).str.contains(message).all()


@quiet
@pytest.mark.parametrize(
    ("m", "variable"),
    [
        ({"Zn+2": 2, "Cl-": 4}, "m_either(Zn+2 Cl-) = 2 "),
        ({"Zn(ClO4)2": 2, "NaCl": 0.1}, "m_either(Zn+2 Cl-) = 2 "),  # a pair that no component has
        ({"ZnCl2": 0.001, "NaCl": 4}, "m_either(Zn+2 Cl-) = 2.001 "),
        ({"NaCl": 6, "KCl": 6}, f"m_pair(Na+ Cl-) = {72**0.5:g} "),
        ({"ZnCl2": 2, "NaCl": 0}, "m(ZnCl2) = 2 "),
    ],
)
def test_a_range_holds_however_the_ions_are_given(m, variable, tmp_path):
    model = fg.model("pitzer", ["water", *m])
    model.save(tmp_path / "model.json")
    (warning,) = range_warnings(model, m=m)
    assert warning.startswith(variable)
    assert range_warnings(pickle.loads(pickle.dumps(model)), m=m) == [warning]
    assert range_warnings(fg.load(tmp_path / "model.json"), m=m)[0].startswith(variable)


@quiet
@pytest.mark.parametrize(
    ("T", "m"),
    [
        (T0, {"NaCl": 0.42, "MgCl2": 0.055, "Na2SO4": 0.029, "CaCl2": 0.011, "KCl": 0.01}),  # like seawater
        (T0, {"Na2SO4": 1.5, "CaSO4": 0.015}),
        (T0, {"ZnCl2": 0, "NaCl": 5}),
        (423.15, {"NaCl": 7}),
    ],
)
def test_ordinary_brines_get_no_warning(T, m):
    assert not range_warnings(fg.model("pitzer", ["water", *m]), T, m=m)


def test_the_first_state_outside_is_named_in_a_large_batch():
    m = np.append(np.full(40_000, 0.1), [3, 4])
    (warning,) = range_warnings(fg.model("pitzer", ["water", "ZnCl2"]), m=m)
    assert warning.startswith("m(ZnCl2) = 3 ")


def test_own_values_are_free_of_the_bundled_range():
    assert not range_warnings(fg.model("pitzer", ["water", "ZnCl2"], beta0=0.2, beta1=1.6), m=5)


def test_published_values_for_a_cosolvent_have_the_range_of_their_data():
    table = pd.read_csv(fg.example("NH4Cl-alcohols"), comment="#").query("cosolvent == '2-propanol'")
    limits = fg.model("psc", ["water", "2-propanol", "NH4Cl"], as_published=True).valid_range
    assert (limits["m(NH4Cl)"][1], limits["w0(2-propanol)"][1]) == (
        table["m(NH4Cl)"].max(),
        table["w0(cosolvent)"].max(),
    )
    assert range_warnings(fg.model("mnun", ["water", "methanol", "NaCl"]), m=1, w0={"methanol": 0.2})


@quiet
def test_the_measurements_favour_the_usgs_beta0_of_manganese_chloride():
    rows = outside_table("electrolytes/aqueous_298K.csv").query("salt == 'MnCl2' and 0.1 <= molality <= 2.5")
    rival = outside_table("electrolytes/pitzer_mayorga1973.csv").set_index("salt").beta0["MnCl2"]
    bundled = fg.model("pitzer", ["water", "MnCl2"])
    ours, theirs = (
        abs(model.at(T0, m=rows.molality).osmotic / rows.osmotic - 1).mean()
        for model in (bundled, bundled.with_parameters(beta0=rival))
    )
    assert ours < 0.01 < 0.1 < theirs
