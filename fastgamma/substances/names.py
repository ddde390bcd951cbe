"""What a name or formula stands for: a known molecule, an ion, a salt's ions, a molar mass."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import molmass

from ..base.bundled import records
from .database import squeezed

_NONMETALS = frozenset(
    ["H", "D", "He", "B", "C", "N", "O", "F", "Ne", "Si", "P", "S", "Cl", "Ar", "As", "Se", "Br", "Kr", "Te", "I", "Xe"]
)


class Ion(NamedTuple):
    name: str  # "Na+", "SO4-2"
    charge: int
    formula: str
    symbols: tuple[str, ...]
    words: tuple[str, ...]


def _alternatives(cell: str) -> tuple[str, ...]:
    return tuple(filter(None, cell.split("|")))


@cache
def ions() -> list[Ion]:
    found = []
    for row in records("ions"):
        charge = int(row["charge"])
        name = row["symbol"] + (f"{charge:+d}" if abs(charge) > 1 else f"{charge:+d}"[0])
        symbols = (row["symbol"], *_alternatives(row["other_symbols"]))
        found.append(Ion(name, charge, row["formula"], symbols, _alternatives(row["names"].lower())))
    return found


@cache
def ions_by_spelling() -> dict[str, Ion]:
    """Mg+2, Mg2+, Mg^2+ and Mg++ are one ion."""
    spellings: dict[str, Ion] = {}
    for ion in ions():
        sign, size = "+" if ion.charge > 0 else "-", abs(ion.charge)
        suffixes = [sign * size] + ([f"{sign}{size}", f"{size}{sign}", f"^{size}{sign}"] if size > 1 else [])
        spellings |= {symbol + suffix: ion for symbol in ion.symbols for suffix in suffixes}
    return spellings


@cache
def _molecules() -> dict[str, dict[str, str]]:
    rows = records("molecules")
    return {name.lower(): row for row in rows for name in (row["name"], *_alternatives(row["other_names"]))}


@cache
def molecules_by_number() -> dict[str, dict[str, str]]:
    return {row["cas"]: row for row in records("molecules") if row["cas"]}


@cache
def _other_spellings() -> dict[bytes | str, dict[str, str]]:
    """Keys in bytes are squeezed. Those in text are abbreviations that in another letter case are words."""
    spellings: dict[bytes | str, dict[str, str]] = {}
    for row in records("abbreviations"):
        molecule = molecules_by_number().get(row["cas"], row)
        for text in (row["name"], *_alternatives(row["abbreviations"])):
            spellings[text if text in _alternatives(row["only_in_this_case"]) else squeezed(text)] = molecule
    bundled = _molecules() | molecules_by_number()
    return spellings | {squeezed(text): row for text, row in bundled.items()}


def molecule_row(name: str) -> dict[str, str] | None:
    """From the bundled molecules or abbreviations, in any letter case and with any separators."""
    if row := _molecules().get(name.lower()) or _other_spellings().get(name):
        return row
    # N_2 may be a label, O2- is an ion, and the digits of a CAS number are not one without their hyphens.
    text = squeezed(name)
    if (
        name.endswith("-")
        or (len(text) < 3 and len(name) > 2)
        or (text.isdigit() and name not in molecules_by_number())
    ):
        return None
    return _other_spellings().get(text)


def _name_and_mass(row: dict[str, str] | None) -> tuple[str, float] | None:
    return (row["name"], float(row.get("molar_mass") or formula_mass(row["formula"]))) if row else None


def listed_molecule(name: str) -> tuple[str, float] | None:
    """As `known_molecule`, but only for the very names in molecules.csv."""
    return _name_and_mass(_molecules().get(name.lower()))


def known_molecule(name: str) -> tuple[str, float] | None:
    """The bundled tables' own name for a molecule, and its molar mass."""
    return _name_and_mass(molecule_row(name))


def known_polymer(name: str) -> tuple[float | None, float] | None:
    """For a name such as PEG4000 or PEG: its Mn if it has one, and the molar mass of the repeat unit."""
    match = re.fullmatch(r"([a-z]+)(?:[ _-]?([1-9]\d{2,7}))?", name.lower())
    for row in records("polymers") if match else ():
        if match and match[1] in _alternatives(row["names"].lower()):
            return float(match[2]) if match[2] else None, formula_mass(row["repeat_unit"])
    return None


