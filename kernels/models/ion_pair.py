"""Nonelectrolyte NRF models of salt solutions. A salt is one species whose amount counts its ions.

In every matrix the second index is the central species.
"""

from collections.abc import Callable, Sequence
from functools import partial

from ..graph import Matrix, Scalar, Vector
from ..maths import Value
from ..terms.cells import cell_sum, local_mean, log_mean, random_mean
from ..terms.composition import fractions, linear
from ..terms.debye_huckel import long_range, mole_fraction_slope
from ..terms.size import staverman_guggenheim
from ..terms.water import REFERENCE_TEMPERATURE, scaled_slope

_COORDINATION = 8.0
_CLOSEST_APPROACH = 14.9


def uniquac_nrf(n: Vector, energy: Matrix, *, r: Vector, q: Vector, random_cells: Sequence[bool]) -> Value:
    """UNIQUAC with some cells referred to the random mixture: the salts' in MNUN, all in N-UNIQUAC-NRF."""
    areas = [amount * area for amount, area in zip(n, q, strict=True)]
    theta = fractions(areas)
    random_areas = [area if chosen else 0.0 for area, chosen in zip(areas, random_cells, strict=True)]
    residual = cell_sum(log_mean, areas, theta, energy) - cell_sum(random_mean, random_areas, theta, energy)
    return staverman_guggenheim(n, r, q) + residual


def wilson_nrf(n: Vector, energy: Matrix) -> Value:
    x = fractions(n)
    mean = partial(log_mean, coordination=_COORDINATION)
    return cell_sum(mean, n, x, energy) - cell_sum(random_mean, n, x, energy)


def nrtl_nrf(n: Vector, energy: Matrix) -> Value:
    x = fractions(n)
    mean = partial(local_mean, alphas=[1 / _COORDINATION] * len(n))
    return cell_sum(mean, n, x, energy) - cell_sum(random_mean, n, x, energy)


def ion_pair(
    n: Vector,
    T: Scalar,
    *,
    short_range: Callable[[Vector, Matrix], Scalar],
    energy: Matrix,
    energy_slope: Matrix,
    charge_products: Vector,
    a_phi: Scalar,
    solvent_kg_per_mol: dict[int, Scalar],
) -> Value:
    """One of the short-range terms above plus Pitzer-Debye-Hückel."""
    solvents = [n[k] for k in solvent_kg_per_mol]
    slope = mole_fraction_slope(scaled_slope(a_phi, T), solvents, list(solvent_kg_per_mol.values()))
    energy_at_T = linear(energy, energy_slope, 1 / T - 1 / REFERENCE_TEMPERATURE)
    return short_range(n, energy_at_T) + long_range(n, charge_products, slope, _CLOSEST_APPROACH)
