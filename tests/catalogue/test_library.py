"""The project's own fits: their values, how they are chosen, and how they are made."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fastgamma as fg
from fastgamma.base.bundled import keyed
from tests.catalogue.release_1.fits import FITS
from tests.library.fits import library_row
from tests.library.measurements import measurements
from tests.library.ranges import range_row
from tests.support import T0, outside_file, outside_table, quiet

SALTS = pd.read_csv(fg.example("salts"), comment="#")


def series_of(salt):
    return SALTS[SALTS.salt == salt].assign(T_K=T0, solid=None, has_assumed_scale=False)


def test_copper_sulfate_has_parameters():
    model = fg.model("pitzer", ["water", "CuSO4"])
    assert model.at(T0, m=1).osmotic == pytest.approx(0.461, rel=0.01)  # Robinson and Stokes (1949)
    assert "Robinson and Stokes" in model.sources["beta0[Cu+2,SO4-2]"]


@pytest.mark.parametrize(
    ("name", "salt", "options"),
    [
        ("pitzer", "NaAc", {}),
        ("enrtl", "KAc", {}),
        ("mnun", "Bu4NCl", {}),
        ("pitzer", "BaCl2", {"library": True}),
        ("enrtl", "KCl", {"library": True}),
        ("mnun", "Li2SO4", {"library": True}),
    ],
)
def test_the_library_follows_its_table(name, salt, options):
    model, rows = fg.model(name, ["water", salt], **options), series_of(salt).query("molality <= 1.5")
    assert "library" in next(iter(model.sources.values()))
    assert model.at(T0, m=rows.molality).gamma_pm() == pytest.approx(rows.gamma_pm, rel=0.045)
    with pytest.warns(fg.FastgammaWarning, match="T = 320 is outside"):
        model.at(320, m=1)


@pytest.mark.parametrize("salt", ["CuSO4", "NiSO4"])
def test_the_library_agrees_with_readings_that_it_was_not_fitted_to(salt):
    rows = outside_table("electrolytes/water_activity_298K.csv").query("salt == @salt and molality >= 0.5")
    assert fg.model("pitzer", ["water", salt]).at(T0, m=rows.molality).osmotic == pytest.approx(rows.osmotic, rel=0.05)


def test_published_values_stand_in_with_a_warning():
    with pytest.warns(fg.FastgammaWarning, match="the library has no pitzer fit for Ag"):
        model = fg.model("pitzer", ["water", "AgNO3"], library=True)
    assert model.parameters == fg.model("pitzer", ["water", "AgNO3"]).parameters


@pytest.mark.parametrize(("name", "given"), [("enrtl", {"alpha": 0.3}), ("pitzer", {"alpha1": 1.5})])
def test_a_fit_is_void_with_other_constants(name, given):
    with pytest.raises(fg.FastgammaError, match="no value is known"):
        fg.model(name, ["water", "KAc"], **given)


def test_a_saved_model_has_nothing_that_release_1_refuses(tmp_path):
    model = fg.model("pitzer", ["water", "NaCl", "KCl"], library=True)
    model.save(tmp_path / "model.json")
    document, loaded = json.loads((tmp_path / "model.json").read_text()), fg.load(tmp_path / "model.json")
    assert (document["options"], set(document["valid_range"])) == ({}, {"T", "m(NaCl)", "m(KCl)"})
    assert (loaded.parameters, loaded.valid_range) == (model.parameters, model.valid_range)
    assert fg.model("pitzer", ["water", "NaCl"]).options == {}


@quiet
@pytest.mark.parametrize("case", FITS)
def test_a_checkpoint_of_release_1_is_reused(case, tmp_path):
    """Its names also hold the free parameters, so these are the same too."""
    folder = shutil.copytree(Path(__file__).parent / "release_1/checkpoint", tmp_path / "checkpoint")
    fg.fit(**FITS[case](), starts=4, checkpoint=folder)
    assert len([*folder.iterdir()]) == len(FITS)


@quiet
def test_a_fit_stops_where_the_model_loses_the_data():
    series = series_of("KCl").query("source == 'HamerWu1972'")
    bent = series.assign(osmotic=series.osmotic.where(series.molality <= 2, 2 * series.osmotic))
    assert library_row("pitzer", "K+ Cl-", bent)["fitted_to_molality"] == "2"


@quiet
def test_an_undetermined_fit_is_left_out():
    assert library_row("enrtl", "K+ Cl-", series_of("KCl").query("molality <= 0.02").round(2)) is None


@quiet
@pytest.mark.parametrize(("name", "ions"), [("pitzer", "Zn+2 Cl-"), ("enrtl", "Na+ Br-"), ("mnun", "Li+ Cl-")])
def test_the_tables_are_what_the_task_makes(name, ions):
    outside_file("data/electrolytes")
    measured = measurements()
    made = library_row(name, ions, measured[measured.is_preferred & (measured.ions == ions)])
    stored = keyed("library", "model", "ions")[name, ions]
    new, old = ([float(item.partition("=")[2]) for item in row["values"].split()] for row in (made, stored))
    assert new == pytest.approx(old, rel=1e-4)
    for (model, parameter_set, salt), row in keyed("ranges", "model", "set", "ions").items():
        if (model, salt) == (name, ions):
            assert {k: str(v) for k, v in range_row(name, parameter_set, ions, measured).items()} == row
