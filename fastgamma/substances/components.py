"""The substances that a mixture is made of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral
from typing import Any

from ..base.errors import FastgammaError
from ..base.units import MOLAR_MASS, as_number
from . import names, registry, salts
from .database import Record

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
        if self.charge or names.listed_molecule(self.name):
            return literal_identity(self)
        return names.polymer_name(self.name) or (self.name if self.polymer else _molecule_identity(self.name))


def identity(component: Component) -> str:
    """The same text for every spelling of a substance, and the key of the bundled tables.

    It is a bundled molecule's name, another molecule's CAS number, a salt's ions, or a label itself.
    """
    return component._identity


def literal_identity(component: Component) -> str:
    """By the very spellings in molecules.csv and ions.csv. Files that state no identity were written with it."""
    if component.ions:
        return " ".join(literal_identity(ion) for ion, _ in component.ions)
    if component.charge:
        ion = names.ions_by_spelling().get(component.name)
        return ion.name if ion and ion.charge == component.charge else f"{component.name}({component.charge:+d})"
    return (names.listed_molecule(component.name) or (component.name,))[0]


def identity_of_number(cas: str) -> str:
    return names.molecules_by_number().get(cas, {}).get("name", cas)


@lru_cache(maxsize=4096)
def _molecule_identity(name: str) -> str:
    if not names.molecule_row(name) and (name in names.ions_by_spelling() or names.split_salt(name)):
        return name
    cas = registry.cas_number(name)
    return identity_of_number(cas) if cas else name


def with_identity(component: Component, text: str) -> Component:
    """For when more is known than the name says."""
    known = copy(component)
    vars(known)["_identity"] = text
    return known


def inferred(component: Component) -> tuple[str, ...]:
    """The fields that were looked up, rather than given or spelled out by the name."""
    return tuple(vars(component).get("_inferred", ()))


def with_inferred(component: Component, fields: Iterable[str]) -> Component:
    marked = copy(component)
    vars(marked)["_inferred"] = tuple(field for field in fields if getattr(component, field))
    return marked


def undissociated(salt: Component) -> Component:
    return with_inferred(Component(salt.name, salt.molar_mass), inferred(salt))


def twins(components: Sequence[Component]) -> list[Component]:
    """Those that are one substance with another, although the bundled spellings do not show it."""
    neutral = [component for component in components if not is_charged(component)]
    return [
        one
        for one in neutral
        if any(identity(one) == identity(c) and literal_identity(one) != literal_identity(c) for c in neutral)
    ]


def kept_apart(components: Sequence[Component]) -> list[Component]:
    """With each of the `twins` known by its own name only."""
    same = twins(components)
    return [with_identity(c, literal_identity(c)) if c in same else c for c in components]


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
    changed = Component(component.name, molar_mass, charge=component.charge, ions=ions, polymer=component.polymer)
    return with_identity(changed, identity(component))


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
    if (molecule := names.known_molecule(name)) and not names.listed_molecule(name):
        # Abbreviations come first, since AcOH reads as a compound of actinium.
        elements = names.formula_elements(name)
        if elements and not names.has_metal(elements):
            return Component(name, names.formula_mass(name))
        return with_inferred(Component(name, molecule[1]), ["molar_mass"])
    if spelled := spelled_out(name):
        return spelled
    if found := _loosely_spelled(name) or _from_registry(name):
        return with_inferred(found, ["molar_mass", "ions", "polymer"])
    if names.has_metal(names.formula_elements(name)):
        raise FastgammaError(
            f"{name} looks like a salt but does not split into known ions; "
            f"give Component({name!r}, ions=...), or Component({name!r}) for a molecule"
        )
    return Component(name)


def spelled_out(name: str) -> Component | None:
    """A bundled molecule, ion or polymer, a salt of bundled ions, or the formula of a molecule."""
    if molecule := names.listed_molecule(name):
        return Component(name, molecule[1])
    if ion := names.ions_by_spelling().get(name):
        return Component(name, names.formula_mass(ion.formula), charge=ion.charge)
    if polymer := names.known_polymer(name):
        return Component(name, polymer[0], polymer=True)
    if ions := names.split_salt(name):
        return Component(name, ions={ion.name: count for ion, count in ions.items()})
    elements = names.formula_elements(name)
    return Component(name, names.formula_mass(name)) if elements and not names.has_metal(elements) else None


def _loosely_spelled(name: str) -> Component | None:
    if polymer := names.known_polymer(names.polymer_name(name) or ""):
        return Component(name, polymer[0], polymer=True)
    ions = names.split_loosely_written_salt(name)
    return Component(name, ions={ion.name: count for ion, count in ions.items()}) if ions else None


def _from_registry(name: str) -> Component | None:
    """Isomers that share a name also share their molar mass."""
    found = [] if names.formula_counts(name) else [record for record in registry.substances(name) if record.formula]
    if not found:
        return None
    record = found[0]
    called = (*record.names[1:2], name, *record.names)
    if not salts.may_be_salt(record.formula, called, record.inchi):
        return Component(name, _molar_mass(record))
    parts = salts.ions_of(record.formula, called, record.inchi)
    # A hydrate weighs more than its ions, and a table may mean either mass.
    if parts and abs(sum(names.formula_mass(p.formula) * p.number for p in parts) - (record.molar_mass or 0)) < 1:
        return salt_of(name, None, parts)
    return None


def _molar_mass(record: Record) -> float | None:
    if bundled := names.known_molecule(record.cas):
        return bundled[1]
    is_plain = names.atom_counts(record.formula) and ("/i" not in record.inchi or "D" in record.formula)
    return names.formula_mass(record.formula) if is_plain else record.molar_mass


def salt_of(
    name: str, molar_mass: float | None, parts: Sequence[salts.Part], ion_names: Sequence[str] = ()
) -> Component:
    """An ion that is not bundled is known by its structure, or else by its name."""
    ions: dict[str | Component, int] = {}
    halves = salts.halves(name) if len(parts) == 2 else None
    for k, part in enumerate(parts):
        kind = "anion" if part.charge < 0 else "cation"
        own = halves[k] if halves else f"{name} {kind if len(parts) == 2 else part.formula}"
        text = ion_names[k] if ion_names else part.bundled.name if part.bundled else own
        ion = with_inferred(Component(text, names.formula_mass(part.formula), charge=part.charge), ["molar_mass"])
        if part.bundled:
            ion = with_identity(ion, part.bundled.name) if ion_names else as_component(text)
        elif part.structure:
            ion = with_identity(ion, f"{part.structure}({part.charge:+d})")
        ions[ion] = ions.get(ion, 0) + part.number
    return Component(name, molar_mass, ions=ions)
