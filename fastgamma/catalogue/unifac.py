"""Original and Dortmund UNIFAC."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from itertools import combinations, permutations
from typing import TypeAlias

from ..base.units import FRACTION, KELVIN
from ..kernels.graph.maths import polynomial
from ..kernels.models import unifac as energies
from ..kernels.quantities.energy import EnergyFunction
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.mixture import Mixture
from . import groups as tables
from .family import Family, Packer, Structure
from .grouping import grouping
from .groups import DORTMUND, ORIGINAL, Variant
from .parameters import DEFAULT, Parameter

Groups: TypeAlias = Mapping[str, Mapping[str, float]]
# The unit of each term, and how far a search reaches below and above both zero and the table's value.
_TERMS = {"a": (KELVIN, 4000.0, 6000.0), "b": (FRACTION, 20.0, 20.0), "c": ("1/K", 0.05, 0.05)}
_ROUNDING = 1e-9


def _mains(main_groups: Mapping[str, str]) -> list[str]:
    return [*dict.fromkeys(main_groups.values())]


def _main_group_spellings(groups: Groups, main_groups: Mapping[str, str], variant: Variant) -> dict[str, str]:
    """A main group also goes by its number, its subgroups, and the components that consist of it alone."""
    whole = {name: {main_groups[subgroup] for subgroup in counts} for name, counts in groups.items()}
    spellings = {name: min(mains) for name, mains in whole.items() if len(mains) == 1}
    spellings |= {group.name: group.main for group in tables.subgroups(variant).values()} | dict(main_groups)
    spellings |= {str(number): name for number, name in tables.main_groups(variant).items()}
    return {text.upper(): main for text, main in (spellings | {main: main for main in main_groups.values()}).items()}


def _area_fractions(counts: Mapping[str, float], main_groups: Mapping[str, str], variant: Variant) -> dict[str, float]:
    known, areas = {group.name: group.Q for group in tables.subgroups(variant).values()}, defaultdict[str, float](float)
    for subgroup, count in counts.items():
        areas[main_groups[subgroup]] += count * known.get(subgroup, 1.0)
    return {main: areas[main] / (sum(areas.values()) or 1) for main in _mains(main_groups)}


def _telling_pairs(groups: Groups, main_groups: Mapping[str, str], variant: Variant) -> set[frozenset[str]]:
    """For each two components, the two main groups that their data say most about.

    A binary fixes about two values. To first order, a pair counts by the product of the differences in its area
    fractions between the molecules. Groups that repel each other strongly hardly meet, and so count less.
    """

    def psi(pair: tuple[str, ...]) -> float:
        terms = tables.interactions(variant).get(pair, (0.0,))
        return math.exp(-max(0.0, polynomial(REFERENCE_TEMPERATURE, terms) / REFERENCE_TEMPERATURE))

    contact = {pair: min(psi(pair), psi(pair[::-1])) for pair in combinations(_mains(main_groups), 2)}
    shares, pairs = [_area_fractions(counts, main_groups, variant) for counts in groups.values()], set()
    for one, other in combinations(shares, 2):
        differences = {main: one[main] - other[main] for main in one if abs(one[main] - other[main]) > _ROUNDING}
        weights = {(m, k): -differences[m] * differences[k] * contact[m, k] for m, k in combinations(differences, 2)}
        pairs |= {frozenset(max(weights, key=weights.__getitem__))} if weights else set()
    return pairs


def _declare(_: Mixture, groups: Groups, main_groups: Mapping[str, str], *, variant: Variant) -> list[Parameter]:
    known = {group.name: group for group in tables.subgroups(variant).values()}
    spellings, source = _main_group_spellings(groups, main_groups, variant), tables.cited(variant)
    fitted = _telling_pairs(groups, main_groups, variant)
    declared = []
    for k, (symbol, (unit, below, above)) in enumerate(_TERMS.items()):
        for pair in permutations(_mains(main_groups), 2):
            row = tables.interactions(variant).get(pair, ())
            value = row[k] if k < len(row) else 0.0
            declared.append(
                Parameter(
                    symbol,
                    pair,
                    (min(value, 0) - below, max(value, 0) + above),
                    value if row or k else None,
                    source if k < len(row) else DEFAULT,
                    caution=""
                    if row or k
                    else f"{variant.title} lacks this pair of groups, so a fit must name it as free",
                    unit=unit,
                    optional=bool(k) and variant is ORIGINAL,
                    fitted=not k and bool(row) and frozenset(pair) in fitted,
                    spellings=spellings,
                )
            )
    spellings = {name.upper(): name for name in main_groups}
    spellings |= {str(number): group.name for number, group in tables.subgroups(variant).items()}
    for symbol, least in (("R", 0.05), ("Q", 0.0)):  # a buried carbon has no area
        for name in main_groups:
            size = getattr(known.get(name), symbol, None)
            declared.append(Parameter(symbol, (name,), (least, 10.0), size, source, positive=True, spellings=spellings))
    return declared


def _bind(_: Mixture, p: Packer, groups: Groups, main_groups: Mapping[str, str], *, exponent: float) -> EnergyFunction:
    mains = _mains(main_groups)
    molecules = [
        [
            energies.Subgroup(mains.index(main_groups[name]), p.constant(count), p.named("R", name), p.named("Q", name))
            for name, count in counts.items()
        ]
        for counts in groups.values()
    ]
    a, b, c = ([[p.named(symbol, m, k) for k in mains] for m in mains] for symbol in _TERMS)
    return partial(energies.unifac, molecules=molecules, a=a, b=b, c=c, volume_exponent=exponent)


def _family(name: str, title: str, variant: Variant, exponent: float) -> Family:
    return Family(
        name,
        title,
        "nonelectrolyte",
        fitted="a of some groups",
        declare=partial(_declare, variant=variant),
        bind=partial(_bind, exponent=exponent),
        structure=Structure(("groups", "main_groups"), partial(grouping, variant=variant)),
        temperature_partners={"a": ("b",), "b": ("a",)},
    )


FAMILIES = [
    _family("unifac", "UNIFAC, original", ORIGINAL, 1.0),
    _family("unifac-dortmund", "UNIFAC, modified (Dortmund)", DORTMUND, 0.75),
]
