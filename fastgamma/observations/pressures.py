"""What bubble points and dew points share: their vapour, and the temperatures of their isobars."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..equilibria.real_vapour import EXACT_STEPS, RealVapour
from ..evaluation.state import State
from ..kernels.common import Floats, cached_property
from ..kernels.quantities.vapour import VapourLaw
from ..tables.dataset import Series
from ..tables.quantities import Column
from .isobars import on_isobars, temperatures_at
from .kind import Observation
from .panels import CurvePoints, Lines, curves
from .pure_pressures import pressures_at, with_pressure_slopes
from .vapours import at_temperatures, has_slopes, law_of, vapour_inputs


class UnderVapour(Observation):
    """The first of its `quantities` is the total pressure."""

    quantities: ClassVar[tuple[str, ...]] = ()
    temperature_name: ClassVar[str]  # in the metrics of an isobar

    def at_equilibrium(self, state: State, column: Column, law: VapourLaw, inputs: Floats) -> Floats:
        """`inputs` are as from `vapour_inputs`, for these states."""
        raise NotImplementedError

    @cached_property
    def law(self) -> VapourLaw:
        """On arrays, where further steps cost little."""
        return replace(law_of(self.dataset), steps=EXACT_STEPS)

    @property
    def law_rows(self) -> Floats:
        return vapour_inputs(self.dataset)[len(self.mixture.species) :]

    def value(self, state: State, column: Column) -> Floats:
        T = np.ravel(state.T)
        saturated = pressures_at(self.system, self.dataset, T)
        real = RealVapour(self.system, self.dataset.vapour, map(np.any, saturated))
        inputs = np.vstack([saturated, real.rows(T, saturated)])
        return self.at_equilibrium(state, column, real.exact_law, inputs)

    def calculated(self, column: Column) -> Floats:
        return self.at_equilibrium(self.state, column, self.law, vapour_inputs(self.dataset))

    def tolerance(self, series: Series) -> Floats:
        return np.full(len(series.values), 0.05) if series.column.quantity == "y" else 0.08 * series.values

    def _temperatures(self, rows: np.ndarray) -> Floats:
        """At which the model gives these rows their measured pressures, and NaN for the others."""
        dataset, series = self.dataset, self.dataset.series[self.quantities[0]]
        if not has_slopes(dataset):  # as in a fit that release 0.1 saved
            dataset = with_pressure_slopes(dataset, self.system, dict(enumerate(np.asarray(dataset.vapour_pressures))))

        def pressure(T: Floats) -> Floats:
            inputs = vapour_inputs(at_temperatures(dataset, T))
            return self.at_equilibrium(self.model.at(T, **dataset.composition), series.column, self.law, inputs)

        return temperatures_at(np.where(rows, series.values, np.nan), pressure, dataset.T, self.system.temperatures)

    def has_pressure_among(self, targets: Sequence[Series]) -> bool:
        return any(series.column.quantity == self.quantities[0] for series in targets)

    def further_deviations(self) -> Iterator[tuple[str, Floats, Floats]]:
        if self.quantities[0] in self.dataset.series and (rows := on_isobars(self.dataset)).any():
            yield self.temperature_name, self.dataset.T[rows], self._temperatures(rows)[rows]

    def panels(self) -> Iterator[CurvePoints | Lines]:
        dataset, pressure = self.dataset, self.dataset.series.get(self.quantities[0])
        isobaric = replace(dataset, series={"P": pressure}) if pressure else dataset  # by which `curves` groups rows
        for series in self.series_in(dataset):
            name, calculated = self.metric_name(self.mixture, series.column), self.calculated(series.column)
            for curve in curves(self.mixture, isobaric, series):
                if curve.isobaric and series is pressure:
                    T = Series(Column(self.temperature_name), dataset.T, None)
                    yield CurvePoints(T.column.name, name, T, curve, self._temperatures(series.measured)[curve.rows])
                else:
                    yield CurvePoints(name, name, series, curve, calculated[curve.rows])
