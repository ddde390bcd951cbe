"""Tests of measurements against the Gibbs-Duhem relation. They involve no fitted model."""

import numpy as np
from numpy.polynomial import Legendre

from ..kernels.common import Floats

_FEWEST_POINTS, _POINTS_PER_TERM, _MOST_TERMS = 8, 3, 5
_WIDEST_GAP = 0.3  # in x, beyond which a curve through the points says little
_WIDEST_STEP = 1.0  # in ln m


def vapour_misses(x: Floats, y: Floats, ln_gamma: Floats) -> Floats | None:
    """For a binary, how far each y is from what the slope of a flexible curve through gE implies. None if too few."""
    if len(x) < _FEWEST_POINTS or np.diff(np.sort([0, *x, 1])).max() > _WIDEST_GAP:
        return None
    terms = [Legendre.basis(k, (0, 1)) for k in range(min(_MOST_TERMS, len(x) // _POINTS_PER_TERM + 1))]
    energies = np.array([x * (1 - x) * term(x) for term in terms]).T
    slopes = np.array([(1 - 2 * x) * term(x) + x * (1 - x) * term.deriv()(x) for term in terms]).T
    coefficients = np.linalg.lstsq(energies, x * ln_gamma[0] + (1 - x) * ln_gamma[1])[0]
    return y * (1 - y) * (ln_gamma[0] - ln_gamma[1] - slopes @ coefficients)


def salt_misses(m: Floats, gamma_pm: Floats, osmotic: Floats) -> Floats | None:
    """For one salt in ascending m, the drift of ln gamma from the integral of the osmotic coefficients."""
    steps = np.diff(np.log(m))
    if len(m) < _FEWEST_POINTS or steps.max() > _WIDEST_STEP:
        return None
    misses = np.log(gamma_pm) - osmotic - np.append(0, np.cumsum(steps * ((osmotic[1:] + osmotic[:-1]) / 2 - 1)))
    return misses - np.median(misses)
