"""Numbers and quantities in, float64 arrays in the package's own units out."""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..kernels.common import Floats
from .errors import FastgammaError
from .spelling import spellings

KELVIN, MOLAL, FRACTION, MOLAR_MASS, MOLAR_ENERGY = "K", "mol/kg", "dimensionless", "g/mol", "J/mol"
PASCAL, MOLAR, DENSITY = "Pa", "mol/m^3", "kg/m^3"
HEAT_CAPACITY, VOLT, MASS_RATIO = "J/(mol K)", "V", "kg per kg of solvent"
MOLES, MASS, VOLUME = "moles", "mass", "volume"
ICE_POINT = 273.15  # K


class WrittenUnit(NamedTuple):
    """A unit as people write it. `size` is in our `unit`, or is pint's name for one that is rare enough to wait for."""

    unit: str
    size: float | str = 1.0
    offset: float = 0.0
    basis: str | None = None  # what a fraction counts


_BASES = {MOLES: "mol|mole|molar|amount", MASS: "wt|mass|weight|w", VOLUME: "vol|volume"}
_PER_CENT, _DEGREES = "%|percent|percentage|pct", "°|o|deg|degree|degrees?"
_SOLVENT = "h2o|water|solvent"
_WRITTEN = {
    f"{_DEGREES} k|kelvin": WrittenUnit(KELVIN),
    f"{_DEGREES} c|celsius|centigrade": WrittenUnit(KELVIN, offset=ICE_POINT),
    f"{_DEGREES} f|fahrenheit": WrittenUnit(KELVIN, "degF"),
    "°|deg r, rankine": WrittenUnit(KELVIN, "degR"),
    "pa|pascal|paa|nsqm|nm2": WrittenUnit(PASCAL),
    "kpa a|abs?, knm2, 103pa": WrittenUnit(PASCAL, 1e3),
    "mpa a|abs?": WrittenUnit(PASCAL, 1e6),
    "hpa|mbar|mbara": WrittenUnit(PASCAL, "hPa"),
    "bar|bars a|abs?, 105pa": WrittenUnit(PASCAL, 1e5),
    "atm": WrittenUnit(PASCAL, 101325),
    "torr": WrittenUnit(PASCAL, "torr"),
    "mm of? hg": WrittenUnit(PASCAL, "mmHg"),
    "cmhg": WrittenUnit(PASCAL, "cmHg"),
    "inhg": WrittenUnit(PASCAL, "inHg"),
    "psi a|abs?": WrittenUnit(PASCAL, "psi"),
    "psi|bar|mbar|kpa|mpa g|gauge": WrittenUnit(PASCAL, "gauge"),
    "mol|mole|moles kg w|h2o|water|solvent?, molal": WrittenUnit(MOLAL),
    "mmol kg w|h2o|water|solvent?": WrittenUnit(MOLAL, "mmol/kg"),
    "osm|osmol kg w|h2o|water?": WrittenUnit(MOLAL),
    "mosm|mosmol kg? w|h2o|water?": WrittenUnit(MOLAL, 1e-3),
    "mol|mole|moles l|dm3|litre|liter, kmolm3": WrittenUnit(MOLAR, 1e3),
    "osm|osmol l|dm3": WrittenUnit(MOLAR, 1e3),
    "mmol|mosm|mosmol l|dm3, molm3": WrittenUnit(MOLAR),
    "g cm3|ml|cc, kg l|dm3": WrittenUnit(DENSITY, 1e3),
    "kgm3, g l|dm3": WrittenUnit(DENSITY),
    "gmol, da|dalton, kgkmol": WrittenUnit(MOLAR_MASS),
    "kda, kgmol": WrittenUnit(MOLAR_MASS, 1e3),
    "j mol|mole, kjkmol": WrittenUnit(MOLAR_ENERGY),
    "kj mol|mole": WrittenUnit(MOLAR_ENERGY, 1e3),
    "cal mol|mole": WrittenUnit(MOLAR_ENERGY, "cal/mol"),
    "kcal mol|mole": WrittenUnit(MOLAR_ENERGY, "kcal/mol"),
    "j mol|mole k, j k mol|mole": WrittenUnit(HEAT_CAPACITY),
    "volt|volts": WrittenUnit(VOLT),
    "millivolt|millivolts": WrittenUnit(VOLT, 1e-3),
    f"g 100 g of? {_SOLVENT}": WrittenUnit(MASS_RATIO, 0.01),
    f"g kg|1000g of? {_SOLVENT}": WrittenUnit(MASS_RATIO, 1e-3),
    f"gg|kgkg of? {_SOLVENT}": WrittenUnit(MASS_RATIO),
    "g 100 g of? solution|soln": WrittenUnit(FRACTION, 0.01, basis=MASS),
    "fraction|fractions|fract|frac, dimensionless": WrittenUnit(FRACTION),
    _PER_CENT: WrittenUnit(FRACTION, 0.01),
    "molmol|kmolkmol|molemole": WrittenUnit(FRACTION, basis=MOLES),
    "gg|kgkg|ww|wtwt": WrittenUnit(FRACTION, basis=MASS),
    "% ww, ww %": WrittenUnit(FRACTION, 0.01, basis=MASS),
    "% vv, vv %": WrittenUnit(FRACTION, 0.01, basis=VOLUME),
    **{f"{words} fraction|fractions|fract|frac|fr": WrittenUnit(FRACTION, basis=by) for by, words in _BASES.items()},
    **{f"{words} {_PER_CENT}, % by? {words}": WrittenUnit(FRACTION, 0.01, basis=by) for by, words in _BASES.items()},
}
# These differ from another unit only by their case.
_EXACT = {
    "mb": WrittenUnit(PASCAL, 100.0),
    "M": WrittenUnit(MOLAR, 1e3),
    "mM": WrittenUnit(MOLAR),
    "mPa": WrittenUnit(PASCAL, 1e-3),
    "V": WrittenUnit(VOLT),
    "mV": WrittenUnit(VOLT, 1e-3),
}
_BY_LETTERS = {spelling: unit for patterns, unit in _WRITTEN.items() for spelling in spellings(patterns)}
_NOT_LETTERS = re.compile(r"(?<![a-z])per(?![a-z])(?![ _]?cent)|(?<=[a-z])[\^*{(]*-1(?!\d)|[^\w%°]|_")
_STATED = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\d\s.,].*?)\s*", re.I | re.S)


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


