"""All of a ThermoML file's sets for one mixture, to be fitted together."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..base.errors import FastgammaError, listing, warn
from ..substances.components import Component, undissociated
from .entries import Entry
from .mending import Mend
from .naming import position
from .sources import ReadOptions, file_entries, selected_rows, split_selector
from .table import Table


def _is_within(entry: Entry, mixture: Sequence[str | Component]) -> bool:
    members = entry.mixture() if entry.mixture else ()
    return bool(members) and all(any(_is_called(member, name) for name in mixture) for member in members)


def _is_called(member: Component, name: str | Component) -> bool:
    return position(name if isinstance(name, str) else name.name, [member, undissociated(member)]) is not None


def _chosen_mixture(usable: Sequence[Entry], given: Sequence[str | Component]) -> Sequence[str | Component] | None:
    """The user's, or else the only one."""
    mixtures = [entry.mixture() for entry in usable if entry.mixture]
    if len(given) > 1:
        return given if any(all(any(_is_called(m, name) for m in own) for name in given) for own in mixtures) else None
    return mixtures[0] if len({frozenset(member.name for member in own) for own in mixtures}) == 1 else None


def _needs_choice(origin: str, usable: Sequence[Entry], given: Sequence[str | Component]) -> FastgammaError:
    mixtures = [entry.mixture() for entry in usable if entry.mixture]
    names = tuple(sorted(member.name for member in mixtures[0]))
    offers = listing((f"{entry.keys[0]} ({entry.description})" for entry in usable), 6)
    cause = f"has no set on {' + '.join(getattr(c, 'name', c) for c in given)}, but " if len(given) > 1 else ""
    return FastgammaError(
        f"{origin} {cause}holds {len(usable)} sets; choose one, or name several to fit them together: {offers}. "
        f"The first is {shlex.quote(f'{origin}#{usable[0].keys[0]}')}. "
        f"To fit all on one mixture, add {Mend(components=names)}"
    )


def sets_of(source: Any, reading: ReadOptions) -> list[Any]:
    """The tables of a file with several sets that name their mixtures. Any other source stays as it is."""
    if not isinstance(source, str | os.PathLike) or (path := split_selector(source))[1] is not None:
        return [source]
    if not (path[0].is_file() and _may_be_xml(path[0])):
        return [source]
    origin, entries, _, digest = file_entries(source, reading)
    usable = [entry for entry in entries if entry.load and entry.mixture]
    if len(usable) < 2:
        return [source]
    given = reading.components or ()
    if (mixture := _chosen_mixture(usable, given)) is None:
        if len(given) < 2 and [entry.rank for entry in usable].count(max(entry.rank for entry in usable)) == 1:
            return [source]
        raise _needs_choice(origin, usable, given)
    chosen = [entry for entry in entries if _is_within(entry, mixture)]
    for entry in (entry for entry in chosen if not entry.load):
        warn(f"{origin}#{entry.keys[0]} is left out: {entry.description}")
    tables: list[Table] = [entry.load() for entry in chosen if entry.load]
    return [selected_rows(replace(table, digest=digest, is_of_chosen_mixture=True), reading) for table in tables]


def _may_be_xml(path: os.PathLike[str]) -> bool:
    """Other files are then parsed only once."""
    with open(path, "rb") as file:
        return b"<" in file.read(16)
