"""Prepares a mixture for the compiled liquid-liquid flash, and reads its results."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..activity_model import Model, packed_of, system_of
from ..base.errors import FastgammaError, listing
from ..catalogue.family import PackedModel
from ..evaluation.quantities import formulas_of
from ..evaluation.system import System
from ..kernels.common import Floats, Integers
from ..kernels.flash import phase_split, tangent_plane
from ..kernels.quantities.by_component import HostFormulas
from ..kernels.single_state.kernel import Kernel, kernel_of
from ..substances.components import is_charged
from ..substances.mixture import Mixture

# Dissolved particles per solvent molecule. Far beyond their data, electrolyte models have false molten phases.
MOST_CROWDED = 0.5
_LATTICE_DIVISIONS = {1: 1, 2: 8, 3: 4}
_MOST_IN_PAIRS = 20  # components


class Phases(NamedTuple):
    """By feed: the number of phases, 0 for a failure, and ln of their amounts of each component per mole of feed."""

    counts: Integers
    ln_amounts: Floats


@cache
def lattice(size: int, divisions: int) -> Floats:
    """Evenly spread fractions, corners and edges included."""
    picks = combinations_with_replacement(range(size), divisions)
    return np.array([np.bincount(pick, minlength=size) for pick in picks]) / divisions


def _trial_shares(size: int) -> Floats:
    """With too many components to try every pair, each is tried alone and with an even blend of all."""
    if size <= _MOST_IN_PAIRS:
        return lattice(size, _LATTICE_DIVISIONS.get(size, 2))
    return np.vstack([np.eye(size), (np.eye(size) + 1 / size) / 2])


def sizes(mixture: Mixture) -> Floats:
    """Of the components, by which a chain counts by its mass."""
    masses = (
        mixture.kg_per_mol(range(len(mixture.names)), "a flash") if mixture.has_chains else np.ones(len(mixture.names))
    )
    return masses / masses.min()


def trial_amounts(size: Floats, crowding: Floats) -> Floats:
    """Where a tangent-plane test begins, within the reach that `crowding` sets."""
    amounts = (_trial_shares(len(size)) + 1e-3 * min(1, _MOST_IN_PAIRS / len(size))) / size
    if (dissolved := crowding > 0).any():
        shares = (amounts * size)[:, dissolved].sum(axis=1, keepdims=True)
        room = -amounts[:, ~dissolved] @ crowding[~dissolved] / (amounts[:, dissolved] @ crowding[dissolved])
        amounts[:, dissolved] *= 0.8 * shares * room[:, None]
    return amounts


def trades_whole_salts(mixture: Mixture) -> bool:
    """Whether its components are neutral, and can make up every neutral liquid of its species in just one way."""
    charged = [k for k, species in enumerate(mixture.species) if species.charge]
    salts = sum(bool(component.ions) for component in mixture.components)
    if any(component.charge for component in mixture.components):
        return False
    return not charged or salts == len(charged) - 1 == np.linalg.matrix_rank(mixture.stoichiometry[:, charged])


class Splitter:
    """Liquids that trade the components of some formulas, each of which has `dissolved` particles."""

    def __init__(
        self, formulas: HostFormulas, numbers: Floats, size: Floats, dissolved: Floats, is_solvent: Any
    ) -> None:
        self._formulas, self._numbers, self._dissolved, self._is_solvent = formulas, numbers, dissolved, is_solvent
        self.size, self.own_particles = size, np.array(formulas.own_particles)

    def kernel(self, numbers: Floats | None = None) -> Kernel:
        return kernel_of(self._formulas, "potentials", self._numbers if numbers is None else numbers)

    def _crowding(self, doubling: float) -> Floats:
        return self._dissolved - MOST_CROWDED * 2**doubling * self._is_solvent

    def starts(self, present: Integers, doubling: float) -> Floats:
        return np.log(trial_amounts(self.size[present], self._crowding(doubling)[present]))

    def doublings(self, x: Floats) -> Floats:
        """A feed that is itself crowded widens the reach, in steps so that feeds can share a call."""
        ratio = x @ self._dissolved / np.maximum(x @ self._is_solvent, 1e-300)
        return np.ceil(np.log2(np.maximum(1.25 * ratio / MOST_CROWDED, 1)))

    def _groups(self, x: Floats) -> Iterator[tuple[Integers, Integers, float, Floats, Floats, Floats]]:
        """Rows that can share a call: with components, doubling, weights, ln amounts per unit of size, and ln size."""
        keys, left = np.column_stack([x > 0, self.doublings(x)]), np.arange(len(x))
        while left.size:
            (*has, doubling), is_alike = keys[left[0]], (keys[left] == keys[left[0]]).all(axis=1)
            is_alike[0] = True
            rows, left = left[is_alike], left[~is_alike]
            present = np.flatnonzero(has)
            crowding = self._crowding(doubling)[present]
            fractions = np.ascontiguousarray(x[rows][:, present])
            ln_size = np.log(fractions @ self.size[present])[:, None]
            weights = np.array([self.size[present], self.own_particles[present], crowding])
            yield rows, present, doubling, weights, np.log(fractions) - ln_size, ln_size

    def least_distances(self, T: Floats, x: Floats, numbers: Floats | None = None) -> tuple[Floats, Floats]:
        """From the tangent plane at each row of mole fractions, with the mole fractions that have it."""
        distances, trials, T = np.empty(len(x)), np.zeros_like(x), np.broadcast_to(T, len(x))
        for rows, present, doubling, weights, u, _ in self._groups(x):
            starts = self.starts(present, doubling)
            distances[rows] = tangent_plane.least_distances(self.kernel(numbers), T[rows], present, weights, starts, u)
            trials[np.ix_(rows, present)] = np.exp(u)
        return distances, trials / trials.sum(axis=1, keepdims=True)

    def __call__(
        self, T: Floats, x: Floats, numbers: Floats | None = None, near: Phases | None = None, *, tested: bool = True
    ) -> Phases:
        """For rows of mole fractions, each with its own row of parameters if there are `numbers`.

        It begins from the phases `near` the result, if any. Unless `tested` for stability, that is only a local one.
        """
        count, size = x.shape
        result = Phases(np.empty(count, dtype=np.int64), np.full((count, size + 1, size), -np.inf))
        packed = self._numbers.copy()  # the kernel reads it, and each feed's numbers are written to it in turn
        kernel, T = self.kernel(packed), np.broadcast_to(T, count)
        numbers = np.empty((count, 0)) if numbers is None else numbers
        for rows, present, doubling, weights, feeds, ln_size in self._groups(x):
            starts = self.starts(present, doubling) if tested else np.empty((0, len(present)))
            if near is None:
                counts, u = np.ones(len(rows), dtype=np.int64), np.repeat(feeds[:, None], size + 1, axis=1)
            else:
                counts = np.maximum(near.counts[rows], 1)
                u = np.ascontiguousarray(near.ln_amounts[rows][..., present] - ln_size[:, None])
            phase_split.split(kernel, packed, numbers[rows], T[rows], present, weights, feeds, starts, u, counts)
            result.counts[rows] = counts
            result.ln_amounts[rows[:, None, None], np.arange(size + 1)[:, None], present] = u + ln_size[:, None]
        return result


class Flash(Splitter):
    """Liquids trade whole components, which keeps them neutral. `free_ions` is for where that holds an ion back."""

    def __init__(self, system: System, packed: PackedModel) -> None:
        system.require("derivatives")
        mixture = system.mixture
        if not trades_whole_salts(mixture):
            raise FastgammaError(
                f"this needs whole salts, one fewer than there are ions, as with a common ion, not "
                f"{listing(c.name for c in mixture.components if is_charged(c))}; lle and stability take any"
            )
        limited = system.dilute if system.family.molal_series else [*map(is_charged, mixture.species)]
        dissolved = mixture.stoichiometry @ np.array(limited, dtype=float)
        super().__init__(formulas_of(system, packed), packed.numbers, sizes(mixture), dissolved, dissolved == 0)

    def curvature(self, T: float, x: Floats) -> float:
        """The least curvature of the Gibbs energy across compositions, which is negative inside the spinodal."""
        kernel, present = self.kernel(), np.flatnonzero(x > 0)
        out = np.empty(kernel.size)
        kernel(T, np.maximum(x, 1e-100), out)
        slopes = (out[len(x) :].reshape(len(x), -1) + np.diag(self.own_particles))[np.ix_(present, present)]
        root, size = np.sqrt(x[present]), self.size[present]
        along = root * size  # adding this direction removes the zero curvature of a change in total amount
        return float(np.linalg.eigvalsh(slopes * np.outer(root, 1 / root) + np.outer(along, along) / (along @ root))[0])


_flashes: WeakKeyDictionary[Model, Flash] = WeakKeyDictionary()


def flash_of(model: Model) -> Flash:
    if model not in _flashes:
        _flashes[model] = Flash(system_of(model), packed_of(model))
    return _flashes[model]
