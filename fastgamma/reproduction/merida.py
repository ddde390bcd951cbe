"""The modified Pitzer term on NaNO3 + PEG 1500 + water."""

import math

import numpy as np

from ..activity_model import model
from ..api.fit import fit
from ..base.bundled import records
from .rows import Paper, Record, Row, judged, measurements


def _rows(record: Record) -> list[Row]:
    table = measurements("NaNO3-PEG1500")
    solutes = {name: table[f"m({name})"] for name in ("NaNO3", "PEG1500")}
    ratios = model("merida", ["water", *solutes], kernel="printed").at(table["T/K"], m=solutes).gamma_ratio()
    ours = float(np.sqrt(np.mean((ratios - table.gamma_ratio) ** 2)))
    printed, default = (
        fit("merida", table, options={"kernel": kernel}, starts=64).metrics["gamma_ratio"]["rmsd"]
        for kernel in ("printed", "pitzer")
    )
    with_reference = len(table) + solutes["NaNO3"].nunique()
    reason = (
        "the paper probably counts its polymer-free series, whose residuals are zero; "
        f"over {with_reference} points instead of {len(table)} we get "
        f"{ours * math.sqrt(len(table) / with_reference):.6f}"
    )
    verdict = judged(record["rmsd"], ours, reason)
    return [
        Row(
            "NaNO3 + PEG1500",
            "merida",
            record["rmsd"],
            ours,
            printed,
            other_fits={"default kernel": default},
            **verdict,
        )
    ]


PAPER = Paper(
    "merida",
    "Modarresi, Dehghani, Alimardani, Kazemi Sabzvar and Feyzi, Iran. J. Chem. Chem. Eng. (2013)",
    "rmsd of the salt's activity-coefficient ratio, with the printed kernel and alpha held",
    ".6f",
    lambda: [record for record in records("papers/merida") if record["rmsd"]],
    _rows,
)
