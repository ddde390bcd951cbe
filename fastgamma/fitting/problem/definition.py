"""What is to be fitted: mixtures with their data, and the free parameters that they share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...activity_model import Model, assignment_of, system_of
from ...base import limits
from ...base.errors import FastgammaError, listing, unknown, warn
from ...catalogue.custom.definition import CustomModel
from ...catalogue.parameters import FITTED, GIVEN, Assignment
from ...evaluation.state import State
from ...evaluation.system import System
from ...kernels.common import Floats
from ...observations.activities import metric_name
from ...observations.fractions import implied_count, independent
from ...observations.isopiestic import with_osmotic_coefficients
from ...observations.vapour_liquid import (
    PARTIAL_PRESSURE,
    check_names,
    merged_sources,
    with_vapour_pressures,
)
from ...substances.components import Component, as_component, identity
from ...substances.conditions import Conditions
from ...substances.mixture import find
from ...tables.dataset import Dataset, Series
from ...tables.headers import parse_header
from ...tables.quantities import Column
from . import free_parameters

_WIDE_SPAN = 10.0  # K
Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Request:
    """What the user asks of a fit, apart from the reading of its data. `fit` documents each field."""

    objective: str = "least_squares"
    target: Names = None
    free: Names = None
    temperature_dependent: bool = False
    fixed: Any = None
    bounds: Any = None
    components: Sequence[str | Component] | None = None
    options: Mapping[str, Any] | None = None
    vapour_pressure: Mapping[str, Any] | None = None


class Part(NamedTuple):
    """One mixture and its data. `free` has its own label for each free parameter, or None if it lacks it."""

    system: System
    assignment: Assignment
    dataset: Dataset
    conditions: Conditions
    targets: tuple[Series, ...]
    free: tuple[str | None, ...]

    @property
    def fits_tie_lines(self) -> bool:
        return bool(self.targets) and self.dataset.has_tie_lines

    def model_at(self, values: Floats) -> Model:
        fitted = {name: float(value) for name, value in zip(self.free, values, strict=True) if name}
        for name, value in fitted.items():
            self.system.parameters.by_label[name].checked(value)
        return Model(self.system, self.assignment.updated(fitted, FITTED)._replace(valid_range={}))

    def state_at(self, values: Floats) -> State:
        """At the rows of the dataset."""
        return self.model_at(values).at(self.dataset.temperatures, **self.dataset.composition)


@dataclass(frozen=True)
class Problem:
    parts: tuple[Part, ...]
    free: tuple[str, ...]
    box: Floats  # lower bounds, then upper bounds
    guess: Floats | None  # the values of a model that is fitted again

    @property
    def main_part(self) -> Part:
        """The first of the mixtures with the most components."""
        return max(self.parts, key=lambda part: len(part.system.mixture.names))

    @property
    def targets(self) -> list[Series]:
        return [series for part in self.parts for series in part.targets]

    @property
    def vapour_pressure_sources(self) -> dict[str, str]:
        """By component, over all the tables."""
        return merged_sources(part.dataset.vapour_pressure_sources for part in self.parts)

    @property
    def point_count(self) -> int:
        """Of independent measurements."""
        measured = sum(int(series.measured.sum()) for series in self.targets)
        return measured - sum(implied_count(part.targets) for part in self.parts)

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.free, map(float, values), strict=True))


def model_for(model: Model, dataset: Dataset) -> Model:
    """With the dataset's molar mass, if it has one."""
    chain = dataset.chain
    return model.with_molar_mass(chain.name, chain.molar_mass) if chain and chain.molar_mass else model


def place(system: System, dataset: Dataset, vapour_pressure: Mapping[str, Any] | None) -> tuple[Dataset, Conditions]:
    """A dataset's states in a mixture, and all that follows from knowing the mixture."""
    with dataset.locating_faults():
        conditions = system.conditions(dataset.temperatures, **dataset.composition)
        dataset = with_osmotic_coefficients(dataset, system, conditions)
        return with_vapour_pressures(dataset, system, conditions, vapour_pressure), conditions


def _systems(
    model: str | CustomModel, datasets: Sequence[Dataset], request: Request, supplied: list[str]
) -> list[System]:
    """Tables of one mixture get one order of components, since a user's function may go by position."""
    orders: dict[frozenset[str], list[str]] = {}
    systems = []
    for dataset in datasets:
        components, solvents = dataset.mixture(request.components)
        names = [identity(as_component(component)) for component in components]
        order = orders.setdefault(frozenset(names), names)
        components = [c for _, c in sorted(zip(names, components, strict=True), key=lambda pair: order.index(pair[0]))]
        systems.append(System(model, components, solvents, request.options, supplied))
    return systems


