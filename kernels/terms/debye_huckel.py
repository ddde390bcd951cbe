"""The long-range electrostatic term."""

from ..graph import Scalar, Vector
from ..maths import Value, dot, log1p, sqrt
from .composition import fractions, ionic_strength


def pitzer_debye_huckel(strength: Scalar, slope: Scalar, closest_approach: Scalar) -> Value:
    """Per kg of solvent on the molal scale, or per mole of species on the mole-fraction scale."""
    return -4 * slope / closest_approach * (strength * log1p(closest_approach * sqrt(strength)))


def mole_fraction_slope(a_phi: Scalar, solvent_amounts: Vector, solvent_kg_per_mol: Vector) -> Value:
    """A_x = A_phi / sqrt(mean molar mass of the solvent)."""
    shares = fractions(solvent_amounts) if len(solvent_amounts) > 1 else [1.0]
    return a_phi / sqrt(dot(shares, solvent_kg_per_mol))


def long_range(n: Vector, squared_charges: Vector, slope: Scalar, closest_approach: Scalar) -> Value:
    """The total term on the mole-fraction scale."""
    total = sum(n)
    return total * pitzer_debye_huckel(ionic_strength(n, squared_charges) / total, slope, closest_approach)
