"""The liquid phases of lowest Gibbs energy, by tangent-plane tests and Newton descents.

A phase is the logarithms `u` of its amounts, since a long chain can be rarer than any float. `size` weighs the
components so that a chain counts by its mass, and a `share` is a fraction by that weight. Rows of amounts hold only the
components that the feed has; `present` says which those are.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .handle import KERNEL
from .loops import (
    FLOATS_1D,
    FLOATS_2D,
    FLOATS_3D,
    INTEGERS_1D,
    Floats,
    Integers,
    allocating_helper,
    compile_loop,
    helper,
)

_LEAST_LN_FRACTION = -230.0  # what the model sees of a rarer component; no derivative overflows there
_TRACE_LN_SHARE = -5.0
_LONGEST_STEP = 2.0
_GRADIENT_TOLERANCE = 1e-11
_UNSTABLE = -1e-10
_SAME_SHARE = 1e-5
_LEAST_LN_PHASE = -32.0
_ITERATIONS = 200
FAILED = 0


class _Liquid(NamedTuple):
    potentials: Any  # the kernel of HostFormulas.potentials
    T: float
    present: Integers
    size: Floats
    own_particles: Floats
    crowding: Floats  # a phase is within the model's reach if these weights sum to no more than zero
    x: Floats
    out: Floats


@helper
def _ln_total(u: Floats, weights: Floats) -> float:
    largest, total = -math.inf, 0.0
    for value in u:
        largest = max(largest, value)
    for i in range(u.size):
        total += math.exp(u[i] - largest) * weights[i]
    return largest + math.log(total)


@helper
def _evaluate(liquid: _Liquid, u: Floats, mu: Floats, slopes: Floats) -> bool:
    """ln activity and its derivatives in `u`."""
    x, out, present = liquid.x, liquid.out, liquid.present
    largest, total, crowding = -math.inf, 0.0, 0.0
    for value in u:
        largest = max(largest, value)
    for i in range(u.size):
        amount = x[present[i]] = math.exp(max(u[i] - largest, _LEAST_LN_FRACTION))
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
def _newton_step(matrix: Floats, gradient: Floats, work: Floats, step: Floats, count: int) -> None:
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
def _allowed(ln_share: float, step: float) -> float:
    """The part of a step that may be taken. A trace can move freely, as long as it stays one."""
    if step > 0:
        return min(1.0, (_LONGEST_STEP + max(0.0, _TRACE_LN_SHARE - ln_share)) / step)
    return 1.0 if ln_share < _TRACE_LN_SHARE else min(1.0, _LONGEST_STEP / max(-step, 1e-300))


@helper
def _distance(liquid: _Liquid, u: Floats, plane: Floats, mu: Floats, slopes: Floats) -> float:
    """Above the tangent plane, per unit of size. Also scales `u` to that unit."""
    ln_total, distance = _ln_total(u, liquid.size), 0.0
    for i in range(u.size):
        u[i] -= ln_total
    if not _evaluate(liquid, u, mu, slopes):
        return math.inf
    for i in range(u.size):
        distance += math.exp(u[i]) * (mu[i] - plane[i])
    return distance


@helper
def _descend_distance(liquid: _Liquid, u: Floats, plane: Floats, vectors: Floats, matrices: Floats) -> float:
    """The local minimum of the distance, or infinity if the way there leaves the model's reach."""
    mu, gradient, step, trial = vectors[0], vectors[1], vectors[2], vectors[3]
    slopes, size, count = matrices[0], liquid.size, u.size
    distance, blocked = _distance(liquid, u, plane, mu, slopes), 0
    for _ in range(_ITERATIONS if distance < math.inf else 0):
        largest, part = 0.0, 1.0
        for j in range(count):
            gradient[j] = mu[j] - plane[j] - distance * size[j]
            largest = max(largest, abs(gradient[j]) / size[j])
            share = size[j] * math.exp(u[j])
            for i in range(count):
                slopes[i, j] += size[i] * share  # holds the total size, which the distance does not depend on
        if largest < 1e3 * _GRADIENT_TOLERANCE:
            break
        _newton_step(slopes, gradient, matrices[1], step, count)
        for i in range(count):
            part = min(part, _allowed(u[i] + math.log(size[i]), step[i]))
        lower = math.inf
        for halvings in range(40):
            for i in range(count):
                trial[i] = u[i] + part * step[i]
            lower = _distance(liquid, trial, plane, mu, slopes)
            blocked += lower == math.inf and halvings == 4
            if lower <= distance + 1e-14:
                break
            part /= 2
        if blocked > 1:
            return math.inf
        if not lower <= distance + 1e-14:
            break
        distance = lower
        for i in range(count):
            u[i] = trial[i]
    return distance


