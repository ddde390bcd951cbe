"""Enthalpies of dilution, per mole of solute, from `m_initial` to the row's own state.

What is added is the final solution without the diluted solutes, so a cosolvent or another solute keeps its share.
A table in which the molality rises step by step is a titration.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.errors import FastgammaError
from ..catalogue.parameters import Parameter, Range
from ..evaluation.ranges import covered_by, enclosing
from ..evaluation.species_batch import SpeciesBatch
from ..evaluation.state import State, parts_of
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.graph.nodes import Expr, substitute
from ..kernels.quantities.energy import excess_functions
from ..kernels.quantities.properties import GAS_CONSTANT
from ..kernels.regression.residuals import Point
from ..substances.conditions import BadState, Conditions, refuse
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .apparatus import suffix_of, with_apparatus
from .enthalpy import Calorimetry
from .kind import Formula, ObservationOptions
from .panels import CurvePoints, Lines, curves
from .titration import heat_of_injection, is_titration, syringe

_INFINITE_DILUTION = 1e-9  # of the initial molality, which costs about 0.1 J/mol; below it rounding would cost more
_SYRINGE = "syringe"
_SAME_RATIO = 0.02
_FAR = 0.1  # a final molality below this share of the initial one


class _Dilution(NamedTuple):
    """Amounts of the species, by row. The solutions hold a mole of solute, and the diluent a kg of solvent."""

    final: Floats
    initial: Floats
    diluent: Floats
    added: Floats  # kg of solvent


def _enthalpy_of(point: Point, amounts: Sequence[Expr]) -> Expr:
    return substitute([point.energy.enthalpy], dict(zip(point.energy.amounts, amounts, strict=True)))[0]


def _enthalpy(point: Point, position: int) -> Expr:
    size = len(point.energy.amounts)
    return _enthalpy_of(point, point.inputs[position * size : (position + 1) * size])


def _with_pure_solvent(point: Point) -> Expr:
    return GAS_CONSTANT * (_enthalpy(point, 0) - _enthalpy(point, 1))


def _with_mixture(point: Point) -> Expr:
    return _with_pure_solvent(point) - GAS_CONSTANT * point.inputs[-1] * _enthalpy(point, 2)


def _injection(point: Point) -> Expr:
    size, (*_, before, after) = len(point.energy.amounts), point.inputs

    def enthalpy(m: Expr) -> Expr:
        return _enthalpy_of(point, [m * point.inputs[k] + point.inputs[size + k] for k in range(size)])

    return GAS_CONSTANT * heat_of_injection(enthalpy, before, after, point.own[0])


def _initial_molalities(mixture: Mixture, dataset: Dataset) -> dict[int, Floats]:
    """By component."""
    found = {k: m for k, c in enumerate(mixture.components) if (m := dataset.given_for("m_initial", c)) is not None}
    if solvents := [mixture.names[k] for k in found if k in mixture.solvents]:
        raise FastgammaError(
            f"{dataset.table.origin}: {solvents[0]} has an initial molality, but is taken as a solvent; "
            f"give its final molality as m({solvents[0]})"
        )
    return found


def _per_kg(mixture: Mixture, conditions: Conditions) -> Floats:
    """The components' amounts."""
    conditions.require_solvent(mixture, "a dilution")
    kg = mixture.kg_per_mol(mixture.solvents, "a dilution") @ conditions.amounts[list(mixture.solvents)]
    return conditions.amounts / kg


