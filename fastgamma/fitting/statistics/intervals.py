"""Confidence intervals of the parameters, by three methods."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...base.errors import FastgammaError, unknown
from ...kernels.common import Floats
from ..problem.misfit import Misfit
from ..search.stable import refit
from .covariance import near_bound
from .optimum import Optimum

METHODS = ("linear", "profile", "bootstrap")
_GROWTH = 1.5
_PRECISION = 1e-4  # of the half-width


def intervals(optimum: Optimum, method: str, level: float, resample: Callable[[], Floats]) -> Floats:
    """A row of (lower, upper) for each parameter."""
    misfit, best, uncertainty = optimum.misfit, optimum.best, optimum.uncertainty
    if method not in METHODS:
        raise unknown("interval method", method, METHODS)
    if not uncertainty.freedom:
        raise FastgammaError("intervals need more points than parameters")
    t, errors = uncertainty.quantile(level), optimum.errors
    if method == "linear":
        return best[:, None] + t * np.outer(errors, [-1, 1])
    if method == "profile":
        limit = misfit.value(best) + t * t * uncertainty.rise
        steps = np.where(errors > 0, t * errors, 1e-3 * np.ptp(misfit.problem.box, axis=0))
        # A parameter with a standard error takes those that lie on a bound as fixed there.
        held = np.outer(uncertainty.defined, near_bound(best, misfit.problem.box)) | np.eye(len(best), dtype=bool)
        return np.array(
            [
                [_profile_end(misfit, best, k, side * steps[k], limit, held[k]) for side in (-1, 1)]
                for k in range(len(best))
            ]
        )
    from scipy.special import ndtr

    # Plain percentiles are too narrow on few points; these tails are those of Student's t (Hesterberg).
    tail = float(ndtr(-t))
    limits = np.quantile(resample(), [tail, 1 - tail], axis=0)
    return np.where(uncertainty.defined, limits, math.nan).T


def _profile_end(misfit: Misfit, best: Floats, k: int, step: float, limit: float, fixed: NDArray[np.bool_]) -> float:
    """Where the objective, minimised over the others, rises to the limit. Infinite if any range ends first."""
    from scipy.optimize import brentq

    box, inside = misfit.problem.box, best

    def profiled(value: float) -> tuple[float, Floats]:
        held, start = box.copy(), inside.copy()
        held[:, k] = start[k] = value
        ends = refit(misfit, start[None], held)
        return min(float(ends.values[0]), 1e300) - limit, ends.positions[0]

    edge = box[int(step > 0), k]
    while inside[k] != edge:
        value = float(np.clip(inside[k] + step, *box[:, k]))
        excess, position = profiled(value)
        if excess > 0:
            if profiled(inside[k])[0] >= 0:  # exact data leave no room at all
                return float(inside[k])
            end = float(brentq(lambda v: profiled(v)[0], inside[k], value, xtol=_PRECISION * abs(step)))
            return math.copysign(math.inf, step) if near_bound(profiled(end)[1], box)[~fixed].any() else end
        inside, step = position, step * _GROWTH
    return math.copysign(math.inf, step)
