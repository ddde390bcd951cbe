"""Cells under headers, from delimited text or a DataFrame, and their reading as numbers."""

import codecs
import csv
import io
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FastgammaError, listing, unknown, warn
from ..kernels.loops import Floats
from ..units import FRACTION, as_number
from .headers import COMPOSITIONS, parse_header, plain

_NO_VALUE = frozenset(("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "<na>", "none", "null"))
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.I | re.A)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPREADSHEET_ERROR = re.compile(r'#(#+|[^\s\d,;|"][^\s,;|"]{1,9}[!?]|N/?[ADV])"?[\t,;|]', re.I)  # such as #DIV/0!
_MOST_TITLE_LINES = 200


@dataclass(frozen=True)
class Table:
    origin: str
    headers: list[str]
    rows: list[list[str]] = field(repr=False)
    places: list[str] = field(repr=False)  # "line 7" or "row 3"
    selected_on: tuple[int, ...] = ()  # columns that have served their purpose

    def fault(self, row: int, cause: str, column: int | None = None) -> FastgammaError:
        where = "" if column is None else f", column {self.headers[column]!r}"
        return FastgammaError(f"{self.origin}, {self.places[row]}{where}: {cause}")

    def texts(self, column: int) -> list[str]:
        return [plain(row[column]) for row in self.rows]

    def where(self, wanted: Mapping[str, Any]) -> "Table":
        """The rows whose cells have the wanted values, or lie in a wanted (lowest, highest) range."""
        if not isinstance(wanted, Mapping):
            raise FastgammaError(f"where must map columns to values, as in {{'salt': 'NaCl'}}, not {wanted!r:.60}")
        table = self
        for header, value in wanted.items():
            column = table.position(header)
            cells = table.texts(column)
            if isinstance(value, tuple | list):
                kept = _within(table.numbers([column])[column], value, header)
            else:
                kept = [k for k, cell in enumerate(cells) if _same(cell, plain(str(value)))]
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
        """The rows for each text in a column, in order of appearance."""
        rows: dict[str, list[int]] = {}
        for k, text in enumerate(self.texts(column)):
            rows.setdefault(text, []).append(k)
        return {text: replace(self.take(kept), selected_on=(*self.selected_on, column)) for text, kept in rows.items()}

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
            if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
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


def _same(cell: str, wanted: str) -> bool:
    if _NUMBER.fullmatch(cell) and _NUMBER.fullmatch(wanted):
        return float(cell.replace(",", ".")) == float(wanted.replace(",", "."))
    return cell == wanted


def read_table(source: Any) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_text(os.fspath(source), _decode(Path(source)))
    import pandas as pd

    if not isinstance(source, pd.DataFrame | Mapping):
        raise FastgammaError(f"data must be a path, a DataFrame or a mapping of columns, not {type(source).__name__}")
    try:
        frame = pd.DataFrame(source)
    except ValueError as error:
        raise FastgammaError(f"the columns do not make a table: {error}") from None
    # A float's text reads back exactly, so files and frames share one path from here on.
    rows = [[str(cell) for cell in row] for row in frame.to_numpy(dtype=object)]
    return Table("the data", [str(header) for header in frame.columns], rows, [f"row {k}" for k in frame.index])


def _decode(path: Path) -> str:
    content = path.read_bytes()
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content.count(0) > len(content) / 3:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{path} is not Unicode; it was read as Windows-1252")
    if "\0" in text:
        raise FastgammaError(f"{path} is not a text table; save it as CSV")
    return text.removesuffix("\x1a")


def _find_header(origin: str, lines: Sequence[str]) -> tuple[int, str]:
    """The first line that names a composition and something more, and its delimiter."""
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in "" if _is_comment(line) else "\t;,|":
            cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), [])
            columns = [column for column in map(parse_header, cells) if column]
            if len(cells) > 1 and any(column.quantity in COMPOSITIONS for column in columns) and len(columns) > 1:
                return number, delimiter
        if (column := parse_header(line)) and column.quantity in COMPOSITIONS and not column.unit:
            return number, ","
    raise FastgammaError(f"{origin}: no header found; a header names its columns like T/K,m(NaCl),gamma_pm")


def _is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text.startswith("#") and not _SPREADSHEET_ERROR.match(text)


def _from_text(origin: str, text: str) -> Table:
    lines = list(io.StringIO(text, newline=None))
    first, delimiter = _find_header(origin, lines)
    if titles := [
        str(k + 1) for k, line in enumerate(lines[:first]) if line.strip("\t;,| \n") and not _is_comment(line)
    ]:
        warn(f"{origin}: skipped the text above the header (line {listing(titles)})")
    reader = csv.reader(
        ("\n" if _is_comment(line) else line for line in lines[first:]), delimiter=delimiter, skipinitialspace=True
    )
    try:
        (_, headers), *body = [(first + reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise FastgammaError(f"{origin}, line {first + reader.line_num}: {error}") from None
    for number, row in body:
        if any(map(str.strip, row[len(headers) :])):
            raise FastgammaError(f"{origin}, line {number}: {len(row)} cells under {len(headers)} headers")
        swallowed = (part for cell in row for line in cell.split("\n")[1:] for part in line.split(delimiter))
        if sum(bool(_NUMBER.fullmatch(part.strip())) for part in swallowed) > 1:
            raise FastgammaError(f"{origin}, line {number}: a quotation mark on an earlier line is never closed")
    rows = [(row + [""] * len(headers))[: len(headers)] for _, row in body]
    return Table(origin, headers, rows, [f"line {number}" for number, _ in body])
