"""Total pressures, vapour compositions and partial pressures over a liquid of known composition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, listing, warn
from ..equilibria.real_vapour import check_dimer_names, vapour_text
from ..equilibria.vapour_pressure import is_volatile
from ..evaluation.species_batch import species_amounts
from ..evaluation.state import State, species_of
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.graph.maths import Value, dot, log
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.properties import Solution
from ..kernels.quantities.vapour import VapourLaw
from ..kernels.regression.residuals import Point
from ..substances.conditions import Conditions
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .consistency import Measured, check_consistency, consistency_remarks
from .isobars import total_pressure
from .kind import Formula, ObservationOptions, Remark, with_converted
from .pressures import UnderVapour
from .pure_pressures import check_names, merged_sources, with_vapour_pressures
from .vapour_checks import Vapour, cause_of_poor_fit, is_vapour_mistaken
from .vapours import law_of, vapour_inputs, with_vapour

_HIGHEST_ACTIVITY = 1.1  # 1, and the error of a measurement
_NUDGE = 1e-3  # Pa
_TRACE = 1e-12


def _partial_pressures(solution: Solution, law: VapourLaw, inputs: Sequence[Value]) -> list[Value]:
    size = len(solution.n)
    return law.partial(solution.partial_pressures(inputs[:size]), inputs[size:])


@dataclass(frozen=True)
class _BubblePoint:
    """ln P, or the vapour's fraction of the species that a point is about."""

    law: VapourLaw

    def __call__(self, point: Point) -> Expr:
        partial = _partial_pressures(point.solution, self.law, point.inputs)
        return dot(point.shares, partial) / sum(partial) if point.shares else log(sum(partial))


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


def _over_an_ideal_vapour(dataset: Dataset, mixture: Mixture, measured: dict[int, Series]) -> dict[int, Series]:
    """The partial pressures that the same liquids would have. A real vapour's depend on all that it holds."""
    law, inputs = law_of(dataset), vapour_inputs(dataset)
    if law.kind == "ideal" or not measured:
        return measured
    partial = np.zeros((len(mixture.species), len(dataset.T)))
    partial[[*law.volatile]] = np.nan
    for k, series in measured.items():
        partial[k] = series.values
    if (lacking := np.isnan(partial) & np.any([series.measured for series in measured.values()], axis=0)).any():
        row = int(lacking.any(axis=0).argmax())
        names = listing(f"p({mixture.species[k].name})" for k in np.flatnonzero(lacking[:, row]))
        raise dataset.table.fault(
            row, f"a real vapour needs its whole composition, so give {names} too, or leave the vapour ideal"
        )
    rows, converted = list(inputs[len(partial) :]), {}
    for k, series in measured.items():
        ideal, nudged = (
            law.ideal([*partial[:k], p, *partial[k + 1 :]], rows)[k] for p in (partial[k], partial[k] + _NUDGE)
        )
        uncertainty = None if series.uncertainty is None else series.uncertainty * (nudged - ideal) / _NUDGE
        converted[k] = series._replace(values=np.where(series.measured, ideal, np.nan), uncertainty=uncertainty)
    return converted


def _likely_pressures(dataset: Dataset, mixture: Mixture, conditions: Conditions) -> Floats:
    """By Raoult's law, scaled to the total pressure where that was measured."""
    n = species_amounts(mixture, conditions)
    partial = n / n.sum(axis=0) * np.asarray(dataset.vapour_pressures)
    if not (total := total_pressure(dataset)):
        return partial
    return partial * np.where(total.measured, total.values / np.maximum(partial.sum(axis=0), 1e-300), 1.0)


