"""The words of a header, and how its text divides into them."""

import re
import unicodedata
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from ..base.spelling import spellings
from ..base.units import written_unit
from .quantities import QUANTITIES

LIQUID, VAPOUR = "liquid", "vapour"
# The two liquids of a tie line go by many names. Which is called the top one matters only for display.
TOP_LIQUIDS = ("top", "upper", "light", "org", "extract", "i", "'", "alpha", "l1", "1")
_LIQUIDS = {
    **{label: label for label in (*TOP_LIQUIDS[:-1], "bottom", "lower", "heavy", "aq", "raffinate", "ii", "''", "l2")},
    **{"beta": "beta", "α": "alpha", "β": "beta", "organic": "org", "aqueous": "aq", "bot": "bottom"},
    **{"ext": "extract", "extr": "extract", "raf": "raffinate", "raff": "raffinate", "liq1": "l1", "liq2": "l2"},
    **{"liquid1": "l1", "liquid2": "l2", "prime": "'", "doubleprime": "''"},
}


class Kind(Enum):
    SYMBOL = auto()
    QUANTITY = auto()
    STATE = auto()  # liquid or vapour
    LIQUID = auto()  # one of two
    SOLUTE_FREE = auto()
    SATURATED = auto()
    SOLUBILITY = auto()
    LOGARITHM = auto()
    ORDINAL = auto()
    FILLER = auto()
    ASIDE = auto()  # the column is about the measurement, and is not the measurement itself


class Term(NamedTuple):
    kind: Kind
    value: str = ""


ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_MEASURED = "exp|expt|exptl|exper|experiment|experimental|meas|measured|obs|observed"
_ASIDES = (
    "calc|cal|calcd|calculated|model|pred|predicted|fit|fitted|sim|simulated|est|estimated|ideal|corr|correlated"
    "|err|error|errors|std|stdev|sd|sigma|σ|unc|uncertainty|dev|deviation|diff|delta|δ|residual|resid|min|max"
    "|feed|overall|global|initial|inf|infinite|∞|nrtl|wilson|uniquac|unifac|margules|pitzer|raoult, ionic strength"
)
_OTHER_WORDS = {
    "liquid|liq|l": Term(Kind.STATE, LIQUID),
    "vapor|vapour|vap|gas|v": Term(Kind.STATE, VAPOUR),
    "salt|solute|polymer|electrolyte free basis?, sf": Term(Kind.SOLUTE_FREE),
    "sat|saturation|saturated|pure|s|°": Term(Kind.SATURATED),
    "solubility|solubilities": Term(Kind.SOLUBILITY),
    **{word: Term(Kind.ORDINAL, str(place)) for place, word in enumerate(ORDINALS, start=1)},
    "ln": Term(Kind.LOGARITHM, "e"),
    "log": Term(Kind.LOGARITHM, "?"),
    "log10|lg": Term(Kind.LOGARITHM, "10"),
    f"{_MEASURED}|of|in|by|the|for|phase|layer|component|comp|value|values|data|equilibrium|eq|avg|average|abs|absolute"
    "|nominal|stoichiometric|final": (Term(Kind.FILLER)),
    _ASIDES: Term(Kind.ASIDE),
}
TERMS = {
    **{word: term for patterns, term in _OTHER_WORDS.items() for word in spellings(patterns)},
    **{word: Term(Kind.LIQUID, label) for word, label in _LIQUIDS.items()},
    **{word: Term(Kind.SYMBOL, name) for name, row in QUANTITIES.items() for word in spellings(row.symbols)},
    **{word: Term(Kind.QUANTITY, name) for name, row in QUANTITIES.items() for word in spellings(row.words)},
}
_SYMBOLS = sorted((word for word, term in TERMS.items() if term.kind is Kind.SYMBOL), key=len, reverse=True)
_HEADS = ("temp", "component", "comp", "gamma", *_SYMBOLS, "")  # that other words may be glued to
_LOOSE_SYMBOLS = ("m", "a", "c", "w", "p")  # which also start many words and formulas
_STARTS_OF_NAMES = ("e", "de", "tm", "cpe", "dtf")  # as of EC, DEA and TMS
_ENDINGS = rf"(?i:{_MEASURED}|calc|cal|sat|top|bottom|aq|org|liq|vap)|II|I|L|V|s|°|α|β"
_GLUED = re.compile(rf"(I{{1,2}}(?=\d))?([1-9]\d?|[A-Da-d](?![a-z]))?({_ENDINGS})?({_ENDINGS})?")
_RUN = re.compile(r"'+|%|[^\s_,;:()\[\]/*·⋅∙×='%]+")
_CAMEL = re.compile(r"[A-Za-z][a-z]{2,}(?=[A-Z°])")
_NAME_PREFIXES = ("alpha", "beta", "gamma", "delta")  # as in beta-alanine


