"""Errors in variables: blocks of rows whose states are adjusted along with what was measured there."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import FastgammaError, holding_warnings, listing, warn
from ...base.findings import Code, flag
from ...evaluation.state import species_of
from ...kernels.common import Floats
from ...kernels.regression.adjustment import (
    Adjusted,
    AdjustmentKernel,
    EffectiveVariance,
    Motion,
    Reading,
    Row,
    adjustment_kernel,
)
from ...kernels.regression.objective import Block
from ...kernels.regression.residuals import MEASURED_ROW, WEIGHT_ROW, Deviation, Loss, Observable
from ...observations.isobars import SAME_TEMPERATURE, count_near, on_isobars, total_pressure
from ...observations.kind import Formula, Observation, observe, own_parameters
from ...tables.dataset import Dataset, Series
from ...tables.quantities import QUANTITIES, Column
from .blocks import Numbers, ObservedPart, refuse_gaps_in_uncertainty
from .definition import Part
from .uncertain_states import Variable, motion_of, uncertain_variables

_TABLE_ROW, _CENTRES = 2, 3
_EXACT = 1e-9  # the relative uncertainty that stands for none
_SET_PRESSURE = 0.005  # relative
_FEWEST_ON_ISOTHERM = 3
_LOSS = Loss(Deviation.PLAIN)
_INSTEAD = "use least_squares, which takes the states as exact"


class AdjustedBlock(NamedTuple):
    """Rows of one table that have the same columns. `data` has a column per point, one series after the other.

    Below MEASURED and WEIGHT it has the point's row in the table, and the measured state as moves from the table's.
    """

    part: Part
    series: Sequence[Series]
    variables: Sequence[Variable]
    numbers: Numbers
    kernel: AdjustmentKernel
    table: Floats  # the numbers and motions of a `Row`, for all rows
    data: Floats
    loss: Loss = _LOSS
    has_close_stand_ins: bool = True

    @property
    def rows(self) -> NDArray[np.intp]:
        """Of each point."""
        return self.data[_TABLE_ROW].astype(int)

    @property
    def row_count(self) -> int:
        return self.data.shape[1] // len(self.series)

    def _row_data(self) -> Floats:
        measurements = self.data[[MEASURED_ROW, WEIGHT_ROW]].reshape(-1, self.row_count)
        return np.vstack([self.table[:, self.rows[: self.row_count]], measurements])

    def _adjusted(self, trials: Floats, limits: Floats, start: Floats | None = None) -> Adjusted:
        data = np.vstack([self._row_data(), self.data[_CENTRES:, : self.row_count], *limits])
        return self.kernel(self.numbers.fixed, trials, data, start)

    def solve(self, trials: Floats, start: Floats | None = None, *, is_global: bool = True) -> Adjusted:
        limits = np.stack([variable.limits for variable in self.variables], axis=1)
        return self._adjusted(trials, limits[..., self.rows[: self.row_count]], start)

    def residuals(self, solved: Adjusted) -> Floats:
        return solved.residuals * self.part.weight**0.5

    def jacobians(self, trials: Floats, solved: Adjusted) -> Floats:
        return solved.jacobians * self.part.weight**0.5

    def at_measured_states(self, free: Floats) -> Floats:
        """The prediction of each point."""
        return self._adjusted(free[None], np.zeros((2, len(self.variables), self.row_count))).calculated[0]

    def measured_again(self, adjusted: Adjusted, scatter: float, rng: np.random.Generator) -> "AdjustedBlock":
        """About the adjusted values, with normal errors of `scatter` times the uncertainties."""
        data, scatter = self.data.copy(), scatter / self.part.weight**0.5
        data[MEASURED_ROW] = rng.normal(adjusted.calculated[0], scatter / data[WEIGHT_ROW])
        is_uncertain = np.array([v.uncertainty[self.rows[: self.row_count]] > 0 for v in self.variables])
        data[_CENTRES:] = np.tile(rng.normal(adjusted.start[0], scatter * is_uncertain), len(self.series))
        return self._replace(data=data)

    def stand_ins(self) -> Iterator[Block]:
        data, state_size = self._row_data(), 1 + len(self.part.system.dilute)
        points = np.vstack([0 * data[0], np.full(self.row_count, self.part.weight**0.5), data[:state_size]])
        for k in range(len(self.series)):
            formula = Formula(EffectiveVariance(self.kernel.row, k), (), data[state_size:])
            yield self.numbers.compiled(formula, _LOSS, points)

    def values(self, free: Floats) -> Iterator[tuple[int, str, float, float, float]]:
        """The row, name, measured value, uncertainty and adjusted value of each variable that is not exact."""
        adjusted, rows = self.solve(free[None]), self.rows[: self.row_count]
        columns = [
            (_name(self.part.dataset, v), v.values, v.uncertainty, v.values[rows] + v.uncertainty[rows] * moves)
            for v, moves in zip(self.variables, adjusted.start[0], strict=True)
        ]
        for series, values in zip(self.series, adjusted.calculated[0].reshape(-1, len(rows)), strict=True):
            if series.uncertainty is not None:
                columns.append((series.column.name, series.values, series.uncertainty, values))
        for name, measured, uncertainty, values in columns:
            entries = zip(*(array.tolist() for array in (rows, measured[rows], uncertainty[rows], values)), strict=True)
            yield from ((row, name, old, error, new) for row, old, error, new in entries if error)


def _name(dataset: Dataset, variable: Variable) -> str:
    return variable.name.replace("x(", "y(", 1) if "P_dew" in dataset.series else variable.name


def _of_set_pressure(dataset: Dataset, series: Series, variables: Sequence[Variable]) -> Floats | None:
    """A pressure without an uncertainty was set. It is exact if T can take the blame.

    The composition alone cannot: at an azeotrope or a pure liquid no move changes P, and such rows would rule the fit.
    """
    rows = series.measured
    if variables and variables[0].name == "T":
        on_isotherm = ~on_isobars(dataset) & (count_near(dataset.T, SAME_TEMPERATURE) >= _FEWEST_ON_ISOTHERM)
        return _EXACT * series.values if variables[0].uncertainty[rows].all() and not on_isotherm[rows].any() else None
    if not variables:
        return None
    warn(
        f"{dataset.table.origin}: neither T nor P has an uncertainty, and near an azeotrope or a pure liquid no "
        f"composition meets both exactly; so T is exact and P is given {100 * _SET_PRESSURE:g} %, as vapour pressures "
        "are seldom known better. Add a column u(T) or u(P) if you can"
    )
    return _SET_PRESSURE * series.values


def _uncertainty(part: Part, series: Series, variables: Sequence[Variable]) -> Floats:
    dataset, name = part.dataset, series.column.name
    if series.uncertainty is not None:
        refuse_gaps_in_uncertainty(part, series)
        return series.uncertainty
    quantity = QUANTITIES[series.column.quantity]
    if series is total_pressure(dataset):
        if (assumed := _of_set_pressure(dataset, series, variables)) is not None:
            return assumed
        needed = "u(T) in every row, or u(P)" if on_isobars(dataset)[series.measured].all() else "u(P)"
    else:
        needed = f"u({name})" if quantity.symbols or quantity.words else "such as u(x(NAME)) for what was measured"
    raise FastgammaError(
        f"{dataset.table.origin}: errors_in_variables needs the uncertainty of all that is fitted; add a column "
        f"{needed}, leave {name} out with --target, or use least_squares"
    )


def _refuse_if_tied_to_state(part: Part, series: Series, variables: Sequence[Variable]) -> None:
    origin = series.converted_from
    if origin and (origin.quantity == "m_ref" or (origin.quantity == "p" and variables[0].name == "T")):
        raise FastgammaError(
            f"{part.dataset.table.origin}: {origin.name} is converted at the measured state, which "
            f"errors_in_variables would move; {_INSTEAD}"
        )


class _Layout:
    """The numbers that the formulas of a table's series read, each once, and how they follow the variables."""

    def __init__(self, observed: ObservedPart, targets: Sequence[Series], variables: Sequence[Variable]) -> None:
        self._part, self._targets, self._variables = observed.part, targets, variables
        self._observed = observed.observed
        self.numbers = Numbers(self._part, *dict.fromkeys(self._observed[series.column] for series in targets))
        self._formulas = {series.column: self._observed[series.column].formula(series) for series in targets}
        here = self._all_numbers(self._part.dataset)
        moved = [[self._all_numbers(v.moved(steps * v.step)) for steps in (1, 2)] for v in variables]
        # By number, and then by state: the measured one, and two for each variable.
        samples = np.stack([here, *(numbers for both in moved for numbers in both)], axis=1)
        self._state_size = 1 + len(self._part.system.dilute)
        places: dict[Any, int] = {}
        self._places = [
            places.setdefault(k if k < self._state_size else own.tobytes(), len(places))
            for k, own in enumerate(samples)
        ]
        self._samples = samples[np.unique(self._places, return_index=True)[1]]

    def _observed_at(self, dataset: Dataset) -> dict[Column, Observation]:
        """A kind may name its parameters after the temperatures, as the E0 of cells are."""
        part = self._part
        before, after = (own_parameters(part.system, own).by_label for own in (part.dataset, dataset))
        own = {new: part.own.values[old] for old, new in zip(before, after, strict=True)}
        return observe(self._observed[self._targets[0].column].model, dataset, own)

    def _all_numbers(self, dataset: Dataset) -> Floats:
        with holding_warnings():
            observed = self._observed if dataset is self._part.dataset else self._observed_at(dataset)
            inputs = (row for series in self._targets for row in observed[series.column].formula(series).inputs)
            return np.vstack([dataset.T, species_of(observed[self._targets[0].column].state).n, *inputs])

    def motions(self) -> Iterator[tuple[tuple[int, int, Motion], Floats]]:
        for j, variable in enumerate(self._variables):
            for k, own in enumerate(self._samples):
                if not (np.isfinite(own[1 + 2 * j]) | ~np.isfinite(own[0]) | (variable.uncertainty == 0)).all():
                    raise FastgammaError(
                        f"{self._part.dataset.table.origin}: errors_in_variables moves {variable.name}, but a vapour "
                        "pressure or another constant is known only at the measured one; give it as Antoine constants "
                        f"or a function of T, or {_INSTEAD}"
                    )
                if found := motion_of(
                    variable, own[0], *np.where(np.isfinite(own[0]), own, np.nan)[1 + 2 * j : 3 + 2 * j]
                ):
                    yield (k, j, found[0]), found[1]

    def readings(self) -> Iterator[Reading]:
        system, places = self._part.system, iter(self._places[self._state_size :])
        for series in self._targets:
            formula, observation = self._formulas[series.column], self._observed[series.column]
            is_logarithm, shares = series.column.quantity in observation.logarithmic, tuple(map(float, formula.shares))
            observable = Observable(formula.graph, is_logarithm, system.mixture.is_solvent, shares, len(formula.inputs))
            own = tuple(self.numbers.slots[p.label] for p in observation.parameters(system, self._part.dataset))
            inputs = tuple(next(places) for _ in formula.inputs)
            yield Reading(observable, inputs, own, is_positive=not (series.values <= 0).any())

    def blocks(self, uncertainties: Floats) -> Iterator[AdjustedBlock]:
        part, numbers, motions, readings = self._part, self.numbers, dict(self.motions()), [*self.readings()]
        table, values = np.vstack([self._samples[:, 0], *motions.values()]), np.array([s.values for s in self._targets])
        has_value = ~np.isnan(values)
        for pattern in np.unique(has_value[:, has_value.any(axis=0)], axis=1).T:
            present, rows = np.flatnonzero(pattern), np.flatnonzero((pattern == has_value.T).all(axis=1))
            row = Row(tuple(readings[k] for k in present), len(self._samples), len(self._variables), tuple(motions))
            shifted, sizes = part.system.family.large_exponents, (len(numbers.fixed), len(part.free))
            kernel = adjustment_kernel(numbers.packed.energy, row, *sizes, numbers.varied, shifted)
            points = np.ix_(present, rows)
            data = np.zeros((_CENTRES + len(self._variables), len(present) * len(rows)))
            data[:_CENTRES] = values[points].ravel(), 1 / uncertainties[points].ravel(), np.tile(rows, len(present))
            series = [self._targets[k] for k in present.tolist()]
            yield AdjustedBlock(part, series, self._variables, numbers, kernel, table, data)


