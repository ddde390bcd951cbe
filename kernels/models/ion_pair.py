"""Nonelectrolyte NRF models of salt solutions. A salt is one species whose amount counts its ions.

In every matrix the second index is the central species.
"""

from collections.abc import Callable, Sequence

from ..graph.maths import Value
from ..graph.nodes import Matrix, Scalar, Vector
from ..terms.cells import cell_sum, log_mean, nrf_cell, nrtl_cell, random_mean, wilson_cell
from ..terms.composition import fractions, linear
from ..terms.debye_huckel import CLOSEST_APPROACH, long_range
from ..terms.size import staverman_guggenheim
from ..terms.solvent import Solvent
from ..terms.water import from_reference

_COORDINATION = 8.0


def uniquac_nrf(n: Vector, energy: Matrix, *, r: Vector, q: Vector, random_cells: Sequence[bool]) -> Value:
    """UNIQUAC with some cells referred to the random mixture: the salts' in MNUN, all in N-UNIQUAC-NRF."""
    areas = [amount * area for amount, area in zip(n, q, strict=True)]
    theta = fractions(areas)
    random_areas = [area if chosen else 0.0 for area, chosen in zip(areas, random_cells, strict=True)]
    residual = cell_sum(log_mean, areas, theta, energy) - cell_sum(random_mean, random_areas, theta, energy)
    return staverman_guggenheim(n, r, q) + residual


def wilson_nrf(n: Vector, energy: Matrix) -> Value:
    return cell_sum(nrf_cell(wilson_cell(_COORDINATION)), n, fractions(n), energy)


def nrtl_nrf(n: Vector, energy: Matrix) -> Value:
    return cell_sum(nrf_cell(nrtl_cell(1 / _COORDINATION)), n, fractions(n), energy)


def ion_pair(
    n: Vector,
    T: Scalar,
    *,
    short_range: Callable[[Vector, Matrix], Scalar],
    energy: Matrix,
    energy_slope: Matrix,
    charge_products: Vector,
    a_phi: Scalar,
    solvent: Solvent,
) -> Value:
    """One of the short-range terms above plus Pitzer-Debye-Hückel."""
    electrostatic = long_range(n, charge_products, solvent.mole_fraction_slope(a_phi, n, T), CLOSEST_APPROACH)
    return short_range(n, linear(energy, energy_slope, from_reference(T))) + electrostatic
