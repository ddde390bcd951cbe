"""Liquids that were measured just as they begin to split: cloud points, binodals and one-sided mutual solubilities."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..activity_model import packed_of
from ..base.errors import FastgammaError, listing, warn
from ..base.findings import Code, flag
from ..catalogue.family import PackedModel
from ..equilibria.cloud import CloudPaths, Clouds
from ..equilibria.diagram import Plane
from ..equilibria.screening import ideal_distance
from ..evaluation.state import parts_of
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.graph.maths import dot, log, maximum
from ..kernels.graph.nodes import Expr, substitute
from ..kernels.regression.residuals import Deviation, Point
from ..substances.conditions import Conditions
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import KELVIN_WEIGHT, Formula, Observation, ObservationOptions, Solved, Solver, StandIn
from .panels import CurvePoints, Lines, curves_of_solute, curves_of_temperature
from .solubility import Solutes

_TRIAL_PHASES, _ABSENT, _TOO_NEAR = 6, 1e-60, 1e-5
_FEWEST_ON_AN_ISOTHERM = 3
# About how much of each measurement opens the ratio of distances by 1.
_PER_RATIO = {"T_cloud": 300.0, "binodal": 1.0, "mutual_solubility": 5.0}


def _least_ratio(point: Point) -> Expr:
    """Of the tangent-plane distance to an ideal mixture's, among fixed trial phases: their amounts, then the latter."""
    size, plane = len(point.solution.n), [*map(point.solution.ln_activity, range(len(point.solution.n)))]

    def ratio(*trial: Expr) -> Expr:
        *n, ideal = trial
        (excess,) = substitute([point.energy.total], dict(zip(point.energy.amounts, n, strict=True)))
        return (excess + dot(n, [log(amount / sum(n)) for amount in n]) - dot(n, plane)) / ideal

    return -maximum(-ratio(*point.inputs[k : k + size + 1]) for k in range(0, len(point.inputs), size + 1))


def _far_apart(candidates: Floats, size: Floats) -> Floats:
    shares, chosen = np.sqrt(candidates * size), [0]
    while len(chosen) < _TRIAL_PHASES:
        chosen.append(int(np.linalg.norm(shares[:, None] - shares[chosen], axis=2).min(axis=1).argmax()))
    return candidates[chosen]


def _titrant(fractions: Floats, T: Floats) -> int:
    """The component whose corner sees the curve most squarely, so that adding it crosses the binodal once."""
    if len(fractions) == 2:
        return int(np.median(fractions, axis=1).argmin())
    roughness = np.zeros(len(fractions))
    for k in range(len(fractions)):
        others = np.delete(fractions, k, axis=0)
        angle = others[0] / np.maximum(others.sum(axis=0), 1e-300)
        order = np.lexsort((angle, T))
        along, across = (np.abs(np.diff(values[order]))[np.diff(T[order]) == 0] for values in (fractions[k], angle))
        roughness[k] = (along.sum() + 1e-3) / ((across * (1 - fractions[k].mean())).sum() + 1e-9)
    return int(roughness.argmin())


