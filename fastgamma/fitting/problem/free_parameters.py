"""Which parameters are held, which are free, and within what bounds, across all the mixtures of a fit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np

from ...activity_model import Model, assignment_of, system_of
from ...base.errors import FastgammaError, listing
from ...base.units import as_array
from ...catalogue.family import Family
from ...catalogue.parameters import FITTED, GIVEN, Parameter, ParameterSet, Range, label
from ...evaluation.system import System
from ...kernels.common import Floats
from ...substances.mixture import find
from .options import ProblemOptions


class Setting(NamedTuple):
    name: str
    value: Any


def as_list(names: str | Sequence[str] | None) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    if listed is not None and not (hasattr(listed, "__iter__") and all(isinstance(name, str) for name in listed)):
        raise FastgammaError(f"expected a name or a list of names, not {names!r:.60}")
    return list(listed or ())


def settings(fixed: Any) -> list[Setting | Model]:
    """From a mapping, a model, or a list of these."""
    if isinstance(fixed, list | tuple):
        return [setting for item in fixed for setting in settings(item)]
    if isinstance(fixed, Model):
        return [fixed]
    if not isinstance(fixed, Mapping | None):
        raise FastgammaError(f"fixed must be {{name: value}}, a Model, or a list of these, not {fixed!r:.60}")
    found: list[Setting | Model] = []
    for name, given in (fixed or {}).items():
        # Entry by entry, as each may belong to another of the mixtures.
        entries = given.items() if isinstance(given, Mapping) else [((), given)]
        found += [
            Setting(label(name, map(_text, key if isinstance(key, tuple) else [key])), value) for key, value in entries
        ]
    return found


def _text(substance: Any) -> str:
    return str(getattr(substance, "name", substance))


def find_in_any_mixture(sets: Sequence[ParameterSet], name: str) -> list[Parameter]:
    return [parameter for declared in sets for parameter in declared.find(name)] or sets[0].select(name)


def labels_of(sets: Sequence[ParameterSet], name: str) -> list[str]:
    """Two mixtures may spell one parameter differently; the first that has it names it."""
    found = find_in_any_mixture(sets, name)
    return list(dict.fromkeys(find_in_any_mixture(sets, parameter.label)[0].label for parameter in found))


def _carried_over(source: Model, system: System) -> dict[str, float]:
    """What was fitted or given in a subsystem's model, with the segment numbers that those values rest on."""
    family, options = system_of(source).family, source.options
    if not system.family.takes_parameters_of(family, system.options, options):
        raise FastgammaError(
            f"the parameters of {source.name} {options or ''} do not carry over to {system.family.name} "
            f"{system.options or ''}"
        )
    for name, molar_mass in source.molar_masses.items():
        position = find(name, system.mixture.components)
        there = None if position is None else system.mixture.components[position]
        if there and there.polymer and molar_mass and there.molar_mass not in (None, molar_mass):
            source = source.with_molar_mass(name, there.molar_mass)
    sources = source.sources
    chosen = {
        name: value
        for name, value in source.parameters.items()
        if sources[name] in (FITTED, GIVEN) and system.parameters.takes(name)
    }
    sizes = {
        name: value
        for name, value in source.parameters.items()
        if name.startswith(f"{family.size_symbol}[") and system.parameters.find(name)
    }
    return chosen | sizes if chosen and family.has_segments else chosen


def held_values(
    systems: Sequence[System], sets: Sequence[ParameterSet], given: Sequence[Setting | Model]
) -> list[dict[str, float]]:
    groups: list[list[dict[str, Any]]] = [[] for _ in systems]
    for item in given:
        if isinstance(item, Model):
            constants = assignment_of(item).constants
            values = [
                _carried_over(item, system) | {name: value for name, value in constants.items() if declared.find(name)}
                for system, declared in zip(systems, sets, strict=True)
            ]
            if not any(values):
                raise FastgammaError(
                    f"nothing that was fitted or given in {item!r} belongs to {' + '.join(systems[0].mixture.names)}"
                )
        else:
            values = [{item.name: item.value} if declared.takes(item.name) else {} for declared in sets]
            if not any(values):
                find_in_any_mixture(sets, item.name)  # says what there is
        for group, own in zip(groups, values, strict=True):
            group.append(own)
    return [declared.read(*group) for declared, group in zip(sets, groups, strict=True)]


def _temperature_partner(family: Family, sets: Sequence[ParameterSet], name: str) -> list[str]:
    """The term that gives a parameter its first freedom in temperature."""
    symbol, bracket, key = name.partition("[")
    candidates = (other + bracket + key for other in family.temperature_symbols(symbol))
    return [candidate for candidate in candidates if any(declared.find(candidate) for declared in sets)][:1]


