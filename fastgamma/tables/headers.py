"""The grammar of a header: a quantity, and perhaps a component, a phase and a unit, in any order.

Known words are taken from both ends. What remains between them is the component, so a name may hold any text.
"""

import math
import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from ..base.units import (
    FRACTION,
    KELVIN,
    MASS,
    MASS_RATIO,
    MOLAL,
    MOLAR,
    MOLES,
    PASCAL,
    VOLT,
    VOLUME,
    WrittenUnit,
    written_unit,
)
from ..substances.components import WATER
from .quantities import ENDS, QUANTITIES, Column, Names, Role
from .vocabulary import LIQUID, TERMS, VAPOUR, Kind, Term, Token, squeezed, tokens, without_markup

_LONGEST_HEADER, _MOST_WORDS, _LONGEST_PHRASE = 1000, 24, 6
_INDEX = re.compile(r"[1-9]\d?|[A-Da-d]")
_FACTOR = re.compile(r"^(?:10\^?(-?[2-6])|1(00+))\s*[*·⋅×]?\s*(?=[xwyp])|\s*[*·⋅×]\s*1(00)$", re.I)
_NAMED_LIQUID = re.compile(
    r"(?<![^\W_])(?:(?:liquid[ _])?(?:phase|layer)[ _]?(1|2|ii?|a|b)(?![^\W_]|[,-]\d|-[a-z])"
    r"|([^\W_]+)[ _-]rich(?:[ _](?:phase|layer))?"
    r"|(?!liq|vap|gas|the\b)([a-z]{2,})[ _](?:phase|layer)(?![ _]?(?:[12ab]|ii?)(?![^\W_])))(?![^\W_])",
    re.I,
)
# Notations of the journals, and the same in words.
_NOTATIONS = {
    r"^([xw]_?\d)_?E\b": r"\1 extract",
    r"^([xw]_?\d)_?R\b": r"\1 raffinate",
    r"^([xw])_?([1-3])([1-3])\b": r"\1\2 phase \3",
    r"^([pP]_?\d?)_?\*": r"\1 sat ",
    r"^[pP]_?atm(?=\s*[/(\[])": "P",
    r"^b(?=\s*\(|\s*/\W*mol)": "m",
    r"\(?\bmolal(ity)? (scale|basis)\)?": "",
    r"\b(molar(ity)?|mole fraction|rational) scale": "calc",
}
_PRESSURE_UNIT = re.compile(r"pa|bar|hg|torr|psi|atm|pascal|atmosphere|/", re.I)
# A more definite quantity may follow or precede each of these, as in "activity coefficient γ±".
_REFINED_BY = {
    "amount": ("m", "c", "mass_ratio", "x", "w", "y", "x0", "w0"),
    "phi": ("osmotic",),
    "gamma": ("gamma_pm",),
    "P": ("p", "Psat"),
    "T": ("T_melt", "T_cloud"),
    "Tm": ("T_melt",),
}
_DISSOLVED = ("amount", "m", "c", "mass_ratio", "x", "w")
_BASES = {"e": math.e, "10": 10.0, "?": math.nan}
_BY_UNIT = {MOLAL: "m", MOLAR: "c", MASS_RATIO: "mass_ratio"}
_BY_BASIS = {MOLES: "x", MASS: "w", VOLUME: "volume fraction", None: "fraction"}
_IN_VAPOUR = {"x": "y", "y": "y", "w": "w_vapour", "fraction": "vapour fraction", "P": "P", "p": "p", "T": "T"}


class Certainty(Enum):
    """What becomes of a component that is not a known substance."""

    LABEL = auto()  # x(foo) is about foo
    LIKELY = auto()  # x_foo may be
    FAINT = auto()  # xylem and depth_m are not


