"""Fits with tie lines: a compiled search on equal activities, finished on flashed compositions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import FastgammaError, listing, warn
from ...equilibria.flash import Flash, Phases
from ...kernels.common import Floats
from ...kernels.regression.descent import CONVERGED, UNFINISHED, Ends
from ...observations.tie_lines import TieLines
from ..problem import losses
from ..problem.definition import Part, Problem
from ..problem.misfit import Objective
from ..tasks.runner import Report
from .minima import Tally, condensed
from .multistart import Multistart

_STEP = 1e-6
_SHORTLIST, _FINISHED = 24, 6
_SHORT_RUN, _LONG_RUN = 15, 300
_SAME_VALUE = 1e-3
_BRINES = 24
_THIRD_LIQUID_PENALTY = 5.0


class _Candidate(NamedTuple):
    value: float
    position: Floats
    hits: int
    converged: bool = False


class _FlashedPart:
    def __init__(self, part: Part, weighted: bool) -> None:
        packed = part.system.pack(part.assignment.values, live=list(filter(None, part.free)))
        self.part, self._numbers = part, packed.numbers
        self.own = [k for k, name in enumerate(part.free) if name in packed.slots]
        self._slots = [packed.slots[part.free[k] or ""] for k in self.own]
        self.lines = TieLines(part.system, part.dataset, Flash(part.system, packed))
        self._measured = np.concatenate([series.values for series in part.targets])
        self._weights = (
            1 / np.concatenate([np.asarray(series.uncertainty) for series in part.targets]) if weighted else 1.0
        )

    def _numbers_at(self, parameters: Floats) -> Floats:
        numbers = self._numbers.copy()
        numbers[self._slots] = parameters[self.own]
        return numbers

    def flashed(self, parameters: Floats, near: Phases | None = None) -> Phases:
        return self.lines.flashed(self._numbers_at(parameters), near)

    def brines_that_split(self, parameters: Floats) -> list[str]:
        """The salts whose plain solutions, up to the measured concentrations, the model takes for two liquids."""
        mixture, amounts = self.part.system.mixture, self.lines.measured / self.lines.weights
        solvent, salts = mixture.solvents[0], []
        for k in (k for k, component in enumerate(mixture.components) if component.ions):
            feeds = np.zeros((_BRINES, len(mixture.names)))
            feeds[:, solvent] = 1
            feeds[:, k] = np.linspace(0.1, 1, _BRINES) ** 2 * (amounts[..., k] / amounts[..., solvent]).max()
            found = self.lines.flash(
                self.part.dataset.T[:1], feeds / feeds.sum(axis=1, keepdims=True), self._numbers_at(parameters)
            )
            salts += [mixture.names[k]] * bool((found.counts > 1).any())
        return salts

    def residuals(self, found: Phases) -> Floats:
        ends = self.lines.ends(found)
        calculated = np.concatenate([self.lines.column(ends, series.column) for series in self.part.targets])
        penalty = np.tile(np.where(found.counts > 2, _THIRD_LIQUID_PENALTY, 1.0), len(self.part.targets))
        return penalty * self._weights * (calculated - self._measured)

    def jacobian(self, parameters: Floats) -> Floats:
        """By differences from the phases found, which need no new test of stability."""
        found, jacobian = self.flashed(parameters), np.zeros((len(self._measured), len(parameters)))
        here = self.residuals(found)
        for k in self.own:
            step = _STEP * max(1.0, abs(parameters[k]))
            moved = self.flashed(parameters + step * (np.arange(len(parameters)) == k), found)
            comparable = np.tile(moved.counts == found.counts, len(self.part.targets))
            jacobian[:, k] = comparable * (self.residuals(moved) - here) / step
        return jacobian


class FlashedObjective(Objective):
    """Its `_packed` objective has equal-activity residuals in place of the flashed ones, and only guides a search."""

    def __init__(self, problem: Problem, kind: str, weighted: bool, robust_scale: float = 0.0) -> None:
        if kind != "least_squares":
            raise FastgammaError(f"tie lines are fitted by least_squares, not {kind}")
        super().__init__(problem, kind, weighted)
        self._flashed = [_FlashedPart(part, weighted) for part in problem.parts if part.fits_tie_lines]
        others = tuple(part for part in problem.parts if part.targets and not part.fits_tie_lines)
        self._others = losses.pack(replace(problem, parts=others), kind, weighted) if others else None

    def _require_compiled(self, purpose: str) -> None:
        raise FastgammaError(f"{purpose} is not available for tie lines")

    def __call__(self, parameters: Any) -> Any:
        array = self._vector(parameters, most_dimensions=2)
        if array.ndim == 2:
            return np.array([self(column) for column in array.T])
        return float(np.nan_to_num(np.sum(self.residuals(array) ** 2), nan=np.inf, posinf=np.inf))

    def gradient(self, parameters: Any) -> Floats:
        return 2 * self.residuals(parameters) @ self.jacobian(parameters)

    def residuals(self, parameters: Any) -> Floats:
        vector = self._vector(parameters)
        others = [self._others.residuals_and_jacobian(vector)[0]] if self._others else []
        return np.concatenate([*others, *(part.residuals(part.flashed(vector)) for part in self._flashed)])

    def jacobian(self, parameters: Any) -> Floats:
        vector = self._vector(parameters)
        others = [self._others.residuals_and_jacobian(vector)[1]] if self._others else []
        return np.vstack([*others, *(part.jacobian(vector) for part in self._flashed)])

    def _finish(self, start: _Candidate, evaluations: int, pulse: Callable[[], None]) -> _Candidate:
        from scipy.optimize import least_squares

        def residuals(parameters: Floats) -> Floats:
            pulse()
            return self.residuals(parameters)

        box = tuple(self._problem.box)
        with np.errstate(all="ignore"):
            end = least_squares(
                residuals, start.position, self.jacobian, box, x_scale="jac", ftol=1e-7, max_nfev=evaluations
            )
        return _Candidate(2 * end.cost, end.x, start.hits, bool(end.status > 0))

    def search(self, starts: Floats, threads: int, report: Report) -> Tally:
        """Equal activities are also met by models that never split, so many of their minima are flashed."""
        box = self._problem.box
        found = Multistart(box, threads, lambda done: report(done / 2)).plain(self._packed, starts)
        guides = condensed(self._packed, found, box, most=len(found.hits))
        guess = [] if self._problem.guess is None else [(self._problem.guess, 1)]
        candidates = []
        for position, hits in (*zip(guides.ends.positions, guides.hits, strict=True), *guess):
            report(0.5)
            if np.isfinite(value := self(position)):
                candidates.append(_Candidate(value, position, int(hits)))
        for kept, evaluations, done in ((_SHORTLIST, _SHORT_RUN, 0.6), (_FINISHED, _LONG_RUN, 0.8)):
            best = sorted(candidates, key=attrgetter("value"))[:kept]
            candidates = [self._finish(candidate, evaluations, partial(report, done)) for candidate in best]

        minima: list[_Candidate] = []
        for end in sorted(candidates, key=attrgetter("value")):
            if minima and end.value - minima[-1].value <= _SAME_VALUE * end.value + self._packed.noise:
                same = minima[-1]
                minima[-1] = same._replace(hits=same.hits + end.hits, converged=same.converged or end.converged)
            else:
                minima.append(end)
        values, positions, counts, converged = (np.array([end[k] for end in minima]) for k in range(4))
        return Tally(Ends(positions, values, np.where(converged, CONVERGED, UNFINISHED)), counts, found.overflowed)

    def _check_best(self, best: Floats) -> None:
        for part in self._flashed:
            counts, table = part.flashed(best).counts, part.part.dataset.table
            if (counts < 2).all():
                raise FastgammaError(
                    f"{table.origin}: no parameters were found that split any midpoint; free others, "
                    "or widen the bounds"
                )
            if salts := part.brines_that_split(best):
                warn(f"the fitted model also splits plain solutions of {listing(salts)}; fit their activity data too")
            for rows, finding in ((counts < 2, "does not split"), (counts > 2, "finds a third liquid at")):
                if places := [table.places[k] for k in np.flatnonzero(rows)]:
                    warn(f"{table.origin}: the fitted model {finding} the midpoint of {listing(places, 5)}")
