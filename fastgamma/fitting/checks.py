"""The reasons to doubt a finished fit."""

from collections.abc import Iterable

from ..base.errors import warn
from ..kernels.regression.descent import CONVERGED
from ..observations.kind import Observation
from .search.minima import Tally
from .search.plan import Search
from .statistics.optimum import Optimum

_FEWEST_HITS, _LEAST_SHARE = 5, 0.001


def check_fit(optimum: Optimum, fitted: Iterable[Observation], search: Search, minima: Tally) -> None:
    for observation in fitted:
        observation.check()
    if minima.ends.statuses[0] != CONVERGED:
        warn("the search was still descending, slowly, when its iterations ran out")
    if minima.hits[0] < max(_FEWEST_HITS, _LEAST_SHARE * search.starts) and not search.is_evolving:
        warn(
            f"only {minima.hits[0]} of {search.starts} starts reached the best minimum, so a better one may exist; "
            "try more starts"
        )
    for doubt in optimum.doubts:
        warn(doubt)
