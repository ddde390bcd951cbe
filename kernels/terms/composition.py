"""Composition variables."""

from ..graph.maths import Value, dot, log1p
from ..graph.nodes import Matrix, Scalar, Vector


def fractions(n: Vector, weights: Vector | None = None) -> list[Scalar]:
    """Mole fractions, or with weights the volume, area or mass fractions."""
    parts = n if weights is None else [amount * weight for amount, weight in zip(n, weights, strict=True)]
    total = sum(parts)
    return [part / total for part in parts]


def ionic_strength(concentrations: Vector, squared_charges: Vector) -> Value:
    """On the scale of the concentrations."""
    return dot(concentrations, squared_charges) / 2


def columns(matrix: Matrix) -> Matrix:
    """The transpose, whose rows are the cells of a matrix of energies."""
    return list(zip(*matrix, strict=True))


def linear(offset: Matrix, slope: Matrix, variable: Scalar) -> Matrix:
    """offset + slope * variable, entry by entry."""
    return [
        [a + b * variable for a, b in zip(offsets, slopes, strict=True)]
        for offsets, slopes in zip(offset, slope, strict=True)
    ]


def molal_to_mole_fraction(solvent: Scalar, solutes: Scalar) -> Value:
    """What an excess energy gains when its ideal solution changes from the molal to Raoult's."""
    return (solvent + solutes) * log1p(solutes / solvent) - solutes
