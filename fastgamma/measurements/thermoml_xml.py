"""The data blocks of a ThermoML document, as columns of numbers that still bear the schema's names."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ..errors import FastgammaError

_USUAL_COVERAGE = {"95": 2.0}


class Compound(NamedTuple):
    name: str
    formula: str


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


def _text(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def _key(element: Element | None) -> str | None:
    paths = ("nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum")
    return None if element is None else next(filter(None, (_text(element, path) for path in paths)), None)


def _quantity(element: Element, identifier: str, kind: str) -> Quantity:
    solvent = element.find("Solvent")
    members = (
        []
        if solvent is None
        else [_text(item, "nOrgNum") or _text(item, "nCASRNum") or _text(item, ".") for item in solvent]
    )
    phase = next(
        (_text(item, ".") for item in element.iter() if item.tag in ("ePropPhase", "eVarPhase", "eConstraintPhase")),
        None,
    )
    return Quantity(
        _text(element, f"{identifier}/{kind}") or "unnamed",
        _key(element.find(identifier)),
        phase,
        tuple(filter(None, members)),
        _text(element, "eStandardState"),
        _text(element, "ePresentation"),
    )


def _standard_uncertainty(definition: Element, value: Element) -> str:
    """An expanded uncertainty is usable only with its coverage factor or a 95 % level."""
    for group, prefix in (("CombinedUncertainty", "nComb"), ("PropUncertainty", "n")):
        if standard := _text(value, f"{group}/{prefix}StdUncertValue"):
            return standard
        level = (_text(definition, f"{group}/{prefix}UncertLevOfConfid") or "").partition(".")[0]
        coverage = _text(definition, f"{group}/{prefix}CoverageFactor") or _USUAL_COVERAGE.get(level)
        if coverage and (expanded := _text(value, f"{group}/{prefix}ExpandUncertValue")):
            return repr(float(expanded) / float(coverage))
    return ""


def _values(rows: list[Element], tag: str, number_tag: str, number: str | None) -> Iterator[Element]:
    for row in rows:
        yield next((item for item in row.findall(tag) if _text(item, number_tag) == number), Element(tag))


def _block(data: Element) -> Block:
    rows = data.findall("NumValues")
    compounds = tuple(_key(component) or "" for component in data.findall("Component"))
    block = Block(compounds, tuple(_text(phase, "ePhase") or "" for phase in data.findall("PhaseID")), {}, {}, {})
    for constraint in data.findall("Constraint"):
        quantity = _quantity(constraint, "ConstraintID", "ConstraintType/*")
        block.conditions[quantity] = [_text(constraint, "nConstraintValue") or ""] * len(rows)
    for variable in data.findall("Variable"):
        values = _values(rows, "VariableValue", "nVarNumber", _text(variable, "nVarNumber"))
        block.conditions[_quantity(variable, "VariableID", "VariableType/*")] = [
            _text(v, "nVarValue") or "" for v in values
        ]
    for definition in data.findall("Property"):
        quantity = _quantity(definition, "Property-MethodID", "PropertyGroup/*/ePropName")
        measured = list(_values(rows, "PropertyValue", "nPropNumber", _text(definition, "nPropNumber")))
        block.properties[quantity] = [_text(value, "nPropValue") or "" for value in measured]
        block.uncertainties[quantity] = [_standard_uncertainty(definition, value) for value in measured]
    return block


def parse(origin: str, content: bytes) -> tuple[dict[str, Compound], list[Block]]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(content)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        blocks = [*map(_block, root.findall("PureOrMixtureData"))]
    except DefusedXmlException:
        raise FastgammaError(f"{origin} defines XML entities, which are not expanded") from None
    except (ElementTree.ParseError, ValueError, LookupError, ZeroDivisionError) as error:
        raise FastgammaError(f"{origin} is not valid ThermoML: {error}") from None
    if root.tag != "DataReport":
        raise FastgammaError(f"{origin} is XML, but not ThermoML")
    compounds = {}
    for compound in root.findall("Compound"):
        formula = _text(compound, "sFormulaMolec") or ""
        name = _text(compound, "sCommonName") or _text(compound, "sIUPACName") or formula or "unnamed"
        compounds[_key(compound) or ""] = Compound(name, formula)
    return compounds, blocks