class VapourOverLiquid(UnderVapour):
    quantities = ("P", "y")
    converts = ("p",)
    logarithmic = ("P",)
    temperature_name = "T"

    @classmethod
    def check_options(cls, options: ObservationOptions, datasets: Sequence[Dataset], mixtures: list[Mixture]) -> None:
        check_names(options.vapour_pressure, datasets, mixtures)
        check_dimer_names(options.vapour, [species for mixture in mixtures for species in mixture.species])

    @classmethod
    def claim(cls, system: System, dataset: Dataset, options: ObservationOptions) -> Dataset:
        """Every table has the vapour, for what is predicted from it."""
        return replace(dataset, vapour=vapour_text(options.vapour))

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        """Partial pressures become activities. Over an ideal vapour each needs its own vapour pressure only."""
        mixture, columns, everything = system.mixture, cls.series_in(dataset), range(len(system.dilute))
        partial = {_species(mixture, s.column): s for s in columns if s.column.quantity in cls.converts}
        needed = everything if len(partial) < len(columns) or dataset.vapour != "ideal" else sorted(partial)
        dataset = with_vapour_pressures(dataset, system, conditions, options.vapour_pressure, needed)
        dataset = with_vapour(dataset, system, _likely_pressures(dataset, mixture, conditions))
        pressures, origin = np.asarray(dataset.vapour_pressures), dataset.table.origin
        activities = [
            _activity(series, pressures[k], conditions.amounts[mixture.index(series.column.component)] == 0, origin)
            for k, series in _over_an_ideal_vapour(dataset, mixture, partial).items()
        ]
        is_complete = all(k in needed or not is_volatile(system, k) for k in everything)
        return with_converted(dataset if is_complete else replace(dataset, vapour_pressures=None), activities)

    @classmethod
    def assumptions(cls, datasets: Sequence[Dataset]) -> list[str]:
        sources = merged_sources(dataset.vapour_pressure_sources for dataset in datasets)
        if not (sources or any(map(cls.series_in, datasets))):
            return []
        used = {name for d in datasets for name in (["y"] if "P_dew" in d.series else d.composition)}
        used |= {series.column.quantity for d in datasets for series in cls.series_in(d)}
        names = [name for name in "xy" if name in used]
        fractions = ("", "{} is a mole fraction, and ", "{} and {} are mole fractions, and ")[len(names)].format(*names)
        first, *others = dict.fromkeys(filter(None, (d.vapour_assumption for d in datasets))) or ["the vapour is ideal"]
        return [fractions + first, *others, *(f"vapour pressure of {k}: {v}" for k, v in sources.items())]

    def formula(self, series: Series) -> Formula:
        self.system.require("gamma")
        name = series.column.component
        shares = self.mixture.mean_shares[self.mixture.index(name)] if name else ()
        return Formula(_BubblePoint(law_of(self.dataset)), shares, vapour_inputs(self.dataset))

    def at_equilibrium(self, state: State, column: Column, law: VapourLaw, inputs: Floats) -> Floats:
        self.system.require("gamma")
        partial = _partial_pressures(species_of(state).solution, law, list(inputs))
        total = np.sum(partial, axis=0)
        return partial[_species(self.mixture, column)] / total if column.component else total

    @cached_property
    def _vapour(self) -> Vapour:
        species, saturated = species_of(self.state), np.asarray(self.dataset.vapour_pressures)
        P, y = np.full(len(self.dataset.T), np.nan), np.full(saturated.shape, np.nan)
        for series in self.series_in(self.dataset):
            (y[_species(self.mixture, series.column)] if series.column.component else P)[:] = series.values
        partial = np.array(_partial_pressures(species.solution, self.law, list(vapour_inputs(self.dataset))))
        x = species.n / species.n.sum(axis=0)
        return Vapour(self.dataset.table, tuple(self.mixture.species), self.dataset.T, x, saturated, partial, P, y)

    def likely_cause(self) -> str | None:
        return cause_of_poor_fit(self._vapour)

    @cached_property
    def _measured(self) -> Measured:
        """The vapour is corrected for as it was measured, and what was not is taken from the fit."""
        table, species, T, x, saturated, partial, P, y = self._vapour
        with np.errstate(all="ignore"):
            others = np.where(np.isnan(y), partial, 0.0)
            rest = np.nan_to_num(others / others.sum(axis=0)) * (1 - np.nansum(y, axis=0))
            likely = np.where(np.isnan(y), rest, y).clip(_TRACE) * np.where(np.isnan(P), partial.sum(axis=0), P)
            corrections = likely / np.array(self.law.ideal(list(likely), list(self.law_rows)))
        return Measured(table, species, T, P, x, y, saturated * corrections)

    def check(self, targets: Sequence[Series]) -> None:
        if not is_vapour_mistaken(self._vapour, self.law, self.law_rows):  # or the tests would fail for that reason
            check_consistency(self._measured)

    def remarks(self) -> Iterator[Remark]:
        with holding_warnings():
            is_mistaken = is_vapour_mistaken(self._vapour, self.law, self.law_rows)
        return consistency_remarks(self._measured, doubt="the vapour is far from the one assumed" * is_mistaken)