@helper
def _gibbs(liquid: _Liquid, feed: Floats, u: Floats, phases: int, mu: Floats, slopes: Floats) -> float:
    """Also scales `u` so that the balances close."""
    energy = 0.0
    for i in range(feed.size):
        largest, total = -math.inf, 0.0
        for p in range(phases):
            largest = max(largest, u[p, i])
        for p in range(phases):
            total += math.exp(u[p, i] - largest)
        for p in range(phases):
            u[p, i] = (u[p, i] - largest) + (feed[i] - math.log(total))
    for p in range(phases):
        if not _evaluate(liquid, u[p], mu[p], slopes[p]):
            return math.inf
        for i in range(feed.size):
            energy += math.exp(u[p, i]) * mu[p, i]
    return energy


@helper
def _same(liquid: _Liquid, first: Floats, second: Floats) -> bool:
    totals = _ln_total(first, liquid.size), _ln_total(second, liquid.size)
    for i in range(first.size):
        if abs(math.exp(first[i] - totals[0]) - math.exp(second[i] - totals[1])) * liquid.size[i] > _SAME_SHARE:
            return False
    return True


@helper
def _drop_a_phase(liquid: _Liquid, u: Floats, phases: int) -> bool:
    """One that has vanished or become equal to another joins that one, and the last takes its row."""
    for p in range(phases):
        for q in range(phases):
            if p != q and (_ln_total(u[p], liquid.size) < _LEAST_LN_PHASE or _same(liquid, u[p], u[q])):
                for i in range(u.shape[1]):
                    u[q, i] = np.logaddexp(u[q, i], u[p, i])
                    u[p, i] = u[phases - 1, i]
                return True
    return False


@allocating_helper
def _descend_gibbs(liquid: _Liquid, feed: Floats, u: Floats, phases: int, mu: Floats) -> int:
    """The number of phases left at the local minimum. The unknowns are all amounts but each component's largest."""
    count = feed.size
    most = count * (phases - 1)
    slopes, trial, step_of = np.empty((phases, count, count)), np.empty((phases, count)), np.empty((phases, count))
    matrix, work, gradient, step = np.empty((most, most)), np.empty((most, most)), np.empty(most), np.empty(most)
    home, unknowns = np.empty(count, np.int64), np.empty((most, 2), np.int64)
    energy = _gibbs(liquid, feed, u, phases, mu, slopes)
    for _ in range(_ITERATIONS if energy < math.inf else 0):
        if _drop_a_phase(liquid, u, phases):
            phases -= 1
            energy = _gibbs(liquid, feed, u, phases, mu, slopes)
            continue
        free, largest, part = 0, 0.0, 1.0
        for i in range(count):
            home[i] = 0
            for p in range(phases):
                step_of[p, i] = 0.0
                home[i] = p if u[p, i] > u[home[i], i] else home[i]
            for p in range(phases):
                if p != home[i]:
                    unknowns[free, 0], unknowns[free, 1] = p, i
                    gradient[free] = mu[p, i] - mu[home[i], i]
                    largest = max(largest, abs(gradient[free]) / liquid.size[i])
                    free += 1
        if largest < _GRADIENT_TOLERANCE:
            return phases
        for column in range(free):
            q, j = unknowns[column, 0], unknowns[column, 1]
            ratio = math.exp(u[q, j] - u[home[j], j])
            for row in range(free):
                p, i = unknowns[row, 0], unknowns[row, 1]
                gained = slopes[q, i, j] * (int(p == q) - int(home[i] == q))
                lost = slopes[home[j], i, j] * (int(p == home[j]) - int(home[i] == home[j]))
                matrix[row, column] = gained - ratio * lost
        _newton_step(matrix, gradient, work, step, free)
        for row in range(free):
            p, i = unknowns[row, 0], unknowns[row, 1]
            step_of[p, i] = step[row]
            step_of[home[i], i] -= math.exp(u[p, i] - u[home[i], i]) * step[row]
            part = min(part, _allowed(u[p, i] + math.log(liquid.size[i]) - _ln_total(u[p], liquid.size), step[row]))
        ceiling, lower = energy + 1e-14 * (1 + abs(energy)), math.inf
        for _ in range(40):
            for p in range(phases):
                for i in range(count):
                    trial[p, i] = u[p, i] + part * step_of[p, i]
            lower = _gibbs(liquid, feed, trial, phases, mu, slopes)
            if lower <= ceiling:
                break
            part /= 2
        if not lower <= ceiling:
            return FAILED
        energy = lower
        for p in range(phases):
            for i in range(count):
                u[p, i] = trial[p, i]
    return FAILED


