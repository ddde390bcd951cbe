"""ThermoML gives each measured property a block of its own. These are put together again, into the paper's tables."""

from collections import Counter
from collections.abc import Callable, Sequence

from .table import same_value
from .thermoml_xml import GAS, LIQUIDS, PRESSURES, TEMPERATURES, Block, Quantity

Joined = tuple[list[int], Block]  # with the numbers of its parts
_NEAREST = 20  # the parts of a table stand close together


def _whatever_the_phase(quantity: Quantity) -> Quantity:
    return quantity._replace(phase=None) if quantity.kind in (*TEMPERATURES, *PRESSURES) else quantity


def _has_several_sides(block: Block) -> bool:
    return bool({GAS, *LIQUIDS}.intersection(block.phases) or block.crystals[1:])


def _subject(block: Block) -> tuple[frozenset[str], ...]:
    return tuple(map(frozenset, (block.compounds, block.phases, block.crystals)))


def _add_properties(host: Block, guest: Block, rows: Sequence[int | None]) -> bool:
    """`rows` has the guest's row for each of the host's."""
    if {*map(_whatever_the_phase, host.properties)} & {*map(_whatever_the_phase, guest.properties)}:
        return False
    for quantity in guest.properties:
        for own, theirs in ((host.properties, guest.properties), (host.uncertainties, guest.uncertainties)):
            own[quantity] = ["" if row is None else theirs[quantity][row] for row in rows]
    return True


def _at_equal_states(blocks: Sequence[Block]) -> list[Joined]:
    groups: list[Joined] = []
    at_states: dict[object, list[Joined]] = {}
    for number, block in enumerate(blocks, start=1):
        conditions = [(_whatever_the_phase(quantity), *values) for quantity, values in block.conditions.items()]
        alike = at_states.setdefault((_subject(block), frozenset(conditions), block.size), [])
        for numbers, earlier in alike if _has_several_sides(block) else ():
            if _add_properties(earlier, block, range(block.size)):
                numbers.append(number)
                break
        else:
            groups.append(([number], block))
            alike.append(groups[-1])
    return groups


def _matching_rows(host: Block, guest: Block) -> list[int | None] | None:
    """If each of the guest's states is one of the host's. A repeated state must be so equally often in both."""
    own, theirs = ({_whatever_the_phase(q): cells for q, cells in b.conditions.items()} for b in (host, guest))
    if own.keys() != theirs.keys():
        return None
    states, wanted = ([*zip(*(map(same_value, side[q]) for q in own), strict=True)] for side in (own, theirs))
    counts, rows = Counter(states), dict[object, list[int]]()
    for row, state in enumerate(wanted):
        rows.setdefault(state, []).append(row)
    if not rows or any(counts[state] != len(rows[state]) for state in wanted):
        return None
    return [rows[state].pop(0) if state in rows else None for state in states]


def joined(blocks: Sequence[Block], stands_alone: Callable[[Block], bool]) -> list[Joined]:
    """Those at the same states, as T and y of an isobar are. One that is no use alone may have only some of them."""
    groups, by_subject = _at_equal_states(blocks), dict[object, list[Joined]]()
    for group in (group for group in groups if _has_several_sides(group[1])):
        by_subject.setdefault(_subject(group[1]), []).append(group)
    for alike in (alike for alike in by_subject.values() if alike[1:]):
        hosts = {numbers[0]: (numbers, block) for numbers, block in alike if stands_alone(block)}
        for numbers, guest in (group for group in alike if group[0][0] not in hosts):
            for first in sorted(hosts, key=lambda first: abs(first - numbers[0]))[:_NEAREST]:
                if (rows := _matching_rows(hosts[first][1], guest)) and _add_properties(hosts[first][1], guest, rows):
                    hosts[first][0].extend(numbers)
                    numbers.clear()
                    break
    return [group for group in groups if group[0]]
