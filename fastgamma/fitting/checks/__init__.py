"""What a careful referee would ask of a finished fit."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ...base.errors import FastgammaError, warn
from ...base.findings import Code, flag
from ...observations.kind import KINDS, Observation
from ...tables.quantities import Column
from ..statistics.optimum import Optimum
from .deviations import check_deviations
from .liquids import check_liquids
from .parameters import check_activities_determined, check_bounds, check_held_ranges

Observed = Sequence[Mapping[Column, Observation]]  # for each part


def attempt(subject: str, check: Callable[[], None]) -> None:
    try:
        check()
    except FastgammaError as error:
        warn(f"{subject} could not be checked: {error}")


def check_model(optimum: Optimum, observed: Observed) -> None:
    """All that does not depend on how the search went."""
    for doubt in optimum.doubts:
        warn(doubt)
    check_bounds(optimum)
    for part, by_column in zip(optimum.problem.parts, observed, strict=True):
        for observation, targets in part.by_observation(by_column).items():
            attempt("the deviations", partial(check_deviations, observation, targets))
            attempt("the data", partial(observation.check, targets))
            observation.check_fitted([*filter(None, part.free)])
        first = next(iter(by_column.values()), None)
        if first and part.targets:
            check_held_ranges(part, first)
        if first and first.is_one_liquid:
            attempt("the stability of the liquids", partial(check_liquids, first, was_stable=optimum.problem.stable))
    lacks = {KINDS[series.column.quantity].leaves_open_alone for series in optimum.problem.targets}
    if all(lacks) and len(optimum.problem.main_part.system.mixture.names) > 2:
        flag(Code.UNDETERMINED, min(lacks))
    attempt("the activity coefficients", partial(check_activities_determined, optimum))
