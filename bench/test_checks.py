"""What a fit's checks of itself add to a short default fit."""

import pytest

import fastgamma as fg
from fastgamma.fitting import driver

FITS = {
    "mnun, NaCl": ("mnun", "NaCl", {}),
    "pitzer, NaCl": ("pitzer", "NaCl", {}),
    "pitzer, NaCl's osmotic coefficients": ("pitzer", "NaCl", {"target": "osmotic"}),
    "nrtl, ethanol + water": ("nrtl", "ethanol-water", {}),
}


@pytest.mark.parametrize("checked", [False, True])
@pytest.mark.parametrize("name", FITS)
def test_checks(measure, monkeypatch, name, checked):
    model, example, settings = FITS[name]
    for check in () if checked else ("check_model", "check_other_minima", "check_search"):
        monkeypatch.setattr(driver, check, lambda *arguments: None)
    by = "with checks" if checked else "without"
    result = measure(
        f"a fit: {name}", lambda: fg.fit(model, fg.example(example), **settings), items=1, by=by, rounds=100
    )
    assert result.findings == []
