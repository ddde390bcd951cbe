"""What a dataset needs once its mixture is known: vapour pressures, and isopiestic pairs as osmotic coefficients."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..activity_model import model
from ..base.errors import FastgammaError
from ..equilibria.vapour_pressure import vapour_pressures
from ..evaluation.species_batch import species_amounts
from ..evaluation.system import System
from ..substances.components import WATER, as_component, ion_count
from ..substances.conditions import Conditions, refuse
from ..substances.mixture import find
from ..tables.dataset import Dataset, Series
from ..tables.headers import Column

SAME_TEMPERATURE = 0.01  # K


def completed(dataset: Dataset, system: System, conditions: Conditions, given: Mapping[str, Any] | None) -> Dataset:
    series = {}
    for original in dataset.series.values():
        item = _isopiestic(original, dataset, system, conditions) if original.column.quantity == "m_ref" else original
        if item.column.name in series:
            raise FastgammaError(f"{dataset.table.origin} has two isopiestic references; give a table for each")
        series[item.column.name] = item
    dataset = replace(dataset, series=series)
    if not any(item.column.quantity in ("P", "y") for item in series.values()):
        return dataset
    stated = {**_pure_rows(dataset, system, conditions), **dataset.stated_pressures}
    if isinstance(given, Mapping):
        overridden = {find(name, system.mixture.species) for name in given}
        given = {
            name: value for name, value in stated.items() if find(name, system.mixture.species) not in overridden
        } | dict(given)
    return replace(dataset, vapour_pressures=vapour_pressures(system, dataset.T, stated if given is None else given))


def _pure_rows(dataset: Dataset, system: System, conditions: Conditions) -> dict[str, Any]:
    """An isotherm's own end points are the best vapour pressures for it, as they share its systematic errors."""
    pressure = dataset.series.get("P")
    if pressure is None or np.ptp(dataset.T) > SAME_TEMPERATURE:
        return {}
    pure = (conditions.amounts == conditions.amounts.sum(axis=0)) & pressure.measured
    return {
        name: pressure.values[rows].mean() for name, rows in zip(system.mixture.names, pure, strict=True) if rows.any()
    }


def _isopiestic(series: Series, dataset: Dataset, system: System, conditions: Conditions) -> Series:
    """Equal water activities mean equal products of osmotic coefficient and total molality."""
    mixture, name = system.mixture, series.column.component or ""
    if [mixture.names[k] for k in mixture.solvents] != [mixture.substance(WATER).name]:
        raise FastgammaError(f"{dataset.table.origin}: isopiestic references are known only in water")
    reference, molality = model("pitzer", [WATER, name]), np.nan_to_num(series.values)
    n = species_amounts(mixture, conditions)
    solutes = n[~np.array(mixture.is_solvent)].sum(axis=0)
    total = solutes / (conditions.amounts[mixture.solvents[0]] * mixture.kg_per_mol(mixture.solvents, "molality")[0])
    refuse((total <= 0) & series.measured, total, "an isopiestic sample needs a positive molality")

    def osmotic(m: Any) -> Any:
        lowering = ion_count(as_component(name)) * m * reference.at(dataset.T, m=m).osmotic
        return np.where(series.measured, lowering / np.where(series.measured, total, 1), np.nan)

    values = osmotic(molality)
    spread = (
        None
        if series.uncertainty is None
        else (values - osmotic(molality * (1 - 1e-6))) * 1e6 * series.uncertainty / series.values
    )
    return Series(Column("isopiestic"), values, spread)
