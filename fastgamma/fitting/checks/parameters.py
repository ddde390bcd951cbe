"""Whether the search and the data have settled the parameters."""

from collections.abc import Iterator

import numpy as np

from ...activity_model import packed_of
from ...base.findings import Code, flag
from ...equilibria.flash import sizes
from ...equilibria.screening import Screen
from ...kernels.common import Floats
from ...kernels.regression.descent import CONVERGED
from ...observations.kind import KINDS
from ..search.minima import Tally
from ..search.plan import Search
from ..statistics.optimum import Optimum

_FEWEST_HITS, _LEAST_SHARE = 5, 0.001
_WITHIN_NOISE = 4.0  # the rise of the objective at two standard errors
_DIFFERENT_LN_GAMMA = 0.1
_STEP = 1e-3  # of the search range


def check_search(search: Search, minima: Tally) -> None:
    if minima.ends.statuses[0] != CONVERGED:
        flag(
            Code.SEARCH_INCOMPLETE,
            "the search was still descending, slowly, when its iterations ran out; "
            "fit again from this model, or fix a parameter",
        )
    if minima.hits[0] < max(_FEWEST_HITS, _LEAST_SHARE * search.starts) and not search.is_evolving:
        flag(
            Code.SEARCH_INCOMPLETE,
            f"only {minima.hits[0]} of {search.starts} starts reached the best minimum, so a better one may exist; "
            "try more starts",
        )


@np.errstate(all="ignore")
def _ln_gamma_changes(optimum: Optimum, others: Floats) -> Iterator[float]:
    """The largest in the main mixture, per unit of size: over all compositions, or with ions over the measured ones."""
    part = optimum.problem.main_part
    system, dataset = part.system, part.dataset
    screen = Screen(system, dataset.T, system.conditions(dataset.T, **dataset.composition).amounts.T)
    size = sizes(system.mixture) @ (system.mixture.stoichiometry > 0) / (system.mixture.stoichiometry > 0).sum(axis=0)
    # The mean over a salt's ions, as single ones cannot be measured.
    shares = system.mixture.mean_shares / size
    best = screen.ln_activities(packed_of(part.model_at(optimum.best)))
    for position in others:
        change = shares @ (screen.ln_activities(packed_of(part.model_at(position))) - best)
        yield float(np.nan_to_num(np.abs(change), nan=np.inf, posinf=np.inf).max())


def check_other_minima(optimum: Optimum, minima: Tally) -> None:
    positions, values, _ = minima.ends
    allowed = _WITHIN_NOISE * np.nan_to_num(optimum.uncertainty.rise) + optimum.misfit.noise
    rivals = 1 + np.flatnonzero(values[1:] - values[0] <= allowed)
    for rank, change in zip(rivals, _ln_gamma_changes(optimum, positions[rivals]), strict=False):
        if change > _DIFFERENT_LN_GAMMA:
            return flag(
                Code.EQUAL_MINIMA,
                f"minimum {rank + 1} fits as well as the best within the noise, but its ln gamma differs by up to "
                f"{change:.2g}; add other kinds of data or other compositions, or choose between them with bounds",
            )


def check_activities_determined(optimum: Optimum) -> None:
    if any(KINDS[series.column.quantity].depends_on_activities for series in optimum.problem.targets):
        return
    low, high = optimum.problem.box
    moved = optimum.best + _STEP * np.diag(np.where(optimum.best < (low + high) / 2, high - low, low - high))
    if any(change > 1e-9 for change in _ln_gamma_changes(optimum, moved)):
        flag(
            Code.UNDETERMINED,
            "enthalpies alone do not determine the activity coefficients, so use this fit for hE only; "
            "fit it together with vapour-liquid or activity data",
        )
