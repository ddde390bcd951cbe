"""Refits of changed data: the residual bootstrap and cross-validation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...kernels.common import Floats
from ...kernels.regression.residuals import MEASURED_ROW, WEIGHT_ROW, Deviation
from ..problem.adjusted import AdjustedBlock
from ..problem.blocks import SolvedBlock
from ..problem.fingerprint import fingerprints
from ..problem.misfit import AnyBlock, Misfit
from ..search.stable import refit
from ..tasks.checkpoint import TaskResult
from ..tasks.runner import Campaign, ShareDone
from .optimum import Optimum

_FOLDS = 10
_REPLICATES_PER_TASK = 100
_SHORT_SERIES = 15


def _by_block(misfit: Misfit, parameters: Floats) -> Iterator[tuple[AnyBlock, Floats]]:
    """Each block with its weighted residuals."""
    ends = np.cumsum([block.data.shape[1] for block in misfit.blocks])
    return zip(misfit.blocks, np.split(misfit.residuals(parameters), ends[:-1]), strict=True)


def _experiments(block: AnyBlock) -> np.ndarray:
    """A number for each point, from 0. Points that were measured together, as a tie line's are, share theirs."""
    if isinstance(block, AdjustedBlock):
        return np.unique(block.rows, return_inverse=True)[1]
    if isinstance(block, SolvedBlock):
        return np.unique(block.solver.rows[block.points], return_inverse=True)[1]
    return np.arange(block.data.shape[1])


def _calculated(block: AnyBlock, residuals: Floats) -> Floats:
    measured, deviation = block.data[MEASURED_ROW], residuals / block.data[WEIGHT_ROW]
    if block.loss.deviation is Deviation.PLAIN:
        return measured + deviation
    return measured * (np.exp(deviation) if block.loss.deviation is Deviation.LOGARITHMIC else 1 + deviation)


def _with_residuals(block: AnyBlock, calculated: Floats, residuals: Floats) -> AnyBlock:
    """Measurements that the same curve would miss by these residuals."""
    data = block.data.copy()
    data[MEASURED_ROW] = 1.0
    factor = _calculated(block._replace(data=data), residuals)
    data[MEASURED_ROW] = calculated - (factor - 1) if block.loss.deviation is Deviation.PLAIN else calculated / factor
    return block._replace(data=data)


def _refitted(misfit: Misfit, blocks: Sequence[AnyBlock], starts: Floats) -> Floats:
    ends = refit(Misfit(misfit.problem, misfit.criterion, blocks), starts, misfit.problem.box)
    return ends.positions[ends.values.argmin()]


def _redrawn(block: AnyBlock, residuals: Floats, rng: np.random.Generator) -> Floats:
    """Residuals only change sign if they belong together, or are so few that centring would cost much scatter."""
    if len(residuals) < _SHORT_SERIES or isinstance(block, SolvedBlock):
        experiments = _experiments(block)
        return residuals * rng.choice([-1, 1], experiments.max() + 1)[experiments]
    return rng.choice(residuals - residuals.mean(), len(residuals))


def _redrawing(
    block: AnyBlock, best: Floats, residuals: Floats, inflation: float, scatter: float
) -> Callable[[np.random.Generator], AnyBlock]:
    """Adjusted rows show only the part of their errors that lies across the curve, so theirs are drawn anew."""
    if isinstance(block, AdjustedBlock):
        return partial(block.measured_again, block.solve(best[None]), scatter)
    curve = _calculated(block, residuals)
    return lambda rng: _with_residuals(block, curve, _redrawn(block, inflation * residuals, rng))


@dataclass(frozen=True)
class _Replicates:
    """One task of a bootstrap. Residuals are drawn within their own series."""

    misfit: Misfit
    best: Floats
    freedom: int
    seed: int
    number: int
    count: int

    def identities(self) -> list[list[object]]:
        own = [self.best.tolist(), self.seed, self.number, self.count, *["stable"] * self.misfit.problem.stable]
        return [["bootstrap", name, *own] for name in fingerprints(self.misfit)]

    def run(self, threads: int, report: ShareDone) -> TaskResult:
        rng, misfit = np.random.default_rng([self.seed, self.number]), self.misfit
        inflation = np.sqrt(misfit.point_count / self.freedom)  # residuals are smaller than the errors behind them
        scatter = np.sqrt(misfit.value(self.best) / self.freedom)
        draws = [_redrawing(block, self.best, r, inflation, scatter) for block, r in _by_block(misfit, self.best)]
        positions = []
        for done in range(self.count):
            report(done / self.count)
            blocks = [draw(rng) for draw in draws]
            positions.append(_refitted(misfit, blocks, self.best[None]).tolist())
        return {"positions": positions}


def bootstrap(optimum: Optimum, replicates: int, seed: int, campaign: Campaign) -> Floats:
    """A row of parameters for each replicate."""
    common = optimum.misfit, optimum.best, optimum.uncertainty.freedom, seed
    tasks = [
        _Replicates(*common, number, min(_REPLICATES_PER_TASK, replicates - first))
        for number, first in enumerate(range(0, replicates, _REPLICATES_PER_TASK))
    ]
    return np.vstack([result["positions"] for result in campaign.run(tasks)])


def fitted_values(misfit: Misfit, parameters: Floats) -> tuple[Floats, Floats]:
    """Every measurement as it is fitted, and its prediction."""
    with np.errstate(over="ignore"):
        calculated = [
            block.at_measured_states(parameters) if isinstance(block, AdjustedBlock) else _calculated(block, residuals)
            for block, residuals in _by_block(misfit, parameters)
        ]
    return np.concatenate([block.data[MEASURED_ROW] for block in misfit.blocks]), np.concatenate(calculated)


def cross_validation(misfit: Misfit, minima: Floats) -> tuple[Floats, Floats]:
    """Every measurement, and its prediction by a refit without it. Every tenth experiment is left out in turn."""
    folds, first = [], 0
    for experiments in map(_experiments, misfit.blocks):
        folds.append((first + experiments) % _FOLDS)
        first += experiments.max() + 1
    fold_of_point, predicted = np.concatenate(folds), np.full(misfit.residual_count, np.nan)
    for fold in np.unique(fold_of_point) if first > 1 else ():
        kept = [
            block._replace(data=block.data[:, own != fold]) for block, own in zip(misfit.blocks, folds, strict=True)
        ]
        predicted[fold_of_point == fold] = fitted_values(misfit, _refitted(misfit, kept, minima))[1][
            fold_of_point == fold
        ]
    return np.concatenate([block.data[MEASURED_ROW] for block in misfit.blocks]), predicted
