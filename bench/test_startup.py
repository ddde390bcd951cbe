"""Whole processes, against the imports that no program of this kind can avoid."""

import json
import os
import statistics
import subprocess
import sys
import tempfile

import pytest

WORK = "a whole process"
FIT = ("-m", "fastgamma", "fit", "example:NaCl", "--model", "mnun", "--json")
IMPORTS = "import numba, pandas, scipy.optimize"
FIRST_CALL = """
import sys, time, warnings
start = time.perf_counter()
import numba, pandas, scipy.optimize
imports = time.perf_counter() - start
import numpy as np
from tests import large
warnings.simplefilter("ignore")
start, (name, scale) = time.perf_counter(), sys.argv[1:]
if name == "pitzer":
    model, m = large.brine()
    start = time.perf_counter()
    state = model.at(300.0, m=m if scale == "one" else {ion: [value] * 100 for ion, value in m.items()})
else:
    state = large.liquids(name, 50).at(300.0, x=np.full(50 if scale == "one" else (100, 50), 0.02))
assert np.isfinite(state.ln_gamma).all() and np.isfinite(state.dln_gamma_dn).all()
print((time.perf_counter() - start) / imports)
"""


def python(*arguments, cache):
    """With bytecode cached, as pip leaves it."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"FASTGAMMA_CACHE_DIR": str(cache or empty), "PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.check_output([sys.executable, *arguments], env=environment)


def test_imports(measure):
    measure(WORK, lambda: python("-c", IMPORTS, cache=None), items=1, by=IMPORTS, rounds=7)


@pytest.mark.parametrize("state", ["warm", "empty"])
def test_fit(measure, tmp_path, state):
    cache, rounds = (tmp_path, 7) if state == "warm" else (None, 3)
    printed = measure(WORK, lambda: python(*FIT, cache=cache), items=1, by=f"fit, {state} cache", rounds=rounds)
    assert json.loads(printed)["metrics"]["gamma_pm"]["n"] == 30


@pytest.mark.parametrize("states", ["one", "100"])
@pytest.mark.parametrize("name", ["nrtl", "uniquac", "wilson", "pitzer"])
def test_first_call_of_a_large_mixture(measure, remark, name, states):
    """ln gamma and its Jacobian, of 50 components or for Pitzer 25 species."""
    ratios = []

    def process():
        ratios.append(float(python("-c", FIRST_CALL, name, states, cache=None)))

    measure(WORK, process, items=1, by=f"large {name}, {states} states, empty cache", rounds=4)
    remark(first_call_over_imports=statistics.median(ratios))
