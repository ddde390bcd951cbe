"""A real vapour over a liquid: on arrays for states, on the graph for a fit.

The liquid enters by its ideal pressures, x gamma Psat. The vapour answers with its partial pressures, y P. All else
depends on T alone and comes as `rows`, which the function of that name makes for each kind of vapour.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..common import Floats
from ..graph.maths import Value, dot, exp, log, sqrt, where

# Of P (v - B)/RT. At 1 the equation has no solution left, and wild trials of a search must stay finite.
_CEILING = 0.6
_DIMER_STEPS = 4


def _positive(value: Value) -> Value:
    """A safe divisor for a numerator that vanishes with it."""
    return where(value > 0, value, 1.0)


def virial_rows(saturated: Sequence[Value], volumes: Sequence[Value], B: Sequence[Sequence[Value]]) -> list[Value]:
    """From vapour pressures, and from the liquids' molar volumes and the second virial coefficients, both over RT."""
    at_saturation = [(B[i][i] - volumes[i]) * pressure for i, pressure in enumerate(saturated)]
    return [*at_saturation, *volumes, *(B[i][j] for i, j in combinations_with_replacement(range(len(volumes)), 2))]


def _virial_slopes(y: Sequence[Value], rows: Sequence[Value]) -> list[Value]:
    """ln of the Poynting factor over the fugacity coefficient, per Pa."""
    count = len(y)
    pairs = dict(zip(combinations_with_replacement(range(count), 2), rows[2 * count :], strict=True))
    means = [dot(y, [pairs[min(i, j), max(i, j)] for j in range(count)]) for i in range(count)]
    mixture = dot(y, means)
    return [volume - 2 * mean + mixture for volume, mean in zip(rows[count : 2 * count], means, strict=True)]


def virial_departure(partial: Sequence[Value], rows: Sequence[Value]) -> Value:
    """P (v - B)/RT, which is about 1 - Z, and tells how far the equation is stretched."""
    P = _positive(sum(partial))
    return dot(partial, _virial_slopes([p / P for p in partial], rows))


def _held_pressure(P: Value, departure: Value) -> Value:
    return P * _CEILING / where(departure > _CEILING, departure, _CEILING)


def virial_partial(ideal: Sequence[Value], rows: Sequence[Value], steps: int) -> list[Value]:
    """Solves y P phi = x gamma Psat phi_sat exp(v (P - Psat)/RT), by Newton's method in P and substitution in y."""
    partial = list(ideal)
    for _ in range(steps):
        P = _positive(sum(partial))
        slopes = _virial_slopes([p / P for p in partial], rows)
        departure = dot(partial, slopes)
        beyond = departure > _CEILING
        held = _held_pressure(P, departure)
        moved = [p * exp(offset + slope * held) for p, offset, slope in zip(ideal, rows, slopes, strict=False)]
        rise = where(beyond, 0.0, P * log(_positive(sum(moved)) / P) / (1 - where(beyond, 0.0, departure)))
        partial = [p * exp(slope * rise) for p, slope in zip(moved, slopes, strict=True)]
    return partial


def virial_ideal(partial: Sequence[Value], rows: Sequence[Value]) -> list[Value]:
    P = _positive(sum(partial))
    slopes = _virial_slopes([p / P for p in partial], rows)
    held = _held_pressure(P, dot(partial, slopes))
    return [p * exp(-offset - slope * held) for p, offset, slope in zip(partial, rows, slopes, strict=False)]


def dimer_rows(saturated: Sequence[Value], constants: Sequence[Value]) -> list[Value]:
    """From vapour pressures and the constants of dimerisation in 1/Pa, which are 0 for all but acids."""
    monomer_shares = [2 / (1 + sqrt(1 + 4 * K * pressure)) for K, pressure in zip(constants, saturated, strict=True)]
    return [*monomer_shares, *map(sqrt, constants)]


