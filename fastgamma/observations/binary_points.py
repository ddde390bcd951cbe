"""The measured points that belong in a binary's diagram."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..activity_model import system_of
from ..base.errors import FastgammaError
from ..equilibria.binary_outline import Outline, Points
from ..substances.mixture import find
from ..tables.dataset import Dataset

SAME_TEMPERATURE = 0.5  # K
_SAME_PRESSURE = 0.02  # as the barometer drifts
_OF_VAPOUR, _OF_SOLIDS = {"P", "y", "P_dew"}, {"T_melt", "saturated", "solubility"}


def _points(outline: Outline, dataset: Dataset) -> Iterator[Points]:
    pair, system = outline.pair, system_of(outline.pair.model)
    quantities = {series.column.quantity for series in dataset.series.values()}
    named = (
        [name for scale in dataset.composition.values() for name in scale] if dataset.assumes_water else dataset.names
    )
    if not quantities & (_OF_VAPOUR if outline.held else _OF_SOLIDS) or any(
        find(name, system.mixture.components) is None for name in named
    ):
        return
    with dataset.locating_faults():
        amounts = system.conditions(dataset.T, **dataset.composition).amounts.T
    x, P, y = pair.shares(amounts) / amounts.sum(axis=1), *np.full((2, len(dataset.T)), np.nan)
    for column, values, *_ in dataset.series.values():
        if column.quantity in ("P", "P_dew"):
            P = values
        elif column.quantity == "y" and (k := system.mixture.index(column.component)) in pair.positions:
            y = np.where(np.isnan(y), values if k == pair.positions[0] else 1 - values, y)
    if "P_dew" in quantities:
        x, y = y, x
    kept = ~np.delete(amounts, pair.positions, axis=1).any(axis=1)
    if outline.held:
        value = outline.held[1]
        is_off = (
            abs(dataset.T - value) > SAME_TEMPERATURE if outline.is_isothermal else abs(P / value - 1) > _SAME_PRESSURE
        )
        kept &= ~is_off
    if kept.any():
        yield Points((P if outline.is_isothermal else dataset.T)[kept], x[kept], y[kept])


def measured_points(outline: Outline, datasets: Sequence[Dataset]) -> list[Points]:
    """The rows with only this pair, at this temperature or pressure. What was not measured is NaN."""
    found = [points for dataset in datasets for points in _points(outline, dataset)]
    if not found:
        held = outline.held
        what = (
            f"boiling or dew point at {held[1]:g} {'K' if outline.is_isothermal else 'Pa'}" if held else "melting point"
        )
        raise FastgammaError(f"no row of the data is a {what} of {' + '.join(outline.pair.names)}")
    return found
