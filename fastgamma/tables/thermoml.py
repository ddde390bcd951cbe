"""Turns ThermoML's data blocks into our tables, or says why one cannot be used."""

from functools import partial

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, listing, warn
from ..substances.components import Component, with_inferred
from .entries import Entry
from .table import Table
from .thermoml_columns import NOT_FITTED, BlockColumns
from .thermoml_composition import Unusable
from .thermoml_compounds import substance_of
from .thermoml_joins import joined
from .thermoml_xml import Block, Compound, parse


def _stands_alone(compounds: dict[str, Compound], block: Block) -> bool:
    try:
        return bool(BlockColumns(block, compounds, ()))
    except (Unusable, ValueError, KeyError):
        return False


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
    table = Table(origin, list(made.columns), rows, places, substances=substances, optional=tuple(made.optional))
    for remark in made.remarks:
        warn(f"{origin}: {remark}")
    if not made.is_complete.all():
        blank = listing((places[k] for k in np.flatnonzero(~made.is_complete)), 5)
        warn(f"{origin}: left out {blank}, where the temperature or composition is missing")
        return table.take(np.flatnonzero(made.is_complete).tolist())
    return table


@np.errstate(all="ignore")  # a cell that comes out as no number is refused when the table is read
def thermoml_entries(origin: str, content: bytes) -> list[Entry]:
    compounds, blocks = parse(origin, content)
    pure, entries = [block for block in blocks if len(block.compounds) == 1], []
    for numbers, block in joined(blocks, partial(_stands_alone, compounds)):
        keys, rows = tuple(map(str, numbers)), block.size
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
            kelvin = sorted({*filter(None, temperatures)}, key=lambda text: (len(text.partition(".")[0]), text))
            span = f" at {' to '.join(dict.fromkeys(kelvin[:1] + kelvin[-1:]))} K"
            load = partial(_table, f"{origin}#{keys[0]}", made, members)
            entries.append(Entry(keys, subject + span, rows, load, (4, made.is_usual), mixture))
    return entries
