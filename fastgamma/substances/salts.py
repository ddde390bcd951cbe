"""The ions of a compound, worked out from its formula, its names and its InChI."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import molmass

from . import names
from .names import Ion, atom_counts, hill_formula

Atoms: TypeAlias = Counter[str]

_STRONG_ACIDS = ("ClH", "BrH", "HI", "HNO3", "ClHO4", "H2O4S")
_SALT_NAME = re.compile(
    r"""(?<!deuter)(?<!trit)ium\b(?!.*inner\ salt).*\w | hydro(chlor|brom|iod)ide | \ hcl$ | ^\[[^]]+\]\ ?\[[^]]+\]$
    | (choline|guanidine|amine)\ .*(ate|ide)$ | (?<!inner)\ salt\b""",
    re.VERBOSE,
)
_VALENCES = ("I", "II", "III", "IV")
_WATER = Counter(H=2, O=1)
_MOST_WATER, _MOST_OF_ONE_ION = 18, 6


class Part(NamedTuple):
    """One kind of ion in a salt."""

    formula: str
    charge: int
    number: int
    bundled: Ion | None = None
    structure: str = ""  # what tells it from its isomers, if it is not bundled


def is_named_as_salt(name: str) -> bool:
    return bool(_SALT_NAME.search(name.lower()))


def halves(name: str) -> tuple[str, str] | None:
    """The names of cation and anion, in a name such as "1-ethylpyridinium bromide" or "[BMIM][BF4]"."""
    match = re.fullmatch(r"(\S+ium)\s+(?!.*salt)(\S.*)", name) or re.fullmatch(r"\[([^]]+)\] ?\[([^]]+)\]", name)
    return (match[1], match[2]) if match else None


def may_be_salt(formula: str, called: Sequence[str], inchi: str = "") -> bool:
    """An InChI shows it by its separate components. Without one, a metal or the name has to."""
    atoms = atom_counts(formula)
    if len(atoms) > 1 and (names.has_metal(set(atoms)) or hill_formula(atoms) in _STRONG_ACIDS):
        return True
    if inchi:
        return "." in inchi.partition("/")[0] and ("/q" in inchi or bool(_from_inchi(inchi, called)))
    return any(map(is_named_as_salt, called[:1]))


def ions_of(formula: str, called: Sequence[str], inchi: str = "") -> list[Part] | None:
    """For what `may_be_salt`, cations first. None if the evidence does not settle them."""
    if inchi and (parts := _from_inchi(inchi, called)):
        return parts
    atoms = Counter(atom_counts(formula))
    waters = range(_MOST_WATER, 0, -1) if called and "hydrate" in called[0].lower() else [0]
    dried = [dry for count in waters if (dry := _without(atoms, _WATER, count))]
    for split in (_of_bundled_ions, _of_metal_and_rest, _of_rest_and_anion):
        # Without bundled ions on both sides, nothing tells water from the rest.
        for dry in dried if split is _of_bundled_ions or waters == [0] else ():
            if parts := split(dry, called):
                return parts
    return None


@cache
def _atoms(ion: Ion) -> Atoms:
    return Counter(atom_counts(ion.formula))


def _without(atoms: Atoms, part: Atoms, number: int) -> Atoms | None:
    taken = Counter({symbol: count * number for symbol, count in part.items()})
    return atoms - taken if taken <= atoms else None


def _share(atoms: Atoms, number: int) -> Atoms | None:
    divides = atoms and not any(count % number for count in atoms.values())
    return Counter({symbol: count // number for symbol, count in atoms.items()}) if divides else None


def _pairs_its_electrons(atoms: Atoms, charge: int) -> bool:
    """Real ions do, which tells one succinate from two of its halves, and shows up a wrong formula."""
    numbers = {symbol: molmass.ELEMENTS[symbol].number if symbol in molmass.ELEMENTS else 1 for symbol in atoms}
    return (sum(numbers[symbol] * count for symbol, count in atoms.items()) - charge) % 2 == 0


def _is_mentioned(ion: Ion, called: Sequence[str]) -> bool:
    """Index names turn tetraethylammonium into "ethanaminium, N,N,N-triethyl-"."""
    words = [re.sub(r"[ -]", "", word) for word in ion.words]
    for word in words[:]:
        if match := re.fullmatch(r"tetra(\w+)ylammonium", word):
            words += [f"{match[1]}anaminium,n,n,ntri{match[1]}yl", f"n,n,ntri{match[1]}yl{match[1]}anaminium"]
    return any(word in re.sub(r"[ -]", "", name.lower()) for name in called for word in words)


def _part(atoms: Atoms, charge: int, number: int, called: Sequence[str], structure: str = "") -> Part:
    """An organic cation has so many isomers that only its name can say that it is the bundled one."""
    alike = [ion for ion in names.ions() if ion.charge == charge and _atoms(ion) == atoms]
    if len(alike) > 1 or (charge > 0 and atoms["C"] > 1):
        alike = [ion for ion in alike if _is_mentioned(ion, called)]
    return Part(hill_formula(atoms), charge, number, alike[0] if len(alike) == 1 else None, structure)


def _of_bundled_ions(atoms: Atoms, called: Sequence[str]) -> list[Part] | None:
    present = [ion for ion in names.ions() if _atoms(ion) <= atoms]
    is_acid = hill_formula(atoms) in _STRONG_ACIDS
    found: dict[tuple[Part, ...], int] = {}
    for cation in (ion for ion in present if ion.charge > 0 and (ion.name == "H+") == is_acid):
        for anion in (ion for ion in present if ion.charge < 0):
            charge = math.lcm(cation.charge, anion.charge)
            pair = (cation, charge // cation.charge), (anion, charge // -anion.charge)
            rest = _without(atoms, _atoms(cation), pair[0][1])
            if rest and _share(rest, pair[1][1]) == _atoms(anion):
                parts = tuple(_part(_atoms(ion), ion.charge, number, called) for ion, number in pair)
                mentions = _is_mentioned(cation, called) + _is_mentioned(anion, called)
                if mentions or is_acid or names.has_metal(set(atoms)):
                    # H2SO4 gives two protons, as it does when it is written as a formula.
                    found[parts] = -anion.charge if is_acid else mentions
    best = [parts for parts, score in found.items() if score == max(found.values())]
    return list(best[0]) if len(best) == 1 else None


def _of_metal_and_rest(atoms: Atoms, called: Sequence[str]) -> list[Part] | None:
    cations: list[Part] = []
    rest = atoms.copy()
    for metal in (symbol for symbol in atoms if names.has_metal({symbol})):
        forms = [ion for ion in names.ions() if ion.formula == metal]
        forms = forms if len(forms) == 1 else [ion for ion in forms if _is_mentioned(ion, called)]
        stated = re.search(rf"\w\(({'|'.join(_VALENCES)})\)", called[0].upper()) if called and not cations else None
        if not stated and len(forms) != 1:
            return None
        valence = _VALENCES.index(stated[1]) + 1 if stated else forms[0].charge
        cations.append(_part(Counter([metal]), valence, rest.pop(metal), called, metal))
    if not cations or set(rest) <= {"C", "H"}:  # ferrocene is a molecule
        return None
    charge = sum(cation.charge * cation.number for cation in cations)
    # Were there several anions to as many cations of one charge, the formula would have been reduced.
    for number in range(min(charge, _MOST_OF_ONE_ION), 0, -1):
        reduced = charge % number == 0 and math.gcd(number, *(cation.number for cation in cations)) == 1
        if reduced and (anion := _share(rest, number)) and _pairs_its_electrons(anion, -charge // number):
            return [*cations, _part(anion, -charge // number, number, called)]
    return None


def _of_rest_and_anion(atoms: Atoms, called: Sequence[str]) -> list[Part] | None:
    """An organic cation, and the anion that the name ends in."""
    name = re.sub(r" \([\d:]+\)$|[]\s]+$", "", called[0].lower()).replace(" hcl", " chloride") if called else ""
    endings = [
        (len(match[0]), ion, {"di": 2, "tri": 3}.get(match[1], 1))
        for ion in names.ions()
        for word in (*ion.words, *(f"[{symbol.lower()}" for symbol in ion.symbols))
        if ion.charge < 0 and (match := re.search(rf"(?: (mono|di|tri)?(?:hydro)?|(?=\[)){re.escape(word)}$", name))
    ]
    if not endings or names.has_metal(set(atoms)):
        return None
    _, anion, number = max(endings, key=lambda ending: ending[0])
    charge, cations = (number, 1) if anion.charge == -1 else (1, -anion.charge * number)
    cation = _share(_without(atoms, _atoms(anion), number) or Counter(), cations)
    if not cation or not _pairs_its_electrons(cation, charge):
        return None
    # The anion's words may end a longer name, as in "ethyl sulfate", and then leave carbon behind.
    if re.search(r"yl \w+$", name):
        return None
    return [_part(cation, charge, cations, called), Part(anion.formula, anion.charge, number, anion)]


def _layer(text: str, separator: str = ";") -> Iterator[str]:
    """An item for each component, from "2*+1;" or "2Na.H2O4S"."""
    for item in text.split(separator):
        repeated = re.fullmatch(r"(\d\d?)\*(.*)" if separator == ";" else r"(\d\d?)(\D.*)", item)
        yield from [repeated[2]] * int(repeated[1]) if repeated else [item]


def _from_inchi(inchi: str, called: Sequence[str]) -> list[Part] | None:
    """An InChI lists acids and bases as neutral, and says only how many protons they lose or gain in all."""
    formulas, *others = inchi.partition("/i")[0].split("/")
    layers = {layer[0]: layer[1:] for layer in others if layer}
    if not re.fullmatch(r"([+-]\d\d?)?", layers.get("p", "")):
        return None
    bonds, hydrogens, charges = (dict(enumerate(_layer(layers.get(letter, "")))) for letter in "chq")
    if not all(re.fullmatch(r"([+-]\d)?", charge) for charge in charges.values()):
        return None
    components = Counter(
        (formula, int(charges.get(k) or 0), f"{formula}/{bonds.get(k, '')}/{hydrogens.get(k, '')}".rstrip("/"))
        for k, formula in enumerate(_layer(formulas, "."))
    )
    protons = int(layers.get("p") or 0)
    neutral = [key for key in components if not key[1] and key[0] != "H2O"]
    moved: dict[tuple[str, int, str], int] = {}
    if protons and not neutral:  # a hydroxide
        water = next((key for key in components if key[0] == "H2O"), None)
        if water:
            components[water], moved = abs(protons), {water: protons}
    elif protons and len(neutral) == 1:
        moved = {neutral[0]: protons}
    elif len(neutral) == 2 and not any(charge for _, charge, _ in components):
        base, acid = sorted(neutral, key=lambda key: _acidity(key[0]))
        named = any(map(is_named_as_salt, called[:2]))
        if "N" in atom_counts(base[0]) and (acid[0] in _STRONG_ACIDS or base[0] == "H3N" or named):
            count = max(components[base], components[acid])
            moved = {base: count, acid: -count}
    parts = []
    for key, number in components.items():
        formula, charge, structure = key
        gained, uneven = divmod(moved.get(key, 0), number)
        atoms = Counter(atom_counts(formula))
        atoms["H"] += gained
        if uneven or atoms["H"] < 0 or not +atoms or not (charge + gained or formula == "H2O"):
            return None
        if charge + gained:
            parts.append(_part(+atoms, charge + gained, number, called, structure))
    net_charge = sum(part.charge * part.number for part in parts)
    is_organometallic = any(part.charge < 0 and set(atom_counts(part.formula)) <= {"C", "H"} for part in parts)
    if not parts or net_charge or is_organometallic:
        return None
    return sorted(parts, key=lambda part: part.charge < 0)


def _acidity(formula: str) -> float:
    """Enough to tell the acid of a salt from its base."""
    atoms = Counter(atom_counts(formula))
    return math.inf if formula in _STRONG_ACIDS else (atoms["O"] + atoms["F"] - atoms["N"]) / max(atoms.total(), 1)
