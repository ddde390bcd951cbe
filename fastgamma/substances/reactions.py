"""The reactions among a mixture's solutes, which no model here accounts for."""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..base.bundled import records
from ..kernels.common import Floats
from ..kernels.graph.maths import Value
from .components import Component, identity, particles
from .mixture import Mixture

NOTABLE_SHARE = 0.1
_CARBOXYLATE = re.compile(r"C\d*H\d*O\d+/.*\(-\d\)|(Fumarate|Maleate)-2")
_UNLISTED_ION = re.compile(r"(.+?)(?:\d?[+-]+\d?)?\(([+-])(\d)\)")
_DEBYE_HUECKEL_SLOPE = 0.51  # of log10 gamma, in water at 298.15 K


def _key(particle: Component) -> str:
    """As the bundled tables spell it, even if the user made the ion."""
    name = identity(particle)
    if particle.charge and _CARBOXYLATE.fullmatch(name):
        return "carboxylate"
    if particle.charge and (ion := _UNLISTED_ION.fullmatch(name)):
        return ion[1] + ion[2] + ion[3].replace("1", "")
    return "phosphoric acid" if name == "7664-38-2" else name


def solute_counts(mixture: Mixture) -> dict[str, Floats]:
    """How many of each dissolved ion or molecule every component holds."""
    counts: dict[str, Floats] = {}
    for k in mixture.solutes:
        for particle, count in particles(mixture.components[k]):
            counts.setdefault(_key(particle), np.zeros(len(mixture.names)))[k] += count
    return counts


def _terms(side: str) -> dict[str, int]:
    terms = (re.findall(r"(?:(\d) )?(.+)", term)[0] for term in side.split(" + "))
    return {name: int(count or 1) for count, name in terms}


def _squared_charges(terms: Mapping[str, int]) -> int:
    return sum(count * int(z or 1) ** 2 for name, count in terms.items() for z in re.findall(r"[+-](\d?)$", name))


class Reaction(NamedTuple):
    text: str
    reactants: dict[str, int]
    products: dict[str, int]
    constant: float
    gain_in_squared_charges: int

    def is_notable(self, m: Mapping[str, Value], ionic_strength: Value) -> Any:
        """Where mass action would convert over `NOTABLE_SHARE` of a reactant, for floats or arrays.

        Ions make a dissociation go further, which counts. How far they hinder an association is too uncertain to.
        """
        least = min if type(ionic_strength) is float else np.minimum
        extent = NOTABLE_SHARE * reduce(least, [m[name] / count for name, count in self.reactants.items()])
        forward, backward = self.constant, 1.0
        for name, count in self.reactants.items():
            forward = forward * (m[name] - count * extent) ** count
        for name, count in self.products.items():
            backward = backward * (m.get(name, 0.0) + count * extent) ** count
        if self.gain_in_squared_charges > 0:
            root = ionic_strength**0.5
            forward = forward * 10 ** (_DEBYE_HUECKEL_SLOPE * self.gain_in_squared_charges * root / (1 + root))
        notable = forward > backward
        if self.products.keys() <= m.keys():  # whoever gives these too has solved the equilibrium
            notable &= reduce(least, [m[name] for name in self.products]) <= 0
        return notable


def reactions_in(mixture: Mixture) -> list[Reaction]:
    solutes, found = solute_counts(mixture), []
    for row in records("reactions"):
        if row["reactants"].partition(" + ")[0] in solutes and set(reactants := _terms(row["reactants"])) <= {*solutes}:
            products = _terms(row["products"])
            gain = _squared_charges(products) - _squared_charges(reactants)
            text = f"{row['reactants']} = {row['products']}"
            found.append(Reaction(text, reactants, products, 10 ** float(row["log_k"]), gain))
    return found
