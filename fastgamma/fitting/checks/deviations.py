"""Whether a fit misses its data by far more than such data allow."""

from collections.abc import Sequence

import numpy as np

from ...base.errors import listing
from ...base.findings import Code, flag
from ...base.units import FRACTION
from ...observations.kind import Observation
from ...tables.dataset import Series
from ...tables.quantities import QUANTITIES

_STATED_ERRORS = 5.0
_GROSS = 3.0  # tolerances, for a single point
_ADVICE = "check the units and the components, then free more parameters or compare other models"


def _misses(observation: Observation, series: Series) -> np.ndarray:
    """In tolerances. A stated uncertainty may widen these, but narrows them little, as no model is that good."""
    tolerance = observation.tolerance(series)
    if series.uncertainty is not None:
        tolerance = np.fmax(_STATED_ERRORS * series.uncertainty, tolerance / 2)
    misses = np.abs(observation.calculated(series.column) - series.values) / np.maximum(tolerance, 1e-300)
    return np.where(series.measured, np.nan_to_num(misses, nan=1e100).clip(0, 1e100), np.nan)


def _size(observation: Observation, series: Series, rows: np.ndarray) -> str:
    measured, calculated = series.values[rows], observation.calculated(series.column)[rows]
    quantity = QUANTITIES[series.column.quantity]
    if quantity.basis or quantity.axis.difference_unit or not measured.all():
        return f"{np.abs(calculated - measured).mean():.3g}" + f" {quantity.unit}" * (quantity.unit != FRACTION)
    return f"{100 * np.abs(calculated / measured - 1).mean():.3g} %"


@np.errstate(all="ignore")
def check_deviations(observation: Observation, targets: Sequence[Series]) -> None:
    """Reports the worst of a kind's columns, as the others have the same cause."""
    by_series = [(series, _misses(observation, series)) for series in targets if series.measured.any()]
    poor = [(np.nanmean(m**2), series, m) for series, m in by_series if np.nanmean(m**2) > 1 or np.nanmax(m) > _GROSS]
    if not poor:
        return
    _, series, misses = max(poor, key=lambda item: item[0])
    table, order = observation.dataset.table, np.argsort(-misses)
    worst = [table.places[k] for k in order[misses[order] > 1]]
    if len(worst) <= max(1, series.measured.sum() // 10):
        where = f"{_size(observation, series, misses > 1)} in {listing(worst, 5)}, far more than elsewhere"
        advice = "look for a misprint there, or use the robust objective"
    else:
        where = f"{_size(observation, series, series.measured)} on average, and most in {listing(worst, 3)}"
        advice = observation.likely_cause() or _ADVICE
    flag(Code.POOR_FIT, f"{table.origin}: the fit misses {series.column.name} by {where}; {advice}")
