"""The four PSC variants on NH4Cl in water + alcohol."""

from typing import Any

import numpy as np

from ..activity_model import Model, model
from ..api.fit import fit
from ..base.bundled import records
from .rows import Paper, Record, Row, judged, measurements

_SALT, _WATER_KG_PER_MOL = "NH4Cl", 0.0180153
_STARTS = 64  # the equations are linear in the parameters


def _rows(record: Record) -> list[Row]:
    name, cosolvent = record["model"], record["cosolvent"]
    table = measurements("NH4Cl-alcohols")
    table = table[table.cosolvent == cosolvent]
    molality = table[f"m({_SALT})"].to_numpy()
    # The paper's residuals are in the mole-fraction coefficient.
    to_mole_fraction = 1 + 2 * molality * _WATER_KG_PER_MOL

    def sigma(fitted: Model, scale: Any) -> float:
        state = fitted.at(table["T/K"], m=molality, w0={cosolvent: table["w0(cosolvent)"]})
        residuals = scale * (state.gamma_pm() - table.gamma_pm.to_numpy())
        return float(np.sqrt((residuals**2).sum() / (len(table) - 1)))

    printed = {f"{s}[{_SALT},{cosolvent}]": float(record[s]) for s in ("W", "U", "V", "Y0", "Y1") if record[s]}
    ours = sigma(model(name, ["water", cosolvent, _SALT], as_published=True, parameters=printed), to_mole_fraction)
    weighted = table.assign(**{"u(gamma_pm)": 1 / to_mole_fraction})
    refit = fit(name, weighted, objective="least_squares_absolute", options={"as_published": True}, starts=_STARTS)
    consistent = fit(name, table, objective="least_squares_absolute", starts=_STARTS)
    others = {"consistent form": sigma(consistent.model, 1.0)}
    verdict = judged(record["sigma"], ours, record["reason"] or "the printed parameters give another figure")
    return [
        Row(cosolvent, name, record["sigma"], ours, sigma(refit.model, to_mole_fraction), other_fits=others, **verdict)
    ]


PAPER = Paper(
    "psc",
    "Deyhimi, Karimzadeh and Abedi, J. Chem. Eng. Data (2011)",
    "sigma of the mole-fraction coefficient in the paper's convention; for the consistent form, sigma of gamma_pm",
    ".5f",
    lambda: records("papers/psc"),
    _rows,
)
