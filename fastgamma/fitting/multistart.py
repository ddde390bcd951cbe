"""Drives the compiled search: Sobol starts, threads, and the continuation that minimises an AARD."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import TypeAlias

import numpy as np

from ..kernels.loops import Floats
from ..kernels.objective import PackedObjective
from ..kernels.search import CONVERGED, OVERFLOWED, UNFINISHED, Descent, Ends
from .minima import distinct_minima
from .problem import Problem

Progress: TypeAlias = Callable[[int, int], None]

_ROUGH_TOLERANCE, _TOLERANCE = 1e-8, 1e-12
_MAX_ITERATIONS = 300
_WORK_PER_THREAD = 2**13  # starts * points that repay a thread's own start
_SHARES_PER_THREAD = 64
_SMOOTHING_STEP, _SMOOTHING_ROUNDS = 0.2, 14
_MOST_BASINS = 64
_SCOUT_SHARE, _MOST_SCOUTS, _SCOUT_ITERATIONS, _SCOUT_WIDTH = 1 / 32, 4096, 6, 0.04


def sobol_starts(problem: Problem, count: int, seed: int) -> Floats:
    from scipy.stats import qmc

    low, high = problem.box
    unit = qmc.Sobol(len(low), rng=seed).random_base2(math.ceil(math.log2(count)))[:count]
    starts: Floats = low + unit * (high - low)
    if problem.guess is not None:
        starts[0] = problem.guess
    return starts


class Multistart:
    def __init__(self, box: Floats, threads: int = 1, progress: Progress = lambda done, total: None) -> None:
        self._box, self._threads, self._progress = box, threads, progress

    def descend(
        self,
        objective: PackedObjective,
        starts: Floats,
        report: Callable[[int], None] = lambda done: None,
        smoothing: Floats | None = None,
        tolerance: float = _TOLERANCE,
        max_iterations: int = _MAX_ITERATIONS,
    ) -> Ends:
        helpers = min(self._threads, math.ceil(len(starts) * objective.point_count / _WORK_PER_THREAD)) - 1
        share = math.ceil(len(starts) / (1 + _SHARES_PER_THREAD * helpers))
        descent = Descent(objective, objective.trials(starts, smoothing), self._box, tolerance, max_iterations, share)
        stop = threading.Event()

        def assist() -> None:
            any(stop.is_set() for _ in descent.slices())

        # The pool does not outlive the call, so a later fork inherits no threads.
        with ThreadPoolExecutor(helpers) if helpers else nullcontext() as pool:
            try:
                assisting = [pool.submit(assist) for _ in range(helpers) if pool]
                for done in descent.slices():
                    report(done)
                for future in assisting:
                    future.result()
            finally:
                stop.set()
        return descent.ends

    def least_squares(self, squares: PackedObjective, starts: Floats) -> Ends:
        """Every start descends roughly, and one from each basin then goes on to full precision for all."""
        ends = self.descend(squares, starts, lambda done: self._progress(done, len(starts)), tolerance=_ROUGH_TOLERANCE)
        if basins := distinct_minima(squares, ends, self._box, most=_MOST_BASINS):
            finished = self.descend(squares, np.array([basin.position for basin in basins]))
            ends.outcomes[ends.outcomes == CONVERGED] = UNFINISHED
            for basin, *end in zip(basins, *finished, strict=True):
                ends.positions[basin.members], ends.values[basin.members], ends.outcomes[basin.members] = end
        return ends

    def refine(self, target: PackedObjective, positions: Floats, first_width: Floats | float = 1.0) -> Ends:
        """Descend to full precision from nearby points. `first_width` is relative to the mean deviation."""
        if target.source[0].kernel.loss.squared or target.smoothing:
            return self.descend(target, positions)
        settled = np.ones(len(positions), dtype=bool)
        for step in range(_SMOOTHING_ROUNDS):
            width = target.values(positions) / target.point_count * np.minimum(first_width, _SMOOTHING_STEP**step)
            positions, _, outcomes = self.descend(target, positions, smoothing=width)
            # One that crawls along a crease would look converged once the crease is sharp enough.
            settled &= outcomes == CONVERGED
        return Ends(
            positions, target.values(positions), np.where(settled | (outcomes == OVERFLOWED), outcomes, UNFINISHED)
        )

    def guided(self, squares: PackedObjective, target: PackedObjective, starts: Floats) -> Ends:
        """Logarithmic least squares first, then the target, which may be sum sqrt(r^2 + width^2) as the width shrinks.

        Far from the data a relative deviation is flat or explodes, and a logarithmic one does neither.
        Starts that meet in a least-squares minimum go on as one, and those that stall stay there.
        The target can have minima with no least-squares twin, so some starts change over early, on their own.
        """
        total = len(starts) + math.ceil(len(starts) / 2)
        ends = self.descend(squares, starts, lambda done: self._progress(done, total), tolerance=_ROUGH_TOLERANCE)
        basins = distinct_minima(squares, ends, self._box, most=_MOST_BASINS)
        scouts = np.arange(min(math.ceil(len(starts) * _SCOUT_SHARE), _MOST_SCOUTS))
        early = self.descend(squares, starts[scouts], max_iterations=_SCOUT_ITERATIONS)

        positions = np.vstack([*(basin.position for basin in basins), early.positions])
        shrinkage = np.where(np.arange(len(positions)) < len(basins), 1.0, _SCOUT_WIDTH)
        positions, _, reached = self.refine(target, positions, shrinkage)
        self._progress(total, total)

        # Each start reports the end that it led to; a scout its own, unless its basin has no other start.
        leads_to = np.full(len(starts), -1)
        for number, basin in enumerate(basins):
            leads_to[basin.members] = number
        scouts = scouts[reached[len(basins) :] != OVERFLOWED]
        leads_to[scouts] = len(basins) + scouts
        leads_to[[basin.members.max() for basin in basins]] = range(len(basins))
        carried = leads_to >= 0
        ends.positions[carried] = positions[leads_to[carried]]
        outcomes = np.where(carried & (reached[leads_to] == CONVERGED), CONVERGED, UNFINISHED)
        values = np.where(ends.outcomes == OVERFLOWED, np.inf, target.values(ends.positions))
        return Ends(ends.positions, values, np.where(np.isinf(values), OVERFLOWED, outcomes))
