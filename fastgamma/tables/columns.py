"""Reads the columns that have been understood, in the package's units."""

import re
from collections.abc import Callable
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..base.errors import FastgammaError, warn
from ..base.units import KELVIN, from_written_unit
from ..kernels.common import Floats
from .headers import Heading
from .likeliest import COLDEST_UNLABELLED, pressure_unit
from .mending import IGNORE
from .naming import position
from .quantities import MEASURED_TEMPERATURES, QUANTITIES, TIE_LINE_ENDS, Allowed, Role
from .sheet import Sheet

_OTHER_SCALES_UNITS = {"m": "osm", "c": "osm", "x": r"wt|mass|g|w/w", "y": r"wt|mass|g|w/w", "w": r"mol", "w0": r"mol"}
# The likeliest unit of numbers below and above a limit.
_BY_SIZE = {
    "hE": ("kJ/mol", "J/mol", 10),
    "Hfus": ("kJ/mol", "J/mol", 500),
    "density": ("g/cm3", "kg/m3", 10),
    "E": ("V", "mV", 3),
}
_SAME_WITHIN = {"T": (0.0, 0.2)}  # relative and absolute
_OTHERS_SAME_WITHIN = (5e-3, 6e-4)
_STATES = (*TIE_LINE_ENDS, *MEASURED_TEMPERATURES, "freezing_point_depression")
_ONCE = ("Tm", "Hfus")  # one row may give them for all
ExpectedPressure = Callable[[dict[int, Floats]], Floats | float | None]


def _is_same_quantity(one: Heading, other: Heading) -> bool:
    if (one.quantity, one.is_uncertainty) != (other.quantity, other.is_uncertainty):
        return False
    if one.component and other.component:
        return position(one.component, [other.component]) is not None
    return one.component == other.component


def pair_uncertainties(sheet: Sheet) -> None:
    """Drop those that belong to no measurement or state. u(gamma_pm) may stand beside gamma_pm(NaCl)."""
    columns = sheet.with_role(Role.MEASURED) | sheet.holding("T", "x", "w", "m")
    measured = [heading for heading in columns.values() if not heading.logarithm_base]
    for k, heading in [item for item in sheet.headings.items() if item[1].is_uncertainty]:
        alike = [other for other in measured if other.quantity == heading.quantity]
        owners = [other for other in alike if _is_same_quantity(other, heading._replace(is_uncertainty=False))]
        owners = owners or [other for other in alike if None in (other.component, heading.component)]
        if len({owner.component for owner in owners}) != 1 or heading.logarithm_base:
            del sheet.headings[k]
        elif heading.unit:
            sheet.change(k, component=owners[0].component)
        else:  # it has its column's unit, in which per cent is not relative
            unit = "mol%" if owners[0].unit == "%" else owners[0].unit
            is_relative = not QUANTITIES[heading.quantity].basis and sheet.table.texts(k)[0].endswith("%")
            sheet.change(
                k, component=owners[0].component, unit="%" if is_relative else unit, factor=abs(owners[0].factor)
            )


def _converted(sheet: Sheet, k: int, numbers: Floats, expected_pressure: Callable[[], Floats | float | None]) -> Floats:
    """An uncertainty in per cent stays a fraction of the value."""
    heading, header = sheet.headings[k], sheet.table.headers[k].strip()
    quantity = QUANTITIES[heading.quantity]
    if not heading.unit and quantity.usual_unit:
        unit = quantity.usual_unit
        if unit == "kPa":
            unit = pressure_unit(numbers, expected_pressure())
        elif heading.quantity in _BY_SIZE:
            small, large, limit = _BY_SIZE[heading.quantity]
            unit = small if np.nanmax(np.abs(numbers)) < limit else large
        raise sheet.unclear(k, "it needs its unit", heading._replace(unit=unit))
    if not heading.unit and heading.quantity == "c":
        raise sheet.unclear(k, "it needs its unit", heading._replace(unit="mol/L"))
    is_difference = heading.is_uncertainty or heading.quantity == "freezing_point_depression"
    if not (heading.unit or is_difference) and quantity.unit == KELVIN and (numbers < COLDEST_UNLABELLED).any():
        likeliest = "t/°C" if heading.quantity == "T" else heading._replace(unit="°C")
        raise sheet.unclear(k, "it has no unit, and looks like °C", likeliest)
    if heading.is_uncertainty and header.startswith("U"):
        warn(f"{sheet.table.origin}: column {header!r} was read as a standard uncertainty, not as an expanded one")
    if not heading.unit and heading.quantity == "m" and re.match(r"M(\(|$)", header):
        warn(f"{sheet.table.origin}: column {header!r} was read as molality in mol/kg, not as molarity")
    try:
        if heading.is_uncertainty and heading.unit == "%":
            return numbers / 100
        if (
            heading.unit
            and not heading.is_uncertainty
            and re.search(_OTHER_SCALES_UNITS.get(heading.quantity.partition("_")[0], "^$"), heading.unit, re.I)
        ):
            raise FastgammaError(
                f"{heading.unit} contradicts the header: x is by moles, w by mass, m and c by formula units"
            )
        with np.errstate(over="ignore"):
            values = from_written_unit(numbers, heading.unit, quantity.unit) if heading.unit else numbers
            if is_difference and heading.unit and quantity.unit == KELVIN:
                values = numbers * np.diff(from_written_unit(np.arange(2.0), heading.unit, KELVIN)).round(12)
            values = values * heading.factor
            return heading.logarithm_base**values if heading.logarithm_base else values
    except FastgammaError as error:
        raise FastgammaError(f"{sheet.table.origin}, column {header!r}: {error}") from None


