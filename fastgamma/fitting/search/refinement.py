"""Descents on the exact misfit. Where that needs a solver, they finish what a search on its stand-ins has found."""

from functools import partial

import numpy as np

from ...kernels.common import Floats
from ...kernels.regression.descent import Effort, Ends
from ...kernels.regression.objective import Pulse
from ..problem.misfit import Misfit
from ..tasks.runner import ShareDone
from .minima import Tally, condensed
from .multistart import Multistart
from .solved_descent import SolvedDescent

_SHORTLIST, _FINISHED = 24, 6
_SHORT_RUN, _LONG_RUN = Effort(1e-7, 15), Effort(1e-7, 300, narrowings=5)


def refine(misfit: Misfit, starts: Floats, box: Floats, effort: Effort = _LONG_RUN, pulse: Pulse = None) -> Ends:
    """From nearby points to full precision, or with a solver as far as the effort reaches."""
    if not misfit.needs_solver:
        return Multistart(box).refine(misfit.searched, starts)
    ends = SolvedDescent(misfit, box, pulse)(starts, effort)
    return ends._replace(values=misfit.values(ends.positions, pulse))


def finish(misfit: Misfit, found: Tally, guess: Floats | None, report: ShareDone) -> Tally:
    """Stand-ins also vanish at parameters that solve to something else, so many of their minima are tried."""
    box = misfit.problem.box
    (positions, _, _), hits, overflowed, work = condensed(misfit.searched, found, box, most=len(found.hits))
    if guess is not None:
        positions, hits = np.vstack([positions, guess]), np.append(hits, 1)
    ends = Ends(positions, misfit.values(positions, partial(report, 0.5)), hits)
    for kept, effort, done in ((_SHORTLIST, _SHORT_RUN, 0.6), (_FINISHED, _LONG_RUN, 0.8)):
        best = np.argsort(ends.values, kind="stable")[: min(kept, np.isfinite(ends.values).sum())]
        ends, hits = refine(misfit, ends.positions[best], box, effort, partial(report, done)), hits[best]
    return Tally(ends, hits, overflowed, work)
