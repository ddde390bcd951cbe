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
