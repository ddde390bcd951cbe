"""Dew points: a vapour's T, P and composition, with none of the liquid. The dataset's composition is the vapour's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, listing
from ..base.findings import Code, flag
from ..catalogue.parameters import Range
from ..evaluation.ranges import covered_by
from ..evaluation.state import State, species_of
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.graph.nodes import Expr
from ..kernels.quantities.first_drop import Condensation
from ..kernels.quantities.properties import Solution
from ..kernels.quantities.vapour import VapourLaw
from ..kernels.regression.residuals import Point
from ..substances.conditions import Conditions
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import Formula, ObservationOptions
from .panels import CurvePoints, Lines
from .pressures import UnderVapour
from .pure_pressures import with_vapour_pressures
from .vapour_checks import Vapour, is_vapour_mistaken
from .vapours import law_of, vapour_inputs, with_vapour

_FORMULA_ERROR = 1e-4  # in ln P


def _condensation(solution: Solution, law: VapourLaw, inputs: Any) -> Condensation:
    size = len(solution.n)
    return Condensation(
        solution.ln_gamma_at, [n / sum(solution.n) for n in solution.n], inputs[:size], law, inputs[size:]
    )


@dataclass(frozen=True)
class _LnDewPressure:
    law: VapourLaw

    def __call__(self, point: Point) -> Expr:
        return _condensation(point.solution, self.law, point.inputs).ln_pressure()


class DewPoints(UnderVapour):
    quantities = logarithmic = ("P_dew",)
    temperature_name = "T_dew"
    is_one_liquid = False

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        species = system.mixture.species
        dataset = with_vapour_pressures(dataset, system, conditions, options.vapour_pressure, range(len(species)))
        pressures = np.asarray(dataset.vapour_pressures)
        if involatile := [s.name for s, row in zip(species, pressures, strict=True) if not row.all()]:
            raise FastgammaError(
                f"{dataset.table.origin} has dew points, which do not tell how much {listing(involatile)} the liquid "
                "holds, as that is not volatile here; give the liquid's composition too"
            )
        y = conditions.amounts / conditions.amounts.sum(axis=0)
        return with_vapour(dataset, system, y * np.nan_to_num(dataset.series["P_dew"].values))

    def formula(self, series: Series) -> Formula:
        self.system.require("derivatives")
        return Formula(_LnDewPressure(law_of(self.dataset)), (), vapour_inputs(self.dataset))

    def _first_drop(self, state: State, law: VapourLaw, inputs: Floats) -> tuple[Floats, Floats]:
        self.system.require("derivatives")
        with holding_warnings():  # about trial liquids, or about a liquid of the vapour's composition
            ln_P, x = _condensation(species_of(state).solution, law, list(inputs)).solved()
        return np.exp(ln_P), x

    def at_equilibrium(self, state: State, column: Column, law: VapourLaw, inputs: Floats) -> Floats:
        return self._first_drop(state, law, inputs)[0]

    @cached_property
    def _drops(self) -> tuple[Floats, Floats]:
        """The dew pressure of each row, and its liquid by species."""
        return self._first_drop(self.state, self.law, vapour_inputs(self.dataset))

    def calculated(self, column: Column) -> Floats:
        return self._drops[0]

    def refuse_if_meaningless(self) -> None:
        if (lacking := ~np.isfinite(self._drops[0])).any():
            raise self.dataset.table.fault(
                int(lacking.argmax()), "the best parameters give no dew point; narrow the bounds, or try another model"
            )

    def covered(self, targets: Sequence[Series]) -> dict[str, Range]:
        return covered_by(self.model.at(self.dataset.T, x=self._drops[1].T), targets[0].measured)

    def likely_cause(self) -> str | None:
        return "check the pure liquids' vapour pressures, the units, and that the composition is the vapour's"

    def check(self, targets: Sequence[Series]) -> None:
        dataset, (P, x), inputs = self.dataset, self._drops, vapour_inputs(self.dataset)
        with holding_warnings(), np.errstate(all="ignore"):
            condensation = _condensation(species_of(self.state).solution, self.law, list(inputs))
            errors = abs(condensation.ln_pressure() - np.log(P))
        if places := [dataset.table.places[k] for k in np.flatnonzero(~(errors < _FORMULA_ERROR))]:
            flag(
                Code.SEARCH_INCOMPLETE,
                f"{dataset.table.origin}: in {listing(places, 5)} the search used a dew pressure that is up to "
                f"{100 * errors.max():.2g} % off, as the liquid is about to split there, so slightly better "
                "parameters may exist; add bubble points, or leave these rows out",
            )
        y, measured = np.array(condensation.y), targets[0].values
        vapour = Vapour(dataset.table, self.mixture.species, dataset.T, x, inputs[: len(x)], y * P, measured, y)
        is_vapour_mistaken(vapour, self.law, self.law_rows)

    def panels(self) -> Iterator[CurvePoints | Lines]:
        for panel in super().panels():
            if isinstance(panel, CurvePoints):
                panel = panel._replace(curve=panel.curve._replace(axis=panel.curve.axis.replace("x(", "y(", 1)))
            yield panel
