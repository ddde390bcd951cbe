"""The function that a fit minimises: the sum of a loss over all residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.errors import holding_warnings
from ...kernels.common import Floats, cached_property
from ...kernels.regression.objective import Block, PackedObjective, Pulse
from ...kernels.regression.residuals import WEIGHT_ROW
from .blocks import AnyBlock, ObservedPart, SolvedBlock, blocks_of
from .definition import Problem
from .losses import GUIDE, Criterion, is_relative


class Misfit:
    """`blocks` replace the problem's own, for a refit of changed data. The compiled ones come first."""

    def __init__(self, problem: Problem, criterion: Criterion, blocks: Sequence[AnyBlock] | None = None) -> None:
        self.problem, self.criterion, self.free_count = problem, criterion, len(problem.free)
        self._parts = [*map(ObservedPart.of, problem.parts)] if blocks is None else []
        self._by_part = blocks_of(self._parts, criterion, stable=problem.stable)
        blocks = blocks or [block for _, block in self._by_part]
        compiled = [block for block in blocks if isinstance(block, Block)]
        self._compiled = PackedObjective(compiled, self.free_count, criterion.robust_scale) if compiled else None
        self._solved = [block for block in blocks if isinstance(block, SolvedBlock)]
        self.blocks: list[AnyBlock] = [*compiled, *self._solved]
        self.needs_solver, self.squared = bool(self._solved), all(block.loss.squared for block in blocks)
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
        return np.concatenate([np.full(block.data.shape[1], part.weight) for part, block in ordered])

    def with_barriers(self, barriers: Sequence[Block]) -> "Misfit":
        """Further residuals that keep a search within a region. Its stand-ins and its guide get them too."""
        barred = Misfit(self.problem, self.criterion, [*self.blocks, *barriers])
        barred._unbarred, barred._barriers = self, barriers
        return barred

    def _least_squares(self, objective: str) -> list[AnyBlock]:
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

    @np.errstate(over="ignore")
    def values(self, parameters: Floats, pulse: Pulse = None) -> Floats:
        """For each row of parameters; infinity where it overflows."""
        values = self._compiled.values(parameters, pulse) if self._compiled else np.zeros(len(parameters))
        for k, row in enumerate(parameters if self._solved else ()):
            values[k] += sum(self._losses(block.residuals(row)).sum() for block in self._solved)
            if pulse:
                pulse()
        return np.where(np.isnan(values), np.inf, values)

    def value(self, parameters: Floats) -> float:
        return float(self.values(parameters[None])[0])

    def gradient(self, parameters: Floats) -> Floats:
        gradient = self._compiled.gradient(parameters) if self._compiled else np.zeros(self.free_count)
        for block in self._solved:
            residuals = block.residuals(parameters)
            slopes = 2 * residuals if self.squared else residuals / np.maximum(self._losses(residuals), 1e-300)
            gradient = gradient + slopes @ block.jacobian(parameters)
        return gradient

    def residuals(self, parameters: Floats) -> Floats:
        compiled = self._compiled.residuals_and_jacobian(parameters)[:1] if self._compiled else ()
        return np.concatenate([*compiled, *(block.residuals(parameters) for block in self._solved)])

    def jacobian(self, parameters: Floats) -> Floats:
        compiled = self._compiled.residuals_and_jacobian(parameters)[1:] if self._compiled else ()
        return np.vstack([*compiled, *(block.jacobian(parameters) for block in self._solved)])


def restored(problem: Problem, criterion: Criterion) -> Misfit:
    """Without the warnings that it gave when it was first made."""
    with holding_warnings():
        return Misfit(problem, criterion)
