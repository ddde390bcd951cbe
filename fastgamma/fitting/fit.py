"""The global fit of a model to a table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..activity_model import Model
from ..components import Component
from ..custom.definition import CustomModel
from ..errors import FastgammaError, collecting_warnings, unknown, warn, whole_number
from ..kernels.loops import Floats
from ..kernels.search import CONVERGED, OVERFLOWED, Ends
from ..measurements.observables import deviations, metric_name
from ..measurements.sources import Reading
from ..ranges import covered_by, enclosing
from ..version import __version__
from . import objective as objectives
from .flashed import FlashedObjective
from .minima import distinct_minima
from .multistart import Multistart, Progress, sobol_starts
from .problem import Problem, Request
from .result import FitResult, Minimum
from .uncertainty import estimate

DEFAULT_STARTS = {"multistart": 4096, "least_squares": 64, "minimize": 64, "differential_evolution": 128}
_PROBLEM_SETTINGS = {item.name for item in (*fields(Request), *fields(Reading))}
_MOST_STARTS = 2**24
_MOST_MINIMA = 20
_FEWEST_HITS, _LEAST_SHARE = 5, 0.001


def fit(
    model: str | CustomModel | Model,
    data: Any,
    *,
    objective: str = "least_squares",
    target: str | Sequence[str] | None = None,
    free: str | Sequence[str] | None = None,
    fixed: Any = None,
    bounds: Any = None,
    temperature_dependent: bool = False,
    components: Sequence[str | Component] | None = None,
    options: Mapping[str, Any] | None = None,
    vapour_pressure: Mapping[str, Any] | None = None,
    T: Any = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    salt: str | None = None,
    polymer: str | None = None,
    solvent: str | None = None,
    encoding: str | None = None,
    method: str = "multistart",
    starts: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Search the whole parameter range for the best fit.

    Args:
        model: A name from `models()`, an `excess_gibbs` function, or a `Model`, whose values then serve as
            the first start and for the parameters that are not free.
        data: A CSV, TSV, xlsx or ThermoML file ("FILE#SET" picks a sheet or set), a DataFrame
            or a mapping of columns, with headers such as
            ``T/K, m(NaCl), gamma_pm``. The mixture is inferred from them. A list of tables is fitted
            together, with the parameters that their mixtures share.
        objective: "least_squares", in the logarithm for activities and activity coefficients;
            "least_squares_absolute", "least_squares_relative" or "least_squares_log"; "aard"; or "robust".
        target: The columns to fit. The default is gamma_pm if there is one, and else all. The others are
            reported as predictions.
        free: Labels or symbols of the parameters to fit, instead of the model's usual ones.
        fixed: Values to hold, by label or symbol, as in `model`. A fitted `Model` of a subsystem, or a
            list of them, stands for the values that were fitted or given in it.
        bounds: (lower, upper) by label or symbol, in the parameter's unit.
        temperature_dependent: Also free one temperature term for each free parameter.
        components: `Component` objects for names in the headers that do not say enough, or the whole mixture.
        options: The model's options, as in ``{"as_published": True}``.
        vapour_pressure: For P and y columns: by name, a pure liquid's pressure in Pa or a function of T in K.
        T: The temperature in K of a table that has no column for it.
        where: Use only the rows with these cell values, as in ``{"salt": "NaCl"}``, or within ranges,
            as in ``{"molality": (None, 6)}``.
        columns: New headers for old ones, as in ``{"conc": "m(NaCl)/(mmol/kg)"}``.
        salt: Whose molality a column ``molality`` holds.
        polymer: What a header such as ``w(polymer)`` refers to.
        solvent: What makes up the rest of the mixture, if not water.
        encoding: Of a text file that is not Unicode.
        method: "multistart", the compiled search, or scipy's "least_squares", "minimize" or
            "differential_evolution" on the compiled objective.
        starts: The number of Sobol starts: by default 4096, or 64 for scipy's local methods. For
            differential evolution it is the population, by default 128.
        seed: Chooses the starts. One seed gives one result, on any number of threads.
        threads: For "multistart". The default is every available core.
        progress: Called with (done, total) as the search goes on.
    """
    settings = {name: value for name, value in locals().items() if name in _PROBLEM_SETTINGS}
    chosen = str(method).lower().replace("-", "_")
    if chosen not in DEFAULT_STARTS:
        raise unknown("method", method, DEFAULT_STARTS)
    evolving = chosen == "differential_evolution"
    starts = whole_number(
        "starts", DEFAULT_STARTS[chosen] if starts is None else starts, 5 if evolving else 1, _MOST_STARTS
    )
    threads = whole_number("threads", _available_cores() if threads is None else threads, 1, 4096)
    seed = whole_number("seed", seed, 0, 2**64)

    if not (progress is None or callable(progress)):
        raise FastgammaError(f"progress must be a function of (done, total), not {progress!r}")

    with collecting_warnings() as messages:
        goal = objectives.objective(model, data, **settings)
        problem = goal._problem
        report = progress or (lambda done, total: None)
        if isinstance(goal, FlashedObjective) and chosen == "multistart":
            ends, basins = goal.search(sobol_starts(problem, starts, seed), threads, report)
        else:
            if chosen != "multistart":
                goal._require_compiled(f"the {chosen} method")
            ends = _search(goal, chosen, starts, seed, threads, report)
            basins = distinct_minima(goal._packed, ends, problem.box, most=_MOST_MINIMA)
        if not basins:
            raise FastgammaError("the model overflows at every start; check the fixed parameters, or narrow the bounds")
        best, hits = basins[0], len(basins[0].members)
        if not (ends.outcomes[best.members] == CONVERGED).any():
            warn("the search was still descending, slowly, when its iterations ran out")
        if hits < max(_FEWEST_HITS, _LEAST_SHARE * starts) and not evolving:
            warn(f"only {hits} of {starts} starts reached the best minimum, so a better one may exist; try more starts")
        errors = np.sqrt(np.diag(estimate(goal, best.position).covariance))

        fitted_model, metrics = _assess(problem, best.position)
    tables = [(Path(part.dataset.table.origin).name, part.dataset.table.digest) for part in problem.parts]
    return FitResult(
        model=fitted_model,
        parameters=problem.named(best.position),
        stderr=problem.named(errors),
        metrics=metrics,
        minima=[
            Minimum(problem.named(b.position), b.value, len(b.members), len(b.members) / len(ends.values))
            for b in basins
        ],
        warnings=messages,
        objective=goal._kind,
        value=best.value,
        method=chosen,
        starts=starts,
        overflowed=int((ends.outcomes == OVERFLOWED).sum()),
        seed=seed,
        data=[{"name": name, "sha256": digest} for name, digest in dict.fromkeys(tables)],
        version=__version__,
        _goal=goal,
    )


