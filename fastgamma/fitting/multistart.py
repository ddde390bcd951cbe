"""Drives the compiled search: Sobol starts, threads, and the continuation that minimises an AARD."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import numpy as np

from ..kernels.loops import Floats, Integers
from ..kernels.objective import PackedObjective
from ..kernels.search import OVERFLOWED, Ends, descend
from .problem import Problem

Progress: TypeAlias = Callable[[int, int], None]

_TOLERANCE = 1e-11
_MAX_ITERATIONS = 300
# Work between two looks at progress and at Ctrl-C, in starts * points * parameters.
_CHUNK_WORK = 2**16
_SMOOTHING_STEP, _SMOOTHING_ROUNDS = 0.25, 16
_SAME_END = 1e-6


def sobol_starts(problem: Problem, count: int, seed: int) -> Floats:
    from scipy.stats import qmc

    low, high = problem.box
    unit = qmc.Sobol(len(low), rng=seed).random_base2(math.ceil(math.log2(count)))[:count]
    starts: Floats = low + unit * (high - low)
    if problem.guess is not None:
        starts[0] = problem.guess
    return starts


def group_ends(ends: Ends, box: Floats) -> tuple[Integers, Integers]:
    """The best of each group of nearly identical ends, and each end's group."""
    with np.errstate(divide="ignore"):
        scaled = np.column_stack([ends.positions / (box[1] - box[0]), np.log(ends.values)])
    cells = np.round(scaled / _SAME_END)
    order = np.lexsort((ends.values, *cells.T))
    leads = np.append(True, (cells[order[1:]] != cells[order[:-1]]).any(axis=1))
    groups = np.empty_like(order)
    groups[order] = np.cumsum(leads) - 1
    return order[leads], groups


class Multistart:
    def __init__(self, box: Floats, threads: int, progress: Progress) -> None:
        self._box, self._threads, self._progress = box, threads, progress

    def _descend(self, objective: PackedObjective, starts: Floats, smoothing: Floats, report: Callable[[int], None]) -> Ends:
        size = max(16, _CHUNK_WORK // (objective.point_count * objective.free_count))

        def run(first: int) -> Ends:
            chunk = slice(first, first + size)
            return descend(
                objective, starts[chunk], self._box, tolerance=_TOLERANCE, max_iterations=_MAX_ITERATIONS, smoothing=smoothing[chunk]
            )

        firsts, parts = range(0, len(starts), size), []
        # The pool does not outlive the call, so a later fork inherits no threads.
        pool = ThreadPoolExecutor(self._threads)
        try:
            for part in (pool.map if self._threads > 1 and len(firsts) > 1 else map)(run, firsts):
                parts.append(part)
                report(min(len(parts) * size, len(starts)))
        finally:
            pool.shutdown(cancel_futures=True)
        positions, values, outcomes = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        return Ends(positions, values, outcomes)

    def least_squares(self, squares: PackedObjective, starts: Floats, later_steps: int = 0) -> Ends:
        total = len(starts) + later_steps
        return self._descend(squares, starts, np.zeros(len(starts)), lambda done: self._progress(done, total))

    def least_absolute(self, squares: PackedObjective, absolute: PackedObjective, starts: Floats) -> Ends:
        """Least squares first, then sum sqrt(r^2 + width^2) while the width shrinks to nothing.

        Far from the data a relative deviation is flat or explodes, and a logarithmic one does neither.
        Starts that have met are carried on as one.
        """
        share = math.ceil(len(starts) / (2 * _SMOOTHING_ROUNDS))
        ends = self.least_squares(squares, starts, later_steps=share * _SMOOTHING_ROUNDS)
        dropped = ends.outcomes == OVERFLOWED
        members = np.arange(len(starts))
        for step in range(_SMOOTHING_ROUNDS):
            leaders, groups = group_ends(ends, self._box)
            members, positions = groups[members], ends.positions[leaders]
            width = absolute.values(positions) / absolute.point_count * _SMOOTHING_STEP**step
            ends = self._descend(absolute, positions, width, lambda _: None)
            self._progress(len(starts) + (step + 1) * share, len(starts) + _SMOOTHING_ROUNDS * share)
        values = np.where(dropped, np.inf, absolute.values(ends.positions)[members])
        return Ends(ends.positions[members], values, np.where(np.isinf(values), OVERFLOWED, ends.outcomes[members]))