def _check(sheet: Sheet, k: int, values: Floats) -> None:
    heading = sheet.headings[k]
    allowed = QUANTITIES[heading.quantity].range
    if heading.is_uncertainty:  # a pure liquid's composition is exact
        allowed = Allowed.POSITIVE if heading.role is Role.MEASURED else Allowed.NOT_NEGATIVE

    def refuse(bad: NDArray[np.bool_], cause: str) -> None:
        if bad.any():
            raise sheet.table.fault(int(bad.argmax()), cause, k)

    if allowed is Allowed.FRACTION:
        cause = "a fraction must lie between 0 and 1"
        if (
            not heading.unit
            and heading.factor == 1
            and (values > 1.5).sum() > len(values) / 3
            and not (values > 100).any()
        ):
            raise sheet.unclear(k, f"{cause}, and these look like per cent", heading._replace(unit="%"))
        refuse((values < 0) | (values > 1), f"{cause}; for per cent, end the header in /%")
    is_state = heading.role is not Role.MEASURED or heading.quantity in _STATES
    if (
        is_state
        and not (heading.is_uncertainty and heading.role is not Role.MEASURED)
        and heading.quantity not in _ONCE
    ):
        refuse(np.isnan(values), "a value is needed here")
    refuse(np.isinf(values), "the value is too large")
    refuse((values <= 0) & (allowed is Allowed.POSITIVE), "the value must be positive")
    refuse((values < 0) & (allowed is Allowed.NOT_NEGATIVE), "the value must not be negative")


def _drop_repeats(sheet: Sheet, values: dict[int, Floats]) -> None:
    """Of two columns of one quantity, the later or wordier goes, if it agrees or is plainly a second opinion."""
    for pair in combinations(list(values), 2):
        if not all(k in values for k in pair) or not _is_same_quantity(*(sheet.headings[k] for k in pair)):
            continue
        kept, dropped = sorted(pair, key=lambda k: not sheet.headings[k].is_terse)
        heading = sheet.headings[dropped]
        relative, absolute = _SAME_WITHIN.get(heading.quantity, _OTHERS_SAME_WITHIN)
        agree = np.isclose(values[dropped], values[kept], relative, absolute) | np.isnan(values[dropped])
        is_opinion = sheet.headings[kept].is_terse > heading.is_terse and heading.role is not Role.COMPOSITION
        if not (agree.all() or is_opinion):
            raise sheet.unclear(
                dropped, f"the columns {sheet.quoted(*pair)} hold the same quantity, but differ", IGNORE
            )
        del sheet.headings[dropped], values[dropped]


def read_values(sheet: Sheet, expected_pressure: ExpectedPressure) -> dict[int, Floats]:
    """By position. `expected_pressure` gets the columns read so far, which include T, and helps to suggest a unit."""
    table = sheet.table
    numbers = table.numbers([*sheet.headings], [k for k, heading in sheet.headings.items() if heading.unit == "%"])
    values: dict[int, Floats] = {}
    for k in sorted(sheet.headings, key=lambda k: sheet.headings[k].quantity != "T"):
        values[k] = _converted(sheet, k, numbers[k], lambda: expected_pressure(values))
    values = {k: values[k] for k in sheet.headings}
    _drop_repeats(sheet, values)
    for k, heading in sheet.headings.items():
        _check(sheet, k, values[k])
        if heading.is_uncertainty and heading.unit == "%":
            owner = next(j for j, h in sheet.holding(heading.quantity).items() if h.component == heading.component)
            values[k] = values[k] * np.abs(values[owner])
    return values