def split_off_adjusted(parts: Sequence[ObservedPart]) -> tuple[list[ObservedPart], list[tuple[Part, AdjustedBlock]]]:
    """The parts with only those targets whose states stay as measured, and blocks for the others."""
    exact, blocks, unmoved = [], list[tuple[Part, AdjustedBlock]](), []
    for observed in parts:
        part = observed.part
        variables = uncertain_variables(part.system, part.dataset) if part.targets else []
        solved = tuple(series for series in part.targets if observed.observed[series.column].needs_solver)
        targets = [series for series in part.targets if variables and not observed.observed[series.column].needs_solver]
        kept = solved if variables else part.targets
        for series in kept:
            _uncertainty(part, series, ())
        if variables and solved:
            unmoved.append(f"{listing(f'u({v.name})' for v in variables)} of {part.dataset.table.origin}")
        exact.append(observed._replace(part=part._replace(targets=kept)))
        if targets:
            if next(iter(observed.numbers.values())).packed.energy.printed is not None:
                raise FastgammaError(f"errors_in_variables needs the consistent form of a model; {_INSTEAD}")
            for series in targets:
                _refuse_if_tied_to_state(part, series, variables)
            uncertainties = np.array([_uncertainty(part, series, variables) for series in targets])
            blocks += ((part, block) for block in _Layout(observed, targets, variables).blocks(uncertainties))
    if unmoved:
        cause = f"errors_in_variables cannot use {'; '.join(unmoved)}, since two liquids are solved for as measured"
        if not blocks:
            raise FastgammaError(f"{cause}; {_INSTEAD}")
        warn(f"{cause}, so those states count as exact")
    elif not blocks:
        warn(
            "no temperature or composition has an uncertainty, so errors_in_variables is plain weighted least squares; "
            "add columns such as u(T)/K and u(x(NAME))"
        )
    return exact, blocks


def check_adjustments(blocks: Iterable[object], free: Floats) -> None:
    for block in (block for block in blocks if isinstance(block, AdjustedBlock)):
        table, unsettled = block.part.dataset.table, block.solve(free[None]).is_settled[0] == 0
        if places := [table.places[k] for k in block.rows[: block.row_count][unsettled]]:
            flag(
                Code.SEARCH_INCOMPLETE,
                f"{table.origin}: the adjusted states of {listing(places, 5)} did not settle, as the model passes far "
                "from them, so the sum of squares may be too high; check these rows and their uncertainties",
            )