def pose(model: str | CustomModel | Model, datasets: Sequence[Dataset], request: Request) -> Problem:
    settings = free_parameters.settings(request.fixed)
    named = [setting.name for setting in settings if isinstance(setting, free_parameters.Setting)]
    if isinstance(model, Model):
        is_order = all(
            isinstance(name, str) and find(name, system_of(model).mixture.components) is not None
            for name in request.components or ()
        )
        if request.options or not is_order:
            raise FastgammaError("a Model brings its own components and options; give them only with a model's name")
        models = [model_for(model, dataset) for dataset in datasets]
        systems = [system_of(each) for each in models]
    else:
        systems = _systems(model, datasets, request, [*named, *free_parameters.as_list(request.free)])
    tables = [system.parameters for system in systems]
    held = free_parameters.held_values(systems, settings)
    chains = {dataset.chain for dataset in datasets if dataset.chain}
    labels = free_parameters.free_labels(
        systems[0].family, tables, request.free, held, len(chains) > 1, request.temperature_dependent
    )
    limits.FREE_PARAMETERS.check(len(labels), "the fit")
    for name in {f"r[{chain.name}]" for chain in chains if len(chains) > 1}.intersection([*labels, *named]):
        raise FastgammaError(f"{name} follows from Mn, so it cannot have one value for several molar masses")
    box = free_parameters.search_box(tables, labels, request.bounds)
    check_names(request.vapour_pressure, datasets, [system.mixture for system in systems])
    placed = [
        place(system, dataset, request.vapour_pressure) for system, dataset in zip(systems, datasets, strict=True)
    ]

    parts = []
    chosen = _targets(systems, datasets, [dataset for dataset, _ in placed], request.target)
    for k, (system, (dataset, conditions), targets) in enumerate(zip(systems, placed, chosen, strict=True)):
        own = tuple(found[0].label if (found := system.parameters.find(name)) else None for name in labels)
        if isinstance(model, Model):
            assignment = assignment_of(models[k]).updated(held[k], GIVEN)
        else:
            assignment = system.parameters.complete(held[k], list(filter(None, own)))
        parts.append(Part(system, assignment, dataset, conditions, targets, own))
    guess = np.clip([parts[0].assignment.values[name] for name in labels], *box) if isinstance(model, Model) else None

    problem = Problem(tuple(parts), labels, box, guess)
    if (points := problem.point_count) < len(labels):
        raise FastgammaError(
            f"{points} measured point{'s' * (points != 1)} cannot determine "
            f"{len(labels)} parameters ({listing(labels)})"
        )
    span = np.ptp(np.concatenate([part.dataset.T for part in parts]))
    if span > _WIDE_SPAN and systems[0].family.temperatures and not (request.temperature_dependent or request.free):
        warn(f"the data span {span:.0f} K, but no temperature terms are free; see --temperature-dependent")
    return problem


def _target_column(name: str, as_read: Sequence[Dataset]) -> Column | None:
    """A small p is the total pressure, unless a table has partial ones."""
    partial = re.fullmatch(rf"{PARTIAL_PRESSURE}(?:\((.+)\))?", name)
    if partial and any(s.column.quantity == PARTIAL_PRESSURE for dataset in as_read for s in dataset.series.values()):
        return Column(PARTIAL_PRESSURE, partial[1])
    return parse_header(name)


def _is_column(system: System, wanted: Column, column: Column) -> bool:
    return wanted.quantity == column.quantity and (
        not wanted.component or metric_name(system, wanted) == metric_name(system, column)
    )


def _targets(
    systems: Sequence[System], as_read: Sequence[Dataset], datasets: Sequence[Dataset], target: Names
) -> list[tuple[Series, ...]]:
    """By default a table's gamma_pm if it has that, as the electrolyte literature does, and else all of it."""
    wanted = {name: _target_column(name, as_read) for name in free_parameters.as_list(target)}
    unmatched, chosen = dict(wanted), []
    for system, original, dataset in zip(systems, as_read, datasets, strict=True):
        available = list(dataset.series.values())
        targets = [s for s in available if s.column.quantity == "gamma_pm"] or available
        if wanted:
            matches = [
                (name, series)
                # A series keeps its place when it is converted, as p(water) is to a(water).
                for series, read in zip(available, original.series.values(), strict=True)
                for name, column in wanted.items()
                if name in (series.column.quantity, metric_name(system, series.column))
                or (name.startswith("m_ref") and series.column.quantity == "isopiestic")
                or (column and any(_is_column(system, column, own) for own in (series.column, read.column)))
            ]
            targets = list({series.column: series for _, series in matches}.values())
            unmatched = {name: column for name, column in unmatched.items() if name not in dict(matches)}
        targets = independent(targets)
        if targets and (empty := np.flatnonzero(~np.any([series.measured for series in targets], axis=0))).size:
            warn(f"{dataset.table.origin}: no value to fit in {listing((dataset.table.places[k] for k in empty), 5)}")
        chosen.append(tuple(targets))
    for name in unmatched:
        raise unknown("target", name, dict.fromkeys(name for dataset in datasets for name in dataset.series))
    return chosen
