"""Descents from many starts, one start per SIMD lane.

A lane takes the next start as soon as its own has ended. Lanes never interact, so where a start ends
does not depend on its neighbours, or on how the starts are divided between threads.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..codegen.lanes import any_of, choose, rows_of
from ..codegen.loops import FLOAT, FLOATS_1D, FLOATS_2D, INTEGER, INTEGERS_2D, lane_matrices, loop
from ..codegen.vector_math import LANES
from ..common import Floats, Integers
from .marquardt import CONTROL_ROWS, judge, propose
from .objective import PackedObjective, accumulate

CONVERGED, UNFINISHED, OVERFLOWED = range(3)
_RUNNING = _IDLE = -1
_LANE_ROWS = 5
_START, _ITERATION, _STATUS, _ROUND, _UNSETTLED = range(_LANE_ROWS)  # the rows of `lanes`
_NARROWING = 0.2


@loop(
    *(INTEGERS_2D, FLOATS_1D, FLOATS_2D, FLOAT, INTEGER, INTEGER, INTEGER, FLOATS_2D, FLOATS_1D, INTEGERS_2D),
    *[FLOATS_2D] * 9,
    *[INTEGER] * 3,
)
def _advance(
    blocks: Integers,
    numbers: Floats,
    box: Floats,
    tolerance: float,
    max_iterations: int,
    narrowings: int,
    points: int,
    positions: Floats,
    values: Floats,
    outcomes: Integers,
    trial: Floats,
    hoisted: Floats,
    out: Floats,
    lanes: Floats,
    here: Floats,
    best: Floats,
    control: Floats,
    factor: Floats,
    step: Floats,
    iterations: int,
    taken: int,
    last: int,
) -> int:
    """Work on starts `taken` to `last` until all are taken or the iterations are spent. Returns the next start.

    With no starts to take, it finishes those in the lanes. `outcomes` has the rows of statuses and of evaluations.
    """
    count, finishing, state = box.shape[1], taken == last, rows_of(lanes)
    sums = rows_of(here[count + 1 :])
    for _ in range(iterations):
        if not finishing and any_of(state[_START] == _IDLE):
            for lane in range(LANES):
                if lanes[_START, lane] == _IDLE:
                    if taken == last:
                        return taken
                    lanes[_START, lane] = taken
                    lanes[_ITERATION, lane] = lanes[_ROUND, lane] = lanes[_UNSETTLED, lane] = 0
                    for i in range(count + 1):
                        trial[i, lane] = positions[taken, i]
                    taken += 1
        busy, first = state[_START] >= 0, state[_ITERATION] == 0
        if not any_of(busy):
            break
        accumulate(blocks, numbers, trial, hoisted, out)
        converged, overflowed = judge(
            rows_of(here),
            rows_of(best),
            rows_of(control),
            rows_of(trial),
            rows_of(out),
            count,
            len(out),
            first,
            tolerance,
        )
        overflowed &= first
        spent = ~converged & (state[_ITERATION] >= max_iterations)
        running = busy & ~(converged | overflowed | spent)
        running = propose(
            rows_of(here), sums, box, rows_of(control), rows_of(factor), rows_of(step), rows_of(trial), running
        )
        state[_ITERATION] += 1
        if not any_of(busy & ~running):
            continue
        status = choose(overflowed, OVERFLOWED, choose(spent, UNFINISHED, CONVERGED))
        state[_STATUS] = choose(busy & ~running, status, _RUNNING)
        for lane in range(LANES):
            if lanes[_STATUS, lane] == _RUNNING:
                continue
            start, value = int(lanes[_START, lane]), best[count + 1, lane]
            # One that crawls along a crease would look converged once the crease is sharp enough.
            lanes[_UNSETTLED, lane] = max(lanes[_UNSETTLED, lane], lanes[_STATUS, lane])
            outcomes[0, start] = lanes[_UNSETTLED, lane]
            outcomes[1, start] += int(lanes[_ITERATION, lane])
            values[start] = math.inf if outcomes[0, start] == OVERFLOWED else value
            for i in range(count):
                positions[start, i] = trial[i, lane] = best[i, lane]
            if lanes[_ROUND, lane] < narrowings and outcomes[0, start] != OVERFLOWED:
                lanes[_ITERATION, lane] = 0
                lanes[_ROUND, lane] += 1
                trial[count, lane] = min(trial[count, lane], value / points * _NARROWING ** lanes[_ROUND, lane])
            else:
                lanes[_START, lane] = _IDLE
    return taken


class Effort(NamedTuple):
    """A start has converged when a step changes the objective by less than `tolerance` of its value.

    It then descends again `narrowings` times, with a smoothing width that shrinks fivefold from the mean deviation.
    """

    tolerance: float
    max_iterations: int
    narrowings: int = 0


class Ends(NamedTuple):
    """Where each start ended, the objective there, and why it ended."""

    positions: Floats
    values: Floats
    statuses: Integers

    def select(self, which: Any) -> "Ends":
        return Ends(self.positions[which], self.values[which], self.statuses[which])


class Descent:
    """Minimises from each row of `trials`, made by `objective.trials` and overwritten, between the rows of `box`.

    Threads claim `share` starts at a time. `ends`, and each start's count of `evaluations`, are complete once every one
    of them has run `slices` to its end.
    """

    def __init__(self, objective: PackedObjective, trials: Floats, box: Floats, effort: Effort, share: int) -> None:
        self._objective, self._share, self._unclaimed = objective, share, iter(range(0, len(trials), share))
        values, outcomes = np.empty(len(trials)), np.zeros((2, len(trials)), dtype=np.int64)
        self.ends, self.evaluations = Ends(trials[:, :-1], values, outcomes[0]), outcomes[1]
        limits = np.array(box, dtype=float, order="C").reshape(2, objective.free_count), *effort, objective.point_count
        self._shared = (objective.blocks, objective.numbers, *limits, trials, values, outcomes)

    def slices(self) -> Iterator[int]:
        """Pauses often, so that the caller can report or stop. Yields how far it has got in the starts."""
        count, total = self._objective.free_count, len(self.ends.values)
        *_, rows = workspace = self._objective.workspace_rows
        own = lane_matrices(*workspace, _LANE_ROWS, rows, rows, CONTROL_ROWS, count**2, count)
        starts_in_lanes = own[3][_START]
        starts_in_lanes.fill(_IDLE)
        arguments: tuple[Any, ...] = (*self._shared, *own, self._objective.passes_per_slice)
        advance: Callable[..., int] = partial(_advance, *arguments)
        taken = 0
        for taken in self._unclaimed:
            last = min(taken + self._share, total)
            while taken < last:
                taken = advance(taken, last)
                yield taken
        while starts_in_lanes.max() != _IDLE:
            advance(0, 0)
            yield taken
