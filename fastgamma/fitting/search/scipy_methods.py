"""Searches by scipy's optimisers on the compiled objective."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from ...kernels.common import Floats
from ...kernels.regression.descent import CONVERGED, OVERFLOWED, UNFINISHED, Ends
from ..problem.misfit import Objective
from ..tasks.runner import Report

_Local = Callable[[Objective, Floats], tuple[Floats, bool]]


def _least_squares(objective: Objective, start: Floats) -> tuple[Floats, bool]:
    low, high = np.transpose(objective.bounds)
    found = optimize.least_squares(
        objective.residuals,
        start,
        objective.jacobian,
        bounds=(low, high),
        x_scale=high - low,
        ftol=1e-12,
        xtol=1e-12,
        gtol=None,
    )
    return found.x, bool(found.success)


def _minimize(objective: Objective, start: Floats) -> tuple[Floats, bool]:
    """L-BFGS-B on the logarithm of the sum of squares, which spans decades; then Nelder-Mead if that was a guide."""
    squares = objective._guide

    def logarithm(parameters: Floats) -> tuple[float, Floats]:
        value = float(squares.values(parameters[None])[0]) + np.finfo(float).tiny
        return float(np.log(value)), squares.gradient(parameters) / value

    found = optimize.minimize(logarithm, start, jac=True, method="L-BFGS-B", bounds=objective.bounds, tol=1e-13)
    if squares is objective._packed:
        return found.x, found.status != 1  # a failed line search here means that rounding has been reached
    polished = optimize.minimize(objective, found.x, method="Nelder-Mead", bounds=objective.bounds, tol=1e-9)
    return polished.x, bool(polished.success)


def _ends(objective: Objective, found: list[tuple[Floats, bool]]) -> Ends:
    positions = np.array([position for position, _ in found])
    values = objective(positions.T)
    outcomes = np.array([CONVERGED if converged else UNFINISHED for _, converged in found])
    return Ends(positions, values, np.where(np.isinf(values), OVERFLOWED, outcomes))


def search_with(method: str, objective: Objective, starts: Floats, seed: int, report: Report) -> Ends:
    if method == "differential_evolution":
        return _differential_evolution(objective, starts, seed, report)
    local: _Local = _least_squares if method == "least_squares" else _minimize
    found = []
    for start in starts:
        finite = np.isfinite([objective(start), *objective.gradient(start)]).all()
        with np.errstate(all="ignore"):
            found.append(local(objective, start) if finite else (start, False))
        report(len(found) / len(starts))
    return _ends(objective, found)


def _differential_evolution(objective: Objective, population: Floats, seed: int, report: Report) -> Ends:
    generations = 2000

    def after_generation(intermediate_result: optimize.OptimizeResult) -> None:
        report(intermediate_result.nit / generations)

    with np.errstate(all="ignore"):
        found = optimize.differential_evolution(
            objective,
            optimize.Bounds(*np.transpose(objective.bounds)),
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
    return _ends(objective, [(found.x, bool(found.success))])
