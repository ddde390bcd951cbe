"""Decides what each column of a table is, and reads it in the package's units."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import FastgammaError, listing, warn
from ..base.units import from_written_unit
from ..kernels.common import Floats
from ..substances.components import as_component, identity
from .headers import COMPOSITIONS, PROPERTIES, ROLES, TIE_LINE_ENDS, UNITS, Column, parse_header, plain
from .table import NUMBER, Table

COLDEST_UNLABELLED = 150.0  # a temperature without a unit below this is more likely in °C than in K
_OTHER_SCALES_UNITS = {"x": r"wt|mass|g|w/w", "y": r"wt|mass|g|w/w", "w": r"mol", "w0": r"mol"}


class Columns(NamedTuple):
    values: dict[Column, Floats]  # the keys have no unit
    roles: dict[str, str]  # the one name in each column of names


def read_columns(table: Table) -> Columns:
    known = {k: column for k, column in enumerate(map(parse_header, table.headers)) if column}
    parsed = {k: column for k, column in known.items() if not table.is_empty(k)}
    compositions = (k for k, column in known.items() if column.quantity in COMPOSITIONS and not column.tentative)
    if empty := [table.headers[k] for k in compositions if k not in parsed]:
        warn(
            f"{table.origin}: {listing(map(repr, empty))} has no values (or only formulas), "
            "so it is left out of the mixture"
        )
    roles = {c.quantity: _only_name(table, k, c.quantity) for k, c in parsed.items() if c.quantity in ROLES}
    name_columns = {k for k, column in parsed.items() if column.quantity in ROLES}
    headers_in_lower_case = [plain(header).lower() for header in table.headers]
    for role in {(column.component or "").lower() for column in parsed.values()}.intersection(headers_in_lower_case) - {
        ""
    }:
        position = headers_in_lower_case.index(role)
        if position not in parsed and not table.is_empty(position) and not NUMBER.fullmatch(table.texts(position)[0]):
            roles[role] = _only_name(table, position, role)
            name_columns.add(position)
    columns = {
        k: _named(table, k, column, roles)
        for k, column in parsed.items()
        if column.quantity not in ROLES and not (column.tentative and _means_nothing(column.component or "", roles))
    }
    _check_roles(table, roles, {column.component for column in columns.values() if column.component})
    measured = {column.quantity for column in columns.values() if column.quantity in PROPERTIES}
    if "y" not in measured and measured - {"P"}:  # the pressure at which something else was measured
        constant = (k for k, column in columns.items() if column.quantity == "P" and len(set(table.texts(k))) == 1)
        name_columns.update(constant)
        columns = {k: column for k, column in columns.items() if column.quantity != "P"}
    columns = _paired_uncertainties(columns)

    seen = [(column.name, column.is_uncertainty) for column in columns.values()]
    if twice := [table.headers[k] for k, key in zip(columns, seen, strict=True) if seen.count(key) > 1]:
        raise FastgammaError(f"{table.origin}: the columns {listing(twice)} hold the same quantity")
    used = {*columns, *table.selected_on, *name_columns}
    if unused := [header for k, header in enumerate(table.headers) if k not in used and not table.is_empty(k)]:
        warn(f"{table.origin}: ignored the columns {listing(map(repr, unused))}")

    numbers = table.numbers(list(columns))
    for k, column in columns.items():  # an uncertainty without a unit has its column's
        if column.is_uncertainty and not column.unit:
            owner = next(other for other in columns.values() if other.name == column.name and not other.is_uncertainty)
            columns[k] = column._replace(unit="mol%" if owner.unit == "%" else owner.unit)
    values = {column._replace(unit=None): _converted(table, k, column, numbers[k]) for k, column in columns.items()}
    for column in columns.values():
        if column.is_uncertainty and column.unit == "%":
            values[column._replace(unit=None)] *= np.abs(values[column._replace(unit=None, is_uncertainty=False)])
    return Columns(values, roles)


def _only_name(table: Table, position: int, role: str) -> str:
    names = list(dict.fromkeys(table.texts(position)))
    if "" in names:
        raise table.fault(table.texts(position).index(""), "a name is needed here", position)
    if len(names) > 1:
        raise FastgammaError(
            f"{table.origin} holds {len(names)} {role}s ({listing(names, 5)}); select the rows of one, as with "
            f"--where {role}={names[0]} or where={{{role!r}: {names[0]!r}}}, or fit each with --by {role}"
            + (", or call them all one polymer with --polymer NAME" if role == "polymer" else "")
        )
    return names[0]


def _means_nothing(name: str, roles: dict[str, str]) -> bool:
    try:
        return name.lower() not in roles and not (as_component(name).molar_mass or as_component(name).polymer)
    except FastgammaError:
        return True


def _named(table: Table, position: int, column: Column, roles: dict[str, str]) -> Column:
    """With a reference to a column of names, as in x(polymer), replaced by the name."""
    role = (column.component or ("salt" if column.quantity == "m" else "")).lower()
    column = column._replace(tentative=False)
    if role in roles:
        return column._replace(component=roles[role])
    if role in ROLES:
        raise FastgammaError(
            f"{table.origin}: column {table.headers[position]!r} must name its substance, as in "
            f"{column.quantity}(NaCl), unless a {role} column, --{role} or {role}= does"
        )
    return column


def _check_roles(table: Table, roles: dict[str, str], named: set[str]) -> None:
    known = {identity(as_component(name)) for name in named if name not in roles.values()}
    for role, name in roles.items():
        if role != "solvent" and name not in named and identity(as_component(name)) not in known:
            raise FastgammaError(f"{table.origin}: the {role} column says {name}, but no other column is about it")


def _paired_uncertainties(columns: dict[int, Column]) -> dict[int, Column]:
    """Without those that belong to no measured column. u(gamma_pm) may stand beside gamma_pm(NaCl)."""
    measured = [column for column in columns.values() if column.quantity in PROPERTIES and not column.is_uncertainty]
    paired = {}
    for k, column in columns.items():
        owners = [other for other in measured if other.name == column.name] or [
            other
            for other in measured
            if other.quantity == column.quantity and None in (other.component, column.component)
        ]
        if not column.is_uncertainty:
            paired[k] = column
        elif len(owners) == 1:
            paired[k] = column._replace(component=owners[0].component)
    return paired


def _converted(table: Table, position: int, column: Column, numbers: Floats) -> Floats:
    """Refused if any value is impossible. An uncertainty in per cent stays a fraction of the value."""
    header = table.headers[position]

    def refuse(bad: NDArray[np.bool_], cause: str) -> None:
        if bad.any():
            raise table.fault(int(bad.argmax()), cause, position)

    try:
        if column.is_uncertainty and column.unit == "%":
            numbers = numbers / 100
        elif column.unit:
            if re.search(_OTHER_SCALES_UNITS.get(column.quantity.partition("_")[0], "^$"), column.unit, re.I):
                raise FastgammaError(f"{column.unit} contradicts the header: x is by moles, and w and w0 are by mass")
            numbers = from_written_unit(numbers, column.unit, UNITS[column.quantity])
        elif column.quantity in ("hE", "P", "Psat"):
            raise FastgammaError("it needs its unit, as in hE/(J/mol) or P/kPa")
    except FastgammaError as error:
        raise FastgammaError(f"{table.origin}, column {header!r}: {error}") from None
    if not column.unit and column.quantity == "T":
        refuse(numbers < COLDEST_UNLABELLED, "this looks like °C; write the header as t/°C or T/K")
    if column.is_uncertainty and header.strip().startswith("U"):
        warn(f"{table.origin}: column {header!r} was read as a standard uncertainty, not as an expanded one")
    if not column.unit and header.strip().startswith("M("):
        warn(f"{table.origin}: column {header!r} was read as molality in mol/kg, not as molarity")

    if column.quantity in TIE_LINE_ENDS:
        refuse((numbers < 0) | (numbers > 1), "a fraction must lie between 0 and 1; for per cent, end the header in /%")
    if column.quantity not in PROPERTIES or column.quantity in TIE_LINE_ENDS:
        refuse(np.isnan(numbers), "a value is needed here")
    if column.is_uncertainty or column.quantity in ("Mn", "gamma_pm", "gamma_ratio", "osmotic", "gamma", "P", "m_ref"):
        refuse(numbers <= 0, "the value must be positive")
    elif column.quantity in ("a", "Psat", "y"):
        refuse(numbers < 0, "the value must not be negative")
        refuse((numbers > 1) & (column.quantity == "y"), "a mole fraction cannot exceed 1")
    return numbers