class _CloudSolver:
    def __init__(self, observation: "CloudPoints", packed: PackedModel, series: Series) -> None:
        dataset, self._mixture, self._quantity = observation.dataset, observation.mixture, series.column.quantity
        titrant = self._mixture.index(series.column.component) if series.column.component else None
        amounts = parts_of(observation.state).conditions.amounts.T
        self.paths = CloudPaths(observation.system, packed, dataset.T, amounts, titrant)
        self.measured, self.rows = series.values, np.arange(len(dataset.T))
        self.uncertainty = np.nan * series.values if series.uncertainty is None else series.uncertainty

    def values(self, clouds: Clouds) -> Floats:
        if self._quantity == "T_cloud":
            return self.measured / (1 + clouds.offsets)
        # Where there is no cloud point, that of a fraction is shown on the side that has more room.
        signs = np.where(clouds.exist | ((self.measured < 0.5) & (self._quantity == "binodal")), 1, -1)
        grown = self.measured * np.exp(signs * clouds.offsets)
        slope = np.where(clouds.exist | (self._quantity != "binodal"), 1, abs(clouds.offsets) / 5)
        return self.measured + (grown / (1 - self.measured + grown) - self.measured) * slope

    def __call__(self, numbers: Floats, start: Floats | None = None, *, is_global: bool = True) -> Solved:
        clouds = self.paths(numbers, start, is_global=is_global)
        return Solved(
            self.values(clouds), np.ones_like(clouds.offsets), clouds.exist, clouds.exist.copy(), clouds.start
        )

    def stand_ins(self, *, uses_uncertainties: bool) -> Iterator[StandIn]:
        """A binodal's other points, or nearly pure liquids, are near enough to the phase that forms."""
        paths, inputs = self.paths, list[Floats]()
        liquids, trials = (
            np.maximum(amounts @ self._mixture.stoichiometry, _ABSENT)
            for amounts in (paths.amounts, _far_apart(np.vstack([paths.amounts, paths.corners]), paths.size))
        )
        for trial, other in zip(trials, np.roll(trials, 1, axis=0), strict=True):
            own = np.where((ideal_distance(liquids, trial) < _TOO_NEAR)[:, None], 0.9 * trial + 0.1 * other, trial)
            own = np.where(liquids > _ABSENT, own, _ABSENT)
            inputs += [*own.T, np.maximum(ideal_distance(liquids, own), _TOO_NEAR)]
        weights = np.full(len(liquids), _PER_RATIO[self._quantity])
        if uses_uncertainties:
            weights *= (self.measured if self._quantity == "mutual_solubility" else 1) / self.uncertainty
        elif self._quantity == "T_cloud":
            weights *= KELVIN_WEIGHT
        yield StandIn(Formula(_least_ratio, inputs=inputs), liquids.T, weights)


