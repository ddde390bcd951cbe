"""Finds wide grids: one variable down the first column, another across the header, and one quantity in the cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..base import limits
from ..base.units import KELVIN, PASCAL, written_unit
from ..substances.names import known_molecule
from .grid import Row, is_number
from .header_rows import headings, renamed
from .headers import read_header
from .mending import IGNORE
from .quantities import NAME_COLUMNS, Role
from .table import LIKE_NUMBER, has_no_value, same_value
from .titles import known_substance
from .vocabulary import plain

SOLVENT = "solvent"
_LABEL = re.compile(
    r"(?:(?P<key>[^=]{1,60}?)\s*=\s*)?(?P<value>[+-]?\d+(?:[.,]\d+)?(?:e-?\d+)?)\s*(?P<unit>[^\d=][^=]{0,40})?"
)
_MOST_STUBS, _MOST_NOTES, _MOST_WORDS_IN_SPAN, _MOST_TRIED = 3, 3, 6, 500


class Labels(NamedTuple):
    """The values along one side, and the header that they imply. Bare numbers imply none."""

    header: str
    values: list[str]


class Grid(NamedTuple):
    """`stubs` head the columns to the left of the cells. `spans` stand above or below the labels, for all of them."""

    stubs: list[str]
    labels: Labels
    written: list[str]  # the labels as they stand
    spans: list[str]
    notes: tuple[str, ...] = ()  # the headers of columns of words to their right


class Found(NamedTuple):
    """By position among the rows: its header is from `first` up to `body`, and its data are from there up to `end`."""

    grid: Grid
    left: int  # the empty columns before it
    first: int
    body: int
    end: int


def _label(cell: str) -> tuple[str, str] | None:
    """The header and the value in "298.15", "25 °C", "T = 298.15 K", "x0(ethanol) = 0.2" or "10 wt% ethanol"."""
    if is_number(cell):
        return "", plain(cell)
    if not (match := _LABEL.fullmatch(plain(cell))):
        return None
    key, unit = match["key"], match["unit"]
    if key:
        return f"{key}/({unit})" if unit and re.search("[/ ]", unit) else f"{key}/{unit}" if unit else key, match[
            "value"
        ]
    written = written_unit(unit or "")
    if written and written.unit in (KELVIN, PASCAL):
        return f"{'T' if written.unit == KELVIN else 'P'}/{unit}", match["value"]
    return (unit, match["value"]) if unit and (written or read_header(unit)) else None


def labels_of(cells: Sequence[str]) -> Labels | None:
    """If all say the same of different values. The first may say it for all, as in "T/K = 298.15", "308.15"."""
    found = [label for cell in cells if (label := _label(cell))]
    if not found or len(found) < len(cells):
        return None
    header, others = found[0][0], {header for header, _ in found[1:]}
    is_alike = others <= {header} or (
        "=" in cells[0] and len(others) == 1 and header.endswith(others.pop().lstrip("TP"))
    )
    return Labels(header, [value for _, value in found]) if is_alike else None


def _solvents(cells: Sequence[str]) -> Labels | None:
    names = [re.sub(r"^in ", "", plain(cell)) for cell in cells]
    is_liquid = (known_molecule(name) or ((s := known_substance(name)) and not s.ions) for name in names)
    return Labels(SOLVENT, names) if not headings(cells) and all(is_liquid) else None


def _is_value(cell: str) -> bool:
    return bool(LIKE_NUMBER.match(plain(cell)))


def has_values(row: Row) -> bool:
    """Unlike a remark, or a rule of dashes."""
    return not (row.is_comment or row.is_prose or all(map(has_no_value, row.cells)))


def _is_body(row: Row, start: int) -> bool:
    cells = row.cells[start:]
    is_empty = all(map(has_no_value, cells)) and bool(row.filled) and is_number(row.filled[0])
    return not row.is_comment and (is_empty or (any(map(_is_value, cells)) and not any("=" in cell for cell in cells)))


def _span(row: Row | None, beside: Row, start: int, end: int) -> str | None:
    """The one text that a neighbouring row has for all the labels."""
    if row is None or row.is_comment or abs(row.number - beside.number) > 1:
        return None
    texts = {plain(cell) for cell in row.cells[start:end]} - {""}
    text = texts.pop() if len(texts) == 1 else ""
    is_short = len(text.split()) <= _MOST_WORDS_IN_SPAN
    return text if text and is_short and not (is_number(text) or has_no_value(text) or "=" in text) else None


def _is_monotonic(values: Sequence[str]) -> bool:
    steps = [b - a for a, b in pairwise(float(same_value(value)) for value in values)]
    return min(steps) > 0 or max(steps) < 0


def _are_fractions(rows: Sequence[Row], start: int) -> bool:
    """Of one mixture, in each row."""
    sums = (sum(float(same_value(plain(c))) for c in row.cells[start:] if is_number(c)) for row in rows[:5])
    return all(abs(total - 1) < 0.01 or abs(total - 100) < 1 for total in sums)


def _split(cells: Sequence[str], names: Mapping[str, str]) -> tuple[int, Labels] | None:
    """Where the labels start. A header whose columns the user renames is an ordinary one."""
    new = renamed(cells, names)
    for start in range(1, len(cells) - 1):
        if sum(bool(cell.strip()) for cell in cells[:start]) > _MOST_STUBS or _label(cells[start - 1]):
            return None
        if not cells[start].strip() or any(
            b not in (a, IGNORE) for a, b in zip(cells[start:], new[start:], strict=True)
        ):
            continue
        is_temperature = [heading.quantity for heading in headings(new[:start])] == ["T"] and new[start - 1].strip()
        if labels := labels_of(cells[start:]) or (is_temperature and _solvents(cells[start:])):
            return start, labels
    return None


def _is_of_notes(header: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether its last column has words, where the others have numbers."""
    cells = ["".join(row.cells[len(header) - 1 :][:1]) for row in below if row.holds_numbers]
    return not _label(header[-1]) and not any(map(_is_value, cells)) and not all(map(has_no_value, cells))


