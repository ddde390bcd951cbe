"""Measured tie lines. Their midpoints are the dataset's states, and their ends its series."""

from itertools import permutations

import numpy as np

from ..equilibria.flash import Flash, Phases
from ..evaluation.system import System
from ..kernels.common import Floats
from ..tables.dataset import Dataset
from ..tables.quantities import ENDS, Column


def measured_phases(system: System, dataset: Dataset) -> Floats:
    """Mole fractions, by end, row and component."""
    ((scale, named),) = dataset.composition.items()
    phases = []
    for end in ENDS:
        fractions = {name: dataset.series[Column(f"{scale}_{end}", name).name].values for name in named}
        amounts = system.conditions(dataset.T, **{scale: fractions}).amounts.T
        phases.append(amounts / amounts.sum(axis=1, keepdims=True))
    return np.array(phases)


class TieLines:
    """Compares a dataset's tie lines with the flash of their midpoints, on the table's own scale."""

    def __init__(self, system: System, dataset: Dataset, flash: Flash) -> None:
        self.flash, self._T, self._mixture = flash, dataset.T, system.mixture
        everything = range(len(system.mixture.names))
        self.weights = (
            system.mixture.kg_per_mol(everything, "w") if "w" in dataset.composition else np.ones(len(everything))
        )
        self.measured = self._fractions(measured_phases(system, dataset))
        feeds = self.measured.mean(axis=0) / self.weights
        self._feeds = feeds / feeds.sum(axis=1, keepdims=True)

    def _fractions(self, amounts: Floats) -> Floats:
        weighted = amounts * self.weights
        return weighted / weighted.sum(axis=-1, keepdims=True)

    def flashed(self, numbers: Floats | None = None, near: Phases | None = None) -> Phases:
        return self.flash(self._T, self._feeds, numbers, near)

    def ends(self, found: Phases) -> Floats:
        """Like `measured`: the pair of phases that is nearest to it, or else the feed twice."""
        best, least = np.array([self._fractions(self._feeds)] * 2), np.full(len(self._T), np.inf)
        most = found.counts.max()
        with np.errstate(invalid="ignore", over="ignore"):
            phases = self._fractions(np.exp(found.ln_amounts[:, :most])).swapaxes(0, 1)
        for pair in permutations(range(most), 2):
            distance = ((phases[list(pair)] - self.measured) ** 2).sum(axis=(0, 2))
            nearer = (found.counts > max(pair)) & (distance < least)
            best[:, nearer], least[nearer] = phases[list(pair)][:, nearer], distance[nearer]
        return best

    def column(self, ends: Floats, column: Column) -> Floats:
        return ends[ENDS.index(column.quantity.partition("_")[2]), :, self._mixture.index(column.component)]
