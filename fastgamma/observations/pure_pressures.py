"""The pure liquids' vapour pressures at the rows of a table, and where each came from."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, unknown
from ..base.findings import Code, flag
from ..equilibria.antoine import Antoine
from ..equilibria.vapour_pressure import (
    as_mapping,
    by_species,
    check_constants,
    from_user,
    is_volatile,
    vapour_pressures,
)
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import as_component, is_charged
from ..substances.conditions import Conditions
from ..substances.library_curve import library_curve
from ..substances.mixture import Mixture, find
from ..substances.names import known_molecule
from ..substances.registry import cas_number
from ..tables.dataset import Dataset
from .end_points import from_table
from .isobars import SAME_TEMPERATURE, on_isobars
from .vapours import neighbours, slopes_through, with_slopes

_SPAN_FOR_A_SLOPE, _SPAN_FOR_A_BEND = 1.0, 10.0  # K, of tabulated vapour pressures
_NOTABLE_DIFFERENCE = 0.02  # between vapour pressures, which is half a kelvin in a boiling point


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
            flag(Code.IGNORED_COLUMN, f"{column} is not used, since the mixture is of {', '.join(names)}; check that")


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


def _slopes_of_numbers(T: Floats, pressures: Floats) -> Floats:
    degree = 2 if np.ptp(T) > _SPAN_FOR_A_BEND and len(np.unique(T.round())) > 2 else 1
    curve = np.polynomial.Polynomial.fit(1 / T, np.log(pressures), degree)
    return np.array([curve.deriv()(1 / T), curve.deriv(2)(1 / T) / 2])


def _slopes(system: System, k: int, T: Floats, pressures: Floats, given: Any) -> Floats:
    """Of the user's function, else of the user's numbers if they span some kelvins, else of the library's curve."""
    if not pressures.all():
        return np.full((2, len(T)), np.nan if pressures.any() else 0.0)
    if callable(given):
        # It may be a table that has only the measured temperatures.
        with suppress(LookupError, TypeError, ValueError), holding_warnings():
            return slopes_through(T, pressures, *(from_user(system, k, given, near) for near in neighbours(T)))
    if given is not None and np.ptp(T) > _SPAN_FOR_A_SLOPE:
        return _slopes_of_numbers(T, pressures)
    if curve := library_curve(system.mixture.species[k]):
        return slopes_through(T, *map(curve, (T, *neighbours(T))))
    return np.full((2, len(T)), np.nan)


def with_pressure_slopes(dataset: Dataset, system: System, given: Mapping[int, Any]) -> Dataset:
    """How the vapour pressures change with T. `given` has those that are not the library's, by species."""
    rows = enumerate(np.asarray(dataset.vapour_pressures))
    return with_slopes(dataset, np.stack([_slopes(system, k, dataset.T, row, given.get(k)) for k, row in rows], axis=1))


def with_vapour_pressures(
    dataset: Dataset, system: System, conditions: Conditions, given: Any, needed: Sequence[int]
) -> Dataset:
    """Of some species, and 0 for others. The user's come first, then the table's columns, end points and library."""
    mixture = system.mixture
    check_constants(system, as_mapping(given))
    own, stated = by_species(system, as_mapping(given)), by_species(system, dataset.stated_pressures)
    pressures, sources = np.zeros((len(mixture.species), len(dataset.T))), {}
    for k, species in ((k, mixture.species[k]) for k in needed):
        if k in own:
            pressures[k] = from_user(system, k, own[k], dataset.T)
            sources[species.name] = _description(own[k], pressures[k])
        elif k in stated:
            pressures[k], sources[species.name] = from_user(system, k, stated[k], dataset.T), "the table's Psat column"
        elif is_volatile(system, k):
            pressures[k], sources[species.name] = from_table(dataset, mixture, conditions, species)
    dataset = replace(dataset, vapour_pressures=pressures, vapour_pressure_sources=sources)
    needs_slopes = "u(T)" in dataset.given or on_isobars(dataset).any()
    return with_pressure_slopes(dataset, system, stated | own) if needs_slopes else dataset


@np.errstate(all="ignore")
def differences_from_library(system: System, dataset: Dataset) -> dict[str, float]:
    """By liquid, the largest relative one of the table's vapour pressures, if it is notable."""
    found = {}
    rows = (
        () if dataset.vapour_pressures is None else zip(system.mixture.species, dataset.vapour_pressures, strict=True)
    )
    for species, row in rows:
        if row.all() and (curve := library_curve(species)):
            found[species.name] = float(abs(row / curve(dataset.T) - 1).max())
    return {
        name: round(difference, 3) for name, difference in found.items() if _NOTABLE_DIFFERENCE < difference < np.inf
    }


def pressures_at(system: System, dataset: Dataset, T: Floats) -> Floats:
    """Those of the fit, which may be the user's own. Beyond the measured temperatures they follow the library's."""
    if dataset.vapour_pressures is None:
        return vapour_pressures(system, T)
    known, measured = dataset.vapour_pressures, dataset.T
    order, nearest = np.argsort(-measured), T.clip(measured.min(), measured.max())
    pressures = np.array(
        [np.exp(np.interp(1 / T, 1 / measured[order], np.log(row[order]))) if row.all() else 0 * T for row in known]
    )
    if (beyond := abs(T - nearest) > SAME_TEMPERATURE).any():
        involatile = {s.name: 0 for s, row in zip(system.mixture.species, known, strict=True) if not row.all()}
        there, here = (vapour_pressures(system, kelvin[beyond], involatile) for kelvin in (T, nearest))
        pressures[:, beyond] *= np.nan_to_num(there / here)
    return pressures
