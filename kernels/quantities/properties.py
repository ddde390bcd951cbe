"""Measurable properties in terms of ln gamma: on arrays for a state, on the graph for a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..common import cached_property
from ..graph.maths import Value, dot, exp, log, log1p, where

GAS_CONSTANT = 8.314462618  # J/(mol K)
# Moles of solute per mole of solvent below which `Solution.osmotic` loses more than five digits.
DILUTE_RATIO = 1e-5
_QUADRATURE_POINTS = 12


@dataclass(frozen=True)
class Solution:
    """Species amounts `n`, with ln gamma there and at any other amounts."""

    n: Sequence[Value]
    is_solvent: Sequence[bool]
    ln_gamma: Sequence[Value]
    ln_gamma_at: Callable[[Sequence[Value]], Sequence[Value]]

    def at(self, n: Sequence[Value]) -> "Solution":
        return Solution(n, self.is_solvent, self.ln_gamma_at(n), self.ln_gamma_at)

    def _select(self, values: Sequence[Value], *, solvent: bool) -> list[Value]:
        return [value for value, flag in zip(values, self.is_solvent, strict=True) if flag == solvent]

    def _diluted(self, factor: float) -> list[Value]:
        return [n if flag else n * factor for n, flag in zip(self.n, self.is_solvent, strict=True)]

    @cached_property
    def solute_amount(self) -> Value:
        return sum(self._select(self.n, solvent=False), start=0.0 * self.n[0])

    @cached_property
    def solvent_amount(self) -> Value:
        return sum(self._select(self.n, solvent=True))

    @cached_property
    def _ln_dilution(self) -> Value:
        return log1p(self.solute_amount / self.solvent_amount)

    @cached_property
    def _ln_gamma_change(self) -> Sequence[Value]:
        """ln gamma less its value in the solute-free solvent, for solvents and dilute species."""
        if sum(self.is_solvent) == 1:
            return self.ln_gamma
        return [a - b for a, b in zip(self.ln_gamma, self.ln_gamma_at(self._diluted(0.0)), strict=True)]

    def ln_activity(self, species: int) -> Value:
        """On the mole-fraction scale."""
        return log(self.n[species] / sum(self.n)) + self.ln_gamma[species]

    def partial_pressures(self, vapour_pressures: Sequence[Value]) -> list[Value]:
        """Over an ideal vapour. A species with no vapour pressure has none, however large its gamma."""
        total = sum(self.n)
        return [
            pure * n / total * exp(where(pure > 0, ln_gamma, 0.0))
            for n, ln_gamma, pure in zip(self.n, self.ln_gamma, vapour_pressures, strict=True)
        ]

    def ln_molal_gamma(self, shares: Sequence[Value]) -> Value:
        """The mean over species, by shares that sum to 1. It tends to 0 in the solute-free solvent."""
        return dot(shares, self._ln_gamma_change) - self._ln_dilution

    def ln_gamma_ratio(self, shares: Sequence[Value], own_amounts: Sequence[Value]) -> Value:
        """A solute's molal gamma over its value without the other solutes, which leaves `own_amounts`."""
        alone = [n if solvent else own for n, own, solvent in zip(self.n, own_amounts, self.is_solvent, strict=True)]
        without = self.at(alone)
        return dot(shares, self.ln_gamma) - self._ln_dilution - (dot(shares, without.ln_gamma) - without._ln_dilution)

    def osmotic(self) -> Value:
        """The molal osmotic coefficient."""
        return self._osmotic(-sum(self._select(self._weighted(self._ln_gamma_change), solvent=True)))

    def dilute_osmotic(self) -> Value:
        """The same from the solutes' ln gamma, by Gibbs-Duhem integration from the pure solvent.

        The solvent's own ln gamma has a rounding error near 1e-16, which `osmotic` divides by the
        solute's amount. Integrating over u, with amounts u^4 n, smooths the sqrt(I) and ln(I) terms.
        """
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        excess = 0.0
        for u, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            thinner = self.ln_gamma_at(self._diluted(u**4))
            change = [here - there for here, there in zip(self.ln_gamma, thinner, strict=True)]
            excess += 4 * u**3 * weight * sum(self._select(self._weighted(change), solvent=False))
        return self._osmotic(excess)

    def _weighted(self, values: Sequence[Value]) -> list[Value]:
        return [n * value for n, value in zip(self.n, values, strict=True)]

    def _osmotic(self, excess: Value) -> Value:
        present = self.solute_amount > 0
        divisor = where(present, self.solute_amount, 1.0)
        return where(present, (self.solvent_amount * self._ln_dilution + excess) / divisor, 1.0)
