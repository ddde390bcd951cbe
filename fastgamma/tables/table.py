"""Cells under headers, from whatever source, and their reading as numbers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.errors import FastgammaError, listing, unknown, warn
from ..base.units import FRACTION, as_number
from ..kernels.common import Floats
from ..substances.components import Component
from .headers import plain

_NO_VALUE = frozenset(("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "<na>", "none", "null"))
NUMBER = re.compile(r"[+-]?(\d+(?:[.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.I | re.A)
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

    def fault(self, row: int, cause: str, column: int | None = None) -> FastgammaError:
        where = "" if column is None else f", column {self.headers[column]!r}"
        return FastgammaError(f"{self.origin}, {self.places[row]}{where}: {cause}")

    def texts(self, column: int) -> list[str]:
        return [plain(row[column]) for row in self.rows]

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
                choices = {_key(plain(str(choice))) for choice in (value if isinstance(value, list | set) else [value])}
                kept = [k for k, cell in enumerate(cells) if _key(cell) in choices]
            if not kept:
                raise FastgammaError(
                    f"{self.origin}: no row has {header} = {value}; it holds {listing(dict.fromkeys(cells))}"
                )
            table = replace(table.take(kept), selected_on=(*table.selected_on, column))
        return table

    def position(self, header: str) -> int:
        headers, wanted = [plain(text).lower() for text in self.headers], plain(str(header)).lower()
        if wanted not in headers:
            raise unknown("column", header, self.headers)
        return headers.index(wanted)

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[k] for k in rows], places=[self.places[k] for k in rows])

    def groups(self, column: int) -> dict[str, "Table"]:
        """The rows for each value in a column, in order of appearance."""
        rows: dict[str, list[int]] = {}
        spellings: dict[str | float, str] = {}
        for k, text in enumerate(self.texts(column)):
            rows.setdefault(spellings.setdefault(_key(text), text), []).append(k)
        return {text: replace(self.take(kept), selected_on=(*self.selected_on, column)) for text, kept in rows.items()}

    def with_column(self, header: str, text: str) -> "Table":
        """With one text in every row, in place of any column of that header."""
        kept = [k for k, old in enumerate(self.headers) if plain(old).lower() != header]
        return replace(
            self,
            headers=[*(self.headers[k] for k in kept), header],
            rows=[[*(row[k] for k in kept), text] for row in self.rows],
            selected_on=tuple(kept.index(k) for k in self.selected_on if k in kept),
        )

    def is_empty(self, column: int) -> bool:
        return all(text.lower() in _NO_VALUE for text in self.texts(column))

    def numbers(self, columns: Sequence[int]) -> dict[int, Floats]:
        """Empty cells become NaN. The columns are read together, as they must agree on the decimal mark."""
        texts = {column: self.texts(column) for column in columns}
        cells = [
            (row, column, text)
            for column in columns
            for row, text in enumerate(texts[column])
            if text.lower() not in _NO_VALUE
        ]
        values = {column: np.full(len(self.rows), math.nan) for column in columns}
        for row, column, text in cells:
            if _RAISED.search(written := self.rows[row][column]):  # an exponent or a footnote, but no digit
                raise self.fault(row, f"{written!r:.40} is not a number", column)
            if not NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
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


def _key(text: str) -> str | float:
    """Equal for two spellings of one number."""
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else text
