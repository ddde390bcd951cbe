"""Local-composition models of separate ions in water."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..graph.maths import Value, held, polynomial, sqrt, where
from ..graph.nodes import Matrix, Scalar, Vector
from ..terms.cells import capped_exp, cell_sum, log_mean, nrtl_cell, wilson_cell
from ..terms.composition import fractions, ionic_strength, linear
from ..terms.debye_huckel import CLOSEST_APPROACH, extended_debye_huckel, long_range
from ..terms.size import staverman_guggenheim
from ..terms.water import REFERENCE_TEMPERATURE, from_reference, scaled_slope

_WILSON = wilson_cell(10.0)


class Brine(NamedTuple):
    """Which species is which."""

    water: int
    water_kg_per_mol: float
    charges: Sequence[int]

    def equivalents(self, n: Vector, sign: int) -> dict[int, Scalar]:
        return {k: abs(z) * n[k] for k, z in enumerate(self.charges) if z * sign > 0}

    def pitzer_debye_huckel(self, n: Vector, T: Scalar, a_phi: Scalar) -> Value:
        slope = scaled_slope(a_phi, T) / sqrt(self.water_kg_per_mol)
        return long_range(n, [z * z for z in self.charges], slope, CLOSEST_APPROACH)

    def molal_debye_huckel(self, n: Vector, slope: Scalar, b: float) -> Value:
        water_kg = n[self.water] * self.water_kg_per_mol
        return water_kg * extended_debye_huckel(ionic_strength(n, [z * z for z in self.charges]) / water_kg, slope, b)


class Energies(NamedTuple):
    """Of water around a salt's ion, and of the ion around water: values at 298.15 K and temperature terms."""

    water_salt: Scalar
    salt_water: Scalar
    water_salt_slope: Scalar
    salt_water_slope: Scalar

    def at(self, T: Scalar) -> Vector:
        return linear([self[:2]], [self[2:]], from_reference(T))[0]


def enrtl(
    n: Vector,
    T: Scalar,
    *,
    brine: Brine,
    salts: Mapping[tuple[int, int], Energies],
    alpha: Scalar,
    a_phi: Scalar,
    hold_ion_fractions: bool,
) -> Value:
    """Chen, Britt, Boston and Evans (1982), with Song and Chen's (2009) means over the counter-ions.

    The reference state is written out because in a mixture it changes with the counter-ions' fractions.
    """
    water, cell = n[brine.water], nrtl_cell(alpha)
    around_water: list[Scalar] = [0.0]
    neighbours, total = [water], 0.0
    for sign in (1, -1):
        counter_ions = brine.equivalents(n, -sign)
        shares = _shares(list(counter_ions.values()), held if hold_ion_fractions else lambda share: share)
        for ion, amount in brine.equivalents(n, sign).items():
            pairs = [salts[(ion, other) if sign > 0 else (other, ion)].at(T) for other in counter_ions]
            water_ion, ion_water = (
                pairs[0]
                if len(pairs) == 1
                else (log_mean(shares, taus, 1 / alpha) for taus in zip(*pairs, strict=True))
            )
            total += amount * (
                cell([water, sum(counter_ions.values())], [water_ion, 0.0])
                - water_ion
                - ion_water * capped_exp(-alpha * ion_water)
            )
            neighbours.append(amount)
            around_water.append(ion_water)
    return total + water * cell(neighbours, around_water) + brine.pitzer_debye_huckel(n, T, a_phi)


def _shares(amounts: Vector, treat: Callable[[Scalar], Scalar]) -> Vector:
    """Fractions, which are equal where all amounts are zero and nothing depends on them."""
    present = sum(amounts) > 0
    return [treat(share) for share in fractions([where(present, amount, 1.0) for amount in amounts])]


def wilson(n: Vector, T: Scalar, *, brine: Brine, energies: Energies, a_phi: Scalar, lumped: bool) -> Value:
    """One salt. An ion's neighbours are water and its counter-ions, or if `lumped` water and all ions."""
    water, (water_salt, salt_water) = n[brine.water], energies.at(T)
    cations, anions = (sum(brine.equivalents(n, sign).values()) for sign in (1, -1))
    ions = cations + anions
    total = water * _WILSON(fractions([water, ions]), [0.0, salt_water])
    for centres, others in [(ions, ions)] if lumped else [(cations, anions), (anions, cations)]:
        total += centres * _WILSON(fractions([water, others]), [water_salt, 0.0])
    return total + brine.pitzer_debye_huckel(n, T, a_phi)


def nrtl_nrf(n: Vector, T: Scalar, *, brine: Brine, energies: Energies, slope: Scalar) -> Value:
    """One salt (Haghtalab and Vera 1988). `energies` holds lambda_E and lambda_W."""
    x, (l_E, l_W) = fractions(n), energies.at(T)
    water, (cation, anion) = x[brine.water], (x[k] for k, z in enumerate(brine.charges) if z)
    factor_E, factor_W = capped_exp(-l_E / 8), capped_exp(-l_W / 8)
    ion_cells = cation * anion * l_E * sum(factor_E / (ion * factor_E + water) - 1 for ion in (cation, anion))
    water_cell = water**2 * l_W * (1 / ((cation + anion) * factor_W + water) - 1)
    return sum(n) * (ion_cells - water_cell) + brine.molal_debye_huckel(n, scaled_slope(slope, T), 1.2)


def extended_uniquac(n: Vector, T: Scalar, *, brine: Brine, r: Vector, q: Vector, u0: Matrix, uT: Matrix) -> Value:
    """Thomsen (1997)."""
    u = linear(u0, uT, T - REFERENCE_TEMPERATURE)
    energy = [[(entry - u[centre][centre]) / T for centre, entry in enumerate(row)] for row in u]
    areas = [amount * area for amount, area in zip(n, q, strict=True)]
    slope = polynomial(T - 273.15, (1.131, 1.335e-3, 1.164e-5))
    short_range = staverman_guggenheim(n, r, q) + cell_sum(log_mean, areas, fractions(areas), energy)
    return short_range + brine.molal_debye_huckel(n, slope, 1.5)
