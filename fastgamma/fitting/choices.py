"""Which parameters are held, which are free, and within what bounds, across all the mixtures of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..activity_model import Model
from ..errors import FastgammaError, listing
from ..kernels.loops import Floats
from ..parameters import FITTED, GIVEN, Parameter, ParameterTable, label
from ..units import as_array


class Setting(NamedTuple):
    name: str
    value: Any
    required: bool = True  # a model of a subsystem may well have parameters that this fit lacks


def as_list(names: str | Sequence[str] | None) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    if listed is not None and not (hasattr(listed, "__iter__") and all(isinstance(name, str) for name in listed)):
        raise FastgammaError(f"expected a name or a list of names, not {names!r:.60}")
    return list(listed or ())


def settings(fixed: Any) -> list[Setting]:
    """From a mapping, a model, or a list of these. A model contributes what was fitted or given in it."""
    if isinstance(fixed, list | tuple):
        return [setting for item in fixed for setting in settings(item)]
    if isinstance(fixed, Model):
        sources = fixed.sources
        return [
            Setting(name, value, False) for name, value in fixed.parameters.items() if sources[name] in (FITTED, GIVEN)
        ]
    if not isinstance(fixed, Mapping | None):
        raise FastgammaError(f"fixed must be {{name: value}}, a Model, or a list of these, not {fixed!r:.60}")
    found = []
    for name, given in (fixed or {}).items():
        # Entry by entry, as each may belong to another of the mixtures.
        entries = given.items() if isinstance(given, Mapping) else [((), given)]
        found += [
            Setting(label(name, map(_text, key if isinstance(key, tuple) else [key])), value) for key, value in entries
        ]
    return found


def _text(substance: Any) -> str:
    return str(getattr(substance, "name", substance))


def _everywhere(tables: Sequence[ParameterTable], name: str) -> list[Parameter]:
    return [parameter for table in tables for parameter in table.find(name)] or tables[0].select(name)


def held_values(tables: Sequence[ParameterTable], given: Sequence[Setting]) -> list[dict[str, float]]:
    for setting in given:
        if setting.required:
            _everywhere(tables, setting.name)
    held = [table.read(*({s.name: s.value} for s in given if table.find(s.name))) for table in tables]
    if given and not any(held):
        raise FastgammaError(f"none of the fixed parameters ({listing(s.name for s in given)}) belongs to this mixture")
    return held


def free_labels(
    tables: Sequence[ParameterTable],
    free: str | Sequence[str] | None,
    held: Sequence[Mapping[str, float]],
    several_chains: bool,
) -> tuple[str, ...]:
    def is_held(name: str) -> bool:
        return any(p.label in values for table, values in zip(tables, held, strict=True) for p in table.find(name))

    if free is None:
        usual = [p for table in tables for p in table.by_label.values() if p.fitted and not is_held(p.label)]
        chosen = [(several_chains and p.across_molar_masses) or p.label for p in usual]
    else:
        chosen = [parameter.label for name in as_list(free) for parameter in _everywhere(tables, name)]
        if both := [name for name in as_list(free) if "[" in name and is_held(name)]:
            raise FastgammaError(f"{listing(both)} cannot be both free and fixed")
    # Two mixtures may spell one parameter differently; the first that has it names it.
    labels = tuple(
        dict.fromkeys(_everywhere(tables, name)[0].label for name in dict.fromkeys(chosen) if not is_held(name))
    )
    if not labels:
        raise FastgammaError("every parameter is fixed or already known; name those to fit as free")
    return labels


def search_box(tables: Sequence[ParameterTable], labels: Sequence[str], bounds: Any) -> Floats:
    """Lower bounds, then upper bounds. `bounds` is by name, or a list in the order of the free parameters."""
    declared = {name: _everywhere(tables, name) for name in labels}
    limits = {
        name: (min(p.bounds[0] for p in found), max(p.bounds[1] for p in found)) for name, found in declared.items()
    }
    if isinstance(bounds, list | tuple | np.ndarray) and len(bounds) == len(labels):
        bounds = dict(zip(labels, bounds, strict=True))
    if not isinstance(bounds, Mapping | None):
        raise FastgammaError(f"bounds must be {{name: (lower, upper)}}, or one pair for each of {listing(labels)}")
    # A label's own bounds win over those of its symbol, in whichever order they were given.
    for name, given in sorted((bounds or {}).items(), key=lambda item: "[" in str(item[0])):
        parameters = [parameter for parameter in _everywhere(tables, name) if parameter.label in limits]
        if not parameters:
            raise FastgammaError(f"{name} has bounds but is not free; the free parameters are {listing(labels)}")
        pair = as_array(given, parameters[0].unit, f"the bounds of {name}")
        if pair.shape != (2,) or not pair[0] < pair[1] or not np.abs(pair).max() < 1e100:
            raise FastgammaError(f"the bounds of {name} must be two finite numbers, the lower first, not {given!r}")
        limits |= {parameter.label: (parameter.checked(pair[0]), float(pair[1])) for parameter in parameters}
    return np.array(list(limits.values()), dtype=float).T
