"""Work that both release 1 and the working tree do, each in a `Worker`. It returns its seconds and its result."""

import time
from functools import cache

import numpy as np

import fastgamma as fg
from tests import large


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def hard_fit(case, tables, settings):
    return timed(lambda: fg.fit(case["model"], tables, threads=1, **case["settings"], **settings).value)


@cache
def _batch(size, points):
    rng = np.random.default_rng(0)
    return large.liquids("nrtl", size), rng.uniform(280, 380, points), rng.dirichlet(np.ones(size), points)


def nrtl_with_temperatures(size, points):
    model, T, x = _batch(size, points)
    return timed(lambda: model.at(T, x=x).ln_gamma[-3:])


def nacl_fit():
    return timed(lambda: fg.fit("mnun", fg.example("NaCl"), threads=1).parameters)
