"""What a reading would leave out although it looks important: a column, or a substance that is mentioned."""

import difflib
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..base.units import KELVIN, from_written_unit, written_unit
from ..kernels.common import Floats
from ..substances.components import WATER, as_component
from .header_rows import HOW_TO_RENAME, NO_HEADER
from .headers import Certainty, Heading
from .likeliest import COLDEST_UNLABELLED, boiling_pressure, likeliest_headers
from .mending import IGNORE, Mend, Unclear
from .name_columns import only_name, text_columns
from .naming import Naming, position
from .quantities import NAME_COLUMNS, QUANTITIES, TIE_LINE_ENDS, Names, Role
from .sheet import Sheet
from .titles import Title, file_title, hints, known_substance
from .vocabulary import plain

_TOTAL = re.compile(r"(tot(al)?|sum|t|ions?|ionic|particles|solutes?)([ _].*)?", re.I)
_ROUNDING = 2e-3  # of a column that repeats others
_ABOUT_THE_MIXTURE = re.compile(r"solvent|salt|solute|electrolyte|system|mixture|pair|compo[un]|substance|formula")
_ABOUT_OTHER_THINGS = re.compile(r"ref|standard|source|note")
_MOST_NAMES = 50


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
    """Columns of numbers under nothing but a name, such as NaCl, [NaCl] or NaCl (g/L)."""
    names = {k: plain(sheet.table.headers[k]) for k in sheet.unused if k not in sheet.doubtful}
    units = {k: re.search(r"%|(?<=[ (/_])[mµk]?g ?[/_] ?\w[\w ]*|\bppm\b", name) for k, name in names.items()}
    names = {
        k: re.sub(r"\(\s*\)", "", names[k].replace(unit[0], "") if unit else names[k]) for k, unit in units.items()
    }
    names = {k: name.strip("[] /_") for k, name in names.items()}
    return {
        k: Heading("amount", name, unit=unit[0] if (unit := units[k]) else None)
        for k, name in names.items()
        if len(name) > 2 and sheet.table.is_numeric(k) and (name.lower() in NAME_COLUMNS or known_substance(name))
    }


def _likeliest_composition(sheet: Sheet, k: int, heading: Heading, naming: Naming, names: list[str]) -> Heading:
    name, scales = heading.component, {h.quantity for h in sheet.with_role(Role.COMPOSITION).values()}
    others = [component.name for component in naming.given if position(component.name, names) is None]
    if heading.quantity in ("m", "c") and not scales and "salt" in naming.roles:
        name = None
    if name and others and not known_substance(name) and heading.place is None:
        name = [*difflib.get_close_matches(name, others, cutoff=0.5), *others][0]
    if not name and "m" in scales and heading.quantity in ("x", "w"):
        cosolvents = [other for other in sheet.title.substances if position(other, [*names, WATER]) is None]
        return heading._replace(quantity=f"{heading.quantity}0", component=next(iter(cosolvents), None))
    if heading.quantity not in ("amount", "fraction"):
        return heading._replace(component=name, certainty=Certainty.LABEL if not heading.place else heading.certainty)
    substance = known_substance(name or naming.roles.get("salt") or hints(sheet.table).only_salt or "?")
    is_molal = "m" in scales or bool(sheet.holding("osmotic", "gamma_pm")) or bool(substance and substance.ions)
    if heading.quantity == "amount" and is_molal and heading.unit in (None, ""):
        return Heading("m", name)
    quantity = "w" if "w" in scales or (substance and (substance.polymer or substance.ions)) else "x"
    unit = "%" if heading.unit == "%" or np.nanmax(sheet.numbers(k), initial=0) > 1 else None
    return Heading(quantity, name, heading.certainty if heading.place else Certainty.LABEL, unit=unit)


def _likeliest_headers(sheet: Sheet, naming: Naming, kelvin: float | None) -> dict[int, str]:
    """An ionic strength is not offered as a molality, which it is for 1:1 salts only."""
    free = [k for k in sheet.unused if not re.match(r"I\b|ionic", sheet.table.headers[k].strip(), re.I)]
    columns = {k: values[np.isfinite(values)] for k in free for values in [sheet.numbers(k)]}
    has_salt = "salt" in naming.roles or hints(sheet.table).only_salt or any(c.ions for c in naming.given)
    names = [component.name for component in naming.given]
    pressure = None if kelvin is None else boiling_pressure(names, np.array([kelvin]))
    return likeliest_headers(
        columns, is_brine=bool(has_salt or sheet.holding("gamma_pm", "osmotic")), pressure=pressure
    )


def _changes_nothing(sheet: Sheet, k: int, heading: Heading, used: dict[int, Heading]) -> bool:
    values, name, columns = sheet.numbers(k), heading.component, [*map(sheet.numbers, used)]
    if name is None:
        is_fraction = QUANTITIES[heading.quantity].basis and heading.unit != "%" and heading.factor == 1
        is_weight = is_fraction and ((values > 1).any() or (values == 1).all())  # a w for weighted least squares
        return bool(is_weight) or _rises_with(values, columns) or _repeats(values, columns, name)
    names = [*(other.component or "" for other in used.values()), *[WATER] * (heading.quantity == "amount")]
    return position(name, names) is not None or _repeats(values, columns, name)


