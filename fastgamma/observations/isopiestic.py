"""Isopiestic pairs, as osmotic coefficients."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..activity_model import model
from ..base.errors import FastgammaError
from ..evaluation.species_batch import species_amounts
from ..evaluation.system import System
from ..substances.components import WATER, as_component, ion_count
from ..substances.conditions import Conditions, refuse
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column


def with_osmotic_coefficients(dataset: Dataset, system: System, conditions: Conditions) -> Dataset:
    series = {}
    for original in dataset.series.values():
        item = _isopiestic(original, dataset, system, conditions) if original.column.quantity == "m_ref" else original
        if item.column.name in series:
            raise FastgammaError(f"{dataset.table.origin} has two isopiestic references; give a table for each")
        series[item.column.name] = item
    return replace(dataset, series=series)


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
