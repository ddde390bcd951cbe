"""Tables in xlsx workbooks."""

import io
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from ..base import limits
from ..base.errors import FastgammaError
from . import layout
from .entries import Entry
from .table import Table

_BLANK_ROW: list[str] = []


class _Sheet(NamedTuple):
    title: str
    rows: list[list[str]]
    shown_as_percent: set[int]  # columns


def _read(origin: str, sheet: Any, cells_before: int) -> tuple[_Sheet, int]:
    """Also gives the cells so far, which include the empty ones before a far-off cell."""
    sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
    rows, percent, count = [], set(), cells_before
    subject = f"{origin}, with the used and formatted range of its sheet {sheet.title!r},"
    for cells in sheet.iter_rows():
        count += len(cells) or 1
        limits.CELLS.check(count, subject)
        row = ["" if cell.value is None else str(cell.value) for cell in cells]
        while row and not row[-1]:  # formatting often reaches far beyond the data
            row.pop()
        rows.append(row or _BLANK_ROW)
        percent |= {
            k
            for k, cell in enumerate(cells)
            if cell.value is not None and cell.data_type == "n" and cell.number_format.endswith("%")
        }
    return _Sheet(sheet.title, rows, percent), count


def _sheets(origin: str, content: bytes) -> Iterator[_Sheet]:
    import zipfile

    import openpyxl

    # zipfile never unpacks more than a member's stated size.
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    limits.WORKBOOK_BYTES.check(sum(member.file_size for member in members), origin)
    worksheets, cells = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets, 0
    limits.SETS.check(len(worksheets), origin)
    for worksheet in worksheets:
        sheet, cells = _read(origin, worksheet, cells)
        yield sheet


def _table(origin: str, sheet: _Sheet, first: int, names: Mapping[str, str]) -> Table:
    layout.warn_of_titles(origin, ["\t".join(row) for row in sheet.rows[:first]], "row")
    numbered = enumerate(sheet.rows[first + 1 :], start=first + 2)
    filled = [(f"row {k}", row) for k, row in numbered if any(map(str.strip, row))]
    comments = {place: row for place, row in filled if layout.is_comment(next(filter(str.strip, row)))}
    layout.check_comments(origin, sheet.rows[first], list(comments.items()))
    body = [(place, row) for place, row in filled if place not in comments]
    width = max(map(len, sheet.rows[first:]))
    table = layout.assemble(origin, (sheet.rows[first] + [""] * width)[:width], body, names)
    for header in (table.headers[k] for k in sheet.shown_as_percent if k < width):
        if "%" in header:
            raise FastgammaError(
                f"{origin}, column {header!r}: the cells are formatted as per cent too, "
                "so they hold fractions; remove one of the two"
            )
    return table


def workbook_entries(origin: str, content: bytes, names: Mapping[str, str]) -> list[Entry]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            sheets = list(_sheets(origin, content))
    except FastgammaError:
        raise
    except Exception as error:  # a damaged archive can raise anything
        raise FastgammaError(f"{origin} is not a readable xlsx workbook ({error})") from None
    entries = []
    for number, sheet in enumerate(sheets, start=1):
        keys, filled = (sheet.title, str(number)), sum(any(row) for row in sheet.rows)
        first = next(
            (k for k, row in enumerate(sheet.rows[: layout.MOST_TITLE_LINES]) if layout.header_score(row, names)), None
        )
        if first is None:
            entries.append(Entry(keys, "no header such as T/K, m(NaCl), gamma_pm", filled, None))
        else:
            load = partial(_table, f"{origin}#{sheet.title}", sheet, first, names)
            rows = sum(any(row) for row in sheet.rows[first + 1 :])
            entries.append(Entry(keys, ", ".join(filter(None, sheet.rows[first])), rows, load))
    return entries
