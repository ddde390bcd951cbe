"""Runs a model's kernels on states, in terms of the species of its energy function."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..base.errors import warn
from ..base.floating import NOT_FINITE
from ..catalogue.family import PackedModel
from ..kernels.codegen.batch import pack_rows
from ..kernels.common import Floats, cached_property
from ..kernels.quantities import energy as quantities
from ..kernels.quantities.activity_screen import first_above_one
from ..kernels.quantities.properties import DILUTE_RATIO, Solution
from ..substances.conditions import Conditions
from ..substances.mixture import Mixture


def species_amounts(mixture: Mixture, conditions: Conditions) -> Floats:
    return conditions.amounts if mixture.is_molecular else combine(mixture.stoichiometry.T, conditions.amounts)


def combine(weights: Floats, rows: Floats) -> Floats:
    """weights @ rows, with zero weights skipped so that an infinite row does not spoil the others."""
    combined = np.zeros((len(weights), *rows.shape[1:]))
    for i, j in zip(*np.nonzero(weights), strict=True):
        combined[i] += weights[i, j] * rows[j]
    return combined


class SpeciesBatch:
    """Every array has a column per state."""

    def __init__(
        self,
        mixture: Mixture,
        packed: PackedModel,
        T: Floats,
        n: Floats,
        states: Floats | None = None,
        threads: int = 1,
    ) -> None:
        self._mixture, self._packed, self._T, self.n = mixture, packed, T, n
        self._threads = threads
        self._states = pack_rows([*n, T] if T.ndim else n, n.shape[1]) if states is None else states

    @classmethod
    def of(cls, mixture: Mixture, packed: PackedModel, conditions: Conditions, threads: int = 1) -> "SpeciesBatch":
        ready = conditions.states if mixture.is_molecular else None
        return cls(mixture, packed, conditions.T, species_amounts(mixture, conditions), ready, threads)

    def evaluate(self, quantity: quantities.Quantity) -> Floats:
        isothermal = self._T.ndim == 0
        kernel = quantities.state_kernel(self._packed.energy, quantity, isothermal)
        uniform = np.concatenate((self._packed.numbers, self._T[None])) if isothermal else self._packed.numbers
        values, finite = kernel(uniform, self._states, self.n.shape[1], self._threads)
        if not finite:
            warn(NOT_FINITE)
        return values

    @cached_property
    def ln_gamma(self) -> Floats:
        return self.evaluate(quantities.ln_gamma)

    def first_above_one(self, species: tuple[int, ...]) -> tuple[int, int] | None:
        """The first state in which one of these has an activity above 1, and which."""
        if not species:
            return None
        if not self.is_printed:
            return first_above_one(self._states, self.ln_gamma, species)
        above = np.flatnonzero(self.printed() > 0)
        return (int(above[0]), species[0]) if len(above) else None

    def activity(self, point: int, species: int) -> float:
        """Relative to the pure liquid."""
        with np.errstate(all="ignore"):
            return float(np.exp((self.printed() if self.is_printed else self.solution.ln_activity(species))[point]))

    @property
    def is_printed(self) -> bool:
        return self._packed.energy.printed is not None

    def printed(self) -> Floats:
        """The logarithm of the one property of a form that is kept as published."""
        return self.evaluate(quantities.printed)[0]

    @cached_property
    def solution(self) -> Solution:
        other_batch = partial(SpeciesBatch, self._mixture, self._packed, self._T)  # self here would make a cycle

        def ln_gamma_at(n: Sequence[Floats]) -> list[Floats]:
            return list(other_batch(np.array(n)).ln_gamma)

        return Solution(list(self.n), self._mixture.is_solvent, list(self.ln_gamma), ln_gamma_at)

    def osmotic(self) -> Floats:
        osmotic: Floats = self.solution.osmotic()
        dilute = is_dilute(self._mixture, self.n)
        if dilute.any():
            T = self._T[dilute] if self._T.ndim else self._T
            osmotic[dilute] = SpeciesBatch(self._mixture, self._packed, T, self.n[:, dilute]).solution.dilute_osmotic()
        return osmotic


def is_dilute(mixture: Mixture, n: Floats) -> NDArray[np.bool_]:
    """The states whose osmotic coefficient needs `Solution.dilute_osmotic`."""
    solvent = np.array(mixture.is_solvent)
    solutes: Floats = n[~solvent].sum(axis=0)
    return (solutes > 0) & (solutes < DILUTE_RATIO * n[solvent].sum(axis=0))
