"""The search that stops by itself."""

import json

import numpy as np
import pytest

import fastgamma as fg
from fastgamma.fitting.search import hopping
from tests.support import ROOT, outside_file, quiet

pytestmark = quiet
VLE = {"model": "nrtl", "data": fg.example("ethanol-water"), "free": ["a", "b", "alpha"]}
HARD_FITS = ROOT.parent / "shared/cases/search/hard_fits.json"


def is_incomplete(result):
    return any(finding.code == "search-incomplete" for finding in result.findings)


def test_it_finds_what_many_more_starts_find():
    result, thorough = fg.fit(**VLE), fg.fit(**VLE, starts=2**14)
    assert result.value == pytest.approx(thorough.value, rel=1e-6)
    assert result.starts < 2000
    assert len(result.minima) > 1
    assert not is_incomplete(result)


def test_one_seed_gives_one_result_on_any_threads():
    first, *others = (fg.fit(**VLE, seed=3, threads=threads) for threads in (1, 2, 5))
    assert [other.minima for other in others] == [first.minima] * 2


def test_runs_that_disagree_are_reported(monkeypatch):
    monkeypatch.setattr(hopping, "_MOST_RUNS", hopping.WITNESSES - 1)
    assert is_incomplete(fg.fit(**VLE))


def test_a_model_that_overflows_everywhere_is_refused():
    @fg.excess_gibbs(A=(1, 2))
    def steep(n, T, p):
        return np.exp(p.A * (T - 300) * 20) * n[0] * n[1] / (n[0] + n[1])

    with pytest.raises(fg.FastgammaError, match="overflow"):
        fg.fit(steep, fg.example("ethanol-water"))


@pytest.mark.peer
@pytest.mark.parametrize("name", json.loads(HARD_FITS.read_text()) if HARD_FITS.exists() else [])
def test_hard_fits_reach_the_best_known_values(name):
    """Those come from scipy, CMA-ES and basin hopping."""
    case = json.loads(HARD_FITS.read_text())[name]
    tables = [outside_file(f"cases/search/{table}") for table in case["data"]]
    for seed in range(3):
        result = fg.fit(case["model"], tables, seed=seed, **case["settings"])
        assert result.value < case["best_known"] * 1.001
        assert not is_incomplete(result)


OUTLIERS = {  # made up
    "T/K": [300] * 15,
    "x(A)": np.linspace(0.05, 0.95, 15).round(3),
    "gamma(A)": [
        4.567,
        3.806,
        3.561,
        2.824,
        2.626,
        2.329,
        2.157,
        1.924,
        1.75,
        1.628,
        2.932,
        1.322,
        1.209,
        1.065,
        1.021,
    ],
    "gamma(B)": [
        1.052,
        1.03,
        1.112,
        1.105,
        1.327,
        1.203,
        1.278,
        1.441,
        1.563,
        1.853,
        2.137,
        2.604,
        3.705,
        6.52,
        47.722,
    ],
}


def test_an_aard_minimum_that_least_squares_leads_away_from():
    objective, grid = fg.objective("nrtl", OUTLIERS, objective="aard", free="b"), np.arange(-200, 1200, 20.0)
    least = min(objective([first, second]) for first in grid for second in grid)
    assert all(fg.fit("nrtl", OUTLIERS, objective="aard", free="b", seed=seed).value <= least for seed in range(5))


def test_a_fit_is_no_worse_than_the_model_that_it_starts_from(monkeypatch):
    best = fg.fit("nrtl", OUTLIERS, objective="aard", free="b")
    monkeypatch.setattr(hopping, "_SCOUTING", (300,))  # all starts then end in the other minimum
    assert fg.fit("nrtl", OUTLIERS, objective="aard", free="b").value > 1.1 * best.value
    assert fg.fit(best.model, OUTLIERS, objective="aard", free="b").value == pytest.approx(best.value)


def test_freeing_alpha_cannot_make_tie_lines_worse():
    """The data are made up. Their equal activities have one deep minimum, at which nothing splits."""
    table = {
        "T/K": [300.3, 323.51, 363.36, 377.72, 393.92, 412.29, 429.93],
        "x_top(A)": [0.99968, 0.99683, 0.98457, 0.97872, 0.92754, 0.87083, 0.84091],
        "x_bottom(A)": [0.0232, 0.0349, 0.0305, 0.0698, 0.1133, 0.0708, 0.2029],
    }
    held, freed = (
        fg.fit("nrtl", table, objective="least_squares_log", free=free, components=["A", "B"]).value
        for free in (["b"], ["b", "alpha"])
    )
    assert freed < held
