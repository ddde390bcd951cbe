"""Finds the tables among the rows of a file or a sheet: one below another, or side by side."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from ..base import limits
from .grid import CellRange, Row, is_number
from .header_rows import (
    Header,
    best_header,
    headings,
    heads_numbers,
    holds_units,
    is_by_position,
    names_composition,
    renamed,
)
from .quantities import NAME_COLUMNS, Role
from .titles import Title
from .vocabulary import plain
from .wide_grid import Found, Grid, find_grids

MOST_TITLE_LINES = 200
_MOST_HEADER_CELLS = 20_000  # that are tried in one file or sheet; each takes a moment
_MOST_SUBTITLES = 200
_FEWEST_HEADLESS_ROWS = 3


@dataclass
class Block:
    """A header and the rows below it, comments and subtitles included."""

    headers: list[str]
    top: int
    title: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    footnotes: list[Row] = field(default_factory=list)
    units: Row | None = None
    left: int = 0  # the columns before it
    parts: int = 1  # in which it was printed, side by side
    grid: Grid | None = None  # if its header holds the values of a variable

    @property
    def data(self) -> list[Row]:
        return [row for row in self.rows if not row.is_comment]

    @property
    def cells(self) -> CellRange:
        bottom = max((row.number for row in self.data), default=self.top)
        return CellRange(self.left + 1, self.top, self.left + max(len(self.headers), 1) * self.parts, bottom)

    def cut(self, left: int, right: int | None) -> "Block":
        rows = [cut for row in self.rows if (cut := row if _is_remark(row) else row.cut(left, right)).filled]
        units = self.units and self.units.cut(left, right)
        return replace(self, headers=self.headers[left:right], rows=rows, units=units, left=self.left + left)


def _is_remark(row: Row) -> bool:
    return row.is_comment or (len(row.filled) == 1 and row.is_prose and not is_number(row.filled[0]))


class _Scan:
    """Goes down the rows. A header can only be among those with at most one number."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names
        self.blocks: list[Block] = []
        self.budget = _MOST_HEADER_CELLS
        self.has_seen_header = False

    def _afford(self, row: Row) -> bool:
        self.budget -= min(sum(not is_number(cell) for cell in row.filled), limits.COLUMNS.most)
        return self.budget > 0

    def is_data(self, numbered: tuple[int, Row]) -> bool:
        """The first header may hold numbers too, such as years."""
        position, row = numbered
        if self.has_seen_header or position >= MOST_TITLE_LINES or not self._afford(row):
            return row.holds_numbers
        found = [] if is_by_position(row.cells, self.names) else headings(renamed(row.cells, self.names))
        is_header = names_composition(found) or (len(found) > 1 and not row.holds_numbers)
        self.has_seen_header = is_header and len(found) > 1
        return row.holds_numbers and not is_header

    def add_data(self, rows: list[Row]) -> None:
        if not self.blocks:
            self.blocks.append(Block([], rows[0].number))
        self.blocks[-1].rows += rows

    def _header(self, rows: list[Row], below: Row | None) -> tuple[Header, list[int]] | None:
        """With the positions of the rows that were searched."""
        has_table = bool(self.blocks and self.blocks[-1].headers)
        for in_comments in (False,) if self.blocks else (False, True):
            positions = [
                k
                for k, row in enumerate(rows[: None if has_table else MOST_TITLE_LINES])
                if row.is_comment == in_comments and (row.is_prose or not has_table) and self._afford(row)
            ]
            header = best_header([rows[k] for k in positions], self.names)
            if header and self._is_new_table(header, rows[positions[header.first]]):
                return header, positions
        texts = [k for k, row in enumerate(rows) if not row.is_comment]
        if (
            below
            and texts
            and heads_numbers(rows[texts[-1]], below)
            and not Title([rows[texts[-1]].text]).states_conditions
        ):
            is_second_row = len(texts) > 1 and holds_units(rows[texts[-1]].cells, below.cells)
            k = texts[-1 - is_second_row]
            if not has_table or k or rows[k].number > self.blocks[-1].rows[-1].number + 1:
                return Header(0, 1, rows[k].cells, (0, 0)), [k]
        return None

    def _is_new_table(self, header: Header, row: Row) -> bool:
        is_first = not (self.blocks and self.blocks[-1].headers)
        return (is_first or header.score[0] > 1) and not (
            any("=" in cell for cell in row.cells) and Title([row.text]).states_conditions
        )

    def add_text(self, rows: list[Row], below: Row | None) -> None:
        found = self._header(rows, below)
        if found is None:
            self.blocks = self.blocks or [Block([], below.number if below else rows[0].number, title=rows)]
            if self.blocks[-1].title is not rows:
                self.blocks[-1].rows += rows
            return
        header, positions = found
        first = positions[header.first]
        title, body = rows[:first], rows[first + header.height :]
        if self.blocks:
            last = self.blocks[-1]
            while title and not title[0].is_prose and not Title([title[0].text]).states_conditions:
                last.rows.append(title.pop(0))
            is_repeat = not title and last.rows and rows[first].number == last.rows[-1].number + 1
            if is_repeat and header.cells == last.headers:  # as at the top of a page
                last.rows += body[bool(body and last.rows and body[0].cells == last.rows[0].cells) :]
                return
            if not last.headers and len(last.rows) < _FEWEST_HEADLESS_ROWS:
                title = [*last.title, *self.blocks.pop().rows, *title]
        self.blocks.append(Block(list(header.cells), rows[first].number, title, body))


