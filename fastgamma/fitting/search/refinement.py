"""Descents on the exact misfit. Where that needs a solver, they finish what a search on its stand-ins has found."""

from functools import partial

import numpy as np

from ...kernels.common import Floats
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Ends
from ...kernels.regression.objective import Pulse
from ..problem.misfit import Misfit
from ..tasks.runner import ShareDone
from .minima import Tally, condensed
from .multistart import Multistart

_SHORTLIST, _FINISHED = 24, 6
_SHORT_RUN, _LONG_RUN = 15, 300  # evaluations
_WIDTHS = 0.2 ** np.arange(1, 7)  # of the mean deviation, by which an absolute value is smoothed


def _descend(misfit: Misfit, start: Floats, box: Floats, evaluations: int, pulse: Pulse) -> tuple[Floats, int]:
    """A parameter with equal bounds is held."""
    from scipy.optimize import least_squares

    position, varied, status = start.copy(), box[0] < box[1], CONVERGED

    def residuals(values: Floats) -> Floats:
        if pulse:
            pulse()
        position[varied] = values
        return misfit.residuals(position)

    def jacobian(values: Floats) -> Floats:
        position[varied] = values
        return misfit.jacobian(position)[:, varied]

    if not np.isfinite(value := misfit.value(start)):
        return start, OVERFLOWED
    widths = np.array([1.0 if misfit.squared else misfit.criterion.robust_scale])
    if not widths.any():
        widths = max(value, misfit.noise) / misfit.residual_count * _WIDTHS[: 1 if evaluations < _LONG_RUN else None]
    for width in widths if varied.any() else ():
        with np.errstate(all="ignore"):
            end = least_squares(
                residuals,
                position[varied],
                jacobian,
                tuple(box[:, varied]),
                x_scale="jac",
                ftol=1e-7,
                loss="linear" if misfit.squared else "soft_l1",
                f_scale=width,
                max_nfev=evaluations,
            )
        position[varied], status = end.x, CONVERGED if end.status > 0 else UNFINISHED
    return position, status


def refine(misfit: Misfit, starts: Floats, box: Floats, evaluations: int = _LONG_RUN, pulse: Pulse = None) -> Ends:
    """From nearby points to full precision, or with a solver as far as the evaluations reach."""
    if not misfit.needs_solver:
        return Multistart(box).refine(misfit.searched, starts)
    ends = [_descend(misfit, start, box, evaluations, pulse) for start in starts]
    positions = np.reshape([position for position, _ in ends], starts.shape)
    return Ends(positions, misfit.values(positions), np.array([status for _, status in ends], dtype=np.int64))


def finish(misfit: Misfit, found: Tally, guess: Floats | None, report: ShareDone) -> Tally:
    """Stand-ins also vanish at parameters that solve to something else, so many of their minima are tried."""
    box = misfit.problem.box
    (positions, _, _), hits, overflowed, work = condensed(misfit.searched, found, box, most=len(found.hits))
    if guess is not None:
        positions, hits = np.vstack([positions, guess]), np.append(hits, 1)
    ends = Ends(positions, misfit.values(positions, partial(report, 0.5)), hits)
    for kept, evaluations, done in ((_SHORTLIST, _SHORT_RUN, 0.6), (_FINISHED, _LONG_RUN, 0.8)):
        best = np.argsort(ends.values, kind="stable")[: min(kept, np.isfinite(ends.values).sum())]
        ends, hits = refine(misfit, ends.positions[best], box, evaluations, partial(report, done)), hits[best]
    return Tally(ends, hits, overflowed, work)
