"""Turns ThermoML's data blocks into our tables, or says why one cannot be used."""

from functools import partial

import numpy as np

from ..base.errors import FastgammaError, holding_warnings
from ..substances.components import Component, with_inferred
from .entries import Entry
from .table import Table
from .thermoml_columns import GAS, LIQUIDS, NOT_FITTED, PRESSURES, TEMPERATURES, BlockColumns
from .thermoml_composition import Unusable
from .thermoml_compounds import substance_of
from .thermoml_xml import Block, Compound, Quantity, parse


def _whatever_the_phase(quantity: Quantity) -> Quantity:
    return quantity._replace(phase=None) if quantity.kind in (*TEMPERATURES, *PRESSURES) else quantity


def _merged(blocks: list[Block]) -> list[tuple[list[int], Block]]:
    """Blocks that measure different things at the same states are one table, as T and y of an isobar are."""
    groups: list[tuple[list[int], Block]] = []
    at_states: dict[object, list[tuple[list[int], Block]]] = {}
    for number, block in enumerate(blocks, start=1):
        conditions = [(_whatever_the_phase(quantity), *values) for quantity, values in block.conditions.items()]
        alike = at_states.setdefault(
            tuple(map(frozenset, (block.compounds, block.phases, block.crystals, conditions))), []
        )
        for numbers, earlier in alike if {GAS, *LIQUIDS}.intersection(block.phases) or block.crystals[1:] else ():
            if {*map(_whatever_the_phase, earlier.properties)}.isdisjoint(map(_whatever_the_phase, block.properties)):
                earlier.properties.update(block.properties)
                earlier.uncertainties.update({q: u for q, u in block.uncertainties.items() if q in block.properties})
                numbers.append(number)
                break
        else:
            groups.append(([number], block))
            alike.append(groups[-1])
    return groups


def _substances(compounds: list[Compound], *, may_be_molecules: bool) -> tuple[Component, ...]:
    """Molten salts and ionic liquids are usually fitted as molecules, so the model decides what they are."""
    substances = map(substance_of, compounds)
    return tuple(with_inferred(s, ["ions"]) if may_be_molecules and s.ions else s for s in substances)


def _quiet_substances(compounds: list[Compound]) -> tuple[Component, ...]:
    with holding_warnings():
        return _substances(compounds, may_be_molecules=False)


def _table(origin: str, made: BlockColumns, compounds: list[Compound]) -> Table:
    rows = [list(row) for row in zip(*made.columns.values(), strict=True)]
    places = [f"point {k + 1}" for k in range(len(rows))]
    substances = _substances(compounds, may_be_molecules=made.salts_may_be_molecules)
    return Table(origin, list(made.columns), rows, places, substances=substances, optional=tuple(made.optional))


@np.errstate(all="ignore")  # a cell that comes out as no number is refused when the table is read
def thermoml_entries(origin: str, content: bytes) -> list[Entry]:
    compounds, blocks = parse(origin, content)
    pure, entries = [block for block in blocks if len(block.compounds) == 1], []
    for numbers, block in _merged(blocks):
        keys, rows = tuple(map(str, numbers)), max(map(len, block.properties.values()), default=0)
        members = [compounds.get(key, Compound("an undefined compound", "")) for key in block.compounds]
        subject = f"{'; '.join(q.kind for q in block.properties)} of {' + '.join(member.name for member in members)}"
        mixture = partial(_quiet_substances, members)
        try:
            made = BlockColumns(block, compounds, pure)
        except (Unusable, ValueError, KeyError) as error:
            reason = error if isinstance(error, Unusable | FastgammaError) else f"it is damaged: {error}"
            is_relevant = len(members) > 1 and str(error) != NOT_FITTED
            entries.append(Entry(keys, f"{subject}: {reason}", rows, None, mixture=mixture if is_relevant else None))
        else:
            temperatures = next(cells for header, cells in made.columns.items() if header.startswith("T"))
            kelvin = sorted(set(temperatures), key=lambda text: (len(text.partition(".")[0]), text))
            span = f" at {' to '.join(dict.fromkeys(kelvin[:1] + kelvin[-1:]))} K"
            load = partial(_table, f"{origin}#{keys[0]}", made, members)
            entries.append(Entry(keys, subject + span, rows, load, (4, made.is_usual), mixture))
    return entries
