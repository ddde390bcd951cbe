"""A table while it is being understood: what each column is taken for so far."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..base.findings import Code, flag
from ..kernels.common import Floats
from .headers import Certainty, Heading, read_header
from .mending import IGNORE, Mend, Unclear
from .quantities import Role
from .table import Table
from .titles import Title
from .vocabulary import plain


@dataclass
class Sheet:
    """Columns go by their positions. A `doubtful` one looks like a condition or a composition, but cannot be used."""

    table: Table
    headings: dict[int, Heading] = field(default_factory=dict)
    doubtful: dict[int, Heading] = field(default_factory=dict)
    served: dict[int, str] = field(default_factory=dict)  # without being data, and how
    from_title: list[str] = field(default_factory=list)
    minerals: dict[str, str] = field(default_factory=dict)  # that a header named, by their salt
    is_one_sided: bool = False  # its composition is that of one of two liquids
    is_of_dew: bool = False  # its composition is that of the vapour

    @cached_property
    def title(self) -> Title:
        return Title(self.table.title)

    def holding(self, *quantities: str) -> dict[int, Heading]:
        return {k: h for k, h in self.headings.items() if h.quantity in quantities and not h.is_uncertainty}

    def with_role(self, role: Role) -> dict[int, Heading]:
        return {k: h for k, h in self.headings.items() if h.role is role and not h.is_uncertainty}

    def numbers(self, column: int) -> Floats:
        """As they stand; NaN throughout if they cannot be read."""
        try:
            return self.table.numbers([column])[column]
        except FastgammaError:
            return np.full(len(self.table.rows), np.nan)

    def change(self, column: int, **fields: object) -> None:
        self.headings[column] = self.headings[column]._replace(**fields)  # type: ignore[arg-type]

    def doubt(self, column: int) -> None:
        heading = self.headings.pop(column)
        if not heading.is_uncertainty:
            self.doubtful[column] = heading

    def quoted(self, *columns: int) -> str:
        return listing(repr(self.table.headers[k]) for k in columns)

    def unclear(self, column: int, cause: str, likeliest: Heading | str) -> Unclear:
        header = likeliest if isinstance(likeliest, str) else likeliest.written()
        return Unclear(
            f"{self.table.origin}, column {self.quoted(column)}: {cause}", Mend({self.table.key(column): header})
        )

    @property
    def unused(self) -> list[int]:
        used = {*self.headings, *self.served, *self.table.selected_on}
        return [k for k in range(len(self.table.headers)) if k not in used and not self.table.is_empty(k)]

    def _looks_like_data(self, column: int) -> bool:
        header = self.table.headers[column]
        has_unit = bool(re.search(r"/|\[.+\]|\s\(.+\)", header))
        return self.table.is_numeric(column) and (column in self.doubtful or has_unit or bool(read_header(header)))

    def warn_of_what_was_left(self) -> None:
        origin = self.table.origin
        like_data = [k for k in self.unused if self._looks_like_data(k)]
        if notes := [k for k in self.unused if k not in like_data]:
            warn(f"{origin}: ignored the columns {self.quoted(*notes)}")
        if like_data:
            flag(
                Code.IGNORED_COLUMN,
                f"{origin}: ignored the columns {self.quoted(*like_data)}, which look like data; "
                "rename them, or leave them out, as in --column 'NAME=ignore'",
            )
        if self.from_title:
            warn(f"{origin}: took {' and '.join(self.from_title)} from the title")
        elif self.table.title_places and "cells" not in self.table.original_headers:  # a grid uses its title
            warn(f"{origin}: skipped the text above the header ({self.table.title_places})")


def recognise(table: Table) -> Sheet:
    """By the headers alone. A column of words is a column of notes, unless its header is unmistakably ours."""
    sheet, empty = Sheet(table), []
    for k, header in enumerate(table.headers):
        if plain(header).lower() == IGNORE:
            sheet.served[k] = "ignored, as asked"
        elif heading := read_header(header):
            is_sure = heading.certainty is Certainty.LABEL and bool(heading.component or heading.quantity == "m")
            if table.is_empty(k):
                empty += [k] * (is_sure and heading.role is Role.COMPOSITION)
            elif is_sure or table.is_numeric(k):
                sheet.headings[k] = heading
    if empty:
        warn(
            f"{table.origin}: {sheet.quoted(*empty)} has no values (or only formulas), so it is left out of the mixture"
        )
    return sheet
