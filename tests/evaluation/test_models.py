"""Components, parameters and model files."""

import json

import numpy as np
import pytest

import fastgamma as fg
from fastgamma.base.bundled import records
from fastgamma.substances.components import as_component
from tests.support import ROOT, T0

FIXTURE = ROOT / "tests/fixtures/model_format_1.json"


@pytest.mark.parametrize(
    ("text", "ions"),
    [
        ("Al2(SO4)3", {"Al+3": 2, "SO4-2": 3}),
        ("NH4NO3", {"NH4+": 1, "NO3-": 1}),
        ("FeCl2", {"Fe+2": 1, "Cl-": 2}),
        ("FeCl3", {"Fe+3": 1, "Cl-": 3}),
        ("K4[Fe(CN)6]", {"K+": 4, "Fe(CN)6-4": 1}),
        ("K3Fe(CN)6", {"K+": 3, "Fe(CN)6-3": 1}),
        ("NaHSO4", {"Na+": 1, "HSO4-": 1}),
        ("Bu4NBr", {"Bu4N+": 1, "Br-": 1}),
        ("MgAc2", {"Mg+2": 1, "Ac-": 2}),
        ("Sodium Sulfate", {"Na+": 2, "SO4-2": 1}),
        ("CH3COONa", {"Na+": 1, "Ac-": 1}),
        ("nacl", {"Na+": 1, "Cl-": 1}),
        ("COCl2", {}),
        ("CH3OH", {}),
    ],
)
def test_salts_split_into_ions(text, ions):
    assert {ion.name: count for ion, count in as_component(text).ions} == ions


@pytest.mark.parametrize(
    ("text", "mass"),
    [
        ("Na2SO4", 142.04),
        ("ethanol", 46.07),
        ("C4H10O", 74.12),
        ("PEG4000", 4000),
        ("ppg-425", 425),
        ("a", None),
        ("B", None),
        ("PVC", None),
        ("C1", None),
    ],
)
def test_molar_masses(text, mass):
    assert as_component(text).molar_mass == pytest.approx(mass, abs=0.01)


def test_every_bundled_ion_is_known():
    names = {
        name
        for table in ("pitzer_usgs", "pitzer_mayorga", "uniquac_sizes")
        for row in records(table)
        for name in row["species"].split()
    }
    assert [name for name in names if name.rstrip("12345")[-1] in "+-" and not as_component(name).charge] == []


def test_own_salt_equals_the_known_one():
    own = fg.Component("mine", ions={"Na+": 2, fg.Component("X", 96.06, charge=-2): 1})
    first, second = (fg.model("n-wilson-nrf", ["water", salt], h=3.0).at(T0, m=1) for salt in (own, "Na2SO4"))
    assert first.gamma_pm() == second.gamma_pm()
    assert first.w == pytest.approx(second.w, rel=1e-4)


def test_an_unknown_name_in_an_electrolyte_model_is_pointed_out():
    with pytest.warns(fg.FastgammaWarning, match="Mysalt is not a known substance"):
        fg.model("n-wilson-nrf", ["water", "Mysalt"], solvents=["water"], h=1.0)


