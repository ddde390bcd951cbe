"""Total pressures, vapour compositions and partial pressures, over an ideal vapour."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, warn
from ..equilibria.vapour_pressure import is_volatile
from ..evaluation.state import State, species_of
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.graph.maths import dot, log
from ..kernels.graph.nodes import Expr
from ..kernels.regression.residuals import Point
from ..substances.conditions import Conditions
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import Formula, Observation, ObservationOptions, with_converted
from .panels import CurvePoints, Lines
from .pure_pressures import check_names, merged_sources, pressures_at, with_vapour_pressures
from .vapour_checks import Vapour, cause_of_poor_fit, check_vapour

_HIGHEST_ACTIVITY = 1.1  # 1, and the error of a measurement
_KELVIN_STEP = 0.1


def _ln_pressure(point: Point) -> Expr:
    return log(sum(point.solution.partial_pressures(point.inputs)))


def _vapour_fraction(point: Point) -> Expr:
    partial = point.solution.partial_pressures(point.inputs)
    return dot(point.shares, partial) / sum(partial)


def _species(mixture: Mixture, column: Column) -> int:
    return int(mixture.mean_shares[mixture.index(column.component)].argmax())


def _activity(series: Series, saturated: Floats, absent: Any, origin: str) -> Series:
    name = series.column.component
    if not saturated.all():
        raise FastgammaError(
            f"{origin}: p({name}) gives an activity only with a vapour pressure of pure {name}, "
            "but that is 0, or this model takes it for a solute that is not volatile"
        )
    values = np.where(absent & (series.values == 0), np.nan, series.values / saturated)  # 0 = 0 says nothing
    if (values > _HIGHEST_ACTIVITY).any():
        warn(
            f"{origin}: p({name}) is up to {np.nanmax(values):.3g} times the vapour pressure of pure {name}, "
            "which no stable liquid exceeds; check its unit and the temperature"
        )
    uncertainty = None if series.uncertainty is None else series.uncertainty / saturated
    return Series(Column("a", name), values, uncertainty, series.column)


class VapourOverLiquid(Observation):
    quantities = ("P", "y")
    converts = ("p",)
    logarithmic = ("P",)

    @classmethod
    def check_options(cls, options: ObservationOptions, datasets: Sequence[Dataset], mixtures: list[Mixture]) -> None:
        check_names(options.vapour_pressure, datasets, mixtures)

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        """Partial pressures become activities, and need the vapour pressure of their own component only."""
        mixture, columns, everything = system.mixture, cls.series_in(dataset), range(len(system.dilute))
        partial = [(s, _species(mixture, s.column)) for s in columns if s.column.quantity in cls.converts]
        needed = everything if len(partial) < len(columns) else sorted({k for _, k in partial})
        dataset = with_vapour_pressures(dataset, system, conditions, options.vapour_pressure, needed)
        pressures, origin = np.asarray(dataset.vapour_pressures), dataset.table.origin
        activities = [
            _activity(series, pressures[k], conditions.amounts[mixture.index(series.column.component)] == 0, origin)
            for series, k in partial
        ]
        is_complete = all(k in needed or not is_volatile(system, k) for k in everything)
        return with_converted(dataset if is_complete else replace(dataset, vapour_pressures=None), activities)

    @classmethod
    def assumptions(cls, datasets: Sequence[Dataset]) -> list[str]:
        sources = merged_sources(dataset.vapour_pressure_sources for dataset in datasets)
        if not (sources or any(map(cls.series_in, datasets))):
            return []
        used = {name for d in datasets for name in (*d.composition, *(s.column.quantity for s in cls.series_in(d)))}
        names = [name for name in "xy" if name in used]
        fractions = ("", "{} is a mole fraction, and ", "{} and {} are mole fractions, and ")[len(names)].format(*names)
        return [f"{fractions}the vapour is ideal", *(f"vapour pressure of {k}: {v}" for k, v in sources.items())]

    def formula(self, series: Series) -> Formula:
        self.system.require("gamma")
        if series.column.quantity == "P":
            return Formula(_ln_pressure, (), self.dataset.vapour_pressures)
        shares = self.mixture.mean_shares[self.mixture.index(series.column.component)]
        return Formula(_vapour_fraction, shares, self.dataset.vapour_pressures)

    def _over(self, state: State, column: Column, vapour_pressures: Any) -> Floats:
        self.system.require("gamma")
        partial = species_of(state).solution.partial_pressures(list(vapour_pressures))
        total = np.sum(partial, axis=0)
        return partial[_species(self.mixture, column)] / total if column.component else total

    def value(self, state: State, column: Column) -> Floats:
        return self._over(state, column, pressures_at(self.system, self.dataset, np.ravel(state.T)))

    def calculated(self, column: Column) -> Floats:
        return self._over(self.state, column, self.dataset.vapour_pressures)

    def tolerance(self, series: Series) -> Floats:
        return np.full(len(series.values), 0.05) if series.column.quantity == "y" else 0.08 * series.values

    @cached_property
    def _vapour(self) -> Vapour:
        species, saturated = species_of(self.state), np.asarray(self.dataset.vapour_pressures)
        P, y = np.full(len(self.dataset.T), np.nan), np.full(saturated.shape, np.nan)
        for series in self.series_in(self.dataset):
            (y[_species(self.mixture, series.column)] if series.column.component else P)[:] = series.values
        partial, x = np.array(species.solution.partial_pressures(list(saturated))), species.n / species.n.sum(axis=0)
        return Vapour(self.dataset.table, tuple(self.mixture.species), self.dataset.T, x, saturated, partial, P, y)

    def likely_cause(self) -> str | None:
        return cause_of_poor_fit(self._vapour)

    def check(self, targets: Sequence[Series]) -> None:
        check_vapour(self._vapour)

    def _as_boiling_points(self, isobar: CurvePoints) -> CurvePoints:
        """Each point's error in P, turned into one in T by the slope of ln P in 1/T."""
        dataset, rows = self.dataset.take(isobar.curve.rows), isobar.curve.rows
        T = dataset.T
        # Towards the middle, where the fit's own vapour pressures are known.
        nearby = (T + np.where(T.mean() > T, _KELVIN_STEP, -_KELVIN_STEP)).clip(T.min(), T.max())
        pressures = pressures_at(self.system, self.dataset, nearby, rows)
        moved = self._over(self.model.at(nearby, **dataset.composition), isobar.series.column, pressures)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.log(isobar.measured / isobar.calculated) / np.log(moved / isobar.calculated)
            boiling = 1 / (1 / T + steps * (1 / nearby - 1 / T))
        return isobar._replace(name="T", series=Series(Column("T"), self.dataset.T, None), calculated=boiling)

    def panels(self) -> Iterator[CurvePoints | Lines]:
        for panel in super().panels():
            if isinstance(panel, CurvePoints) and panel.curve.isobaric and panel.name == "P":
                panel = self._as_boiling_points(panel)
            yield panel