class Heading(NamedTuple):
    """All that a header says by itself."""

    quantity: str
    component: str | None = None
    certainty: Certainty = Certainty.LABEL
    number: int | None = None  # beside a name, as in x1 (ethanol)
    liquid: str | None = None  # one of two
    unit: str | None = None
    basis: str | None = None  # of a fraction, if it is spelled out
    factor: float = 1.0  # 0.01 in "100 w1", and -1 in "-ln a"
    logarithm_base: float | None = None  # NaN if it says only "log"
    is_uncertainty: bool = False
    is_terse: bool = True  # no word but the quantity's qualifies it
    is_solubility: bool = False  # the liquid is saturated with the component

    @property
    def role(self) -> Role:
        return QUANTITIES[self.quantity].role

    @property
    def place(self) -> int | None:
        """In the mixture, from 1, if the component is a number or a letter."""
        if not self.component or not _INDEX.fullmatch(self.component):
            return None
        return int(self.component) if self.component.isdigit() else ord(self.component.lower()) - ord("a") + 1

    def written(self) -> str:
        """A header that says the same in the usual way."""
        subject = self.component if self.place and self.certainty is not Certainty.LABEL else f"({self.component})"
        liquid = ""
        if self.liquid:
            form = " phase {}" if _INDEX.fullmatch(self.liquid) else " {}" if self.liquid in TERMS else " {}-rich"
            liquid = form.format(self.liquid)
        unit = self.unit or ("%" if self.factor == 0.01 else None)
        suffix = "" if unit is None else f"/({unit})" if re.search("[/ ]", unit) else f"/{unit}"
        prefix = "-" * (self.factor < 0) + {None: "", math.e: "ln "}.get(self.logarithm_base, "log10 ")
        symbol = self.quantity.replace("w_vapour", "vapour w")
        prefix += "solubility " * self.is_solubility
        return f"{prefix}{symbol}{subject if self.component else ''}{liquid}{suffix}"


