"""A fitted property at new states, with the bands that follow from the parameters' covariance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import holding_warnings
from ...equilibria.vapour_pressure import vapour_pressures
from ...evaluation.state import State, parts_of
from ...kernels.common import Floats
from ...kernels.regression.residuals import Deviation
from ...observations.activities import metric_name, predict
from ...observations.end_points import SAME_TEMPERATURE
from ...tables.dataset import Series
from ...tables.quantities import Column
from ..problem.definition import Part
from ..problem.losses import GUIDE, loss_of
from ..problem.misfit import Objective
from .covariance import Uncertainty, without_outliers

_STEP = 1e-3  # in standard errors
_BLIND_STEP = 1e-7  # of the search range


class Band(NamedTuple):
    """The curve with its confidence band, and the wider band for a new measurement."""

    value: Floats
    lower: Floats
    upper: Floats
    prediction_lower: Floats
    prediction_upper: Floats


def pressures_at(part: Part, T: Floats, rows: Any = slice(None)) -> Floats:
    """Those of the fit, which may be the user's own. Beyond the measured temperatures they follow the library's.

    `rows` picks one isobar of a table, since each may be scaled to its own end points.
    """
    if part.dataset.vapour_pressures is None:
        return vapour_pressures(part.system, T)
    known, measured = part.dataset.vapour_pressures[:, rows], part.dataset.T[rows]
    order, nearest = np.argsort(-measured), T.clip(measured.min(), measured.max())
    pressures = np.array(
        [np.exp(np.interp(1 / T, 1 / measured[order], np.log(row[order]))) if row.all() else 0 * T for row in known]
    )
    if (beyond := abs(T - nearest) > SAME_TEMPERATURE).any():
        involatile = {s.name: 0 for s, row in zip(part.system.mixture.species, known, strict=True) if not row.all()}
        there, here = (vapour_pressures(part.system, kelvin[beyond], involatile) for kelvin in (T, nearest))
        pressures[:, beyond] *= np.nan_to_num(there / here)
    return pressures


def _is_logarithmic(column: Column) -> bool:
    return loss_of(GUIDE, Series(column, np.empty(0), None)).deviation is Deviation.LOGARITHMIC


def _coordinates(state: State, names: Sequence[str]) -> Floats:
    """T and the mole fractions of some components, a row per state."""
    x = dict(zip(state.components, state.x.reshape(-1, len(state.components)).T, strict=True))
    return np.column_stack(np.broadcast_arrays(np.ravel(state.T), *(x.get(name, 0.0) for name in names)))


def _scatter(goal: Objective, best: Floats, at: State, column: Column, freedom: int) -> Floats | float:
    """The variance of a new measurement about the curve, or NaN if this property has none.

    If all its measurements state an uncertainty, a new one is taken to be as uncertain as the nearest.
    """
    from scipy.spatial import KDTree

    logarithmic, pieces = _is_logarithmic(column), []
    transform = np.log if logarithmic else np.asarray
    for part in goal._problem.parts:
        for series in part.dataset.series.values():
            if metric_name(part.system, series.column) == metric_name(parts_of(at).system, column):
                state = part.state_at(best)
                calculated = predict(state, series.column, part.dataset.vapour_pressures)
                stated = np.nan * series.values if series.uncertainty is None else series.uncertainty
                columns = [transform(calculated) - transform(series.values), stated / series.values**logarithmic]
                pieces.append(np.column_stack([*columns, _coordinates(state, at.components)]))
    if not (pieces and freedom):
        return np.nan
    table = np.vstack(pieces)
    table = table[np.isfinite(table[:, 0])]
    deviations, stated, places, scale = table[:, 0], table[:, 1], table[:, 2:], np.ones(1)
    if np.isfinite(stated).all():
        span = np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0), np.inf)
        _, nearest = KDTree(places / span).query(_coordinates(at, at.components) / span)
        deviations, scale = deviations / stated, stated[nearest]
    if not goal._packed.squared:
        deviations = without_outliers(deviations, len(best))
    return np.mean(deviations**2) * goal._problem.point_count / freedom * scale**2


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def band(
    goal: Objective,
    best: Floats,
    uncertainty: Uncertainty,
    part: Part,
    column: Column,
    states: Mapping[str, Any],
    level: float,
) -> Band:
    """Linear in the logarithm for activities and pressures, which keeps their bands positive."""
    at = part.model_at(best).at(**states)
    T, low = np.ravel(at.T), goal._problem.box[0]
    pressures = pressures_at(part, T) if column.quantity in ("P", "y") else None
    forward, backward = (np.log, np.exp) if _is_logarithmic(column) else (np.asarray, np.asarray)

    def curve(parameters: Floats) -> Floats:
        return forward(
            np.ravel(
                predict(
                    part.model_at(np.where(low > 0, np.maximum(parameters, low / 2), parameters)).at(**states),
                    column,
                    pressures,
                )
            )
        )

    centre = curve(best)
    with holding_warnings():
        directions = np.nan_to_num(uncertainty.spread.T)
        slopes = [(curve(best + _STEP * d) - curve(best - _STEP * d)) / (2 * _STEP) for d in directions]
        variance = np.nan_to_num(np.sum(np.square(slopes), axis=0))
        for direction in _BLIND_STEP * uncertainty.blind:
            across_range = abs(curve(best + direction) - curve(best - direction)) / (2 * _BLIND_STEP)
            variance[across_range > np.sqrt(variance) + _BLIND_STEP * (1 + abs(centre))] = np.inf
        scatter = _scatter(goal, best, at, column, uncertainty.freedom)
    t = uncertainty.quantile(level)
    narrow, wide = t * np.sqrt(variance), t * np.sqrt(variance + scatter)
    return Band(*(backward(centre + offset) for offset in (0, -narrow, narrow, -wide, wide)))
