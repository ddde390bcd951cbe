"""How often findings are wrong, and how often they are missing, on measurements that are not distributed here."""

import tarfile
from collections import Counter

import numpy as np
import pytest

import fastgamma as fg
from fastgamma.observations.kind import kinds_in
from fastgamma.tables.reader import read_datasets
from fastgamma.tables.sources import ReadOptions
from tests.support import T0, outside_file, outside_table, quiet

pytestmark = [quiet, pytest.mark.slow]
SERIOUS = {"poor-fit", "false-split", "unphysical"}
GOOD_AARD = {"gamma_pm": 3, "osmotic": 3, "isopiestic": 3, "P": 3, "y": 6, "hE": 15, "a": 5, "gamma_ratio": 3}


def measured_sets():
    """A label, models, a table and further arguments."""
    salts = outside_table("electrolytes/aqueous_298K.csv")
    for key, rows in salts[salts.flag.isna()].groupby(["salt", "source"]):
        yield key, ["pitzer", "mnun", "enrtl"], rows[["salt", "T_K", "molality", "gamma_pm", "osmotic"]], {}
    for key, rows in outside_table("electrolytes/water_activity_298K.csv").groupby("salt"):
        yield key, ["pitzer", "mnun"], rows[["salt", "T_K", "molality", "water_activity"]], {}
    for key, rows in outside_table("mixed_solvents/vle_water_alcohol.csv").groupby(["alcohol", "set"]):
        table = {"T/K": rows.T_K, "P/kPa": rows.P_kPa, f"x({key[0]})": rows.x_alcohol, f"y({key[0]})": rows.y_alcohol}
        yield key, ["nrtl", "wilson", "uniquac", "margules"], table, {"solvent": "water"}
    for key, rows in outside_table("mixed_solvents/excess_enthalpy_water_alcohol.csv").groupby(["alcohol", "T_K"]):
        table = {"T/K": rows.T_K, f"x({key[0]})": rows.x_alcohol, "hE/(J/mol)": rows.hE_J_mol}
        yield key, ["nrtl", "wilson", "uniquac"], table, {"solvent": "water"}
    for key, rows in outside_table("mixed_solvents/mean_ionic_activity.csv").groupby(["salt", "cosolvent", "source"]):
        table = {f"w0({key[1]})": rows.w_cosolvent_saltfree, f"m({key[0]})": rows.molality, "gamma_pm": rows.gamma_pm}
        yield key, ["psc", "psc-exp", "mnun"], table | {"T/K": rows.T_K}, {}
    for key, rows in outside_table("polymers/solvent_activity.csv").groupby(["polymer", "solvent"]):
        table = {f"w({key[0]})": rows.w_polymer, f"a({key[1]})": rows.a_solvent}
        chain = fg.Component(key[0], 1e5, polymer=True)  # the source has neither Mn nor T
        yield key, ["flory-huggins", "s-nrtl"], table, {"T": T0, "solvent": key[1], "components": [chain]}
    lines = outside_table("polymers/atps_tie_lines.csv")
    for key, rows in lines[lines.note.isna() & (lines.T_K == T0)].groupby(["M_nominal", "salt", "source"]):
        yield key, ["polymer-enrtl"], rows, {}


def fits(sets):
    for key, models, table, arguments in sets:
        for model in models:
            try:
                yield (key, model), fg.fit(model, table, starts=512, threads=1, **arguments)
            except fg.FastgammaError:
                continue


def is_good(result):
    return all(
        entry["rmsd"] < 0.015 if name == "tie_lines" else entry["aard_percent"] < GOOD_AARD[name.partition("(")[0]]
        for name, entry in result.metrics.items()
        if entry["fitted"] and name != "T"  # an isobar's, which repeats its P
    )


def splits(result):
    """By the public flash, at the measured compositions."""
    points, composition = result.to_frame("points"), {}
    for header in points.columns[3 : list(points.columns).index("property")]:
        scale, _, name = header.removesuffix(")").partition("(")
        composition.setdefault(scale, {})[name] = points[header].to_numpy()
    composition.pop("Mn", None)
    liquids = 2 if "tie_lines" in result.metrics else 1
    return any(split and len(split.phases) > liquids for split in fg.lle(result.model, points["T/K"], **composition))


def is_one_liquid(source):
    try:
        datasets = read_datasets(source, ReadOptions(), to_fit=True)
    except fg.FastgammaError:
        return False
    return all(kind.is_one_liquid for dataset in datasets for kind in kinds_in(dataset))


def test_good_fits_are_seldom_flagged():
    tally = Counter()
    for key, result in fits(measured_sets()):
        if is_good(result):
            codes = {finding.code for finding in result.findings}
            tally.update(["good", *codes, *["serious"] * bool(codes & SERIOUS)])
            if codes & SERIOUS:
                tally["wrongly"] += "poor-fit" in codes or not splits(result)
                print(key, [finding.message for finding in result.findings if finding.code in SERIOUS])
    print(dict(tally))
    assert tally["good"] > 500
    assert tally["serious"] < 0.05 * tally["good"]


def test_every_split_is_flagged_and_can_be_avoided(tmp_path):
    with tarfile.open(outside_file("thermoml/archive.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    sets = [
        (f"{path}#{key}", ["nrtl"], f"{path}#{key}", {})
        for path in sorted(tmp_path.glob("*.xml"))
        for key in fg.contents(path).query("usable").set
        if is_one_liquid(f"{path}#{key}")
    ]
    tally = Counter()
    for (source, _), result in fits(sets):
        codes, is_split = {finding.code for finding in result.findings}, splits(result)
        tally.update(["fits", *codes, *["split"] * is_split])
        assert ("false-split" in codes) == is_split, source
        if is_split:
            stable = fg.fit("nrtl", source, starts=512, threads=1, stable=True)
            assert not splits(stable), source
            assert np.isfinite(stable.value)
    print(dict(tally))
    assert tally["split"] > 10
