"""The composition of one liquid of a ThermoML block, from the schema's many scales to our columns."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ..kernels.common import Floats
from ..kernels.terms.water import REFERENCE_TEMPERATURE
from ..substances.density import pure_density
from ..substances.names import formula_mass
from .thermoml_compounds import substance_of
from .thermoml_xml import Compound, Quantity

Cells = list[str]

_ROUNDING = 0.002
_OF_BINARY = "of component to other component of binary solvent"
_PLAIN = {"Mole fraction": "x", "Mass fraction": "w", "Molality, mol/kg": "m"}
_MASS_RATIO, _AMOUNT_RATIO = "Mass ratio of solute to solvent", "Amount ratio of solute to solvent"
_PER_SOLUTION = ("Ratio of amount of solute to mass of solution, mol/kg", "Amount per mass of solution, mol/kg")
SCALES = _PLAIN | {_MASS_RATIO: "m", _AMOUNT_RATIO: "x"} | dict.fromkeys(_PER_SOLUTION, "w")
# What each counts of its component, and what of the rest of the solvent, unless it is a fraction of the whole.
SOLVENT_SCALES: dict[str, tuple[str, str | None]] = {
    "Solvent: Mole fraction": ("x", None),
    "Solvent: Mass fraction": ("w", None),
    "Solvent: Volume fraction": ("v", None),
    "Solvent: Molality, mol/kg": ("m", "w"),
    f"Solvent: Amount ratio {_OF_BINARY}": ("x", "x"),
    f"Solvent: Mass ratio {_OF_BINARY}": ("w", "w"),
    f"Solvent: Volume ratio {_OF_BINARY}": ("v", "v"),
}


class Unusable(Exception):
    """Why a block cannot become a table."""


class Composition(NamedTuple):
    """By compound. `rest` makes up the whole, if it is not among the `solutes`."""

    scale: str
    solutes: dict[str, Cells]
    solvents: dict[str, Cells]  # on the same scale, or beside molalities as solute-free mass fractions
    rest: str | None
    uncertainties: dict[str, Cells]

    def mole_fractions(self, compounds: Mapping[str, Compound]) -> dict[str, Floats]:
        scale, fractions = self.fractions(compounds)
        amounts = {key: values / _size(compounds[key], scale) for key, values in fractions.items()}
        return {key: amount / sum(amounts.values()) for key, amount in amounts.items()}

    def fractions(self, compounds: Mapping[str, Compound]) -> tuple[str, dict[str, Floats]]:
        """Of every compound."""
        solvents = {key: as_numbers(cells) for key, cells in self.solvents.items()}
        parts = {key: as_numbers(cells) for key, cells in self.solutes.items()}
        if self.scale != "m":
            parts |= solvents
            return self.scale, parts | ({self.rest: np.maximum(1 - sum(parts.values()), 0)} if self.rest else {})
        parts = {key: m * _size(compounds[key], "w") / 1000 for key, m in parts.items()} | solvents
        parts[self.rest or ""] = 1 - sum(solvents.values(), start=np.zeros(len(next(iter(parts.values())))))
        return "w", {key: part / sum(parts.values()) for key, part in parts.items()}


def as_numbers(cells: Cells) -> Floats:
    return np.array([cell or "nan" for cell in cells], dtype=float)


def as_cells(values: Floats) -> Cells:
    return ["" if np.isnan(value) else str(value) for value in values]


def _size(compound: Compound, basis: str) -> float:
    """Of a mole, in what the basis counts: moles, thousands of them for a molality per g, grams, or a volume."""
    if basis in "xm":
        return 1.0 if basis == "x" else 1000.0
    mass = float(compound.number_average_mass or 0) if compound.kind == "polymer" else formula_mass(compound.formula)
    if not mass:
        raise Unusable(f"its composition needs the molar mass of {compound.name}")
    if basis == "w":
        return mass
    if not (density := pure_density(substance_of(compound))):
        raise Unusable(f"its volume fractions need the density of {compound.name}")
    return mass / float(density[0](np.array(REFERENCE_TEMPERATURE)))


def _on_our_scale(quantity: Quantity, cells: Cells, compound: Compound) -> Cells:
    if quantity.kind in _PLAIN:
        return cells
    values = as_numbers(cells)
    if quantity.kind == _AMOUNT_RATIO:
        return as_cells(values / (1 + values))
    kg_per_mol = _size(compound, "w") / 1000
    return as_cells(values / kg_per_mol if quantity.kind == _MASS_RATIO else values * kg_per_mol)


def _solvent_shares(
    stated: Mapping[Quantity, Cells], last: str, basis: str, compounds: Mapping[str, Compound]
) -> dict[str, Floats]:
    """The solute-free fractions on a basis, without that of the `last` solvent."""
    (kind,) = {quantity.kind for quantity in stated}
    own, others = SOLVENT_SCALES[kind]
    shares = {quantity.compound or "": as_numbers(cells) for quantity, cells in stated.items()}
    if (own, others) == (basis, None) and basis == "x":
        return shares
    ones = np.ones(len(next(iter(shares.values()))))
    shares[last] = ones if others else ones - sum(shares.values())
    for key in shares:
        if (counted := (others or own) if key == last else own) != basis:
            shares[key] = shares[key] * (_size(compounds[key], basis) / _size(compounds[key], counted))
    return {key: share / sum(shares.values()) for key, share in shares.items() if key != last}


def _without_repeats(stated: Mapping[Quantity, Cells], compounds: Collection[str]) -> dict[Quantity, Cells]:
    """A binary may be given on two scales, and a solvent by all its fractions."""
    own, of_solvent = ([q for q in stated if q.kind in scales] for scales in (SCALES, SOLVENT_SCALES))
    if len(compounds) == 2 and len({q.kind for q in own}) > 1 and not of_solvent:
        first = min(own, key=lambda q: (-sum(map(bool, stated[q])), [*SCALES].index(q.kind)))
        return {first: stated[first]}
    is_whole = {q.compound for q in stated} == {*compounds} and of_solvent[1:]
    if is_whole and np.allclose(sum(as_numbers(stated[q]) for q in of_solvent), 1, atol=_ROUNDING):
        return {q: cells for q, cells in stated.items() if q != of_solvent[-1]}
    return dict(stated)


@np.errstate(all="ignore")  # a cell that comes out as no number is refused when the table is read
def composition_of(
    stated: Mapping[Quantity, Cells], uncertainties: Mapping[Quantity, Cells], compounds: Mapping[str, Compound]
) -> Composition:
    """From the quantities of one liquid. `compounds` are those of the block."""
    stated = _without_repeats(stated, compounds)
    own = {q: cells for q, cells in stated.items() if q.kind in SCALES}
    of_solvent = {q: cells for q, cells in stated.items() if q.kind in SOLVENT_SCALES}
    named = [quantity.compound for quantity in (*own, *of_solvent)]
    if len(named) > len({*named}) or not {*named} <= compounds.keys():
        raise Unusable("it gives a compound's amount twice, or does not say whose it is")
    scales, last = {SCALES[q.kind] for q in own}, [key for key in compounds if key not in named]
    has_ratios = len(own) > 1 and any(q.kind == _AMOUNT_RATIO for q in own)
    if len(scales) != 1 or len({q.kind for q in of_solvent}) > 1 or len(last) > 1 or has_ratios:
        raise Unusable("its composition is incomplete or on mixed scales")
    if not last and (of_solvent or scales == {"m"}):
        raise Unusable("its composition is incomplete or on mixed scales")
    (scale,), solutes = scales, {q.compound or "": _on_our_scale(q, own[q], compounds[q.compound or ""]) for q in own}
    exact = {q.compound or "": uncertainties[q] for q in own if q.kind in _PLAIN and q in uncertainties}
    whole, per_kg_of = (
        frozenset(compounds.keys() - solutes.keys()),
        {frozenset(q.solvents) for q in own} - {frozenset()},
    )
    if scale == "m" and per_kg_of not in (set(), {whole}, {frozenset(last)}):
        raise Unusable("its molalities refer to another solvent than the rest of the mixture")
    if not of_solvent:
        return Composition(scale, solutes, {}, next(iter(last), None), exact)
    shares = _solvent_shares(of_solvent, last[0], "x" if scale == "x" else "w", compounds)
    if scale != "m":
        room = 1 - sum(map(as_numbers, solutes.values()))
        return Composition(scale, solutes, {key: as_cells(v * room) for key, v in shares.items()}, last[0], exact)
    is_per_last, of_last = per_kg_of == {frozenset(last)}, 1 - sum(shares.values())
    if not (is_per_last or any(substance_of(compounds[key]).ions for key in shares)):
        return Composition(scale, solutes, {key: as_cells(v) for key, v in shares.items()}, last[0], exact)
    # A salt is no solvent, so everything is counted per kg of the one that is left.
    solutes = solutes if is_per_last else {key: as_cells(as_numbers(v) / of_last) for key, v in solutes.items()}
    solutes |= {key: as_cells(1000 * v / _size(compounds[key], "w") / of_last) for key, v in shares.items()}
    return Composition(scale, solutes, {}, last[0], exact if is_per_last else {})
