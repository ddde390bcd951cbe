"""What the text around a table says of its mixture, temperature and pressure."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..base.errors import FastgammaError
from ..base.units import KELVIN, MASS, PASCAL, VOLUME, as_stated, written_unit
from ..substances.components import Component, as_component, identity
from ..substances.names import known_molecule, split_salt
from .headers import read_header
from .table import Table
from .vocabulary import plain

_LONGEST_TITLE, _MOST_PHRASES = 3000, 80
_NUMBER = r"(?P<number>-?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_UNIT = r"(?P<unit>mm ?Hg|(?:°|deg(?:rees)?\.?) ?[A-Za-z]+|[A-Za-z]+)(?![\w/])"
_KEY = r"(?<![\w(])(?i:[TP]|temp\.?|(?:total )?pressure|temperature|isotherm(?:al)?|isobar(?:ic)?)"
_VALUE_FIRST = re.compile(
    rf"(?:^|{_KEY}[\s,;:=]*|(?i:\bat|\band)\s|[@(]|(?<![\d.])[,;]|\D[,;:_]|\s[-\N{{EN DASH}}])"
    rf"\s*\(?{_NUMBER}[\s,;_]*{_UNIT}",
    re.M,
)
_UNIT_FIRST = re.compile(rf"{_KEY}\s*[/(\[_]\s*{_UNIT}[)\]]?[\s,;:=]+{_NUMBER}(?![\d.]|,\d)")
_SEVERAL = re.compile(rf"\d\s*(?:and|to|or|,\s|-|\N{{EN DASH}})\s*\d[\d.]*\)?\s*{_UNIT}")
_NOT_A_CONDITION = re.compile(
    r"(?i:uncertaint|accura|precision|sat\b|antoine|critical|boiling point of|calibrat)[^;\n]*|\bu\w?\([^)]*\)[^,;\n]*"
)
# A clause with one of these is about something else than the measurement.
_INCIDENTAL = re.compile(
    r"(?:^|(?<=[,;.] ))(?:(?![,;.] ).)*\b(?:clean|dri[ea]|dry|stor|wash|rins|prepar|purif|distill?ed|room|ambient"
    r"|see\b|cf\b|compar|reference|standard)(?:(?![,;.] ).)*",
    re.I | re.M,
)
_ANY_VALUE = re.compile(rf"(?<![\w.]){_NUMBER}\s*{_UNIT}(?P<gauge>\s*\(?(?:g|gauge)\b)?")
_SUBJECT = re.compile(r"fractions? of ([\w,-]+(?: (?!in\b|at\b)[a-z]+)?)|(?:^|[{+]\s*|\n)x\s+([\w,-]+)")
_TOLERANCE = re.compile(r"\s*(?:±|\+/-)\s*[\d.,]*\d\)?")

_JOINERS = r"\s*\+\s*|\s+(?i:and|with|in)\s+|\s*[/\N{EN DASH}\N{EM DASH}]\s*|\s+-\s+"
_OTHER_WORDS = (
    "of|for|at|the|from|by|on|systems?|mixtures?|solutions?|binary|ternary|data|vle|lle|equilibri(?:um|a)|table"
    "|isobaric|isothermal|experimental|measured|aqueous|t-?xy|p-?xy|tie[ -]lines?|coefficients?|[tp](?= ?=)"
)
_PARTS = re.compile(
    rf"(?P<marker>\s*\((?:[1-9]|[A-D])\))|(?P<joiner>{_JOINERS})"
    rf"|(?<![\w-])(?i:{_OTHER_WORDS})(?![\w-])|[{{}}:;=@#\n\t\"]|[.,](?=\s|$)|(?<!\d),|,(?!\d)|\s\(|^\("
)
_NUMBERED = re.compile(r"(?i:comp(?:onent|ound)?\.?|substance|species)[ _]?([1-9]|[A-D])\b[\s,;:=]*(?:is )?")
_VAPOUR_LIQUID = re.compile(r"\bvle\b|vapou?r|boil|bubble|\b[tp]-?x-?y\b", re.I)
_BY_MASS = re.compile(r"\b(mass|weight|wt\.?)[ -]?(frac|per ?cent|%|basis)|\bby (mass|weight)|\bw/w", re.I)
_BY_VOLUME = re.compile(r"\bvol(ume|\.)?[ -]?(frac|per ?cent|%|basis)|\bby volume|\bv/v", re.I)
_LIQUID_LIQUID = re.compile(r"\blle\b|tie[ -]line|liquid\W+liquid", re.I)
_AQUEOUS = re.compile(r"water|aqueous|h2o|\(aq\)", re.I)


class Stated(NamedTuple):
    value: float  # in K or Pa
    text: str


def known_substance(name: str) -> Component | None:
    try:
        substance = as_component(name)
    except FastgammaError:
        return None
    return substance if substance.molar_mass or substance.polymer else None


def _substances(phrase: str) -> list[str]:
    """One, or two with a hyphen between them, or none."""
    if known_molecule(phrase):  # the database also has synonyms such as acetone-chloroform
        return [phrase]
    halves = ([phrase[: mark.start()], phrase[mark.end() :]] for mark in re.finditer("[-_]", phrase[:80]))
    pairs = (pair for pair in halves if all(len(name) > 2 and known_substance(name) for name in pair))
    return next(pairs, [phrase] if known_substance(phrase) else [])


class _Phrase(NamedTuple):
    text: str
    place: int | None  # as in "ethanol (1)"
    joiner: str | None  # to the phrase before it


class Title:
    def __init__(self, lines: Sequence[str]) -> None:
        self.text = "\n".join(plain(line[:_LONGEST_TITLE]).lstrip("# ") for line in lines[-200:])[-_LONGEST_TITLE:]
        self.text = _INCIDENTAL.sub("", self.text)

    @property
    def is_of_vapour(self) -> bool:
        return bool(_VAPOUR_LIQUID.search(self.text))

    @property
    def is_of_two_liquids(self) -> bool:
        return bool(_LIQUID_LIQUID.search(self.text)) and not self.is_of_vapour

    @property
    def basis(self) -> str | None:
        """Of its fractions, if it names one other than moles."""
        if re.search("mol", self.text, re.I):
            return None
        return MASS if _BY_MASS.search(self.text) else VOLUME if _BY_VOLUME.search(self.text) else None

    @property
    def is_aqueous(self) -> bool:
        return bool(_AQUEOUS.search(self.text))

    def condition(self, unit: str) -> Stated | None:
        """The temperature or pressure, if the text states exactly one."""
        text = _NOT_A_CONDITION.sub("", _TOLERANCE.sub("", self.text.replace("º", "°")))

        def is_wanted(match: re.Match[str]) -> bool:
            written = written_unit(match["unit"])
            return bool(written and written.unit == unit and match["unit"] not in ("of", "OF", "f", "c"))

        if any(map(is_wanted, _SEVERAL.finditer(text))):
            return None
        stated = [*filter(is_wanted, (*_VALUE_FIRST.finditer(text), *_UNIT_FIRST.finditer(text)))]
        found = []
        for match in (*stated, *filter(is_wanted, _ANY_VALUE.finditer(text))):
            written = f"{match['number'].replace(',', '.')} {match['unit']}"
            if re.fullmatch(r"\d{1,3},\d{3}", match["number"]) or match.groupdict().get("gauge"):
                return None  # the comma may mark thousands
            try:
                found.append(Stated(as_stated(written, unit, "")[0], written))
            except FastgammaError:
                return None
        agree = all(abs(other.value - found[0].value) <= 1e-3 * found[0].value for other in found)
        return found[0] if stated and agree and found[0].value > 0 else None

    @property
    def states_conditions(self) -> bool:
        return bool(self.condition(KELVIN) or self.condition(PASCAL))

    @cached_property
    def _phrases(self) -> list[_Phrase]:
        text = re.sub(r"\(aq\)", "", self.text)
        phrases: list[_Phrase] = []
        start, joiner = 0, None
        for part in [*_PARTS.finditer(text), None][:_MOST_PHRASES]:
            words = text[start : part.start() if part else None].strip()
            words = words.removesuffix(")") if words.count(")") > words.count("(") else words
            if words and len(words) < 100:
                place = _place(part["marker"].strip()[1]) if part and part["marker"] else None
                phrases.append(_Phrase(words.lstrip("-"), place, joiner))
            joiner = part["joiner"].strip().lower() if part and part["joiner"] else None
            start = part.end() if part else 0
        return phrases

    @cached_property
    def numbered(self) -> list[str]:
        """The components, if the text gives each its number or letter."""
        places = {(phrase.place, phrase.text) for phrase in self._phrases if phrase.place}
        for match in _NUMBERED.finditer(self.text):
            following = Title([self.text[match.end() :].partition("\n")[0]])._phrases[:1]
            places |= {(_place(match[1]), phrase.text) for phrase in following if known_substance(phrase.text)}
        ordered = sorted(places)
        names = [name for _, name in ordered]
        is_whole = len(ordered) > 1 and [place for place, _ in ordered] == [*range(1, len(ordered) + 1)]
        return names if is_whole and any(map(known_substance, names)) else []

    def _runs(self) -> Iterator[list[_Phrase]]:
        run: list[_Phrase] = []
        for phrase in self._phrases:
            if run and not phrase.joiner:
                yield run
                run = []
            run.append(phrase)
        yield run

    def mixture(self, *, in_order: bool) -> list[str]:
        """The components, if the text names exactly one mixture. "A in B" has no order."""
        if self.numbered:
            return self.numbered
        found = {}
        for run in self._runs():
            parts = [_substances(phrase.text) for phrase in run]
            # An unknown name that is joined on like this may be a component, or start a sentence about something else.
            unknown = [k for k, names in enumerate(parts) if not names]
            if any(phrase.joiner in ("+", "with") for k in unknown for phrase in run[k : k + 2]):
                continue
            names = [name for part in parts for name in part]
            is_ordered = all(phrase.joiner != "in" for phrase, before in zip(run[1:], parts, strict=False) if before)
            if len(names) > 1 and (is_ordered or not in_order):
                found[tuple(identity(as_component(name)) for name in names)] = names
        names = next(iter(found.values())) if len(found) == 1 else []
        subjects = {name.lower() for match in _SUBJECT.finditer(self.text) for name in (match[1] or match[2],)}
        return sorted(names, key=lambda name: not any(subject.startswith(name.lower()) for subject in subjects))

    @cached_property
    def substances(self) -> list[str]:
        """All that it mentions, once each."""
        words = [word for phrase in self._phrases for word in _substances(phrase.text) or phrase.text.split()]
        known = [word for word in words[:_MOST_PHRASES] if len(word) > 2 and known_substance(word)]
        return list({identity(as_component(name)): name for name in known}.values())

    @property
    def common_substances(self) -> list[str]:
        """Those that need no look in the database, which takes a moment."""
        words = re.findall(r"(?i:heavy water)|[\w(][\w(),-]*[\w)]", self.text)[:_MOST_PHRASES]
        words = [part for word in words for part in ([word] if known_molecule(word) else word.split("-"))]
        salts = [word for word in words if re.search("[A-Z].*[A-Z]", word) and not word.isupper() and split_salt(word)]
        return [*dict.fromkeys([*(word for word in words if known_molecule(word) or " " in word), *salts])]

    @property
    def only_salt(self) -> str | None:
        salts = [name for name in self.substances if as_component(name).ions]
        return salts[0] if len(salts) == 1 else None


def _place(marker: str) -> int:
    return int(marker) if marker.isdigit() else ord(marker) - ord("A") + 1


def file_title(table: Table) -> str:
    """The name of its file and sheet."""
    return re.sub(r"\.[A-Za-z]{2,4}(?=#|$)", "", re.split(r"[/\\]", table.origin)[-1])


def hints(table: Table) -> Title:
    """A file's name and the headers that are not ours are never taken at their word, but they suggest a reading."""
    name, headers = file_title(table), (table.original_headers or table.headers)[:20]
    return Title(
        [
            re.sub(r"[_#]|(?<=[A-Za-z]{3})-(?=\d+[A-Za-z]{1,4}\b)", "; ", name),
            *(text for text in headers if not read_header(text)),
        ]
    )
