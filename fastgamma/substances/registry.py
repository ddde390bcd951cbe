"""Which substance of the `chemicals` package a text means, if it leaves no doubt."""

import re
from collections.abc import Iterable
from functools import lru_cache

from . import database, names
from .database import Record
from .nomenclature import has_chemical_ending, is_systematic, spaced

_SHORTEST_NAME, _LONGEST_NAME = 4, 1000
_NOBLE_GASES = ("He", "Ne", "Ar", "Kr", "Xe", "Rn")
_LOCANTS = ("1", "2", "3", "4", "o", "m", "p", "1,1", "1,2", "1,3", "1,4", "1,5", "2,2", "2,3", "2,4", "2,5", "2,6")
_LOCANTS_OF_THREE = ("1,1,1", "1,1,2", "1,2,3", "1,2,4", "1,3,5")
_STEREO_PREFIX = re.compile(r"^((dl|[dlαβ]|\(.{1,3}\))-)+", re.IGNORECASE)
_MOST_ISOMERS = 6


def cas_number(name: str) -> str | None:
    """None for a label, and for a formula or name that several isomers share."""
    if row := names.molecule_row(name):
        return row["cas"] or None
    record = substance(name)
    return record.cas if record else None


def isomers(name: str) -> list[str]:
    """For a formula or name that several isomers share, some of their usual names, the commonest first."""
    if names.molecule_row(name) or cas_number(name):
        return []
    if counts := names.formula_counts(name):
        return _usual_names(_with_formula(names.hill_formula(counts), rare=True))
    return _usual_names(substances(name))


def substance(name: str) -> Record | None:
    found = substances(name)
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def substances(text: str) -> tuple[Record, ...]:
    """One if the text is clear, several if it is shared by isomers, and none for a label."""
    text = text.strip()
    if len(text) > _LONGEST_NAME or names.polymer_name(text):
        return ()
    if number := _as_cas_number(text):
        return (_with_number(number),)
    if text.startswith("InChI="):
        return _first_with("inchi", text.partition("/")[2])
    if key := re.fullmatch(r"(?:INCHIKEY=)?([A-Z]{14}-[A-Z]{10}-[A-Z])", text.upper()):
        return _first_with("inchi_key", key[1])
    if counts := names.formula_counts(text):
        return _by_formula(text, counts)
    if not re.search(rf"[^\W\d_]{{{_SHORTEST_NAME}}}", text) and not is_systematic(text):
        return ()
    return () if text.lower().startswith("poly") else _by_name(text)  # its monomer would answer


def _as_cas_number(text: str) -> str | None:
    match = re.fullmatch(r"(?:CAS[ :_-]{0,2})?([1-9]\d{1,6})-(\d\d)-(\d)", text, re.IGNORECASE | re.ASCII)
    if not match:
        return None
    check = sum(place * int(digit) for place, digit in enumerate(reversed(match[1] + match[2]), start=1)) % 10
    return "-".join(match.groups()) if check == int(match[3]) else None


def _first_with(field: str, text: str) -> tuple[Record, ...]:
    found = database.with_field(field, text, rare=False) or database.with_field(field, text, rare=True)
    return tuple(_commonest_first(found)[:1]) if text else ()


def _with_number(cas: str) -> Record:
    return next(iter(_first_with("cas", cas)), Record(cas))


def _commonest_first(records: Iterable[Record]) -> list[Record]:
    """Much used substances are in the handbook, and have gathered many names."""
    bundled, handbook = names.molecules_by_number(), database.handbook_names()
    distinct = {record.cas: record for record in reversed([*records])}.values()
    return sorted(distinct, key=lambda r: (r.cas not in bundled, not r.is_common, r.cas not in handbook, -len(r.names)))


def _usual_names(records: Iterable[Record]) -> list[str]:
    """Only those that lead back to their substance."""
    usual = []
    for record in _commonest_first(records)[:_MOST_ISOMERS]:
        bundled = names.molecules_by_number().get(record.cas, {}).get("name", "")
        spellings = (bundled, *record.names[1:2], database.handbook_names().get(record.cas, ""), *record.names[:1])
        usual += [name for name in spellings if name and cas_number(name) == record.cas][:1]
    return usual


def _skeleton(record: Record) -> str:
    """Stereoisomers share it."""
    return record.inchi_key[:14] or record.cas


def _with_formula(formula: str, *, rare: bool) -> list[Record]:
    found = database.with_field("formula", formula, rare=rare)
    listed = (record for record in found if record.is_common or record.cas in database.handbook_names())
    return _commonest_first(r for r in listed if "/i" not in r.inchi or "D" in formula)  # some formulas hide isotopes


