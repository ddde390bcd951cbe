"""What a compound of a ThermoML file is. Its InChI, CAS number and formula count for more than its name."""

import re

from ..base.errors import warn
from ..substances import registry, salts
from ..substances.components import (
    Component,
    identity_of_number,
    is_charged,
    salt_of,
    spelled_out,
    with_identity,
    with_inferred,
)
from ..substances.database import Record
from ..substances.names import atom_counts, formula_elements, formula_mass, has_metal, molecule_row
from .thermoml_xml import Compound

_AFTER_THE_CATION = re.compile(r"(?<=ium)\s+(?=\S)")
_LONGEST_TEXT = 2000
_MASS_TOLERANCE = 0.05  # g/mol


def substance_of(compound: Compound) -> Component:
    name = compound.name
    if compound.kind == "polymer":  # its formula is that of a repeat unit, if it has one
        return Component(name, compound.number_average_mass, polymer=True)
    formula = compound.formula if formula_elements(f"({compound.formula})") else ""
    mass = formula_mass(formula) if formula else None
    spelled = spelled_out(name)
    if spelled and spelled.molar_mass and (spelled.polymer or _has_formula(spelled, formula)):
        return spelled if is_charged(spelled) or spelled.polymer else _identified(spelled, compound, formula)
    record = _record(compound, formula)
    if record and not formula and record.formula:
        formula, mass = record.formula, record.molar_mass
    inchi = _inchi(compound, record)
    if not salts.may_be_salt(formula, [name[:_LONGEST_TEXT]], inchi):
        return _identified(Component(name, mass), compound, formula)
    salt = _salt(compound, formula, mass, record) or _one_to_one(name, mass)
    # Acids and hydrochlorides are molecules to a model without ions.
    is_evident = _AFTER_THE_CATION.search(name) or has_metal(set(atom_counts(formula)))
    return salt if is_evident else with_inferred(salt, ["ions"])


def _has_formula(substance: Component, formula: str) -> bool:
    """Files also give a hydrate's formula under the name of its salt."""
    excess = formula_mass(formula) - (substance.molar_mass or 0) if formula else 0.0
    waters = max(round(excess / formula_mass("H2O")), 0) if substance.ions else 0
    return abs(excess - waters * formula_mass("H2O")) < _MASS_TOLERANCE


def _inchi(compound: Compound, record: Record | None) -> str:
    return compound.inchi[:_LONGEST_TEXT].partition("/")[2] or (record.inchi if record else "")


def _salt(compound: Compound, formula: str, mass: float | None, record: Record | None) -> Component | None:
    called = [
        name[:_LONGEST_TEXT] for name in (compound.name, *compound.other_names, *(record.names if record else ()))
    ]
    parts = salts.ions_of(formula, called, _inchi(compound, record))
    if not parts:
        return None
    is_one_to_one = [(part.charge, part.number) for part in parts] == [(1, 1), (-1, 1)]
    return salt_of(compound.name, mass, parts, (is_one_to_one and salts.halves(compound.name)) or ())


def _one_to_one(name: str, mass: float | None) -> Component:
    warn(f"{name} is taken to be a 1:1 salt; give a component of that name if it is not")
    halves = _AFTER_THE_CATION.split(name, maxsplit=1)
    cation, anion = halves if len(halves) == 2 else salts.halves(name) or (f"{name} cation", f"{name} anion")
    return Component(name, mass, ions={Component(cation, charge=1): 1, Component(anion, charge=-1): 1})


def _record(compound: Compound, formula: str) -> Record | None:
    """The first that the identifiers and then the names lead to, and that the file does not contradict."""
    cas = f"{compound.cas[:-3]}-{compound.cas[-3:-1]}-{compound.cas[-1:]}" if compound.cas else ""
    for text in filter(None, (cas, compound.inchi_key, compound.inchi, compound.name, *compound.other_names)):
        record = registry.substance(registry.cas_number(text) or "")
        if record and record.formula and not _contradicts(compound, formula, record):
            return record
    return None


def _contradicts(compound: Compound, formula: str, record: Record) -> bool:
    """The database leaves out some stereochemistry, so only the bonds are compared."""
    bonds = (inchi.split("/")[:2] for inchi in (compound.inchi.partition("/")[2], record.inchi))
    return bool(
        (formula and atom_counts(formula) != atom_counts(record.formula))
        or (compound.inchi_key and record.inchi_key and compound.inchi_key[:14] != record.inchi_key[:14])
        or (compound.inchi and record.inchi and next(bonds) != next(bonds))
    )


def _identified(molecule: Component, compound: Compound, formula: str) -> Component:
    row = molecule_row(compound.name)
    if row and (not formula or atom_counts(formula) == atom_counts(row["formula"])):
        return molecule
    if record := _record(compound, formula):
        return with_identity(molecule, identity_of_number(record.cas))
    if identifier := compound.inchi_key or compound.inchi:
        return with_identity(molecule, identifier)
    by_name = registry.substance(registry.cas_number(compound.name) or "")
    is_misnamed = by_name and by_name.formula and formula
    return with_identity(molecule, f"{compound.name} ({formula})") if is_misnamed else molecule
