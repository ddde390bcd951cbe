"""On an isobar the pressure was set, and it is the temperature that was measured."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..base.errors import holding_warnings
from ..kernels.common import Floats
from ..tables.dataset import Dataset, Series

SAME_TEMPERATURE = 0.01  # K
_BAROMETRIC_DRIFT, _SAME_PRESSURE = 0.03, 0.002  # in ln P: within a table's only isobar, and within one of several
_FEWEST, _FEWEST_AMONG_OTHERS = 3, 5  # rows of an isobar; among scattered rows a few share a pressure by chance
_TROUTON = 12.0  # d ln P / d ln T, roughly
_MOST_STEPS, _LONGEST_STEP, _SETTLED = 40, 0.05, 1e-11  # the last two in ln T
_ANY_TEMPERATURE = (0.0, np.inf)


def total_pressure(dataset: Dataset) -> Series | None:
    """Of bubble points or of dew points."""
    return dataset.series.get("P") or dataset.series.get("P_dew")


def count_near(values: Floats, tolerance: float) -> NDArray[np.intp]:
    """For each value, how many lie so near, itself included."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values + tolerance, "right") - np.searchsorted(ordered, values - tolerance)


def is_one_isobar(T: Floats, ln_P: Floats) -> bool:
    is_level = np.nanmax(ln_P) - np.nanmin(ln_P) < _BAROMETRIC_DRIFT
    return bool(is_level and count_near(T, SAME_TEMPERATURE).max() <= len(T) / 2)


def on_isobars(dataset: Dataset) -> NDArray[np.bool_]:
    """The rows that share their pressure with more others than their temperature."""
    if (series := total_pressure(dataset)) is None or not series.measured.any():
        return np.zeros(len(dataset.T), dtype=bool)
    ln_P = np.log(series.values)
    if is_one_isobar(dataset.T, ln_P):
        return series.measured
    sharing, on_isotherm = count_near(ln_P, _SAME_PRESSURE), count_near(dataset.T, SAME_TEMPERATURE)
    fewest = _FEWEST if (sharing >= _FEWEST)[series.measured].all() else _FEWEST_AMONG_OTHERS
    return series.measured & (sharing > on_isotherm) & (sharing >= fewest)


@np.errstate(all="ignore")
def temperatures_at(
    P: Floats, pressure: Callable[[Floats], Floats], T: Floats, limits: tuple[float, float] | None
) -> Floats:
    """Where `pressure` is P, by the secant rule from T. NaN where there is no such temperature nearby."""
    low, high = limits or _ANY_TEMPERATURE
    with holding_warnings():
        excess, slope = np.log(pressure(T) / P), np.full(len(T), _TROUTON)
        for _ in range(_MOST_STEPS):
            if not (is_open := abs(excess / slope) > _SETTLED).any():
                break
            step = np.where(is_open, -excess / slope, 0.0).clip(-_LONGEST_STEP, _LONGEST_STEP)
            T, last_T, last_excess = (T * np.exp(step)).clip(low, high), T, excess
            excess = np.log(pressure(T) / P)
            secant = (excess - last_excess) / np.log(T / last_T)
            slope = np.where(is_open & (secant > 0), secant, slope)
    return np.where(abs(excess / slope) <= _SETTLED, T, np.nan)