def _is_structural(formula: str) -> bool:
    """As C2H5OH and C6H5CH3 are. C3H7OH is not, since three carbons written as one group can branch."""
    is_sum = len(re.findall("[A-Z]", formula)) == len(names.formula_counts(formula))
    return not is_sum and not re.search(r"C([3-9]|\d\d)", formula.replace("C6H5", "Ph"))


def _by_formula(text: str, counts: dict[str, int]) -> tuple[Record, ...]:
    if re.search(r"(?<!\d)[01](?!\d)", text):  # a label, such as HC1
        return ()
    formula = names.hill_formula(counts)
    if _is_structural(text):
        spelled = [record for record in database.with_name(text, rare=False) if record.formula == formula]
        if len({*map(_skeleton, spelled)}) == 1:
            return (_commonest_first(spelled)[0],)
        if counts.get("C", 0) > 1:
            return ()
    carbons = counts.get("C", 0)
    is_propane = carbons == 3 and sorted(counts.values()) == [3, 8]
    if carbons > 2 and not is_propane:  # it has isomers, even if the database lists only one
        return ()
    found = _with_formula(formula, rare=False)
    if carbons == 2 and len(found) < 2:  # its isomer may be a rare substance
        found = _with_formula(formula, rare=True)
    return tuple(found if carbons else found[:1])


def _by_name(name: str) -> tuple[Record, ...]:
    numbers = database.in_handbook(name)
    exact = [cas for cas in numbers if spaced(database.handbook_names()[cas]) == spaced(name)] or numbers
    if exact:
        found = _commonest_first(map(_with_number, exact))[:1]
        # The handbook's number may be an obsolete one, under which nothing else is known.
        found = (
            found if found[0].formula else [r for r in _owners(name) if r.is_common or _is_called(r, name)][:1] or found
        )
    elif has_chemical_ending(name):
        found = _owners(name)
        if not any(record.is_common and _is_called(record, name) for record in found):
            found = _positional_isomers(name, found) or found
    else:
        return ()
    # "sodium" in a table is the ion rather than the metal, and "lead" is a word.
    return tuple(record for record in found if record.formula in _NOBLE_GASES or not _is_atom_or_ion(record))


def _is_atom_or_ion(record: Record) -> bool:
    return bool(re.fullmatch(r"[A-Z][a-z]?|.*[+-]\d*", record.formula))


def _is_called(record: Record, name: str) -> bool:
    """By its systematic or its usual name, rather than a synonym."""
    return database.squeezed(name) in map(database.squeezed, record.names[:2])


def _is_a_form_of(record: Record, name: str) -> bool:
    """As L-alanine is of alanine."""
    own = (*record.names[:2], database.handbook_names().get(record.cas, ""))
    bare = [database.squeezed(_STEREO_PREFIX.sub("", text)) for text in (name, *own)]
    return bare[0] in bare[1:]


def _owners(name: str) -> list[Record]:
    """The substance with the best claim to a name, or none if substances of different formulas claim it."""
    called = [record for record in database.with_name(name, rare=False) if _is_called(record, name)]
    claims = called or database.with_name(name, rare=True)
    # "methylphenyl acetate" is not "methyl phenylacetate".
    claims = [record for record in claims if spaced(name) in map(spaced, record.names)] or claims
    named = [record for record in claims if _is_a_form_of(record, name)]
    named += [_with_number(cas) for form in ("l", "d", "dl") for cas in database.in_handbook(f"{form}-{name}")]
    if named or not is_systematic(name):
        claims = [record for record in claims if _skeleton(record) in map(_skeleton, named)]
    claims = [record for record in claims if record.is_common] or claims
    if len({record.formula for record in claims}) > 1:
        return []
    ranked = sorted(_commonest_first(claims), key=lambda record: not _is_called(record, name))
    if named:  # the rest are other forms of it, as a sugar's rings are
        return ranked[:1]
    distinct: dict[str, Record] = {}
    for record in ranked:
        distinct.setdefault(_skeleton(record), record)
    return [*distinct.values()]


def _positional_isomers(name: str, owners: list[Record]) -> list[Record]:
    """What a name without its locants may mean. By custom "butanol" is the normal one, but "xylene" is any."""
    if re.search(r"\d", name):
        return []
    located = {
        locants: _with_number(cas)
        for locants in (*_LOCANTS, *_LOCANTS_OF_THREE)
        for cas in database.in_handbook(f"{locants}-{name}")
    }
    if len(located) < 2 or len({record.formula for record in (*located.values(), *owners)} - {""}) != 1:
        return []
    if "1" in located and located["1"] in database.with_name(f"n-{name}", rare=not located["1"].is_common):
        return [located["1"]]
    return _commonest_first(located.values())
