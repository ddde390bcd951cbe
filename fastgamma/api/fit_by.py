"""One fit for each group of rows in a long table."""

from functools import partial
from typing import Any

from ..activity_model import Model
from ..base.errors import FastgammaError, warn
from ..catalogue.custom.definition import CustomModel
from ..equilibria.vapour_pressure import as_mapping
from ..fitting.driver import Fitter
from ..fitting.problem.misfit import Objective, objective, split_reading
from ..tables.reader import read_tables
from .result import FitResult


def fit_by(
    model: str | CustomModel | Model,
    data: Any,
    by: str,
    **settings: Any,
) -> dict[str, FitResult | FastgammaError]:
    """Fit the rows of each value in the column `by`, such as "salt" or "Mn", on their own.

    Takes the arguments of `fit`. Returns the result for each value, as text, or the error that prevented it.
    If none can be fitted, that is raised.
    """
    fitter, reading = Fitter(settings), split_reading(settings)
    (table,) = read_tables([data], reading)
    groups = table.groups(table.position(by))
    pressures = as_mapping(settings.pop("vapour_pressure", None))

    def posed(group: str) -> Objective:
        own = {name: value for name, value in pressures.items() if name == group or name not in groups}
        return objective(model, groups[group], T=reading.T, P=reading.P, vapour_pressure=own, **settings)

    outcomes = fitter.fit_each(partial(posed, group) for group in groups)
    results = {name: outcome.result for name, outcome in zip(groups, outcomes, strict=True)}
    concerned: dict[str, list[str]] = {}
    for name, (result, messages) in zip(groups, outcomes, strict=True):
        for message in [*messages, f"not fitted: {result}"] if isinstance(result, FastgammaError) else messages:
            concerned.setdefault(message, []).append(name)
    errors = [result for result in results.values() if isinstance(result, FastgammaError)]
    if len(errors) == len(results):
        raise FastgammaError(f"no {by} could be fitted: {errors[0]}")
    for message, names in concerned.items():
        warn(message if len(names) == len(groups) else f"{by} = {', '.join(names)}: {message}")
    return results