def _with_units(block: Block) -> Block:
    first = block.data[:1] + [row for row in block.data[1:4] if not row.is_prose][:1]
    if len(first) > 1 and block.headers and holds_units(first[0].cells, first[1].cells):
        return replace(block, units=first[0], rows=[row for row in block.rows if row is not first[0]])
    return block


def _trimmed(block: Block) -> Block:
    """With its row of units and its footnotes set apart, and without the empty columns to its left."""
    rows, footnotes = list(block.rows), []
    while rows and (rows[-1].is_comment or rows[-1].is_prose):
        footnotes.append(rows.pop())
    comments = [row for row in reversed(footnotes) if row.is_comment]
    block = replace(block, rows=rows + comments, footnotes=[row for row in reversed(footnotes) if not row.is_comment])
    block = _with_units(block)
    if not block.headers:
        block = replace(block, headers=[""] * max((len(row.cells) for row in block.data), default=0))
    left = 0
    while left < min(len(block.headers) - 1, limits.COLUMNS.most) and _is_spacer(block, left):
        left += 1
    return block.cut(left, None) if left else block


def _is_spacer(block: Block, column: int) -> bool:
    cells = (row.cells[column] for row in block.rows if column < len(row.cells) and not _is_remark(row))
    return not block.headers[column].strip() and not any(map(str.strip, cells))


