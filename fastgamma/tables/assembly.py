"""From a block of cells to a table, and to its entry in a file's list of sets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ..base import limits
from ..base.errors import FastgammaError, listing, warn
from ..base.units import KELVIN, PASCAL
from .entries import Entry
from .grid import Row, is_number
from .header_rows import check_renaming, headings, names_composition, renamed, with_units
from .layout import Block
from .long_form import long_form
from .quantities import Role
from .table import Table
from .titles import Title
from .vocabulary import plain
from .wide_grid import SOLVENT, Grid

_MOST_SUBTITLES = 1000
_NO_HEADER = "no header such as T/K, m(NaCl), gamma_pm"


def _check_comments(origin: str, block: Block, place: Callable[[Row], str]) -> None:
    """Below the header, a row that starts with # may be a numbered sample, or the header of another table."""
    comments, like_data = [row for row in block.rows if row.is_comment], []
    for row in comments[:_MOST_SUBTITLES]:
        found = headings(row.cells[:50])
        if len(found) > 1 and names_composition(found) and found != headings(block.headers):
            raise FastgammaError(
                f"{origin}, {place(row)}: a second header; put each table in a file or sheet of its own"
            )
    if like_data := [place(row) for row in comments if sum(map(is_number, row.cells)) > 1]:
        warn(f"{origin}: skipped {listing(like_data, 5)} as comments, because they start with #")


def _sections(block: Block, headers: Sequence[str]) -> tuple[list[Row], list[Row], dict[str, list[str]]]:
    """The data, the subtitles that hold for all of them, and a column for each condition that subtitles vary."""
    remarks = [row for row in block.rows if row.is_comment or (not row.holds_numbers and row.is_prose)]
    subtitles = {row.number: Title([row.text]) for row in remarks[:_MOST_SUBTITLES]}
    subtitles = {number: title for number, title in subtitles.items() if title.states_conditions}
    data = [row for row in block.data if row.number not in subtitles]
    leading = [row for row in remarks if row.number in subtitles and data and row.number < data[0].number]
    columns = {}
    for quantity, unit in (("T", KELVIN), ("P", PASCAL)):
        stated = {number: value for number, title in subtitles.items() if (value := title.condition(unit))}
        if stated.keys() <= {row.number for row in leading} or quantity in (h.quantity for h in headings(headers)):
            continue
        current, cells = Title([row.text for row in block.title]).condition(unit), []
        for row in block.rows:
            current = stated.get(row.number, current)
            if not row.is_comment and row.number not in subtitles:
                cells.append(repr(current.value) if current else "")
        if all(cells) or any(not row.is_comment for row in remarks if row.number in stated):
            columns[f"{quantity}/{unit}"] = cells
    return data, leading, columns


def _refuse_surplus(origin: str, rows: Sequence[Row], width: int, place: Callable[[Row], str]) -> None:
    for row in rows:
        if any(map(str.strip, row.cells[width:])):
            raise FastgammaError(f"{origin}, {place(row)}: {len(row.cells)} cells under {width} headers")


def _from_grid(origin: str, block: Block, grid: Grid, names: Mapping[str, str], place: Callable[[Row], str]) -> Table:
    _refuse_surplus(origin, block.data, len(block.headers), place)
    if grid.notes:
        warn(f"{origin}: ignored the columns {listing(map(repr, grid.notes))}")
    title = [row.text for row in (*block.title, *block.footnotes)]
    headers, keys, rows, solid = long_form(origin, grid, title, block.rows, names)
    check_renaming(origin, [*grid.stubs, *grid.written, *keys[-2:]], names)
    table = assemble(
        origin,
        replace(block, headers=headers, rows=rows, grid=None),
        {},
        lambda row: f"{place(row)} (column {row.column!r})" if row.column else place(row),
    )
    warn(f"{origin}: read as a grid of {headers[-1]}, with {listing(headers[:-2])} down and {headers[-2]} across")
    table = replace(table, original_headers=tuple(keys))
    return table.with_column("solid", solid) if solid else table