class _Words:
    """A header's words, less those that have been understood."""

    def __init__(self, text: str, name: str | None = None) -> None:
        self.text, self.name = text, name
        self.left = tokens(text)
        self.quantity: str | None = None
        self.symbol: str | None = None
        self.index: str | None = None
        self.unit: str | None = None
        self.basis: str | None = None
        self.is_fraction = False
        self.is_faint = False
        self.says_vapour = False
        self.qualifiers: dict[Kind, str] = {}
        self.count = 0
        if len(self.left) <= _MOST_WORDS:
            while self.left and (self._take(from_left=True) or self._take(from_left=False)):
                pass

    def _take(self, *, from_left: bool) -> bool:
        for size in range(min(_LONGEST_PHRASE, len(self.left)), 0, -1):
            phrase = self.left[:size] if from_left else self.left[-size:]
            others = self.left[size:] if from_left else self.left[:-size]
            if self._index(phrase, others) or self._unit(phrase, others) or self._term(phrase, others, from_left):
                self.left = others
                return True
        return False

    def _is_set_off(self, token: Token) -> bool:
        return self.text[: token.start].rstrip().endswith(("(", "[", "/"))

    def _index(self, phrase: list[Token], others: list[Token]) -> bool:
        token = phrase[0]
        in_brackets = token.text.isdigit() and re.fullmatch(r"\(\d+\)", self.text[token.start - 1 : token.end + 1])
        if len(phrase) > 1 or self.index or not (token.is_index or (in_brackets and others)):
            return False
        self.index = token.text
        return True

    def _fits(self, unit: WrittenUnit, phrase: list[Token], others: list[Token]) -> bool:
        """K, M and Pa are also letters and parts of names."""
        wanted = QUANTITIES[self.quantity].unit if self.quantity else None
        if unit.unit == KELVIN:
            is_apart = self._is_set_off(phrase[0]) or not others or phrase[0].text.lower() != "of"
            return (
                is_apart if wanted == KELVIN else not wanted and ("°" in phrase[0].text or self._is_set_off(phrase[0]))
            )
        if unit.unit == VOLT:
            return wanted == VOLT
        if unit.unit == MASS_RATIO:
            return self.quantity in (None, "amount", "mass_ratio")
        if unit.unit in (MOLAL, MOLAR, FRACTION):
            is_letter = len(phrase) == 1 and phrase[0].text in ("M", "mM")
            if is_letter:
                return self.quantity in ("c", "amount") or (not wanted and self._is_set_off(phrase[0]))
            return wanted in (None, MOLAL, MOLAR, FRACTION)
        return wanted in (None, unit.unit)

    def _unit(self, phrase: list[Token], others: list[Token]) -> bool:
        written = self.text[phrase[0].start : phrase[-1].end]
        first = TERMS.get(phrase[0].text.lower())
        if len(phrase) > 1 and first and first.kind is Kind.SYMBOL and first.value != "w":
            return False  # "m (mol/kg)" is not mmol/kg
        unit = None if phrase[0].is_index or phrase[0].is_glued else written_unit(written)
        if unit is None or not self._fits(unit, phrase, others):
            return False
        if unit.unit == FRACTION:
            if unit.basis and self.basis not in (None, unit.basis):
                return False
            self.basis, self.is_fraction = unit.basis or self.basis, self.is_fraction or "%" not in written
            if unit.size != 1:
                self.unit = "%"
        elif self.unit:
            return False
        else:
            self.unit = _balanced(written)
        return True

    def _term(self, phrase: list[Token], others: list[Token], from_left: bool) -> bool:
        if any(token.is_glued or token.is_index for token in phrase):
            return False
        word = squeezed("".join(token.text for token in phrase))
        ends_in_prefix = len(phrase[-1].text) == 1 and phrase[-1].text.islower() and from_left and bool(others)
        ends_in_prefix = ends_in_prefix and squeezed(others[0].text) not in TERMS and len(others[0].text) > 4
        if word == "aw" and not (self.quantity or self.name):
            self.quantity, self.name = "a", WATER
            return True
        if (
            word in ("mol", "mole", "moles", "molar", "mass", "weight", "wt")
            and self.quantity in ("x", "y", "w")
            and not self.basis
        ):
            self.basis = MOLES if word.startswith("mol") else MASS
            return True
        term = TERMS.get(word)
        if term is None or (ends_in_prefix and (len(phrase) > 1 or word == "i")):  # m_n_butanol is not Mn
            return False
        if term.kind in (Kind.SYMBOL, Kind.QUANTITY):
            return self._quantity(term, word, phrase, from_left)
        if term.kind is Kind.ORDINAL and not self.index:
            self.index = term.value
        if term.kind is Kind.SATURATED and self.quantity not in ("P", "Psat", "T"):
            if self.quantity not in _DISSOLVED or not word.startswith("sat"):
                return False
            term = Term(Kind.SOLUBILITY)
        if term.kind is Kind.SOLUBILITY:
            self.quantity = self.quantity or "amount"
        if self.qualifiers.get(term.kind, term.value) != term.value:
            return False
        self.qualifiers[term.kind] = term.value
        self.count += 1
        return True

    def _quantity(self, term: Term, word: str, phrase: list[Token], from_left: bool) -> bool:
        old, new = self.quantity, term.value
        if term.kind is Kind.SYMBOL and (self.symbol or (not from_left and word in ("a", "c"))):
            return False
        if old and old != new and new not in _REFINED_BY.get(old, ()) and old not in _REFINED_BY.get(new, ()):
            return False
        if term.kind is Kind.SYMBOL:
            self.symbol = "".join(token.text for token in phrase)
            self.is_faint = not from_left and not old
            self.count += new in ("T", "P") and len(word) > 1
        self.says_vapour = self.says_vapour or "vap" in word
        self.quantity = old if old in _REFINED_BY.get(new, ()) else new
        return True

    @property
    def rest(self) -> str:
        return _balanced(self.text[self.left[0].start : self.left[-1].end]) if self.left else ""


def _balanced(text: str) -> str:
    """With the parentheses that were cut off its ends."""
    depths = [0]
    for character in text:
        depths.append(depths[-1] + (character == "(") - (character == ")"))
    return "(" * -min(depths) + text + ")" * (depths[-1] - min(depths))


def _split_bracket(text: str) -> tuple[str | None, str]:
    """What is inside a leading parenthesis, and what follows it."""
    depth = 0
    for position, character in enumerate(text if text.startswith("(") else ""):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            return text[1:position].strip(), text[position + 1 :].strip()
    return None, text


def _unit(text: str) -> str | None:
    text = text.strip().removeprefix("/").strip()
    inside, rest = _split_bracket(text)
    return (inside if inside and not rest else text.removeprefix("[").removesuffix("]").strip()) or None


