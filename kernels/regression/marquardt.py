"""One bounded Levenberg-Marquardt iteration, with an independent descent in each SIMD lane."""

from ..codegen.lanes import Lanes, Mask, Rows, any_of, choose, in_all_lanes
from ..codegen.loops import helper
from ..common import Floats

# The rows of `control`.
CONTROL_ROWS = 3
_DAMPING, _GROWTH, _PREDICTED = range(CONTROL_ROWS)

_FIRST_DAMPING = 4.0  # keeps the first step within about a quarter of the box
_LEAST_DAMPING = 1e-14
_MOST_DAMPING = 1e40


@helper
def _solve_damped(here: Rows, sums: Rows, box: Floats, damping: Lanes, factor: Rows, step: Rows) -> Mask:
    """Solve (H + damping * objective / width^2) step = -g by LDL', holding parameters that press on a bound.

    Scaling by the objective and the box makes the path independent of all units.
    """
    count, solved = box.shape[1], damping > 0
    curvature_at = 1 + count
    for i in range(count):
        slope, low, high = sums[1 + i], box[0, i], box[1, i]
        held = ((here[i] <= low) & (slope > 0)) | ((here[i] >= high) & (slope < 0))
        pivot = sums[curvature_at + i] + damping * sums[0] * (1 / ((high - low) * (high - low)))
        forward = -slope
        for j in range(i):
            entry = sums[curvature_at + j]
            for k in range(j):
                entry -= factor[k * count + i] * factor[j * count + k]
            lower = entry * factor[j * count + j]
            factor[j * count + i], factor[i * count + j] = entry, lower  # L D above the diagonal, L below, 1/D on it
            pivot -= entry * lower
            forward -= lower * step[j]
        solved &= held | (pivot > 0)
        factor[i * count + i], step[i] = choose(held, 0.0, 1 / pivot), forward
        curvature_at += i + 1
    for i in range(count - 1, -1, -1):
        backward = step[i] * factor[i * count + i]
        for j in range(i + 1, count):
            backward -= factor[j * count + i] * step[j]
        step[i] = backward
    return solved


@helper
def propose(
    here: Rows, sums: Rows, box: Floats, control: Rows, factor: Rows, step: Rows, trial: Rows, running: Mask
) -> Mask:
    """Put the next points to try into `trial`. False in lanes where no step that matters leads downhill."""
    count = box.shape[1]
    while True:
        damping = control[_DAMPING]
        solved = _solve_damped(here, sums, box, damping, factor, step)
        moves, gain, curvature_at = damping < 0, in_all_lanes(0.0), 1 + count
        for i in range(count):
            low, high = box[0, i], box[1, i]
            moves |= abs(step[i]) > 1e-13 * abs(here[i]) + 1e-18 * (high - low)
            trial[i] = min(max(here[i] + step[i], low), high)
            step[i] = trial[i] - here[i]
            change = sums[1 + i] + 0.5 * sums[curvature_at + i] * step[i]
            for j in range(i):
                change += sums[curvature_at + j] * step[j]
            gain -= change * step[i]
            curvature_at += i + 1
        control[_PREDICTED] = gain
        running &= (damping < _MOST_DAMPING) & (moves | ~solved)
        again = running & ~(solved & (gain > 0))
        if not any_of(again):
            return running
        # The other lanes repeat the same arithmetic, so their results do not depend on their neighbours.
        control[_DAMPING] = choose(again, 8 * damping, damping)


@helper
def judge(
    here: Rows,
    sums: Rows,
    control: Rows,
    trial: Rows,
    out: Rows,
    count: int,
    sum_count: int,
    first: Mask,
    tolerance: float,
) -> tuple[Mask, Mask]:
    """Accept or reject each trial and adapt the damping (Nielsen's rule).

    Returns the lanes that have converged, and those whose trial overflowed.
    """
    stored = count + 1
    value = out[stored]
    for k in range(sum_count):
        value += 0.0 * out[stored + k]
    gain, negligible = sums[0] - value, tolerance * sums[0]
    converged = ~first & (abs(gain) <= negligible) & (control[_PREDICTED] <= negligible)
    accepted = first | (gain > 0)

    quality = 2 * gain / control[_PREDICTED] - 1
    eased = max(control[_DAMPING] * max(0.1, 1 - quality * quality * quality), _LEAST_DAMPING)
    control[_DAMPING] = choose(first, _FIRST_DAMPING, choose(accepted, eased, control[_DAMPING] * control[_GROWTH]))
    control[_GROWTH] = choose(accepted, 2.0, 2 * control[_GROWTH])
    for k in range(sum_count):
        sums[k] = choose(accepted, out[stored + k], sums[k])
    for i in range(stored):
        here[i] = choose(accepted, trial[i], here[i])
    return converged, ~(value == value)
