"""Segment-based models of polymers in solvents. The second index of a matrix is the central segment."""

from collections.abc import Callable
from typing import NamedTuple

from ..graph.maths import Value, log
from ..graph.nodes import Matrix, Scalar, Vector
from ..terms.cells import CellMean, cell_sum, random_mean
from ..terms.composition import fractions
from ..terms.size import flory_huggins


class Segments(NamedTuple):
    """Segment numbers, and the energies e_ij = (a_ij + a_r_ij r_j) / T + c_ij."""

    r: Vector
    a: Matrix
    a_r: Matrix
    c: Matrix

    def energy(self, T: Scalar) -> Matrix:
        span = range(len(self.r))
        return [[(self.a[i][j] + self.a_r[i][j] * self.r[j]) / T + self.c[i][j] for j in span] for i in span]


def regular_cell(neighbours: Vector, energies: Vector) -> Value:
    """Flory and Huggins's, in which each contact is shared by two segments."""
    return random_mean(neighbours, energies) / 2


def polymer_solution(n: Vector, T: Scalar, *, segments: Segments, cell: CellMean, cells_per_molecule: bool) -> Value:
    """The NRF models count one cell per molecule, and the others one per segment."""
    counts = [amount * r for amount, r in zip(n, segments.r, strict=True)]
    residual = cell_sum(cell, n if cells_per_molecule else counts, fractions(counts), segments.energy(T))
    return flory_huggins(n, segments.r) + residual


def ln_activity_as_published(
    n: Vector, T: Scalar, ln_gamma_at: Callable[[Vector], Vector], *, segments: Segments, solvent: int
) -> Value:
    """S-Wilson-NRF's eq. 23 (Haghtalab, Shojaeian and Ebrahimiaqda 2014) has x2 phi2 in place of phi2^2 / r."""
    polymer, e = 1 - solvent, segments.energy(T)
    x, phi, r = fractions(n), fractions(n, segments.r)[polymer], segments.r[polymer] / segments.r[solvent]
    misprint = phi * (phi / r - x[polymer]) * (e[solvent][polymer] + r * e[polymer][solvent])
    return log(x[solvent]) + ln_gamma_at(n)[solvent] + misprint