def _named_in_brackets(text: str) -> tuple[str, str, str] | None:
    """What precedes the name in a header such as x(NAME)/%, the name, and what follows it."""
    head, bracket, tail = text.partition("(")
    name, after = _split_bracket(bracket + tail)
    if not name or re.search(r"[/\[]", head) or (re.match(r"\d|[A-HJ-Z]", after) and text.endswith(f"){after}")):
        return None
    before = _Words(head)
    if before.left or not before.quantity or before.index or before.name or before.unit:
        return None
    if QUANTITIES[before.quantity].names is Names.NEVER and before.quantity != "P":
        return None
    if (both := re.fullmatch(r"(.+),\s*([^\W\d]+)", name)) and both[2].lower() in TERMS:
        name, after = both[1], f"{both[2]} {after}"
    inside = _Words(f"{head}({name})")
    says_more = (
        (inside.index and inside.symbol != before.symbol)
        or inside.basis
        or inside.is_fraction
        or inside.unit
        or inside.qualifiers != before.qualifiers
    )
    # x(aq) and x(oil) are as good labels as x(a).
    is_label = Kind.LIQUID in inside.qualifiers or (len(name) == 1 and name not in "%M")
    if (says_more and not is_label and (not inside.left or inside.is_fraction)) or not name.strip("-\N{EN DASH}"):
        return None
    is_unit = re.search(r"mol\W+kg|mol/|g\W+mol", name, re.I) or (
        before.quantity in ("P", "Psat")
        and not after
        and _PRESSURE_UNIT.search(name)
        and not name.endswith(("ane", "ol"))
    )
    return None if is_unit else (head, name, after)


def _divide(text: str) -> _Words:
    """A unit that we do not know is left to pint, which will name it if it is none."""
    if named := _named_in_brackets(text):
        head, name, after = named
        words = _Words(f"{head} {after}", name)
        if words.left and Kind.ASIDE not in words.qualifiers:
            words = _Words(head, name)
            words.unit = _unit(after)
        return words
    words = _Words(text)
    outside = [mark.start() for mark in re.finditer(r"[/\[(]", text)][:_MOST_WORDS]
    for start in outside if words.left and Kind.ASIDE not in words.qualifiers else ():
        if text[:start].count("(") != text[:start].count(")") or start > words.left[-1].start:
            continue
        before = _Words(text[:start])
        takes_name = before.quantity and QUANTITIES[before.quantity].names is not Names.NEVER
        is_named = before.name or (before.left and (text[start] != "(" or text[start - 1] == " "))
        if before.quantity and not before.unit and (text[start] == "/" or not (takes_name or before.index) or is_named):
            if _INDEX.fullmatch(words.rest) and text[start] != "/" and before.quantity == "P":
                break
            before.unit = _unit(text[start:])
            return before
    return words


def _settled_quantity(words: _Words) -> str | None:
    """From the quantity's word, the unit and the phase together."""
    quantity, qualifiers = words.quantity, words.qualifiers
    unit = written_unit(words.unit) if words.unit else None
    state, has_phase = qualifiers.get(Kind.STATE), Kind.STATE in qualifiers or Kind.LIQUID in qualifiers
    if quantity in (None, "amount") or (quantity == "phi" and words.basis):
        if unit and unit.unit in _BY_UNIT:
            quantity = _BY_UNIT[unit.unit]
        elif (
            words.basis
            or words.is_fraction
            or (has_phase and (quantity or words.left or words.index or words.unit == "%"))
        ):
            words.is_faint = words.is_faint or not (words.basis or words.is_fraction or quantity)
            quantity = _BY_BASIS[words.basis]
        elif not quantity and unit and unit.unit in (KELVIN, PASCAL):
            quantity = "T" if unit.unit == KELVIN else "P"
    if state == VAPOUR and quantity != "Psat":
        return _IN_VAPOUR.get(quantity or "")
    if quantity == "y" and (state == LIQUID or Kind.LIQUID in qualifiers):  # as an extract's fraction is often called
        return _BY_BASIS[words.basis]
    if Kind.SOLUTE_FREE in qualifiers and quantity in ("x", "w"):
        return f"{quantity}0"
    return "Psat" if quantity == "P" and Kind.SATURATED in qualifiers else quantity


