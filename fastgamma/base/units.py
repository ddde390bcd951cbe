"""Numbers and quantities in, float64 arrays in the package's own units out."""

import re
from functools import cache
from typing import Any

import numpy as np

from ..kernels.common import Floats
from .errors import FastgammaError

KELVIN, MOLAL, FRACTION, MOLAR_MASS, MOLAR_ENERGY = "K", "mol/kg", "dimensionless", "g/mol", "J/mol"
PASCAL = "Pa"

# Spellings that pint lacks or reads otherwise, and common ones that are not worth its start-up time:
# (spelling in lower case, our unit) -> (factor, offset).
_SHORTCUTS = {
    **{(name, KELVIN): (1.0, 0.0) for name in ("k", "kelvin")},
    **{(name, KELVIN): (1.0, 273.15) for name in ("c", "°c", "oc", "degc", "celsius", "degreesc")},
    **{(name, MOLAL): (1.0, 0.0) for name in ("mol/kg", "mol/kgw", "mol/kgh2o", "molal")},
    ("g/mol", MOLAR_MASS): (1.0, 0.0),
    **{(name, PASCAL): (factor, 0.0) for name, factor in (("pa", 1), ("kpa", 1e3), ("bar", 1e5), ("atm", 101325))},
    ("j/mol", MOLAR_ENERGY): (1.0, 0.0),
    ("kj/mol", MOLAR_ENERGY): (1000.0, 0.0),
    **{(name, FRACTION): (1.0, 0.0) for name in ("1", "-")},
    **{(name, FRACTION): (0.01, 0.0) for name in ("%", "wt%", "wt.%", "%w/w", "mass%", "mol%", "mole%")},
}


def as_array(value: Any, unit: str, what: str) -> Floats:
    """Plain numbers are taken to be in `unit` already; a pint quantity is converted."""
    if type(value) is float or (type(value) is np.ndarray and value.dtype == np.float64):
        return np.asarray(value)
    if isinstance(value, list | tuple) and value and hasattr(value[0], "m_as"):
        value = [as_array(item, unit, what) for item in value]
    elif hasattr(type(value), "m_as"):
        try:
            value = value.m_as(unit)
        except TypeError:
            raise FastgammaError(f"{what} is in {value.units}, which cannot be converted to {unit}") from None
    try:
        if value is None or np.iscomplexobj(value) or np.ma.is_masked(value):
            raise TypeError
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise FastgammaError(f"{what} must be a real number or an array of them, not {value!r:.60}") from None


def as_number(value: Any, unit: str, what: str) -> float:
    array = as_array(value, unit, what)
    if array.ndim or not np.isfinite(array):
        raise FastgammaError(f"{what} must be one finite number, not {value!r:.60}")
    return float(array)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def from_written_unit(values: Floats, written: str, unit: str) -> Floats:
    """Convert from a unit as a table's header spells it."""
    shortcut = _SHORTCUTS.get((written.lower().replace(" ", ""), unit))
    if shortcut:
        return values * shortcut[0] + shortcut[1]
    expression = re.sub(r"(?<=[A-Za-z])(-\d)", r"**\1", re.sub("[·⋅∙×]", "*", written))
    try:
        # pint evaluates arithmetic, so only what a unit needs gets through to it.
        if len(expression) > 40 or re.search(r"\d\d|\d[\s)]*(\*\*|\^)", expression):
            raise ValueError
        return np.asarray(_registry().Quantity(values, expression).m_as(unit))
    except Exception:  # pint's parser raises many unrelated kinds
        raise FastgammaError(f"the unit {written!r} cannot be converted to {unit}") from None