class Token(NamedTuple):
    start: int
    end: int
    text: str
    is_index: bool = False  # the 1 of x1
    is_glued: bool = False  # a name with nothing between it and its symbol


def plain(text: str) -> str:
    """Without subscripts, typographic minus signs and odd or outer spaces."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")).strip()


def without_markup(header: str) -> str:
    """Without LaTeX and HTML, and with one kind of prime."""
    text = re.sub(r"\\?\+/?-|\\pm\b", "±", plain(header.replace("º", "°").replace("\N{ACUTE ACCENT}", "'")))
    text = re.sub("[\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}`]", "'", text)
    text = re.sub('["\N{RIGHT DOUBLE QUOTATION MARK}]', "''", text.strip('"') if text.startswith('"') else text)
    text = re.sub(r"\\(?:mathrm|text|rm)\b|[${}\\]|</su[bp]>", "", re.sub("<su[bp]>", "_", text))
    return re.sub(r"\^(?![-\d]|\(-)", "_", text).strip()


def squeezed(text: str) -> str:
    return re.sub(r"[\s_.()-]", "", text.lower())


def _is_word(text: str) -> bool:
    return squeezed(text) in TERMS or (len(text) > 1 and text != "pA" and written_unit(text) is not None)


def _with_endings(start: int, head: str, rest: str) -> list[Token]:
    """A symbol and a unit, as in TK; or a symbol, an index and qualifiers, as in x1exp."""
    symbol, after = head.lower(), start + len(head)
    first = [Token(start, after, head)] if head else []
    # Ca, Mw and C1 are not c(a), m(w) and c(1), although W1 and PA are w(1) and p(A).
    if symbol in _LOOSE_SYMBOLS and head.isupper() and not re.match(r"[PW]\d|P(?![a-d]$)", head + rest):
        return []
    if symbol in ("t", "p", "he") and len(rest) > (symbol != "t") and written_unit(rest):
        return [*first, Token(after, after + len(rest), rest)]
    match = _GLUED.fullmatch(rest)
    if not (match and rest and (head or rest[0].isdigit())) or (
        symbol in _LOOSE_SYMBOLS and (match[2] or "").islower()
    ):
        return []
    spans = [(group, *match.span(group)) for group in range(1, 5) if match[group]]
    return [*first, *(Token(after + a, after + b, rest[a:b], group == 2 and bool(head)) for group, a, b in spans)]


def _with_name(start: int, head: str, rest: str) -> list[Token]:
    """Anything may follow x and y. After another symbol, a name shows by its capital, as in mNaCl."""
    stands_out = rest[:1].isupper() and (len(head) > 1 or head.islower())
    if not head or len(rest) < 2 or not (head.lower() in ("x", "y") or stands_out):
        return []
    after = start + len(head)
    return [Token(start, after, head), Token(after, after + len(rest), rest, is_glued=True)]


def _unglued(start: int, text: str) -> list[Token]:
    cuts = [] if _is_word(text) else [len(head) for head in _HEADS if text.lower().startswith(head)]
    cuts = [cut for cut in cuts if text[:cut].lower() not in _STARTS_OF_NAMES or text[cut:].isdigit()]
    readings = (split(start, text[:cut], text[cut:]) for split in (_with_endings, _with_name) for cut in cuts)
    return next(filter(None, readings), [Token(start, start + len(text), text)])


def _divided(start: int, text: str) -> Iterator[Token]:
    """A hyphen or a point divides only beside one of our words, as it is also part of many names."""
    cut = None
    if not _is_word(text) and (pieces := re.fullmatch(r"([^.-]+)[.-](.+)", text)):
        head, tail = pieces[1].lower(), re.split("[.-]", text)[-1]
        if head in ("x", "y", "w") or (
            len(head) > 2 and _is_word(head) and (head not in _NAME_PREFIXES or len(pieces[2]) < 3)
        ):
            cut = len(head), len(head) + 1
        elif (len(tail) > 2 and _is_word(tail)) or tail in ("I", "II"):
            cut = len(text) - len(tail) - 1, len(text) - len(tail)
    if not cut and not _is_word(text):
        if (camel := _CAMEL.match(text)) and (_is_word(camel[0]) or camel[0].lower() in ("mole", "mass")):
            cut = camel.end(), camel.end()
        elif text.startswith("ln") or (len(text) > 2 and text.find("°") > 0):
            cut = (2, 2) if text.startswith("ln") else (text.find("°"),) * 2
    if cut:
        yield from _divided(start, text[: cut[0]])
        yield from _divided(start + cut[1], text[cut[1] :])
    elif text.strip(".-\N{EN DASH}"):
        yield from _unglued(start, text)


def tokens(text: str) -> list[Token]:
    return [token for run in _RUN.finditer(text) for token in _divided(run.start(), run[0])]
