"""Which phase a composition belongs to: the two liquids of tie lines, in columns or in a row for each."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..base.errors import FastgammaError, listing, warn
from .headers import Heading, read_header
from .mending import IGNORE, Mend, Unclear
from .quantities import ENDS, Role
from .sheet import Sheet
from .table import Table, has_no_value, same_value
from .vocabulary import TERMS, TOP_LIQUIDS, VAPOUR, Kind, squeezed

_PHASE_COLUMN = re.compile(r"(liquid)?(phase|layer)(name|label|type|id|no)?")
_NOT_A_PHASE = re.compile(r"feed|overall|global|total|mix|initial", re.I)
_IN_VAPOUR = {"x": "y", "w": "w_vapour", "fraction": "vapour fraction"}


def _phase(label: str) -> str:
    term = TERMS.get(re.sub("phase|layer", "", squeezed(label)))
    return term.value if term and term.kind in (Kind.STATE, Kind.LIQUID) else label


def _pairs(sheet: Sheet, table: Table, column: int, first: str) -> list[tuple[int, int]]:
    """By a column that numbers the tie lines, or else in the order in which each phase's rows stand."""
    is_first = [label == first for label in table.texts(column)]
    sides = [[k for k, flag in enumerate(is_first) if flag is wanted] for wanted in (True, False)]
    others = [k for k in sheet.unused if k != column]
    for k in [*others, *sheet.with_role(Role.CONDITION)]:
        texts = [*map(same_value, table.texts(k))]
        keys = [{texts[row]: row for row in side} for side in sides]
        if keys[0].keys() == keys[1].keys() and all(
            len(key) == len(side) for key, side in zip(keys, sides, strict=True)
        ):
            sheet.served |= {k: "pairs the rows"} if k in others else {}
            return [(row, keys[1][text]) for text, row in keys[0].items()]
    counters = [k for k in others if re.search(r"tie|^tl|^no\b|^id$|^run|^point", table.headers[k], re.I)]
    pairs = [*zip(*sides, strict=False)]
    is_broken = any(len({same_value(table.rows[row][k]) for row in pair}) > 1 for k in counters for pair in pairs)
    if len(sides[0]) != len(sides[1]) or is_broken:
        raise FastgammaError(
            f"{table.origin}: its rows do not make pairs of the phases {listing(dict.fromkeys(table.texts(column)))}; "
            "give every tie line a row for each phase, and its own number in a column tie_line"
        )
    return pairs


def with_phases_side_by_side(sheet: Sheet) -> Sheet:
    """From a row for each phase, if a `phase` column says so and nothing else was measured."""
    table, compositions = sheet.table, sheet.holding(*_IN_VAPOUR)
    column = next((k for k in sheet.unused if _PHASE_COLUMN.fullmatch(squeezed(table.headers[k]))), None)
    measured = {heading.quantity for heading in sheet.with_role(Role.MEASURED).values()}
    if column is None or measured - {"P"} or not compositions or any(h.liquid for h in compositions.values()):
        return sheet
    labels = table.texts(column)
    phases = [label for label in Counter(labels) if not _NOT_A_PHASE.match(label)]
    if len(phases) < 2:
        return sheet
    if len(phases) > 2 or "" in phases:
        raise FastgammaError(
            f"{table.origin}: the column {sheet.quoted(column)} must name one of two phases in every row, "
            f"not {listing(map(repr, phases), 6)}"
        )
    if feeds := [place for place, label in zip(table.places, labels, strict=True) if label not in phases]:
        warn(f"{table.origin}: left out the overall compositions in {listing(feeds, 5)}")
    table = table.take([k for k, label in enumerate(labels) if label in phases])
    first, second = sorted(phases, key=lambda label: _phase(label) == VAPOUR)
    pairs = _pairs(sheet, table, column, first)
    for k in sheet.headings.keys() - compositions.keys():
        for one, other in pairs if not sheet.headings[k].is_uncertainty else ():
            if table.rows[other][k].strip() and same_value(table.rows[one][k]) != same_value(table.rows[other][k]):
                raise table.fault(other, f"it differs from that of the other phase, in {table.places[one]}", k)

    headings, width = dict(sheet.headings), len(table.headers)
    for k, (old, heading) in enumerate(compositions.items(), start=width):
        if _phase(second) == VAPOUR:
            headings[k] = heading._replace(quantity=_IN_VAPOUR[heading.quantity])
        else:
            headings[old], headings[k] = (heading._replace(liquid=_phase(label)) for label in (first, second))
    originals = [*(table.original_headers or table.headers), *[""] * width][:width]
    wide = replace(
        table,
        headers=[*table.headers, *(table.headers[k] for k in compositions)],
        rows=[[*table.rows[one], *(table.rows[other][k] for k in compositions)] for one, other in pairs],
        places=[f"{table.places[one]} and {table.places[other].rpartition(' ')[2]}" for one, other in pairs],
        original_headers=tuple(originals),
        copies=dict(enumerate(compositions, start=width)),
    )
    return replace(sheet, table=wide, headings=headings, served=sheet.served | {column: "names the phase"})


