"""One state of plain numbers, as a simulator's loop passes it, without numpy's overhead.

This is only a short cut. Whatever is unusual, and every fault, is left to the code for batches.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..catalogue.family import PackedModel
from ..catalogue.parameters import Assignment
from ..kernels.codegen.batch import OneState, pack_rows
from ..kernels.common import Floats, SparseRows, cached_property, sparse_rows, weighted_sums
from ..kernels.quantities import energy as quantities
from ..kernels.quantities.activity_screen import one_above_one
from ..kernels.quantities.properties import DILUTE_RATIO, Solution
from ..substances.components import Component
from ..substances.conditions import SUM_TOLERANCE, Conditions
from .state import Result, State, species_of
from .system import CHARGE_IMBALANCE, System

PLAIN_NUMBERS = {float, int, np.float64}
_FLOAT = {float}
_LARGEST = 1e30  # of T, a molality, and the ratio of solutes to solvent
_LARGEST_EXPONENT = 700
_set_writeable: Any = np.ndarray.setflags  # with a keyword it takes three times as long


class SingleStates:
    """What the single states of one model share."""

    def __init__(self, system: System, assignment: Assignment, packed: PackedModel, is_trial: bool) -> None:
        mixture = system.mixture
        self._packed, self.of_state = packed, (system, assignment, mixture, packed, is_trial)
        self.is_complete, self.is_molecular = system.gives("derivatives"), mixture.is_molecular
        self.to_species, self.to_means = sparse_rows(mixture.stoichiometry.T), sparse_rows(mixture.mean_shares)
        self.liquids = {mixture.species[k].name: k for k in system.liquids}
        self.shares: dict[object, list[float]] = {}  # of each salt that has been asked for
        self._shape, self._solvents = (len(mixture.names),), mixture.solvents if any(system.dilute) else []
        self._low, self._high = system.temperatures or (math.ulp(0), _LARGEST)
        charges = np.array([component.charge for component in mixture.components])
        self._charges: SparseRows = sparse_rows(np.array([charges, abs(charges)])) if charges.any() else []
        self._solutes: dict[object, int] = {mixture.names[k]: k for k in mixture.solutes}
        self._pure_solvent: list[float] = []  # one kg of it
        if len(mixture.solvents) == 1 and mixture.components[mixture.solvents[0]].molar_mass:
            self._pure_solvent = [0.0] * len(mixture.names)
            self._pure_solvent[mixture.solvents[0]] = 1 / float(mixture.kg_per_mol(mixture.solvents, "molality")[0])

    @cached_property
    def ln_gamma(self) -> OneState:
        packed = self._packed
        return quantities.state_kernel(packed.energy, quantities.ln_gamma, True).of_one_state(packed.numbers)

    def _from_molalities(self, m: Any) -> list[float] | None:
        if type(m) is not dict:
            m = dict.fromkeys(self._solutes, m) if len(self._solutes) == 1 else {None: m}
        amounts = self._pure_solvent.copy()
        for name, molality in m.items():
            if not (amounts and name in self._solutes and type(molality) in PLAIN_NUMBERS and 0 <= molality < _LARGEST):
                return None
            amounts[self._solutes[name]] = float(molality)
        return amounts or None

    def amounts(self, T: float, x: Any, m: Any) -> list[float] | None:
        """Of the components, if the state is plain and sound."""
        if not self._low <= T <= self._high:
            return None
        amounts: list[float] | None
        if m is None:
            if type(x) is np.ndarray and x.shape == self._shape and x.dtype == np.float64:
                amounts = x.tolist()
            elif type(x) is not list or (len(x),) != self._shape:
                return None
            elif (types := {*map(type, x)}) == _FLOAT:
                amounts = x.copy()
            elif types <= PLAIN_NUMBERS and all(0 <= fraction <= 1 for fraction in x):
                amounts = [*map(float, x)]
            else:
                return None
            if not (abs(sum(amounts) - 1) <= SUM_TOLERANCE and min(amounts) >= 0):
                return None
            if self._solvents and sum([amounts[k] for k in self._solvents]) * _LARGEST < 1:
                return None
        elif x is not None or (amounts := self._from_molalities(m)) is None:
            return None
        if self._charges:
            net, gross = weighted_sums(self._charges, amounts)
            return amounts if abs(net) < CHARGE_IMBALANCE * gross else None
        return amounts


class SingleState(State):
    """A `State` whose most used properties take the short cut."""

    def __init__(self, shared: SingleStates, T: float, amounts: list[float]) -> None:
        self._shared, self._kelvin, self._amounts = shared, T, amounts
        self._system, self._assignment, self._mixture, self._packed, self._is_trial = shared.of_state

    @cached_property
    def _conditions(self) -> Conditions:
        return Conditions((), np.array(self._kelvin), pack_rows(self._amounts, 1))

    def _ln_gamma_at(self, n: Sequence[float]) -> list[float]:
        return [float(row[0]) for row in species_of(self).solution.ln_gamma_at([np.array([amount]) for amount in n])]

    @cached_property
    def _solution(self) -> Solution | None:
        """If ln gamma needs no warning."""
        shared = self._shared
        n = self._amounts if shared.is_molecular else weighted_sums(shared.to_species, self._amounts)
        values = shared.ln_gamma(self._kelvin, n) if shared.is_complete else None
        if values is None:
            return None
        ln_gamma = values.tolist()
        if max(ln_gamma) > _LARGEST_EXPONENT or one_above_one(n, ln_gamma, self._system.liquids) is not None:
            return None
        return Solution(n, self._mixture.is_solvent, ln_gamma, self._ln_gamma_at)

    @cached_property
    def ln_gamma(self) -> Floats:
        shared = self._shared
        if shared.is_molecular and shared.is_complete and not self._system.has_solutes:
            values = shared.ln_gamma(self._kelvin, self._amounts)
        else:
            solution = self._solution
            values = None if solution is None else np.array(weighted_sums(shared.to_means, solution.ln_gamma))
        if values is None:
            return super().ln_gamma
        _set_writeable(values, False)
        return values

    @cached_property
    def gamma(self) -> Floats:
        if not (self._shared.is_complete and sum(map(abs, self.ln_gamma.tolist())) < _LARGEST_EXPONENT):
            return super().gamma
        values = np.exp(self.ln_gamma)
        _set_writeable(values, False)
        return values

    @property
    def _in_one_solvent(self) -> Solution | None:
        solution = self._solution if len(self._mixture.solvents) == 1 else None
        return solution if solution and solution.solvent_amount * _LARGEST > solution.solute_amount else None

    def gamma_pm(self, salt: str | Component | None = None) -> Result:
        solution, shares = self._in_one_solvent, self._shared.shares
        if solution is None or not (salt is None or type(salt) is str):
            return super().gamma_pm(salt)
        if salt not in shares:
            shares[salt] = self._mixture.shares(self._mixture.salt(salt)).tolist()
        return np.exp(solution.ln_molal_gamma(shares[salt]))

    def activity(self, name: str | Component) -> Result:
        species = self._shared.liquids.get(name) if type(name) is str else None
        if species is None or self._solution is None or self._solution.n[species] * _LARGEST < 1:
            return super().activity(name)
        return np.exp(self._solution.ln_activity(species))

    @cached_property
    def osmotic(self) -> Result:
        solution = self._in_one_solvent
        if solution is None or solution.solute_amount < DILUTE_RATIO * solution.solvent_amount:
            return super().osmotic
        return solution.osmotic()
