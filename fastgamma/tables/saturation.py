"""Tables whose measurement is that a second phase appears: a solid, a gas, another liquid, or dew."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..base.bundled import records
from ..base.errors import FastgammaError, listing, warn
from ..base.units import PASCAL
from ..kernels.common import Floats
from ..substances.components import as_component
from .dataset import Series
from .headers import Certainty, read_header
from .likeliest import likeliest_condition
from .mending import IGNORE, Mend, Unclear
from .name_columns import only_name
from .quantities import MEASURED_TEMPERATURES, Column, Role
from .sheet import Sheet
from .table import NO_VALUE, Table
from .vocabulary import squeezed

Solids = dict[str, NDArray[np.bool_]]  # the rows that are saturated with each

_SOLID_COLUMN = re.compile(r"(equilibrium|stable)?(solid|solids|mineral|crystal)(phase|phases)?")
_BETWEEN_SOLIDS = re.compile(r"\s+\+\s+|(?<=\w)\+(?=\w)|\s*[;&]\s*|\s+and\s+")
_HYDRATE = re.compile(r"(.{1,80}?)(?: ?[·⋅∙•*:.] ?[\d.]* ?H2O|[ -](?:hemi|mono|di|tri|[a-z]{2,5}a)hydrate)")
_OWN_STATES = (*MEASURED_TEMPERATURES, "freezing_point_depression")
_MOST_SOLIDS = 20


@cache
def salts_of_minerals() -> dict[str, str]:
    """Of the bundled minerals that have only one."""
    return {row["solid"]: row["salts"].removesuffix(":1") for row in records("solids_usgs") if " " not in row["salts"]}


def _salt_of(solid: str) -> str | None:
    """Of a mineral, or of a salt's hydrate."""
    if hydrate := _HYDRATE.fullmatch(solid):
        with suppress(FastgammaError):
            return hydrate[1] if as_component(hydrate[1]).ions else None
    return salts_of_minerals().get(solid.lower())


def without_blank_rows(table: Table) -> Table:
    """A solubility, melting point or cloud point is part of the state, but is measured and so may be missing."""
    headings = {k: h for k, h in enumerate(map(read_header, table.headers)) if h and not h.is_uncertainty}
    own = [k for k, h in headings.items() if h.is_solubility or (h.quantity in _OWN_STATES and not h.component)]
    beside = ("P", "p") if any(headings[k].is_solubility for k in own) else ("P",)
    others = (h for k, h in headings.items() if k not in own and h.quantity not in beside)
    if not own or any(heading.role is Role.MEASURED for heading in others):
        return table
    is_blank = np.all([[text.lower() in NO_VALUE for text in table.texts(k)] for k in own], axis=0)
    if is_blank.all() or not is_blank.any():
        return table
    places = listing((table.places[k] for k in np.flatnonzero(is_blank)), 5)
    warn(f"{table.origin}: left out {places}, where {table.headers[own[0]]} has no value")
    return table.take(np.flatnonzero(~is_blank).tolist())


def likeliest_boundary(sheet: Sheet) -> Mend | None:
    """For a table of bare states whose title or name calls it a binodal."""
    table = sheet.table
    if not any(re.search("binodal|cloud", text, re.I) for text in (Path(table.origin).name, *table.title)):
        return None
    columns = {table.key(k): h._replace(quantity="T_cloud").written() for k, h in sheet.holding("T").items()}
    return Mend(columns) if columns else None


def _measured(sheet: Sheet) -> set[str]:
    """Without the total pressure, which may be only the air's."""
    return {heading.quantity for heading in sheet.with_role(Role.MEASURED).values()} - {"P"}


def _set_aside(sheet: Sheet, *quantities: str) -> None:
    for k in [k for k, heading in sheet.headings.items() if heading.quantity in quantities]:
        del sheet.headings[k]


def _settle_melting_points(sheet: Sheet) -> None:
    """A melting point that names a substance is the pure solid's, and one that names none is the mixture's."""
    for k, heading in [*sheet.headings.items()]:
        if heading.quantity == "T_melt" and heading.component:
            sheet.change(k, quantity="Tm")
        elif heading.quantity == "Tm" and not heading.component:
            if sheet.holding("T"):
                sheet.doubt(k)
            else:
                sheet.change(k, quantity="T_melt")


def settle_measurements(sheet: Sheet) -> None:
    """Before the components are named."""
    _settle_melting_points(sheet)
    for k, heading in [*sheet.headings.items()]:
        if heading.is_solubility and (salt := _salt_of(solid := heading.component or "")):
            if heading.quantity not in ("m", "c"):
                cause = f"it may count {solid} or its salt; give the amount of {salt}, and a column solid"
                raise sheet.unclear(k, cause, heading._replace(component=salt))
            sheet.minerals[salt] = solid.lower() if solid.lower() in salts_of_minerals() else solid
            sheet.change(k, component=salt, certainty=Certainty.LABEL)
    # Beside another measurement these are the readings that it was derived from, or belong to other states.
    for quantity in ("E", "T_melt", "T_cloud", "freezing_point_depression"):
        if _measured(sheet) - {quantity}:
            _set_aside(sheet, quantity)
    for j in sheet.holding(*_OWN_STATES):
        for k in sheet.holding("T"):
            if sheet.holding(*MEASURED_TEMPERATURES) and sheet.table.texts(j) != sheet.table.texts(k):
                raise sheet.unclear(k, f"a row has one temperature, which {sheet.quoted(j)} gives", IGNORE)
            sheet.served[k] = f"repeats {sheet.quoted(j)}"
        _set_aside(sheet, "T")
    _settle_dew_points(sheet)


