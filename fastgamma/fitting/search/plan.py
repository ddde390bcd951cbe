"""A search divided into lots of starts, which are its tasks. Memory then does not grow with the starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.errors import FastgammaError, unknown, whole_number
from ...base.limits import MOST_SEED, MOST_STARTS, MOST_UNDIVIDED_STARTS
from ...kernels.regression.descent import Ends
from ..problem.fit_file import fingerprint
from ..problem.misfit import Objective
from ..tasks.checkpoint import Record
from ..tasks.runner import Report
from .minima import Tally, condensed
from .multistart import Multistart, sobol_starts
from .refinement import FlashedObjective

DEFAULT_STARTS = {"multistart": 4096, "least_squares": 64, "minimize": 64, "differential_evolution": 128}
_LOT_SIZES = {"multistart": 2**14, "least_squares": 64, "minimize": 64}
_MOST_MINIMA = 20


@dataclass(frozen=True)
class Lot:
    goal: Objective
    method: str
    seed: int
    number: int
    starts: int

    def identity(self) -> list[object]:
        return ["search", fingerprint(self.goal), self.method, self.seed, self.number, self.starts]

    def run(self, threads: int, report: Report) -> Record:
        (positions, values, outcomes), hits, overflowed = self._search(threads, report)
        arrays = {"positions": positions, "values": values, "outcomes": outcomes, "hits": hits}
        return {name: array.tolist() for name, array in arrays.items()} | {"overflowed": overflowed}

    def _search(self, threads: int, report: Report) -> Tally:
        goal, starts = self.goal, sobol_starts(self.goal._problem, self.starts, self.seed, self.number)
        if isinstance(goal, FlashedObjective):
            return goal.search(starts, threads, report)
        if self.method == "multistart":
            search = Multistart(goal._problem.box, threads, report)
            guided = goal._guide is not goal._packed
            found = search.guided(goal._guide, goal._packed, starts) if guided else search.plain(goal._packed, starts)
        else:
            from .scipy_methods import search_with

            found = Tally.of(search_with(self.method, goal, starts, self.seed, report))
        return condensed(goal._packed, found, goal._problem.box, _MOST_MINIMA, lambda: report(1.0))


class Search:
    """`fit` documents the arguments."""

    ARGUMENTS = ("method", "starts", "seed")

    def __init__(self, method: str = "multistart", starts: int | None = None, seed: int = 0) -> None:
        self.method = str(method).lower().replace("-", "_")
        if self.method not in DEFAULT_STARTS:
            raise unknown("method", method, DEFAULT_STARTS)
        self.evolving = self.method == "differential_evolution"
        wanted = DEFAULT_STARTS[self.method] if starts is None else starts
        self.starts = whole_number("starts", wanted, 5 if self.evolving else 1, MOST_STARTS)
        self.seed = whole_number("seed", seed, 0, MOST_SEED)

    def lots(self, goal: Objective) -> list[Lot]:
        if self.method != "multistart":
            goal._require_compiled(f"the {self.method} method")
        _ = goal._guide  # packed now, so that its errors are this fit's alone and threads do not race to compile it
        if self.method == "least_squares" and not goal._packed.squared:
            raise FastgammaError(
                "the least_squares method cannot minimise an AARD or a robust loss; choose another method"
            )
        # A population evolves as one, and tie lines are finished from the best of all starts.
        undivided = self.evolving or isinstance(goal, FlashedObjective)
        size = whole_number("starts", self.starts, 1, MOST_UNDIVIDED_STARTS) if undivided else _LOT_SIZES[self.method]
        firsts = range(0, self.starts, size)
        return [Lot(goal, self.method, self.seed, k, min(size, self.starts - first)) for k, first in enumerate(firsts)]


def merged(goal: Objective, results: Sequence[Record]) -> Tally:
    """The distinct minima of a search's lots."""

    def joined(name: str, kind: type) -> np.ndarray:
        return np.array([item for result in results for item in result[name]], dtype=kind)

    positions = joined("positions", float).reshape(-1, len(goal.names))
    ends = Ends(positions, joined("values", float), joined("outcomes", np.int64))
    found = Tally(ends, joined("hits", np.int64), sum(result["overflowed"] for result in results))
    return found if len(results) == 1 else condensed(goal._packed, found, goal._problem.box, _MOST_MINIMA)