def _dilution(mixture: Mixture, conditions: Conditions, initial: dict[int, Floats]) -> _Dilution:
    final = _per_kg(mixture, conditions)
    # A solute that is stated to keep its molality belongs to the diluent.
    initial = {k: m for k, m in initial.items() if not np.allclose(m, final[k], rtol=1e-3, atol=0)} or initial
    diluted, solute, diluent = [*initial], np.zeros_like(final), final.copy()
    solute[diluted], diluent[diluted] = [np.broadcast_to(m, conditions.count) for m in initial.values()], 0.0
    before, after = solute.sum(axis=0), final[diluted].sum(axis=0)
    refuse(
        after > before * (1 + 1e-9),
        after,
        "a dilution ends below m_initial, and each step of a titration starts where the last ended; "
        "swap the columns if they are reversed. The final molality must be the lower one",
    )
    expected = solute[diluted] * after / before
    if (uneven := (abs(final[diluted] - expected) > _SAME_RATIO * expected).any(axis=0)).any():
        cause = "solutes with an m_initial must be diluted alike; leave that column out for one that the diluent holds"
        raise BadState(cause, int(uneven.argmax()), uneven.shape)
    after, to_species = np.maximum(after, _INFINITE_DILUTION * before), mixture.stoichiometry.T
    solute, diluent = to_species @ solute / before, to_species @ diluent
    return _Dilution(solute + diluent / after, solute + diluent / before, diluent, 1 / after - 1 / before)


def _is_heat_of_run(before: Floats, after: Floats, values: Floats) -> bool:
    """Far from its start a molecule's dilution is all but complete, so its heat per mole cannot go on growing."""
    rows = np.flatnonzero((after > 0) & (after < _FAR * before) & (abs(values) > 0))
    rows = rows[np.lexsort((after[rows], before[rows]))]
    steps, rises = (np.diff(np.log(abs(column[rows]))) for column in (after, values))
    pairs = (np.diff(np.log(before[rows])) < _SAME_RATIO) & (steps > 0.05)
    return bool(pairs.sum() >= 2 and np.median(rises[pairs] / steps[pairs]) > 0.5)


