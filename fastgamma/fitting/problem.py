"""What is to be fitted: the model, its free parameters and their bounds, and the measured series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..activity_model import Model
from ..components import Component
from ..conditions import Conditions
from ..errors import FastgammaError, listing, unknown, warn
from ..kernels.loops import Floats
from ..measurements.dataset import Dataset, Series
from ..measurements.headers import parse_header
from ..parameters import FITTED, GIVEN, Assignment, ParameterTable
from ..system import System
from ..units import as_array


@dataclass(frozen=True)
class Problem:
    system: System
    assignment: Assignment
    dataset: Dataset
    conditions: Conditions
    targets: tuple[Series, ...]
    free: tuple[str, ...]
    box: Floats  # lower bounds, then upper bounds
    guess: Floats | None  # the values of a model that is fitted again

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.free, map(float, values), strict=True))

    def assignment_at(self, values: Floats) -> Assignment:
        return self.assignment.updated(self.named(values), FITTED)


def pose(
    model: str | Model,
    dataset: Dataset,
    *,
    target: str | Sequence[str] | None,
    free: str | Sequence[str] | None,
    fixed: Mapping[str, Any] | None,
    bounds: Mapping[str, Any] | None,
    components: Sequence[str | Component] | None,
) -> Problem:
    if isinstance(model, Model) and components is not None:
        raise FastgammaError("a Model brings its own components; give components= only with a model's name")
    system = model._system if isinstance(model, Model) else dataset.system(model, components)
    with dataset.locating_faults():
        conditions = system.conditions(dataset.temperatures, **dataset.composition)
    held = system.table.read(fixed)
    labels = _free_labels(system.table, free, held)
    box = _box(system.table, labels, bounds or {})
    if isinstance(model, Model):
        assignment = model._assignment.updated(held, GIVEN)._replace(valid_range={})
        guess = np.clip([assignment.values[name] for name in labels], *box)
    else:
        assignment, guess = system.table.complete(held, labels), None

    targets = _targets(dataset, target)
    points = sum(int(series.measured.sum()) for series in targets)
    if points < len(labels):
        raise FastgammaError(
            f"{points} measured point{'s' * (points != 1)} cannot determine "
            f"{len(labels)} parameters ({listing(labels)})"
        )
    return Problem(system, assignment, dataset, conditions, targets, labels, box, guess)


def _as_list(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _free_labels(table: ParameterTable, free: str | Sequence[str] | None, held: Mapping[str, float]) -> tuple[str, ...]:
    if free is None:
        chosen = [parameter for parameter in table.by_label.values() if parameter.fitted]
    else:
        chosen = [parameter for name in _as_list(free) for parameter in table.select(name)]
        if both := [name for name in _as_list(free) if name in held]:
            raise FastgammaError(f"{listing(both)} cannot be both free and fixed")
    labels = tuple(dict.fromkeys(parameter.label for parameter in chosen if parameter.label not in held))
    if not labels:
        raise FastgammaError("every parameter is fixed or already known; name those to fit as free")
    return labels


def _box(table: ParameterTable, labels: Sequence[str], bounds: Mapping[str, Any]) -> Floats:
    limits = {name: table.by_label[name].bounds for name in labels}
    # A label's own bounds win over those of its symbol, in whichever order they were given.
    for name, given in sorted(bounds.items(), key=lambda item: "[" in item[0]):
        parameters = [parameter for parameter in table.select(name) if parameter.label in limits]
        if not parameters:
            raise FastgammaError(f"{name} has bounds but is not free; the free parameters are {listing(labels)}")
        pair = as_array(given, parameters[0].unit, f"the bounds of {name}")
        if pair.shape != (2,) or not pair[0] < pair[1] or not np.abs(pair).max() < 1e100:
            raise FastgammaError(f"the bounds of {name} must be two finite numbers, the lower first, not {given!r}")
        limits |= {parameter.label: (parameter.checked(pair[0]), float(pair[1])) for parameter in parameters}
    return np.array(list(limits.values()), dtype=float).T


def _targets(dataset: Dataset, target: str | Sequence[str] | None) -> tuple[Series, ...]:
    """By default gamma_pm if the table has it, as the electrolyte literature does, and else everything."""
    available = dataset.series.values()
    if not available:
        raise FastgammaError(
            f"{dataset.table.origin} has no measured column such as gamma_pm, osmotic, a(...), gamma(...) or hE"
        )
    chosen: dict[str, Series] = {}
    for name in _as_list(target or ()):
        wanted = column.name if (column := parse_header(name)) else name
        matches = {s.column.name: s for s in available if wanted in (s.column.name, s.column.quantity)}
        if not matches:
            raise unknown("target", name, dataset.series)
        chosen |= matches
    targets = tuple(chosen.values() or [s for s in available if s.column.quantity == "gamma_pm"] or available)
    empty = ~np.any([series.measured for series in targets], axis=0)
    if empty.any():
        places = listing((dataset.table.places[k] for k in np.flatnonzero(empty)), 5)
        warn(f"{dataset.table.origin}: no value to fit in {places}")
    return targets
