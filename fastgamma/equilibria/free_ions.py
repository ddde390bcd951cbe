"""The flash of salts that have no common ion, whose ions part company between the liquids.

One ion makes up the charge of the others. Those can then move freely, and every liquid is still neutral.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from ..activity_model import Model, packed_of, system_of
from ..base.errors import FastgammaError
from ..catalogue.family import PackedModel
from ..evaluation.quantities import formulas_of
from ..evaluation.system import CHARGE_IMBALANCE, System
from ..kernels.common import Floats, Integers
from .flash import MOST_CROWDED, Flash, Phases, Splitter, flash_of, sizes, trades_whole_salts, trial_amounts


class _Exchange(Splitter):
    """Its components are the other species, each with as much of the `balancing` ion as makes it neutral, or less."""

    def __init__(self, system: System, packed: PackedModel, balancing: int) -> None:
        """`system` has a component for each species."""
        charges = np.array([species.charge for species in system.mixture.species])
        self.others = np.delete(np.arange(len(charges)), balancing)
        self.contents = np.eye(len(charges))[self.others]
        self.contents[:, balancing] = -charges[self.others] / charges[balancing]
        self._charges, self._balancing, self._sizes = charges, balancing, sizes(system.mixture)
        self._limited = np.array(system.dilute if system.family.molal_series else charges != 0, dtype=float)
        formulas = replace(
            formulas_of(system, packed),
            species=tuple(map(tuple, self.contents.tolist())),
            solvents=tuple(np.searchsorted(self.others, system.mixture.solvents).tolist()),
        )
        is_solvent = self._limited[self.others] == 0
        super().__init__(formulas, packed.numbers, self._sizes[self.others], self.contents @ self._limited, is_solvent)

    def starts(self, present: Integers, doubling: float) -> Floats:
        """From the molecules and every salt that the ions can form."""
        z, unit, species = self._charges, np.eye(len(self._charges)), [*self.others[present], self._balancing]
        pairs = product((k for k in species if z[k] > 0), (k for k in species if z[k] < 0))
        neutral = np.array(
            [*(unit[k] for k in species if not z[k]), *(unit[c] * -z[a] + unit[a] * z[c] for c, a in pairs)]
        )
        crowding = neutral @ (self._limited - MOST_CROWDED * 2**doubling * (self._limited == 0))
        return np.log((trial_amounts(neutral @ self._sizes, crowding) @ neutral).take(self.others[present], axis=1))

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def ln_species(self, ln_amounts: Floats) -> Floats:
        ions = np.flatnonzero(self._charges[self.others])
        scale = np.nan_to_num(ln_amounts[..., ions].max(axis=-1), neginf=0.0)  # they may all be rarer than any float
        balance = np.exp(ln_amounts[..., ions] - scale[..., None]) @ self.contents[ions, self._balancing]
        return np.insert(ln_amounts, self._balancing, scale + np.log(balance), axis=-1)


class IonFlash:
    """Takes feeds like a `Flash`. Only the methods `of_species` give the true contents of the liquids."""

    def __init__(self, system: System, packed: PackedModel) -> None:
        system.require("derivatives")
        self._system, self._packed, self._contents = system.by_species(), packed, system.mixture.stoichiometry
        self._charges = np.array([species.charge for species in system.mixture.species])
        self._exchanges: dict[int, _Exchange] = {}
        self.size = sizes(system.mixture)
        # A salt is known by the ions that only it has, if any.
        own = self._contents * ((self._contents > 0).sum(axis=0) == 1)
        markers = np.where(own.any(axis=1, keepdims=True), own, self._contents) * np.maximum(abs(self._charges), 1)
        self._markers = markers / markers.sum(axis=1, keepdims=True)

    def _exchange(self, balancing: int) -> _Exchange:
        if balancing not in self._exchanges:
            self._exchanges[balancing] = _Exchange(self._system, self._packed, balancing)
        return self._exchanges[balancing]

    def _choices(self, n: Floats) -> Iterator[Integers]:
        """The balancing ion of each feed, the most abundant first, since its amount is a difference of the others."""
        if (abs(n @ self._charges) > CHARGE_IMBALANCE * (n @ abs(self._charges))).any():
            raise FastgammaError("liquid-liquid equilibrium needs a neutral feed, but its charges do not balance")
        # Without ions the kernel sees an equal trace of each, which only the sign that falls short can balance.
        ions = np.array(sorted(np.flatnonzero(self._charges), key=lambda k: self._charges[k] * self._charges.sum()))
        order = ions[np.argsort(-n[:, ions] * abs(self._charges[ions]), axis=1, kind="stable")]
        yield from np.where(np.take_along_axis(n, order, axis=1) > 0, order, order[:, :1]).T

    def phases_of_species(
        self, T: Floats, x: Floats, numbers: Floats | None = None, near: Phases | None = None, *, tested: bool = True
    ) -> Phases:
        """A feed fails if its balancing ion is too rare in some liquid, and is then tried with another."""
        n, T = x @ self._contents, np.broadcast_to(T, len(x))
        count, size = n.shape
        result = Phases(np.zeros(count, dtype=np.int64), np.full((count, size, size), -np.inf))
        for choice in self._choices(n):
            for balancing in np.unique(choice[result.counts == 0]).tolist():
                exchange, rows = self._exchange(balancing), np.flatnonzero((choice == balancing) & (result.counts == 0))
                start = near and Phases(near.counts[rows], near.ln_amounts[rows][..., exchange.others])
                own = None if numbers is None else numbers[rows]
                counts, ln_amounts = exchange(T[rows], n[rows][:, exchange.others], own, start, tested=tested)
                result.counts[rows], result.ln_amounts[rows] = counts, exchange.ln_species(ln_amounts)
        return result

    def distances_of_species(self, T: Floats, x: Floats) -> tuple[Floats, Floats]:
        """As `Flash.least_distances`."""
        n, T = x @ self._contents, np.broadcast_to(T, len(x))
        choice, distances, trials = next(self._choices(n)), np.empty(len(n)), np.empty_like(n)
        for balancing in np.unique(choice).tolist():
            exchange, rows = self._exchange(balancing), choice == balancing
            found, shares = exchange.least_distances(T[rows], n[rows][:, exchange.others])
            trials[rows] = amounts = shares @ exchange.contents
            distances[rows] = found * (shares @ exchange.size) / (amounts @ sizes(self._system.mixture))
        return distances, trials / trials.sum(axis=1, keepdims=True)

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def __call__(
        self, T: Floats, x: Floats, numbers: Floats | None = None, near: Phases | None = None, *, tested: bool = True
    ) -> Phases:
        """By component, as a table of tie lines has it: a salt goes to each liquid in the mean share of its ions."""
        (count, size), n = x.shape, x @ self._contents
        rows = min(size + 1, n.shape[1])
        if near is not None:
            start = np.full((count, n.shape[1], n.shape[1]), -np.inf)
            start[:, :rows] = _ln_weighted(near.ln_amounts[:, :rows], self._contents)
            near = Phases(near.counts, start)
        counts, ln_species = self.phases_of_species(T, x, numbers, near, tested=tested)
        ln_shares = np.where(n[:, None] > 0, ln_species - np.log(n[:, None]), -np.inf)
        ln_amounts = np.full((count, size + 1, size), -np.inf)
        ln_amounts[:, :rows] = _ln_weighted(ln_shares[:, :rows], self._markers.T) + np.log(x[:, None])
        return Phases(np.where(counts > rows, 0, counts), ln_amounts)


def _ln_weighted(ln_values: Floats, weights: Floats) -> Floats:
    """ln(exp(ln_values) @ weights), for values that may be smaller than any float."""
    return np.logaddexp.reduce(ln_values[..., None] + np.log(weights), axis=-2)


def any_flash(system: System, packed: PackedModel) -> Flash | IonFlash:
    return (Flash if trades_whole_salts(system.mixture) else IonFlash)(system, packed)


_flashes: WeakKeyDictionary[Model, IonFlash] = WeakKeyDictionary()


def any_flash_of(model: Model) -> Flash | IonFlash:
    if trades_whole_salts(system_of(model).mixture):
        return flash_of(model)
    if model not in _flashes:
        _flashes[model] = IonFlash(system_of(model), packed_of(model))
    return _flashes[model]