class Dilution(Calorimetry):
    quantities = ("dilution_enthalpy",)
    subject = "enthalpies of dilution"
    least_tolerance = 5.0

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        mixture, origin, (series,) = system.mixture, dataset.table.origin, cls.series_in(dataset)
        if not (initial := _initial_molalities(mixture, dataset)):
            raise FastgammaError(
                f"{origin}: an enthalpy of dilution needs the molality before it in a column m_initial(NAME), "
                "and the final one in m(NAME)"
            )
        before, after = np.sum([*initial.values()], axis=0), _per_kg(mixture, conditions)[[*initial]].sum(axis=0)
        if len(initial) == 1 and is_titration(before, after):
            return with_apparatus(dataset, _SYRINGE)
        _dilution(mixture, conditions, initial)
        is_one_medium = len(mixture.names) == 2 and not np.ptp(dataset.T)
        if mixture.is_molecular and is_one_medium and _is_heat_of_run(before, after, series.values):
            raise FastgammaError(
                f"{origin}: the values grow in proportion to the final molality, as the heat of a run does and an "
                "enthalpy per mole of solute cannot; divide each by the moles of solute that were diluted"
            )
        return dataset

    @classmethod
    def assumptions(cls, datasets: Sequence[Dataset]) -> list[str]:
        return [
            "in this titration, dilution_enthalpy is the heat per mole injected from a stock of molality m_syringe"
            if _SYRINGE in dataset.given
            else "dilution_enthalpy is H(final) - H(initial) per mole of solute; the diluent has all but that solute"
            for dataset in filter(cls.series_in, datasets)
        ]

    @classmethod
    def parameters(cls, system: System, dataset: Dataset) -> list[Parameter]:
        if _SYRINGE not in dataset.given:
            return []
        (k,), conditions = (
            _initial_molalities(system.mixture, dataset),
            system.conditions(dataset.T, **dataset.composition),
        )
        return [syringe(suffix_of(dataset, _SYRINGE), _per_kg(system.mixture, conditions)[k])]

    @property
    def _is_titration(self) -> bool:
        return _SYRINGE in self.dataset.given

    def _steps(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Of a titration: the species in a mole of solute and in the rest of a kg of solvent, and both molalities."""
        ((k, before),), rest = self._initial.items(), _per_kg(self.mixture, parts_of(self.state).conditions)
        after, rest[k] = rest[k].copy(), 0.0
        return (
            np.outer(self.mixture.stoichiometry[k], np.ones(len(after))),
            self.mixture.stoichiometry.T @ rest,
            before,
            after,
        )

    def _injected(self) -> Floats:
        (solute, rest, before, after), (_, mixture, packed, conditions) = self._steps(), parts_of(self.state)
        (stock,) = (self.own[parameter.label] for parameter in self.parameters(self.system, self.dataset))
        refuse(after > stock, after, f"the cell's molality must stay below m_syringe, which is {stock:g}")

        def enthalpy(m: Floats) -> Floats:
            return SpeciesBatch(mixture, packed, conditions.T, rest + m * solute).evaluate(excess_functions)[1]

        return GAS_CONSTANT * heat_of_injection(enthalpy, before, after, np.array(stock))

    @property
    def _initial(self) -> dict[int, Floats]:
        return _initial_molalities(self.mixture, self.dataset)

    def formula(self, series: Series) -> Formula:
        self.system.require("hE")
        if self._is_titration:
            solute, rest, before, after = self._steps()
            return Formula(_injection, inputs=[*solute, *rest, before, after])
        final, initial, diluent, added = _dilution(self.mixture, parts_of(self.state).conditions, self._initial)
        if np.count_nonzero(diluent.any(axis=1)) == 1:
            return Formula(_with_pure_solvent, inputs=[*final, *initial])
        return Formula(_with_mixture, inputs=[*final, *initial, *diluent, added])

    def _heat(self, state: State, molalities: dict[int, Floats]) -> Floats:
        self.system.require("hE")
        _, mixture, packed, conditions = parts_of(state)
        *solutions, added = _dilution(mixture, conditions, molalities)
        final, initial, diluent = (
            SpeciesBatch(mixture, packed, conditions.T, n).evaluate(excess_functions)[1] for n in solutions
        )
        return GAS_CONSTANT * (final - initial - added * diluent)

    def calculated(self, column: Column) -> Floats:
        return self._injected() if self._is_titration else self._heat(self.state, self._initial)

    @property
    def _has_one_start(self) -> bool:
        return bool(self._initial) and not any(np.ptp(m) for m in self._initial.values())

    def value(self, state: State, column: Column) -> Floats:
        if not self._has_one_start:
            raise FastgammaError("say where the dilution starts, as in m_initial={NAME: 2.0}")
        return self._heat(state, {k: m[:1] for k, m in self._initial.items()})

    def likely_cause(self) -> str | None:
        return (
            "check that the values are per mole of solute, and positive where dilution takes up heat; "
            "then free more parameters or compare other models"
        )

    def covered(self, targets: Sequence[Series]) -> dict[str, Range]:
        """The initial solutions count as well."""
        mixture, amounts = self.mixture, _per_kg(self.mixture, parts_of(self.state).conditions)
        m = {mixture.names[k]: self._initial.get(k, amounts[k]) for k in mixture.solutes}
        before = self.model.at(self.dataset.temperatures, m=m, w0=self.state.w0 if len(mixture.solvents) > 1 else None)
        return enclosing([super().covered(targets), covered_by(before, targets[0].measured)], mixture)

    def panels(self) -> Iterator[CurvePoints | Lines]:
        """A curve for each initial solution."""
        (series,), named = self.series_in(self.dataset), {self.mixture.names[k]: m for k, m in self._initial.items()}
        varied = {} if self._has_one_start or self._is_titration else {"m_initial": named}
        dataset = replace(self.dataset, composition=varied | self.dataset.composition)
        name, calculated = series.column.name, self.calculated(series.column)
        for curve in curves(self.mixture, dataset, series):
            yield CurvePoints(
                name, name, series, curve if self._has_one_start else curve._replace(grid=None), calculated[curve.rows]
            )
