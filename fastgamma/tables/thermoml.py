"""Turns ThermoML's data blocks into our tables, or says why one cannot be used."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ..base.errors import listing
from ..substances.names import formula_mass
from .entries import Entry
from .table import Table
from .thermoml_compounds import substance_of
from .thermoml_xml import Block, Compound, Quantity, parse

_SCALES = {"Mole fraction": "x", "Mass fraction": "w", "Molality, mol/kg": "m"}
_SOLVENT_SCALES = {"Solvent: Mole fraction": "x", "Solvent: Mass fraction": "w"}
_TEMPERATURES = ("Temperature, K", "Boiling temperature at pressure P, K")
_PRESSURES = ("Pressure, kPa", "Vapor or sublimation pressure, kPa")
_PURE_LIQUID = (None, "Pure compound", "Pure liquid solute")
_MOLAL = (None, "Standard molality (1 mol/kg) solute", "Infinite dilution solute")
# The schema's name: our header, and the standard states that it may have.
_MEASURED: dict[str, tuple[str, tuple[str | None, ...]]] = {
    "Osmotic coefficient": ("osmotic", (*_PURE_LIQUID, *_MOLAL)),
    "Activity coefficient": ("gamma({})", _PURE_LIQUID),
    "(Relative) activity": ("a({})", _PURE_LIQUID),
    "Mean ionic activity coefficient": ("gamma_pm({})", _MOLAL),
    "Excess molar enthalpy (molar enthalpy of mixing), kJ/mol": ("hE/(kJ/mol)", _PURE_LIQUID),
}


class _Unusable(Exception):
    pass


def _merged(blocks: list[Block]) -> list[tuple[list[int], Block]]:
    """Blocks that measure different things at the same states are one table, as T and y of an isobar are."""
    groups: list[tuple[list[int], Block]] = []
    at_states: dict[object, list[tuple[list[int], Block]]] = {}
    for number, block in enumerate(blocks, start=1):
        conditions = [(quantity, *values) for quantity, values in block.conditions.items()]
        alike = at_states.setdefault(tuple(map(frozenset, (block.compounds, block.phases, conditions))), [])
        for numbers, earlier in alike if "Gas" in block.phases else ():
            if earlier.properties.keys().isdisjoint(block.properties):
                earlier.properties.update(block.properties)
                earlier.uncertainties.update(block.uncertainties)
                numbers.append(number)
                break
        else:
            groups.append(([number], block))
            alike.append(groups[-1])
    return groups


def _header(quantity: Quantity, name: str | None, is_vle: bool) -> str | None:
    if quantity.presentation not in (None, "Direct value, X"):
        return None
    if quantity.kind in _TEMPERATURES:
        return "T/K"
    if quantity.kind in _PRESSURES:
        return "P/kPa" if is_vle else None
    if quantity.kind in _SCALES and quantity.phase == "Gas":
        return f"y({name})" if quantity.kind == "Mole fraction" else None
    if quantity.kind in _SCALES:
        return f"{_SCALES[quantity.kind]}({name})"
    header, standard_states = _MEASURED.get(quantity.kind, ("", ()))
    if quantity.standard_state not in standard_states or quantity.phase == "Gas":
        return None
    return header.format(name) if name else header.removesuffix("({})")


def _columns(block: Block, compounds: Mapping[str, Compound]) -> dict[str, list[str]]:
    names = {key: compounds[key].name for key in block.compounds}
    if len(names) < 2:
        raise _Unusable("a pure substance")
    if block.has_additives:
        raise _Unusable("it has an auxiliary substance")
    if odd := [compounds[key].name for key in names if compounds[key].kind not in (None, "polymer")]:
        raise _Unusable(f"{listing(odd)} is a single ion or itself a mixture")
    if not set(block.phases) <= {"Liquid", "Gas"} or "Liquid" not in block.phases:
        raise _Unusable(f"its phases are {listing(block.phases)}")
    is_vle = "Gas" in block.phases and any(q.kind in (*_TEMPERATURES, *_PRESSURES, *_SCALES) for q in block.properties)
    if not is_vle and not any(_header(q, "", False) and q.kind in _MEASURED for q in block.properties):
        raise _Unusable("not a property that can be fitted")

    columns: dict[str, list[str]] = {}
    for quantity, values in (block.conditions | block.properties).items():
        if header := _header(quantity, names.get(quantity.compound or ""), is_vle):
            if header in columns:
                raise _Unusable(f"it gives {header} twice")
            columns[header] = values
            stated = block.uncertainties.get(quantity, [])
            complete = all(u and float(u) > 0 for u, value in zip(stated, values, strict=False) if value)
            if stated and complete and not header.startswith(("T/", "x(", "w(", "m(")):
                columns[f"u({header})"] = stated
        elif quantity in block.conditions and quantity.kind not in (*_PRESSURES, *_SOLVENT_SCALES):
            raise _Unusable(f"it depends on {quantity.kind}")
    if "T/K" not in columns:
        raise _Unusable("it has no temperature")
    if is_vle and (
        "P/kPa" not in columns or any(header.startswith("y(") and "u(P/kPa)" not in columns for header in columns)
    ):
        # On an isobar the uncertainty is in T, which is a condition here, so neither column is weighted.
        columns = {header: values for header, values in columns.items() if not header.startswith("u(")}
    return columns | _solvent_columns(block, compounds, columns)


@np.errstate(all="ignore")  # a cell that comes out as no number is refused when the table is read
def _solvent_columns(
    block: Block, compounds: Mapping[str, Compound], columns: Mapping[str, list[str]]
) -> dict[str, list[str]]:
    """The composition of the solvent on the solutes' scale, and the name of what makes up the rest."""
    count = len(columns["T/K"])
    scales = {header[0] for header in columns if header.startswith(("x(", "w(", "m("))}
    rest = [key for key in block.compounds if not any(f"{scale}({compounds[key].name})" in columns for scale in scales)]
    shares = {
        q.compound or "": np.array(v, dtype=float) for q, v in block.conditions.items() if q.kind in _SOLVENT_SCALES
    }
    bases = {_SOLVENT_SCALES[q.kind] for q in block.conditions if q.kind in _SOLVENT_SCALES}
    last = [key for key in rest if key not in shares]
    if (
        len(scales) != 1
        or len(bases) > 1
        or len(last) > 1
        or (bases and scales != {"m"} and bases != scales)
        or (not last and bases)
    ):
        raise _Unusable("its composition is incomplete or on mixed scales")
    per_kg_of = {frozenset(q.solvents) for q in block.conditions | block.properties if _SCALES.get(q.kind) == "m"}
    if per_kg_of - {frozenset(), frozenset(rest)}:
        raise _Unusable("its molalities refer to another solvent than the rest of the mixture")
    added = {"solvent": [compounds[last[0]].name] * count} if last else {}
    (scale,) = scales
    if shares and scale == "m":
        shares[last[0]] = np.ones(count) - sum(shares.values())
        masses = {
            key: share * (formula_mass(compounds[key].formula) if bases == {"x"} else 1)
            for key, share in shares.items()
        }
        shares = {key: mass / sum(masses.values()) for key, mass in masses.items() if key != last[0]}
    elif shares:
        solutes = sum(
            np.array(values, dtype=float) for header, values in columns.items() if header.startswith(f"{scale}(")
        )
        shares = {key: share * (1 - solutes) for key, share in shares.items()}
    return added | {
        f"{'w0' if scale == 'm' else scale}({compounds[key].name})": [*map(str, v)] for key, v in shares.items()
    }