def _grid_at(rows: Sequence[Row], k: int, names: Mapping[str, str], *, is_first: bool) -> Found | None:
    """`end` is left to the caller. Numbers under a corner that is none of ours are a header only at the very start."""
    row, above = rows[k], rows[k - 1] if k else None
    cells = row.cells[: max(j for j, cell in enumerate(row.cells) if cell.strip()) + 1]
    notes: list[str] = []
    while len(cells) > 3 and len(notes) < _MOST_NOTES and _is_of_notes(cells, rows[k + 1 : k + 6]):
        notes.insert(0, cells.pop())
    if len(cells) > limits.COLUMNS.most or not (split := _split(cells, names)):
        return None
    (start, labels), end = split, len(cells)
    over, under = (_span(other, row, start, end) for other in (above, rows[k + 1] if k + 1 < len(rows) else None))
    body = k + 1 + bool(under and (read_header(under) or not _is_value(under)))
    data = [other for other in rows[body : body + 20] if has_values(other)][:5]
    if (
        not data
        or not _is_body(data[0], start)
        or any(other.is_prose and len(other.filled) > 1 for other in rows[body : body + 1])
    ):
        return None
    header_rows = rows[k - bool(over) : body]
    stubs = [" ".join(filter(None, (plain("".join(r.cells[j : j + 1])) for r in header_rows))) for j in range(start)]
    left = next((j for j in range(start) if stubs[j] or any("".join(r.cells[j : j + 1]).strip() for r in data)), start)
    known = headings([part for stub in renamed(stubs[left:], names) for part in stub.split("\\")])
    has_names = any(stub.lower() in NAME_COLUMNS for stub in stubs)
    if left == start or (start - left > 1 and any(heading.role is Role.MEASURED for heading in known)):
        return None
    if labels.header == SOLVENT and _are_fractions(data, start):
        return None
    if not labels.header:
        is_under_header = (
            above and above.is_prose and not over and above.number + 1 == row.number and len(above.filled) > 2
        )
        is_down = has_names or _label("".join(data[0].cells[start - 1 : start]))
        is_possible = known or has_names or (is_first and start - left == 1)
        if is_under_header or not (is_down and is_possible and _is_monotonic(labels.values)):
            return None
    spans = [text for text in (over, under if body > k + 1 else None) if text]
    return Found(
        Grid(stubs[left:], labels, [*map(plain, cells[start:])], spans, tuple(notes)), left, k - bool(over), body, body
    )


def find_grids(rows: Sequence[Row], names: Mapping[str, str]) -> Iterator[Found]:
    """A grid ends with its last row of numbers before another header."""
    current: Found | None = None
    is_first, follows_numbers, tried, k = True, False, 0, 0
    while k < len(rows) and (current or tried < _MOST_TRIED):
        row, found = rows[k], None
        is_text = not row.is_comment and not is_number(row.cells[0]) and len(row.filled) > 1
        if is_text and tried < _MOST_TRIED and not (follows_numbers and row.number == rows[k - 1].number + 1):
            tried += 1
            found = _grid_at(rows, k, names, is_first=is_first and not (current and current.end == k))
            is_first = is_first and bool(found or len(headings(row.cells[:50])) < 2)
        if found:
            yield from [current._replace(end=min(current.end, found.first))] if current else ()
            current, k = found, found.body
            continue
        if current and _is_body(row, current.left + len(current.grid.stubs)):
            current = current._replace(end=k + 1)
        elif current and is_text and row.is_prose:
            yield current
            current = None
        follows_numbers = not current and row.holds_numbers
        is_first = is_first and not follows_numbers
        k += 1
    yield from [current] if current else ()
