"""A quick tangent-plane test of many liquids against fixed trial phases, by one batch of ln gamma.

It needs no compiled flash. Amounts are of species, per unit of size as in the flash.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import holding_warnings
from ..catalogue.family import PackedModel
from ..evaluation.species_batch import SpeciesBatch
from ..evaluation.system import System
from ..kernels.common import Floats
from .flash import lattice, sizes

_MOST_LIQUIDS, _MOST_TRIALS, _MOST_STATES = 400, 350, 100_000
_BINARY_DIVISIONS = 64
_TRACES = np.array([1e-6, 1e-4, 1e-3, 4e-3])
_DILUTIONS = np.array([1, 0.85, 0.7, 0.5, 0.3, 0.1, 1e-2, 1e-3])
_THINNER = np.geomspace(2e-3, 0.85, 14)
_MOST_DILUTED = 16
_NEARBY = 0.05  # in the logarithm of an amount
_ABSENT = 1e-60
_TOO_NEAR = 1e-9  # the ideal distance below which rounding decides


class Screened(NamedTuple):
    """By liquid. `ratios` is the least tangent-plane distance over an ideal mixture's, and negative for a split."""

    ratios: Floats
    trials: Floats  # the phase that has it
    ln_activities: Floats  # by species: of the liquids, and then of all trial phases


def ideal_distance(liquid: Floats, trial: Floats) -> Floats:
    """Flory and Huggins's, which is positive between any two compositions."""
    return (trial * np.log(trial / liquid) - trial + liquid).sum(axis=-1)


def _spread(count: int, most: int) -> NDArray[np.intp]:
    return np.arange(count) if count <= most else np.linspace(0, count - 1, most).round().astype(np.intp)


def _all_compositions(size: Floats) -> Floats:
    count = len(size)
    most = _BINARY_DIVISIONS if count == 2 else 30
    divisions = next((d for d in range(most, 1, -1) if math.comb(d + count - 1, d) <= _MOST_TRIALS), 1)
    shares = lattice(count, divisions)
    edges = shares[(shares == 0).any(axis=1)]
    return np.vstack([shares, *(edges + trace * (edges == 0) for trace in _TRACES[0 if count == 2 else -1 :])]) / size


class Screen:
    """Ions are kept within their measured concentrations, beyond which a model of them says nothing."""

    def __init__(self, system: System, T: Floats, amounts: Floats) -> None:
        """`amounts` has a row of components for each liquid. Of very many, only `rows` are tested. They come first."""
        system.require("derivatives")
        mixture = self._mixture = system.mixture
        self._size = sizes(mixture)
        dissolved = system.dissolved
        has_dissolved = bool(dissolved.any())
        if has_dissolved:
            order = np.argsort(amounts @ dissolved / amounts.sum(axis=1), kind="stable")
            diluted = amounts[order[_spread(len(amounts), _MOST_DILUTED)], None] * _DILUTIONS[:, None] ** dissolved
            common = diluted.reshape(-1, len(dissolved))
        else:
            common = _all_compositions(self._size)
        is_isothermal = bool((T[0] == T).all())
        self.rows = _spread(len(T), _MOST_LIQUIDS if is_isothermal else min(_MOST_LIQUIDS, _MOST_STATES // len(common)))
        self.T, thinner = T[self.rows], np.empty((0, len(dissolved)))
        if has_dissolved and (~dissolved).sum() == 1:  # one solvent cannot split on the way to infinite dilution
            ends = order[[0, -1]]
            thinner = (amounts[ends, None] * _THINNER[:, None] ** dissolved).reshape(-1, len(dissolved))
            self.T = np.append(self.T, np.repeat(T[ends], len(_THINNER)))
        amounts = np.vstack([amounts[self.rows], thinner])
        temperatures, self._group = np.unique(self.T, return_inverse=True)

        is_neutral = np.array([not component.charge for component in mixture.components])
        steps = np.vstack([np.eye(len(dissolved))[is_neutral], *[dissolved] * has_dissolved])
        nearby = amounts[:, None] * np.exp(_NEARBY * np.vstack([steps, -steps]))
        self.liquids, self._common, self._nearby = map(self.as_species, (amounts, common, nearby))
        ideal = (self._common * (np.log(self._common) - 1)).sum(axis=1) - np.log(self.liquids) @ self._common.T
        self._ideal = np.hstack(
            [ideal + self.liquids.sum(axis=1)[:, None], ideal_distance(self.liquids[:, None], self._nearby)]
        )

        everywhere = np.tile(self._common, (len(temperatures), 1))
        self._n = np.vstack([self.liquids, self._nearby.reshape(-1, everywhere.shape[1]), everywhere]).T.copy()
        self._ln_x = np.log(self._n / self._n.sum(axis=0))
        each_T = [self.T, np.repeat(self.T, nearby.shape[1]), np.repeat(temperatures, len(common))]
        self.states = np.asarray(T[0]) if is_isothermal else np.concatenate(each_T), self._n

    def as_species(self, amounts: Floats) -> Floats:
        return np.maximum((amounts / (amounts @ self._size)[..., None]) @ self._mixture.stoichiometry, _ABSENT)

    @np.errstate(all="ignore")
    def __call__(self, packed: PackedModel) -> Screened:
        with holding_warnings():  # an overflow shows in the result
            ln_a = SpeciesBatch(self._mixture, packed, *self.states).ln_gamma + self._ln_x
        count, near, _ = self._nearby.shape
        energies, planes = (self._n * ln_a).sum(axis=0), ln_a[:, :count].T
        far = energies[count * (1 + near) :].reshape(-1, len(self._common))[self._group] - planes @ self._common.T
        close = energies[count : count * (1 + near)].reshape(count, near) - (self._nearby * planes[:, None]).sum(axis=2)
        ratios = np.hstack([far, close]) / self._ideal
        ratios[(self._ideal < _TOO_NEAR) | np.isnan(ratios)] = 1.0
        worst, rows = ratios.argmin(axis=1), np.arange(count)
        beyond = worst - len(self._common)
        trials = np.where(
            (beyond < 0)[:, None], self._common[np.where(beyond < 0, worst, 0)], self._nearby[rows, beyond.clip(0)]
        )
        return Screened(ratios[rows, worst], trials, ln_a)