def written_unit(written: str) -> WrittenUnit | None:
    """The same for mol/kg, mol·kg-1 and mol_per_kg. None for a unit that only pint may know."""
    return _EXACT.get(written) or _BY_LETTERS.get(_NOT_LETTERS.sub("", written.lower()))


def from_written_unit(values: Floats, written: str, unit: str) -> Floats:
    """Convert from a unit as a table's header spells it."""
    known = WrittenUnit(FRACTION) if written in ("1", "-", "\N{EN DASH}") else written_unit(written)
    expression = re.sub(r"(?<=[A-Za-z])(-\d)", r"**\1", re.sub("[·⋅∙×]", "*", written))
    if known and known.unit == unit:
        if not isinstance(known.size, str):
            return values * known.size + known.offset
        if known.size == "gauge":
            raise FastgammaError(f"{written} is a gauge pressure; add the air's pressure, and give an absolute unit")
        expression = known.size
    try:
        # pint evaluates arithmetic, so only what a unit needs gets through to it.
        if len(expression) > 40 or re.search(r"\d\d|\d[\s)]*(\*\*|\^)", expression):
            raise ValueError
        return np.asarray(_registry().Quantity(values, expression).m_as(unit))
    except Exception:  # pint's parser raises many unrelated kinds
        raise FastgammaError(f"the unit {written!r} cannot be converted to {unit}") from None


def as_stated(value: Any, unit: str, what: str) -> tuple[float, bool]:
    """A number, a pint quantity or text such as "760 mmHg", and whether it came with a unit."""
    if isinstance(value, str) and len(value) < 100 and (match := _STATED.fullmatch(value)) and not _is_number(value):
        try:
            return as_number(from_written_unit(np.array(float(match[1])), match[2], unit), unit, what), True
        except FastgammaError as error:
            raise FastgammaError(f"{what} = {value}: {error}") from None
    return as_number(value, unit, what), hasattr(value, "units")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
