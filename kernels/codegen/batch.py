"""Evaluation of graph outputs over many states, one state per SIMD lane."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..common import Floats
from ..graph.nodes import Expr, boundary, dependents, topological, without_shifts
from .loops import ANY_FLOATS_2D, FLOAT, FLOATS_1D, FLOATS_2D, INTEGER, call_body, lane_matrix, loop
from .lowering import Body
from .machine import MachineCode
from .vector_math import LANES


@loop(INTEGER, INTEGER, FLOATS_1D, FLOATS_2D, FLOATS_1D, FLOATS_2D, FLOATS_2D, INTEGER)
def _evaluate(
    prologue: int,
    body: int,
    uniform: Floats,
    hoisted_lanes: Floats,
    hoisted: Floats,
    states: Floats,
    out: Floats,
    count: int,
) -> bool:
    call_body(prologue, uniform, 0, states, hoisted_lanes, 0)
    for k in range(hoisted.size):
        hoisted[k] = hoisted_lanes[k, 0]
    # Spare lanes repeat the last state, so they cannot be the ones that fail.
    for row in range(states.shape[0]):
        for column in range(count, count + -count % LANES):
            states[row, column] = states[row, count - 1]
    failed_lanes = 0
    for column in range(0, count, LANES):
        failed_lanes |= call_body(body, hoisted, 0, states, out, column)
    return failed_lanes == 0


@loop(ANY_FLOATS_2D, FLOAT, FLOATS_2D)
def pack_fractions(fractions: Floats, tolerance: float, states: Floats) -> int:
    """Copy rows of fractions into columns of `states`, checking them on the way.

    Returns the first row that is negative, NaN or does not sum to 1, or else -1.
    """
    for point in range(fractions.shape[0]):
        total, lowest = 0.0, 0.0
        for k in range(fractions.shape[1]):
            fraction = fractions[point, k]
            states[k, point] = fraction
            total += fraction
            lowest = min(lowest, fraction)
        if not (abs(total - 1.0) <= tolerance and lowest >= 0.0):
            return point
    return -1


class _Stages:
    """What depends on the uniform inputs alone runs once; the rest runs for every state."""

    def __init__(self, outputs: Sequence[Expr], uniform: tuple[Expr, ...], varying: tuple[Expr, ...]) -> None:
        hoisted = boundary(outputs, inner=dependents(topological(outputs), varying))
        self._code = MachineCode(Body(uniform, (), hoisted), Body(hoisted, varying, tuple(outputs)))
        self._hoisted_count = len(hoisted)
        self._output_count = len(outputs)

    def run(self, uniform: Floats, states: Floats, count: int) -> tuple[Floats, bool]:
        out = lane_matrix(self._output_count, count, aligned=False)
        prologue, body = self._code.addresses
        hoisted_lanes, hoisted = np.empty((self._hoisted_count, LANES)), np.empty(self._hoisted_count)
        finite = _evaluate(prologue, body, uniform, hoisted_lanes, hoisted, states, out, count)
        return out[:, :count], finite


class BatchKernel:
    """Compiled outputs of inputs that are `uniform` over a batch or `varying` within it."""

    def __init__(self, outputs: Sequence[Expr], uniform: Sequence[Expr], varying: Sequence[Expr]) -> None:
        self._outputs, self._uniform, self._varying = tuple(outputs), tuple(uniform), tuple(varying)
        self._fast = _Stages(without_shifts(outputs), self._uniform, self._varying)

    @cached_property
    def _shifted(self) -> _Stages:
        return _Stages(self._outputs, self._uniform, self._varying)

    def __call__(self, uniform: Floats, states: Floats, count: int) -> tuple[Floats, bool]:
        """The outputs, one row each, for the first `count` columns of a `lane_matrix` of states.

        States that overflow are repeated with shifted exponents. The flag says whether all values
        are finite in the end.
        """
        # The bodies read through raw pointers, so a wrong shape must not reach them.
        rows, width = states.shape
        if uniform.size != len(self._uniform) or rows != len(self._varying) or width < count + -count % LANES:
            raise ValueError("the arrays do not match the kernel's inputs")
        out, finite = self._fast.run(uniform, states, count)
        if not finite:
            failed = np.flatnonzero(~np.isfinite(out).all(axis=0))
            retry = lane_matrix(rows, failed.size)
            retry[:, : failed.size] = states[:, failed]
            out[:, failed], finite = self._shifted.run(uniform, retry, failed.size)
        return out, finite


def pack_rows(rows: Sequence[Floats | float] | Floats, count: int) -> Floats:
    """A `lane_matrix` of states with the given rows."""
    states = lane_matrix(len(rows), count, aligned=False)
    for target, row in zip(states, rows, strict=True):
        target[:count] = row
    return states
