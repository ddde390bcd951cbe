"""Lists of numbers, pressures and solids, as they are written on the command line."""

import re
from argparse import ArgumentTypeError, Namespace
from typing import Any

import numpy as np

from ..base.errors import FastgammaError
from ..base.units import PASCAL, from_written_unit
from ..equilibria.antoine import Antoine
from .inputs import setting

VAPOUR_PRESSURE_HELP = (
    "of a pure liquid: a number in Pa, 0 if it is not volatile, '7.87 kPa', or "
    "'antoine(A,B,C,mmHg,C)' for log10 P = A - B/(T + C) with the units of P and T; add ',ln' for ln P"
)
VAPOUR_HELP = (
    "ideal, virial or dimer; or own dimers as 'NAME=A,B', for ln(K bar) = A + B/(T/K); "
    "by default that of a saved fit, or else ideal"
)
_MOST_VALUES = 100_000
_ANTOINE_FORM = "antoine(A,B,C,P_UNIT,T_UNIT[,ln][,LOW:HIGH]), as in antoine(8.2,1642.9,230.3,mmHg,C)"
_UNIT_START = re.compile(r"(?<=[\d.\s])(?![eE][-+]?\d)[^\W\d_]")


def parse_values(text: str) -> Any:
    try:
        if ":" not in text:
            return np.array([*map(float, text.split(","))])
        first, last, count = text.split(":")
        if not 0 < int(count) <= _MOST_VALUES:
            raise ArgumentTypeError(f"COUNT must be from 1 to {_MOST_VALUES}")
        return np.linspace(float(first), float(last), int(count))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not like 300, 1,2,5 or 280:360:9") from None


def parse_named_values(text: str) -> tuple[str, Any]:
    name, values = setting(text)
    return name, parse_values(values)


def _antoine(text: str) -> Antoine:
    match = re.fullmatch(r"antoine\s*\((.*)\)", text, re.I)
    items = [item.strip() for item in match[1].split(",")] if match else []
    logs = [item.lower() for item in items[5:] if ":" not in item]
    ranges = [item.split(":") for item in items[5:] if ":" in item]
    try:
        A, B, C, P_unit, T_unit = items[:5]
        (log,), (limits,) = logs or ["log10"], ranges or [[]]
        constants = float(A), float(B), float(C)
        T_range: Any = tuple(map(float, limits)) or None
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not like {_ANTOINE_FORM}; the units are never guessed") from None
    return Antoine(*constants, P_unit, T_unit, log=log, T_range=T_range)


def parse_pressures(text: str) -> Any:
    """In Pa, unless a unit follows."""
    start = unit.start() if (unit := _UNIT_START.search(text)) else len(text)
    values = parse_values(text[:start] if text[:start].strip() else text)
    try:
        return from_written_unit(values, text[start:], PASCAL) if unit and start else values
    except FastgammaError as error:
        raise ArgumentTypeError(str(error)) from None


def _pressures(text: str) -> Any:
    try:
        return parse_pressures(text).squeeze()
    except ArgumentTypeError as error:
        raise ArgumentTypeError(f"{error}; a vapour pressure may also be '7.87 kPa' or {_ANTOINE_FORM}") from None


def parse_fusion(text: str) -> tuple[str, Any]:
    name, value = setting(text)
    numbers = None if value.lower() == "none" else parse_values(value).tolist()
    if numbers is not None and (len(numbers) != 2 or ":" in value):
        raise ArgumentTypeError(f"{text!r} is not like thymol=323.5,19650, in K and J/mol")
    return name, numbers and tuple(numbers)


def parse_vapour_pressure(text: str) -> tuple[str, Any]:
    """NAME=VALUES in Pa, NAME=VALUES UNIT or NAME=antoine(...), as a name and its entry in `vapour_pressure=`."""
    name, value = setting(text)
    try:
        return name, _antoine(value) if value.lower().startswith("antoine") else _pressures(value)
    except FastgammaError as error:
        raise ArgumentTypeError(str(error)) from None


def given_vapour_pressures(arguments: Namespace) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in arguments.vapour_pressure:
        if name in given:
            raise FastgammaError(f"{name} is given twice")
        given[name] = value
    return given
