"""Sorts the ends of a search into distinct minima."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...kernels.common import Floats, Integers
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Ends
from ...kernels.regression.objective import Pulse

_SAME_END = 1e-6
SAME_DEPTH = 1e-4
SAME_SOLVED_DEPTH = 1e-3  # a descent through a solver stops sooner
_ROUNDING = 1e-7
# Along the straight path from an end to a better one. Those near the end find a shallow basin's rim.
_PATH = np.array([0.8, 0.003, 0.03, 0.2, 0.5])
_EXACT, _MOST_EXACT = 1e3, 4  # the former times the noise
_MANY_ENDS = 256
_SORTING_ROUNDS, _NEAR, _LOW_RIDGE = 3, 0.02, 1.01
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


class Surface(Protocol):
    free_count: int
    noise: float

    def values(self, parameters: Floats, pulse: Pulse = None) -> Floats: ...


class Basin(NamedTuple):
    position: Floats
    value: float
    members: Integers  # the ends that lie in it


class Work(NamedTuple):
    """What a search took. Only the default one has `runs`. Its `witnesses` are the runs, or in a race the starts,
    that ended at the best value.
    """

    starts: int = 0
    evaluations: int = 0  # of the objective, in descents
    runs: int = 0
    witnesses: int = 0


class Tally(NamedTuple):
    """Ends that each stand for `hits` starts, and the number of starts that were dropped."""

    ends: Ends
    hits: Integers
    overflowed: int
    work: Work = Work()

    @classmethod
    def of(cls, ends: Ends) -> "Tally":
        return cls(ends, np.ones(len(ends.values), dtype=np.int64), int((ends.statuses == OVERFLOWED).sum()))


def joined(many: Iterable[Ends]) -> Ends:
    return Ends._make(map(np.concatenate, zip(*many, strict=True)))


def by_depth(values: Floats, same_depth: float, noise: float) -> tuple[Integers, Integers]:
    """The best of each group of equally deep ends, best first, and each end's group."""
    order = values.argsort(kind="stable")
    ranked = values[order]
    is_first = np.ones(len(values), dtype=bool)
    is_first[1:] = ranked[1:] > ranked[:-1] * (1 + same_depth) + noise
    groups = np.empty(len(values), dtype=np.int64)
    groups[order] = is_first.cumsum() - 1
    return order[is_first], groups


def by_depth_or_place(positions: Floats, values: Floats, same_depth: float, noise: float) -> tuple[Integers, Integers]:
    """Like `by_depth`. But exact fits are all equally deep, so the first few are told apart by their places."""
    leaders, groups = by_depth(np.where(values <= _EXACT * noise, 0.0, values), same_depth, noise)
    exact, others = np.flatnonzero(values <= _EXACT * noise), list[int]()
    for _ in range(_MOST_EXACT - 1):
        exact = exact[(abs(positions[exact] - positions[exact[:1]]) > _NEAR * abs(positions[exact[:1]])).any(axis=1)]
        if not exact.size:
            break
        groups[groups > len(others)] += 1
        others.append(exact[0])
        groups[exact] = len(others)
    return np.insert(leaders, min(1, len(leaders)), others), groups


def _ridges(surface: Surface, origins: Floats, targets: Floats, fractions: Floats, pulse: Pulse) -> Floats:
    """The highest value at these fractions of each straight path."""
    path = origins + fractions[:, None, None] * (targets - origins)
    return surface.values(path.reshape(-1, surface.free_count), pulse).reshape(path.shape[:2]).max(axis=0)


