"""A file that holds several tables, such as a workbook, and the choice of one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..base.errors import FastgammaError, listing, warn
from .table import Table


class Entry(NamedTuple):
    """`load` is None if it cannot be used, and `description` then says why."""

    keys: tuple[str, ...]
    description: str
    rows: int
    load: Callable[[], Table] | None


def choose(origin: str, entries: Sequence[Entry], selected: str | None) -> Table:
    usable = [entry for entry in entries if entry.load]
    offers = listing((f"{entry.keys[0]} ({entry.description})" for entry in usable), 6)
    if selected is not None:
        chosen = [entry for entry in entries if str(selected).lower() in map(str.lower, entry.keys)]
        if not chosen:
            raise FastgammaError(f"{origin} has no set {selected!r}; it offers {offers or 'none that can be used'}")
    elif len(usable) > 1:
        raise FastgammaError(
            f"{origin} holds {len(usable)} sets; choose one, as in '{origin}#{usable[0].keys[0]}': {offers}"
        )
    else:
        chosen = usable or list(entries)
        if usable and (skipped := [f"{e.keys[0]} ({e.description})" for e in entries if not e.load and e.rows]):
            warn(f"{origin}: skipped {listing(skipped, 6)}")
    if not chosen or chosen[0].load is None:
        raise FastgammaError(
            f"{origin} has nothing to read: {listing((e.description for e in chosen), 6) or 'it is empty'}"
        )
    return chosen[0].load()
