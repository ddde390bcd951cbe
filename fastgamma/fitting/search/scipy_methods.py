"""Searches by scipy's optimisers on the compiled objective."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from scipy import optimize

from ...kernels.common import Floats
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Ends
from ..problem.misfit import Misfit
from ..tasks.runner import ShareDone

_Local = Callable[[Misfit, Floats], tuple[Floats, bool]]


def _value(misfit: Misfit, parameters: Floats) -> Any:
    """At a vector, or at each column."""
    return misfit.searched.values(parameters.T) if parameters.ndim == 2 else misfit.searched.values(parameters[None])[0]


def _least_squares(misfit: Misfit, start: Floats) -> tuple[Floats, bool]:
    low, high = misfit.problem.box
    found = cast(Any, optimize).least_squares(
        lambda parameters: misfit.searched.residuals_and_jacobians(parameters[None])[0, :, 0],
        start,
        lambda parameters: misfit.searched.residuals_and_jacobians(parameters[None])[0, :, 1:],
        bounds=(low, high),
        x_scale=high - low,
        ftol=1e-12,
        xtol=1e-12,
        gtol=None,
    )
    return found.x, bool(found.success)


def _minimize(misfit: Misfit, start: Floats) -> tuple[Floats, bool]:
    """L-BFGS-B on the logarithm of the sum of squares, which spans decades; then Nelder-Mead if that was a guide."""
    squares, bounds = misfit.guide, optimize.Bounds(*misfit.problem.box)

    def logarithm(parameters: Floats) -> tuple[float, Floats]:
        value = float(squares.values(parameters[None])[0]) + np.finfo(float).tiny
        return float(np.log(value)), squares.gradient(parameters) / value

    found = optimize.minimize(logarithm, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-13)
    if squares is misfit.searched:
        return found.x, found.status != 1  # a failed line search here means that rounding has been reached
    polished = optimize.minimize(partial(_value, misfit), found.x, method="Nelder-Mead", bounds=bounds, tol=1e-9)
    return polished.x, bool(polished.success)


def _ends(misfit: Misfit, found: list[tuple[Floats, bool]]) -> Ends:
    positions = np.array([position for position, _ in found])
    values = misfit.searched.values(positions)
    statuses = np.array([CONVERGED if converged else UNFINISHED for _, converged in found])
    return Ends(positions, values, np.where(np.isinf(values), OVERFLOWED, statuses))


def search_with(method: str, misfit: Misfit, starts: Floats, seed: int, report: ShareDone) -> Ends:
    if method == "differential_evolution":
        return _differential_evolution(misfit, starts, seed, report)
    local: _Local = _least_squares if method == "least_squares" else _minimize
    found = []
    for start in starts:
        finite = np.isfinite([_value(misfit, start), *misfit.searched.gradient(start)]).all()
        with np.errstate(all="ignore"):
            found.append(local(misfit, start) if finite else (start, False))
        report(len(found) / len(starts))
    return _ends(misfit, found)


def _differential_evolution(misfit: Misfit, population: Floats, seed: int, report: ShareDone) -> Ends:
    generations = 2000

    def after_generation(intermediate_result: optimize.OptimizeResult) -> None:
        report(intermediate_result.nit / generations)

    with np.errstate(all="ignore"):
        found = optimize.differential_evolution(
            partial(_value, misfit),
            optimize.Bounds(*misfit.problem.box),
            strategy="rand1bin",
            init=population,
            maxiter=generations,
            tol=1e-10,
            rng=seed,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=after_generation,
        )
    return _ends(misfit, [(found.x, bool(found.success))])