def _sampled(groups: Integers, most: int) -> NDArray[np.bool_]:
    """For groups numbered best first: the first `most`, and as many again at even steps through the others' ends."""
    is_kept, others = np.arange(groups.max(initial=-1) + 1) < most, np.sort(groups[groups >= most])
    is_kept[others[:: 1 + len(others) // most]] = True
    return is_kept


def shortlist(surface: Surface, ends: Ends, most: int, pulse: Pulse) -> tuple[Integers, Integers]:
    """A cheap first sorting: the best end of some groups, and each end's group, or else -1.

    The groups are the `most` best, and a sample of the others, since the best may all lie along one valley.

    Ends are compared with equally deep ones only. Those behind a ridge are sorted again, a few times over.
    """
    leader_of, unsorted = np.full(len(ends.values), -1), np.flatnonzero(np.isfinite(ends.values))
    for rounds_left in range(_SORTING_ROUNDS, -1, -1):
        leaders, groups = by_depth(ends.values[unsorted], SAME_DEPTH, surface.noise)
        is_kept = _sampled(groups, most)[groups]
        unsorted, leaders = unsorted[is_kept], unsorted[leaders[groups[is_kept]]]
        leader_of[unsorted] = leaders
        is_far = (
            np.abs(ends.positions[unsorted] - ends.positions[leaders]) > _NEAR * np.abs(ends.positions[leaders])
        ).any(1)
        if not (rounds_left and (unsorted := unsorted[is_far]).size):
            break
        ridges = _ridges(surface, ends.positions[unsorted], ends.positions[leaders[is_far]], _PATH[:1], pulse)
        unsorted = unsorted[ridges > ends.values[unsorted] * _LOW_RIDGE + surface.noise]
    leaders = np.flatnonzero(leader_of == np.arange(len(leader_of)))
    leaders, ranks = leaders[ends.values[leaders].argsort(kind="stable")], np.full(len(leader_of) + 1, -1)
    ranks[leaders] = np.arange(len(leaders))
    is_kept = _sampled(ranks[leader_of[leader_of >= 0]], most)
    ranks[leaders] = np.where(is_kept, is_kept.cumsum() - 1, -1)
    return leaders[is_kept], ranks[leader_of]


def _group_ends(ends: Ends, box: Floats) -> tuple[Integers, Integers]:
    """The best of each group of nearly identical ends, and each end's group."""
    cells = np.zeros(len(ends.values), dtype=np.uint64)
    with np.errstate(divide="ignore"):
        for scaled in (*(ends.positions.T / (box[1] - box[0])[:, None]), np.log(ends.values)):
            # One hash of all the coordinates sorts several times as fast as they do.
            cells ^= (np.rint(scaled / _SAME_END) + 0.0).view(np.uint64)
            cells = (cells ^ cells >> 32) * _HASH_FACTOR
    _, groups = np.unique(cells, return_inverse=True)
    lowest, leaders = np.full(groups.max() + 1, np.inf), np.full(groups.max() + 1, len(groups))
    np.minimum.at(lowest, groups, ends.values)
    deepest = np.flatnonzero(ends.values == lowest[groups])
    np.minimum.at(leaders, groups[deepest], deepest)
    return leaders, groups


def _connected(surface: Surface, origins: Floats, target: Floats, ceilings: Floats, pulse: Pulse) -> Integers:
    """The origins from which the straight path to the target stays below their ceiling."""
    passable = np.arange(len(origins))
    # One look rules out most of those that are cut off.
    for fractions in np.split(_PATH, [1]) if len(origins) > _MANY_ENDS else [_PATH]:
        passable = passable[_ridges(surface, origins[passable], target, fractions, pulse) <= ceilings[passable]]
    return passable


def distinct_minima(
    surface: Surface, ends: Ends, box: Floats, most: int, pulse: Pulse = None, same_depth: float = SAME_DEPTH
) -> list[Basin]:
    """Best first. Two ends are one minimum if they are equally deep and no ridge lies between them.

    An end from which a straight path leads down to a deeper minimum has only stalled, as on a plateau.
    It is no minimum, and neither is an end that ran out of iterations, unless it is the best of all.
    """
    if not np.isfinite(ends.values).any():
        return []
    leaders, groups = _group_ends(ends, box)
    positions, depths = ends.positions[leaders], ends.values[leaders]
    converged = (np.bincount(groups, ends.statuses == CONVERGED) > 0) & np.isfinite(depths)
    converged[depths.argmin()] = True
    # An end above every candidate can belong to none, so it is spared the paths below.
    unsorted = np.flatnonzero(depths <= depths[converged].max() * (1 + same_depth) + surface.noise)

    basins: list[Basin] = []
    while len(basins) < most and (candidates := unsorted[converged[unsorted]]).size:
        best, values = candidates[depths[candidates].argmin()], depths[unsorted]
        level = np.abs(values - depths[best]) <= same_depth * depths[best] + surface.noise
        ceilings = np.maximum(values, depths[best]) * (1 + np.where(level, same_depth, _ROUNDING)) + surface.noise
        connected = unsorted == best
        connected[_connected(surface, positions[unsorted], positions[best], ceilings, pulse)] = True
        inside = np.zeros(len(leaders), dtype=bool)
        inside[unsorted[connected & level]] = True
        basins.append(Basin(positions[best], float(depths[best]), np.flatnonzero(inside[groups])))
        unsorted = unsorted[~connected]
    return basins


def condensed(
    surface: Surface, found: Tally, box: Floats, most: int, pulse: Pulse = None, same_depth: float = SAME_DEPTH
) -> Tally:
    """One end for each distinct minimum, best first."""
    basins = distinct_minima(surface, found.ends, box, most, pulse, same_depth)
    settled = [(found.ends.statuses[basin.members] == CONVERGED).any() for basin in basins]
    ends = Ends(
        np.reshape([basin.position for basin in basins], (-1, surface.free_count)),
        np.array([basin.value for basin in basins]),
        np.where(settled, CONVERGED, UNFINISHED),
    )
    return found._replace(ends=ends, hits=np.array([found.hits[basin.members].sum() for basin in basins], np.int64))