class CloudPoints(Observation):
    quantities: ClassVar[tuple[str, ...]] = ("T_cloud", "binodal", "mutual_solubility")
    needs_solver = True
    is_one_liquid = False
    leaves_open_alone = (
        "a binodal alone does not determine the tie lines or the activity coefficients, so use this fit only for the "
        "binodal; fit it together with tie lines or activities"
    )

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        """At a few temperatures, it is the composition that was measured."""
        (series,), mixture = cls.series_in(dataset), system.mixture
        rows_per_isotherm = len(dataset.T) / len(np.unique(dataset.T))
        is_binary = len(mixture.names) == 2
        is_titration = not np.ptp(dataset.T) or (rows_per_isotherm >= _FEWEST_ON_AN_ISOTHERM and not is_binary)
        is_mixed = (conditions.amounts > 0).sum(axis=0) > 1
        if not is_mixed.any():
            raise FastgammaError(f"{dataset.table.origin} has only pure liquids, which cannot split")
        if not is_mixed.all():
            places = listing((dataset.table.places[k] for k in np.flatnonzero(~is_mixed)), 5)
            warn(f"{dataset.table.origin}: left out {places}, since a pure liquid cannot split")
            dataset = dataset.take(np.flatnonzero(is_mixed))
            return cls.prepare(system, dataset, system.conditions(dataset.T, **dataset.composition), options)
        if series.column.quantity == "T_cloud" and not is_titration:
            return dataset
        scale = "x" if "x" in dataset.composition else "w"
        fractions = np.array(
            [Solutes(mixture, scale, [k]).inputs(conditions.amounts)[0] for k in range(len(mixture.names))]
        )
        k = _titrant(fractions, dataset.T)
        stated = dataset.given_for(scale, mixture.components[k], uncertainty=True)
        column = Column("mutual_solubility" if is_binary else "binodal", mixture.names[k])
        series = Series(
            column, fractions[k], stated if stated is not None and (stated > 0).all() else None, series.column
        )
        return replace(dataset, series={column.name: series}, given={}).take(np.flatnonzero(fractions[k] > 0))

    @classmethod
    def usual_deviation(cls, column: Column) -> Deviation:
        return Deviation.LOGARITHMIC if column.quantity == "mutual_solubility" else Deviation.PLAIN

    @classmethod
    def do_traces_count(cls, column: Column, *, is_relative: bool) -> bool:
        return column.quantity == "mutual_solubility"

    def plain_weights(self, series: Series) -> Floats:
        return np.full(len(series.values), KELVIN_WEIGHT if series.column.quantity == "T_cloud" else 1.0)

    def solver(self, packed: PackedModel, targets: Sequence[Series], deviation: Deviation) -> Solver:
        return _CloudSolver(self, packed, targets[0])

    @cached_property
    def _solved(self) -> tuple[Floats, Clouds]:
        solver = _CloudSolver(self, packed_of(self.model), self.series_in(self.dataset)[0])
        return solver.values(clouds := solver.paths())[0], clouds

    def calculated(self, column: Column) -> Floats:
        return self._solved[0]

    def tolerance(self, series: Series) -> Floats:
        by_quantity = {"T_cloud": 0.025 * series.values, "mutual_solubility": 0.3 * series.values}
        return by_quantity.get(series.column.quantity, np.full(len(series.values), 0.04))

    def likely_cause(self) -> str:
        return "free the temperature terms with --temperature-dependent, or alpha, or compare other models"

    def refuse_if_meaningless(self) -> None:
        if not self._solved[1].exist.any():
            raise FastgammaError(
                f"{self.dataset.table.origin}: no parameters were found under which these liquids begin to split; "
                "free temperature terms with --temperature-dependent, or choose a model that can split, "
                "which wilson cannot"
            )

    def check(self, targets: Sequence[Series]) -> None:
        table = self.dataset.table
        if places := [table.places[k] for k in np.flatnonzero(~self._solved[1].exist[0])]:
            flag(
                Code.POOR_FIT,
                f"{table.origin}: the fitted model has no cloud point near {listing(places, 5)}, where the value shown "
                f"is only a penalty; {self.likely_cause()}",
            )

    def panels(self) -> Iterator[CurvePoints | Lines]:
        (series,), (calculated, clouds), mixture = self.series_in(self.dataset), self._solved, self.mixture
        name, shown = self.metric_name(mixture, series.column), np.where(clouds.exist[0], calculated, np.nan)
        if series.column.quantity == "T_cloud":
            for curve in curves_of_temperature(mixture, self.dataset, series):
                yield CurvePoints(name, name, series, curve._replace(grid=None), shown[curve.rows])
        elif series.column.quantity == "mutual_solubility":
            solutes = Solutes(
                mixture, "x" if "x" in self.dataset.composition else "w", [mixture.index(series.column.component)]
            )
            for curve in curves_of_solute(mixture, self.dataset, series, solutes.members, {}):
                yield CurvePoints(solutes.header, name, series, curve, shown[curve.rows])
        else:
            yield self._in_a_plane(mixture, series, clouds)

    def _in_a_plane(self, mixture: Mixture, series: Series, clouds: Clouds) -> Lines:
        plane, T, amounts = Plane(mixture), self.dataset.T, parts_of(self.state).conditions.amounts.T
        moved = amounts.copy()
        moved[:, mixture.index(series.column.component)] *= np.where(clouds.exist, np.exp(clouds.offsets), np.nan)[0]
        groups = {f"{kelvin:g} K": np.flatnonzero(kelvin == T) for kelvin in np.unique(T)}
        measured, calculated = (plane.project(T, plane.shares(own))[:, None] for own in (amounts, moved))
        return Lines("binodal", plane.titles, measured, calculated, groups)
