"""One bounded Levenberg-Marquardt iteration, with an independent descent in each SIMD lane.

A long step leaves a curved valley, and plain Marquardt would take it back and crawl. Here a few more steps may follow
from the higher point, which return to the valley's floor further on. Only if they fail does the descent go back.
"""

from ..codegen.lanes import Lanes, Mask, Rows, any_of, choose, in_all_lanes
from ..codegen.loops import helper
from ..common import Floats

# The rows of `control`.
CONTROL_ROWS = 5
_DAMPING, _GROWTH, _PREDICTED, _DETOUR, _LEAST = range(CONTROL_ROWS)

_FIRST_DAMPING = 4.0  # keeps the first step within about a quarter of the box
_LEAST_DAMPING = 1e-14
_MOST_DAMPING = 1e40
_LONGEST_DETOUR, _HIGHEST_DETOUR = 6, 1e9  # steps, and the objective over its least value


@helper
def _solve_damped(here: Rows, sums: Rows, box: Floats, damping: Lanes, factor: Rows, step: Rows) -> Mask:
    """Solve (H + damping / width^2) step = -g by LDL', holding parameters that press on a bound.

    With a damping in proportion to the objective, the path is independent of all units.
    """
    count, solved = box.shape[1], damping >= 0
    curvature_at = 1 + count
    for i in range(count):
        slope, low, high = sums[1 + i], box[0, i], box[1, i]
        held = ((here[i] <= low) & (slope > 0)) | ((here[i] >= high) & (slope < 0))
        pivot = sums[curvature_at + i] + damping * (1 / ((high - low) * (high - low)))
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
        solved = _solve_damped(here, sums, box, damping * control[_LEAST], factor, step)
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
        is_open = (damping < _MOST_DAMPING) & (moves | ~solved)
        running &= is_open | (control[_DETOUR] > 0)
        again = running & is_open & ~(solved & (gain > 0))
        if not any_of(again):
            return running
        # The other lanes repeat the same arithmetic, so their results do not depend on their neighbours.
        control[_DAMPING] = choose(again, 8 * damping, damping)


@helper
def judge(
    here: Rows, best: Rows, control: Rows, trial: Rows, out: Rows, count: int, rows: int, first: Mask, tolerance: float
) -> tuple[Mask, Mask]:
    """Accept, follow or reject each trial, and adapt the damping (Nielsen's rule).

    `here`, from where the next step starts, and `best` hold a trial and then its sums, in `rows` rows.
    Returns the lanes that have converged, and those whose trial overflowed.
    """
    stored = count + 1
    value = out[stored]
    for k in range(stored, rows):
        value += 0.0 * out[k]
    least, detour, damping, growth = best[stored], control[_DETOUR], control[_DAMPING], control[_GROWTH]
    gain, negligible, is_away = least - value, tolerance * least, detour > 0
    converged = ~first & ~is_away & (abs(gain) <= negligible) & (control[_PREDICTED] <= negligible)
    accepted = first | (gain > 0)
    ceiling = choose(is_away, here[stored], _HIGHEST_DETOUR * least)
    followed = ~accepted & (detour < _LONGEST_DETOUR) & (value < ceiling)

    quality = 2 * gain / control[_PREDICTED] - 1
    easing = choose(is_away, 0.7, min(1.0, max(0.1, 1 - quality * quality * quality)))
    eased = choose(first, _FIRST_DAMPING, max(damping * easing, _LEAST_DAMPING))
    control[_DAMPING] = choose(accepted, eased, choose(followed, damping, damping * growth))
    control[_GROWTH] = choose(accepted, 4.0, choose(followed, growth, 2 * growth))
    control[_DETOUR] = choose(followed, detour + 1, 0.0)
    for k in range(rows):
        tried = trial[k] if k < stored else out[k]
        best[k] = choose(accepted, tried, best[k])
        here[k] = choose(followed, tried, best[k])
    control[_LEAST] = best[stored]
    return converged, ~(value == value)
