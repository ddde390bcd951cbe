"""Isopiestic pairs, as osmotic coefficients."""

from typing import Any

import numpy as np

from ..activity_model import model
from ..base.errors import FastgammaError
from ..evaluation.state import State
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import WATER, as_component, ion_count
from ..substances.conditions import Conditions, refuse
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .activities import ideal_osmolality, osmotic_formula, osmotic_tolerance
from .kind import Formula, Observation, ObservationOptions, with_converted


def _isopiestic(series: Series, dataset: Dataset, system: System, conditions: Conditions) -> Series:
    """Equal water activities mean equal products of osmotic coefficient and total molality."""
    mixture, name = system.mixture, series.column.component or ""
    if [mixture.names[k] for k in mixture.solvents] != [mixture.substance(WATER).name]:
        raise FastgammaError(f"{dataset.table.origin}: isopiestic references are known only in water")
    reference, molality = model("pitzer", [WATER, name]), np.nan_to_num(series.values)
    total = ideal_osmolality(mixture, conditions)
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
    return Series(Column("isopiestic"), values, spread, series.column)


class Isopiestic(Observation):
    quantities = ("isopiestic",)
    converts = ("m_ref",)

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        if len(cls.series_in(dataset)) > 1:
            raise FastgammaError(f"{dataset.table.origin} has two isopiestic references; give a table for each")
        return with_converted(dataset, [_isopiestic(s, dataset, system, conditions) for s in cls.series_in(dataset)])

    @classmethod
    def metric_name(cls, mixture: Mixture, column: Column) -> str:
        return column.quantity

    def formula(self, series: Series) -> Formula:
        return Formula(osmotic_formula(self.state, series))

    def tolerance(self, series: Series) -> Floats:
        return osmotic_tolerance(series)

    def value(self, state: State, column: Column) -> Floats:
        return state.osmotic
