"""Melting curves and freezing points."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..catalogue.parameters import Parameter
from ..equilibria.solid_forms import ICE, Form, by_fusion, forms_named, hydrates_of, ice, is_water
from ..evaluation.state import State
from ..evaluation.system import System
from ..kernels.common import Floats, cached_property
from ..kernels.regression.saturation import Liquidus, Root
from ..substances.components import Component
from ..substances.conditions import Conditions
from ..substances.library_curve import WATER_RANGE
from ..substances.mixture import Mixture, find
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .kind import KELVIN_WEIGHT, ObservationOptions
from .panels import CurvePoints, curves_of_temperature
from .saturated import Saturated, known_in, parameters_of
from .solubility import solids_in

_FREEZES = "may freeze"  # marks the components that were taken to, so that a saved fit keeps them
_BRANCH = 0.5  # K above the coldest point


def _amounts(system: System, dataset: Dataset) -> Floats:
    return system.conditions(dataset.T, **dataset.composition).amounts


def _pure_rows(amounts: Floats) -> Floats:
    return amounts == amounts.sum(axis=0)


def _with_own_melting_points(system: System, dataset: Dataset) -> Dataset:
    """A table's pure rows share its systematic errors, so they give the best melting points."""
    given, used = dict(dataset.given), np.zeros(len(dataset.T), dtype=bool)
    for component, rows in zip(system.mixture.components, _pure_rows(_amounts(system, dataset)), strict=True):
        if rows.any() and dataset.given_for("Tm", component) is None and not is_water(component):
            given[f"Tm({component.name})"], used = np.full(len(rows), dataset.T[rows].mean()), used | rows
    if used.all():
        raise FastgammaError(f"{dataset.table.origin} has only pure substances")
    return replace(dataset, given=given).take(np.flatnonzero(~used)) if used.any() else dataset


def _pure_solid(dataset: Dataset, component: Component) -> Form:
    if is_water(component) and dataset.given_for("Tm", component) is None:
        return ice()
    return by_fusion(component, known_in(dataset), float(dataset.T.min()))


def _candidates(system: System, dataset: Dataset) -> dict[str, list[Form]]:
    """The solids of each component: all that are known, and others if the liquidus rises towards that component."""
    amounts, found = _amounts(system, dataset), dict[str, list[Form]]()
    is_marked = any(name.startswith(_FREEZES) for name in dataset.given)
    for k, component in enumerate(system.mixture.components):
        fractions = amounts[k] / amounts.sum(axis=0)
        has_branch = dataset.T[fractions == fractions.max()].max() > dataset.T.min() + _BRANCH
        if is_marked and dataset.given_for(_FREEZES, component) is None:
            continue
        if system.dissolved[k]:
            forms = hydrates_of(system, component)
            if not forms and (has_branch or is_marked):
                forms = forms_named(system, component.name, known_in(dataset), (), is_isothermal=False)
        else:
            forms = [_pure_solid(dataset, component)]
            melting_point = next((p.default for p in forms[0].parameters), None)
            can_freeze = has_branch and (melting_point or np.inf) > dataset.T.min()
            if not (is_marked or can_freeze) and any(p.default is None for p in forms[0].parameters):
                forms = []
        found |= {component.name: forms} if forms else {}
    return found