def _lone_phase(sheet: Sheet, marked: dict[int, Heading], label: str) -> None:
    """One prime is also the usual mark of a solute-free fraction."""
    unmarked = {k: h for k, h in sheet.holding("x", "w").items() if k not in marked}
    twins = [k for k, h in unmarked.items() if any(h[:2] == other[:2] for other in marked.values())]
    if label == "'" and sheet.holding("m", "c") and not twins:
        for k, heading in marked.items():
            sheet.change(k, quantity=f"{heading.quantity}0", liquid=None)
    elif label == "aq" and not twins and sheet.with_role(Role.MEASURED).keys() - sheet.holding("P").keys():
        for k in marked:
            sheet.change(k, liquid=None)
    elif label == "'" and unmarked and not twins:
        mends = {sheet.table.key(k): h._replace(quantity=f"{h.quantity}0", liquid=None) for k, h in marked.items()}
        raise Unclear(
            f"{sheet.table.origin}: the prime in {sheet.quoted(*marked)} may mark a solute-free fraction or a phase",
            Mend({key: heading.written() for key, heading in mends.items()}),
        )
    elif twins:
        other = "ii" if label != "ii" else "i"
        raise Unclear(
            f"{sheet.table.origin}: {sheet.quoted(*marked)} is of one liquid, but {sheet.quoted(*twins)} names none",
            Mend({sheet.table.key(k): unmarked[k]._replace(liquid=other).written() for k in twins}),
        )
    elif not unmarked and not sheet.with_role(Role.MEASURED).keys() - sheet.holding("P").keys():
        sheet.is_one_sided = True
        for k in marked:
            sheet.change(k, liquid=None)
    elif label in ENDS:
        for k, heading in marked.items():
            sheet.change(k, quantity=f"{heading.quantity}_{label}", liquid=None)
    else:
        raise FastgammaError(
            f"{sheet.table.origin}: {sheet.quoted(*marked)} is of one of two liquids, but no column is of the other; "
            "tie lines need both, and the header of a single liquid names no phase"
        )


def by_measured_ends(table: Table) -> list[Table]:
    """Rows that leave one liquid blank are points of the binodal, and make a table for each side."""
    ends: dict[str, list[int]] = {}
    for k, heading in enumerate(map(read_header, table.headers)):
        if heading and heading.liquid:
            ends.setdefault(heading.liquid, []).append(k)
    if len(ends) != len(ENDS):
        return [table]
    groups: dict[tuple[int, ...], list[int]] = {}
    for row, cells in enumerate(table.rows):
        blank = [side for side in ends.values() if all(has_no_value(cells[k]) for k in side)]
        groups.setdefault(tuple(blank[0]) if len(blank) == 1 else (), []).append(row)
    if len(groups) == 1:
        return [table]
    return [_without_liquid(table.take(rows), blank) for blank, rows in sorted(groups.items())]


def _without_liquid(table: Table, blank: Sequence[int]) -> Table:
    """A binary may name its other component only there."""
    names = {k: h.component for k, h in enumerate(map(read_header, table.headers)) if h and h.liquid and h.component}
    lost = {*names.values()} - {name for k, name in names.items() if k not in blank}
    rest = replace(table, headers=[IGNORE if k in blank else text for k, text in enumerate(table.headers)])
    return rest.with_column("solvent", lost.pop()) if len(lost) == 1 else rest


def settle_liquids(sheet: Sheet) -> None:
    """Whatever two liquids are called, they become the top and the bottom one."""
    marked = {k: heading for k, heading in sheet.headings.items() if heading.liquid}
    labels = sorted(dict.fromkeys(h.liquid or "" for h in marked.values()), key=lambda name: name not in TOP_LIQUIDS)
    if len(labels) > 2:
        raise FastgammaError(f"{sheet.table.origin}: a tie line has two liquids, not {listing(labels)}")
    if len(labels) == 1:
        _lone_phase(sheet, marked, labels[0])
    for k, heading in marked.items() if len(labels) == 2 else ():
        sheet.change(k, quantity=f"{heading.quantity}_{ENDS[labels.index(heading.liquid or '')]}", liquid=None)
