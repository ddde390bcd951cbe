import json

import pandas as pd
import pytest

import fastgamma as fg
from tests.support import T0


def test_every_set_of_a_salt_is_shown_with_its_deviation(run):
    status, printed, _ = run("parameters", "barium chloride", "--json")
    sets = {(entry["model"], entry["set"]): entry for entry in json.loads(printed)["sets"]}
    usgs, own = sets["pitzer", "usgs"], sets["pitzer", "library"]
    assert (status, usgs["is_default"], own["is_default"]) == (0, True, False)
    assert usgs["parameters"]["beta0[Ba+2,Cl-]"] == 0.5268
    assert usgs["max_molality"] < 1 < own["max_molality"]
    assert "Goldberg and Nuttall" in own["sources"][0]
    rows = pd.read_csv(fg.example("salts"), comment="#").query("salt == 'BaCl2'")
    gamma = fg.model("pitzer", ["water", "BaCl2"], **own["options"]).at(T0, m=rows.molality).gamma_pm()
    assert own["deviations_percent"]["aard_gamma_pm"] == pytest.approx(
        100 * abs(gamma / rows.gamma_pm - 1).mean(), abs=0.01
    )


def test_the_text_says_what_is_unverified(run):
    assert "gamma_pm is unverified" in run("parameters", "ZnSO4")[1]
    assert "no measurements were at hand" in run("parameters", "AgNO3")[1]


@pytest.mark.parametrize(("name", "cause"), [("ethanol", "not a known salt"), ("LaBr3", "no parameters are bundled")])
def test_a_substance_without_parameters_is_refused(run, name, cause):
    status, _, errors = run("parameters", name)
    assert status == 1
    assert cause in errors


def test_eval_selects_the_library(run):
    table = "example:salts", "--where", "salt=BaCl2", "--json"
    usual, own = (json.loads(run("eval", "pitzer", *table, *more)[1]) for more in ((), ("--option", "library=true")))
    assert own["metrics"]["gamma_pm"]["aard_percent"] < 1 < usual["metrics"]["gamma_pm"]["aard_percent"]
    assert "library=True" in usual["warnings"][-1]
