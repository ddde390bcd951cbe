"""Sorts the ends of a search into distinct minima."""

from typing import NamedTuple

import numpy as np

from ..kernels.loops import Floats
from ..kernels.objective import PackedObjective
from ..kernels.search import CONVERGED, Ends
from .multistart import group_ends

_MOST_MINIMA = 20
_SAME_DEPTH = 1e-4
_ROUNDING = 1e-7
# Along the straight path from an end to a better one. Those near the end find a shallow basin's rim.
_PATH = np.array([0.003, 0.03, 0.2, 0.5, 0.8])


class Basin(NamedTuple):
    position: Floats
    value: float
    hits: int


def distinct_minima(objective: PackedObjective, ends: Ends, box: Floats, noise: float) -> list[Basin]:
    """Best first. Two ends are one minimum if they are equally deep and no ridge lies between them.

    An end from which a straight path leads down to a deeper minimum has only stalled, as on a plateau.
    It is no minimum, and neither is an end that ran out of iterations, unless it is the best of all.
    Differences in the objective below `noise` do not count.
    """
    leaders, groups = group_ends(ends, box)
    order = np.argsort(ends.values[leaders], kind="stable")
    order = order[np.isfinite(ends.values[leaders[order]])]
    positions, values = ends.positions[leaders[order]], ends.values[leaders[order]]
    hits = np.bincount(groups)[order]
    converged = np.bincount(groups, ends.outcomes == CONVERGED)[order] > 0
    converged[:1] = True

    basins: list[Basin] = []
    while converged.any() and len(basins) < _MOST_MINIMA:
        best = converged.argmax()
        path = positions[:, None] + _PATH[:, None] * (positions[best] - positions)[:, None]
        ridge = objective.values(path.reshape(-1, objective.free_count)).reshape(len(values), -1).max(axis=1)
        level = np.abs(values - values[best]) <= _SAME_DEPTH * values[best] + noise
        connected = ridge <= np.maximum(values, values[best]) * (1 + np.where(level, _SAME_DEPTH, _ROUNDING)) + noise
        connected[best] = True
        basins.append(Basin(positions[best], float(values[best]), int(hits[connected & level].sum())))
        positions, values, hits, converged = (array[~connected] for array in (positions, values, hits, converged))
    return basins
