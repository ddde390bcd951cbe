"""Which rows are a table's header, and the one header that they make for each column."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ..base import limits
from ..base.errors import FastgammaError, listing
from ..base.units import written_unit
from .grid import Row, is_number
from .headers import Certainty, Heading, read_header
from .quantities import QUANTITIES, Names, Role
from .table import has_no_value
from .vocabulary import plain

NO_HEADER = "no header found; a header names its columns like T/K,m(NaCl),gamma_pm"
HOW_TO_RENAME = "and --column 'OLD=NEW' or columns={OLD: NEW} renames others"
_NO_UNIT = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "1")


def is_by_position(headers: Sequence[str], names: Mapping[str, str]) -> bool:
    texts = {plain(header).lower() for header in headers}
    return any(str(old).isdecimal() and str(old) not in texts for old in names)


def renamed(headers: Sequence[str], names: Mapping[str, str]) -> list[str]:
    """A column goes by its header, or by its position from 1."""
    by_text = {plain(str(old)).lower(): str(new) for old, new in names.items()}
    by_position = {old: by_text.pop(old) for old in [*by_text] if old.isdecimal() and is_by_position(headers, names)}
    return [by_position.get(str(k), by_text.get(plain(old).lower(), old)) for k, old in enumerate(headers, start=1)]


def check_renaming(origin: str, headers: Sequence[str], names: Mapping[str, str]) -> None:
    if missing := [str(old) for old in names if "\0" not in renamed(headers, {old: "\0"})]:
        has = listing(headers) if any(headers) else f"{len(headers)} columns"
        raise FastgammaError(f"{origin} has no column {listing(map(repr, missing))} to rename; it has {has}")


def headings(cells: Sequence[str]) -> list[Heading]:
    """Those that are clearly ours."""
    found = (read_header(cell) for cell in cells[: limits.COLUMNS.most] if not is_number(cell))
    return [
        heading
        for heading in found
        if heading
        and not (heading.component and QUANTITIES[heading.quantity].names is Names.NEVER)
        and (heading.certainty is not Certainty.FAINT or "fraction" in heading.quantity or heading.quantity in "xyw")
    ]


def names_composition(found: Sequence[Heading]) -> bool:
    """By a substance or as a molality, which needs no order of components."""
    return any(h.role is Role.COMPOSITION and (h.quantity == "m" or (h.component and not h.place)) for h in found)


class Header(NamedTuple):
    first: int  # among the rows that were searched
    height: int
    cells: list[str]
    score: tuple[int, int]  # the different columns of ours, and less is worse for repeated ones


def _score(cells: Sequence[str], names: Mapping[str, str]) -> tuple[int, int]:
    found = headings(cells if is_by_position(cells, names) else renamed(cells, names))
    distinct = {(h.quantity, h.component, h.liquid, h.is_uncertainty) for h in found}
    # A lone column counts only if nothing follows its name, or a title could pass for it.
    if len(found) == 1 and len([*filter(str.strip, cells)]) == 1:
        is_title = found[0].certainty is not Certainty.LABEL and " " in "".join(cells).strip()
        if found[0].role is not Role.COMPOSITION or found[0].unit or is_title:
            return 0, 0
    return len(distinct), len(distinct) - len(found)


def _stacked(upper: Sequence[str], lower: Sequence[str]) -> Iterator[str]:
    """A cell of the upper row spans the blank ones to its right, as "Organic phase" over x1 and x2."""
    span = ""
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        span = above or (span if below else "")
        both, own, over = read_header(f"{span} {below}"), read_header(below), read_header(span)
        components = {heading.component for heading in (own, over) if heading and heading.component}
        is_sound = both is None or (both.component or "") in (components or {"", span, below})
        yield f"{span} {below}".strip() if is_sound else below
        span = span if below else ""


def best_header(rows: Sequence[Row], names: Mapping[str, str]) -> Header | None:
    """The row, or pair of rows, that names the most columns of ours."""
    singles = [Header(k, 1, row.cells, _score(row.cells, names)) for k, row in enumerate(rows)]
    pairs = []
    for k, (upper, lower) in enumerate(pairwise(rows)):
        is_title = any(is_number(cell) or re.search(r"=|\d\d\d", cell) for cell in upper.cells)
        if lower.number == upper.number + 1 and not is_title and len(lower.filled) > 1:
            cells = [*_stacked(upper.cells[: limits.COLUMNS.most], lower.cells[: limits.COLUMNS.most])]
            pairs.append(Header(k, 2, cells, _score(cells, names)))
    best = max([*singles, *pairs], key=lambda header: header.score, default=None)
    return best if best and best.score[0] else None


def heads_numbers(row: Row, below: Row) -> bool:
    """Whether it has a word over every number, and so is a header, though perhaps not one of ours."""
    over = [cell for cell, lower in zip_longest(row.cells, below.cells, fillvalue="") if is_number(lower)]
    return len(over) > 1 and not any(map(has_no_value, over[1:])) and row.is_prose


def holds_units(row: Sequence[str], below: Sequence[str]) -> bool:
    above_numbers = [plain(cell) for cell, lower in zip(row, below, strict=False) if is_number(lower)]
    return (
        any(above_numbers)
        and all(
            cell == "1" or (not re.match(r"[#<>~]|[+-]?[.,]?\d", cell) and "=" not in cell) for cell in above_numbers
        )
        and (
            any(re.search(r"(?i)mol|%", cell) or written_unit(cell) for cell in above_numbers)
            or all(cell in ("[-]", "(-)", "-") for cell in above_numbers)
        )
    )


def with_units(headers: Sequence[str], units: Sequence[str], place: str) -> list[str]:
    joined = list(headers)
    for k, (header, unit) in enumerate(zip(headers, map(plain, units), strict=False)):
        heading, bare = read_header(header), unit[1:-1].strip() if re.fullmatch(r"[(\[].*[)\]]", unit) else unit
        if bare in _NO_UNIT:
            continue
        if heading is None:  # the unit may say what it is, as mol/kg does under NaCl
            joined[k] = f"{header} ({bare})" if written_unit(bare) and read_header(f"{header} ({bare})") else header
        elif not heading.unit:
            joined[k] = f"{header}/{unit}"
        elif bare != heading.unit:
            stated, own = written_unit(bare), written_unit(heading.unit)
            if not (stated and own and stated[:3] == own[:3]):
                raise FastgammaError(f"{place}: the unit {unit!r} is not that of the header {header!r}")
    return joined
