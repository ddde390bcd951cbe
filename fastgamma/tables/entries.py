"""A file that holds several tables, such as a workbook, and the choice of one."""

import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..base.errors import FastgammaError, listing, warn
from ..substances.components import Component
from .table import Table


class Entry(NamedTuple):
    """`load` is None if it cannot be used, and `description` then says why. A higher `rank` is chosen unasked."""

    keys: tuple[str, ...]
    description: str
    rows: int
    load: Callable[[], Table] | None
    rank: tuple[int, bool] = (4, False)
    mixture: Callable[[], Sequence[Component]] | None = None  # if the file states it

    def answers_to(self, key: str) -> bool:
        return key.lower() in map(str.lower, self.keys)

    @property
    def is_usable(self) -> bool:
        """A composition by number, with nothing else of ours beside it, is some other kind of table."""
        return self.load is not None and self.rank >= (2, True)


def choose(origin: str, entries: Sequence[Entry], selected: str | None) -> Table:
    def offers(some: Sequence[Entry]) -> str:
        return listing((f"{entry.keys[0]} ({entry.description})" for entry in some), 6)

    matching = [entry for entry in entries if selected is None or entry.answers_to(selected)]
    if selected is not None and not matching:
        usable = offers([entry for entry in entries if entry.load]) or "none that can be used"
        raise FastgammaError(f"{origin} has no set {selected!r}; it offers {usable}")
    matching = [entry for entry in matching if entry.keys[0].lower() == str(selected).lower()][:1] or matching
    highest = max((entry.rank for entry in matching if entry.load), default=None)
    best = [entry for entry in matching if entry.load and entry.rank == highest]
    if len(best) > 1:
        raise FastgammaError(
            f"{origin} holds {len(best)} sets; choose one, or name several to fit them together: {offers(best)}. "
            f"The first is {shlex.quote(f'{origin}#{best[0].keys[0]}')}"
        )
    if not best or best[0].load is None:
        reasons = listing((entry.description for entry in matching), 6) or "it is empty"
        raise FastgammaError(f"{origin} has nothing to read: {reasons}")
    if skipped := [entry for entry in matching if entry is not best[0] and entry.rows]:
        warn(f"{origin}: skipped {offers(skipped)}")
    return best[0].load()
