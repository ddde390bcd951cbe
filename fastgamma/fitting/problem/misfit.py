"""The function that a fit minimises: the sum of a loss over all residuals."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ...base.errors import holding_warnings
from ...kernels.common import Floats, cached_property
from ...kernels.regression.adjustment import Adjusted
from ...kernels.regression.objective import Block, PackedObjective, Pulse
from ...kernels.regression.residuals import WEIGHT_ROW
from ...observations.kind import Solved
from .adjusted import AdjustedBlock, split_off_adjusted
from .blocks import ObservedPart, SolvedBlock, blocks_of
from .definition import Part, Problem
from .losses import GUIDE, Criterion, is_relative
from .options import ERRORS_IN_VARIABLES

_POINTS_PER_SOLVE = 1000  # between two reports of progress
AnyBlock: TypeAlias = Block | SolvedBlock | AdjustedBlock
Solution: TypeAlias = Solved | Adjusted  # of a block that is not compiled as a whole


class Misfit:
    """`blocks` replace the problem's own, for a refit of changed data. The compiled ones come first."""

    def __init__(self, problem: Problem, criterion: Criterion, blocks: Sequence[AnyBlock] | None = None) -> None:
        self.problem, self.criterion, self.free_count = problem, criterion, len(problem.free)
        self._parts = [*map(ObservedPart.of, problem.parts)] if blocks is None else []
        self._adjusted: list[tuple[Part, AdjustedBlock]] = []
        if criterion.objective == ERRORS_IN_VARIABLES and self._parts:
            self._parts, self._adjusted = split_off_adjusted(self._parts)
        self._by_part = blocks_of(self._parts, criterion, stable=problem.stable)
        blocks = blocks or [block for _, block in (*self._by_part, *self._adjusted)]
        compiled = [block for block in blocks if isinstance(block, Block)]
        self._compiled = PackedObjective(compiled, self.free_count, criterion.robust_scale) if compiled else None
        self._solved: list[Any] = [block for block in blocks if not isinstance(block, Block)]
        self.blocks: list[AnyBlock] = [*compiled, *self._solved]
        self.needs_solver, self.squared = bool(self._solved), all(block.loss.squared for block in blocks)
        self.has_close_stand_ins = all(block.has_close_stand_ins for block in self._solved)
        self.noise = sum(block.loss.noise(block.data[WEIGHT_ROW]) for block in blocks)
        self._unbarred: Misfit | None = None
        self._barriers: Sequence[Block] = ()
        self.residual_count = sum(block.data.shape[1] for block in blocks)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, (self.problem, self.criterion)

    @property
    def point_count(self) -> int:
        """Of independent measurements."""
        return self.residual_count - self.problem.implied_count(
            of_minor_fractions=is_relative(self.criterion.objective)
        )

    @property
    def table_weights(self) -> Floats:
        """For each residual."""
        ordered = sorted(self._by_part, key=lambda pair: isinstance(pair[1], SolvedBlock))
        return np.concatenate(
            [np.full(block.data.shape[1], part.weight) for part, block in (*ordered, *self._adjusted)]
        )

    def with_barriers(self, barriers: Sequence[Block]) -> "Misfit":
        """Further residuals that keep a search within a region. Its stand-ins and its guide get them too."""
        barred = Misfit(self.problem, self.criterion, [*self.blocks, *barriers])
        barred._unbarred, barred._barriers = self, barriers
        return barred

    def _least_squares(self, objective: str) -> list[Block | SolvedBlock]:
        criterion = Criterion(objective, self.criterion.uses_uncertainties)
        return [block for _, block in blocks_of(self._parts, criterion, stable=self.problem.stable)]

    @cached_property
    def searched(self) -> PackedObjective:
        """What the compiled search minimises: this, or if it needs a solver, least squares with stand-ins."""
        if self._compiled and not self._solved:
            return self._compiled
        if self._unbarred:
            return PackedObjective([*self._unbarred.searched.source, *self._barriers], self.free_count)
        blocks: list[Block] = []
        for (part, own), usual in zip(self._by_part, self._least_squares("least_squares"), strict=True):
            if isinstance(own, SolvedBlock):
                blocks += own.stand_ins(part, uses_uncertainties=self.criterion.uses_uncertainties)
            elif isinstance(usual, Block):
                blocks.append(usual)
        blocks += (stand_in for _, block in self._adjusted for stand_in in block.stand_ins())
        return PackedObjective(blocks, self.free_count)

    @cached_property
    def guide(self) -> PackedObjective:
        """Logarithmic least squares on the same problem, which leads a search to the minima of `searched`."""
        guide = self.criterion._replace(objective=GUIDE)
        if self._solved or all(self.criterion.loss(series) == guide.loss(series) for series in self.problem.targets):
            return self.searched
        blocks = self._unbarred.guide.source if self._unbarred else self._least_squares(GUIDE)
        return PackedObjective([*(b for b in blocks if isinstance(b, Block)), *self._barriers], self.free_count)

    def _losses(self, residuals: Floats) -> Floats:
        return residuals**2 if self.squared else np.hypot(residuals, self.criterion.robust_scale)

    def solve(self, trials: Floats, near: Sequence[Solution] = (), *, is_global: bool = True) -> list[Solution]:
        """A solution for each solved block."""
        starts = [near[k].start if near else None for k in range(len(self._solved))]
        return [b.solve(trials, start, is_global=is_global) for b, start in zip(self._solved, starts, strict=True)]

    def _compiled_points(self, trials: Floats) -> list[Floats]:
        return [self._compiled.residuals_and_jacobians(trials)] if self._compiled else []

    def residuals_of(self, trials: Floats, solutions: Sequence[Solution]) -> Floats:
        solved = (block.residuals(own) for block, own in zip(self._solved, solutions, strict=True))
        return np.hstack([*(points[..., 0] for points in self._compiled_points(trials)), *solved])

    def jacobians_of(self, trials: Floats, solutions: Sequence[Solution]) -> Floats:
        solved = (block.jacobians(trials, own) for block, own in zip(self._solved, solutions, strict=True))
        return np.hstack([*(points[..., 1:] for points in self._compiled_points(trials)), *solved])

    @np.errstate(over="ignore")
    def values(self, parameters: Floats, pulse: Pulse = None, *, is_global: bool = True) -> Floats:
        """For each row of parameters; infinity where it overflows."""
        values = self._compiled.values(parameters, pulse) if self._compiled else np.zeros(len(parameters))
        for block in self._solved:
            size = 1 + _POINTS_PER_SOLVE // block.data.shape[1]
            for part in (slice(first, first + size) for first in range(0, len(parameters), size)):
                values[part] += self._losses(block.residuals(block.solve(parameters[part], is_global=is_global))).sum(1)
                if pulse:
                    pulse()
        return np.where(np.isnan(values), np.inf, values)

    def value(self, parameters: Floats) -> float:
        return float(self.values(parameters[None])[0])

    def gradient(self, parameters: Floats) -> Floats:
        gradient = self._compiled.gradient(parameters) if self._compiled else np.zeros(self.free_count)
        for block, solved in zip(self._solved, self.solve(parameters[None]), strict=True):
            (residuals,) = block.residuals(solved)
            slopes = 2 * residuals if self.squared else residuals / np.maximum(self._losses(residuals), 1e-300)
            gradient = gradient + slopes @ block.jacobians(parameters[None], solved)[0]
        return gradient

    def residuals(self, parameters: Floats) -> Floats:
        return self.residuals_of(parameters[None], self.solve(parameters[None]))[0]

    def jacobian(self, parameters: Floats) -> Floats:
        return self.jacobians_of(parameters[None], self.solve(parameters[None]))[0]


def restored(problem: Problem, criterion: Criterion) -> Misfit:
    """Without the warnings that it gave when it was first made."""
    with holding_warnings():
        return Misfit(problem, criterion)
