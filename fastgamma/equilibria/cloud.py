"""Cloud points: where liquids begin to split as they are cooled, warmed or titrated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..catalogue.family import PackedModel
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.flash import cloud
from .flash import MOST_CROWDED, Flash, lattice

_REACH_IN_T, _REACH_IN_AMOUNT = 0.4, 5.0  # of the offsets
_NEAR_A_CORNER = 0.004


class Clouds(NamedTuple):
    """By trial of the parameters and liquid. Where there is no cloud point, the offset is beyond their reach."""

    offsets: Floats
    exist: NDArray[np.bool_]
    start: Floats  # the offset, and ln of the amounts in the new phase


class CloudPaths:
    """From liquids, 1/T grows by the factor 1 + offset, or else the `titrant` by exp(offset)."""

    def __init__(self, system: System, packed: PackedModel, T: Floats, amounts: Floats, titrant: int | None) -> None:
        """`amounts` has a row of components for each liquid."""
        flash, count = Flash(system, packed), amounts.shape[1]
        self.size, self._packed, self._flash = flash.size, packed.numbers, flash
        dissolved = system.mixture.stoichiometry @ np.array(system.dilute, dtype=float)
        self.amounts = amounts / (amounts @ self.size)[:, None]
        crowding = dissolved - MOST_CROWDED * 2 ** (flash.doublings(amounts).max() + 1) * (dissolved == 0)
        self._weights = np.array([self.size, flash.own_particles, crowding])
        with np.errstate(divide="ignore"):
            u = np.maximum(np.log(self.amounts), cloud.ABSENT)
        rates = np.zeros((len(T), count)) if titrant is None else np.tile(np.eye(count)[titrant], (len(T), 1))
        self._paths = np.column_stack([T, np.full(len(T), titrant is None), u, rates])
        self._reach = _REACH_IN_T if titrant is None else _REACH_IN_AMOUNT
        self.corners = self._within_reach(np.eye(count) + _NEAR_A_CORNER, crowding)
        self._starts = {
            is_global: np.log(self._within_reach(lattice(count, divisions) + _NEAR_A_CORNER, crowding))
            for is_global, divisions in ((False, 1), (True, {2: 10, 3: 5}.get(count, 2)))
        }

    def _within_reach(self, shares: Floats, crowding: Floats) -> Floats:
        amounts, dissolved = shares / self.size, crowding > 0
        if dissolved.any():
            room = -amounts[:, ~dissolved] @ crowding[~dissolved] / (amounts[:, dissolved] @ crowding[dissolved])
            amounts[:, dissolved] *= np.minimum(1, 0.2 * room)[:, None]
        return amounts / (amounts @ self.size)[:, None]

    def __call__(self, numbers: Floats | None = None, start: Floats | None = None, *, is_global: bool = True) -> Clouds:
        numbers, packed = self._packed[None] if numbers is None else numbers, self._packed.copy()
        shape = len(numbers), len(self._paths), 1 + len(self.size)
        found = np.full(shape, np.nan) if start is None else start.copy()
        model = self._flash.kernel(packed), packed, np.repeat(numbers, shape[1], axis=0), self._weights
        paths, rows = np.tile(self._paths, (shape[0], 1)), found.reshape(-1, shape[2])
        exist = cloud.solve(*model, paths, self._reach, self._starts[is_global], rows, tested=is_global)
        return Clouds(found[..., 0].copy(), exist.reshape(shape[:2]), found)
