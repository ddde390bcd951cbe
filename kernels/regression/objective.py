"""Loops that sum an objective over measured points, for LANES trials of the parameters at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..codegen.batch import pack_rows
from ..codegen.lanes import in_all_lanes, rows_of
from ..codegen.loops import FLOATS_1D, FLOATS_2D, INTEGERS_2D, call_body, helper, lane_matrices, loop
from ..codegen.vector_math import LANES
from ..common import Floats, Integers
from .residuals import WEIGHT_ROW, Loss, PointKernel, sum_count

# A block is the points of one observable. These are the columns that describe it.
_PROLOGUE, _BODY, _PACKED_AT, _TABLE_AT, _POINTS, _COLUMNS = range(6)
_SLICE_WORK = 2**23  # passes * points * sums between two returns to Python; a few hundredths of a second
Pulse: TypeAlias = Callable[[], None] | None  # called between slices; it may raise to stop the work


@helper
def accumulate(blocks: Integers, numbers: Floats, trial: Floats, hoisted: Floats, out: Floats) -> None:
    """Fill the sums in `out`."""
    for row in range(trial.shape[0], out.shape[0]):
        rows_of(out)[row] = in_all_lanes(0.0)
    for k in range(blocks.shape[0]):
        call_body(blocks[k, _PROLOGUE], numbers, blocks[k, _PACKED_AT], trial, hoisted, 0)
        body, table_at, columns = blocks[k, _BODY], blocks[k, _TABLE_AT], blocks[k, _COLUMNS]
        for point in range(blocks[k, _POINTS]):
            call_body(body, numbers, table_at + point * columns, hoisted, out, 0)


@loop(INTEGERS_2D, FLOATS_1D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_2D)
def _sum_each(
    blocks: Integers, numbers: Floats, trial: Floats, hoisted: Floats, out: Floats, trials: Floats, sums: Floats
) -> None:
    count, stored = trials.shape
    for first in range(0, count, LANES):
        for lane in range(LANES):
            for k in range(stored):
                trial[k, lane] = trials[min(first + lane, count - 1), k]
        accumulate(blocks, numbers, trial, hoisted, out)
        for lane in range(min(LANES, count - first)):
            for k in range(sums.shape[1]):
                sums[first + lane, k] = out[stored + k, lane]


@loop(INTEGERS_2D, FLOATS_1D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_2D)
def _record(blocks: Integers, numbers: Floats, trial: Floats, hoisted: Floats, out: Floats, points: Floats) -> None:
    """Every residual and its gradient, for the trial in the first lane."""
    recorded = 0
    for k in range(blocks.shape[0]):
        call_body(blocks[k, _PROLOGUE], numbers, blocks[k, _PACKED_AT], trial, hoisted, 0)
        for point in range(blocks[k, _POINTS]):
            call_body(blocks[k, _BODY], numbers, blocks[k, _TABLE_AT] + point * blocks[k, _COLUMNS], hoisted, out, 0)
            for row in range(points.shape[1]):
                points[recorded, row] = out[row, 0]
            recorded += 1


class Block(NamedTuple):
    """`data` has a column per point: MEASURED, WEIGHT, T, the species' amounts and the observable's inputs."""

    kernel: PointKernel
    numbers: Floats
    data: Floats

    @property
    def loss(self) -> Loss:
        return self.kernel.loss


class PackedObjective:
    """Blocks of points laid out for the loops. It is read-only, so threads may share it."""

    def __init__(self, blocks: Sequence[Block], free_count: int, smoothing: float = 0.0) -> None:
        """`smoothing` is the width that an absolute loss has unless a search sets another."""
        self.source, self.free_count, self.smoothing = tuple(blocks), free_count, smoothing
        self.squared = blocks[0].loss.squared
        self.point_count = sum(block.data.shape[1] for block in blocks)
        rows, pieces, offset = [], [], 0
        for kernel, numbers, data in blocks:
            count = data.shape[1]
            table, _ = kernel.table(numbers, pack_rows(data, count), count)
            rows.append((kernel.prologue, kernel.body, offset, offset + numbers.size, count, len(table)))
            pieces += [numbers, table.T.ravel()]
            offset += numbers.size + table.size
        self.noise = sum(block.loss.noise(block.data[WEIGHT_ROW]) for block in blocks)
        self.blocks: Integers = np.array(rows, dtype=np.int64)
        self.numbers: Floats = np.concatenate(pieces)
        # Of the `trial`, `hoisted` and `out` matrices of `accumulate`.
        stored, hoisted = free_count + 1, max(block.kernel.lane_rows for block in blocks)
        self.workspace_rows = stored, hoisted, stored + sum_count(free_count)
        self.passes_per_slice = 1 + _SLICE_WORK // (1 + self.point_count * sum_count(free_count))

    def trials(self, parameters: Floats, smoothing: Floats | None = None) -> Floats:
        trials = np.empty((len(parameters), self.free_count + 1))
        trials[:, :-1], trials[:, -1] = parameters, self.smoothing if smoothing is None else smoothing
        return trials

    def _sums(self, parameters: Floats, rows: int, pulse: Pulse = None) -> Floats:
        sums, size = np.empty((len(parameters), rows)), LANES * self.passes_per_slice
        trial, hoisted, out = lane_matrices(*self.workspace_rows)
        for first in range(0, len(parameters), size):
            trials = self.trials(parameters[first : first + size])
            _sum_each(self.blocks, self.numbers, trial, hoisted, out, trials, sums[first : first + size])
            if pulse:
                pulse()
        return sums

    def values(self, parameters: Floats, pulse: Pulse = None) -> Floats:
        """The objective for each row of parameters; infinity where it overflows."""
        values = self._sums(parameters, 1, pulse)[:, 0]
        return np.where(np.isnan(values), np.inf, values)

    def gradient(self, parameters: Floats) -> Floats:
        return self._sums(parameters[None], 1 + self.free_count)[0, 1:]

    def residuals_and_jacobians(self, parameters: Floats) -> Floats:
        """By trial and point: the residual, and then its gradient."""
        points = np.empty((len(parameters), self.point_count, self.free_count + 1))
        trial, hoisted, out = lane_matrices(*self.workspace_rows)
        for row, own in zip(self.trials(parameters), points, strict=True):
            trial[:] = row[:, None]
            _record(self.blocks, self.numbers, trial, hoisted, out, own)
        return points
