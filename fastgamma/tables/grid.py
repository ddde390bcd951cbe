"""The rows of a text file or a sheet, before any table is found in them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .table import LIKE_NUMBER, NO_VALUE, NUMBER
from .vocabulary import plain

_SPREADSHEET_ERROR = re.compile(r'#(#+|[^\s\d,;|"][^\s,;|"]{1,9}[!?]|N/?[ADV])"?([\t,;|]|$)', re.I)  # such as #DIV/0!
_RANGE = re.compile(r"\$?([A-Z]{1,3})?\$?(\d{1,7})?:\$?([A-Z]{1,3})?\$?(\d{1,7})?", re.I)


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text.startswith("#") and not _SPREADSHEET_ERROR.match(text)


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(plain(cell)) is not None


class Row(NamedTuple):
    """Blank rows are left out, so they show as gaps in `number`. A comment's cells are without the #."""

    number: int
    cells: list[str]
    is_comment: bool = False
    line: str = ""  # as it stood in a text file
    column: str = ""  # the label above it, if the row stands for one cell of a wide grid

    @property
    def text(self) -> str:
        return self.line.strip(" \t\n,;|").replace('"', "") or "  ".join(self.filled)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.strip()]

    @property
    def holds_numbers(self) -> bool:
        """Two or more, as a row of data does and a title seldom does."""
        numbers = filter(is_number, self.cells)
        return not self.is_comment and next(numbers, None) is not None and next(numbers, None) is not None

    @property
    def is_prose(self) -> bool:
        if any(map(is_number, self.cells)):
            return False
        cells = [plain(cell) for cell in self.filled]
        return any(cell.lower() not in NO_VALUE for cell in cells) and not any(
            cell.startswith("#") or (LIKE_NUMBER.match(cell) and not re.search("[A-Za-z]{3}| [K°]", cell))
            for cell in cells
        )

    def cut(self, left: int, right: int | None) -> "Row":
        return Row(self.number, self.cells[left:right], self.is_comment)


class CellRange(NamedTuple):
    """Counted from 1, with both ends."""

    left: int
    top: int
    right: int
    bottom: int

    def __str__(self) -> str:
        return f"{_letters(self.left)}{self.top}:{_letters(self.right)}{self.bottom}"

    def crop(self, rows: Sequence[Row]) -> list[Row]:
        inside = (row.cut(self.left - 1, self.right) for row in rows if self.top <= row.number <= self.bottom)
        return [row for row in inside if row.filled]


def _letters(column: int) -> str:
    return "" if column == 0 else _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26)


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(letters.upper())))


def cell_range(text: str) -> CellRange | None:
    """From B11:D24, B:D or 11:24."""
    match = _RANGE.fullmatch(text.strip())
    if not match or not (any(match.groups()[:2]) and any(match.groups()[2:])):
        return None
    return CellRange(_column(match[1] or "A"), int(match[2] or 1), _column(match[3] or "ZZZ"), int(match[4] or 10**9))
