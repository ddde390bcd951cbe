"""The data blocks of a ThermoML document, as columns of numbers that still bear the schema's names."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder

from ..base import limits
from ..base.errors import FastgammaError

LIQUID, GAS, LIQUIDS = "Liquid", "Gas", ("Liquid mixture 1", "Liquid mixture 2")
BOILING, MELTING = "Boiling temperature at pressure P, K", "Solid-liquid equilibrium temperature, K"
TEMPERATURES = ("Temperature, K", BOILING, MELTING, "Liquid-liquid equilibrium temperature, K")
PRESSURES = ("Pressure, kPa", "Vapor or sublimation pressure, kPa")
_USUAL_COVERAGE = {"95": 2.0}
# With the prefix of their elements.
_UNCERTAINTIES = {
    "CombinedUncertainty": "nComb",
    "PropUncertainty": "n",
    "VarUncertainty": "n",
    "ConstraintUncertainty": "n",
}
_ABSENT = Element("absent")
_MOST_NAMES = 20
_SAME_PHASES = {"Solution": LIQUID, "Solution 1": LIQUIDS[0], "Solution 2": LIQUIDS[1]}


class Compound(NamedTuple):
    name: str
    formula: str
    kind: str | None = None  # the schema's element, if it is no ordinary substance
    number_average_mass: str | None = None  # g/mol
    inchi: str = ""
    inchi_key: str = ""
    cas: str = ""  # its digits
    other_names: tuple[str, ...] = ()


class Quantity(NamedTuple):
    """A property, variable or constraint."""

    kind: str
    compound: str | None  # its registry key
    phase: str | None
    solvents: tuple[str, ...] = ()
    standard_state: str | None = None
    presentation: str | None = None


class Block(NamedTuple):
    """Values are the file's own text, and empty where a row has none."""

    compounds: tuple[str, ...]
    phases: tuple[str, ...]
    conditions: dict[Quantity, list[str]]
    properties: dict[Quantity, list[str]]
    uncertainties: dict[Quantity, list[str]]  # standard
    has_additives: bool  # a buffer, solvent or inert substance that is not among the components
    crystals: tuple[str, ...] = ()  # the compounds that its solid phases are of

    @property
    def size(self) -> int:
        return max(map(len, self.properties.values()), default=0)

    @property
    def direct_values(self) -> dict[Quantity, list[str]]:
        """Without differences and ratios."""
        everything = self.conditions | self.properties
        return {q: cells for q, cells in everything.items() if q.presentation in (None, "Direct value, X")}


def is_crystal(phase: str | None) -> bool:
    return "crystal" in (phase or "").lower()