def _column_groups(block: Block, names: Mapping[str, str]) -> list[tuple[int, int]]:
    """Where the header repeats itself, or else where empty columns part headers that have a quantity in common."""
    headers = renamed(block.headers[: limits.COLUMNS.most], names)
    filled = [k for k, header in enumerate(headers) if header.strip()]
    keys = [re.sub(r"\s|\.\d+$", "", plain(headers[k]).lower()) for k in filled]  # pandas numbers a repeated header
    period = keys.index(keys[0], 1) if keys and keys[0] in keys[1:] else 0
    if period > 1 and keys == keys[:period] * (len(keys) // period) and len(headings(headers)) > len(keys) // period:
        return [(filled[k], filled[k + period - 1] + 1) for k in range(0, len(keys), period)]
    blank = {k for k in range(len(headers)) if not headers[k].strip() and filled and filled[0] < k < filled[-1]}
    spacers = {k for k in sorted(blank)[:20] if _is_spacer(block, k)}
    runs = [[*run] for is_spacer, run in groupby(range(len(headers)), spacers.__contains__) if not is_spacer]
    held = [{(h.quantity, h.component, h.liquid) for h in headings([headers[k] for k in run])} for run in runs]
    have_in_common = sum(map(len, held)) > len(set().union(*held))
    return [(run[0], run[-1] + 1) for run in runs] if have_in_common and min(map(len, runs)) > 1 else []


def _side_by_side(block: Block, names: Mapping[str, str]) -> list[Block]:
    groups = _column_groups(block, names)
    parts = [block.cut(left, right) for left, right in groups]
    for k, row in enumerate(block.title if groups else ()):
        own = [row.cut(part.left, part.left + len(part.headers)) for part in parts]
        if len({len(cut.filled) for cut in own}) == 1 and own[0].filled:
            for part, cut in zip(parts, own, strict=True):
                part.title = [*part.title[:k], cut, *part.title[k + 1 :]]

    def likeness(part: Block) -> object:
        found = headings([re.sub(r"\.\d+$", "", header) for header in renamed(part.headers, {})])
        is_alike = found if any(map(str.strip, part.headers)) else len(part.headers)
        return is_alike, [row.text for row in part.title], part.units and part.units.cells

    if not parts or any(likeness(part) != likeness(parts[0]) for part in parts) or any(map(_is_remark, block.data)):
        return parts or [block]
    rows = [row for part in parts for row in part.rows if part is parts[0] or not row.is_comment]
    return [replace(parts[0], rows=rows, parts=len(parts))]


def _names_its_mixture(block: Block) -> bool:
    is_unnamed = (h.role is Role.COMPOSITION and (h.place or not h.component) for h in headings(block.headers))
    return not any(is_unnamed) or any(plain(header).lower() in NAME_COLUMNS for header in block.headers)


def _without_substances(title: Sequence[Row]) -> list[Row]:
    return [row for row in title if not Title([row.text]).substances]


def _by_mixture(block: Block) -> Iterator[Block]:
    """Under a header such as x1 or m, a subtitle that names a substance begins another table."""
    remarks = (
        [] if _names_its_mixture(block) else [k for k, row in enumerate(block.rows) if row.is_comment or row.is_prose]
    )
    last = max((k for k, row in enumerate(block.rows) if row.holds_numbers), default=0) if remarks else 0
    starts = [k for k in remarks[:_MOST_SUBTITLES] if k < last and Title([block.rows[k].text]).substances]
    if not starts or starts[0]:
        yield replace(block, rows=block.rows[: starts[0] if starts else None])
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        subtitle = block.rows[start]
        # The title above the header may be that of the first mixture.
        title = [*(_without_substances(block.title) if starts[0] else block.title), subtitle]
        yield replace(block, top=subtitle.number, title=title, rows=block.rows[start + 1 : end])


def _with_mixture_of(first: Block, block: Block) -> Block:
    """A table that is headed by nothing but its conditions is of the mixture that heads the first."""
    own = Title([row.text for row in block.title])
    if block is first or block.headers != first.headers or not own.states_conditions or own.substances:
        return block
    shared = [row for row in first.title if not Title([row.text]).states_conditions]
    return replace(block, title=[*shared, *block.title])


def _plain_blocks(rows: Sequence[Row], names: Mapping[str, str]) -> list[Block]:
    scan = _Scan(names)
    text: list[Row] = []
    for is_data, group in groupby(enumerate(rows), scan.is_data):
        run = [row for _, row in group]
        if is_data:
            if text:
                scan.add_text(text, run[0])
            scan.add_data(run)
        text = [] if is_data else run
    if text:
        scan.add_text(text, None)
    limits.SETS.check(len(scan.blocks), "the number of tables")
    blocks = [_trimmed(_with_mixture_of(scan.blocks[0], block)) for block in scan.blocks]
    return [piece for block in blocks for part in _side_by_side(block, names) for piece in _by_mixture(part)]


def _grid_block(rows: Sequence[Row], found: Found, title: Sequence[Row]) -> Block:
    body = [row if _is_remark(row) else row.cut(found.left, None) for row in rows[found.body : found.end]]
    headers = [*found.grid.stubs, *found.grid.written, *found.grid.notes]
    return Block(headers, rows[found.first].number, [*title], body, left=found.left, grid=found.grid)


def find_blocks(rows: Sequence[Row], names: Mapping[str, str]) -> list[Block]:
    blocks: list[Block] = []
    done = 0
    for found in find_grids(rows, names):
        start = max((k + 1 for k in range(done, found.first) if rows[k].holds_numbers), default=done)
        is_table = any(len(headings(row.cells)) > 1 for row in rows[done:start][:MOST_TITLE_LINES])
        blocks += _plain_blocks(rows[done:start], names) if is_table else []
        blocks.append(_grid_block(rows, found, rows[start if is_table else done : found.first]))
        done = found.end
        limits.SETS.check(len(blocks), "the number of tables")
    if done and not any(row.holds_numbers for row in rows[done:]):
        blocks[-1].footnotes = [row for row in rows[done:] if not row.is_comment]
        return blocks
    return blocks + _plain_blocks(rows[done:], names)


def frame_grid(header: list[Row], rows: list[Row], names: Mapping[str, str]) -> Block | None:
    """A DataFrame as a wide grid. The `header` is numbered up to -1, and may have a row for the name of its labels."""
    found = next(find_grids([*header, *rows[:_MOST_SUBTITLES]], names), None)
    if not found or found.body != len(header):
        return None
    return _grid_block([*header, *rows], found._replace(end=len(header) + len(rows)), [])


def frame_block(headers: list[str], rows: list[Row], names: Mapping[str, str]) -> Block:
    """A DataFrame is one table, though it may be in halves."""
    block = _with_units(Block(headers, 0, rows=rows))
    parts = _side_by_side(block, names)
    if len(parts) == 1 and parts[0].parts > 1:
        return replace(parts[0], rows=[row for row in parts[0].rows if any(map(is_number, row.cells))])
    return block