def _refuse_both_orders(sets: Sequence[ParameterSet], labels: Collection[str]) -> None:
    for name in labels:
        if any(p.antisymmetric for p in find_in_any_mixture(sets, name)):
            for other in (p for declared in sets for p in declared.mirrored(name)):
                raise FastgammaError(
                    f"one table has {name} and another {other.label}, which has the opposite sign; "
                    "list these two components in one order in all tables, or fit their binary first and fix it"
                )


def free_labels(
    family: Family,
    sets: Sequence[ParameterSet],
    options: ProblemOptions,
    held: Sequence[Mapping[str, float]],
    tied: Collection[str],
    weights: Sequence[float],
    *,
    several_chains: bool,
) -> tuple[str, ...]:
    def is_held(name: str) -> bool:
        return any(p.label in values for declared, values in zip(sets, held, strict=True) for p in declared.find(name))

    if several_chains and "groups" in family.option_names:
        raise FastgammaError("a polymer's groups are counted for one Mn, so fit each molar mass on its own")
    if options.free is None:
        usual = [
            p
            for declared in compress(sets, weights)
            for p in declared.by_label.values()
            if p.fitted and not is_held(p.label)
        ]
        chosen = [(several_chains and p.across_molar_masses) or p.label for p in usual]
    else:
        chosen = [parameter.label for name in as_list(options.free) for parameter in find_in_any_mixture(sets, name)]
        if both := [name for name in as_list(options.free) if "[" in name and is_held(name)]:
            raise FastgammaError(f"{listing(both)} cannot be both free and fixed")
    if options.temperature_dependent:
        partners = [partner for name in chosen for partner in _temperature_partner(family, sets, name)]
        if not partners:
            raise FastgammaError(f"{listing(chosen)} have no temperature terms to free")
        chosen += partners
    spelled = (labels_of(sets, name)[0] for name in dict.fromkeys(chosen) if not is_held(name))
    labels = tuple(name for name in dict.fromkeys(spelled) if name not in tied)
    if not labels:
        for declared, values in zip(sets, held, strict=True):
            declared.complete(values, tied)  # a value that is missing is the better thing to report
        raise FastgammaError("every parameter is fixed, tied or already known; name those to fit as free")
    _refuse_both_orders(sets, [*labels, *tied])
    return labels


def search_box(sets: Sequence[ParameterSet], labels: Sequence[str], bounds: Any, *, traces_count: bool) -> Floats:
    """Lower bounds, then upper bounds."""
    limits, found = {}, {name: find_in_any_mixture(sets, name) for name in labels}
    free = {(p.symbol, p.key) for parameters in found.values() for p in parameters}
    for name, parameters in found.items():
        ranges = [(p.trace_bounds if traces_count else None) or p.bounds for p in parameters]
        for p in parameters:
            ranges += [wider for symbol, wider in (p.bounds_beside or {}).items() if (symbol, p.key) in free]
        limits[name] = min(low for low, _ in ranges), max(high for _, high in ranges)
    if not isinstance(bounds, Mapping | None):
        raise FastgammaError(f"bounds must be {{name: (lower, upper)}}; the free parameters are {listing(labels)}")
    # A label's own bounds win over those of its symbol, in whichever order they were given.
    for name, given in sorted((bounds or {}).items(), key=lambda item: "[" in str(item[0])):
        parameters = [parameter for parameter in find_in_any_mixture(sets, name) if parameter.label in limits]
        if not parameters:
            raise FastgammaError(f"{name} has bounds but is not free; the free parameters are {listing(labels)}")
        pair = as_array(given, parameters[0].unit, f"the bounds of {name}")
        if pair.shape != (2,) or not pair[0] < pair[1] or not np.abs(pair).max() < 1e100:
            raise FastgammaError(f"the bounds of {name} must be two finite numbers, the lower first, not {given!r}")
        limits |= {parameter.label: (parameter.checked(pair[0]), float(pair[1])) for parameter in parameters}
    return np.array(list(limits.values()), dtype=float).T


def former_boxes(
    sets: Sequence[ParameterSet], labels: Sequence[str], box: Floats, bounded: Collection[str]
) -> Iterator[Floats]:
    """What `search_box` may have given in earlier releases, the latest first. The user has `bounded` some names."""
    chosen = {p.label for name in bounded for declared in sets for p in declared.find(name)}
    alike: dict[tuple[str, tuple[Range, ...]], list[int]] = {}
    for k, name in enumerate(labels):
        parameter = find_in_any_mixture(sets, name)[0]
        if parameter.former_bounds and name not in chosen:
            alike.setdefault((parameter.symbol, parameter.former_bounds), []).append(k)
    for choice in product(*([None, *reversed(history)] for _, history in alike)):
        former = box.copy()
        for positions, limits in zip(alike.values(), choice, strict=True):
            if limits:
                former[:, positions] = np.array(limits)[:, None]
        if (former != box).any():
            yield former
