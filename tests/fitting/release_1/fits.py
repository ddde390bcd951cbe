"""Fits of models that have since gained terms, sizes or wider bounds. Release 1 ran this file to fill this folder."""

import warnings
from pathlib import Path

import fastgamma as fg

FOLDER = Path(__file__).parent
# Made-up readings.
LIQUIDS = {
    "T/K": [300.0, 310.0, 320.0, 330.0, 340.0, 350.0],
    "x(ethanol)": [0.1, 0.25, 0.4, 0.55, 0.7, 0.85],
    "gamma(ethanol)": [3.3, 1.95, 1.42, 1.18, 1.07, 1.015],
    "gamma(water)": [1.03, 1.15, 1.34, 1.58, 1.86, 2.17],
}
# They ask for a b beyond 3000 K.
REPELLENT = {"T/K": [300.0] * 4, "x(ethanol)": [1e-7, 2e-7, 4e-7, 8e-7], "gamma(ethanol)": [1e6, 1.02e6, 9.9e5, 1e6]}
SIZES = {"r[ethanol]": 2.1, "q[ethanol]": 2.0}
_GUESS = {"b[water,ethanol]": 4000.0, "b[ethanol,water]": 10.0}

FITS = {
    "nrtl": lambda: {"model": "nrtl"},
    "wilson": lambda: {"model": "wilson"},
    "uniquac": lambda: {"model": "uniquac", "fixed": SIZES},
    "free sizes": lambda: {"model": "uniquac", "free": ["b", *SIZES]},
    "all terms": lambda: {"model": "nrtl", "free": ["b", "alpha"], "temperature_dependent": True},
    "one chosen bound": lambda: {"model": "wilson", "bounds": {"b[water,ethanol]": (-500, 500)}, "free": ["a", "b"]},
    "uncertain states": lambda: {"model": "margules", "data": LIQUIDS | {"u(T)/K": [0.1] * 6}},
    "robust": lambda: {"model": "wilson", "objective": "robust", "temperature_dependent": True},
    "a guess beyond the bounds": lambda: {
        "model": fg.model("nrtl", ["water", "ethanol"], parameters=_GUESS),
        "free": ["a", "b"],
    },
    "on a bound": lambda: {
        "model": "nrtl",
        "data": REPELLENT,
        "free": ["b[water,ethanol]", "a[water,ethanol]"],
        "fixed": {"b[ethanol,water]": 0},
        "bounds": {"a": (0, 1)},
    },
}
SAVED = ("nrtl", "wilson", "uniquac")


def fit(case, **more):
    return fg.fit(**{"data": LIQUIDS} | FITS[case]() | more)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for case in FITS:
        result = fit(case, starts=16, checkpoint=FOLDER / "checkpoint")
        print(case, result.parameters)
        if case in SAVED:
            result.save(FOLDER / f"{case}.json")