def check_compositions(sheet: Sheet, naming: Naming) -> None:
    """A column that looks like a composition may be left out only if it repeats the others."""
    used = {**sheet.with_role(Role.COMPOSITION), **sheet.holding(*TIE_LINE_ENDS)}
    names = [heading.component or "" for heading in used.values()]
    doubtful = {k: h for k, h in sheet.doubtful.items() if h.role is Role.COMPOSITION or h.quantity in TIE_LINE_ENDS}
    doubtful |= _bare_substances(sheet)
    for k, heading in doubtful.items():
        name = heading.component
        is_faint = heading.certainty is Certainty.FAINT and not (heading.place and heading.quantity != "amount")
        if is_faint or (used and _changes_nothing(sheet, k, heading, used)):
            continue
        if heading.quantity == "amount" and heading.unit not in (None, "%"):
            raise FastgammaError(
                f"{sheet.table.origin}, column {sheet.quoted(k)}: {heading.unit} is no scale of ours; convert it to "
                f"mol/kg, mol/L or a mass fraction, or call it {IGNORE} if it is not part of the mixture"
            )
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
        guesses = _likeliest_headers(sheet, naming, None)
        cause = f"{sheet.table.origin} has no column of compositions, such as x(NAME), w(NAME) or m(NAME)"
        for k in (k for k, header in guesses.items() if header in ("x1", "molality")):
            is_molal = guesses[k] == "molality"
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
        is_measured = heading.role is Role.MEASURED or heading[:2] == ("Psat", None)
        if not is_measured or (heading.certainty is Certainty.FAINT and not heading.place):
            continue
        is_pressure = heading.quantity in ("p", "Psat") and not heading.place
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


def check_header(sheet: Sheet, naming: Naming, kelvin: float | None) -> None:
    """If no column is ours, each is offered a header."""
    if sheet.headings or sheet.doubtful:
        return
    guesses = _likeliest_headers(sheet, naming, kelvin)
    cause = f"{sheet.table.origin}: {NO_HEADER}"
    if not guesses:
        raise FastgammaError(f"{cause}, {HOW_TO_RENAME}")
    raise Unclear(cause, Mend({sheet.table.key(k): header for k, header in guesses.items()}))


def _strangers(mentioned: Sequence[str], names: Sequence[str]) -> list[str]:
    chains = [name for name in mentioned if getattr(known_substance(name), "polymer", False)]  # they go by many names
    return [name for name in mentioned if name not in chains and position(name, names) is None]


def check_name_columns(sheet: Sheet, names: Sequence[str], *, assumes_water: bool) -> None:
    """A column of other substances' names shows that some rows, or all, are of another mixture."""
    for header, k in text_columns(sheet).items():
        if k not in sheet.unused or not _ABOUT_THE_MIXTURE.search(header) or _ABOUT_OTHER_THINGS.search(header):
            continue
        texts = [*dict.fromkeys(filter(None, sheet.table.texts(k)))][:_MOST_NAMES]
        strangers = _strangers([name for text in texts for name in Title([text]).substances], names)
        if strangers and len(texts) > 1:
            only_name(sheet, k, in_every_row=False)
        if strangers and assumes_water and "solvent" in header:
            raise sheet.unclear(k, f"it names {strangers[0]}, so the solvent may not be water", "solvent")


def check_title(sheet: Sheet, names: Sequence[str], *, assumes_water: bool) -> None:
    """Comments and file names often mention other substances, so they only ever give a warning."""
    title, origin, has_title = sheet.title, sheet.table.origin, bool(sheet.table.title_places)
    known = [*names, *(heading.component for heading in sheet.holding("m_ref").values() if heading.component)]
    strangers = _strangers(
        [*dict.fromkeys([*title.common_substances, *(title.substances if has_title else ())])], known
    )
    solvents = [name for name in strangers if not as_component(name).ions]
    if solvents and assumes_water and has_title and len(names) == 2:
        cause = (
            f"{origin}: its title names {solvents[0]}, so water is not assumed; a mixed solvent needs a column w0(NAME)"
        )
        raise FastgammaError(cause) if "%" in title.text else Unclear(cause, Mend(solvent=solvents[0]))
    if strangers:
        warn(f"{origin}: its title mentions {listing(strangers)}, but the mixture was read as {' + '.join(names)}")
    in_file_name = _strangers(Title([file_title(sheet.table).replace("_", " ")]).common_substances, names)
    for name in in_file_name if assumes_water and sheet.holding("m", "c") else ():
        if not as_component(name).ions:
            warn(f"{origin}: the solvent was taken to be water; if it is {name}, add {Mend(solvent=name)}")
    own = [h.quantity == "m" for h in sheet.holding("m", "gamma_pm").values()]
    if len(own) > 3 and own == [True, False] * (len(own) // 2):
        warn(f"{origin}: read as one mixture of all its salts; if they are separate tables, select one, as FILE#A:B")
