"""A table's meaning: the states that it describes and the properties measured there."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base import limits
from ..base.errors import FastgammaError, listing
from ..base.units import KELVIN, as_number
from ..kernels.common import Floats
from ..substances.components import WATER, Component, as_component, identity
from ..substances.conditions import BadState
from ..substances.mixture import find
from ..substances.names import known_molecule
from .columns import COLDEST_UNLABELLED, Columns, read_columns
from .headers import COMPOSITIONS, ENDS, PROPERTIES, TIE_LINE_ENDS, Column
from .sources import Reading, read_tables
from .table import Table

# Several fractions that always come this close to 1 are the whole mixture, however they were rounded.
_ROUNDED_WHOLE = 0.98


class Series(NamedTuple):
    """One measured column, with NaN where it is empty."""

    column: Column
    values: Floats
    uncertainty: Floats | None

    @property
    def measured(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    def take(self, rows: NDArray[np.intp]) -> "Series":
        return Series(self.column, self.values[rows], None if self.uncertainty is None else self.uncertainty[rows])


@dataclass(frozen=True)
class Dataset:
    """Rows about one mixture. `chain` is its polymer, if the table says which that is or gives its Mn."""

    table: Table
    T: Floats
    composition: dict[str, dict[str, Floats]]  # by scale, then by component
    series: dict[str, Series]
    names: tuple[str, ...]
    chain: Component | None
    stated_pressures: dict[str, Floats] = field(default_factory=dict)  # Psat columns, by component
    vapour_pressures: Floats | None = None  # by species, once `derived.completed` has run
    vapour_pressure_sources: dict[str, str] = field(default_factory=dict)  # where each of those came from

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Turn the index of a bad state into its place in the table."""
        try:
            yield
        except BadState as fault:
            raise self.table.fault(fault.point, fault.cause) from None

    @property
    def has_tie_lines(self) -> bool:
        return any(series.column.quantity in TIE_LINE_ENDS for series in self.series.values())

    @property
    def temperatures(self) -> Floats:
        """One number if the table is isothermal, which the kernels can exploit."""
        return self.T[:1] if (self.T[0] == self.T).all() else self.T

    def take(self, rows: NDArray[np.intp]) -> "Dataset":
        composition = {scale: {name: v[rows] for name, v in named.items()} for scale, named in self.composition.items()}
        series = {name: s.take(rows) for name, s in self.series.items() if s.measured[rows].any()}
        return replace(
            self,
            table=self.table.take(rows.tolist()),
            T=self.T[rows],
            composition=composition,
            series=series,
            stated_pressures={name: v[rows] for name, v in self.stated_pressures.items()},
        )

    def mixture(self, given: Sequence[str | Component] | None) -> tuple[list[str | Component], list[str] | None]:
        """The components and solvents. `given` is the whole mixture if it covers the headers, or else fills in."""
        if isinstance(given, str | Component):
            raise FastgammaError(f"components must be a list, not {given!r}")
        own = [as_component(component) for component in given or ()]
        own_names = [component.name for component in own]

        def position(name: str, among: Sequence[Component]) -> int | None:
            return own_names.index(name) if name in own_names and among is own else find(name, among)

        in_headers = [name for named in self.composition.values() for name in named]
        components: list[str | Component] = list(self.names)
        if len(own) >= len(self.names) and all(position(name, own) is not None for name in in_headers):
            components = list(own)
        else:
            components = [name if (k := position(name, own)) is None else own[k] for name in self.names]
        defined = {substance.name: substance for substance in self.table.substances}
        components = [defined.get(c, c) if isinstance(c, str) else c for c in components]
        resolved = [as_component(component) for component in components]
        if self.chain and (k := position(self.chain.name, resolved)) is not None:
            components[k] = resolved[k] = Component(
                resolved[k].name, self.chain.molar_mass or resolved[k].molar_mass, polymer=True
            )
        if "x" in self.composition or "w" in self.composition:
            return components, None
        by_molality = {position(name, resolved) for name in self.composition.get("m", {})}
        return components, [c.name for k, c in enumerate(resolved) if k not in by_molality and not (c.ions or c.charge)]


def read_datasets(source: Any, reading: Reading) -> list[Dataset]:
    """A dataset for each table, and within a table for each molar mass."""
    return [dataset for table in read_tables(source, reading) for dataset in _datasets(table, reading)]


