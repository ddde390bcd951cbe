"""Water (m), a polymer's segments (s) and the ions (E) of one salt, whose amount counts its ions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ..graph.maths import Value, exp, where
from ..graph.nodes import Scalar, Vector
from ..terms.cells import CellMean
from ..terms.composition import fractions
from ..terms.debye_huckel import CLOSEST_APPROACH, long_range
from ..terms.size import flory_huggins
from ..terms.water import from_reference, scaled_slope

_LARGEST_EXPONENT = 100.0


class Lambdas(NamedTuple):
    """The neighbour comes first in each name."""

    Em: Scalar
    mE: Scalar
    sm: Scalar
    ms: Scalar
    sE: Scalar
    Es: Scalar


class Sizes(NamedTuple):
    r: Scalar  # segments per chain
    charge_product: Scalar  # zc za
    charge_sum: Scalar  # zc + za


# From the amounts of water, chains and ions.
ShortRange: TypeAlias = Callable[[Vector, Sizes, Lambdas], Scalar]


def three_cells(
    n: Vector, sizes: Sizes, e: Lambdas, *, cell: CellMean, ion_cell: CellMean, cell_per_ion: bool
) -> Value:
    """There is an ion cell for each ion, or else for each equivalent."""
    water, chains, ions = n
    segments, equivalents = sizes.r * chains, ions * (sizes.charge_product / sizes.charge_sum)
    everything = fractions([water, segments, 2 * equivalents])
    return (
        flory_huggins(n, [1.0, sizes.r, 1.0])
        + water * cell(everything, [0.0, e.sm, e.Em])
        + segments * cell(everything, [e.ms, 0.0, e.Es])
        + (ions if cell_per_ion else 2 * equivalents)
        * ion_cell(fractions([water, segments, equivalents]), [e.mE, e.sE, 0.0])
    )


def _clamped_factor(energy: Scalar) -> Value:
    exponent, limit = -energy / 8, _LARGEST_EXPONENT
    return exp(where(exponent > limit, limit, where(exponent < -limit, -limit, exponent)))


def tnrf_printed(n: Vector, sizes: Sizes, e: Lambdas) -> Value:
    """Eq. 5a of Mohammadian-Abriz and Majdan-Cegincara (2017), with its departures from their cell picture."""
    x_m, x_p, x_h = fractions(n)
    X_E, X_s = sizes.charge_product * x_h, x_p / (x_m + sizes.r * x_p + x_h)
    b, total = Lambdas(*map(_clamped_factor, e)), X_E + x_m + X_s
    G_m = 1 / (2 * X_E * b.Em + x_m + X_s * b.sm)
    G_E = b.mE / (X_E * b.mE + x_m + X_s * b.sE)
    G_s = 1 / (2 * X_E * b.Es + x_m * b.ms + X_s)
    return sum(n) * (
        x_m * (e.Em * x_m + e.sm * X_s) * (G_m - 1)
        + X_E / sizes.charge_sum * (e.mE * X_E * (G_E - 1 / total) + e.Es * X_s * (G_s - 1 / total))
        + sizes.r * x_p * (2 * e.sE * X_E * (G_E - 1) + e.ms * X_s * (G_s - 1)) / (total + X_E)
    )


def polymer_electrolyte(
    n: Vector,
    T: Scalar,
    *,
    species: Sequence[int | None],
    short_range: ShortRange,
    sizes: Sizes,
    lambdas: Lambdas,
    slopes: Lambdas,
    a_phi: Scalar,
    water_kg_per_mol: float,
) -> Value:
    """`species` numbers water, the polymer and the salt; either solute may be missing."""
    amounts = [0.0 if k is None else n[k] for k in species]
    at_T = Lambdas(*(value + slope * from_reference(T) for value, slope in zip(lambdas, slopes, strict=True)))
    slope = scaled_slope(a_phi, T) / water_kg_per_mol**0.5
    return short_range(amounts, sizes, at_T) + long_range(
        amounts, [0.0, 0.0, sizes.charge_product], slope, CLOSEST_APPROACH
    )
