"""Headers that say too little: the rest of the table settles them, or the user is asked."""

import math

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.units import MASS, MOLAL, MOLAR, MOLES, written_unit
from .headers import Certainty
from .mending import IGNORE, Mend, Unclear
from .naming import Naming
from .quantities import QUANTITIES, Role
from .sheet import Sheet
from .titles import known_substance

_BY_BASIS = {("x", MASS): "w", ("w", MOLES): "x", ("y", MASS): "w_vapour", ("x0", MASS): "w0", ("w0", MOLES): "x0"}
_BY_MASS = {"x": "w", "fraction": "w", "y": "w_vapour", "vapour fraction": "w_vapour"}


def _settle_by_neighbours(sheet: Sheet) -> None:
    for k, heading in [*sheet.headings.items()]:
        if heading.quantity == "vapour pressure":
            sheet.change(k, quantity="Psat" if sheet.holding("P", "y") else "p")
        elif heading.quantity == "density" and not sheet.holding("c"):
            del sheet.headings[k]
        elif heading.logarithm_base and math.isnan(heading.logarithm_base):
            if any(other[:2] == heading[:2] and not other.logarithm_base for other in sheet.headings.values()):
                del sheet.headings[k]
            else:
                raise sheet.unclear(k, "log may be log10 or ln", heading._replace(logarithm_base=10.0))
    sides = {k: h for k, h in sheet.holding("x", "y").items() if not h.liquid}
    if sheet.holding("y") and sheet.title.is_of_two_liquids:
        ends = {k: h._replace(quantity="x", liquid="ii" if h.quantity == "y" else "i") for k, h in sides.items()}
        cause = f"{sheet.table.origin}: its title speaks of two liquids, but y would be of a vapour"
        raise Unclear(cause, Mend({sheet.table.key(k): heading.written() for k, heading in ends.items()}))


def settle_scales(sheet: Sheet) -> None:
    """Before the components are named: what a fraction counts, and units that belie their symbols."""
    is_vle = bool(sheet.holding("y", "vapour fraction", "w_vapour"))
    ends = {heading.component for heading in sheet.headings.values() if heading.liquid}
    _settle_by_neighbours(sheet)
    unmarked = []
    for k, heading in [*sheet.headings.items()]:
        unit = written_unit(heading.unit or "")
        if other := _BY_BASIS.get((heading.quantity, heading.basis or "")):
            cause = f"{heading.basis} contradicts the header: x and y are by moles, and w is by mass"
            raise sheet.unclear(k, cause, heading._replace(quantity=other))
        if heading.quantity == "m" and unit and unit.unit == MOLAR:
            cause = f"the unit {heading.unit!r} cannot be converted to {MOLAL}, as m is a molality"
            raise sheet.unclear(k, cause, heading._replace(quantity="c"))
        if heading.basis and QUANTITIES[heading.quantity].basis not in (None, heading.basis):
            raise FastgammaError(
                f"{sheet.table.origin}, column {sheet.quoted(k)}: {heading.basis} contradicts the header"
            )
        is_unstated = not (heading.basis or (heading.component and heading.certainty is Certainty.LABEL))
        if heading.quantity in _BY_MASS and is_unstated and not sheet.holding("w") and sheet.title.basis:
            if sheet.title.basis != MASS:
                raise FastgammaError(f"{sheet.table.origin}: its title speaks of volume fractions; give mass or moles")
            by_mass = {j: h for j, h in sheet.holding(*_BY_MASS).items() if h.certainty is not Certainty.FAINT}
            mends = {sheet.table.key(j): h._replace(quantity=_BY_MASS[h.quantity]) for j, h in by_mass.items()}
            cause = f"its title speaks of mass fractions, but {sheet.quoted(k)} would be a mole fraction"
            if mends:
                raise Unclear(f"{sheet.table.origin}: {cause}", Mend({key: h.written() for key, h in mends.items()}))
        if heading.quantity in ("fraction", "vapour fraction"):
            is_substance = not heading.component or heading.place or known_substance(heading.component)
            if is_vle and not heading.liquid:
                sheet.change(k, quantity="x" if heading.quantity == "fraction" else "y")
                unmarked += [k] * bool(is_substance)
            elif heading.liquid and (is_substance or len(ends) > 1):
                likeliest = heading._replace(
                    quantity="x", certainty=Certainty.LABEL if not heading.place else heading.certainty
                )
                raise sheet.unclear(k, "it may be a mole fraction (x) or a mass fraction (w)", likeliest)
            else:
                sheet.doubt(k)
        elif is_vle and heading.quantity in ("x", "y") and not (heading.component or heading.basis):
            unmarked.append(k)
    if unmarked:
        warn(f"{sheet.table.origin}: took {sheet.quoted(*unmarked)} for mole fractions, as is usual in such tables")


def settle_symbols(sheet: Sheet, naming: Naming) -> None:
    """Once the components are known: phi, gamma+ and Tc."""
    names = [heading.component or "" for heading in sheet.with_role(Role.COMPOSITION).values()]
    substances = [substance for substance in (*map(known_substance, names), *naming.given) if substance]
    has_polymer = "polymer" in naming.roles or bool(sheet.holding("Mn")) or any(s.polymer for s in substances)
    has_solute = bool(sheet.holding("m", "c")) or any(substance.ions for substance in substances)
    for k, heading in sheet.holding("phi").items():
        has_others = len(sheet.with_role(Role.MEASURED).keys() - sheet.holding("P", "phi").keys()) > 0
        substance = known_substance(heading.component) if heading.component else None
        if sheet.holding("osmotic") or (heading.component and not (substance and substance.ions)):
            sheet.change(k, quantity="volume fraction")
            sheet.doubt(k)
        elif has_polymer or (has_others and not has_solute):
            is_osmotic = bool(names) and (not has_others or (sheet.numbers(k) > 1).any())
            cause = (
                f"it may be the osmotic coefficient (call it osmotic) or a volume fraction (call it {IGNORE}, "
                "and give the composition by mass or by moles)"
            )
            raise sheet.unclear(k, cause, "osmotic" if is_osmotic else IGNORE)
        elif others := {j: h for j, h in sheet.holding("m").items() if heading.component not in (None, h.component)}:
            cause = f"{sheet.quoted(k)} is of one salt, so this may be an isopiestic reference and not in the mixture"
            raise sheet.unclear(next(iter(others)), f"{cause} (if it is, call the former osmotic)", IGNORE)
        else:
            sheet.change(k, quantity="osmotic", component=None)
    for k, heading in sheet.holding("gamma+").items():
        cause = "it may be the salt's mean activity coefficient, or its cation's alone, which cannot be fitted"
        raise sheet.unclear(k, cause, IGNORE if sheet.holding("gamma_pm") else heading._replace(quantity="gamma_pm"))
    for k, heading in sheet.holding("Tc").items():
        if not sheet.holding("T"):
            cause = f"it may be the temperature, or a critical temperature (call that {IGNORE})"
            is_kelvin = np.nanmin(sheet.numbers(k), initial=np.inf) > 250
            raise sheet.unclear(k, cause, f"T/{heading.unit}" if heading.unit else "T/K" if is_kelvin else "t/°C")
        del sheet.headings[k]
    for k, heading in [*sheet.headings.items()]:
        if heading.is_uncertainty and heading.quantity in ("phi", "gamma+"):
            sheet.change(k, quantity="osmotic" if heading.quantity == "phi" else "gamma_pm")
        elif heading.quantity in ("amount", "volume fraction"):
            sheet.doubt(k)
