"""The likeliest reading of what a table leaves unsaid. It is only ever offered, and never taken unasked."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.units import KELVIN, PASCAL, from_written_unit
from ..kernels.common import Floats
from ..substances.components import WATER, as_component
from ..substances.library_curve import library_curve
from ..substances.mixture import find
from .table import Table
from .titles import Title, hints, known_substance
from .vocabulary import ORDINALS

COLDEST_UNLABELLED = 150.0  # a temperature without a unit below this is more likely in °C than in K
_HOTTEST, _ATMOSPHERE = 700.0, 101325.0
_LOWEST_OSMOTIC = 0.85  # of most 1:1 salts, whose gamma falls well below it
_PRESSURE_UNITS = ("kPa", "Pa", "mmHg", "bar", "MPa", "psia", "atm")


def pressure_unit(numbers: Floats, expected: Floats | float | None = None) -> str:
    """The unit in which they come nearest to the expected pressure, by default that of the air."""
    typical = np.nanmedian(np.where(numbers > 0, numbers, 1.0) / (_ATMOSPHERE if expected is None else expected))
    misses = {unit: abs(np.log(from_written_unit(np.asarray(typical), unit, PASCAL))) for unit in _PRESSURE_UNITS}
    # Only a near match speaks for one of the rarer units, and only an exact one for atm.
    rare = {"psia": 0.05, "atm": 0.004, "MPa": 0.5}
    return min((unit for unit in misses if misses[unit] < rare.get(unit, np.inf)), key=misses.__getitem__)


def boiling_pressure(names: Sequence[str], T: Floats) -> Floats | None:
    """Roughly: the mean of the pure liquids' vapour pressures."""
    substances = [substance for substance in map(known_substance, names) if substance]
    curves = [curve for s in substances if not (s.ions or s.polymer) and (curve := library_curve(s))]
    with np.errstate(all="ignore"):
        pressure = np.mean([curve(T) for curve in curves], axis=0) if curves else np.zeros(1)
    return pressure if (pressure > 0).all() else None


def likeliest_headers(
    columns: Mapping[int, Floats], *, is_brine: bool, pressure: Floats | float | None
) -> dict[int, str]:
    """For columns that have none, by the sizes of their numbers. `pressure` is the one to be expected."""
    columns = {k: v for k, v in columns.items() if v.size and (len(v) < 3 or (np.diff(v) != 1).any())}  # no counters
    fractions = ["molality", "gamma_pm", "osmotic"] if is_brine else ["x1", "y1"]
    headers: dict[int, str] = {}
    for k, values in columns.items():
        low, high = values.min(), values.max()
        if low > 230 and high < min(_HOTTEST, 1.6 * low) and "T/K" not in headers.values():
            headers[k] = "T/K"
        elif fractions and low >= 0 and (high <= 1 or (is_brine and low < 10)):
            is_osmotic = fractions == ["gamma_pm", "osmotic"] and low > _LOWEST_OSMOTIC
            headers[k] = fractions.pop(int(is_osmotic))
    for k, values in columns.items():
        if k not in headers and values.min() > 0 and not any(header[0] == "P" for header in headers.values()):
            has_T = pressure is not None or any(header[0] in "Tt" for header in headers.values())
            is_celsius = not has_T and values.min() > 30 and values.max() < min(230, 1.8 * values.min())
            headers[k] = "t/°C" if is_celsius else f"P/{pressure_unit(values, pressure)}"
    return dict(sorted(headers.items()))


def likeliest_mixture(table: Table, size: int, known: Mapping[int, str]) -> tuple[str, ...]:
    """With FIRST, SECOND and so on for what nothing suggests. `known` are by their place, from 1."""
    placed = [as_component(name) for name in known.values()]
    for text in (Title(table.title), hints(table)):
        others = [name for name in text.mixture(in_order=False) or text.substances if find(name, placed) is None]
        if len(others) + len(known) >= size or (others and size == 2):
            break
    if len(others) == 1 and not known and find(WATER, [as_component(others[0])]) is None:
        others.append(WATER)
    size = min(max(size, len(others) + len(known) if len(others) < 4 else 0), len(ORDINALS))
    return tuple(known.get(k + 1) or (others.pop(0) if others else ORDINALS[k].upper()) for k in range(size))


def likeliest_condition(table: Table, unit: str) -> str:
    stated = hints(table).condition(unit)
    return stated.text if stated else "298.15" if unit == KELVIN else "101.325 kPa"
