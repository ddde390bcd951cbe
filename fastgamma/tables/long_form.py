"""Says what a wide grid's sides and cells hold, and rewrites it as a table with a row for each cell."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..base.errors import listing
from ..base.units import KELVIN, written_unit
from ..substances.components import WATER, as_component, identity
from .grid import Row, is_number
from .header_rows import renamed
from .headers import Certainty, Heading, read_header
from .mending import IGNORE, Mend, Unclear
from .quantities import NAME_COLUMNS, Role
from .saturation import salts_of_minerals
from .table import has_no_value, same_value
from .titles import Title, known_substance
from .vocabulary import plain
from .wide_grid import Grid, has_values, labels_of

ACROSS, CELLS = "across", "cells"  # what the user calls the two columns that a grid has no header for
_SOLUBILITY = re.compile(r"solubilit(?:y|ies)", re.I)
_SOLUTE = re.compile(
    r"solubilit\w+\b.*?\bof (?P<name>.+?)(?= (?:in|at|as|from|against|versus|vs|between|over) | \(|[,;:.] |\.?$)",
    re.I | re.M,
)
_SOLVENT = r"(?:of )?(?:water|h2o|solvent)"
# By the header that each gives. Those in per cent come first, since they may contain the others.
_SCALES = {
    "x_sat({})/%": r"mol(?:e|ar)? ?(?:%|per ?cent)",
    "w_sat({})/%": r"(?:mass|weight|wt\.?) ?(?:%|per ?cent)|g ?(?:/|per) ?100 ?g (?:of )?solution",
    "x_sat({})": r"mol(?:e|ar)?[ -]fractions?",
    "w_sat({})": r"(?:mass|weight)[ -]fractions?",
    "m_sat({})": r"molal(?:ity|ities)?\b"
    rf"|(?<![a-zµμ])mol ?(?:/|per|[·⋅.]?) ?kg(?:-1)?(?!(?:-1)? (?:of )?solution)(?: {_SOLVENT})?",
    "solubility({})/(mol/L)": r"(?<![a-zµμ])mol ?/ ?(?:L|dm3)\b",
    "solubility({})/(g/100 g solvent)": rf"\bg ?(?:/|per) ?100 ?g {_SOLVENT}",
    "solubility({})/(g/kg solvent)": rf"\bg ?(?:/|per) ?kg {_SOLVENT}",
}
_BEFORE_SCALE = r"solubilit\w+(?: of [^ ]+(?: acid)?)?(?: [xwms]\d?)?(?:,? in| as|[ ,/(\[]+) ?"
_AFTER_SCALE = r"(?!\w| (?!in\b|at\b|from\b)[a-z]{2})"  # or it may be "mass fraction of ethanol"
_MULTIPLIED = re.compile(
    r"\b(?:10\^?-?[2-6]|100+) ?[*·⋅×]? ?[xwmcs]\d?\b|[*·⋅×x] ?10|10\^|\bl(?:n|og|g)\b|\btimes\b", re.I
)
_RANGE = re.compile(r"(?=(-?\d+(?:\.\d+)?)\)? ?(K\b|° ?C))")
_ALIKE = {"x": ("x", "x0"), "w": ("w", "w0"), "m": ("m",)}


class _Reading(NamedTuple):
    """A column's header, and if it is only the likeliest one, why."""

    header: str
    doubt: str = ""


def _numbers(texts: Sequence[str]) -> list[float]:
    return [float(same_value(plain(text))) for text in texts if is_number(text)]


def _is_variable(heading: Heading | None) -> bool:
    is_state = heading and (heading.role in (Role.CONDITION, Role.COMPOSITION) or heading.quantity in ("P", "p"))
    return bool(heading and is_state and not heading.is_solubility)