def _assess(problem: Problem, best: Floats) -> tuple[Model, dict[str, dict[str, Any]]]:
    """The fitted model with the range of its data, and the deviations of every measured column."""
    states = [part.state_at(best) for part in problem.parts]
    fitted = {metric_name(part.system, series.column) for part in problem.parts for series in part.targets}
    metrics = deviations((part.dataset, state) for part, state in zip(problem.parts, states, strict=True))
    ranges = [
        covered_by(state, np.any([series.measured for series in part.targets], axis=0))
        for part, state in zip(problem.parts, states, strict=True)
        if part.targets
    ]
    model = problem.main_part.model_at(best)
    assignment = model._assignment._replace(valid_range=enclosing(ranges, model._system.mixture))
    return Model(model._system, assignment), {
        name: entry | {"fitted": name in fitted} for name, entry in metrics.items()
    }


def _search(goal: objectives.Objective, method: str, count: int, seed: int, threads: int, progress: Progress) -> Ends:
    starts = sobol_starts(goal._problem, count, seed)
    if method == "multistart":
        search = Multistart(goal._problem.box, threads, progress)
        if goal._guide is not goal._packed:
            return search.guided(goal._guide, goal._packed, starts)
        return search.least_squares(goal._packed, starts)
    from . import scipy_methods

    if method == "differential_evolution":
        return scipy_methods.differential_evolution(goal, starts, seed, progress)
    if method == "least_squares" and goal._kind in ("aard", "robust"):
        raise FastgammaError("the least_squares method cannot minimise an AARD or a robust loss; choose another method")
    return scipy_methods.from_each_start(method, goal, starts, progress)


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
