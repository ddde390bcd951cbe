"""Vapour pressures of a mixture's pure liquids, from the user or from the library."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.units import PASCAL, as_array
from ..evaluation.system import System
from ..kernels.common import Floats
from ..substances.components import Component, is_charged
from ..substances.library_curve import LibraryCurve, library_curve
from ..substances.mixture import find
from ..substances.pure_liquids import boiling_points
from ..substances.registry import cas_number, isomers
from .antoine import Antoine, check_boiling_point, named_pressure


def as_mapping(given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise FastgammaError(f"vapour_pressure must map names to pressures or functions of T, not {given!r:.60}")
    return given or {}


def by_species(system: System, given: Mapping[str, Any]) -> dict[int, Any]:
    """Without the names that are not in this mixture."""
    return {k: value for name, value in given.items() if (k := find(name, system.mixture.species)) is not None}


def is_volatile(system: System, k: int) -> bool:
    """Ions, polymers and whatever else is referred to infinite dilution are not."""
    species = system.mixture.species[k]
    return not (system.dilute[k] or species.polymer or is_charged(species))


def check_constants(system: System, given: Mapping[str, Any]) -> None:
    for k, value in by_species(system, given).items():
        name = system.mixture.species[k].name
        if isinstance(value, Antoine) and (cas := cas_number(name)):
            check_boiling_point(value, name, [*boiling_points(cas).values()])


def from_user(system: System, k: int, value: Any, T: Floats) -> Floats:
    """From a number, a number for each state, or a function of T."""
    name, dilute = system.mixture.species[k].name, system.dilute[k]
    what = f"the vapour pressure of {name}"
    if isinstance(value, Antoine):
        values = named_pressure(value, T, name)
    else:
        values = as_array([*map(value, T)] if callable(value) else value, PASCAL, what)
    if (
        values.shape not in ((), T.shape)
        or not (np.isfinite(values) & (values >= 0)).all()
        or (dilute and values.any())
    ):
        raise FastgammaError(
            f"{what} must be {'0 in this model' if dilute else 'finite, not negative, and one for each state'}"
        )
    return np.broadcast_to(values, T.shape)


def required_curve(substance: Component) -> LibraryCurve:
    if curve := library_curve(substance):
        return curve
    name = substance.name
    own = f"give it in a column Psat({name})/kPa or in vapour_pressure= (--vapour-pressure), as 0 if it is not volatile"
    if candidates := isomers(name):
        raise FastgammaError(
            f"no vapour pressure is known for {name}, which may be any of several isomers; "
            f"write its name instead, such as {' or '.join(candidates)}; or {own}"
        )
    raise FastgammaError(f"no vapour pressure is known for {name}; {own}")


def from_library(substance: Component, T: Floats) -> Floats:
    curve, what = required_curve(substance), f"the vapour pressure of {substance.name}"
    if curve.doubt:
        warn(f"{what}, by the {curve.main.source}, is doubtful: {curve.doubt}; give your own if you have one")
    if not curve.covers(T).all():
        known = f"{what} is known from {max(curve.lowest, 0):.0f} to {curve.highest:.0f} K only"
        if curve.main.ends_at_critical_point and T.max() > curve.highest:
            known += ", where the liquid ends; a hotter mixture needs your own extrapolation, in vapour_pressure="
        warn(known)
    return curve(T)


def vapour_pressures(system: System, T: Floats, given: Mapping[str, Any] | None = None) -> Floats:
    """In Pa, a row per species."""
    own, rows = by_species(system, as_mapping(given)), np.zeros((len(system.dilute), len(T)))
    for k, species in enumerate(system.mixture.species):
        if k in own:
            rows[k] = from_user(system, k, own[k], T)
        elif is_volatile(system, k):
            rows[k] = from_library(species, T)
    return rows
