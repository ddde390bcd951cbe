"""Standard errors from the Jacobian at the best fit, and the parameters that have none."""

import math

import numpy as np

from ..errors import FastgammaError, listing, warn
from ..kernels.loops import Floats
from .objective import Objective

_ON_BOUND = 1e-4  # of the value; a search closes in on a bound only slowly along a flat valley
_NO_EFFECT = 1e-7  # the change in the residuals across the whole range, relative to their size
_SINGULAR = 1e-10
_IN_NULL_SPACE = 1e-4


def _decomposed(scaled: Floats) -> tuple[Floats, Floats, Floats]:
    """The singular values that count, their directions, and the directions that the data do not determine."""
    _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
    determined = singular > _SINGULAR
    return singular[determined], directions[determined], directions[~determined]


def standard_errors(objective: Objective, best: Floats, least_absolute: bool) -> Floats:
    """The roots of the diagonal of s^2 (J'J)^-1, with s^2 from the residuals; NaN where undefined.

    With normal errors, least absolute deviations have pi/2 times that variance.
    """
    names = np.array(objective.names)
    residuals, jacobian = objective.residuals(best), objective.jacobian(best)
    low, high = np.transpose(objective.bounds)
    norms = np.linalg.norm(jacobian, axis=0)
    effect = norms * (high - low)
    idle = ~(effect > max(_NO_EFFECT * float(np.linalg.norm(residuals)), 1e-13 * effect.max(), 1e-13))
    if not norms.any():
        raise FastgammaError(f"the data do not depend on {listing(names)}; name other parameters as free")
    scaled = jacobian / np.where(idle, 1, norms)
    tangled = np.zeros_like(idle)
    tangled[~idle] = np.linalg.norm(_decomposed(scaled[:, ~idle])[2], axis=0) > _IN_NULL_SPACE
    near_bound = np.minimum(best - low, high - best) <= _ON_BOUND * np.abs(best) + 1e-9 * (high - low)
    on_bound = near_bound & ~idle & ~tangled
    varied = ~idle & ~on_bound

    singular, directions, _ = _decomposed(scaled[:, varied])
    freedom = len(residuals) - len(singular)
    variance = residuals @ residuals / freedom * (math.pi / 2 if least_absolute else 1) if freedom else math.nan
    errors = np.full(len(names), math.nan)
    errors[varied] = np.sqrt(variance * ((directions / singular[:, None]) ** 2).sum(axis=0)) / norms[varied]
    errors[tangled] = math.nan

    for affected, finding in (
        (idle, "no first-order effect on the fit here, so no standard error"),
        (on_bound, "on a bound, perhaps in a valley that runs on past it; the other errors take it as fixed"),
        (tangled, "only a combination of these is determined"),
        (errors > high - low, "the standard error exceeds the search range, so the data do not determine it"),
    ):
        if names[affected].size:
            warn(f"{listing(names[affected])}: {finding}")
    if not freedom:
        warn("there are only as many points as parameters, so there are no standard errors")
    return errors