def _table(origin: str, columns: Mapping[str, list[str]], compounds: list[Compound]) -> Table:
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    places = [f"point {k + 1}" for k in range(len(rows))]
    return Table(origin, list(columns), rows, places, substances=tuple(map(substance_of, compounds)))


def thermoml_entries(origin: str, content: bytes) -> list[Entry]:
    compounds, blocks = parse(origin, content)
    entries = []
    for numbers, block in _merged(blocks):
        keys, rows = tuple(map(str, numbers)), max(map(len, block.properties.values()), default=0)
        members = [compounds.get(key, Compound("an undefined compound", "")) for key in block.compounds]
        subject = f"{'; '.join(q.kind for q in block.properties)} of {' + '.join(member.name for member in members)}"
        try:
            columns = _columns(block, compounds)
        except (_Unusable, ValueError, KeyError) as error:
            reason = error if isinstance(error, _Unusable) else f"it is damaged: {error}"
            entries.append(Entry(keys, f"{subject}: {reason}", rows, None))
        else:
            kelvin = sorted(set(columns["T/K"]), key=lambda text: (len(text.partition(".")[0]), text))
            span = f" at {' to '.join(dict.fromkeys(kelvin[:1] + kelvin[-1:]))} K"
            entries.append(Entry(keys, subject + span, rows, partial(_table, f"{origin}#{keys[0]}", columns, members)))
    return entries