def _text(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def _references(element: Element | None) -> list[str]:
    """The schema has three ways to refer to a compound, each with its own numbers."""
    if element is None:
        return []
    paths = ("nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum")
    return [f"{path} {_text(item, '.')}" for path in paths for item in element.findall(path)]


def _keys(element: Element | None, aliases: Mapping[str, str]) -> list[str]:
    return [*dict.fromkeys(aliases.get(reference, reference) for reference in _references(element))]


def _phase(name: str | None) -> str | None:
    return _SAME_PHASES.get(name or "", name)


def _quantity(element: Element, identifier: str, kind: str, aliases: Mapping[str, str]) -> Quantity:
    phases = (
        _text(item, ".") for item in element.iter() if item.tag in ("ePropPhase", "eVarPhase", "eConstraintPhase")
    )
    return Quantity(
        _text(element, f"{identifier}/{kind}") or "unnamed",
        next(iter(_keys(element.find(identifier), aliases)), None),
        _phase(next(phases, None)),
        tuple(_keys(element.find("Solvent"), aliases)),
        _text(element, "eStandardState"),
        _text(element, "ePresentation"),
    )


def _coverage_factors(definition: Element) -> dict[tuple[str, str | None], str | float | None]:
    """By group and assessment. Without its factor, an expanded uncertainty is usable only at the 95 % level."""
    return {
        (group, _text(item, f"{prefix}UncertAssessNum")): _text(item, f"{prefix}CoverageFactor")
        or _USUAL_COVERAGE.get((_text(item, f"{prefix}UncertLevOfConfid") or "").partition(".")[0])
        for group, prefix in _UNCERTAINTIES.items()
        for item in definition.findall(group)
    }


def _standard_uncertainty(value: Element, factors: Mapping[tuple[str, str | None], str | float | None]) -> str:
    for group, prefix in _UNCERTAINTIES.items():
        for item in value.findall(group):
            if standard := _text(item, f"{prefix}StdUncertValue"):
                return standard
            coverage = factors.get((group, _text(item, f"{prefix}UncertAssessNum")))
            if coverage and (expanded := _text(item, f"{prefix}ExpandUncertValue")):
                return repr(float(expanded) / float(coverage))
    return ""


def _compound(element: Element) -> Compound:
    formula = _text(element, "sFormulaMolec") or ""
    texts = (_text(item, ".") for tag in ("sCommonName", "sIUPACName", "sCASName") for item in element.findall(tag))
    name, *other_names = [*filter(None, texts)] or [formula]
    kinds = [tag for tag in ("polymer", "ion", "MulticomponentSubstance") if element.find(tag) is not None]
    return Compound(
        name or "unnamed",
        formula,
        next(iter(kinds), None),
        _text(element, "polymer/nNumberAvgMolMass"),
        _text(element, "sStandardInChI") or "",
        _text(element, "sStandardInChIKey") or "",
        _text(element, "RegNum/nCASRNum") or "",
        tuple(other_names[:_MOST_NAMES]),
    )


def _by_number(rows: list[Element], tag: str, number_tag: str) -> list[dict[str | None, Element]]:
    return [{_text(item, number_tag): item for item in row.findall(tag)} for row in rows]


def _block(data: Element, aliases: Mapping[str, str]) -> Block:
    rows = data.findall("NumValues")
    variables = _by_number(rows, "VariableValue", "nVarNumber")
    properties = _by_number(rows, "PropertyValue", "nPropNumber")
    compounds = tuple(next(iter(_keys(component, aliases)), "") for component in data.findall("Component"))
    phases = tuple(_phase(_text(phase, "ePhase")) or "" for phase in data.findall("PhaseID"))
    solids = (phase for phase in data.findall("PhaseID") if "crystal" in (_text(phase, "ePhase") or "").lower())
    crystals = tuple(dict.fromkeys(key for phase in solids for key in _keys(phase, aliases)))
    block = Block(compounds, phases, {}, {}, {}, data.find("AuxiliarySubstance") is not None, crystals)
    for constraint in data.findall("Constraint"):
        quantity = _quantity(constraint, "ConstraintID", "ConstraintType/*", aliases)
        block.conditions[quantity] = [_text(constraint, "nConstraintValue") or ""] * len(rows)
        block.uncertainties[quantity] = [_standard_uncertainty(constraint, _coverage_factors(constraint))] * len(rows)
    for variable in data.findall("Variable"):
        quantity, factors = _quantity(variable, "VariableID", "VariableType/*", aliases), _coverage_factors(variable)
        number = _text(variable, "nVarNumber")
        values = [row.get(number, _ABSENT) for row in variables]
        block.conditions[quantity] = [_text(value, "nVarValue") or "" for value in values]
        block.uncertainties[quantity] = [_standard_uncertainty(value, factors) for value in values]
    for definition in data.findall("Property"):
        quantity = _quantity(definition, "Property-MethodID", "PropertyGroup/*/ePropName", aliases)
        number = _text(definition, "nPropNumber")
        measured = [row.get(number, _ABSENT) for row in properties]
        block.properties[quantity] = [_text(value, "nPropValue") or "" for value in measured]
        factors = _coverage_factors(definition)
        block.uncertainties[quantity] = [_standard_uncertainty(value, factors) for value in measured]
    return block


class _BoundedTree(TreeBuilder):
    """Drops namespaces, and stops at the limits while the document is still being read."""

    def __init__(self, origin: str) -> None:
        super().__init__()
        self._origin, self._depth, self._elements = origin, 0, 0

    def start(self, tag: str, _attributes: dict[str, str], /) -> Element:
        self._depth, self._elements = self._depth + 1, self._elements + 1
        limits.XML_DEPTH.check(self._depth, self._origin)
        limits.XML_ELEMENTS.check(self._elements, self._origin)
        return super().start(tag.rpartition("}")[2], {})

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def _check_sizes(origin: str, sets: list[Element]) -> None:
    limits.SETS.check(len(sets), origin)
    cells = 0
    for data in sets:
        counts = Counter(child.tag for child in data)
        rows, columns = counts["NumValues"], counts["Constraint"] + counts["Variable"] + 2 * counts["Property"]
        limits.COMPONENTS.check(counts["Component"], origin)
        limits.check_table(origin, rows, columns)
        limits.CELLS.check(cells := cells + rows * columns, origin)


def _decoded(content: bytes) -> str | bytes:
    """expat itself reads no multi-byte encoding but Unicode's."""
    declared = re.match(rb"""<\?xml[^>]{0,80}encoding=["'](?!utf)([\w-]+)""", content, re.I)
    return content.decode(declared[1].decode()) if declared else content


def parse(origin: str, content: bytes) -> tuple[dict[str, Compound], list[Block]]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        parser = ElementTree.DefusedXMLParser(target=_BoundedTree(origin), forbid_dtd=True)
        parser.feed(_decoded(content))
        root = parser.close()
        _check_sizes(origin, sets := root.findall("PureOrMixtureData"))
        defined = [(_references(element), _compound(element)) for element in root.findall("Compound")]
        aliases = {reference: references[0] for references, _ in defined for reference in references}
        blocks = [_block(data, aliases) for data in sets]
    except FastgammaError:
        raise
    except DefusedXmlException:
        raise FastgammaError(f"{origin} has a DOCTYPE; ThermoML needs none, and entities are not expanded") from None
    except (ElementTree.ParseError, ValueError, LookupError, ZeroDivisionError) as error:
        raise FastgammaError(f"{origin} is not valid ThermoML: {error}") from None
    if root.tag != "DataReport":
        raise FastgammaError(f"{origin} is XML, but not ThermoML")
    return {references[0]: compound for references, compound in defined if references}, blocks
