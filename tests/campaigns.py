"""One campaign of each kind, as a function of `executor` and `checkpoint` that gives plain values."""

import numpy as np
import pandas as pd

import fastgamma as fg
from tests.support import nacl_table

LONG = 4 * 2**14


@fg.excess_gibbs(A=(-5, 5))
def porter(n, T, p):
    return p.A * n[0] * n[1] / (n[0] + n[1])


def starts(**where):
    return fg.fit("mnun", fg.example("NaCl"), starts=LONG, seed=3, **where).to_dict()


def systems(**where):
    salts = pd.read_csv(fg.example("salts"), comment="#")
    results = fg.fit_by("mnun", salts[salts.salt.isin(["KCl", "BaCl2", "NaI"])], "salt", objective="aard", **where)
    return {salt: result.to_dict() for salt, result in results.items()}


def models(**where):
    """On a made-up table, with a model of the user's own."""
    x = np.linspace(0.1, 0.9, 9)
    table = {"x(ethanol)": x, "gamma(ethanol)": np.exp((1.5 - 0.4 * x) * (1 - x) ** 2).round(2)}
    return fg.compare(table, T=300, models=[porter, "nrtl"], **where).to_dict()


def replicates(**where):
    return fg.fit("mnun", nacl_table()).intervals("bootstrap", replicates=250, seed=5, **where).to_dict()


CAMPAIGNS = {campaign.__name__: campaign for campaign in (starts, systems, models, replicates)}