def _datasets(table: Table, reading: Reading) -> list[Dataset]:
    columns = values, roles = read_columns(table)
    composition = _composition(table, columns)
    series = {
        column.name: Series(column, array, values.get(column._replace(is_uncertainty=True)))
        for column, array in values.items()
        if column.quantity in PROPERTIES and not column.is_uncertainty
    }
    names = _names(composition, series, roles.get("solvent"))
    chain = Component(roles["polymer"], polymer=True) if "polymer" in roles else None
    pressures = {column.component or "": array for column, array in values.items() if column.quantity == "Psat"}
    whole = Dataset(table, _temperatures(table, columns, reading.T), composition, series, names, chain, pressures)

    masses = {column.component: array for column, array in values.items() if column.quantity == "Mn"}
    if not masses:
        return [whole]
    (named, molar_masses), *others = masses.items()
    candidates = (
        [named or roles["polymer"]] if named or chain else [name for name in names[1:] if _may_be_polymer(name)]
    )
    if others or len(candidates) != 1 or candidates[0] not in names:
        raise FastgammaError(
            f"{table.origin}: one Mn column must say which of {listing(names)} it is for, as in Mn(PEG)"
        )
    distinct = np.unique(molar_masses)
    limits.SETS.check(distinct.size, table.origin)
    return [
        replace(whole.take(np.flatnonzero(molar_masses == mass)), chain=Component(candidates[0], mass, polymer=True))
        for mass in distinct
    ]


def _may_be_polymer(name: str) -> bool:
    return not known_molecule(name) and not as_component(name).ions


def _composition(table: Table, columns: Columns) -> dict[str, dict[str, Floats]]:
    composition: dict[str, dict[str, Floats]] = {}
    for column, array in columns.values.items():
        if column.quantity in COMPOSITIONS and column.component:
            composition.setdefault(column.quantity, {})[column.component] = array
    if any(column.quantity in TIE_LINE_ENDS for column in columns.values):
        composition = _midpoints(table, columns)
    if set(composition) not in ({"x"}, {"w"}, {"m"}, {"w0"}, {"m", "w0"}):
        found = f"it has {listing(composition)}" if composition else "it has none"
        raise FastgammaError(
            f"{table.origin} needs composition columns on one scale: x(...), w(...), or m(...) with w0(...); {found}"
        )
    return composition


def _midpoints(table: Table, columns: Columns) -> dict[str, dict[str, Floats]]:
    measured = [column for column in columns.values if column.quantity in COMPOSITIONS + PROPERTIES]
    if others := [column.name for column in measured if column.quantity not in TIE_LINE_ENDS]:
        raise FastgammaError(f"{table.origin} holds tie lines, so {listing(others)} must go in a table of its own")
    midpoints: dict[str, dict[str, Floats]] = {}
    for column in measured:
        scale = column.quantity[0]
        ends = [Column(f"{scale}_{end}", column.component) for end in ENDS]
        if missing := [end.name for end in ends if end not in columns.values]:
            raise FastgammaError(f"{table.origin} has {column.name} but not {missing[0]}")
        midpoints.setdefault(scale, {})[column.component or ""] = np.mean([columns.values[end] for end in ends], axis=0)
    return midpoints


def _temperatures(table: Table, columns: Columns, given: Any) -> Floats:
    if (given is None) != (Column("T") in columns.values):
        problem = "has no T/K column; add one or give the temperature" if given is None else "has its own temperatures"
        raise FastgammaError(f"{table.origin} {problem}")
    if given is None:
        return columns.values[Column("T")]
    kelvin = as_number(given, KELVIN, "T")
    if kelvin < COLDEST_UNLABELLED and not hasattr(given, "units"):
        raise FastgammaError(
            f"the temperature {kelvin:g} looks like °C; give it in K, or in a T/K column if it is right"
        )
    return np.full(len(table.rows), kelvin)


def _names(
    composition: dict[str, dict[str, Floats]], series: dict[str, Series], solvent: str | None
) -> tuple[str, ...]:
    """The components in the headers, and whatever makes up the rest: water, unless another is named. Water is first."""
    fractions = next((composition[scale] for scale in ("x", "w", "w0") if scale in composition), {})
    names = (*fractions, *composition.get("m", {}))
    molecules = (s.column.component for s in series.values() if s.column.quantity in ("a", "gamma", "y"))
    known = [Component(name) for name in names]
    others = [name for name in (solvent, *molecules, WATER) if name and find(name, known) is None]
    whole = _ROUNDED_WHOLE if len(fractions) > 1 else 1 - 1e-9
    needs_rest = np.any(sum(fractions.values()) < whole) or len(names) == 1
    everything = (*others[: int(needs_rest)], *names)
    return tuple(sorted(everything, key=lambda name: identity(Component(name)) != WATER))
