"""A misfit at its best parameters."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import holding_warnings
from ...kernels.common import Floats, cached_property
from ..problem.adjusted import AdjustedBlock
from ..problem.misfit import Misfit
from .covariance import Uncertainty, estimate

_STEP = 1e-7  # of the search range


class Optimum:
    def __init__(self, misfit: Misfit, best: Floats) -> None:
        self.misfit, self.problem, self.best = misfit, misfit.problem, best

    @cached_property
    def _estimate(self) -> tuple[Uncertainty, list[str]]:
        with holding_warnings() as doubts:
            return estimate(self.misfit, self.best), doubts

    @property
    def uncertainty(self) -> Uncertainty:
        return self._estimate[0]

    @property
    def doubts(self) -> list[str]:
        """About the parameters that the data leave open."""
        return self._estimate[1]

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.uncertainty.covariance))

    def tied(self) -> dict[str, dict[str, Any]]:
        """Each tied parameter's expression, value and standard error."""
        found: dict[str, dict[str, Any]] = {}
        steps = _STEP * np.ptp(self.problem.box, axis=0)
        for label, tie in self.problem.ties.items():
            slopes = np.array([tie.value(self.best + d) - tie.value(self.best - d) for d in np.diag(steps)]) / (
                2 * steps
            )
            is_defined = self.uncertainty.defined[slopes != 0].all()
            error = float(np.linalg.norm(slopes @ self.uncertainty.spread)) if is_defined else np.nan
            found[label] = {"expression": tie.text, "value": float(tie.value(self.best)), "stderr": error}
        return found

    def adjusted(self) -> list[dict[str, Any]]:
        """Each uncertain value of the rows that errors in variables have moved, in SI units."""
        records = []
        for block in (block for block in self.misfit.blocks if isinstance(block, AdjustedBlock)):
            table, keys = block.part.dataset.table, ("variable", "measured", "uncertainty", "adjusted")
            records += [
                {"source": Path(table.origin).name, "place": table.places[row], **dict(zip(keys, entry, strict=True))}
                for row, *entry in sorted(block.values(self.best), key=lambda entry: entry[0])
            ]
        return records

    @property
    def aicc(self) -> float:
        n, k, power = self.misfit.point_count, len(self.best) + 1, 2 if self.misfit.squared else 1
        with np.errstate(divide="ignore"):
            misfit = 2 * n / power * np.log(np.sum(np.abs(self.misfit.residuals(self.best)) ** power) / n)
        return float(misfit + 2 * k * n / (n - k - 1)) if n > k + 1 else np.nan
