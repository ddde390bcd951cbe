"""The groups of each component of a mixture: those that the user gives, or else the known ones."""

import re
from collections.abc import Mapping
from typing import Any

from ..base import limits
from ..base.errors import FastgammaError, listing, unknown, warn
from ..base.units import FRACTION, as_number
from ..substances.components import Component
from ..substances.mixture import Mixture, find
from . import groups as tables
from .groups import Variant
from .requirements import refuse_ions

_COUNTED = re.compile(r"(?:(\S+)\s+)?(\S+)")
_NAME = re.compile(r"[^\s,;:\[\]]{1,40}")
_GROUPS = "{'NAME': {'CH3': 2, 'CH2': 4}}, or as the text 'NAME: 2 CH3, 4 CH2; OTHER: ...'"
_MAIN_GROUPS = "{'SUBGROUP': 'MAIN GROUP'}, or as the text 'SUBGROUP: MAIN GROUP; OTHER: ...'"


def _entries(given: Any, option: str, form: str) -> list[tuple[Any, Any]]:
    if isinstance(given, str) and all(":" in entry for entry in given.split(";")):
        parts = (entry.rpartition(":") for entry in given.split(";"))
        return [(name.strip(), value.strip()) for name, _, value in parts]
    if not isinstance(given, Mapping | None):
        raise FastgammaError(f"{option} must be given as {form}, not as {given!r:.60}")
    return [*(given or {}).items()]


def _counts(given: Any, component: str) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return [*given.items()]
    found = [_COUNTED.fullmatch(item.strip()) for item in given.split(",")] if isinstance(given, str) else [None]
    if not all(found):
        raise FastgammaError(f"the groups of {component} must be given as {_GROUPS}, not as {given!r:.60}")
    return [(match[2], match[1] or 1) for match in found if match]


def _subgroup(spelling: Any, variant: Variant, own: Mapping[str, str]) -> tuple[str, str]:
    """Its name and its main group."""
    text = str(spelling)
    if text in own:
        return text, own[text]
    table = tables.subgroups(variant)
    for number, group in table.items():
        if text.upper() in (str(number), group.name.upper()):
            return group.name, own.get(group.name, group.main)
    if alike := [f"{g.name} (number {k})" for k, g in table.items() if g.name.startswith(f"{text.upper()}(")]:
        raise FastgammaError(f"in {variant.title}, the subgroup {text} could be any of {listing(alike)}; name one")
    error = unknown(f"subgroup of {variant.title}", text, [*own, *(group.name for group in table.values())])
    raise FastgammaError(f"{error}; or define it with the option main_groups")


def _known(component: Component, variant: Variant) -> list[tuple[Any, Any]]:
    if counts := tables.assigned(component, variant):
        return [(group.name, count) for group, count in counts.items()]
    cause = "are not known" if tables.subgroups(variant) else "need the thermo package"
    raise FastgammaError(
        f"the groups of {component.name} in {variant.title} {cause}; give them with the option groups, "
        "in the form groups='hexane: 2 CH3, 4 CH2'"
    )


def _own_main_groups(given: Any) -> dict[str, str]:
    own = {str(sub): str(main) for sub, main in _entries(given, "main_groups", _MAIN_GROUPS)}
    for name in (name for pair in own.items() for name in pair if not _NAME.fullmatch(name)):
        raise FastgammaError(f"a group's name must be short, with no spaces, commas or brackets, not {name!r:.60}")
    return own


def grouping(mixture: Mixture, groups: Any = None, main_groups: Any = None, *, variant: Variant) -> dict[str, Any]:
    """Both options in full, so that they give the same again without any table."""
    refuse_ions(mixture)
    own, given = _own_main_groups(main_groups), {}
    for name, counts in _entries(groups, "groups", _GROUPS):
        position = find(name, mixture.components)
        if position is None:  # it may belong to another table of a fit
            warn(f"the groups of {getattr(name, 'name', name)} are not used in {mixture}")
        elif position in given:
            raise FastgammaError(f"the groups of {mixture.names[position]} are given twice")
        else:
            given[position] = _counts(counts, mixture.names[position])
    resolved: dict[str, dict[str, float]] = {}
    mains = {}
    for position, component in enumerate(mixture.components):
        counted = resolved[component.name] = {}
        for spelling, text in given[position] if position in given else _known(component, variant):
            name, main = _subgroup(spelling, variant, own)
            count = as_number(text, FRACTION, f"the count of {name} in {component.name}")
            if count < 0:
                raise FastgammaError(f"the count of {name} in {component.name} must not be negative")
            if count:
                counted[name], mains[name] = counted.get(name, 0.0) + count, main
        if not counted:
            raise FastgammaError(f"{component.name} needs at least one group")
    limits.COMPONENTS._replace(unit="main groups").check(len({*mains.values()}), "the mixture")
    return {"groups": resolved, "main_groups": mains}
