"""Headers that say too little, and columns that look important but cannot be used."""

import difflib
import re
from collections.abc import Iterable

import numpy as np

from ..base.errors import FastgammaError, warn
from ..base.units import KELVIN, MASS, MOLAL, MOLAR, MOLES, from_written_unit, written_unit
from ..kernels.common import Floats
from ..substances.components import WATER
from .headers import Certainty, Heading
from .likeliest import COLDEST_UNLABELLED, likeliest_headers
from .mending import IGNORE, Mend, Unclear
from .naming import Naming, position
from .quantities import NAME_COLUMNS, QUANTITIES, TIE_LINE_ENDS, Names, Role
from .sheet import Sheet
from .titles import hints, known_substance
from .vocabulary import plain

_BY_BASIS = {("x", MASS): "w", ("w", MOLES): "x", ("y", MASS): "w_vapour", ("x0", MASS): "w0", ("w0", MOLES): "x0"}
_BY_MASS = {"x": "w", "fraction": "w", "y": "w_vapour", "vapour fraction": "w_vapour"}
_TOTAL = re.compile(r"(tot(al)?|sum|t|ions?|ionic|particles|solutes?)([ _].*)?", re.I)
_ROUNDING = 2e-3  # of a column that repeats others


def settle_scales(sheet: Sheet) -> None:
    """Before the components are named: what a fraction counts, and units that belie their symbols."""
    is_vle = bool(sheet.holding("y", "vapour fraction", "w_vapour"))
    ends = {heading.component for heading in sheet.headings.values() if heading.liquid}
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
        if heading.quantity in _BY_MASS and is_unstated and not sheet.holding("w") and sheet.title.is_by_mass:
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
        elif has_polymer or not names or (has_others and not has_solute):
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


def _repeats(values: Floats, others: Iterable[Floats], name: str | None) -> bool:
    """Whether it is one of the others or their sum, perhaps in another unit. A total may weigh them in any way.

    Any other multiple may be another solute, as mixtures are often diluted at a fixed ratio.
    """
    basis = [*others]
    if name and not _TOTAL.fullmatch(name):
        candidates = (factor * column for column in (*basis, np.sum(basis, axis=0)) for factor in (1, 100, 1000))
        return any(np.allclose(values, candidate, _ROUNDING, 0) for candidate in candidates)
    for chosen in (*([column] for column in basis), basis):
        matrix = np.array(chosen).reshape(len(chosen), len(values)).T
        rows = np.isfinite(values) & np.isfinite(matrix).all(axis=1)
        if chosen and rows.sum() > len(chosen) and np.abs(matrix[rows]).max() < 1e100 > np.abs(values[rows]).max():
            fitted = matrix[rows] @ np.linalg.lstsq(matrix[rows], values[rows])[0]
            if np.abs(fitted - values[rows]).max() <= _ROUNDING * np.abs(values[rows]).max():
                return True
    return False


def _rises_with(values: Floats, others: Iterable[Floats]) -> bool:
    """As one solute's concentration does on any other scale."""
    for other in others:
        order = np.lexsort((values, other))
        steps, own = np.diff(other[order]), np.diff(values[order])
        if len(np.unique(other)) > 2 and np.ptp(values) > 0 and (own[steps > 0] > 0).all():
            return True
    return False


def _bare_substances(sheet: Sheet) -> dict[int, Heading]:
    """Columns of numbers under nothing but a name, such as NaCl or [NaCl]."""
    names = {k: plain(sheet.table.headers[k]) for k in sheet.unused if k not in sheet.doubtful}
    names = {k: name.removesuffix("%").removesuffix("(%)").strip("[] /_") for k, name in names.items()}
    return {
        k: Heading("amount", name, unit="%" if "%" in sheet.table.headers[k] else None)
        for k, name in names.items()
        if len(name) > 2 and sheet.table.is_numeric(k) and (name.lower() in NAME_COLUMNS or known_substance(name))
    }


def _likeliest_composition(sheet: Sheet, k: int, heading: Heading, naming: Naming, names: list[str]) -> Heading:
    name, scales = heading.component, {h.quantity for h in sheet.with_role(Role.COMPOSITION).values()}
    others = [component.name for component in naming.given if position(component.name, names) is None]
    if heading.quantity in ("m", "c") and not scales and "salt" in naming.roles:
        name = None
    if name and others and not known_substance(name) and heading.place is None:
        name = max(others, key=lambda other: difflib.SequenceMatcher(None, other.lower(), str(name).lower()).ratio())
    if heading.quantity not in ("amount", "fraction"):
        return heading._replace(component=name, certainty=Certainty.LABEL if not heading.place else heading.certainty)
    substance = known_substance(name or naming.roles.get("salt") or hints(sheet.table).only_salt or "?")
    is_molal = "m" in scales or bool(sheet.holding("osmotic", "gamma_pm")) or bool(substance and substance.ions)
    if heading.quantity == "amount" and is_molal and heading.unit in (None, ""):
        return Heading("m", name)
    quantity = "w" if "w" in scales or (substance and (substance.polymer or substance.ions)) else "x"
    unit = "%" if heading.unit == "%" or np.nanmax(sheet.numbers(k), initial=0) > 1 else None
    return Heading(quantity, name, heading.certainty if heading.place else Certainty.LABEL, unit=unit)


