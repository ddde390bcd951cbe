"""Bounded Levenberg-Marquardt from many starts, one start per SIMD lane.

A lane takes the next start as soon as its own has ended. Lanes never interact, so where a start ends
does not depend on its neighbours, or on how the starts are divided between threads.
"""

import math
from typing import NamedTuple

import numpy as np

from .loops import (
    FLOAT,
    FLOATS_1D,
    FLOATS_2D,
    FLOATS_3D,
    INTEGER,
    INTEGERS_1D,
    INTEGERS_2D,
    Floats,
    Integers,
    helper,
    loop,
)
from .objective import PackedObjective, accumulate
from .residuals import sum_count
from .vector_math import LANES

CONVERGED, UNFINISHED, OVERFLOWED = range(3)
_RUNNING = -1
# The columns of a lane's bookkeeping.
_DAMPING, _GROWTH, _PREDICTED = range(3)
_START, _ITERATION = range(2)

_FIRST_DAMPING = 4.0  # keeps the first step within about a quarter of the box
_LEAST_DAMPING = 1e-14
_MOST_DAMPING = 1e40


@helper
def _curvature_at(count: int, i: int, j: int) -> int:
    """Where entry (i, j), j <= i, lies among the sums."""
    return 1 + count + i * (i + 1) // 2 + j


@helper
def _solve_damped(here: Floats, sums: Floats, box: Floats, damping: float, factor: Floats, step: Floats) -> bool:
    """Solve (H + damping * objective / width^2) step = -g by LDL', holding parameters that press on a bound.

    Scaling by the objective and the box makes the path independent of all units.
    """
    count = step.size
    for i in range(count):
        slope, width = sums[1 + i], box[1, i] - box[0, i]
        held = (here[i] <= box[0, i] and slope > 0) or (here[i] >= box[1, i] and slope < 0)
        pivot = sums[_curvature_at(count, i, i)] + damping * sums[0] / (width * width)
        step[i] = -slope
        for j in range(i):
            entry = sums[_curvature_at(count, i, j)]
            for k in range(j):
                entry -= factor[k, i] * factor[j, k]
            factor[j, i] = entry  # L D above the diagonal, L below it and 1/D on it
            factor[i, j] = entry * factor[j, j]
            pivot -= entry * factor[i, j]
            step[i] -= factor[i, j] * step[j]
        if not (held or pivot > 0):
            return False
        factor[i, i] = 0.0 if held else 1 / pivot
    for i in range(count - 1, -1, -1):
        step[i] *= factor[i, i]
        for j in range(i + 1, count):
            step[i] -= factor[j, i] * step[j]
    return True


@helper
def _predicted_gain(sums: Floats, step: Floats) -> float:
    count, gain = step.size, 0.0
    for i in range(count):
        change = sums[1 + i] + 0.5 * sums[_curvature_at(count, i, i)] * step[i]
        for j in range(i):
            change += sums[_curvature_at(count, i, j)] * step[j]
        gain -= change * step[i]
    return gain


@helper
def _propose(
    here: Floats, sums: Floats, box: Floats, control: Floats, factor: Floats, step: Floats, trial: Floats, lane: int
) -> bool:
    """Put the next point to try into the lane. False if no step that matters leads downhill."""
    while control[_DAMPING] < _MOST_DAMPING:
        if _solve_damped(here, sums, box, control[_DAMPING], factor, step):
            moves = False
            for i in range(step.size):
                moves |= abs(step[i]) > 1e-13 * abs(here[i]) + 1e-18 * (box[1, i] - box[0, i])
                trial[i, lane] = min(max(here[i] + step[i], box[0, i]), box[1, i])
                step[i] = trial[i, lane] - here[i]
            if not moves:
                return False
            control[_PREDICTED] = _predicted_gain(sums, step)
            if control[_PREDICTED] > 0:
                return True
        control[_DAMPING] *= 8
    return False


