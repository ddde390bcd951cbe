"""Checkpoints and saved files outlive a model's gaining terms, bundled values and wider bounds."""

import json
import shutil
from dataclasses import replace

import pytest

import fastgamma as fg
from fastgamma.catalogue import FAMILIES
from fastgamma.catalogue.parameters import optional_term
from fastgamma.fitting.search import plan
from tests.fitting.release_1.fits import FITS, FOLDER, LIQUIDS, SAVED, fit
from tests.support import quiet

pytestmark = quiet


@pytest.fixture
def searched(monkeypatch):
    numbers, run = [], plan.SearchTask.run
    monkeypatch.setattr(plan.SearchTask, "run", lambda task, *rest: (numbers.append(task.number), run(task, *rest))[1])
    return numbers


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FOLDER / "checkpoint", tmp_path / "checkpoint")


def grow(monkeypatch, name):
    """As a later release might: one more term, and wider, lopsided bounds for a."""
    family = FAMILIES[name]

    def declare(mixture):
        return [
            replace(p, bounds=(-40, 90), former_bounds=(*p.former_bounds, p.bounds)) if p.symbol == "a" else p
            for p in family.declare(mixture)
        ]

    grown = replace(family, declare=declare, declare_optional=lambda mixture: [optional_term("new", (), 1)])
    monkeypatch.setitem(FAMILIES, name, grown)


@pytest.mark.parametrize("case", FITS)
def test_a_checkpoint_of_release_1_is_reused(case, old, searched):
    result = fit(case, starts=16, checkpoint=old)
    assert not searched
    stored = [json.loads(path.read_text())["result"]["positions"][0] for path in old.iterdir()]
    assert [*result.parameters.values()] in stored


@pytest.mark.parametrize("name", SAVED)
def test_a_fit_of_release_1_opens_whole(name):
    document, result = json.loads((FOLDER / f"{name}.json").read_text()), fg.load_fit(FOLDER / f"{name}.json")
    assert result.model.parameters == document["parameters"]
    assert fg.objective(result.model, LIQUIDS)([*result.parameters.values()]) == pytest.approx(result.value, rel=1e-9)
    assert result.covariance.to_numpy().diagonal() ** 0.5 == pytest.approx([*result.stderr.values()], rel=1e-6)


def test_todays_work_outlives_a_later_release(monkeypatch, tmp_path, searched):
    arguments = {"temperature_dependent": True, "checkpoint": tmp_path / "checkpoint"}
    before = fg.fit("wilson", LIQUIDS, **arguments)
    before.save(tmp_path / "fit.json")
    spread = before.intervals("bootstrap", replicates=100, checkpoint=tmp_path / "checkpoint")
    grow(monkeypatch, "wilson")
    after = fg.fit("wilson", LIQUIDS, **arguments)
    assert (searched, after.parameters) == ([0], before.parameters)
    assert after.intervals("bootstrap", replicates=100, checkpoint=tmp_path / "checkpoint").equals(spread)
    assert len([*(tmp_path / "checkpoint").iterdir()]) == 2
    assert fg.load_fit(tmp_path / "fit.json").model.with_parameters(new=1).parameters == before.model.parameters | {
        "new": 1
    }


def test_a_campaign_goes_on_within_the_bounds_that_it_began_with(monkeypatch, tmp_path, searched):
    monkeypatch.setitem(plan._TASK_SIZES, "multistart", 8)
    whole = fg.fit("margules", LIQUIDS, starts=16)
    fg.fit("margules", LIQUIDS, starts=8, checkpoint=tmp_path)
    grow(monkeypatch, "margules")
    searched.clear()
    assert fg.fit("margules", LIQUIDS, starts=16, checkpoint=tmp_path).minima == whole.minima
    assert searched == [1]


def test_bounds_that_the_user_names_are_searched_anew(monkeypatch, tmp_path, searched):
    fg.fit("margules", LIQUIDS, checkpoint=tmp_path)
    grow(monkeypatch, "margules")
    fg.fit("margules", LIQUIDS, checkpoint=tmp_path, bounds={"a": (-40, 90)})
    assert searched == [0, 0]


def test_a_file_has_an_optional_term_only_if_it_is_used(tmp_path):
    """Release 1 refuses a parameter that it does not know, so it cannot misread the second."""
    plain = fg.model("redlich-kister", ["A", "B"], a0=1)
    for value in (0, 0.5):
        plain.with_parameters(a4=value).save(tmp_path / "model.json")
        document = json.loads((tmp_path / "model.json").read_text())
        assert document["parameters"] == plain.parameters | ({"a4[A,B]": value} if value else {})
        assert fg.load(tmp_path / "model.json").parameters == document["parameters"]


def test_a_fit_that_ends_on_a_former_bound_says_so(old):
    resumed, anew = fit("on a bound", starts=16, checkpoint=old), fit("on a bound", starts=16)
    assert resumed.parameters["b[water,ethanol]"] == 3000 < anew.parameters["b[water,ethanol]"]
    assert any("default bounds of b[water,ethanol] were narrower" in warning for warning in resumed.warnings)
    assert not any("narrower" in warning for warning in fit("all terms", starts=16, checkpoint=old).warnings)
