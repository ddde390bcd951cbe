"""One liquid phase of a flash, and the Newton step that the descents over such phases share.

A phase is the logarithms `u` of its amounts, since a long chain can be rarer than any float. `size` weighs the
components so that a chain counts by its mass, and a `share` is a fraction by that weight. Rows of amounts hold only the
components that the feed has; `present` says which those are.
"""

import math
from typing import Any, NamedTuple

from ..codegen.loops import helper
from ..common import Floats, Integers

LEAST_LN_FRACTION = -230.0  # what the model sees of a rarer component; no derivative overflows there
GRADIENT_TOLERANCE = 1e-11
ITERATIONS = 200
_TRACE_LN_SHARE = -5.0
_LONGEST_STEP = 2.0


class Liquid(NamedTuple):
    potentials: Any  # the kernel of HostFormulas.potentials
    T: float
    present: Integers
    size: Floats
    own_particles: Floats
    crowding: Floats  # a phase is within the model's reach if these weights sum to no more than zero
    x: Floats
    out: Floats


@helper
def ln_sum(u: Floats, weights: Floats) -> float:
    largest, total = -math.inf, 0.0
    for value in u:
        largest = max(largest, value)
    for i in range(u.size):
        total += math.exp(u[i] - largest) * weights[i]
    return largest + math.log(total)


@helper
def evaluate(liquid: Liquid, u: Floats, mu: Floats, slopes: Floats) -> bool:
    """ln activity and its derivatives in `u`."""
    x, out, present = liquid.x, liquid.out, liquid.present
    largest, total, crowding = -math.inf, 0.0, 0.0
    for value in u:
        largest = max(largest, value)
    for i in range(u.size):
        amount = x[present[i]] = math.exp(max(u[i] - largest, LEAST_LN_FRACTION))
        total += amount
        crowding += amount * liquid.crowding[i]
    if crowding > 0 or liquid.potentials(liquid.T, x, out):
        return False
    ln_total = largest + math.log(total)
    for i in range(u.size):
        mu[i] = out[present[i]] + liquid.own_particles[i] * (u[i] - ln_total)
        for j in range(u.size):
            slopes[i, j] = out[(1 + present[i]) * x.size + present[j]]
        slopes[i, i] += liquid.own_particles[i]
    return True


@helper
def newton_step(matrix: Floats, gradient: Floats, work: Floats, step: Floats, count: int) -> None:
    """The matrix is a symmetric one times a positive diagonal, so its pivots tell whether the step descends."""
    damping = 0.0
    for _ in range(60):
        for i in range(count):
            step[i] = -gradient[i]
            for j in range(count):
                work[i, j] = matrix[i, j] + damping * (i == j)
        positive = True
        for k in range(count):
            if not work[k, k] > 0:
                positive = False
                break
            for i in range(k + 1, count):
                factor = work[i, k] / work[k, k]
                step[i] -= factor * step[k]
                for j in range(k + 1, count):
                    work[i, j] -= factor * work[k, j]
        if positive:
            break
        damping = max(4 * damping, 1e-6)
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            step[i] -= work[i, j] * step[j]
        step[i] /= work[i, i]


@helper
def allowed_part(ln_share: float, step: float) -> float:
    """The part of a step that may be taken. A trace can move freely, as long as it stays one."""
    if step > 0:
        return min(1.0, (_LONGEST_STEP + max(0.0, _TRACE_LN_SHARE - ln_share)) / step)
    return 1.0 if ln_share < _TRACE_LN_SHARE else min(1.0, _LONGEST_STEP / max(-step, 1e-300))