def polymer_name(name: str) -> str | None:
    """PEG4000 for "peo 4000", or for "poly(ethylene glycol) 4000"."""
    match = re.fullmatch(r"([a-z() _-]{2,40}?)[ _-]?([1-9]\d{2,7})?", name.lower())
    stem = re.sub(r"[() _-]", "", match[1]) if match and match[1].startswith("poly") else match and match[1]
    for row in records("polymers") if match else ():
        if match and stem in _alternatives(row["names"].lower().replace(" ", "")):
            return _alternatives(row["names"])[0] + (match[2] or "")
    return None


def _formula(text: str) -> molmass.Formula:
    return molmass.Formula(text, parse_groups=False, parse_oligos=False, parse_fractions=False, parse_arithmetic=False)


def formula_mass(formula: str) -> float:
    try:
        return float(_formula(formula).mass)
    except molmass.FormulaError as error:
        raise ValueError(f"{formula!r} is not a formula") from error


def atom_counts(formula: str) -> dict[str, int]:
    """Empty if it is no formula."""
    try:
        composition = _formula(formula).composition()
    except (ValueError, molmass.FormulaError):  # the second is no ValueError in older releases
        return {}
    return {"D" if symbol == "2H" else symbol: item.count for symbol, item in composition.items()}


def formula_counts(text: str) -> dict[str, int]:
    """The atoms of a compound's formula. Empty for other text, and for labels such as C1 or PVC."""
    if not re.fullmatch(r"[A-Za-z0-9()\[\]]{2,100}", text) or re.fullmatch(r"[A-Z]+|.*\d{5}.*", text):
        return {}
    counts = atom_counts(text)
    return counts if len(counts) > 1 else {}


def formula_elements(text: str) -> set[str]:
    return set(formula_counts(text))


def hill_formula(counts: Mapping[str, int]) -> str:
    first = ("C", "H") if counts.get("C") else ()
    symbols = sorted(filter(counts.get, counts), key=lambda symbol: (symbol not in first, symbol))
    return "".join(symbol + (str(counts[symbol]) if counts[symbol] > 1 else "") for symbol in symbols)


def has_metal(elements: set[str]) -> bool:
    return not elements <= _NONMETALS


def _spellings(ion: Ion, count: int) -> Iterator[str]:
    number = str(count) if count > 1 else ""
    for symbol in ion.symbols:
        yield from (f"({symbol}){number}", f"[{symbol}]{number}")
        if count == 1 or re.fullmatch("[A-Z][a-z]*", symbol):
            yield symbol + number


@lru_cache(maxsize=1024)
def split_salt(text: str) -> dict[Ion, int] | None:
    """The ions in one formula unit of a simple salt, from "Al2(SO4)3" or "aluminium sulfate"."""
    # Text in one letter case has lost its element boundaries, so there the case cannot matter.
    fold = str.lower if len(text) > 2 and (text.islower() or text.isupper()) else str
    formula, words = fold(text), text.lower().split(maxsplit=1)
    found = []
    for cation in ions():
        named = len(words) == 2 and words[0] in cation.words
        if cation.charge < 0 or not (named or any(fold(symbol) in formula for symbol in cation.symbols)):
            continue
        for anion in (ion for ion in ions() if ion.charge < 0):
            charge = math.lcm(cation.charge, anion.charge)
            counts = {cation: charge // cation.charge, anion: charge // -anion.charge}
            orders = product(_spellings(cation, counts[cation]), _spellings(anion, counts[anion]))
            # Carboxylates are commonly written anion first, as in CH3COONa.
            written = (both for c, a in orders for both in ((c + a, a + c) if a.endswith("COO") else (c + a,)))
            if (named and words[1] in anion.words) or formula in map(fold, written):
                found.append(counts)
    return found[0] if len(found) == 1 else None


def split_loosely_written_salt(text: str) -> dict[Ion, int] | None:
    """From "Na Cl", "CaCl₂" or "sodium_chloride". "K I" may as well be a K-value in phase I."""
    words = re.split(r"[\s_-]+", unicodedata.normalize("NFKC", text).strip())
    if words == [text] or not all(words) or max(map(len, words)) < 2:
        return None
    return split_salt(" ".join(words)) or split_salt("".join(words))