def assemble(origin: str, block: Block, names: Mapping[str, str], place: Callable[[Row], str]) -> Table:
    width = len(block.headers)
    limits.check_table(origin, len(block.data), width)
    if block.grid:
        return _from_grid(origin, block, block.grid, names, place)
    if block.parts == 1 or any(block.headers):
        check_renaming(origin, block.headers, names)
    headers = renamed(block.headers, names)
    if block.units:
        headers = with_units(headers, block.units.cells, f"{origin}, {place(block.units)}")
    _check_comments(origin, block, place)
    data, subtitles, conditions = _sections(block, headers)
    _refuse_surplus(origin, data, width, place)
    rows = [(row.cells + [""] * width)[:width] for row in data]
    if conditions:
        warn(f"{origin}: took {' and '.join(name[0] for name in conditions)} from the subtitles between the rows")
        comma = any("," in cell and is_number(cell) for row in rows for cell in row)
        for cells in conditions.values():
            rows = [[*row, cell.replace(".", ",") if comma else cell] for row, cell in zip(rows, cells, strict=True)]
    if block.parts > 1:
        warn(f"{origin}: read as one table that is printed in {block.parts} parts, side by side")
    if block.footnotes:
        warn(f"{origin}: skipped the text below the table ({listing(map(place, block.footnotes), 5)})")
    return Table(
        origin,
        [*headers, *conditions],
        rows,
        [*map(place, data)],
        title=tuple(row.text for row in (*block.title, *subtitles, *block.footnotes)),
        title_places=listing(place(row) for row in block.title if not row.is_comment),
        original_headers=tuple(block.headers),
    )


def rank(block: Block, names: Mapping[str, str]) -> tuple[int, bool]:
    """How much of a table of ours it is: from no column, through a composition, to a measurement as well."""
    headers = renamed(block.headers, names)
    found = headings(headers)
    if block.grid:  # below a plain table of measurements, which it may only repeat
        return 3 if found or block.grid.labels.header or block.title else 1, False
    roles = {heading.role for heading in found}
    if Role.COMPOSITION not in roles:
        return int(bool(found)), False
    has_phases = any(heading.liquid for heading in found) or "phase" in (plain(header).lower() for header in headers)
    level = 4 if Role.MEASURED in roles or has_phases else 3 if Role.CONDITION in roles else 2
    return level, names_composition(found)


class Portion(Entry):
    """A column of a grid. It is a set for whoever selects it, and otherwise is read with the others."""


def _portions(block: Block, key: str, load: Callable[[Block, str], Table]) -> Iterator[Portion]:
    grid = block.grid
    for k, name in enumerate(grid.labels.values) if grid and grid.labels.header == SOLVENT else ():
        assert grid
        count, own = len(grid.stubs), f"{key}!{name}" if key else name
        rows = [
            row
            if row.is_comment or row.is_prose
            else row._replace(cells=[*row.cells[:count], "".join(row.cells[count + k :][:1])])
            for row in block.rows
        ]
        column = grid._replace(labels=grid.labels._replace(values=[name]), written=[grid.written[k]], notes=())
        alone = replace(block, headers=[*grid.stubs, name], rows=rows, grid=column)
        size = sum(is_number(row.cells[-1]) for row in alone.data)
        yield Portion((own, name), f"the column {name}", size, partial(load, alone, own), (3, False))


def block_entries(
    blocks: Sequence[Block],
    names: Mapping[str, str],
    keys: Callable[[int, Block], tuple[str, ...]],
    load: Callable[[Block, str], Table],
) -> Iterator[Entry]:
    """`load` gets a block and its first key."""
    for number, block in enumerate(blocks, start=1):
        level, is_named = rank(block, names)
        description = ", ".join(filter(str.strip, block.headers)) or _NO_HEADER
        if len(blocks) > 1 and block.title:
            description = f"{block.title[-1].text[:60]}: {description}"
        own = keys(number, block)
        yield Entry(
            own,
            description,
            len(block.data),
            partial(load, block, own[0]) if level or block.data else None,
            (level, is_named),
        )
        yield from _portions(block, own[0], load)