def _heading(text: str) -> Heading | None:
    factor, liquid = -1.0 if text.startswith(("-", "\N{EN DASH}")) else 1.0, None
    text = text.lstrip("-\N{EN DASH} ")
    for notation, spelled_out in _NOTATIONS.items():
        text = re.sub(notation, spelled_out, text)
    if scaled := _FACTOR.search(text):
        factor *= 10.0 ** -int(scaled[1] or len(scaled[2] or scaled[3]))
        text = _FACTOR.sub("", text)
    if not _named_in_brackets(text) or not _NAMED_LIQUID.search(text.partition("(")[2].partition(")")[0]):
        liquid = next((match[match.lastindex or 0].lower() for match in _NAMED_LIQUID.finditer(text)), None)
        text = _NAMED_LIQUID.sub(" phase ", text, count=1)
    words = _divide(text)
    if liquid:
        words.qualifiers[Kind.LIQUID] = TERMS[liquid].value if liquid in TERMS and len(liquid) > 1 else liquid
    quantity, liquid = _settled_quantity(words), words.qualifiers.get(Kind.LIQUID)
    logarithm = words.qualifiers.get(Kind.LOGARITHM)
    if quantity is None or Kind.ASIDE in words.qualifiers or (logarithm and quantity not in ("gamma", "gamma_pm", "a")):
        return None
    if factor < 0 and not (logarithm or quantity == "hE"):
        return None
    if liquid and quantity not in ("x", "w", "fraction"):
        if liquid != "aq":
            return None
        liquid = None
    if words.unit and not written_unit(words.unit) and _is_ratio(words.unit):
        return None

    name = words.name or words.rest or None
    certainty = Certainty.LABEL if words.name or (liquid in ENDS and words.symbol) else Certainty.LIKELY
    if not words.name and name:
        is_capital = words.symbol in ("M", "A", "C") and not words.unit  # a molar mass, or a parameter
        if is_capital or (words.symbol == "M" and not written_unit(words.unit or "")):
            return None
        is_unit_foreign = words.unit and not written_unit(words.unit)
        if words.is_faint or words.left[0].is_glued or is_unit_foreign or (quantity == "amount" and words.symbol):
            certainty = Certainty.FAINT
    number = Heading("x", words.index).place if name else None
    component = name or words.index
    if quantity == "P" and component:
        quantity = "vapour pressure" if words.says_vapour else "p"
    if (words.symbol == "a" and not component) or (number and _INDEX.fullmatch(name or "")):
        return None
    return Heading(
        quantity,
        component,
        certainty if component else Certainty.LABEL,
        number,
        liquid,
        words.unit,
        words.basis,
        1.0 if words.unit == "%" else factor,
        _BASES.get(logarithm or ""),
        is_terse=not words.count,
        is_solubility=Kind.SOLUBILITY in words.qualifiers,
    )


def _is_ratio(denominator: str) -> bool:
    """As in y1/x1, P/P0 and hE/RT."""
    words = _Words(denominator)
    is_ours = words.quantity in ("x", "y", "P", "Psat", "gamma") or (words.quantity and words.index and not words.left)
    return bool(is_ours) or denominator.upper() == "RT"


@lru_cache(maxsize=4096)
def read_header(header: str) -> Heading | None:
    """None for a column that is none of ours."""
    text = without_markup(header) if len(header) <= _LONGEST_HEADER else ""
    if critical := re.fullmatch(r"(?:[Tt]c|T_c)\s*([/(\[].*)?", text):
        return Heading("Tc", unit=_unit(critical[1] or ""))
    if not (uncertain := re.fullmatch(r"[uU]\s*(\((?![uU]\s*\().*)", text, re.S)):
        return _heading(text) if text else None
    inside, after = _split_bracket(uncertain[1])
    subject = read_header(inside) if inside else None
    return subject and subject._replace(unit=_unit(after) or subject.unit, is_uncertainty=True)


def parse_header(header: str) -> Column | None:
    """The column that a header names without the help of a table, whatever its unit."""
    heading = read_header(header)
    if heading is None or heading.logarithm_base:
        return None
    quantity = {"phi": "osmotic", "gamma+": "gamma_pm"}.get(heading.quantity, heading.quantity)
    quantity = f"{quantity}_{heading.liquid}" if heading.liquid else quantity
    if quantity not in QUANTITIES or QUANTITIES[quantity].names is (Names.NEVER if heading.component else Names.MUST):
        return None
    return Column(quantity, heading.component, heading.is_uncertainty)
