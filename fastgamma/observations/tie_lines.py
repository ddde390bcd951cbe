"""Measured tie lines. Their midpoints are the dataset's states, and their ends its series."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..base.findings import Code, flag
from ..catalogue.family import PackedModel
from ..catalogue.parameters import Range
from ..equilibria.diagram import Plane
from ..equilibria.flash import Flash, Phases
from ..equilibria.free_ions import IonFlash, any_flash, any_flash_of
from ..evaluation.ranges import covered_by
from ..evaluation.system import System
from ..kernels.common import Floats, Integers, cached_property
from ..kernels.graph.nodes import Expr
from ..kernels.regression.residuals import Deviation, Point
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import ENDS, TIE_LINE_ENDS, Column
from .kind import Formula, Observation, Solved, Solver, StandIn
from .panels import Lines

_TRACE_FRACTION = 5e-4  # what is measured as zero
_ROUNDING = 1e-12
_THIRD_LIQUID_PENALTY = 5.0
_BRINES = 24
_TRACE_FACTOR = 10.0
_MOST_ISOTHERMS_SHOWN = 9


def measured_phases(system: System, dataset: Dataset) -> Floats:
    """Mole fractions, by end, row and component."""
    ((scale, named),) = dataset.composition.items()
    phases = []
    for end in ENDS:
        fractions = {name: dataset.series[Column(f"{scale}_{end}", name).name].values for name in named}
        amounts = system.conditions(dataset.T, **{scale: fractions}).amounts.T
        phases.append(amounts / amounts.sum(axis=1, keepdims=True))
    return np.array(phases)


def _place(mixture: Mixture, column: Column) -> tuple[int, int]:
    """Its end and component."""
    return ENDS.index(column.quantity.partition("_")[2]), mixture.index(column.component)


def _activity_gap(point: Point) -> Expr:
    """From the other liquid, whose amounts are the inputs."""
    return point.mean(point.solution.ln_activity) - point.mean(point.solution.at(point.inputs).ln_activity)


class _Midpoints:
    """Compares a dataset's tie lines with the flash of their midpoints, on the table's own scale."""

    def __init__(self, system: System, dataset: Dataset, flash: Flash | IonFlash) -> None:
        self.flash, self._T, everything = flash, dataset.T, range(len(system.mixture.names))
        by_mass = "w" in dataset.composition
        self.masses = system.mixture.kg_per_mol(everything, "w") if by_mass else np.ones(len(everything))
        self.measured = self._fractions(measured_phases(system, dataset))
        feeds = self.measured.mean(axis=0) / self.masses
        self._feeds = feeds / feeds.sum(axis=1, keepdims=True)

    def _fractions(self, amounts: Floats) -> Floats:
        weighted = amounts * self.masses
        return weighted / weighted.sum(axis=-1, keepdims=True)

    @cached_property
    def _as_measured(self) -> Floats:
        """Two phases in the form of a `start`, with a trace for what was measured as zero."""
        amounts, (count, size) = np.maximum(self.measured, _TRACE_FRACTION) / self.masses, self._feeds.shape
        start = np.full((count, size + 1, size), np.nan)
        start[:, :2] = np.log(amounts).swapaxes(0, 1)
        return start

    def split(
        self, numbers: Floats | None = None, start: Floats | None = None, *, is_global: bool = True
    ) -> tuple[Integers, Floats, Floats]:
        """For each row of numbers, or the model's own: the counts of phases, their pair, and a start for the next call.

        The pair is that nearest to `measured`, and of its shape, or else the feed twice. A start has the phases' ln
        amounts, with NaN for those that are not there.
        """
        trials, (count, size), near = 1 if numbers is None else len(numbers), self._feeds.shape, None
        if start is not None or not is_global:
            start = np.array([self._as_measured] * trials) if start is None else start
            start = np.where(np.isnan(start[:, :, 1:2, :1]), self._as_measured, start).reshape(-1, size + 1, size)
            near = Phases((~np.isnan(start[..., 0])).sum(axis=1), start)
        each = None if numbers is None else np.repeat(numbers, count, axis=0)
        found = self.flash(np.tile(self._T, trials), np.tile(self._feeds, (trials, 1)), each, near, tested=is_global)
        counts, ln_amounts = (
            found.counts.reshape(trials, count),
            found.ln_amounts.reshape(trials, count, size + 1, size),
        )
        ln_amounts[np.arange(size + 1) >= counts[..., None]] = np.nan
        best, least = np.tile(self._fractions(self._feeds), (trials, 2, 1, 1)), np.full(counts.shape, np.inf)
        with np.errstate(invalid="ignore", over="ignore"):
            phases = self._fractions(np.exp(ln_amounts[:, :, : counts.max(initial=0)])).swapaxes(1, 2)
        for pair in permutations(range(phases.shape[1]), 2):
            distance = ((phases[:, pair] - self.measured) ** 2).sum(axis=(1, 3))
            best, least = (
                np.where((distance < least)[:, None, :, None], phases[:, pair], best),
                np.fmin(distance, least),
            )
        return counts, best, ln_amounts


class _FlashSolver:
    """A point is the sum of the fractions that `_members` marks, in one end of one row."""

    def __init__(
        self, system: System, dataset: Dataset, flash: Flash | IonFlash, targets: Sequence[Series], minor: bool
    ) -> None:
        self._mixture, self._lines, self._minor = system.mixture, _Midpoints(system, dataset, flash), minor
        places, count = np.array([_place(system.mixture, series.column) for series in targets]), len(dataset.T)
        self._ends, components = np.repeat(places, count, axis=0).T
        self._members = np.eye(len(system.mixture.names), dtype=bool)[components]
        self.rows = np.tile(np.arange(count), len(targets))
        self.measured = np.concatenate([series.values for series in targets])
        stated = np.array([np.full(count, np.nan) if s.uncertainty is None else s.uncertainty for s in targets])
        self.uncertainty, self._row_uncertainty = stated.flatten(), stated.mean(axis=0)
        if minor:
            self._take_minor_fractions(dataset)

    def _take_minor_fractions(self, dataset: Dataset) -> None:
        """A trace may hide in what the columns leave of 1, so that takes the place of an end's largest fraction."""
        is_minor = np.ones(len(self.rows), dtype=bool)
        for end, row in {*zip(self._ends.tolist(), self.rows.tolist(), strict=True)}:
            points = np.flatnonzero((self._ends == end) & (self.rows == row))
            largest, rest = points[self.measured[points].argmax()], ~self._members[points].any(axis=0)
            is_minor[largest] = rest.any()
            if rest.any() and (left := self._lines.measured[end, row] @ rest) < self.measured[largest]:
                self.uncertainty[largest] = np.linalg.norm(self.uncertainty[points])
                self._members[largest], self.measured[largest] = rest, left if left > _ROUNDING else 0.0
        found = is_minor & (self.measured > 0)
        is_present = (self._lines.measured.sum(axis=0)[self.rows] * self._members).sum(axis=1) > _ROUNDING
        if places := [dataset.table.places[k] for k in np.unique(self.rows[is_present & is_minor & ~found])]:
            warn(f"{dataset.table.origin}: a fraction of 0 has no relative deviation; left out in {listing(places, 5)}")
        self._ends, self.rows, self._members = self._ends[found], self.rows[found], self._members[found]
        self.measured, self.uncertainty = self.measured[found], self.uncertainty[found]

    def __call__(self, numbers: Floats, start: Floats | None = None, *, is_global: bool = True) -> Solved:
        counts, ends, start = self._lines.split(numbers, start, is_global=is_global)
        counts, values = counts[:, self.rows], (ends[:, self._ends, self.rows] * self._members).sum(axis=2)
        penalties = np.where(counts > 2, _THIRD_LIQUID_PENALTY, 1.0)
        return Solved(np.maximum(values, 1e-100), penalties, counts == 2, counts, start)

    def stand_ins(self, *, uses_uncertainties: bool) -> Iterator[StandIn]:
        """Equal activities. Each gap is weighted by how far an error in the compositions would open it."""
        mixture, measured = self._mixture, self._lines.measured
        is_exact = self._minor & (measured > _ROUNDING)
        fractions = np.where(is_exact, measured, np.maximum(measured, _TRACE_FRACTION))
        amounts = fractions / self._lines.masses
        top, bottom = (amounts / amounts.sum(axis=-1, keepdims=True)) @ mixture.stoichiometry
        # An error is a share of a minor fraction, and otherwise the same in all, so that a trace counts for little.
        own = np.where(is_exact & (not uses_uncertainties), 1 - fractions, 1 / fractions - 1)
        sensitivity = np.sqrt((own**2).sum(axis=0) + (self._lines.flash.size / mixture.stoichiometry.sum(axis=1)) ** 2)
        if uses_uncertainties:
            sensitivity *= self._row_uncertainty[:, None]
        for shares, weights in zip(mixture.mean_shares, 1 / sensitivity.T, strict=True):
            yield StandIn(Formula(_activity_gap, shares, bottom.T), top.T, weights)


