"""UNIFAC's tables and the groups of known molecules, read from the `thermo` package when they are first needed."""

import importlib
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from ..substances import registry
from ..substances.components import Component, identity, is_charged


class Subgroup(NamedTuple):
    name: str
    main: str
    R: float
    Q: float


class Variant(NamedTuple):
    """What `thermo` calls the tables of one form of UNIFAC."""

    title: str
    subgroups: str
    main_groups: str
    interactions: str
    assignments: str


ORIGINAL = Variant("original UNIFAC", "UFSG", "UFMG", "UFIP", "UNIFAC")
DORTMUND = Variant("Dortmund UNIFAC", "DOUFSG", "DOUFMG", "DOUFIP2016", "MODIFIED_UNIFAC")


def _thermo() -> Any:
    """None if it is not installed, which a saved model must not mind."""
    try:
        return importlib.import_module("thermo.unifac")
    except ImportError:
        return None


def cited(variant: Variant) -> str:
    return f"the tables of {variant.title} in thermo"


@cache
def subgroups(variant: Variant) -> dict[int, Subgroup]:
    """By number. Two that share a name, as the CHO of aldehydes and of ethers do, get their main group's after it."""
    table = getattr(_thermo(), variant.subgroups, {})
    names = [entry.group for entry in table.values()]
    return {
        number: Subgroup(
            entry.group if names.count(entry.group) == 1 else f"{entry.group}({entry.main_group})",
            entry.main_group,
            float(entry.R),
            float(entry.Q),
        )
        for number, entry in table.items()
    }


def main_groups(variant: Variant) -> dict[int, str]:
    """By number."""
    return {number: name for number, (name, _) in getattr(_thermo(), variant.main_groups, {}).items()}


@cache
def interactions(variant: Variant) -> dict[tuple[str, ...], tuple[float, ...]]:
    """a, or a, b and c, by pair of main groups."""
    names = main_groups(variant)
    return {
        (names[first], names[second]): terms if isinstance(terms, tuple) else (terms,)
        for first, row in getattr(_thermo(), variant.interactions, {}).items()
        for second, terms in row.items()
        if first in names and second in names
    }


@cache
def _by_skeleton(variant: Variant) -> dict[str, Mapping[int, int]]:
    """By the part of an InChIKey that stereoisomers share, since they share their groups too."""
    _thermo().load_group_assignments_DDBST()
    return {key[:14]: counts for key, counts in getattr(_thermo(), f"DDBST_{variant.assignments}_assignments").items()}


def assigned(component: Component, variant: Variant) -> dict[Subgroup, int]:
    """The subgroups of a molecule by the Dortmund Data Bank's assignments, or none."""
    cas = None if is_charged(component) or component.polymer else registry.cas_number(identity(component))
    if not cas or not _thermo():
        return {}
    counts = _thermo().UNIFAC_group_assignment_DDBST(cas, variant.assignments)
    if not counts and (record := registry.substance(cas)):
        counts = _by_skeleton(variant).get(record.inchi_key[:14], {})
    table = subgroups(variant)
    return {table[number]: count for number, count in sorted(counts.items())} if counts.keys() <= table.keys() else {}


def written(counts: Mapping[str, float]) -> str:
    """As in "2 CH3, 4 CH2"."""
    return ", ".join(name if count == 1 else f"{count:g} {name}" for name, count in counts.items())


def size_from_groups(component: Component) -> tuple[float, float, str] | None:
    """UNIQUAC's r and q, and their source."""
    counts = assigned(component, ORIGINAL)
    if not counts:
        return None
    # The tables have four decimals, and the last bits of a sum would depend on the version of Python.
    r = round(sum(group.R * count for group, count in counts.items()), 10)
    q = round(sum(group.Q * count for group, count in counts.items()), 10)
    return r, q, f"the sum over {written({group.name: n for group, n in counts.items()})}, from {cited(ORIGINAL)}"
