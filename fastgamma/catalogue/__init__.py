"""The models by name."""

from ..base.errors import FastgammaError, unknown
from . import ion_pair, ions, merida, nonelectrolyte, pitzer, polymer, polymer_electrolyte, psc, unifac
from .family import Family

_MODULES = (nonelectrolyte, unifac, ion_pair, pitzer, ions, psc, merida, polymer, polymer_electrolyte)
FAMILIES: dict[str, Family] = {family.name: family for module in _MODULES for family in module.FAMILIES}


def _key(name: str) -> str:
    return str(name).lower().replace("_", "-")


def is_family(name: str) -> bool:
    return _key(name) in FAMILIES


def family_named(name: str) -> Family:
    if callable(name):
        raise FastgammaError("a function becomes a model through the decorator @fastgamma.excess_gibbs(...)")
    if not is_family(name):
        raise unknown("model", name, FAMILIES)
    return FAMILIES[_key(name)]
