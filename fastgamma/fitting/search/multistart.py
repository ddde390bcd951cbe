"""Drives the compiled descents: threads, and the continuation that minimises an AARD."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from ...kernels.common import Floats
from ...kernels.regression.descent import OVERFLOWED, Descent, Effort, Ends
from ...kernels.regression.objective import PackedObjective
from ..tasks.runner import POLL_SECONDS, ShareDone
from .minima import Tally, condensed, distinct_minima

ROUGH, _PRECISE, _SCOUTING = Effort(1e-8, 300), Effort(1e-12, 300, narrowings=13), Effort(1e-12, 6)
_WORK_PER_THREAD = 2**14  # starts * points * parameters that repay a thread's own start
_SHARES_PER_THREAD = 64
_MOST_BASINS = 64
_SCOUT_SHARE, _SCOUT_WIDTH = 1 / 32, 0.04


class Multistart:
    def __init__(self, box: Floats, threads: int = 1, report: ShareDone = lambda done: None) -> None:
        self.box, self._threads, self.report, self.done = box, threads, report, 0.0
        self.evaluations = 0

    def pulse(self) -> None:
        self.report(self.done)

    def descend(
        self,
        objective: PackedObjective,
        starts: Floats,
        effort: Effort,
        smoothing: Floats | None = None,
        weight: float = 0.0,
    ) -> Ends:
        """`weight` is this descent's part of the progress that is reported."""
        helpers = max(0, min(self._threads, starts.size * objective.point_count // _WORK_PER_THREAD) - 1)
        share = 1 + len(starts) // (1 + _SHARES_PER_THREAD * helpers)
        descent = Descent(objective, objective.trials(starts, smoothing), self.box, effort, share)
        self._share_out(descent, helpers, weight)
        self.evaluations += int(descent.evaluations.sum())
        return descent.ends

    def _share_out(self, descent: Descent, helpers: int, weight: float) -> None:
        before = self.done

        def work() -> None:
            for taken in descent.slices():
                self.done = before + weight * taken / max(len(descent.evaluations), 1)
                self.pulse()

        if not helpers:
            return work()
        stop = threading.Event()
        # The pool does not outlive the call, so a later fork inherits no threads.
        with ThreadPoolExecutor(helpers) as pool:
            try:
                helping = [pool.submit(any, (stop.is_set() for _ in descent.slices())) for _ in range(helpers)]
                work()
                while wait(helping, POLL_SECONDS).not_done:
                    self.pulse()
            finally:
                stop.set()
        for future in helping:
            future.result()

    def plain(self, squares: PackedObjective, starts: Floats) -> Tally:
        """Every start descends roughly, and one from each basin then goes on to full precision for all."""
        rough = Tally.of(self.descend(squares, starts, ROUGH, weight=0.95))
        basins = condensed(squares, rough, self.box, _MOST_BASINS, self.pulse)
        return basins._replace(ends=self.refine(squares, basins.ends.positions))

    def refine(
        self, target: PackedObjective, positions: Floats, first_width: Floats | float = 1.0, effort: Effort = _PRECISE
    ) -> Ends:
        """Descend from nearby points. `first_width` is relative to the mean deviation."""
        if target.squared or target.smoothing:
            return self.descend(target, positions, effort._replace(narrowings=0))
        width = target.values(positions, self.pulse) / target.point_count * first_width
        ends = self.descend(target, positions, effort, width)
        return ends._replace(values=target.values(ends.positions, self.pulse))

    def guided(self, squares: PackedObjective, target: PackedObjective, starts: Floats) -> Tally:
        """Logarithmic least squares first, then the target, which may be sum sqrt(r^2 + width^2) as the width shrinks.

        Far from the data a relative deviation is flat or explodes, and a logarithmic one does neither.
        Starts that meet in a least-squares minimum go on as one, and those that stall stay there.
        The target can have minima with no least-squares twin, so some starts change over early, on their own.
        """
        ends = self.descend(squares, starts, ROUGH, weight=0.7)
        basins = distinct_minima(squares, ends, self.box, _MOST_BASINS, self.pulse)
        scouts = np.arange(math.ceil(len(starts) * _SCOUT_SHARE))

        scouted = self.descend(squares, starts[scouts], _SCOUTING).positions  # from where the target is safe to follow
        positions = np.vstack([*(basin.position for basin in basins), scouted])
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
        return Tally(reached.select(kept), hits[kept], overflowed)
