"""MNUN, its siblings and its comparison models on single salts."""

from typing import Any

from ..activity_model import model
from ..api.fit import fit
from ..base.bundled import records
from ..catalogue import FAMILIES
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from .rows import Paper, Record, Row, aard, judged, salt_series

# The paper does not list its points, so agreement to the last digit cannot be asked for.
_TOLERANCE = 0.05
_WHOLE_RANGE = 0.95
_FITTED_IN_LOGARITHMS = ("e-wilson", "e-wilson-lumped")


def _rows(record: Record) -> list[Row]:
    name, salt, highest = record["model"], record["salt"], float(record["max_molality"])
    case = f"Table {record['table']}, {salt}"
    published = {"gamma_pm": record["aard_gamma_pm"], "osmotic": record["aard_osmotic"]}
    labels = {"gamma_pm": case, "osmotic": f"{case}, phi"}
    wanted = [column for column in published if published[column] or column == "gamma_pm"]
    series = salt_series(salt, highest, "gamma_pm")
    if series is None:
        return [Row(labels[column], name, published[column]) for column in wanted]

    objective = "least_squares" if name in _FITTED_IN_LOGARITHMS else "aard"
    best = fit(name, series, objective=objective, starts=1024)
    theirs = None
    if record["p12"]:
        pair = {(salt, "water"): float(record["p12"]), ("water", salt): float(record["p21"])}
        theirs = model(name, ["water", salt], parameters={FAMILIES[name].fitted: pair})

    rows = []
    for column in wanted:
        points, ours, refit = series.dropna(subset=column), None, best.metrics[column]["aard_percent"]
        if theirs:
            state = theirs.at(REFERENCE_TEMPERATURE, m=points.molality)
            ours = aard(state.gamma_pm() if column == "gamma_pm" else state.osmotic, points[column])
        verdict: dict[str, Any] = {"reason": "no deviation is legible in the paper"}
        if published[column]:
            reason = _reason(record, series.molality.max() >= _WHOLE_RANGE * highest, refit < float(published[column]))
            verdict = judged(published[column], refit if ours is None else ours, reason, _TOLERANCE)
        rows.append(Row(labels[column], name, published[column], ours, refit, **verdict))
    return rows


def _reason(record: Record, whole_range: bool, ours_is_lower: bool) -> str:
    if record["status"] == "record" and record["reason"].startswith(("the printed pair", "printed with")):
        return record["reason"]
    if record["p12"]:
        finding = "the printed pair gives another figure on our series"
    else:
        finding = f"no parameters are legible, and our global fit is {'better' if ours_is_lower else 'worse'}"
    return f"{finding}; the paper lists no points{'' if whole_range else ', and ours end at a lower molality'}"


PAPER = Paper(
    "mnun",
    "the paper that introduces MNUN (authors and journal not established)",
    f"AARD in % of gamma_pm, or of the predicted osmotic coefficient (phi); reproduced means within {_TOLERANCE}",
    ".3f",
    lambda: records("papers/mnun"),
    _rows,
)
