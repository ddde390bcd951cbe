"""One fit for each group of rows in a long table."""

from dataclasses import replace
from functools import partial
from typing import Any

from ..activity_model import Model
from ..base.errors import FastgammaError, warn
from ..catalogue.custom.definition import CustomModel
from ..equilibria.vapour_pressure import as_mapping
from ..fitting.driver import FitOptions, build_misfit, run_fits
from ..fitting.problem.misfit import Misfit
from ..tables.reader import read_tables
from .keywords import takes
from .result import FitResult


@takes(FitOptions)
def fit_by(
    model: str | CustomModel | Model, data: Any, by: str, *, options: FitOptions
) -> dict[str, FitResult | FastgammaError]:
    """Fit the rows of each value in the column `by`, such as "salt" or "Mn", on their own.

    `fit` documents the keywords. Returns the result for each value, as text, or the error that prevented it.
    If none can be fitted, that is raised.
    """
    (table,) = read_tables([data], options)
    groups, pressures = table.groups(table.position(by)), as_mapping(options.vapour_pressure)

    def misfit_of(group: str) -> Misfit:
        own = {name: value for name, value in pressures.items() if name == group or name not in groups}
        return build_misfit(model, groups[group], replace(options, vapour_pressure=own))

    attempts = dict(zip(groups, run_fits((partial(misfit_of, group) for group in groups), options), strict=True))
    results = {name: r if isinstance(r, FastgammaError) else FitResult(**vars(r)) for name, (r, _) in attempts.items()}
    concerned: dict[str, list[str]] = {}
    for name, (result, messages) in attempts.items():
        for message in [*messages, f"not fitted: {result}"] if isinstance(result, FastgammaError) else messages:
            concerned.setdefault(message, []).append(name)
    errors = [result for result in results.values() if isinstance(result, FastgammaError)]
    if len(errors) == len(results):
        raise FastgammaError(f"no {by} could be fitted: {errors[0]}")
    for message, names in concerned.items():
        warn(message if len(names) == len(groups) else f"{by} = {', '.join(names)}: {message}")
    return results