def _settle_dew_points(sheet: Sheet) -> None:
    """A vapour without a liquid, unless a column that was not understood may be the liquid's."""
    if any(heading.role is Role.COMPOSITION for heading in (*sheet.headings.values(), *sheet.doubtful.values())):
        return
    marked = {k: h.quantity for k, h in sheet.holding("T", "p").items() if (h.component or "").lower() == "dew"}
    measured = {heading.quantity for k, heading in sheet.with_role(Role.MEASURED).items() if k not in marked}
    says_so = any(re.search("dew", text, re.I) for text in (*sheet.table.headers, *sheet.table.title))
    if measured - {"P"} != {"y"} or not (says_so or not any(map(sheet.table.is_numeric, sheet.unused))):
        return
    sheet.is_of_dew = True
    for k, quantity in marked.items():
        sheet.change(k, quantity=quantity.upper(), component=None)
    for k in [k for k, heading in sheet.headings.items() if heading.quantity == "y"]:
        sheet.change(k, quantity="x")


def _column(sheet: Sheet, pattern: re.Pattern[str] | str) -> int | None:
    free = (k for k in range(len(sheet.table.headers)) if k not in sheet.headings and not sheet.table.is_empty(k))
    return next((k for k in free if re.fullmatch(pattern, squeezed(sheet.table.headers[k]))), None)


def _solutes(sheet: Sheet) -> list[str]:
    """Those whose header says that it is their solubility."""
    return [*dict.fromkeys(h.component or "" for h in sheet.with_role(Role.COMPOSITION).values() if h.is_solubility)]


def solids_of(sheet: Sheet) -> Solids:
    table, k = sheet.table, _column(sheet, _SOLID_COLUMN)
    if _measured(sheet) - {"T_melt"} or sheet.is_one_sided:
        return {}
    if k is None or table.is_plain_numbers(k):
        return {sheet.minerals.get(name, name): np.ones(len(table.rows), dtype=bool) for name in _solutes(sheet)}
    cells = table.texts(k)
    for row in (row for row, text in enumerate(cells) if text.lower() in NO_VALUE):
        raise table.fault(row, "the solid's name is needed here", k)
    whole = {substance.name for substance in table.substances}
    named = [[text] if text in whole else [*filter(None, _BETWEEN_SOLIDS.split(text))] for text in cells]
    names = dict.fromkeys(name for row in named for name in row)
    if len(names) > _MOST_SOLIDS:
        raise sheet.unclear(k, f"it names {len(names)} solids; select fewer rows with --where", IGNORE)
    sheet.served[k] = "names the solid"
    return {name: np.array([name in row for row in named]) for name in names}


def gas_of(sheet: Sheet, *, has_pressure: bool) -> str | None:
    """The one that a column `gas` names, or whose solubility stands beside its partial pressure."""
    if _measured(sheet) - {"p"}:
        return None
    k = _column(sheet, "gas")
    if k is not None and not sheet.table.is_numeric(k):
        if not (has_pressure or sheet.holding("P", "p")):
            cause = (
                f"{sheet.table.origin}: the solubility of a gas needs its pressure, in a column p(NAME)/kPa or P/kPa"
            )
            raise Unclear(cause, Mend(P=likeliest_condition(sheet.table, PASCAL)))
        return only_name(sheet, k, in_every_row=False)
    return next((h.component for h in sheet.holding("p").values() if h.component in _solutes(sheet)), None)


def with_second_phase(
    sheet: Sheet, series: list[Series], solids: Solids, composition: Mapping[str, Mapping[str, Floats]]
) -> list[Series]:
    """The series of a table, with those that its other columns imply."""
    if sheet.is_of_dew:
        if not series:
            cause = f"{sheet.table.origin} has a vapour and no liquid, and such dew points need their pressure"
            raise Unclear(cause, Mend(P=likeliest_condition(sheet.table, PASCAL)))
        return [item._replace(column=Column("P_dew")) for item in series]
    if sheet.is_one_sided:
        if not composition.keys() <= {"x", "w"}:
            raise FastgammaError(f"{sheet.table.origin}: give one of two liquids in mole or mass fractions")
        name, values = [*next(iter(composition.values())).items()][-1]
        return [Series(Column("binodal", name), values, None)]
    if not solids:
        return series
    whole = series[0] if series else Series(Column("saturated"), np.ones(len(sheet.table.rows)), None)
    return [
        whole._replace(column=Column(whole.column.quantity, name), values=np.where(rows, whole.values, np.nan))
        for name, rows in solids.items()
    ]
