"""The models by name."""

from ..errors import unknown
from . import ion_pair, nonelectrolyte, pitzer
from .family import Family

FAMILIES: dict[str, Family] = {
    family.name: family for module in (nonelectrolyte, ion_pair, pitzer) for family in module.FAMILIES
}


def _key(name: str) -> str:
    return str(name).lower().replace("_", "-")


def is_family(name: str) -> bool:
    return _key(name) in FAMILIES


def family_named(name: str) -> Family:
    if not is_family(name):
        raise unknown("model", name, FAMILIES)
    return FAMILIES[_key(name)]
