"""A table's meaning: the states that it describes and the properties measured there."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..components import WATER, Component, as_component
from ..conditions import BadState
from ..errors import FastgammaError, listing, warn
from ..kernels.loops import Floats
from ..mixture import find
from ..system import System
from ..units import KELVIN, as_number, from_written_unit
from .headers import COMPOSITIONS, PROPERTIES, UNITS, Column, parse_header
from .table import Table, read_table

_COLDEST_UNLABELLED = 150.0  # a bare T column below this is more likely in °C than in K
_WHOLE = 1 - 1e-4


class Series(NamedTuple):
    """One measured column, with NaN where it is empty."""

    column: Column
    values: Floats
    uncertainty: Floats | None

    @property
    def measured(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)


@dataclass(frozen=True)
class Dataset:
    table: Table
    T: Floats
    composition: dict[str, dict[str, Floats]]  # by scale, then by component
    series: dict[str, Series]

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Turn the index of a bad state into its place in the table."""
        try:
            yield
        except BadState as fault:
            raise self.table.fault(fault.point, fault.cause) from None

    @property
    def temperatures(self) -> Floats:
        """One number if the table is isothermal, which the kernels can exploit."""
        return self.T[:1] if (self.T[0] == self.T).all() else self.T

    def system(self, model: str, components: Sequence[str | Component] | None) -> System:
        """The model for the components that the headers name. Water makes up the rest, unless another does."""
        fractions = next((self.composition[scale] for scale in ("x", "w", "w0") if scale in self.composition), {})
        solutes = self.composition.get("m", {})
        if components is None:
            named = [as_component(name) for name in (*fractions, *solutes)]
            molecules = (s.column.component for s in self.series.values() if s.column.quantity in ("a", "gamma"))
            others = [name for name in (*molecules, WATER) if name and find(name, named) is None]
            needs_rest = np.any(sum(fractions.values()) < _WHOLE) or len(named) == 1
            components = [*others[: int(needs_rest)], *fractions, *solutes]
        if "x" in self.composition or "w" in self.composition:
            return System(model, components, None)
        resolved = [as_component(component) for component in components]
        by_molality = {find(name, resolved) for name in solutes}
        solvents = [c.name for k, c in enumerate(resolved) if k not in by_molality and not (c.ions or c.charge)]
        return System(model, components, solvents)


def read_dataset(source: Any, *, T: Any = None, where: Mapping[str, Any] | None = None) -> Dataset:
    table = read_table(source)
    if not table.rows:
        raise FastgammaError(f"{table.origin} has no rows of data")
    table = table.where(where or {})
    columns = _columns(table, selected_on=where or {})
    numbers = table.numbers(list(columns))
    values = {column._replace(unit=None): _converted(table, k, column, numbers[k]) for k, column in columns.items()}

    composition: dict[str, dict[str, Floats]] = {}
    for column, array in values.items():
        if column.quantity in COMPOSITIONS and column.component:
            composition.setdefault(column.quantity, {})[column.component] = array
    if set(composition) not in ({"x"}, {"w"}, {"m"}, {"w0"}, {"m", "w0"}):
        found = f"it has {listing(composition)}" if composition else "it has none"
        raise FastgammaError(
            f"{table.origin} needs composition columns on one scale: x(...), w(...), or m(...) with w0(...); {found}"
        )
    series = {
        column.name: Series(column, array, values.get(column._replace(is_uncertainty=True)))
        for column, array in values.items()
        if column.quantity in PROPERTIES and not column.is_uncertainty and not np.isnan(array).all()
    }
    if (T is None) != (Column("T") in values):
        problem = "has no T/K column; add one or give the temperature" if T is None else "has its own temperatures"
        raise FastgammaError(f"{table.origin} {problem}")
    kelvin = values[Column("T")] if T is None else np.full(len(table.rows), as_number(T, KELVIN, "T"))
    return Dataset(table, kelvin, composition, series)


def _columns(table: Table, selected_on: Mapping[str, Any]) -> dict[int, Column]:
    """The numeric columns by position. In a long table, the `salt` column says whose molality it is."""
    parsed = {k: column for k, header in enumerate(table.headers) if (column := parse_header(header))}
    salts = [
        salt for k, column in parsed.items() if column.quantity == "salt" for salt in dict.fromkeys(table.texts(k))
    ]
    columns = {}
    for k, column in parsed.items():
        if column.quantity == "m" and not column.component:
            if len(salts) > 1:
                raise FastgammaError(
                    f"{table.origin} holds {len(salts)} salts ({listing(salts, 5)}); select the rows of one, "
                    f"as with --where salt={salts[0]} or where={{'salt': {salts[0]!r}}}"
                )
            if not any(salts):
                raise FastgammaError(f"{table.origin}: column {table.headers[k]!r} must name its solute, as in m(NaCl)")
            column = column._replace(component=salts[0])
        if column.quantity != "salt" and (column.quantity in PROPERTIES or not column.is_uncertainty):
            columns[k] = column

    measured = {column.name for column in columns.values() if not column.is_uncertainty}
    columns = {k: column for k, column in columns.items() if column.name in measured}
    seen = [(column.name, column.is_uncertainty) for column in columns.values()]
    if twice := [table.headers[k] for k, key in zip(columns, seen, strict=True) if seen.count(key) > 1]:
        raise FastgammaError(f"{table.origin}: the columns {listing(twice)} hold the same quantity")
    understood = {"salt", *(name.lower() for name in selected_on)}
    unused = [
        h
        for k, h in enumerate(table.headers)
        if k not in columns and h.strip().lower() not in understood and any(table.texts(k))
    ]
    if unused:
        warn(f"{table.origin}: ignored the columns {listing(map(repr, unused))}")
    return columns


def _converted(table: Table, position: int, column: Column, numbers: Floats) -> Floats:
    """A column in the package's units, refused if any value is impossible."""

    def refuse(bad: NDArray[np.bool_], cause: str) -> None:
        if bad.any():
            raise table.fault(int(bad.argmax()), cause, position)

    if column.unit:
        try:
            numbers = from_written_unit(numbers, column.unit, UNITS[column.quantity])
        except FastgammaError as error:
            raise FastgammaError(f"{table.origin}, column {table.headers[position]!r}: {error}") from None
    elif column.quantity == "hE":
        raise FastgammaError(f"{table.origin}: column {table.headers[position]!r} needs its unit, as in hE/(J/mol)")
    elif column.quantity == "T":
        refuse(numbers < _COLDEST_UNLABELLED, "this looks like °C; write the header as t/°C or T/K")
    if column.quantity not in PROPERTIES:
        refuse(np.isnan(numbers), "a value is needed here")
    elif column.quantity != "hE" or column.is_uncertainty:
        # A component that is absent has no activity; such a row tells nothing, and is refused when fitted.
        refuse(
            numbers < 0 if column.quantity == "a" and not column.is_uncertainty else numbers <= 0,
            "the value must be positive",
        )
    return numbers
