"""One fit for each group of rows in a long table."""

from functools import partial
from typing import Any

from ..activity_model import Model
from ..base.errors import FastgammaError, warn
from ..catalogue.custom.definition import CustomModel
from ..fitting.driver import Fitter
from ..fitting.problem.objective import objective, split_reading
from ..tables.sources import read_table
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
    table = read_table(data, reading)
    groups = table.groups(table.position(by))
    outcomes = fitter.fit_each(partial(objective, model, rows, T=reading.T, **settings) for rows in groups.values())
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
