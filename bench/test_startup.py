"""Whole processes, against the imports that no program of this kind can avoid."""

import json
import os
import subprocess
import sys
import tempfile

import pytest

WORK = "a whole process"
FIT = ("-m", "fastgamma", "fit", "example:NaCl", "--model", "mnun", "--json")
TWENTY = """
import numpy as np, fastgamma as fg
rng = np.random.default_rng(0)
model = fg.model("nrtl", [f"c{k}" for k in range(20)], a=rng.random((20, 20)) * (1 - np.eye(20)), b=100)
print(model.at([300, 310], x=np.full(20, 0.05)).ln_gamma.size)
"""


def python(*arguments, cache):
    """With bytecode cached, as pip leaves it."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"FASTGAMMA_CACHE_DIR": str(cache or empty), "PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.check_output([sys.executable, *arguments], env=environment)


def test_imports(measure):
    imports = "import numba, pandas, scipy.optimize"
    measure(WORK, lambda: python("-c", imports, cache=None), items=1, by=imports, rounds=7)


@pytest.mark.parametrize("state", ["warm", "empty"])
def test_fit(measure, tmp_path, state):
    cache, rounds = (tmp_path, 7) if state == "warm" else (None, 3)
    printed = measure(WORK, lambda: python(*FIT, cache=cache), items=1, by=f"fit, {state} cache", rounds=rounds)
    assert json.loads(printed)["metrics"]["gamma_pm"]["n"] == 30


def test_twenty_components(measure):
    by = "NRTL, 20 components, empty cache"
    assert int(measure(WORK, lambda: python("-c", TWENTY, cache=None), items=1, by=by, rounds=3)) == 40
