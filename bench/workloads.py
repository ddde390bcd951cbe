"""The short pieces of work that the guard times. They use the public interface alone, so any release can run them.

Each entry has the reference loop that suits it, and a function that prepares it.
"""

from functools import partial

import fastgamma as fg
from bench.problems import BRINE, NACL, brine_batch, nrtl_batch

POINTS = 20_000


def nrtl(size):
    model, _, T, x = nrtl_batch(size, POINTS)
    return lambda: model.at(T, x=x).ln_gamma


def large_nrtl():
    model, _, _, x = nrtl_batch(24, POINTS // 4)
    return lambda: model.at(300.0, x=x).ln_gamma


def pitzer():
    T, m = brine_batch(POINTS)
    return lambda: BRINE.at(T, m=m).ln_gamma


def fit(**settings):
    return lambda: fg.fit("mnun", NACL, threads=1, **settings)


def single_state():
    model, _, T, x = nrtl_batch(3, 100)
    return lambda: [model.at(kelvin, x=fractions).gamma for kelvin, fractions in zip(T, x, strict=True)]


def flash():
    model = fg.model("nrtl", ["a", "b", "c"], b=[[0, 625, 1400], [-30, 0, 250], [1000, 450, 0]], alpha=0.25)
    return lambda: fg.lle(model, 300.0, x=[0.45, 0.1, 0.45])


WORKLOADS = {
    "nrtl_batch[3]": ("vector", partial(nrtl, 3)),
    "nrtl_batch[10]": ("vector", partial(nrtl, 10)),
    "nrtl_isotherm[24]": ("vector", large_nrtl),
    "pitzer_batch": ("vector", pitzer),
    "long_fit": ("vector", partial(fit, starts=16_384)),
    "short_fit": ("python", partial(fit, objective="aard", starts=64)),
    "default_fit": ("python", partial(fit, objective="aard")),
    "single_state": ("python", single_state),
    "flash": ("python", flash),
}
