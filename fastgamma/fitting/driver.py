"""From objectives to results: the searches of any number of fits run as one campaign."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..activity_model import Model, assignment_of, system_of
from ..api.result import FitResult, Minimum
from ..base.errors import FastgammaError, holding_warnings, warn
from ..evaluation.ranges import covered_by, enclosing
from ..kernels.common import Floats
from ..kernels.regression.descent import CONVERGED
from ..observations.activities import deviations, metric_name
from ..version import __version__
from .problem.definition import Problem
from .problem.misfit import Objective, check_arguments, take
from .search.plan import Lot, Search, merged
from .statistics.covariance import estimate
from .tasks.checkpoint import Record
from .tasks.runner import Campaign

_FEWEST_HITS, _LEAST_SHARE = 5, 0.001
_Value = TypeVar("_Value")


class Outcome(NamedTuple):
    result: FitResult | FastgammaError
    warnings: list[str]


def _attempt(step: Callable[[], _Value], messages: list[str]) -> _Value | FastgammaError:
    """Adds the step's warnings to the messages."""
    try:
        with holding_warnings(messages):
            return step()
    except FastgammaError as error:
        return error


class Fitter:
    def __init__(self, settings: dict[str, Any]) -> None:
        """Takes the arguments about the search out of those of `fit`."""
        check_arguments(settings, *Search.ARGUMENTS, *Campaign.ARGUMENTS)
        self._search = Search(**take(settings, Search.ARGUMENTS))
        self._campaign = Campaign(**take(settings, Campaign.ARGUMENTS))

    def fit_each(self, objectives: Iterable[Callable[[], Objective]]) -> list[Outcome]:
        """One that cannot be made or fitted does not stop the others."""

        def divide(make: Callable[[], Objective]) -> list[Lot]:
            return self._search.lots(make())

        plans: list[tuple[list[Lot] | FastgammaError, list[str]]] = []
        for make in objectives:
            messages: list[str] = []
            plans.append((_attempt(partial(divide, make), messages), messages))
        records = iter(self._campaign.run([lot for lots, _ in plans if isinstance(lots, list) for lot in lots]))
        outcomes = []
        for lots, messages in plans:
            if isinstance(lots, FastgammaError):
                outcomes.append(Outcome(lots, messages))
            else:
                finish = partial(self._result, lots[0].goal, [*islice(records, len(lots))], messages)
                outcomes.append(Outcome(_attempt(finish, messages), messages))
        return outcomes

    def _result(self, goal: Objective, records: list[Record], messages: list[str]) -> FitResult:
        search, problem = self._search, goal._problem
        (positions, values, outcomes), hits, overflowed = merged(goal, records)
        if not values.size:
            raise FastgammaError("the model overflows at every start; check the fixed parameters, or narrow the bounds")
        best, descents = positions[0], 1 if search.evolving else search.starts
        goal._check_best(best)
        if outcomes[0] != CONVERGED:
            warn("the search was still descending, slowly, when its iterations ran out")
        if hits[0] < max(_FEWEST_HITS, _LEAST_SHARE * descents) and not search.evolving:
            warn(
                f"only {hits[0]} of {descents} starts reached the best minimum, so a better one may exist; "
                "try more starts"
            )
        errors = np.sqrt(np.diag(estimate(goal, best).covariance))
        model, metrics = _assess(problem, best)
        tables = [(Path(part.dataset.table.origin).name, part.dataset.table.digest) for part in problem.parts]
        return FitResult(
            model=model,
            parameters=problem.named(best),
            stderr=problem.named(errors),
            metrics=metrics,
            minima=[
                Minimum(problem.named(position), value, count, count / descents)
                for position, value, count in zip(positions, values.tolist(), hits.tolist(), strict=True)
            ],
            warnings=messages,
            objective=goal._kind,
            value=float(values[0]),
            method=search.method,
            starts=search.starts,
            overflowed=overflowed,
            seed=search.seed,
            data=[{"name": name, "sha256": digest} for name, digest in dict.fromkeys(tables)],
            version=__version__,
            _goal=goal,
            vapour_pressure_sources=problem.vapour_pressure_sources,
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
    assignment = assignment_of(model)._replace(valid_range=enclosing(ranges, system_of(model).mixture))
    digests = tuple(part.dataset.table.digest for part in problem.parts)
    return Model(system_of(model), assignment, digests), {
        name: entry | {"fitted": name in fitted} for name, entry in metrics.items()
    }
