"""Loops that sum an objective over measured points, for LANES trials of the parameters at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .batch import pack_rows
from .loops import FLOATS_1D, FLOATS_2D, FLOATS_3D, INTEGERS_2D, Floats, Integers, call_body, helper, lane_matrix, loop
from .residuals import PointKernel, sum_count
from .vector_math import LANES

# A block is the points of one observable. These are the columns that describe it.
_PROLOGUE, _BODY, _PACKED_AT, _TABLE_AT, _POINTS, _COLUMNS = range(6)


@helper
def accumulate(blocks: Integers, numbers: Floats, trial: Floats, hoisted: Floats, out: Floats, points: Floats) -> None:
    """Fill the sums in `out`. If `points` has room, also record every residual and its gradient."""
    stored = trial.shape[0]
    for row in range(stored, out.shape[0]):
        for lane in range(LANES):
            out[row, lane] = 0.0
    recorded = 0
    for k in range(blocks.shape[0]):
        call_body(blocks[k, _PROLOGUE], numbers, blocks[k, _PACKED_AT], trial, hoisted, 0)
        body, table_at, columns = blocks[k, _BODY], blocks[k, _TABLE_AT], blocks[k, _COLUMNS]
        for point in range(blocks[k, _POINTS]):
            call_body(body, numbers, table_at + point * columns, hoisted, out, 0)
            if recorded < points.shape[0]:
                for row in range(stored):
                    for lane in range(LANES):
                        points[recorded, row, lane] = out[row, lane]
                recorded += 1


@loop(INTEGERS_2D, FLOATS_1D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_2D, FLOATS_3D)
def _evaluate(
    blocks: Integers,
    numbers: Floats,
    trial: Floats,
    hoisted: Floats,
    out: Floats,
    trials: Floats,
    sums: Floats,
    points: Floats,
) -> None:
    count, stored = trials.shape
    for first in range(0, count, LANES):
        for lane in range(LANES):
            for k in range(stored):
                trial[k, lane] = trials[min(first + lane, count - 1), k]
        accumulate(blocks, numbers, trial, hoisted, out, points)
        for lane in range(min(LANES, count - first)):
            for k in range(sums.shape[1]):
                sums[first + lane, k] = out[stored + k, lane]


class Block(NamedTuple):
    """`data` has a column per point: MEASURED, WEIGHT, BASIS, T, the species' amounts and their vapour pressures."""

    kernel: PointKernel
    packed: Floats
    data: Floats


class PackedObjective:
    """Blocks of points laid out for the loops. It is read-only, so threads may share it."""

    def __init__(self, blocks: Sequence[Block], free_count: int, smoothing: float = 0.0) -> None:
        """`smoothing` is the width that an absolute loss has unless a search sets another."""
        self.source, self.free_count, self.smoothing = tuple(blocks), free_count, smoothing
        self.point_count = sum(block.data.shape[1] for block in blocks)
        rows, pieces, offset = [], [], 0
        for kernel, packed, data in blocks:
            count = data.shape[1]
            table, _ = kernel.table(packed, pack_rows(data, count), count)
            rows.append((kernel.prologue, kernel.body, offset, offset + packed.size, count, len(table)))
            pieces += [packed, table.T.ravel()]
            offset += packed.size + table.size
        self.noise = sum(block.kernel.noise(block.data) for block in blocks)
        self.blocks: Integers = np.array(rows, dtype=np.int64)
        self.numbers: Floats = np.concatenate(pieces)

    def workspace(self) -> tuple[Floats, Floats, Floats]:
        """Fresh `trial`, `hoisted` and `out` matrices for `accumulate`."""
        stored = self.free_count + 1
        hoisted = max(block.kernel.lane_rows for block in self.source)
        return lane_matrix(stored), lane_matrix(hoisted), lane_matrix(stored + sum_count(self.free_count))

    def trials(self, parameters: Floats, smoothing: Floats | None = None) -> Floats:
        trials = np.empty((len(parameters), self.free_count + 1))
        trials[:, :-1], trials[:, -1] = parameters, self.smoothing if smoothing is None else smoothing
        return trials

    def _run(self, parameters: Floats, sum_rows: int, point_count: int) -> tuple[Floats, Floats]:
        sums = np.empty((len(parameters), sum_rows))
        points = np.empty((point_count, self.free_count + 1, LANES))
        _evaluate(self.blocks, self.numbers, *self.workspace(), self.trials(parameters), sums, points)
        return sums, points[:, :, 0]

    def values(self, parameters: Floats) -> Floats:
        """The objective for each row of parameters; infinity where it overflows."""
        values = self._run(parameters, 1, 0)[0][:, 0]
        return np.where(np.isnan(values), np.inf, values)

    def gradient(self, parameters: Floats) -> Floats:
        return self._run(parameters[None], 1 + self.free_count, 0)[0][0, 1:]

    def residuals_and_jacobian(self, parameters: Floats) -> tuple[Floats, Floats]:
        points = self._run(parameters[None], 0, self.point_count)[1]
        return points[:, 0].copy(), points[:, 1:].copy()
