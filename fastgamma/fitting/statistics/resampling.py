"""Refits of changed data: the residual bootstrap and cross-validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.common import Floats
from ...kernels.regression.objective import Block, PackedObjective
from ...kernels.regression.residuals import MEASURED_ROW, WEIGHT_ROW, Deviation
from ..problem.fit_file import fingerprint
from ..problem.misfit import Objective
from ..search.multistart import Multistart
from ..tasks.checkpoint import Record
from ..tasks.runner import Campaign, Report

_FOLDS = 10
_REPLICATES_PER_TASK = 100
_SHORT_SERIES = 15


def _by_block(packed: PackedObjective, parameters: Floats) -> Iterator[tuple[Block, Floats]]:
    """Each block with its weighted residuals."""
    residuals, _ = packed.residuals_and_jacobian(parameters)
    ends = np.cumsum([block.data.shape[1] for block in packed.source])
    return zip(packed.source, np.split(residuals, ends[:-1]), strict=True)


def _calculated(block: Block, residuals: Floats) -> Floats:
    measured, deviation = block.data[MEASURED_ROW], residuals / block.data[WEIGHT_ROW]
    if block.kernel.loss.deviation is Deviation.PLAIN:
        return measured + deviation
    return measured * (np.exp(deviation) if block.kernel.loss.deviation is Deviation.LOGARITHMIC else 1 + deviation)


def _with_residuals(block: Block, calculated: Floats, residuals: Floats) -> Block:
    """Measurements that the same curve would miss by these residuals."""
    data = block.data.copy()
    data[MEASURED_ROW] = 1.0
    factor = _calculated(block._replace(data=data), residuals)
    data[MEASURED_ROW] = (
        calculated - (factor - 1) if block.kernel.loss.deviation is Deviation.PLAIN else calculated / factor
    )
    return block._replace(data=data)


def _refit(objective: Objective, blocks: Sequence[Block], starts: Floats) -> Floats:
    changed = PackedObjective(blocks, len(objective.names), objective._packed.smoothing)
    ends = Multistart(objective._problem.box).refine(changed, starts)
    return ends.positions[ends.values.argmin()]


def _redrawn(residuals: Floats, rng: np.random.Generator) -> Floats:
    """A short series would lose much of its scatter by centring, so its residuals only change sign."""
    if len(residuals) < _SHORT_SERIES:
        return residuals * rng.choice([-1, 1], len(residuals))
    return rng.choice(residuals - residuals.mean(), len(residuals))


@dataclass(frozen=True)
class _Replicates:
    """One task of a bootstrap. Residuals are drawn within their own series."""

    objective: Objective
    best: Floats
    freedom: int
    seed: int
    number: int
    count: int

    def identity(self) -> list[object]:
        return ["bootstrap", fingerprint(self.objective), self.best.tolist(), self.seed, self.number, self.count]

    def run(self, threads: int, report: Report) -> Record:
        rng, packed = np.random.default_rng([self.seed, self.number]), self.objective._packed
        inflation = np.sqrt(packed.point_count / self.freedom)  # residuals are smaller than the errors behind them
        series = [(block, _calculated(block, r), inflation * r) for block, r in _by_block(packed, self.best)]
        positions = []
        for done in range(self.count):
            report(done / self.count)
            blocks = [_with_residuals(block, curve, _redrawn(r, rng)) for block, curve, r in series]
            positions.append(_refit(self.objective, blocks, self.best[None]).tolist())
        return {"positions": positions}


def bootstrap(
    objective: Objective, best: Floats, freedom: int, replicates: int, seed: int, campaign: Campaign
) -> Floats:
    """A row of parameters for each replicate."""
    tasks = [
        _Replicates(objective, best, freedom, seed, number, min(_REPLICATES_PER_TASK, replicates - first))
        for number, first in enumerate(range(0, replicates, _REPLICATES_PER_TASK))
    ]
    return np.vstack([result["positions"] for result in campaign.run(tasks)])


def cross_validation(objective: Objective, minima: Floats) -> tuple[Floats, Floats]:
    """Every measurement, and its prediction by a refit without it. Every tenth point is left out in turn."""
    packed = objective._packed
    fold_of_point = np.arange(packed.point_count) % _FOLDS
    folds = np.split(fold_of_point, np.cumsum([block.data.shape[1] for block in packed.source])[:-1])
    predicted = np.empty(packed.point_count)
    for fold in np.unique(fold_of_point):
        kept = [
            block._replace(data=block.data[:, own != fold]) for block, own in zip(packed.source, folds, strict=True)
        ]
        with np.errstate(over="ignore"):
            curves = [_calculated(*pair) for pair in _by_block(packed, _refit(objective, kept, minima))]
        predicted[fold_of_point == fold] = np.concatenate(curves)[fold_of_point == fold]
    return np.concatenate([block.data[MEASURED_ROW] for block in packed.source]), predicted