def test_the_ways_to_give_parameters_agree():
    expected = fg.model("nrtl", ["a", "b"], b=[[0, 100], [200, 0]], alpha=0.2).parameters
    assert expected == {"a[a,b]": 0, "a[b,a]": 0, "b[a,b]": 100, "b[b,a]": 200, "alpha[a,b]": 0.2}
    assert (
        fg.model("nrtl", ["a", "b"], b={("a", "b"): 100, ("b", "a"): 200}, alpha={("b", "a"): 0.2}).parameters
        == expected
    )
    assert fg.model("nrtl", ["a", "b"], parameters=expected).parameters == expected
    assert (
        fg.model("nrtl", ["a", "b"], b=100, alpha=np.full((2, 2), 0.2)).with_parameters({"b[b,a]": 200}).parameters
        == expected
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fg.model("ntrl", ["a", "b"]), "did you mean 'nrtl'"),
        (lambda: fg.model("nrtl", "ab"), "list of two or more"),
        (lambda: fg.model("nrtl", ["water", "H2O"], b=1), "same component"),
        (lambda: fg.model("nrtl", ["a", "b"]), r"no value is known for a\[a,b\]"),
        (
            lambda: fg.model("nrtl", ["a", "b", "c"], b={("a", "b"): 1, ("b", "a"): 1}),
            r"no value is known for a\[a,c\]",
        ),
        (lambda: fg.model("nrtl", ["a", "b"], tau=1), "unknown parameter 'tau'"),
        (lambda: fg.model("nrtl", ["a", "b"], b=np.ones((2, 2))), "diagonal"),
        (lambda: fg.model("nrtl", ["a", "b"], b=np.zeros((3, 3))), "shape"),
        (lambda: fg.model("nrtl", ["a", "b"], b=np.nan), "finite"),
        (lambda: fg.model("nrtl", ["a", "b"], b=1, alpha=[[0, 0.2], [0.3, 0]]), "symmetric"),
        (lambda: fg.model("uniquac", ["a", "b"], b=1), r"no value is known for r\[a\]"),
        (lambda: fg.model("uniquac", ["a", "b"], b=1, r=[1, -1], q=1), "positive"),
        (lambda: fg.model("nrtl", ["water", "NaCl"], b=1), "forms ions"),
        (lambda: fg.model("pitzer", ["methanol", "NaCl"]), "water as its only solvent"),
        (lambda: fg.model("pitzer", ["water", "NaCl2"]), "does not split into known ions"),
        (lambda: fg.model("mnun", ["water", "Na+", "Cl-"]), "whole salts"),
        (lambda: fg.Component("s", ions={"Na+": 2, "Cl-": 1}), "not electrically neutral"),
        (lambda: fg.Component("s", molar_mass=0), "positive"),
    ],
)
def test_bad_models_are_refused_by_cause(build, message):
    with pytest.raises(fg.FastgammaError, match=message):
        build()


def test_format_1_always_loads():
    model = fg.load(FIXTURE)
    assert (model.name, model.components, model.solvents) == ("mnun", ("water", "NaCl"), ("water",))
    assert model.valid_range == {"T": (T0, T0), "m(NaCl)": (0, 6.144)}
    assert "Table 7" in model.sources["a[NaCl,water]"]
    assert np.log(model.at(T0, m=1).gamma_pm()) == pytest.approx(-0.428809020700, abs=1e-10)


def test_odd_names_and_own_components_survive_saving(tmp_path):
    names = ["*/ evil /*", "=1+1", "<b>", "1,4-dioxane", "α]"]
    own = [fg.Component(name, 10.0 * (k + 1), polymer=k == 1) for k, name in enumerate(names)]
    model = fg.model("wilson", own, b=50)
    model.save(tmp_path / "odd.json")
    loaded = fg.load(tmp_path / "odd.json")
    assert loaded._system.mixture.components == tuple(own)
    assert loaded.parameters == model.parameters


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"format_version": 2, "written_by": "fastgamma 9.0"},
            "format version 2 was written by fastgamma 9.0",
        ),
        ({"format": "other"}, "not a fastgamma model file"),
        ({"model": "os.system"}, "unknown model"),
        ({"parameters": {}}, "has no value for"),
        ({"components": [{}, {}]}, "lacks 'name'"),
        ({"components": 3}, "not a valid model file"),
        ({"valid_range": {"m(KCl)": [0, 1]}}, "not a variable"),
    ],
)
def test_bad_files_are_refused_by_cause(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(fg.FastgammaError, match=f"bad.json: .*{message}"):
        fg.load(tmp_path / "bad.json")


def test_a_failed_save_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "model.json").write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space left.*model\.json"):
        fg.load(FIXTURE).save(tmp_path / "model.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
