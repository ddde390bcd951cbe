"""The project's own fits to measured series, from `data/library.csv`."""

from collections.abc import Sequence
from typing import NamedTuple

from ..base.bundled import keyed
from ..base.errors import warn
from ..substances.components import Component, identity
from .family import Option
from .reach import LIBRARY

LIBRARY_OPTION = {LIBRARY: Option((False, True), selects_values=True)}


class Entry(NamedTuple):
    """The values are by symbol. Those of `mnun` are a12 and a21, where 1 is the salt."""

    values: dict[str, float]
    source: str


def library_entry(model: str, ions: Sequence[Component], *, is_published: bool, is_wanted: bool) -> Entry | None:
    """The fit to use for a salt, if any. Published values come first, unless the library is wanted."""
    row = keyed("library", "model", "ions").get((model, " ".join(map(identity, ions))))
    if is_wanted and is_published and not row:
        warn(f"the library has no {model} fit for {' '.join(ion.name for ion in ions)}; the published values are used")
    if not row or (is_published and not is_wanted):
        return None
    values = {symbol: float(value) for symbol, value in (item.split("=") for item in row["values"].split())}
    return Entry(values, f"fastgamma's library: a fit to {row['source']}")
