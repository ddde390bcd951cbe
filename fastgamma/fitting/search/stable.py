"""A search among the parameters under which no measured liquid splits.

Each split that is found becomes a barrier: a compiled residual that rises as that trial phase nears that liquid's
tangent plane. The search is repeated with the barriers so far, which stiffen until its end is stable.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...base.errors import FastgammaError
from ...equilibria.flash import Flash
from ...equilibria.screening import Screen, ideal_distance
from ...kernels.common import Floats
from ...kernels.graph.maths import dot, where
from ...kernels.graph.nodes import Expr
from ...kernels.regression.descent import Ends
from ...kernels.regression.objective import Block, Pulse
from ...kernels.regression.residuals import Deviation, Loss, Point
from ...observations.kind import Formula, kinds_in
from ..problem.blocks import Numbers, SolvedBlock
from ..problem.definition import Part
from ..problem.misfit import Misfit
from .minima import Tally
from .refinement import refine

_MARGIN = 1e-3  # of the ideal distance, which a barrier asks for; anything above 0 is stable
_NEARLY_STABLE = -0.02
_GLOBAL_ROUNDS, _LOCAL_ROUNDS, _MINIMA_KEPT = 6, 30, 8
_FIRST_STIFFNESS, _STIFFENING = 300.0, 4.0  # the first in units of the objective


def _shortfall(point: Point) -> Expr:
    *trial, ideal = point.inputs
    here, there = point.solution, point.solution.at(trial)
    gaps = [there.ln_activity(k) - here.ln_activity(k) for k in range(len(trial))]
    shortfall = _MARGIN - dot(trial, gaps) / ideal
    return where(shortfall > 0, shortfall, 0.0)


class _Liquids:
    """Those of one part, with the barriers found so far: a row each of T, the liquid and the trial phase."""

    def __init__(self, part: Part) -> None:
        system, self._T, self._numbers = part.system, part.dataset.T, Numbers(part)
        amounts = system.conditions(self._T, **part.dataset.composition).amounts.T
        self._x, self._screen = amounts / amounts.sum(axis=1, keepdims=True), Screen(system, self._T, amounts)
        self._barriers = np.empty((0, 1 + 2 * len(system.dilute)))
        self._flash: Flash | None = None
        with suppress(FastgammaError):  # salts that `lle` refuses have the screen alone
            self._flash = Flash(system, self._numbers.packed)

    def least_ratio(self, free: Floats) -> float:
        """Negative if a liquid splits. Adds the barriers that would prevent it."""
        packed, screen = self._numbers.packed_at(free), self._screen
        ratios, trials, _ = screen(packed)
        found = np.column_stack([screen.T, screen.liquids, trials])
        if self._flash and ratios.min() > _NEARLY_STABLE:
            distances, x = self._flash.least_distances(self._T, self._x, packed.numbers)
            rows = np.flatnonzero(distances < 0)
            liquids, trials = screen.as_species(self._x[rows]), screen.as_species(x[rows])
            ratios = np.append(ratios, distances[rows] / ideal_distance(liquids, trials))
            found = np.vstack([found, np.column_stack([self._T[rows], liquids, trials])])
        self._barriers = np.unique(np.vstack([self._barriers, found[ratios < _MARGIN / 2]]), axis=0)
        return float(ratios.min())

    def blocks(self, stiffness: float) -> list[Block]:
        T, (liquids, trials) = self._barriers[:, 0], np.split(self._barriers[:, 1:], 2, axis=1)
        formula = Formula(_shortfall, inputs=[*trials.T, ideal_distance(liquids, trials)])
        points = np.vstack([0 * T, np.full_like(T, stiffness**0.5), T, liquids.T])
        return [self._numbers.compiled(formula, Loss(Deviation.PLAIN), points)] if len(T) else []


class StableRegion:
    """As a surface, it is the misfit where all is stable, and infinite elsewhere."""

    def __init__(self, misfit: Misfit) -> None:
        self._misfit, self.free_count, self.noise = misfit, misfit.free_count, misfit.noise
        whole = (part for part in misfit.problem.parts if all(kind.is_one_liquid for kind in kinds_in(part.dataset)))
        self._liquids = [*map(_Liquids, whole)]

    def _least_ratio(self, free: Floats) -> float:
        return min((liquids.least_ratio(free) for liquids in self._liquids), default=1.0)

    def _is_solved_soundly(self, free: Floats) -> bool:
        return all(block.is_sound(free) for block in self._misfit.blocks if isinstance(block, SolvedBlock))

    def _holds(self, free: Floats) -> bool:
        return self._least_ratio(free) >= 0 and self._is_solved_soundly(free)

    def values(self, parameters: Floats, pulse: Pulse = None) -> Floats:
        return np.where([*map(self._holds, parameters)], self._misfit.values(parameters, pulse), np.inf)

    def _barred(self, stiffness: float) -> Misfit:
        return self._misfit.with_barriers([block for liquids in self._liquids for block in liquids.blocks(stiffness)])

    def _stiffness(self, value: float) -> float:
        return _FIRST_STIFFNESS * max(value, 1e6 * self.noise)

    def settle(self, ends: Ends, box: Floats, pulse: Pulse = None) -> Ends:
        """The nearest stable minimum to each end, or an infinite value."""
        positions, statuses = ends.positions.copy(), ends.statuses.copy()
        for k in np.flatnonzero(np.isfinite(ends.values)):
            stiffness = self._stiffness(ends.values[k])
            for _ in range(_LOCAL_ROUNDS):
                if self._least_ratio(positions[k]) >= 0:
                    break
                (positions[k],), _, (statuses[k],) = refine(self._barred(stiffness), positions[[k]], box, pulse=pulse)
                stiffness *= _STIFFENING
        return Ends(positions, self.values(positions, pulse), statuses)

    def search(self, minima_of: Callable[[Misfit], Tally], pulse: Pulse) -> Tally:
        found = minima_of(self._misfit)
        for done in range(_GLOBAL_ROUNDS):
            ratios = [*map(self._least_ratio, found.ends.positions[:_MINIMA_KEPT])]
            if not ratios or ratios[0] >= (_NEARLY_STABLE if done else 0):
                break
            found = minima_of(self._barred(self._stiffness(found.ends.values[0])))
        ends = self.settle(found.ends.select(slice(_MINIMA_KEPT)), self._misfit.problem.box, pulse)
        return found._replace(ends=ends, hits=found.hits[:_MINIMA_KEPT])


def refit(misfit: Misfit, starts: Floats, box: Floats) -> Ends:
    """`refine`, which stays stable if the fit did."""
    ends = refine(misfit, starts, box)
    return StableRegion(misfit).settle(ends, box) if misfit.problem.stable else ends
