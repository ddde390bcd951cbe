"""Descents on the exact misfit, whether it is compiled or needs a solver."""

from ...kernels.common import Floats
from ...kernels.regression.descent import Effort, Ends
from ...kernels.regression.objective import Pulse
from ..problem.misfit import Misfit
from .multistart import Multistart
from .solved_descent import SolvedDescent

_LONG_RUN = Effort(1e-7, 300, narrowings=5)


def refine(misfit: Misfit, starts: Floats, box: Floats, effort: Effort = _LONG_RUN, pulse: Pulse = None) -> Ends:
    """From nearby points to full precision, or with a solver as far as the effort reaches."""
    if not misfit.needs_solver:
        return Multistart(box).refine(misfit.searched, starts)
    ends = SolvedDescent(misfit, box, pulse)(starts, effort)
    return ends._replace(values=misfit.values(ends.positions, pulse))
