"""Tests of measurements against the Gibbs-Duhem relation. They involve no fitted model."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..kernels.common import Floats

_FEWEST_POINTS = 8
_WIDEST_STEP = 1.0  # in ln m
_BARKER_STEPS = 4
_LEAST_SCATTER = 0.002  # in y and ln P
_ACROSS = np.linspace(0, 1, 201)


def _series(x: Floats, terms: int) -> Floats:
    """ln gamma by component, point and term, for gE/RT = x (1 - x) times each Legendre polynomial in 2x - 1."""
    values = legendre.legvander(2 * x - 1, terms - 1)
    slopes = 2 * legendre.legval(2 * x - 1, legendre.legder(np.eye(terms))).T
    x = x[:, None]
    energy, slope = x * (1 - x) * values, (1 - 2 * x) * values + x * (1 - x) * slopes
    return np.array([energy + (1 - x) * slope, energy - x * slope])


class Binary(NamedTuple):
    """An isotherm or isobar in ascending x of the first component, without pure liquids."""

    x: Floats
    y: Floats
    ln_gamma: Floats  # by component and point

    def point_misses(self, terms: int) -> tuple[Floats, Floats]:
        """Barker's method: a series for gE is fitted to the pressures alone. Its misses in y, and in P over P."""
        series, measured = _series(self.x, terms), np.array([self.y, 1 - self.y])
        shares, miss = measured, (measured * self.ln_gamma).sum(axis=0)
        coefficients = np.zeros(terms)
        for _ in range(_BARKER_STEPS):
            coefficients += np.linalg.lstsq((shares[..., None] * series).sum(axis=0), miss)[0]
            partial = measured * np.exp((series @ coefficients - self.ln_gamma).clip(-50, 50))
            total = partial.sum(axis=0)
            shares, miss = partial / total, -np.log(total)
        return shares[0] - self.y, total - 1

    def areas(self, terms: int) -> tuple[float, float]:
        """The integrals over x of ln(gamma1/gamma2) and of its size.

        A consistent series has no net area, so it carries the curve to the ends, and only the rest is summed.
        """
        ratio, weights = self.ln_gamma[0] - self.ln_gamma[1], np.sqrt(self.y * (1 - self.y))
        here, across = (np.subtract(*_series(x, terms)) for x in (self.x, _ACROSS))
        design = np.column_stack([here, np.ones(len(ratio))])
        coefficients = np.linalg.lstsq(design * weights[:, None], ratio * weights)[0][:-1]
        rest = np.interp(_ACROSS, self.x, ratio - here @ coefficients)
        whole = np.abs(across @ coefficients + rest)
        return float((rest[1:] + rest[:-1]).mean() / 2), float((whole[1:] + whole[:-1]).mean() / 2)

    def offsets(self, terms: int) -> tuple[Floats, Floats]:
        """Each ln gamma at its pure liquid, by a series through P and y that leaves both free; and their errors."""
        constants = np.broadcast_to(np.eye(2)[:, None], (2, len(self.x), 2))
        first, second = np.dstack([constants, _series(self.x, terms), self.ln_gamma])
        y = self.y[:, None]
        both = np.vstack([y * first + (1 - y) * second, y * (1 - y) * (first - second)])  # changes of ln P and of y
        inverse = np.linalg.pinv(design := both[:, :-1])
        coefficients = inverse @ both[:, -1]
        variance = ((design @ coefficients - both[:, -1]) ** 2).sum() / (len(both) - len(coefficients))
        return coefficients[:2], np.sqrt((variance + _LEAST_SCATTER**2) * (inverse[:2] ** 2).sum(axis=1))


def salt_misses(m: Floats, gamma_pm: Floats, osmotic: Floats) -> Floats | None:
    """For one salt in ascending m, the drift of ln gamma from the integral of the osmotic coefficients."""
    steps = np.diff(np.log(m))
    if len(m) < _FEWEST_POINTS or steps.max() > _WIDEST_STEP:
        return None
    misses = np.log(gamma_pm) - osmotic - np.append(0, np.cumsum(steps * ((osmotic[1:] + osmotic[:-1]) / 2 - 1)))
    return misses - np.median(misses)
