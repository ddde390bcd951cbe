"""Total pressures, vapour compositions and partial pressures: the vapour pressures that they need."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, unknown, warn
from ..equilibria.antoine import Antoine
from ..equilibria.vapour_pressure import as_mapping, by_species, check_constants, from_user, is_volatile
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import as_component, is_charged
from ..substances.conditions import Conditions
from ..substances.mixture import Mixture, find
from ..substances.names import known_molecule
from ..substances.registry import cas_number
from ..tables.dataset import Dataset, Series
from ..tables.quantities import Column
from .end_points import from_table

OVER_AN_IDEAL_VAPOUR = ("P", "y")
PARTIAL_PRESSURE = "p"
_HIGHEST_ACTIVITY = 1.1  # 1, and the error of a measurement


def _is_known(name: Any) -> bool:
    try:
        substance = as_component(name)
    except FastgammaError:
        return False
    return bool(
        is_charged(substance) or substance.polymer or known_molecule(substance.name) or cas_number(substance.name)
    )


def check_names(given: Any, datasets: Sequence[Dataset], mixtures: Sequence[Mixture]) -> None:
    """A known substance that is in none of the mixtures is let pass, so that one collection can serve many fits."""
    present = [substance for mixture in mixtures for substance in (*mixture.components, *mixture.species)]
    names = dict.fromkeys(name for mixture in mixtures for name in mixture.names)
    for name in as_mapping(given):
        if find(name, present) is None and not _is_known(name):
            raise FastgammaError(f"vapour_pressure: {unknown('component', name, names)}")
    for dataset in datasets:
        for name in (name for name in dataset.stated_pressures if find(name, present) is None):
            column = f"{dataset.table.origin}, column Psat({name})"
            if not _is_known(name):
                raise FastgammaError(f"{column}: {unknown('component', name, names)}")
            warn(f"{column} is not used, since the mixture is of {', '.join(names)}")


def _description(value: Any, pressures: Floats) -> str:
    if isinstance(value, Antoine):
        return f"given, {value}"
    if callable(value):
        return "given, as a function of T"
    if not pressures.any():
        return "given, as not volatile"
    return "given, for each row" if np.ptp(pressures) else f"given, {pressures[0]:g} Pa"


def merged_sources(tables: Iterable[Mapping[str, str]]) -> dict[str, str]:
    distinct: dict[str, dict[str, None]] = {}
    for sources in tables:
        for name, source in sources.items():
            distinct.setdefault(name, {})[source] = None
    return {name: "; in another table ".join(texts) for name, texts in distinct.items()}


def _activity(series: Series, saturated: Floats, absent: Any, origin: str) -> Series:
    name = series.column.component
    if not saturated.all():
        raise FastgammaError(
            f"{origin}: p({name}) gives an activity only with a vapour pressure of pure {name}, "
            "but that is 0, or this model takes it for a solute that is not volatile"
        )
    values = np.where(absent & (series.values == 0), np.nan, series.values / saturated)  # 0 = 0 says nothing
    if (values > _HIGHEST_ACTIVITY).any():
        warn(
            f"{origin}: p({name}) is up to {np.nanmax(values):.3g} times the vapour pressure of pure {name}, "
            "which no stable liquid exceeds; check its unit and the temperature"
        )
    return Series(Column("a", name), values, None if series.uncertainty is None else series.uncertainty / saturated)


def with_vapour_pressures(
    dataset: Dataset, system: System, conditions: Conditions, given: Mapping[str, Any] | None
) -> Dataset:
    """The user's come first, then the table's columns, its end points and the library.

    Partial pressures become activities, and need the vapour pressure of their own component only.
    """
    mixture, origin = system.mixture, dataset.table.origin
    partial = {
        key: int(mixture.mean_shares[mixture.index(series.column.component)].argmax())
        for key, series in dataset.series.items()
        if series.column.quantity == PARTIAL_PRESSURE
    }
    everything = range(len(mixture.species))
    total = any(series.column.quantity in OVER_AN_IDEAL_VAPOUR for series in dataset.series.values())
    if not (needed := everything if total else sorted({*partial.values()})):
        return dataset

    check_constants(system, as_mapping(given))
    own, stated = by_species(system, as_mapping(given)), by_species(system, dataset.stated_pressures)
    pressures, sources = np.zeros((len(everything), len(dataset.T))), {}
    for k, species in ((k, mixture.species[k]) for k in needed):
        if k in own:
            pressures[k] = from_user(system, k, own[k], dataset.T)
            sources[species.name] = _description(own[k], pressures[k])
        elif k in stated:
            pressures[k], sources[species.name] = from_user(system, k, stated[k], dataset.T), "the table's Psat column"
        elif is_volatile(system, k):
            pressures[k], sources[species.name] = from_table(dataset, mixture, conditions, species)

    series: dict[str, Series] = {}
    for key, item in dataset.series.items():
        if key in partial:
            absent = conditions.amounts[mixture.index(item.column.component)] == 0
            item = _activity(item, pressures[partial[key]], absent, origin)
        if series.setdefault(item.column.name, item) is not item:
            raise FastgammaError(
                f"{origin} gives {item.column.name} twice, once as a partial pressure; keep one column"
            )
    complete = all(k in needed or not is_volatile(system, k) for k in everything)
    return replace(
        dataset, series=series, vapour_pressures=pressures if complete else None, vapour_pressure_sources=sources
    )