class TieLines(Observation):
    quantities = TIE_LINE_ENDS
    needs_solver = has_traces = True
    is_one_liquid = False

    @classmethod
    def metric_name(cls, mixture: Mixture, column: Column) -> str:
        return "tie_lines"

    def solver(self, packed: PackedModel, targets: Sequence[Series], deviation: Deviation) -> Solver:
        flash = any_flash(self.system, packed)
        return _FlashSolver(self.system, self.dataset, flash, targets, minor=deviation is not Deviation.PLAIN)

    @cached_property
    def _midpoints(self) -> _Midpoints:
        return _Midpoints(self.system, self.dataset, any_flash_of(self.model))

    @cached_property
    def _split(self) -> tuple[Integers, Floats]:
        (counts,), (ends,), _ = self._midpoints.split()
        return counts, ends

    @property
    def _amounts(self) -> Floats:
        """Measured and calculated, by end, row and component."""
        return np.array([self._midpoints.measured, self._split[1]]) / self._midpoints.masses

    def calculated(self, column: Column) -> Floats:
        end, component = _place(self.mixture, column)
        return self._split[1][end, :, component]

    def covered(self, targets: Sequence[Series]) -> dict[str, Range]:
        ends = self.model.at(self.dataset.T, x=self._amounts / self._amounts.sum(axis=-1, keepdims=True))
        return covered_by(ends, np.ones(ends.T.shape, dtype=bool))

    def _brines_that_split(self) -> Iterator[str]:
        """The salts whose plain solutions, up to the measured concentrations, the model takes for two liquids."""
        mixture, amounts, solvent = self.mixture, self._amounts[0], self.mixture.solvents[0]
        for k in (k for k, component in enumerate(mixture.components) if component.ions):
            feeds = np.zeros((_BRINES, len(mixture.names)))
            feeds[:, solvent] = 1
            feeds[:, k] = np.linspace(0.1, 1, _BRINES) ** 2 * (amounts[..., k] / amounts[..., solvent]).max()
            if (
                any_flash_of(self.model)(self.dataset.T[:1], feeds / feeds.sum(axis=1, keepdims=True)).counts > 1
            ).any():
                yield mixture.names[k]

    def tolerance(self, series: Series) -> Floats:
        return np.full(len(series.values), 0.04)

    def refuse_if_meaningless(self) -> None:
        if (self._split[0] < 2).all():
            raise FastgammaError(
                f"{self.dataset.table.origin}: no parameters were found that split any midpoint; free others, "
                "or widen the bounds"
            )

    def check(self, targets: Sequence[Series]) -> None:
        counts, table = self._split[0], self.dataset.table
        if isinstance(self._midpoints.flash, IonFlash) and any(c.ions for c in self.mixture.components):
            warn(
                f"{table.origin}: these salts do not stay whole between the liquids, so each is compared with the "
                "mean of its own ions; if the ions were analysed, give a column for each"
            )
        if salts := [*self._brines_that_split()]:
            flag(
                Code.UNDETERMINED,
                f"the fitted model also splits plain solutions of {listing(salts)}; fit their activity data too",
            )
        measured, calculated = self._midpoints.measured, self._split[1]
        factors = np.exp(np.abs(np.log(np.maximum(calculated, 1e-100) / np.maximum(measured, _ROUNDING))))
        factors = np.where(measured > _ROUNDING, factors, 1).max(axis=(0, 2)) * (counts == 2)
        if factors.max() > _TRACE_FACTOR and not self.mixture.has_chains:  # a chain's trace is never that well known
            warn(
                f"{table.origin}: a trace in {table.places[factors.argmax()]} is off by a factor of "
                f"{factors.max():.2g}; if traces matter, fit them with the objective least_squares_log"
            )
        for rows, code, fault in (
            (counts < 2, Code.POOR_FIT, "does not split"),
            (counts > 2, Code.FALSE_SPLIT, "finds a third liquid at"),
        ):
            if places := [table.places[k] for k in np.flatnonzero(rows)]:
                flag(
                    code,
                    f"{table.origin}: the fitted model {fault} the midpoint of {listing(places, 5)}; "
                    "fit with --stable or stable=True, or free more parameters",
                )

    def panels(self) -> Iterator[Lines]:
        plane, T = Plane(self.mixture), self.dataset.T
        groups = {f"{kelvin:g} K": np.flatnonzero(np.isclose(T, kelvin)) for kelvin in np.unique(T)}
        if len(self.mixture.names) == 2 or len(groups) > _MOST_ISOTHERMS_SHOWN:
            groups = {"measured": np.arange(len(T))}
        measured, calculated = (plane.project(T, plane.shares(amounts)) for amounts in self._amounts)
        yield Lines("tie lines", plane.titles, measured, calculated, groups)