class Melting(Saturated):
    quantities: ClassVar[tuple[str, ...]] = ("T_melt",)

    @classmethod
    def forms_in(cls, system: System, dataset: Dataset) -> dict[str | None, list[Form]]:
        """By the name in a column `solid`, and under None those that may form where none is named."""
        series, mixture = [item for item in cls.series_in(dataset) if item.column.component], system.mixture
        if not series:
            return {None: [form for forms in _candidates(system, dataset).values() for form in forms]}
        found: dict[str | None, list[Form]] = {}
        for name, forms in solids_in(system, dataset, series).items():
            k = find(name, mixture.components)
            found[name] = forms if k is None or system.dissolved[k] else [_pure_solid(dataset, mixture.components[k])]
        return found

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        dataset = _with_own_melting_points(system, dataset)
        if any(series.column.component for series in cls.series_in(dataset)):
            return dataset
        if not (freezing := _candidates(system, dataset)):
            raise FastgammaError(
                f"{dataset.table.origin}: nothing shows which of {listing(system.mixture.names)} freezes; name it in "
                "a column solid, or give the columns Tm(NAME)/K and Hfus(NAME)/(J/mol)"
            )
        return replace(dataset, given=dataset.given | {f"{_FREEZES}({name})": 0 * dataset.T + 1 for name in freezing})

    @classmethod
    def parameters(cls, system: System, dataset: Dataset) -> list[Parameter]:
        return parameters_of(form for forms in cls.forms_in(system, dataset).values() for form in forms)

    @classmethod
    def metric_name(cls, mixture: Mixture, column: Column) -> str:
        return column.quantity

    @cached_property
    def _forms(self) -> dict[str | None, list[Form]]:
        return self.forms_in(self.system, self.dataset)

    def root(self, state: State, column: Column) -> tuple[Root, Sequence[Floats]]:
        forms = self._forms.get(column.component) or [form for forms in self._forms.values() for form in forms]
        phases = tuple(form.phase(self.system, [*self.declared]) for form in forms)
        return Liquidus(phases, column.quantity != "T_melt"), ()

    def plain_weights(self, series: Series) -> Floats:
        return np.full(len(series.values), KELVIN_WEIGHT)

    def tolerance(self, series: Series) -> Floats:
        return 0.02 * self.dataset.T

    def likely_cause(self) -> str:
        return (
            "check the pure solids' melting points and enthalpies, or free them; a compound or a solid solution may "
            "form, which pure solids do not describe"
        )

    def check(self, targets: Sequence[Series]) -> None:
        super().check(targets)
        has_ice = any(form.name == ICE for forms in self._forms.values() for form in forms)
        if has_ice and self.dataset.T.min() < WATER_RANGE[0]:
            warn(f"{self.dataset.table.origin}: below {WATER_RANGE[0]:g} K, the melting of ice is extrapolated")

    def panels(self) -> Iterator[CurvePoints]:
        for series in self.series_in(self.dataset):
            name, calculated = series.column.quantity, self.calculated(series.column)
            for curve in curves_of_temperature(self.mixture, self.dataset, series):
                yield CurvePoints(name, name, series, curve, calculated[curve.rows])


class FreezingPointDepression(Melting):
    quantities = ("freezing_point_depression",)

    @classmethod
    def forms_in(cls, system: System, dataset: Dataset) -> dict[str | None, list[Form]]:
        """The solid is that of the main solvent."""
        mixture, amounts = system.mixture, _amounts(system, dataset)
        liquids = mixture.solvents if "m" in dataset.composition else np.flatnonzero(~system.dissolved).tolist()
        solvent = mixture.components[max(liquids, key=lambda k: (amounts[k] / amounts.sum(axis=0)).max())]
        return {None: [_pure_solid(dataset, solvent)]}

    @classmethod
    def prepare(cls, system: System, dataset: Dataset, conditions: Conditions, options: ObservationOptions) -> Dataset:
        (solid,), (series,) = cls.forms_in(system, dataset)[None], cls.series_in(dataset)
        melting_point = solid.parameters[0].default if solid.parameters else solid.constants[0]
        if melting_point is None:
            raise FastgammaError(
                f"{dataset.table.origin}: no melting point is known for {solid.name}; add a column Tm({solid.name})/K"
            )
        return replace(dataset, T=melting_point - series.values)

    def tolerance(self, series: Series) -> Floats:
        return 0.1 * series.values + 0.05

    def likely_cause(self) -> str:
        return "beyond the eutectic another solid forms, so leave out those rows with --where, or fit them as T_melt"