@helper
def _judge(
    here: Floats, sums: Floats, control: Floats, trial: Floats, out: Floats, lane: int, first: bool, tolerance: float
) -> int:
    """Accept or reject the lane's trial and adapt the damping (Nielsen's rule)."""
    stored = trial.shape[0]
    nan_unless_finite = 0.0
    for k in range(sums.size):
        nan_unless_finite += 0.0 * out[stored + k, lane]
    value = out[stored, lane] + nan_unless_finite
    outcome = _RUNNING
    if first:
        if math.isnan(value):
            return OVERFLOWED
        control[_DAMPING] = _FIRST_DAMPING
    else:
        gain = sums[0] - value
        if abs(gain) <= tolerance * sums[0] and control[_PREDICTED] <= tolerance * sums[0]:
            outcome = CONVERGED
        if not gain > 0:
            control[_DAMPING] *= control[_GROWTH]
            control[_GROWTH] *= 2
            return outcome
        quality = 2 * gain / control[_PREDICTED] - 1
        shrink = max(0.1, 1 - quality * quality * quality)
        control[_DAMPING] = max(control[_DAMPING] * shrink, _LEAST_DAMPING)
    control[_GROWTH] = 2.0
    for k in range(sums.size):
        sums[k] = out[stored + k, lane]
    for i in range(stored):
        here[i] = trial[i, lane]
    return outcome


@loop(
    *(INTEGERS_2D, FLOATS_1D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_3D),
    *(FLOATS_2D, FLOAT, INTEGER, FLOATS_2D, FLOATS_1D, INTEGERS_1D),
    *(INTEGERS_2D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_1D),
)
def _multistart(
    blocks: Integers,
    numbers: Floats,
    trial: Floats,
    hoisted: Floats,
    out: Floats,
    no_points: Floats,
    box: Floats,
    tolerance: float,
    max_iterations: int,
    positions: Floats,
    values: Floats,
    outcomes: Integers,
    lanes: Integers,
    sums: Floats,
    control: Floats,
    factor: Floats,
    step: Floats,
) -> None:
    taken, busy = 0, 0
    while True:
        for lane in range(LANES):
            if lanes[lane, _START] < 0 and taken < values.size:
                lanes[lane, _START], lanes[lane, _ITERATION] = taken, 0
                for i in range(trial.shape[0]):
                    trial[i, lane] = positions[taken, i]
                taken += 1
                busy += 1
        if busy == 0:
            return
        accumulate(blocks, numbers, trial, hoisted, out, no_points)
        for lane in range(LANES):
            start, iteration = lanes[lane, _START], lanes[lane, _ITERATION]
            if start < 0:
                continue
            here, lane_sums, lane_control = positions[start], sums[lane], control[lane]
            outcome = _judge(here, lane_sums, lane_control, trial, out, lane, iteration == 0, tolerance)
            if outcome == _RUNNING:
                if iteration >= max_iterations:
                    outcome = UNFINISHED
                elif not _propose(here, lane_sums, box, lane_control, factor, step, trial, lane):
                    outcome = CONVERGED
            lanes[lane, _ITERATION] += 1
            if outcome != _RUNNING:
                values[start] = math.inf if outcome == OVERFLOWED else lane_sums[0]
                outcomes[start] = outcome
                lanes[lane, _START] = -1
                busy -= 1


class Ends(NamedTuple):
    """Where each start ended, the objective there, and why it ended."""

    positions: Floats
    values: Floats
    outcomes: Integers


def descend(objective: PackedObjective, starts: Floats, box: Floats, tolerance: float, max_iterations: int) -> Ends:
    """Minimise from each row of `starts`, made by `objective.trials`, between the two rows of `box`.

    A start has converged when a step changes the objective by less than `tolerance` of its value.
    """
    count = objective.free_count
    positions = np.array(starts, dtype=float, order="C").reshape(len(starts), count + 1)
    values, outcomes = np.empty(len(starts)), np.empty(len(starts), dtype=np.int64)
    trial, hoisted, out = objective.workspace()
    trial[:] = 0.0  # idle lanes still compute, and stray subnormals would slow them all
    _multistart(
        objective.blocks,
        objective.numbers,
        trial,
        hoisted,
        out,
        no_points=np.empty((0, 0, 0)),
        box=np.array(box, dtype=float, order="C").reshape(2, count),
        tolerance=tolerance,
        max_iterations=max_iterations,
        positions=positions,
        values=values,
        outcomes=outcomes,
        lanes=np.full((LANES, 2), -1, dtype=np.int64),
        sums=np.empty((LANES, sum_count(count))),
        control=np.empty((LANES, 3)),
        factor=np.empty((count, count)),
        step=np.empty(count),
    )
    return Ends(positions[:, :-1], values, outcomes)
