"""A table's temperatures and pressures: from its columns, the user's arguments or its title."""

from typing import Any

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.units import ICE_POINT, KELVIN, PASCAL, as_stated, from_written_unit
from ..kernels.common import Floats
from .likeliest import COLDEST_UNLABELLED, likeliest_condition, pressure_unit
from .mending import Mend, Unclear
from .quantities import MEASURED_TEMPERATURES, Role
from .sheet import Sheet

_SAME_KELVIN, _SAME_PRESSURE = 0.2, 0.01
_LOWEST_UNLABELLED = 1100.0  # a pressure without a unit below this is more likely in kPa, mmHg or mbar than in Pa


def given_temperature(given: Any) -> float | None:
    if given is None:
        return None
    kelvin, has_unit = as_stated(given, KELVIN, "T")
    if kelvin < COLDEST_UNLABELLED and not has_unit:
        raise Unclear(f"the temperature {kelvin:g} looks like °C; a plain number is in K", Mend(T=f"{kelvin:g} degC"))
    return kelvin


def given_pressure(given: Any) -> float | None:
    if given is None:
        return None
    pascal, has_unit = as_stated(given, PASCAL, "P")
    if pascal <= 0:
        raise FastgammaError(f"the pressure must be positive, not {given}")
    if pascal < _LOWEST_UNLABELLED and not has_unit:
        cause = f"the pressure {pascal:g} is low for one in Pa, which a plain number is; state its unit"
        raise Unclear(cause, Mend(P=f"{pascal:g} {pressure_unit(np.array(pascal))}"))
    return pascal


def _check_agreement(sheet: Sheet, k: int, values: Floats, given: float, unit: str) -> None:
    what, flag = ("temperature", "--temperature (T=)") if unit == KELVIN else ("pressure", "--pressure (P=)")
    differs = abs(values - given) > (_SAME_KELVIN if unit == KELVIN else _SAME_PRESSURE * given)
    if differs.any():
        row = int(differs.argmax())
        raise sheet.table.fault(
            row,
            f"the table has its own {what}s, and {values[row]:g} {unit} contradicts the {given:g} {unit} that was "
            f"given; leave out {flag}, and select rows with --where if you need to",
            k,
        )


def _from_title(sheet: Sheet, unit: str, given: float | None) -> float | None:
    stated = sheet.title.condition(unit)
    if stated and given is None:
        sheet.from_title.append(f"{'T' if unit == KELVIN else 'P'} = {stated.text}")
        return stated.value
    if stated and given and abs(stated.value - given) > (_SAME_KELVIN if unit == KELVIN else _SAME_PRESSURE * given):
        warn(f"{sheet.table.origin}: its title says {stated.text}, but the given {given:g} {unit} was used")
    return given


def temperatures(sheet: Sheet, values: dict[int, Floats], given: float | None) -> Floats:
    for k in sheet.holding("freezing_point_depression"):
        return ICE_POINT - values[k]  # that of another solvent follows once the mixture is known
    for k in sheet.holding("T", *MEASURED_TEMPERATURES):
        if given is not None:
            _check_agreement(sheet, k, values[k], given, KELVIN)
        return values[k]
    kelvin = _from_title(sheet, KELVIN, given)
    if kelvin is None:
        likeliest = likeliest_condition(sheet.table, KELVIN)
        raise Unclear(
            f"{sheet.table.origin} has no T/K column; add one or give the temperature",
            Mend(T=float(likeliest.removesuffix(" K")) if likeliest[-1] in "0123456789K" else likeliest),
        )
    return np.full(len(sheet.table.rows), kelvin)


def set_aside_ambient_pressure(sheet: Sheet, given: float | None, *, is_condensed: bool) -> None:
    """Beside a measurement that is not of the vapour, P is only the pressure at which it was made."""
    measured = {
        heading.quantity
        for heading in sheet.headings.values()
        if heading.role is Role.MEASURED and not heading.is_uncertainty
    }
    if measured & {"y", "w_vapour", "p"} or not (measured - {"P"} or is_condensed):
        return
    for k, heading in [item for item in sheet.headings.items() if item[1].quantity == "P"]:
        del sheet.headings[k]
        if len(set(sheet.table.texts(k))) == 1:
            sheet.served[k] = "the pressure of the measurement, on which the models do not depend"
        if given is not None and heading.unit and not heading.is_uncertainty:
            pascal = from_written_unit(sheet.table.numbers([k])[k], heading.unit, PASCAL)
            _check_agreement(sheet, k, pascal, given, PASCAL)


def isobar_pressure(sheet: Sheet, values: dict[int, Floats], given: float | None, *, is_possible: bool) -> float | None:
    """For a vapour-liquid table with no column of pressures. A binary at one temperature cannot be an isobar."""
    for k in sheet.holding("P"):
        if given is not None:
            _check_agreement(sheet, k, values[k], given, PASCAL)
        return None
    measured = {heading.quantity for heading in sheet.headings.values() if heading.role is Role.MEASURED}
    has_vapour = bool(measured & {"y", "w_vapour"}) or sheet.is_of_dew
    if not has_vapour and (measured - {"p"} or (given is None and not sheet.title.is_of_vapour)):
        return None
    if given is not None and not is_possible:
        raise FastgammaError(
            f"{sheet.table.origin} is of a binary at one temperature, whose pressure must vary from row to row; "
            "give it a column P/kPa, and leave out --pressure (P=)"
        )
    pascal = _from_title(sheet, PASCAL, given) if is_possible else None
    if pascal is None and has_vapour and "p" not in measured and not sheet.is_of_dew:
        advice = f"; for an isobar, give it, as in {Mend(P=likeliest_condition(sheet.table, PASCAL))}"
        warn(f"{sheet.table.origin} has no pressure, so P is not fitted, only y{advice if is_possible else ''}")
    return pascal