class _Meaning:
    def __init__(
        self, grid: Grid, title: Sequence[str], names: Mapping[str, str], down: Sequence[Sequence[str]]
    ) -> None:
        """`down` has the cells under each stub."""
        self.grid, self.title, self.down = grid, Title(title), down
        self.keys = [*grid.stubs, ACROSS, CELLS]
        self.given = [
            new if new != old else None for old, new in zip(self.keys, renamed(self.keys, names), strict=True)
        ]
        corner, *others = (part.strip() for part in grid.stubs[-1].split("\\"))
        self.stubs, self.texts = [*grid.stubs[:-1], corner], [*others, *grid.spans]
        if (heading := read_header(corner)) and not _is_variable(heading):
            self.stubs[-1], self.texts = "", [*self.texts, corner]
        self.across = grid.labels.header
        if not self.across and (named := [text for text in self.texts if _is_variable(read_header(text))]):
            self.across = named[0]
            self.texts.remove(self.across)
        # Labels such as "25 °C" need no word above them, but may have one.
        own = read_header(self.across)
        self.texts = [text for text in self.texts if not (own and own.quantity == "T" == (read_header(text) or " ")[0])]

    @property
    def _subjects(self) -> list[str]:
        match = _SOLUTE.search(self.title.text)
        before = re.search(r"(\S+) solubilit", self.title.text, re.I)
        return [*([match["name"]] if match else ()), *([before[1]] if before and len(before[1]) > 2 else ())]

    @property
    def mineral(self) -> str | None:
        return next((name.lower() for name in self._subjects if name.lower() in salts_of_minerals()), None)

    @property
    def solute(self) -> str | None:
        if self.mineral:
            return salts_of_minerals()[self.mineral]
        return next((name for name in self._subjects if known_substance(name)), None)

    def _scales(self) -> tuple[list[str], bool]:
        """Those that the title mentions, or only the one that it attaches to the word solubility."""
        text, found = self.title.text, []
        for header, pattern in _SCALES.items():
            if re.search(f"(?:{pattern}) solubilit|{_BEFORE_SCALE}(?:{pattern}){_AFTER_SCALE}", text, re.I):
                return [header], True
            found += [header] * bool(re.search(pattern, text, re.I))
        return found, False

    def _solubility(self, sides: Sequence[Heading | None]) -> _Reading:
        (scales, is_attached), solute = self._scales(), self.solute
        header = (scales or ["m_sat({})" if solute and as_component(solute).ions else "x_sat({})"])[0]
        # A scale that is mentioned in passing may be that of the solvent or the brine.
        alike = (*_ALIKE.get(header[0], ()), "amount", "fraction")
        is_plain = is_attached or (len(scales) == 1 and all(side and side.quantity not in alike for side in sides))
        doubt = "" if is_plain else "nothing says plainly on what scale the solubilities are"
        if _MULTIPLIED.search(self.title.text) or self.texts[1:]:
            doubt = "the solubilities may be multiplied by a factor; if so write it, as in 10^3 x_sat(NAME)"
        return _Reading(header.format(solute or "NAME"), doubt or "nothing says what is dissolved" * (not solute))

    def cells(self, sides: Sequence[Heading | None]) -> _Reading:
        if self.given[-1]:
            return _Reading(self.given[-1])
        text = " ".join(self.texts)
        heading, is_solubility = read_header(text), bool(_SOLUBILITY.search(f"{self.title.text} {text}"))
        if heading and (
            heading.role is Role.MEASURED
            or (heading.is_solubility and heading.component and heading.quantity != "amount")
        ):
            return _Reading(text)
        if heading and is_solubility and heading.quantity in ("x", "w", "m", "c", "mass_ratio"):
            name = heading.component if heading.component and not heading.place else self.solute
            factor = "" if heading.factor == 1 else f"10^{-math.log10(abs(heading.factor)):.0f} "
            unit = f"/({heading.unit})" if heading.unit else ""
            symbol = f"{heading.quantity}_sat" if heading.quantity in "xwm" else "solubility"
            doubt = "the title speaks of a factor" * bool(not factor and _MULTIPLIED.search(self.title.text))
            return _Reading(
                f"{factor}{symbol}({name or 'NAME'}){unit}", doubt or "nothing says what is dissolved" * (not name)
            )
        if text and not (heading and heading.is_solubility):
            return _Reading(self._solubility(sides).header, f"{text!r} does not say plainly what its cells hold")
        if is_solubility:
            return self._solubility(sides)
        for line in self.title.text.splitlines():
            subject = re.split(r" (?:of|for|in|at) ", re.sub(r"(?i)^table \w+\W*", "", line))[0]
            heading = read_header(subject)
            is_sure = heading and (heading.certainty is Certainty.LABEL or heading.component == WATER)
            if heading and is_sure and heading.role is Role.MEASURED and heading.quantity != "P":
                return _Reading(subject)
        return _Reading(self._solubility(sides).header, "nothing says what its cells hold")

    def _other_substance(self, *, is_salt: bool, solute: str | None) -> str | None:
        excluded = {WATER, solute and identity(as_component(solute))}
        found = ((name, as_component(name)) for name in self.title.substances)
        return next((name for name, s in found if identity(s) not in excluded and bool(s.ions) == is_salt), None)

    def unnamed(self, values: Sequence[str], where: str, *, has_temperature: bool) -> _Reading:
        """For a side of bare numbers. A title that gives the highest as a temperature tells what they are."""
        numbers = _numbers(values) or [0.0]
        for value, unit in () if has_temperature else _RANGE.findall(self.title.text):
            if float(value) == max(numbers) > min(numbers) and re.search(rf"\b{min(numbers):g}\b", self.title.text):
                return _Reading(f"T/{unit}")
        salt, cosolvent = (self._other_substance(is_salt=is_salt, solute=self.solute) for is_salt in (True, False))
        if not has_temperature and max(numbers) > 15:
            likeliest = "T/K" if min(numbers) > 150 else "t/°C"
        elif salt or 1 < max(numbers) <= 15:
            likeliest = f"m({salt or 'NAME'})"
        else:
            likeliest = f"w0({cosolvent or 'NAME'})" + "/%" * (max(numbers) > 1)
        return _Reading(likeliest, f"nothing says what the numbers {where} are")

    def beside_solubility(self, header: str, solute: str | None) -> _Reading:
        """Another composition needs its substance, and round fractions are seldom those of the saturated solution."""
        heading = read_header(header)
        if not heading or heading.role is not Role.COMPOSITION:
            return _Reading(header)
        is_molal = heading.quantity in ("m", "c")
        is_named = bool(heading.component and known_substance(heading.component) and not heading.place)
        if is_named and heading.quantity in ("m", "c", "x0", "w0", "mass_ratio"):
            return _Reading(header)
        name = heading.component if is_named else self._other_substance(is_salt=is_molal, solute=solute)
        quantity = heading.quantity if is_molal else "x0" if heading.quantity[0] == "x" else "w0"
        likeliest = heading._replace(quantity=quantity, component=name or "NAME", certainty=Certainty.LABEL, basis=None)
        lacks = (
            "whether it is of the solute-free solvent (x0, w0) or the whole solution" if is_named else "its substance"
        )
        return _Reading(likeliest.written(), f"{header!r} does not say {lacks}")

    def _stated(self) -> list[str]:
        """The sides' headers, where the table or the user gives one."""
        own = []
        for stub, cells in zip(self.stubs, self.down, strict=True):
            labels, heading = labels_of(cells), read_header(stub)
            if labels and labels.header:
                own.append(f"{stub}/({labels.header})" if heading and written_unit(labels.header) else labels.header)
            else:
                own.append(stub)
        return [given or header for given, header in zip(self.given, [*own, self.across], strict=False)]

    def readings(self) -> list[_Reading]:
        headers = self._stated()
        sides = [read_header(header) for header in headers]
        has_temperature = any(side and side.quantity == "T" for side in sides) or bool(self.title.condition(KELVIN))
        readings = [*map(_Reading, headers)]
        for k, values in reversed([*enumerate([*self.down, self.grid.labels.values])]):
            if not (self.given[k] or _is_variable(sides[k]) or headers[k].lower() in (*NAME_COLUMNS, "solid")):
                where = (
                    "across its header"
                    if k == len(self.down)
                    else f"under {headers[k]!r}"
                    if headers[k]
                    else "down its side"
                )
                readings[k] = self.unnamed(values, where, has_temperature=has_temperature)
                sides[k] = None if readings[k].doubt else read_header(readings[k].header)
                has_temperature |= readings[k].header[:2].upper() == "T/"
        cells = self.cells(
            [side for side, header in zip(sides, headers, strict=True) if header.lower() not in NAME_COLUMNS]
        )
        if (heading := read_header(cells.header)) and heading.is_solubility:
            for k in (k for k, reading in enumerate(readings) if not (self.given[k] or reading.doubt)):
                readings[k] = self.beside_solubility(readings[k].header, heading.component)
        return [*readings, cells]


