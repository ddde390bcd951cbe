"""What a simulator asks of a model, as graphs in T and the amounts of its components."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from ..graph.derivatives import derivative
from ..graph.maths import dot, exp, log, where
from ..graph.nodes import ONE, Expr, Scalar, Source, as_node, substitute, symbol, symbols
from . import energy as quantities
from .energy import TEMPERATURE, Energy
from .properties import GAS_CONSTANT, Solution

Table = tuple[tuple[float, ...], ...]

# Ipopt relaxes bounds by this much, and other solvers overshoot by less.
NEGATIVE_TOLERANCE = 1e-8
_LEAST_TOTAL = 1e-300


class Status(IntEnum):
    OK = 0
    BAD_TEMPERATURE = 1
    BAD_AMOUNT = 2
    NO_SOLVENT = 3
    NOT_FINITE = 4
    NULL_POINTER = 5


@dataclass(frozen=True)
class HostFormulas:
    """The formulas read mole fractions `x` and `per_mole`, which `screen` makes from a host's amounts.

    Each table has a row per component. Salts are split into `species` only in some models, but always into
    `particles`.
    """

    energy: Energy
    species: Table
    particles: Table
    solvents: tuple[int, ...]
    solvent_kg_per_mol: tuple[float, ...]
    charged: tuple[bool, ...]
    temperatures: tuple[float, float] | None

    @property
    def x(self) -> tuple[Expr, ...]:
        return symbols(Source.AMOUNT, len(self.species))

    @property
    def per_mole(self) -> Expr:
        return symbol(Source.AMOUNT, len(self.species))

    def screen(self) -> list[Expr]:
        """The status, `x` and `per_mole` for amounts in the place of `x`. A comparison with NaN is false."""
        amounts = [where(n > 0, n, 0.0) for n in self.x]
        total = sum(amounts)
        fractions = [n / total for n in amounts]
        status: Scalar = float(Status.OK)
        if any(self.energy.dilute):
            status = where(sum(fractions[k] for k in self.solvents) > 0, status, Status.NO_SOLVENT)
        for good in (total > _LEAST_TOTAL, total < math.inf, *(n > -NEGATIVE_TOLERANCE * total for n in self.x)):
            status = where(good, status, Status.BAD_AMOUNT)
        low, high = self.temperatures or (0, math.inf)
        for good in (math.nextafter(low, 0) < TEMPERATURE, math.nextafter(high, math.inf) > TEMPERATURE):
            status = where(good, status, Status.BAD_TEMPERATURE)
        return [*map(as_node, (status, *fractions, 1 / total))]

    @cached_property
    def _n(self) -> list[Expr]:
        return [dot(counts, self.x) for counts in zip(*self.species, strict=True)]

    def _by_species(self, quantity: quantities.Quantity) -> list[Expr]:
        return substitute(quantity(self.energy), dict(zip(self.energy.amounts, self._n, strict=True)))

    @cached_property
    def _shares(self) -> list[list[float]]:
        return [[count / sum(counts) for count in counts] for counts in self.species]

    def _means(self, by_species: Sequence[Expr]) -> list[Expr]:
        return [dot(shares, by_species) for shares in self._shares]

    @cached_property
    def _solution(self) -> Solution:
        is_solvent = [any(self.species[k][s] for k in self.solvents) for s in range(len(self._n))]
        return Solution(self._n, is_solvent, self._by_species(quantities.ln_gamma), self.energy.ln_gamma_at)

    def ln_gamma(self) -> list[Expr]:
        return self._means(self._solution.ln_gamma)

    def dln_gamma_dT(self) -> list[Expr]:
        return self._means(self._by_species(quantities.dln_gamma_dT))

    def dln_gamma_dn(self) -> list[Expr]:
        size = len(self._n)
        by_species = self._by_species(quantities.dln_gamma_dn)
        rows = zip(*(self._means(by_species[column::size]) for column in range(size)), strict=True)
        has_ions = dot(map(float, self.charged), self.x) > 0
        return [
            where(has_ions, entry, -math.inf) if row_charged and column_charged else entry
            for row, row_charged in zip(rows, self.charged, strict=True)
            for counts, column_charged in zip(self.species, self.charged, strict=True)
            for entry in [dot(counts, row) * self.per_mole]
        ]

    def excess(self) -> list[Expr]:
        return [GAS_CONSTANT * value for value in self._by_species(quantities.excess_functions)]

    def activity(self) -> list[Expr]:
        return [self._activity(k) for k in range(len(self.x))]

    def _activity(self, k: int) -> Expr:
        if not any(count and dilute for count, dilute in zip(self.species[k], self.energy.dilute, strict=True)):
            # An absent component has no activity, however large its gamma.
            return self.x[k] / sum(self._n) * exp(where(self.x[k] > 0, self.ln_gamma()[k], 0.0))
        solvent_kg = dot(self.solvent_kg_per_mol, (self.x[solvent] for solvent in self.solvents))
        gamma = exp(self._solution.ln_molal_gamma(self._shares[k]))
        molalities = [dot(counts, self.x) / solvent_kg for counts in zip(*self.particles, strict=True)]
        factors = ((m * gamma) ** count for m, count in zip(molalities, self.particles[k], strict=True))
        return math.prod(factors, start=ONE)

    def gamma_ratio(self) -> list[Expr]:
        return [
            exp(self._solution.ln_gamma_ratio(self._shares[k], [count * self.x[k] for count in self.species[k]]))
            for k in range(len(self.x))
            if k not in self.solvents
        ]

    def _dissociation(self) -> list[Expr]:
        """What ideal mixing of species adds to ln activity, over ideal mixing of formula units."""
        total, units = sum(self._n), sum(self.x)
        return [
            log(units / total)
            if n in self._n and sum(counts) == 1
            else dot(counts, [log(amount / total) for amount in self._n]) - log(n / units)
            for n, counts in zip(self.x, self.species, strict=True)
        ]

    def apparent(self) -> list[Expr]:
        """ln gamma for a host that takes a salt for one molecule, then its derivative in T."""
        ions = [sum(counts) for counts in self.species]
        values = zip(ions, self.ln_gamma(), self._dissociation(), strict=True)
        slopes = zip(ions, self.dln_gamma_dT(), strict=True)
        return [*(count * value + ideal for count, value, ideal in values), *(count * slope for count, slope in slopes)]

    def apparent_jacobian(self) -> list[Expr]:
        size, jacobian = len(self.x), self.dln_gamma_dn()
        ideal = [derivative(self._dissociation(), n) for n in self.x]
        return [
            sum(self.species[i]) * jacobian[i * size + j] + ideal[j][i] * self.per_mole
            for i in range(size)
            for j in range(size)
        ]

    @cached_property
    def _is_shared(self) -> list[bool]:
        return [sum(map(bool, counts)) > 1 for counts in zip(*self.species, strict=True)]

    @property
    def own_particles(self) -> list[float]:
        """How many of each component's particles no other component has."""
        return [sum(counts) - dot(counts, self._is_shared) for counts in self.species]

    def potentials(self) -> list[Expr]:
        """ln activity less `own_particles` ln x, which is finite for a trace; then its derivatives in ln x, by rows."""
        shared = [log(n) if is_shared else 0.0 for n, is_shared in zip(self._n, self._is_shared, strict=True)]
        ln_gamma, ln_total = self.energy.ln_gamma_at(self._n), log(sum(self._n))
        values = [dot(counts, ln_gamma) + dot(counts, shared) - sum(counts) * ln_total for counts in self.species]
        columns = [[x * slope for slope in derivative(values, x)] for x in self.x]
        return [*values, *(entry for row in zip(*columns, strict=True) for entry in row)]
