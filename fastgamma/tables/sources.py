"""From a path, DataFrame or mapping to a table, whatever the file's kind."""

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base import limits
from ..base.errors import FastgammaError, holding_warnings
from . import layout
from .entries import Entry, choose
from .headers import parse_header
from .table import Table
from .text import read_text
from .thermoml import thermoml_entries
from .workbook import workbook_entries

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Reading:
    """What the user says of a table that the table does not say itself. `fit` documents each field."""

    T: Any = None
    where: Mapping[str, Any] | None = None
    columns: Mapping[str, str] | None = None
    salt: str | None = None
    polymer: str | None = None
    solvent: str | None = None
    encoding: str | None = None


def split_selector(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """In "book.xlsx#Sheet2" or "report.xml#3", unless a file has that very name."""
    text = os.fspath(source)
    for mark in () if Path(text).exists() else re.finditer("#", text):
        if Path(text[: mark.start()]).is_file():
            return Path(text[: mark.start()]), text[mark.end() :]
    return Path(text), None


def _entries(origin: str, content: bytes, reading: Reading) -> list[Entry] | None:
    """None for plain text. The content decides, as people rename files."""
    if content.startswith(b"PK\x03\x04"):
        return workbook_entries(origin, content, reading.columns or {})
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FastgammaError(f"{origin} is an old or encrypted Excel file; save it as xlsx or CSV")
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!|(\w+:)?DataReport)", content[:400].replace(b"\0", b"")):
        return thermoml_entries(origin, content)
    return None


def _from_file(source: str | os.PathLike[str], reading: Reading) -> Table:
    path, selected = split_selector(source)
    if os.fspath(path).startswith("example:") and not path.exists():
        raise FastgammaError(f"{path} is for the command line; in Python, pass fastgamma.example(NAME)")
    origin, content = os.fspath(path), limits.DATA_BYTES.read(path)
    entries = _entries(origin, content, reading)
    if entries is None and selected is not None:
        raise FastgammaError(f"{origin} is one table, so it has no set {selected!r}")
    table = (
        read_text(origin, content, reading.encoding, reading.columns or {})
        if entries is None
        else choose(origin, entries, selected)
    )
    return replace(table, digest=hashlib.sha256(content).hexdigest())


def _from_frame(source: Any, reading: Reading) -> Table:
    import pandas as pd

    if not isinstance(source, pd.DataFrame | Mapping):
        raise FastgammaError(f"data must be a path, a DataFrame or a mapping of columns, not {type(source).__name__}")
    try:
        frame = pd.DataFrame(source)
    except ValueError as error:
        raise FastgammaError(f"the columns do not make a table: {error}") from None
    limits.check_table("the data", *frame.shape)
    if any(parse_header(str(name)) for name in frame.index.names if name is not None and name not in frame):
        frame = frame.reset_index()
    # A float's text reads back exactly, so files and frames share one path from here on.
    rows = [[str(cell) for cell in row] for row in frame.to_numpy(dtype=object)]
    body = [(f"row {label}", row) for label, row in zip(frame.index, rows, strict=True)]
    table = layout.assemble("the data", [*map(str, frame.columns)], body, reading.columns or {})
    return replace(table, digest=hashlib.sha256(repr((table.headers, rows)).encode()).hexdigest())


def read_table(source: Any, reading: Reading) -> Table:
    """The selected rows, with the names that the user supplies. A `Table` has been through this already."""
    if isinstance(source, Table):
        return source
    if not isinstance(reading.columns, Mapping | None):
        raise FastgammaError(f"columns must map old headers to new ones, not {reading.columns!r:.60}")
    table = (_from_file if isinstance(source, str | os.PathLike) else _from_frame)(source, reading)
    if not table.rows:
        raise FastgammaError(f"{table.origin} has no rows of data")
    table = table.where({} if reading.where is None else reading.where)
    for role, name in (("salt", reading.salt), ("polymer", reading.polymer), ("solvent", reading.solvent)):
        # Oligomers go by different names, but different salts or solvents are never one substance.
        if name and role != "polymer" and role in map(str.lower, map(str.strip, table.headers)):
            raise FastgammaError(f"{table.origin} has a {role} column; select its rows with --where {role}={name}")
        table = table.with_column(role, str(name)) if name else table
    return table


def read_tables(sources: Any, reading: Reading) -> list[Table]:
    if isinstance(sources, list | tuple) and not sources:
        raise FastgammaError("the list of tables is empty")
    return [read_table(source, reading) for source in (sources if isinstance(sources, list | tuple) else [sources])]


def contents(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """What a file holds: a row for each ThermoML set or sheet, with `set`, `rows`, `usable` and `description`.

    Pass one on to `fit` as "FILE#SET".
    """
    import pandas as pd

    origin, content = os.fspath(path), limits.DATA_BYTES.read(path)
    with holding_warnings():
        entries = _entries(origin, content, Reading())
        if entries is None:
            load = partial(read_text, origin, content, None, {})
            entries = [Entry(("",), ", ".join((table := load()).headers), len(table.rows), load)]
    rows = [(entry.keys[0], entry.rows, entry.load is not None, entry.description) for entry in entries]
    return pd.DataFrame(rows, columns=["set", "rows", "usable", "description"])
