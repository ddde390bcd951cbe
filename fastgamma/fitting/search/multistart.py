"""Drives the compiled search: Sobol starts, threads, and the continuation that minimises an AARD."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from ...kernels.common import Floats
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Descent, Ends
from ...kernels.regression.objective import PackedObjective
from ..problem.definition import Problem
from ..tasks.runner import POLL_SECONDS, ShareDone
from .minima import Tally, condensed, distinct_minima

_ROUGH_TOLERANCE, _TOLERANCE = 1e-8, 1e-12
_MAX_ITERATIONS = 300
_WORK_PER_THREAD = 2**13  # starts * points that repay a thread's own start
_SHARES_PER_THREAD = 64
_SMOOTHING_STEP, _SMOOTHING_ROUNDS = 0.2, 14
_MOST_BASINS = 64
_SCOUT_SHARE, _SCOUT_ITERATIONS, _SCOUT_WIDTH = 1 / 32, 6, 0.04


def sobol_starts(problem: Problem, count: int, seed: int, task: int = 0) -> Floats:
    """Each task is scrambled anew, since skipping ahead in one sequence takes as long as drawing it."""
    from scipy.stats import qmc

    low, high = problem.box
    rng = np.random.default_rng([seed, task]) if task else seed
    unit = qmc.Sobol(len(low), rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
    starts: Floats = low + unit * (high - low)
    if problem.guess is not None and not task:
        starts[0] = problem.guess
    return starts


class Multistart:
    def __init__(self, box: Floats, threads: int = 1, report: ShareDone = lambda done: None) -> None:
        self._box, self._threads, self._report, self._done = box, threads, report, 0.0

    def _pulse(self) -> None:
        self._report(self._done)

    def descend(
        self,
        objective: PackedObjective,
        starts: Floats,
        smoothing: Floats | None = None,
        tolerance: float = _TOLERANCE,
        max_iterations: int = _MAX_ITERATIONS,
        weight: float = 0.0,
    ) -> Ends:
        """`weight` is this descent's part of the progress that is reported."""
        helpers = max(0, min(self._threads, len(starts) * objective.point_count // _WORK_PER_THREAD) - 1)
        share = 1 + len(starts) // (1 + _SHARES_PER_THREAD * helpers)
        descent = Descent(objective, objective.trials(starts, smoothing), self._box, tolerance, max_iterations, share)
        before = self._done

        def work() -> None:
            for taken in descent.slices():
                self._done = before + weight * taken / len(starts)
                self._pulse()

        if not helpers:
            work()
            return descent.ends
        stop = threading.Event()
        # The pool does not outlive the call, so a later fork inherits no threads.
        with ThreadPoolExecutor(helpers) as pool:
            try:
                helping = [pool.submit(any, (stop.is_set() for _ in descent.slices())) for _ in range(helpers)]
                work()
                while wait(helping, POLL_SECONDS).not_done:
                    self._pulse()
            finally:
                stop.set()
        for future in helping:
            future.result()
        return descent.ends

    def plain(self, squares: PackedObjective, starts: Floats) -> Tally:
        """Every start descends roughly, and one from each basin then goes on to full precision for all."""
        rough = Tally.of(self.descend(squares, starts, tolerance=_ROUGH_TOLERANCE, weight=0.95))
        basins = condensed(squares, rough, self._box, _MOST_BASINS, self._pulse)
        return basins._replace(ends=self.descend(squares, basins.ends.positions))

    def refine(self, target: PackedObjective, positions: Floats, first_width: Floats | float = 1.0) -> Ends:
        """Descend to full precision from nearby points. `first_width` is relative to the mean deviation."""
        if target.squared or target.smoothing:
            return self.descend(target, positions)
        settled = np.ones(len(positions), dtype=bool)
        for step in range(_SMOOTHING_ROUNDS):
            width = (
                target.values(positions, self._pulse)
                / target.point_count
                * np.minimum(first_width, _SMOOTHING_STEP**step)
            )
            positions, _, statuses = self.descend(target, positions, smoothing=width)
            # One that crawls along a crease would look converged once the crease is sharp enough.
            settled &= statuses == CONVERGED
        return Ends(
            positions, target.values(positions), np.where(settled | (statuses == OVERFLOWED), statuses, UNFINISHED)
        )

    def guided(self, squares: PackedObjective, target: PackedObjective, starts: Floats) -> Tally:
        """Logarithmic least squares first, then the target, which may be sum sqrt(r^2 + width^2) as the width shrinks.

        Far from the data a relative deviation is flat or explodes, and a logarithmic one does neither.
        Starts that meet in a least-squares minimum go on as one, and those that stall stay there.
        The target can have minima with no least-squares twin, so some starts change over early, on their own.
        """
        ends = self.descend(squares, starts, tolerance=_ROUGH_TOLERANCE, weight=0.7)
        basins = distinct_minima(squares, ends, self._box, _MOST_BASINS, self._pulse)
        scouts = np.arange(math.ceil(len(starts) * _SCOUT_SHARE))
        early = self.descend(squares, starts[scouts], max_iterations=_SCOUT_ITERATIONS)

        positions = np.vstack([*(basin.position for basin in basins), early.positions])
        shrinkage = np.where(np.arange(len(positions)) < len(basins), 1.0, _SCOUT_WIDTH)
        reached = self.refine(target, positions, shrinkage)

        # Each start counts for the end that it led to; a scout for its own, unless its basin has no other start.
        leads_to = np.full(len(starts), -1)
        for number, basin in enumerate(basins):
            leads_to[basin.members] = number
        scouts = scouts[reached.statuses[len(basins) :] != OVERFLOWED]
        leads_to[scouts] = len(basins) + scouts
        leads_to[[basin.members.max() for basin in basins]] = range(len(basins))
        hits = np.bincount(leads_to[leads_to >= 0], minlength=len(positions))
        finite = np.isfinite(reached.values)
        overflowed = int((ends.statuses == OVERFLOWED).sum() + hits[~finite].sum())
        kept = finite & (hits > 0)
        return Tally(Ends._make(array[kept] for array in reached), hits[kept], overflowed)
