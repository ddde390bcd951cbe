"""Cells under headers, from whatever source, and their reading as numbers."""

import math
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, listing, unknown, warn
from ..base.units import FRACTION, as_number
from ..kernels.common import Floats, cached_property
from ..substances.components import Component
from .quantities import NAME_COLUMNS
from .vocabulary import plain

NO_VALUE = frozenset(("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "<na>", "none", "null"))
NUMBER = re.compile(r"[+-]?(\d+(?:[.,]\d*)?|[.,]\d+)(e[+-]?\d+)?( ?%)?", re.I | re.A)
LIKE_NUMBER = re.compile(r"[<>~≈(]?\s?[+-]?[.,]?\d(?![\d,]*-[A-Za-z(])")  # but not the start of 1,4-dioxane
_RAISED = re.compile("[²³¹\u2070-\u2089\u2460-\u2473]")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Table:
    origin: str
    headers: list[str]
    rows: list[list[str]] = field(repr=False)
    places: list[str] = field(repr=False)  # "line 7" or "row 3"
    digest: str = ""  # SHA-256 of the source
    substances: tuple[Component, ...] = ()  # what the source says of names that we may not know
    selected_on: tuple[int, ...] = ()  # columns that have served their purpose
    title: tuple[str, ...] = ()  # the text and comments above and below it
    title_places: str = ""  # of the text, as "line 1, 2"
    original_headers: tuple[str, ...] = ()  # before any renaming
    copies: Mapping[int, int] = field(default_factory=dict)  # added columns, and those that their cells came from
    optional: tuple[str, ...] = ()  # headers of uncertainties that only errors in variables can use
    is_of_chosen_mixture: bool = False  # the user's names picked it from a file, and it may be of a part of them

    def fault(self, row: int, cause: str, column: int | None = None) -> FastgammaError:
        where = "" if column is None else f", column {self.headers[column]!r}"
        return FastgammaError(f"{self.origin}, {self.places[row]}{where}: {cause}")

    def components_among(self, given: Sequence[str | Component] | None) -> Sequence[str | Component]:
        """What the user's `components` say of this table."""
        if not self.is_of_chosen_mixture:
            own = {substance.name: substance for substance in self.substances}
            return [own.get(c, c) if isinstance(c, str) else c for c in given or ()]
        return [c for c in given or () if isinstance(c, Component) and c.name in (s.name for s in self.substances)]

    def key(self, column: int) -> str:
        """What the user calls a column in order to rename it: its original header, or else its position."""
        headers = [plain(header) for header in self.original_headers or self.headers]
        column = self.copies.get(column, column)
        header = headers[column] if column < len(headers) else ""
        is_unique = [other.lower() for other in headers].count(header.lower()) == 1
        return header if header and is_unique else str(column + 1)

    @cached_property
    def _texts(self) -> dict[int, list[str]]:
        return {}

    def texts(self, column: int) -> list[str]:
        if column not in self._texts:
            self._texts[column] = [plain(row[column]) for row in self.rows]
        return self._texts[column].copy()

    def where(self, wanted: Mapping[str, Any]) -> "Table":
        """The rows whose cells have the wanted value or one in a list, or lie in a (lowest, highest) tuple."""
        if not isinstance(wanted, Mapping):
            raise FastgammaError(f"where must map columns to values, as in {{'salt': 'NaCl'}}, not {wanted!r:.60}")
        table = self
        for header, value in wanted.items():
            column = table.position(header)
            cells = table.texts(column)
            if isinstance(value, tuple):
                numbers = table.numbers([column])[column]
                kept = _within(numbers, value, header)
                if blank := [table.places[k] for k in np.flatnonzero(np.isnan(numbers))]:
                    warn(f"{self.origin}: left out {listing(blank, 5)}, where {header} has no value")
            else:
                choices = {
                    same_value(plain(str(choice))) for choice in (value if isinstance(value, list | set) else [value])
                }
                kept = [k for k, cell in enumerate(cells) if same_value(cell) in choices]
                if plain(str(header)).lower() in NAME_COLUMNS and "" not in choices:
                    for k in [k + 1 for k in kept if cells[k + 1 : k + 2] == [""]][:1]:
                        warn(
                            f"{self.origin}: left out {table.places[k]} and others that name no {header}; fill them in"
                        )
            if not kept:
                raise FastgammaError(
                    f"{self.origin}: no row has {header} = {value}; it holds {listing(dict.fromkeys(cells))}"
                )
            table = replace(table.take(kept), selected_on=(*table.selected_on, column))
        return table

    def position(self, header: str) -> int:
        """By its header, or by the one that it had before it was renamed."""
        wanted = plain(str(header)).lower()
        for texts in (self.headers, self.original_headers[: len(self.headers)]):
            if wanted in (headers := [plain(text).lower() for text in texts]):
                return headers.index(wanted)
        raise unknown("column", header, self.headers)

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[k] for k in rows], places=[self.places[k] for k in rows])

    def groups(self, column: int) -> dict[str, "Table"]:
        """The rows for each value in a column, in order of appearance."""
        rows: dict[str, list[int]] = {}
        spellings: dict[str | float, str] = {}
        for k, text in enumerate(self.texts(column)):
            rows.setdefault(spellings.setdefault(same_value(text), text), []).append(k)
        return {text: replace(self.take(kept), selected_on=(*self.selected_on, column)) for text, kept in rows.items()}

    def with_column(self, header: str, text: str) -> "Table":
        """With one text in every row, in place of any column of that header."""
        kept = [k for k, old in enumerate(self.headers) if plain(old).lower() != header]
        return replace(
            self,
            headers=[*(self.headers[k] for k in kept), header],
            rows=[[*(row[k] for k in kept), text] for row in self.rows],
            selected_on=tuple(kept.index(k) for k in self.selected_on if k in kept),
            original_headers=tuple(old for k, old in enumerate(self.original_headers) if k in kept),
        )

    def is_empty(self, column: int) -> bool:
        return all(text.lower() in NO_VALUE for text in set(self.texts(column)))

    def is_numeric(self, column: int) -> bool:
        """Whether it is meant to hold numbers, however badly they are written."""
        return any(LIKE_NUMBER.match(plain(row[column])) for row in self.rows)

    def is_plain_numbers(self, column: int) -> bool:
        """Judged by its first cell. A name may start with a digit, as a CAS number does."""
        return bool(NUMBER.fullmatch(next((text for text in self.texts(column) if text.lower() not in NO_VALUE), "")))

    def numbers(self, columns: Sequence[int], in_per_cent: Container[int] = ()) -> dict[int, Floats]:
        """Empty cells become NaN. The columns are read together, as they must agree on the decimal mark.

        A cell "5%" is 0.05, but in a column that is `in_per_cent` anyway it is 5.
        """
        texts = {column: self.texts(column) for column in columns}
        cells = [
            (row, column, text)
            for column in columns
            for row, text in enumerate(texts[column])
            if text.lower() not in NO_VALUE
        ]
        values = {column: np.full(len(self.rows), math.nan) for column in columns}
        for row, column, text in cells:
            if _RAISED.search(written := self.rows[row][column]):  # an exponent or a footnote, but no digit
                raise self.fault(row, f"{written!r:.40} is not a number", column)
            written = text.rstrip(" %") if column in in_per_cent else text
            if not NUMBER.fullmatch(text) or not math.isfinite(number := _number(written)):
                raise self.fault(row, f"{text!r:.40} is not a number", column)
            values[column][row] = number
        if with_comma := [cell for cell in cells if "," in cell[2]]:
            row, column, text = with_comma[0]
            if any("." in cell[2] for cell in cells) or all(_MAYBE_THOUSANDS.fullmatch(cell[2]) for cell in with_comma):
                raise self.fault(
                    row, f"the comma in {text!r} is ambiguous; use one decimal mark and no thousands separators", column
                )
        return values


def _within(numbers: Floats, limits: Sequence[Any], header: str) -> list[int]:
    """None leaves a side open."""
    if len(limits) != 2:
        raise FastgammaError(f"a range of {header} is (lowest, highest), not {limits!r:.60}")
    low, high = (
        unlimited if limit is None else as_number(limit, FRACTION, f"a limit of {header}")
        for limit, unlimited in zip(limits, (-math.inf, math.inf), strict=True)
    )
    return np.flatnonzero((numbers >= low) & (numbers <= high)).tolist()


def _number(text: str) -> float:
    number = float(text.replace(",", ".").rstrip(" %"))
    return float(Decimal(repr(number)).scaleb(-2)) if text.endswith("%") else number


def has_no_value(cell: str) -> bool:
    return plain(cell).lower() in NO_VALUE


def same_value(text: str) -> str | float:
    """Equal for two spellings of one number."""
    text = text.strip()
    return _number(text) if NUMBER.fullmatch(text) else text
