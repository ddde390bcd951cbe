"""One fit for each group of rows in a long table."""

from typing import Any

from ..activity_model import Model
from ..custom.definition import CustomModel
from ..errors import FastgammaError, holding_warnings, warn
from ..measurements.sources import read_table
from .fit import fit
from .multistart import Progress
from .objective import split_reading
from .result import FitResult


def fit_by(
    model: str | CustomModel | Model,
    data: Any,
    by: str,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> dict[str, FitResult | FastgammaError]:
    """Fit the rows of each value in the column `by`, such as "salt" or "Mn", on their own.

    Takes the arguments of `fit`. Returns the result for each value, as text, or the error that prevented it.
    If none can be fitted, that is raised.
    """
    reading = split_reading(settings)
    table = read_table(data, reading)
    groups = table.groups(table.position(by))
    results: dict[str, FitResult | FastgammaError] = {}
    concerned: dict[str, list[str]] = {}
    for name, rows in groups.items():
        with holding_warnings() as messages:
            try:
                results[name] = fit(model, rows, T=reading.T, **settings)
            except FastgammaError as error:
                results[name] = error
                warn(f"not fitted: {error}")
        for message in messages:
            concerned.setdefault(message, []).append(name)
        if progress:
            progress(len(results), len(groups))
    errors = [result for result in results.values() if isinstance(result, FastgammaError)]
    if len(errors) == len(results):
        raise FastgammaError(f"no {by} could be fitted: {errors[0]}")
    for message, names in concerned.items():
        warn(message if len(names) == len(groups) else f"{by} = {', '.join(names)}: {message}")
    return results
