"""A fitted property at new states, with the bands that follow from the parameters' covariance."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import holding_warnings
from ..kernels.loops import Floats
from ..kernels.residuals import Deviation
from ..measurements.dataset import Series
from ..measurements.headers import Column
from ..measurements.observables import metric_name, predict
from ..vapour import vapour_pressures
from .losses import GUIDE, loss_of
from .problem import Part, Problem
from .uncertainty import Uncertainty

_STEP = 1e-3  # in standard errors


class Band(NamedTuple):
    """The curve with its confidence band, and the wider band for a new measurement."""

    value: Floats
    lower: Floats
    upper: Floats
    prediction_lower: Floats
    prediction_upper: Floats


def _pressures(part: Part, T: Floats) -> Floats:
    """Within the measured temperatures, those of the fit itself, which may have been the user's own."""
    known, measured = part.dataset.vapour_pressures, part.dataset.T
    if known is None or T.min() < measured.min() - 0.01 or T.max() > measured.max() + 0.01:
        return vapour_pressures(part.system, T)
    order = np.argsort(-measured)
    return np.array(
        [np.exp(np.interp(1 / T, 1 / measured[order], np.log(row[order]))) if row.all() else 0 * T for row in known]
    )


def _is_logarithmic(column: Column) -> bool:
    return loss_of(GUIDE, Series(column, np.empty(0), None)).deviation is Deviation.LOGARITHMIC


def _scatter(problem: Problem, best: Floats, part: Part, column: Column, freedom: int) -> float:
    """The variance of this property's measurements about the curve, or NaN if there are none."""
    transform, deviations = np.log if _is_logarithmic(column) else np.asarray, []
    for other in problem.parts:
        for series in other.dataset.series.values():
            if metric_name(other.system, series.column) == metric_name(part.system, column):
                calculated = predict(other.state_at(best), series.column, other.dataset.vapour_pressures)
                deviations.append((transform(calculated) - transform(series.values))[series.measured])
    return (
        float(np.nanmean(np.concatenate(deviations) ** 2)) * problem.point_count / freedom
        if deviations and freedom
        else np.nan
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def band(
    problem: Problem,
    best: Floats,
    uncertainty: Uncertainty,
    part: Part,
    column: Column,
    states: Mapping[str, Any],
    level: float,
) -> Band:
    """Linear in the logarithm for activities and pressures, which keeps their bands positive."""
    T = np.ravel(part.model_at(best).at(**states).T)
    pressures = _pressures(part, T) if column.quantity in ("P", "y") else None
    forward, backward = (np.log, np.exp) if _is_logarithmic(column) else (np.asarray, np.asarray)

    def curve(parameters: Floats) -> Floats:
        return forward(
            np.ravel(predict(part.model_at(np.clip(parameters, *problem.box)).at(**states), column, pressures))
        )

    centre = curve(best)
    with holding_warnings():
        directions = np.nan_to_num(uncertainty.spread.T)
        slopes = [(curve(best + _STEP * d) - curve(best - _STEP * d)) / (2 * _STEP) for d in directions]
        variance = np.nan_to_num(np.sum(np.square(slopes), axis=0))
        scatter = _scatter(problem, best, part, column, uncertainty.freedom)
    t = uncertainty.quantile(level)
    narrow, wide = t * np.sqrt(variance), t * np.sqrt(variance + scatter)
    return Band(*(backward(centre + offset) for offset in (0, -narrow, narrow, -wide, wide)))