def check_compositions(sheet: Sheet, naming: Naming) -> None:
    """A column that looks like a composition may be left out only if it repeats the others."""
    used = {**sheet.with_role(Role.COMPOSITION), **sheet.holding(*TIE_LINE_ENDS)}
    names = [heading.component or "" for heading in used.values()]
    doubtful = {k: h for k, h in sheet.doubtful.items() if h.role is Role.COMPOSITION or h.quantity in TIE_LINE_ENDS}
    doubtful |= _bare_substances(sheet)
    columns = {k: sheet.numbers(k) for k in used} if doubtful else {}
    for k, heading in doubtful.items():
        values, name = sheet.numbers(k), heading.component
        is_faint = heading.certainty is Certainty.FAINT and not (heading.place and heading.quantity != "amount")
        is_fraction = QUANTITIES[heading.quantity].basis and heading.unit != "%" and heading.factor == 1
        is_weight = not name and is_fraction and ((values > 1).any() or (values == 1).all())
        is_known = name is not None and position(name, [*names, *[WATER] * (heading.quantity == "amount")]) is not None
        is_one_solute = not name and heading.quantity in ("amount", "w", "x") and _rises_with(values, columns.values())
        if is_faint or (used and (is_weight or is_known or is_one_solute or _repeats(values, columns.values(), name))):
            continue
        if heading.quantity == "volume fraction":
            raise FastgammaError(
                f"{sheet.table.origin}, column {sheet.quoted(k)}: a volume fraction cannot be converted without the "
                f"densities; give mass or mole fractions, and call this column {IGNORE}"
            )
        if heading.quantity not in ("amount", "fraction") and (heading.place or (not name and not used)):
            raise naming.needs_mixture(f"nothing says which substance {sheet.quoted(k)} is of")
        likeliest = _likeliest_composition(sheet, k, heading, naming, names)
        if heading.quantity in ("amount", "fraction"):
            cause = "it does not say its scale, which may be x, w, m or c"
        else:
            cause = f"{name} is no known substance" if name else "it does not say which substance it is of"
        likeliest = likeliest._replace(component="NAME") if used and not likeliest.component else likeliest
        raise sheet.unclear(k, f"{cause}, and the mixture would be another without it (or call it {IGNORE})", likeliest)
    if not used:
        unused = {k: values[np.isfinite(values)] for k in sheet.unused if np.isfinite(values := sheet.numbers(k)).any()}
        guesses = likeliest_headers(unused, sheet.table)
        cause = f"{sheet.table.origin} has no column of compositions, such as x(NAME), w(NAME) or m(NAME)"
        for k in [*(k for k, header in guesses.items() if header in ("x1", "molality")), *unused][:1]:
            is_molal = sheet.holding("gamma_pm", "osmotic") or unused[k].max() > 1 or guesses.get(k) == "molality"
            vapour = {sheet.table.key(j): header for j, header in guesses.items() if header == "y1" and not is_molal}
            vapour = {} if sheet.with_role(Role.MEASURED).keys() - sheet.holding("P").keys() else vapour
            raise Unclear(cause, Mend({sheet.table.key(k): "molality" if is_molal else "x1"} | vapour))
        raise FastgammaError(cause)


def check_temperatures(sheet: Sheet, stated: float | None) -> None:
    """Without a proper column, one such as T_bath holds the temperature, unless it only repeats the stated one."""
    for k, heading in sheet.doubtful.items():
        if heading.quantity != "T" or sheet.holding("T"):
            continue
        values = sheet.numbers(k)
        if heading.certainty is Certainty.FAINT and not (written_unit(heading.unit or "") or (values > 200).all()):
            continue
        unit = heading.unit or ("°C" if np.nanmin(values, initial=np.inf) < COLDEST_UNLABELLED else "K")
        if (
            stated is None
            or not written_unit(unit)
            or (abs(from_written_unit(values, unit, KELVIN) - stated) > 0.2).any()
        ):
            raise sheet.unclear(k, f"it looks like the temperature (if not, call it {IGNORE})", f"T/{unit}")


def check_measurements(sheet: Sheet, naming: Naming, names: Iterable[str], *, to_fit: bool) -> None:
    """A vapour's fraction or pressure is never left out, and another measurement not if it is the only one."""
    is_vle, is_alone = bool(sheet.holding("y", "w_vapour", "p")), to_fit and not sheet.with_role(Role.MEASURED)
    for k, heading in sheet.doubtful.items():
        if heading.role is not Role.MEASURED or (heading.certainty is Certainty.FAINT and not heading.place):
            continue
        is_pressure = heading.quantity == "p" and not heading.place
        if is_pressure and not sheet.holding("P") and (is_vle or is_alone):
            likeliest = heading._replace(quantity="P", component=None)
            raise sheet.unclear(k, f"it looks like the pressure (if not, call it {IGNORE})", likeliest)
        if is_pressure or not (is_alone or (heading.quantity == "y" and not is_vle and sheet.holding("P"))):
            continue
        if heading.place:
            raise naming.needs_mixture(
                f"nothing says which substance {sheet.quoted(k)} is of", dict(enumerate(names, 1))
            )
        solutes = [h.component for h in sheet.with_role(Role.COMPOSITION).values()]
        solvents = [name for name in names if name not in solutes]
        name = (solvents if heading.quantity == "a" and solvents else solutes)[0]
        likeliest = heading._replace(
            component=name if QUANTITIES[heading.quantity].names is Names.MUST else None, certainty=Certainty.LABEL
        )
        raise sheet.unclear(k, "it does not say plainly what it holds", likeliest)
