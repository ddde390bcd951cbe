"""The long-range electrostatic term."""

from ..graph.maths import Value, log1p, polynomial, sqrt, where
from ..graph.nodes import Scalar, Vector
from .composition import ionic_strength

CLOSEST_APPROACH = 14.9  # the usual rho of the mole-fraction scale
_SERIES = [(-1) ** k / (k + 3) for k in range(18)]
_SERIES_LIMIT = 0.125


def pitzer_debye_huckel(strength: Scalar, slope: Scalar, closest_approach: Scalar) -> Value:
    """Per kg of solvent on the molal scale, or per mole of species on the mole-fraction scale."""
    return -4 * slope / closest_approach * (strength * log1p(closest_approach * sqrt(strength)))


def extended_debye_huckel(strength: Scalar, slope: Scalar, b: Scalar) -> Value:
    """Per kg of water: the energy whose ln gamma is -slope z^2 sqrt(I) / (1 + b sqrt(I))."""
    y = b * sqrt(strength)
    large = where(y > _SERIES_LIMIT, y, 1.0)
    closed = (log1p(large) - large + large**2 / 2) / large**3
    return -4 * slope * (strength * (sqrt(strength) * where(y > _SERIES_LIMIT, closed, polynomial(y, _SERIES))))


def long_range(n: Vector, squared_charges: Vector, slope: Scalar, closest_approach: Scalar) -> Value:
    """The total term on the mole-fraction scale."""
    total = sum(n)
    return total * pitzer_debye_huckel(ionic_strength(n, squared_charges) / total, slope, closest_approach)
