"""The textbook models of molecular liquids."""

from itertools import combinations

from ..graph.maths import Value, dot
from ..graph.nodes import Matrix, Scalar, Vector
from ..terms.cells import cell_sum, local_mean, log_mean
from ..terms.composition import columns, fractions, linear
from ..terms.size import staverman_guggenheim


def _negated(matrix: Matrix) -> Matrix:
    return [[-entry for entry in row] for row in matrix]


def margules(n: Vector, T: Scalar, *, a: Matrix, b: Matrix) -> Value:
    """A_ij = a_ij + b_ij/T is ln gamma of i infinitely dilute in j. Wohl's form with no ternary constant."""
    A, x = linear(a, b, 1 / T), fractions(n)
    return sum(
        n[i] * x[j] * ((A[i][j] + A[j][i]) / 2 + (A[j][i] - A[i][j]) / 2 * (x[i] - x[j]))
        for i, j in combinations(range(len(n)), 2)
    )


def wilson(n: Vector, T: Scalar, *, a: Matrix, b: Matrix) -> Value:
    """ln Lambda_ij = a_ij + b_ij/T, where i is the centre."""
    return cell_sum(log_mean, n, fractions(n), columns(_negated(linear(a, b, 1 / T))))


def nrtl(n: Vector, T: Scalar, *, a: Matrix, b: Matrix, alpha: Matrix) -> Value:
    """tau_ij = a_ij + b_ij/T, where j is the centre."""
    cells = zip(columns(linear(a, b, 1 / T)), columns(alpha), strict=True)
    return dot(n, [local_mean(n, taus, alphas) for taus, alphas in cells])


def uniquac(n: Vector, T: Scalar, *, a: Matrix, b: Matrix, r: Vector, q: Vector) -> Value:
    """ln tau_ij = a_ij + b_ij/T, where j is the centre."""
    areas = [amount * area for amount, area in zip(n, q, strict=True)]
    residual = cell_sum(log_mean, areas, fractions(areas), _negated(linear(a, b, 1 / T)))
    return staverman_guggenheim(n, r, q) + residual