@allocating_helper
def _add_phase(liquid: _Liquid, feed: Floats, u: Floats, phases: int, new: Floats, mu: Floats) -> None:
    """As much of it as lowers the energy most, of a few amounts tried. The others give in proportion."""
    count, most = feed.size, math.inf
    slopes, trial, best = np.empty((phases + 1, count, count)), np.empty(u.shape), np.empty(u.shape)
    for i in range(count):
        most = min(most, feed[i] - new[i])
    lowest = math.inf
    for attempt in range(14):
        for i in range(count):
            trial[phases, i] = new[i] + most - 0.1 - 0.15 * attempt**2
            for p in range(phases):
                trial[p, i] = u[p, i] + math.log1p(-math.exp(trial[phases, i] - feed[i]))
        energy = _gibbs(liquid, feed, trial, phases + 1, mu, slopes)
        if energy > lowest:
            break
        lowest, best, trial = energy, trial, best
    for p in range(phases + 1):
        for i in range(count):
            u[p, i] = best[p, i]


@allocating_helper
def _equilibrate(liquid: _Liquid, feed: Floats, starts: Floats, u: Floats, phases: int) -> int:
    count = feed.size
    mu, vectors, matrices = np.empty(u.shape), np.empty((4, count)), np.empty((2, count, count))
    trial, deepest = np.empty(count), np.empty(count)
    for _ in range(3 * count + 3):
        phases = _descend_gibbs(liquid, feed, u, phases, mu)
        if phases == FAILED or phases > count:
            return FAILED
        lowest = _UNSTABLE
        for start in range(len(starts)):
            for i in range(count):
                trial[i] = starts[start, i]
            distance = _descend_distance(liquid, trial, mu[0], vectors, matrices)
            if distance < lowest:
                lowest, deepest, trial = distance, trial, deepest
        if lowest == _UNSTABLE:
            return phases
        _add_phase(liquid, feed, u, phases, deepest, mu)
        phases += 1
    return FAILED


def _split_all(
    potentials: Any,
    T: Floats,
    present: Integers,
    weights: Floats,
    x: Floats,
    feeds: Floats,
    starts: Floats,
    u: Floats,
    phases: Integers,
) -> None:
    out = np.empty(x.size * (x.size + 1))
    for k in range(T.size):
        liquid = _Liquid(potentials, T[k], present, weights[0], weights[1], weights[2], x, out)
        phases[k] = _equilibrate(liquid, feeds[k], starts, u[k], phases[k])


@cache
def _compiled() -> Any:
    signature = (KERNEL, FLOATS_1D, INTEGERS_1D, FLOATS_2D, FLOATS_1D, FLOATS_2D, FLOATS_2D, FLOATS_3D, INTEGERS_1D)
    return compile_loop(_split_all, [signature], _nrt=True)


def split(
    potentials: Any,
    T: Floats,
    present: Integers,
    weights: Floats,
    feeds: Floats,
    starts: Floats,
    u: Floats,
    phases: Integers,
) -> None:
    """Turn the first `phases` rows of each feed's `u` into its equilibrium; FAILED marks a feed without one.

    `weights` has the rows `size`, `own_particles` and `crowding`, and `u` has room for one phase more than there are
    components. Without `starts` for the tangent-plane test, the result is only the nearest local minimum.
    """
    x = np.full(potentials.args[2], math.exp(_LEAST_LN_FRACTION))
    _compiled()(potentials, T, present, weights, x, feeds, starts, u, phases)
