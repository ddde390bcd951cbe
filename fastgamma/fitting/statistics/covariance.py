"""The covariance of the parameters at the best fit, and the parameters that have none."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import FastgammaError, listing
from ...base.findings import Code, flag
from ...kernels.common import Floats
from ..problem.misfit import Misfit

_ON_BOUND = 1e-4  # of the value; a search closes in on a bound only slowly along a flat valley
_NO_EFFECT = 1e-7  # the change in the residuals across the whole range, relative to their size
_SINGULAR = 1e-10
_IN_NULL_SPACE = 1e-4
_VALLEY_CORRELATION = 0.9999
_OUTLIER = 6.0  # medians, which is four standard deviations of a normal error


class Uncertainty(NamedTuple):
    """The covariance is `spread` times its transpose, wherever it is `defined`."""

    spread: Floats
    defined: NDArray[np.bool_]
    freedom: int
    rise: float  # of the objective, one standard error from the best fit
    blind: Floats  # a row for each direction that the data say nothing about, as long as the search range
    on_bound: NDArray[np.bool_]

    @property
    def covariance(self) -> Floats:
        return np.where(np.outer(self.defined, self.defined), self.spread @ self.spread.T, math.nan)

    def quantile(self, level: float) -> float:
        """Student's t for a two-sided interval."""
        from scipy.special import stdtrit

        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise FastgammaError(f"level must lie between 0 and 1, as in 0.95, not {level!r}")
        return float(stdtrit(self.freedom, (1 + level) / 2))


def near_bound(position: Floats, box: Floats) -> NDArray[np.bool_]:
    low, high = box
    return np.minimum(position - low, high - position) <= _ON_BOUND * np.abs(position) + 1e-9 * (high - low)


def correlation(covariance: Floats) -> Floats:
    errors = np.sqrt(np.diag(covariance))
    with np.errstate(invalid="ignore", divide="ignore"):
        return covariance / np.outer(errors, errors)


def _inverse_root(scaled: Floats) -> tuple[Floats, Floats]:
    """A root of the pseudo-inverse of J'J, and the directions that the data do not determine."""
    _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
    determined = singular > _SINGULAR
    return (directions[determined] / singular[determined, None]).T, directions[~determined]


def without_outliers(residuals: Floats, parameter_count: int) -> Floats:
    """Clipped far out, for objectives that outliers do not move. The fit itself zeroes the smallest ones."""
    sizes = np.sort(np.abs(residuals))[min(parameter_count, len(residuals) - 1) :]
    limit = _OUTLIER * float(np.median(sizes))
    return np.clip(residuals, -limit, limit)


def _noise(misfit: Misfit, residuals: Floats, freedom: int) -> tuple[float, float]:
    """v and k, where the covariance is v (J'J)^-1 and the objective rises by k |J d|^2 for a step d."""
    scale = misfit.criterion.robust_scale
    if not (misfit.squared or scale):
        residuals = without_outliers(residuals, misfit.point_count - freedom)
    variance = float(residuals @ residuals) / freedom if freedom else math.nan
    if misfit.squared:
        return variance, 1.0
    if not scale:  # least absolute deviations, with normal errors
        return variance * math.pi / 2, 1 / math.sqrt(2 * math.pi * variance) if variance else 0.0
    loss = np.hypot(residuals, scale)
    curvature = float(np.mean(scale**2 / loss**3))
    return (float(np.sum((residuals / loss) ** 2)) / freedom / curvature**2 if freedom else math.nan), curvature / 2


def estimate(misfit: Misfit, best: Floats) -> Uncertainty:
    """Also warns of every parameter that the data leave open."""
    names = np.array(misfit.problem.free)
    residuals, jacobian = misfit.residuals(best), misfit.jacobian(best)
    low, high = misfit.problem.box
    norms = np.linalg.norm(jacobian, axis=0)
    if not norms.any():
        raise FastgammaError(
            f"the data do not depend on {listing(names)}; "
            "name other parameters as free (hE needs some that vary with T)"
        )
    effect = norms * (high - low)
    idle = ~(effect > max(_NO_EFFECT * float(np.linalg.norm(residuals)), 1e-13 * effect.max(), 1e-13))
    scaled = jacobian / np.where(idle, 1, norms)

    tangled, in_valley = np.zeros_like(idle), np.zeros_like(idle)
    unbounded, null_space = _inverse_root(scaled[:, ~idle])
    tangled[~idle] = np.linalg.norm(null_space, axis=0) > _IN_NULL_SPACE
    on_bound = near_bound(best, misfit.problem.box) & ~idle & ~tangled
    partners = np.abs(correlation(unbounded @ unbounded.T)[on_bound[~idle]]) > _VALLEY_CORRELATION
    in_valley[~idle] = partners[partners.sum(axis=1) > 1].any(axis=0)

    varied = ~idle & ~on_bound
    root, _ = _inverse_root(scaled[:, varied])
    freedom = max(misfit.point_count - root.shape[1], 0)
    variance, curvature = _noise(misfit, residuals, freedom)
    spread = np.zeros((len(names), root.shape[1]))
    spread[varied] = root * math.sqrt(variance) / norms[varied, None]
    combinations = np.zeros((len(null_space), len(names)))
    combinations[:, ~idle] = null_space / norms[~idle]
    blind = np.vstack([combinations, np.eye(len(names))[idle]])
    blind /= np.abs(blind / (high - low)).max(axis=1, keepdims=True)
    result = Uncertainty(
        spread, varied & ~tangled & ~in_valley, freedom, variance * curvature, blind, on_bound & ~in_valley
    )

    errors = np.sqrt(np.diag(result.covariance))
    loose = (errors > high - low) | ((low > 0) & (errors > 2 * best))
    for affected, cause in (
        (idle, "no first-order effect on the fit here, so no standard error"),
        (in_valley, "these run together down a valley that leaves the search range, so only the curve is determined"),
        (tangled, "only a combination of these is determined"),
        (loose, "the standard error is so large that the data do not determine it"),
    ):
        if names[affected].size:
            flag(Code.UNDETERMINED, f"{listing(names[affected])}: {cause}; hold something fixed, or add other data")
    if not freedom:
        flag(
            Code.UNDETERMINED, "there are only as many points as parameters, so there are no standard errors; add data"
        )
    return result