def dimer_partial(ideal: Sequence[Value], rows: Sequence[Value]) -> list[Value]:
    """An ideal gas of monomers and dimers, in which y counts a dimer as two molecules.

    With K_ij = 2 sqrt(K_i K_j) for unlike acids, the pressure of all dimers is the square of sum(sqrt(K) p).
    """
    shares, roots = rows[: len(ideal)], rows[len(ideal) :]
    monomers = [p * share for p, share in zip(ideal, shares, strict=True)]
    paired = dot(roots, monomers)
    P = sum(monomers) + paired * paired
    scale = P / _positive(P + paired * paired)
    return [scale * p * (1 + 2 * root * paired) for p, root in zip(monomers, roots, strict=True)]


def dimer_ideal(partial: Sequence[Value], rows: Sequence[Value]) -> list[Value]:
    shares, roots = rows[: len(partial)], rows[len(partial) :]
    P = _positive(sum(partial))
    weights = [root * p / P for root, p in zip(roots, partial, strict=True)]
    total = sum(weights)
    # The root for a single acid, from which Newton's method goes on.
    paired = 2 * total * P / (1 + sqrt(1 + 4 * P * (2 * dot(roots, weights) - total * total)))
    for _ in range(_DIMER_STEPS):
        free, counted = [1 / (1 + 2 * root * paired) for root in roots], P + paired * paired
        mean, bend = dot(weights, free), dot(weights, [root * f * f for root, f in zip(roots, free, strict=True)])
        paired = paired - (paired - counted * mean) / (1 - 2 * paired * mean + 2 * counted * bend)
    scale = 1 + paired * paired / P
    return [
        scale * p / (share * (1 + 2 * root * paired)) for p, share, root in zip(partial, shares, roots, strict=True)
    ]


@dataclass(frozen=True)
class VapourLaw:
    """The equations of one kind of vapour, which holds the species numbered in `volatile`. Lists are over all species.

    On the graph every one of the `steps` is written out, so a fit takes few: 3 leave 1e-9 at 1 bar, 1e-5 at 20.
    """

    kind: str = "ideal"
    volatile: tuple[int, ...] = ()
    steps: int = 3

    def _placed(self, values: Sequence[Value], among: Sequence[Value]) -> list[Value]:
        own = dict(zip(self.volatile, values, strict=True))
        return [own.get(k, value) for k, value in enumerate(among)]

    def partial(self, ideal: Sequence[Value], rows: Sequence[Value]) -> list[Value]:
        """y P from x gamma Psat."""
        if self.kind == "ideal":
            return list(ideal)
        own = [ideal[k] for k in self.volatile]
        found = dimer_partial(own, rows) if self.kind == "dimer" else virial_partial(own, rows, self.steps)
        return self._placed(found, ideal)

    def ideal(self, partial: Sequence[Value], rows: Sequence[Value]) -> list[Value]:
        """x gamma Psat from y P."""
        if self.kind == "ideal":
            return list(partial)
        inverse = dimer_ideal if self.kind == "dimer" else virial_ideal
        return self._placed(inverse([partial[k] for k in self.volatile], rows), partial)


def peng_robinson_ln_phi(reduced_T: Floats, reduced_P: Floats, omega: float) -> Floats:
    """Of a pure fluid, on arrays only. Of a liquid's and a vapour's root, the stable one has the lower fugacity."""
    alpha = (1 + (0.37464 + 1.54226 * omega - 0.26992 * omega**2) * (1 - np.sqrt(reduced_T))) ** 2
    A, B = 0.4572355289213822 * alpha * reduced_P / reduced_T**2, 0.07779607390388846 * reduced_P / reduced_T
    companion = np.zeros((*np.shape(A), 3, 3))
    companion[..., 0, :] = np.stack([1 - B, 3 * B**2 + 2 * B - A, A * B - B**2 - B**3], axis=-1)
    companion[..., 1, 0] = companion[..., 2, 1] = 1
    roots = np.moveaxis(np.linalg.eigvals(companion), -1, 0)
    Z, root_2 = np.where((roots.imag == 0) & (roots.real > B), roots.real, np.nan), np.sqrt(2)
    attraction = A / (2 * root_2 * _positive(B)) * np.log1p(2 * root_2 * B / (Z + (1 - root_2) * B))
    return np.asarray(np.nanmin(Z - 1 - np.log(Z - B) - attraction, axis=0))
