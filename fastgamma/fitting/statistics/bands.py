"""A fitted property at new states, with the bands that follow from the parameters' covariance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import holding_warnings
from ...evaluation.state import State, parts_of
from ...kernels.common import Floats
from ...observations.kind import KINDS, metric_name
from ...tables.quantities import Column
from ..problem.definition import Part
from .covariance import without_outliers
from .optimum import Optimum

_STEP = 1e-3  # in standard errors
_BLIND_STEP = 1e-7  # of the search range


class Band(NamedTuple):
    """The curve with its confidence band, and the wider band for a new measurement."""

    value: Floats
    lower: Floats
    upper: Floats
    prediction_lower: Floats
    prediction_upper: Floats


def _is_logarithmic(column: Column) -> bool:
    return column.quantity in KINDS[column.quantity].logarithmic


def _coordinates(state: State, names: Sequence[str]) -> Floats:
    """T and the mole fractions of some components, a row per state."""
    x = dict(zip(state.components, state.x.reshape(-1, len(state.components)).T, strict=True))
    return np.column_stack(np.broadcast_arrays(np.ravel(state.T), *(x.get(name, 0.0) for name in names)))


def _scatter(optimum: Optimum, at: State, column: Column) -> Floats | float:
    """The variance of a new measurement about the curve, or NaN if this property has none.

    If all its measurements state an uncertainty, a new one is taken to be as uncertain as the nearest.
    """
    from scipy.spatial import KDTree

    logarithmic, freedom, pieces = _is_logarithmic(column), optimum.uncertainty.freedom, []
    transform = np.log if logarithmic else np.asarray
    for part in optimum.problem.parts:
        for measured, observation in part.observe(optimum.best).items():
            if metric_name(part.system.mixture, measured) == metric_name(parts_of(at).mixture, column):
                series = part.dataset.series[measured.name]
                stated = np.nan * series.values if series.uncertainty is None else series.uncertainty
                misses = transform(observation.calculated(measured)) - transform(series.values)
                coordinates = _coordinates(observation.state, at.components)
                weights = np.full(len(misses), max(part.weight, 1e-100))
                pieces.append(np.column_stack([misses, stated / series.values**logarithmic, weights, coordinates]))
    if not (pieces and freedom):
        return np.nan
    table = np.vstack(pieces)
    table = table[np.isfinite(table[:, 0])]
    deviations, stated, places, scale = table[:, 0], table[:, 1], table[:, 3:], np.ones(1)
    if np.isfinite(stated).all():
        span = np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0), np.inf)
        _, nearest = KDTree(places / span).query(_coordinates(at, at.components) / span)
        deviations, scale = deviations / stated, stated[nearest]
    if not optimum.misfit.squared:
        deviations = without_outliers(deviations, len(optimum.best))
    return np.average(deviations**2, weights=table[:, 2]) * optimum.misfit.point_count / freedom * scale**2


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def band(optimum: Optimum, part: Part, column: Column, states: Mapping[str, Any], level: float) -> Band:
    """Linear in the logarithm for activities and pressures, which keeps their bands positive."""
    best, uncertainty, low = optimum.best, optimum.uncertainty, optimum.problem.box[0]
    forward, backward = (np.log, np.exp) if _is_logarithmic(column) else (np.asarray, np.asarray)

    def curve(parameters: Floats) -> Floats:
        observation = part.observation_of(
            column.quantity, np.where(low > 0, np.maximum(parameters, low / 2), parameters)
        )
        return forward(np.ravel(observation.value(observation.model.at(**states), column)))

    centre = curve(best)
    with holding_warnings():
        directions = np.nan_to_num(uncertainty.spread.T)
        slopes = [(curve(best + _STEP * d) - curve(best - _STEP * d)) / (2 * _STEP) for d in directions]
        variance = np.nan_to_num(np.sum(np.square(slopes), axis=0))
        for direction in _BLIND_STEP * uncertainty.blind:
            across_range = abs(curve(best + direction) - curve(best - direction)) / (2 * _BLIND_STEP)
            variance[across_range > np.sqrt(variance) + _BLIND_STEP * (1 + abs(centre))] = np.inf
        scatter = _scatter(optimum, part.model_at(best).at(**states), column)
    t = uncertainty.quantile(level)
    narrow, wide = t * np.sqrt(variance), t * np.sqrt(variance + scatter)
    return Band(*(backward(centre + offset) for offset in (0, -narrow, narrow, -wide, wide)))
