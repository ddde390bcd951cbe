"""Three means of the interaction energies around one central species.

`neighbours` are fractions that sum to 1, and `energies` are over RT, one for each neighbour.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from ..graph.maths import Value, dot, exp, log, maximum, overflow_shift, where
from ..graph.nodes import Matrix, Scalar, Vector
from .composition import columns

CellMean: TypeAlias = Callable[[Vector, Vector], Scalar]
# An absent neighbour's factor stops at exp(600), so that zero times it is still zero.
_LARGEST_EXPONENT = 600.0


def _boltzmann(neighbours: Vector, exponents: Vector) -> tuple[list[Scalar], Scalar]:
    """neighbour * exp(exponent - shift) for each neighbour, and the shift."""
    pairs = list(zip(neighbours, exponents, strict=True))
    shift = maximum(where(amount > 0, exponent, -math.inf) for amount, exponent in pairs)
    weights = [
        amount * exp(exponent - overflow_shift(maximum([shift, exponent - _LARGEST_EXPONENT])))
        for amount, exponent in pairs
    ]
    return weights, overflow_shift(shift)


def capped_exp(exponent: Scalar) -> Value:
    """For a Boltzmann factor that stands alone. It stops where an absent neighbour's does."""
    return exp(exponent - overflow_shift(maximum([exponent - _LARGEST_EXPONENT, 0.0])))


def random_mean(neighbours: Vector, energies: Vector) -> Value:
    """The mean in a random mixture."""
    return dot(neighbours, energies)


def local_mean(neighbours: Vector, energies: Vector, alphas: Vector) -> Value:
    """NRTL's mean, weighted by exp(-alpha * energy). The neighbours need not be normalised."""
    weights, _ = _boltzmann(neighbours, [-alpha * e for alpha, e in zip(alphas, energies, strict=True)])
    return dot(weights, energies) / sum(weights)


def log_mean(neighbours: Vector, energies: Vector, coordination: Scalar = 1.0) -> Value:
    """Wilson's mean, -Z ln(sum of neighbour * exp(-energy / Z))."""
    weights, shift = _boltzmann(neighbours, [-e / coordination for e in energies])
    return -coordination * (log(sum(weights)) + shift)


def nrtl_cell(alpha: Scalar) -> CellMean:
    """`local_mean` with one alpha for all neighbours."""
    return lambda neighbours, energies: local_mean(neighbours, energies, [alpha] * len(energies))


def wilson_cell(coordination: Scalar) -> CellMean:
    """`log_mean` with a coordination number."""
    return lambda neighbours, energies: log_mean(neighbours, energies, coordination)


def nrf_cell(mean: CellMean) -> CellMean:
    """A cell referred to the random mixture."""
    return lambda neighbours, energies: mean(neighbours, energies) - random_mean(neighbours, energies)


def cell_sum(mean: CellMean, centres: Vector, neighbours: Vector, energy: Matrix) -> Value:
    """The sum over all cells, where energy[i][j] is that of neighbour i around centre j."""
    return dot(centres, [mean(neighbours, cell) for cell in columns(energy)])
