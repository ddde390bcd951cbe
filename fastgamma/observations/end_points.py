"""A table's own points for a pure liquid. They share its systematic errors, so they are its best vapour pressures."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..base.errors import warn
from ..equilibria.vapour_pressure import from_library, required_curve
from ..kernels.common import Floats
from ..substances.components import Component, is_charged
from ..substances.conditions import Conditions
from ..substances.library_curve import library_curve
from ..substances.mixture import Mixture, find
from ..substances.pure_liquids import boiling_temperature
from ..tables.dataset import Dataset
from .isobars import SAME_TEMPERATURE, count_near, is_one_isobar, total_pressure

_SAME_PRESSURE = 0.01  # in ln P, between the isobars of a table
_FEWEST_ON_AN_ISOBAR = 3  # beside its pure points
_WILDLY_OFF = 8.0  # K, more than thermometers and impurities explain
_Rows = NDArray[np.bool_]


def _pure_pressures(dataset: Dataset, mixture: Mixture, conditions: Conditions, liquid: Component) -> Floats:
    """For each row, and NaN unless it holds the liquid alone."""
    pressures, k = np.full(len(dataset.T), np.nan), mixture.index(liquid.name)
    for series in dataset.series.values():
        quantity, component = series.column[:2]
        if series is total_pressure(dataset) or (quantity == "p" and find(component, mixture.components) == k):
            pressures = np.where(series.measured, series.values, pressures)
    return np.where((conditions.amounts[k] == conditions.amounts.sum(axis=0)) & (pressures > 0), pressures, np.nan)


def _near(values: Floats, pure: _Rows, tolerance: float) -> Iterator[_Rows]:
    """For each distinct value of the pure rows, the rows that share it."""
    left = np.ones_like(pure)
    while (pure & left).any():
        rows = left & (abs(values - values[(pure & left).argmax()]) <= tolerance)
        yield rows
        left &= ~rows


def _isobars(dataset: Dataset, pure: _Rows) -> Iterator[_Rows]:
    """Those through a pure row. Points of longer isotherms that happen to share its pressure make none."""
    if (series := total_pressure(dataset)) is None:
        return
    ln_P, on_isotherm, pure = np.log(series.values), count_near(dataset.T, SAME_TEMPERATURE), pure & series.measured
    if pure.any() and is_one_isobar(dataset.T, ln_P):
        yield np.ones_like(pure)
        return
    for rows in _near(ln_P, pure, _SAME_PRESSURE):
        rows = rows & (pure | (on_isotherm < rows.sum()))
        if (rows & ~pure).sum() >= _FEWEST_ON_AN_ISOBAR:
            yield rows


def _miss(liquid: Component, T: float, P: float) -> float | None:
    """In K, from the temperature at which the library's curve has this pressure. None if the library cannot tell."""
    curve = library_curve(liquid)
    if curve is None or curve.doubt:
        return None
    boils = boiling_temperature(curve, T, P)
    return float(np.nan_to_num(abs(boils - T), nan=np.inf)) if curve.covers(np.array([T, boils])).any() else None


def _objection(mixture: Mixture, liquid: Component, T: float, P: float) -> str | None:
    if (_miss(liquid, T, P) or 0) < _WILDLY_OFF:
        return None
    misses = {c.name: _miss(c, T, P) for c in mixture.components if c != liquid and not (is_charged(c) or c.polymer)}
    cause = next(
        (
            f"that fits {name}, so the components may be in the wrong order"
            for name, miss in misses.items()
            if miss is not None and miss < _WILDLY_OFF / 2
        ),
        "check the components and the units of T and P",
    )
    expected = required_curve(liquid)(np.array([T]))[0]
    return f"pure {liquid.name} has {P / 1000:.4g} kPa at {T:g} K, but should have {expected / 1000:.4g} kPa; {cause}"


def from_table(dataset: Dataset, mixture: Mixture, conditions: Conditions, liquid: Component) -> tuple[Floats, str]:
    """A liquid's vapour pressure in each row, from the library where there is no end point, and what it rests on."""
    T, measured = dataset.T, _pure_pressures(dataset, mixture, conditions, liquid)
    pure, values, sources = ~np.isnan(measured), np.full(len(T), np.nan), []
    objections: dict[int, str] = {}

    def is_plausible(rows: _Rows) -> bool:
        first = int((rows & pure).argmax())
        if objection := _objection(mixture, liquid, T[first], measured[first]):
            objections[first] = objection
        return not objection

    refused = np.zeros_like(pure)
    for rows in _isobars(dataset, pure):
        if not is_plausible(rows):  # a curve through that point would hide the mistake
            refused |= rows & pure
            continue
        values[rows] = from_library(liquid, T[rows])
        values[rows] *= np.mean(measured[rows & pure] / values[rows & pure])
        sources.append(f"{required_curve(liquid).source(T[rows])}, scaled to the table's pure boiling point")
    for rows in _near(T, pure & ~refused, SAME_TEMPERATURE):
        if (open_rows := rows & np.isnan(values)).any():
            is_plausible(rows)
            values[open_rows] = measured[rows & pure].mean()
            sources.append("the table's point for the pure liquid")
    for row, objection in [*objections.items()][:1]:  # the others have the same cause
        warn(f"{dataset.table.origin}, {dataset.table.places[row]}: {objection}")
    if (rest := np.isnan(values)).any():
        values[rest] = from_library(liquid, T[rest])
        sources.append(required_curve(liquid).source(T[rest]))
    return values, "; elsewhere ".join(dict.fromkeys(sources))
