"""The objectives: how each measures and weights a deviation."""

from typing import NamedTuple

from ...base.errors import listing, unknown, warn
from ...kernels.regression.residuals import Deviation, Loss
from ...observations.kind import KINDS
from ...tables.dataset import Series
from .definition import Problem
from .options import ERRORS_IN_VARIABLES

# The deviation, where None is each property's usual one, and whether it is squared.
OBJECTIVES: dict[str, tuple[Deviation | None, bool]] = {
    "least_squares": (None, True),
    "least_squares_absolute": (Deviation.PLAIN, True),
    "least_squares_relative": (Deviation.RELATIVE, True),
    "least_squares_log": (Deviation.LOGARITHMIC, True),
    "aard": (Deviation.RELATIVE, False),
    "robust": (None, False),
    ERRORS_IN_VARIABLES: (Deviation.PLAIN, True),
}
GUIDE = "guide"


class Criterion(NamedTuple):
    objective: str
    uses_uncertainties: bool
    robust_scale: float = 0.0

    def loss(self, series: Series) -> Loss:
        """The guide is the logarithm of whatever the kernels compute as one, since that never explodes."""
        kind = KINDS[series.column.quantity]
        if self.objective == GUIDE and series.column.quantity in kind.logarithmic:
            return Loss(Deviation.PLAIN if (series.values <= 0).any() else Deviation.LOGARITHMIC)
        deviation, squared = OBJECTIVES.get(self.objective, (None, True))
        return Loss(deviation or kind.usual_deviation(series.column), squared)


def objective_named(name: str) -> str:
    objective = str(name).lower().replace("-", "_")
    if objective not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return objective


def is_relative(name: str) -> bool:
    return OBJECTIVES[objective_named(name)][0] in (Deviation.RELATIVE, Deviation.LOGARITHMIC)


def assumptions_of(problem: Problem, objective: str) -> list[str]:
    """Lines for a summary, about the uncertainties of the states."""
    stated = dict.fromkeys(name for part in problem.parts for name in part.dataset.given if name.startswith("u("))
    if not stated:
        return []
    if objective == ERRORS_IN_VARIABLES:
        return ["the states were adjusted within their uncertainties, but the deviations are at the measured ones"]
    return [f"the states are taken as exact; the objective {ERRORS_IN_VARIABLES} would use {listing(stated)}"]


def criterion_for(problem: Problem, objective: str) -> Criterion:
    if objective == ERRORS_IN_VARIABLES:
        return Criterion(objective, uses_uncertainties=True)
    unweighted = [series.column.name for series in problem.targets if series.uncertainty is None]
    if len(unweighted) < len(problem.targets) and (unweighted or objective == "aard"):
        reason = "the aard objective has no weights" if objective == "aard" else f"{unweighted[0]} has none"
        warn(f"the stated uncertainties are not used, because {reason}")
    return Criterion(objective, uses_uncertainties=not unweighted and objective != "aard")
