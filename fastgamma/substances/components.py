"""The substances that a mixture is made of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral
from typing import Any

from ..base.errors import FastgammaError
from ..base.units import MOLAR_MASS, as_number
from . import names

WATER = "water"


@dataclass(frozen=True, init=False)
class Component:
    """A substance of your own, for when a name or formula does not say enough.

    Args:
        name: Any text.
        molar_mass: In g/mol; Mn for a polymer. Needed for mass fractions and for a solvent's molalities.
            A salt's defaults to the sum over its ions.
        charge: The charge number of an ion.
        ions: For a salt, the count of each ion in a formula unit, as in ``{"Na+": 2, my_ion: 1}``.
        polymer: Whether it is a polymer, which makes it a solute by default.
    """

    name: str
    molar_mass: float | None
    charge: int
    ions: tuple[tuple[Component, int], ...]
    polymer: bool

    def __init__(
        self,
        name: str,
        molar_mass: Any = None,
        *,
        charge: int = 0,
        ions: Mapping[str | Component, int] | None = None,
        polymer: bool = False,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise FastgammaError(f"a component's name must be text, not {name!r}")
        if not isinstance(charge, Integral):
            raise FastgammaError(f"the charge of {name} must be a whole number, not {charge!r}")
        parts = _checked_ions(name, ions, charge) if ions else ()
        if molar_mass is not None:
            molar_mass = as_number(molar_mass, MOLAR_MASS, f"the molar mass of {name}")
            if molar_mass <= 0:
                raise FastgammaError(f"the molar mass of {name} must be positive, not {molar_mass:g}")
        elif parts and all(ion.molar_mass for ion, _ in parts):
            molar_mass = sum((ion.molar_mass or 0) * count for ion, count in parts)
        vars(self).update(name=name, molar_mass=molar_mass, charge=int(charge), ions=parts, polymer=bool(polymer))

    @cached_property
    def _identity(self) -> str:
        if self.ions:
            return " ".join(identity(ion) for ion, _ in self.ions)
        if self.charge:
            ion = names.ions_by_spelling().get(self.name)
            return ion.name if ion and ion.charge == self.charge else f"{self.name}({self.charge:+d})"
        return (names.known_molecule(self.name) or (self.name,))[0]


def identity(component: Component) -> str:
    """The same text for every spelling of a substance, and the key of the bundled tables."""
    return component._identity


def particles(component: Component) -> tuple[tuple[Component, int], ...]:
    """What one formula unit becomes in solution."""
    return component.ions or ((component, 1),)


def is_charged(component: Component) -> bool:
    return bool(component.charge or component.ions)


def ion_count(component: Component) -> int:
    return sum(count for _, count in particles(component))


def charge_product(component: Component) -> int:
    """|z+ z-| of a salt of two ions, and 0 for a molecule."""
    return -component.ions[0][0].charge * component.ions[1][0].charge if component.ions else 0


def with_molar_mass(component: Component, molar_mass: Any) -> Component:
    ions: dict[str | Component, int] = dict(component.ions)
    return Component(component.name, molar_mass, charge=component.charge, ions=ions, polymer=component.polymer)


def _checked_ions(name: str, ions: Mapping[str | Component, int], charge: int) -> tuple[tuple[Component, int], ...]:
    if not isinstance(ions, Mapping):
        raise FastgammaError(f"the ions of {name} must map each ion to its count, as in {{'Na+': 1, 'Cl-': 1}}")
    parts = [(as_component(ion), count) for ion, count in ions.items()]
    for ion, count in parts:
        if not ion.charge:
            raise FastgammaError(f"{ion.name} in {name} is not a known ion; give Component({ion.name!r}, charge=...)")
        if not isinstance(count, Integral) or count < 1:
            raise FastgammaError(f"the count of {ion.name} in {name} must be a positive whole number")
    if charge or sum(ion.charge * count for ion, count in parts):
        raise FastgammaError(f"the salt {name} is not electrically neutral")
    return tuple(sorted(((ion, int(count)) for ion, count in parts), key=lambda part: part[0].charge < 0))


def as_component(spec: str | Component) -> Component:
    if isinstance(spec, Component):
        return spec
    if not isinstance(spec, str):
        raise FastgammaError(f"a component must be a name, a formula or a Component, not {spec!r}")
    return _look_up(str(spec))


@lru_cache(maxsize=4096)
def _look_up(name: str) -> Component:
    """Text that means nothing chemically is a label, which is enough for work in mole fractions."""
    if molecule := names.known_molecule(name):
        return Component(name, molecule[1])
    if ion := names.ions_by_spelling().get(name):
        return Component(name, names.formula_mass(ion.formula), charge=ion.charge)
    if polymer := names.known_polymer(name):
        return Component(name, polymer[0], polymer=True)
    if ions := names.split_salt(name):
        return Component(name, ions={ion.name: count for ion, count in ions.items()})
    elements = names.formula_elements(name)
    if names.has_metal(elements):
        raise FastgammaError(
            f"{name} looks like a salt but does not split into known ions; "
            f"give Component({name!r}, ions=...), or Component({name!r}) for a molecule"
        )
    return Component(name, names.formula_mass(name) if elements else None)