class LongForm(NamedTuple):
    headers: list[str]
    keys: list[str]  # by which the user renames them
    rows: list[Row]
    solid: str | None  # the mineral that the title names


def _in_columns(grid: Grid, rows: Sequence[Row], names: Mapping[str, str]) -> Iterator[Row]:
    """Remarks stay as they are."""
    count, data = len(grid.stubs), [row for row in rows if has_values(row)]
    down = [labels_of(cells) for cells in _down(grid, rows)]
    has_comma = any("," in cell and is_number(cell) for row in data for cell in row.cells[count:])
    across = [value.replace(".", ",") if has_comma and is_number(value) else value for value in grid.labels.values]
    is_kept = [new.lower() != IGNORE for new in renamed([*grid.stubs, *grid.written], names)[count:]]
    positions = iter(range(len(data)))
    for row in rows:
        if not has_values(row):
            yield from [row] * (row.is_comment or row.is_prose)
            continue
        k, stubs = next(positions), (row.cells + [""] * count)[:count]
        stubs = [labels.values[k] if labels else cell for labels, cell in zip(down, stubs, strict=True)]
        for cell, value, written, kept in zip(row.cells[count:], across, grid.written, is_kept, strict=False):
            if kept and not has_no_value(cell):
                yield Row(row.number, [*stubs, value, cell], column=written)


def _down(grid: Grid, rows: Sequence[Row]) -> list[list[str]]:
    data = [row for row in rows if has_values(row)]
    return [["".join(row.cells[k : k + 1]) for row in data] for k in range(len(grid.stubs))]


def long_form(origin: str, grid: Grid, title: Sequence[str], rows: Sequence[Row], names: Mapping[str, str]) -> LongForm:
    meaning = _Meaning(grid, title, names, _down(grid, rows))
    readings = meaning.readings()
    if doubts := [reading.doubt for reading in readings if reading.doubt]:
        keys = [key if key and meaning.keys.count(key) == 1 else str(k) for k, key in enumerate(meaning.keys, start=1)]
        mend = Mend({key: reading.header for key, reading in zip(keys, readings, strict=True) if reading.doubt})
        raise Unclear(f"{origin} is a grid of {listing(grid.written, 3)}, but {', and '.join(doubts)}", mend)
    headers, cells = [reading.header for reading in readings], read_header(readings[-1].header)
    solid = meaning.mineral if cells and cells.is_solubility and "solid" not in map(str.lower, headers) else None
    return LongForm(headers, meaning.keys, [*_in_columns(grid, rows, names)], solid)
