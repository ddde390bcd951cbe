"""Sorts the ends of a search into distinct minima."""

from typing import NamedTuple

import numpy as np

from ..kernels.loops import Floats, Integers
from ..kernels.objective import PackedObjective
from ..kernels.search import CONVERGED, Ends

_SAME_END = 1e-6
_SAME_DEPTH = 1e-4
_ROUNDING = 1e-7
# Along the straight path from an end to a better one. Those near the end find a shallow basin's rim.
_PATH = np.array([0.003, 0.03, 0.2, 0.5, 0.8])


class Basin(NamedTuple):
    position: Floats
    value: float
    members: Integers  # the starts that ended here


def _group_ends(ends: Ends, box: Floats) -> tuple[Integers, Integers]:
    """The best of each group of nearly identical ends, and each end's group."""
    with np.errstate(divide="ignore"):
        scaled = np.column_stack([ends.positions / (box[1] - box[0]), np.log(ends.values)])
    cells = np.round(scaled / _SAME_END)
    order = np.lexsort((ends.values, *cells.T))
    leads = np.append(True, (cells[order[1:]] != cells[order[:-1]]).any(axis=1))
    groups = np.empty_like(order)
    groups[order] = np.cumsum(leads) - 1
    return order[leads], groups


def distinct_minima(objective: PackedObjective, ends: Ends, box: Floats, most: int) -> list[Basin]:
    """Best first. Two ends are one minimum if they are equally deep and no ridge lies between them.

    An end from which a straight path leads down to a deeper minimum has only stalled, as on a plateau.
    It is no minimum, and neither is an end that ran out of iterations, unless it is the best of all.
    """
    leaders, groups = _group_ends(ends, box)
    order = np.argsort(ends.values[leaders], kind="stable")
    order = order[np.isfinite(ends.values[leaders[order]])]
    positions, values = ends.positions[leaders[order]], ends.values[leaders[order]]
    converged = np.bincount(groups, ends.outcomes == CONVERGED)[order] > 0
    converged[:1] = True
    # An end above every candidate can belong to none, so it is spared the paths below.
    highest = values[converged].max(initial=0) * (1 + _SAME_DEPTH) + objective.noise
    positions, values, order, converged = (array[values <= highest] for array in (positions, values, order, converged))

    basins: list[Basin] = []
    while converged.any() and len(basins) < most:
        best = converged.argmax()
        path = positions[:, None] + _PATH[:, None] * (positions[best] - positions)[:, None]
        ridge = objective.values(path.reshape(-1, objective.free_count)).reshape(len(values), -1).max(axis=1)
        level = np.abs(values - values[best]) <= _SAME_DEPTH * values[best] + objective.noise
        connected = (
            ridge <= np.maximum(values, values[best]) * (1 + np.where(level, _SAME_DEPTH, _ROUNDING)) + objective.noise
        )
        connected[best] = True
        basins.append(
            Basin(positions[best], float(values[best]), np.flatnonzero(np.isin(groups, order[connected & level])))
        )
        positions, values, order, converged = (array[~connected] for array in (positions, values, order, converged))
    return basins
