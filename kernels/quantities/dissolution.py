"""The two sides of a solid's or a gas's equilibrium with a liquid: the activity product, and ln K."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..graph.maths import Value, dot, log, maximum
from ..terms.water import REFERENCE_TEMPERATURE
from .properties import GAS_CONSTANT

HEAT_CAPACITY_POWERS = (1, 2, -2)  # of T, in the terms that follow the constant one
LN_10 = math.log(10)


class Dissolution(NamedTuple):
    """What a mole of it becomes. Weights are by species."""

    particles: tuple[tuple[float, tuple[float, ...]], ...]  # a count, and the weights that give the particle's amount
    gammas: tuple[float, ...]  # the weights of ln gamma
    offset: float  # from mole fractions to molalities

    def ln_product(self, n: Sequence[Value], ln_gamma: Sequence[Value], trace: float = 0.0) -> Value:
        """A `trace` stands for an absent particle."""
        ideal = sum(count * log(dot(weights, n) / sum(n) + trace) for count, weights in self.particles)
        return ideal + sum(w * value for w, value in zip(self.gammas, ln_gamma, strict=True) if w) + self.offset


def _heat_capacity_term(T: Value, reference: Value, power: int) -> Value:
    """R ln K from a heat capacity of T^power, which is integrated twice from the reference temperature."""
    rise = log(T / reference) if power == 0 else (T**power - reference**power) / power
    return (rise + reference**power * (reference / T - 1)) / (power + 1)


def _change(T: Value, reference: Value, enthalpy: Value, heat_capacity: Value = 0.0, *higher: Value) -> Value:
    """Of ln K. The heat capacity is its value at the reference plus higher[k] (T^p - reference^p) for each power p."""
    constant = _heat_capacity_term(T, reference, 0)
    total = heat_capacity * constant - enthalpy * (1 / T - 1 / reference)
    for coefficient, power in zip(higher, HEAT_CAPACITY_POWERS, strict=False):
        total = total + coefficient * (_heat_capacity_term(T, reference, power) - reference**power * constant)
    return total / GAS_CONSTANT


def ln_k_by_product(T: Value, log_k: Value, *terms: Value) -> Value:
    """From log10 K, the enthalpy and the heat capacity of dissolution, all at 298.15 K."""
    return LN_10 * log_k + _change(T, REFERENCE_TEMPERATURE, *terms)


def ln_k_by_fusion(T: Value, melting_point: Value, *terms: Value) -> Value:
    """From the enthalpy of fusion, and perhaps its heat capacity, at the melting point."""
    return _change(T, melting_point, *terms)


def ln_k_of_ice(T: Value, melting_point: float, coldest: float, cold_enthalpy: float, *terms: float) -> Value:
    """Below the `coldest` liquid water that is known, the enthalpy of fusion stays what it is there."""
    known = maximum([T, coldest])
    return _change(known, melting_point, *terms) - cold_enthalpy * (1 / T - 1 / known) / GAS_CONSTANT
