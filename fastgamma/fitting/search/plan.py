"""A search divided into tasks of some thousand starts. Memory then does not grow with the starts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.errors import FastgammaError, unknown, whole_number
from ...base.limits import MOST_SEED, MOST_STARTS, MOST_UNDIVIDED_STARTS
from ...kernels.regression.descent import Ends
from ...kernels.regression.objective import Pulse
from ..problem.fingerprint import fingerprint
from ..problem.misfit import Misfit
from ..tasks.checkpoint import TaskResult
from ..tasks.runner import ShareDone, Task
from .minima import SAME_DEPTH, Tally, condensed
from .multistart import Multistart, sobol_starts
from .refinement import finish
from .stable import StableRegion

DEFAULT_STARTS = {"multistart": 4096, "least_squares": 64, "minimize": 64, "differential_evolution": 128}
_TASK_SIZES = {"multistart": 2**14, "least_squares": 64, "minimize": 64}
_MOST_MINIMA = 20
_SAME_SOLVED_DEPTH = 1e-3  # a descent through a solver stops sooner
_SAME_STABLE_DEPTH = 1e-2  # and one against a barrier anywhere within its margin
_SCALE_STARTS = 1024
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """`fit` documents each field."""

    stable: bool = False
    method: str = "multistart"
    starts: int | None = None
    seed: int = 0


class Search(NamedTuple):
    method: str
    starts: int
    seed: int

    @classmethod
    def of(cls, options: SearchOptions) -> "Search":
        if options.stable not in (True, False):
            raise FastgammaError(f"stable must be True or False, not {options.stable!r:.60}")
        method = str(options.method).lower().replace("-", "_")
        if method not in DEFAULT_STARTS:
            raise unknown("method", options.method, DEFAULT_STARTS)
        least, most = (1, MOST_STARTS) if method in _TASK_SIZES else (5, MOST_UNDIVIDED_STARTS)
        starts = whole_number(
            "starts", DEFAULT_STARTS[method] if options.starts is None else options.starts, least, most
        )
        return cls(method, starts, whole_number("seed", options.seed, 0, MOST_SEED))

    @property
    def is_evolving(self) -> bool:
        """A population evolves as one."""
        return self.method not in _TASK_SIZES


@dataclass(frozen=True)
class SearchTask:
    misfit: Misfit
    method: str
    seed: int
    number: int
    starts: int

    def identity(self) -> list[object]:
        return [
            "search",
            fingerprint(self.misfit),
            self.method,
            self.seed,
            self.number,
            self.starts,
            *["stable"] * self.misfit.problem.stable,
        ]

    def run(self, threads: int, report: ShareDone) -> TaskResult:
        pulse = partial(report, 1.0)

        def minima_of(misfit: Misfit) -> Tally:
            return _minima(misfit, replace(self, misfit=misfit).ends(threads, report), pulse)

        if self.misfit.problem.stable:
            found = _stable_minima(self.misfit, StableRegion(self.misfit).search(minima_of, pulse))
        else:
            found = minima_of(self.misfit)
        (positions, values, statuses), hits, overflowed = found
        arrays = {"positions": positions, "values": values, "outcomes": statuses, "hits": hits}
        return {name: array.tolist() for name, array in arrays.items()} | {"overflowed": overflowed}

    def ends(self, threads: int, report: ShareDone) -> Tally:
        misfit, problem = self.misfit, self.misfit.problem
        starts, share = sobol_starts(problem, self.starts, self.seed, self.number), 0.5 if misfit.needs_solver else 1
        if self.method == "multistart":
            search = Multistart(problem.box, threads, lambda done: report(share * done))
            is_guided = misfit.guide is not misfit.searched
            found = (
                search.guided(misfit.guide, misfit.searched, starts)
                if is_guided
                else search.plain(misfit.searched, starts)
            )
        else:
            from .scipy_methods import search_with

            found = Tally.of(search_with(self.method, misfit, starts, self.seed, lambda done: report(share * done)))
        return finish(misfit, found, None if self.number else problem.guess, report) if misfit.needs_solver else found


def _minima(misfit: Misfit, found: Tally, pulse: Pulse = None) -> Tally:
    same_depth = _SAME_SOLVED_DEPTH if misfit.needs_solver else SAME_DEPTH
    return condensed(misfit, found, misfit.problem.box, _MOST_MINIMA, pulse, same_depth)


def _stable_minima(misfit: Misfit, found: Tally) -> Tally:
    return condensed(StableRegion(misfit), found, misfit.problem.box, _MOST_MINIMA, None, _SAME_STABLE_DEPTH)


def plan_search(misfit: Misfit, search: Search, is_finished: Callable[[Task], bool]) -> list[SearchTask]:
    _ = misfit.guide  # packed now, so that its errors are this fit's alone and threads do not race to compile it
    if search.method == "least_squares" and not misfit.searched.squared:
        raise FastgammaError("the least_squares method cannot minimise an AARD or a robust loss; choose another method")
    method, starts, seed = search
    whole, size = SearchTask(misfit, method, seed, 0, starts), _TASK_SIZES.get(method, starts)
    if starts > size and is_finished(whole):  # release 0.1 kept a search of tie lines as one task
        return [whole]
    return [SearchTask(misfit, method, seed, k, min(size, starts - at)) for k, at in enumerate(range(0, starts, size))]


def merge_minima(misfit: Misfit, results: Sequence[TaskResult]) -> Tally:
    """The distinct minima of a search's tasks."""

    def joined(name: str, dtype: type) -> np.ndarray:
        return np.array([item for result in results for item in result[name]], dtype=dtype)

    positions = joined("positions", float).reshape(-1, misfit.free_count)
    ends = Ends(positions, joined("values", float), joined("outcomes", np.int64))
    found = Tally(ends, joined("hits", np.int64), sum(result["overflowed"] for result in results))
    return found if len(results) == 1 else (_stable_minima if misfit.problem.stable else _minima)(misfit, found)


def robust_scale(absolute: Misfit) -> float:
    """The noise that least absolute deviations leave, estimated from the median, which outliers cannot move."""
    ends = SearchTask(absolute, "multistart", 0, 0, _SCALE_STARTS).ends(1, lambda done: None).ends
    if not ends.values.size:
        return absolute.noise
    # As many residuals as there are parameters are zero by construction.
    sizes = np.sort(np.abs(absolute.residuals(ends.positions[ends.values.argmin()])))[absolute.free_count :]
    scale = _MAD_TO_SIGMA * float(np.median(sizes)) if sizes.size else 0.0
    return max(absolute.noise, scale if np.isfinite(scale) else 0.0)
