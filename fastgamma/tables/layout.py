"""Finds the table among the lines of a file or the rows of a sheet."""

import re
from collections.abc import Mapping, Sequence

from ..base import limits
from ..base.errors import FastgammaError, listing, warn
from .headers import COMPOSITIONS, TIE_LINE_ENDS, Column, parse_header, plain
from .table import NUMBER, Table

MOST_TITLE_LINES = 200
_SPREADSHEET_ERROR = re.compile(r'#(#+|[^\s\d,;|"][^\s,;|"]{1,9}[!?]|N/?[ADV])"?([\t,;|]|$)', re.I)  # such as #DIV/0!


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text.startswith("#") and not _SPREADSHEET_ERROR.match(text)


def renamed(headers: Sequence[str], names: Mapping[str, str]) -> list[str]:
    by_text = {plain(str(old)).lower(): str(new) for old, new in names.items()}
    return [by_text.get(plain(header).lower(), header) for header in headers]


def header_score(cells: Sequence[str], names: Mapping[str, str]) -> int:
    """How many columns a row names as a header, or 0 if no composition is among them."""
    columns = [column for column in map(parse_header, renamed(cells[: limits.COLUMNS.most], names)) if column]
    if not any(column.quantity in COMPOSITIONS + TIE_LINE_ENDS for column in columns):
        return 0
    # A lone column counts only if nothing follows its name, or a title could pass for it.
    return len(columns) if len(columns) > 1 or not columns[0].unit else 0


def no_header(origin: str) -> FastgammaError:
    return FastgammaError(
        f"{origin}: no header found; a header names its columns like T/K,m(NaCl),gamma_pm, "
        "and --column 'OLD=NEW' or columns={OLD: NEW} renames others"
    )


def warn_of_titles(origin: str, above: Sequence[str], unit: str) -> None:
    if titles := [str(k + 1) for k, text in enumerate(above) if text.strip("\t;,| \n") and not is_comment(text)]:
        warn(f"{origin}: skipped the text above the header ({unit} {listing(titles)})")


def check_comments(origin: str, headers: Sequence[str], comments: Sequence[tuple[str, list[str]]]) -> None:
    """Below the header, a row that starts with # may be a numbered sample, or the header of another table."""

    def columns(cells: Sequence[str]) -> list[Column]:
        return [column for cell in cells if (column := parse_header(cell.lstrip("# \t")))]

    like_data = []
    for place, cells in comments:
        if (
            len(columns(cells)) > 1
            and header_score([cell.lstrip("# \t") for cell in cells], {})
            and columns(cells) != columns(headers)
        ):
            raise FastgammaError(f"{origin}, {place}: a second header; put each table in a file or sheet of its own")
        if sum(bool(NUMBER.fullmatch(plain(cell))) for cell in cells) > 1:
            like_data.append(place)
    if like_data:
        warn(f"{origin}: skipped {listing(like_data, 5)} as comments, because they start with #")


def assemble(origin: str, headers: list[str], body: Sequence[tuple[str, list[str]]], names: Mapping[str, str]) -> Table:
    """From the place and cells of every row that is neither blank nor a comment. A row of units joins the header."""
    limits.check_table(origin, len(body), len(headers))
    for place, row in body:
        if any(map(str.strip, row[len(headers) :])):
            raise FastgammaError(f"{origin}, {place}: {len(row)} cells under {len(headers)} headers")
    if missing := [old for old in names if renamed(headers, {old: "\0"}) == headers]:
        raise FastgammaError(
            f"{origin} has no column {listing(map(repr, missing))} to rename; it has {listing(headers)}"
        )
    rows = [(row + [""] * len(headers))[: len(headers)] for _, row in body]
    places, headers = [place for place, _ in body], renamed(headers, names)
    if len(rows) > 1 and _holds_units(rows[0], rows[1]):
        for k, (header, unit) in enumerate(zip(headers, map(plain, rows[0]), strict=True)):
            column = parse_header(header)
            if column and unit and not column.unit:
                headers[k] = f"{header}/{unit}"
            elif column and unit.strip("()[]") not in ("", "-", column.unit):
                raise FastgammaError(f"{origin}, {places[0]}: the unit {unit!r} is not that of the header {header!r}")
        rows, places = rows[1:], places[1:]
    return Table(origin, headers, rows, places)


def _holds_units(row: Sequence[str], below: Sequence[str]) -> bool:
    above_numbers = [plain(cell) for cell, lower in zip(row, below, strict=True) if NUMBER.fullmatch(plain(lower))]
    return (
        any(above_numbers)
        and all(cell == "1" or not re.match(r"[#<>~]|[+-]?[.,]?\d", cell) for cell in above_numbers)
        and any(re.search(r"(?i)mol|%|^\W*(°?[kc]|[km]?pa|bar)\W*$", cell) for cell in above_numbers)
    )
