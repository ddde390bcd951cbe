"""Fits whose salts have since gained a range or bundled values. Release 1 ran this file to fill `checkpoint`."""

import warnings
from pathlib import Path

import fastgamma as fg

SALTS = fg.example("salts")
# Made-up readings; only the names of the checkpoint's files matter.
_READINGS = {"T/K": [298.15] * 6, "osmotic": [0.89, 0.86, 0.84, 0.85, 0.88, 0.92]}
_MOLALITIES = [0.1, 0.3, 0.6, 1.0, 1.5, 2.0]


def mixed(*salts):
    return _READINGS | {f"m({salt})": [m / k for m in _MOLALITIES] for k, salt in enumerate(salts, start=1)}


def of(salt):
    return {"data": SALTS, "where": {"salt": salt}}


FITS = {
    "a narrower range": lambda: {"model": "pitzer", **of("BaCl2"), "free": "beta0"},
    "new values": lambda: {"model": "pitzer", **of("NaAc")},
    "new values, some left out": lambda: {"model": "pitzer", "data": mixed("CuSO4"), "free": ["beta0", "beta1"]},
    "ranges of pairs": lambda: {"model": "pitzer", "data": mixed("ZnCl2", "NaCl")},
    "new values in a mixture": lambda: {"model": "pitzer", "data": mixed("NaCl", "NaAc")},
    "a model as the start": lambda: {"model": fg.model("pitzer", ["water", "BaCl2"]), **of("BaCl2")},
    "a changed model as the start": lambda: {
        "model": fg.model("pitzer", ["water", "ZnCl2"]).with_parameters(beta0=0.2, beta1=1.6, beta2=0, Cphi=0),
        "data": mixed("ZnCl2"),
    },
    "enrtl": lambda: {"model": "enrtl", **of("KAc")},
    "enrtl in a mixture": lambda: {"model": "enrtl", "data": mixed("NaBr", "NaAc")},
    "mnun": lambda: {"model": "mnun", "data": mixed("CuSO4")},
    "mnun in a mixture": lambda: {"model": "mnun", "data": mixed("HNO3", "Zn(NO3)2")},
    "e-uniquac": lambda: {"model": "e-uniquac", "data": mixed("NaCl", "KCl"), "free": "u0[Na+,K+]"},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, arguments in FITS.items():
        print(name, [*fg.fit(**arguments(), starts=4, checkpoint=Path(__file__).parent / "checkpoint").parameters])
