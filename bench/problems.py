"""The inputs that several benchmarks share."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import fastgamma as fg

EXAMPLES = Path(__file__).parents[1] / "data" / "examples"
ALPHA = 0.3
NACL = pd.read_csv(EXAMPLES / "NaCl.csv", comment="#")
BRINE = fg.model("pitzer", ["water", "NaCl", "CaCl2", "Na2SO4"])
POLYMER_SALT = fg.model("polymer-enrtl", ["water", "PEG1000", "Na2SO4"], Em=-3.8, mE=7.8, sm=1.5, ms=-0.6, sE=4, Es=-2)


def nrtl_batch(size, points):
    """A model with made-up parameters, its matrix b, and states with a temperature each."""
    rng = np.random.default_rng(size)
    b = rng.normal(100, 200, (size, size)) * (1 - np.eye(size))
    model = fg.model("nrtl", [f"c{k}" for k in range(size)], b=b, alpha=ALPHA)
    return model, b, rng.uniform(280, 380, points), rng.dirichlet(np.ones(size), points)


def brine_batch(points):
    rng = np.random.default_rng(0)
    most = {"NaCl": 3, "CaCl2": 0.5, "Na2SO4": 0.1}
    return rng.uniform(280, 360, points), {salt: rng.uniform(0.01, m, points) for salt, m in most.items()}


@cache
def synthetic_ternary():
    """42 water activities of POLYMER_SALT, with noise of 0.0003."""
    polymer, salt = map(np.ravel, np.meshgrid(np.linspace(0.03, 0.4, 7), np.linspace(0.01, 0.15, 6)))
    exact = POLYMER_SALT.at(298.15, w={"PEG1000": polymer, "Na2SO4": salt}).activity("water")
    noisy = exact + np.random.default_rng(0).normal(0, 3e-4, exact.size)
    return {"T/K": np.full(exact.size, 298.15), "w(PEG1000)": polymer, "w(Na2SO4)": salt, "a(water)": noisy}
