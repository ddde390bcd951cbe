"""Pitzer-Simonson-Clegg: one salt, whose amount counts its ions, in water and at most one co-solvent."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ..graph.maths import Value, exp, held, log1p, power, sqrt
from ..graph.nodes import Scalar, Vector
from ..terms.debye_huckel import pitzer_debye_huckel
from ..terms.virial import pitzer_g

# The ternary coefficient Y, from the co-solvent's mole fraction, the ionic strength I and alpha sqrt(I).
Ternary: TypeAlias = Callable[[Scalar, Scalar, Scalar], Scalar]


class Margules(NamedTuple):
    """Between the salt and one solvent."""

    W: Scalar = 0.0
    U: Scalar = 0.0
    V: Scalar = 0.0


class Species(NamedTuple):
    water: int
    cosolvent: int | None
    salt: int

    def amounts(self, n: Vector) -> tuple[Scalar, Scalar, Scalar]:
        return n[self.water], 0.0 if self.cosolvent is None else n[self.cosolvent], n[self.salt]


def constant_ternary(Y0: Scalar) -> Ternary:
    return lambda cosolvent, strength, y: Y0


def hu_guo_ternary(Y0: Scalar, Y1: Scalar, b: Scalar, c: Scalar) -> Ternary:
    return lambda cosolvent, strength, y: Y0 * power(cosolvent, b) * power(strength, c) + Y1 * strength * strength


def exponential_ternary(Y0: Scalar, *, differentiated: bool = True) -> Ternary:
    return lambda cosolvent, strength, y: Y0 * (exp(-y) if differentiated else held(exp(-y)))


def psc(
    n: Vector,
    T: Scalar,
    *,
    species: Species,
    charge_product: Scalar,
    symmetry: Scalar,
    slope: Callable[[Vector, Scalar], Scalar],
    rho: Scalar,
    alpha: Scalar,
    B: Scalar,
    in_water: Margules,
    in_cosolvent: Margules,
    w: Scalar,
    u: Scalar,
    ternary: Ternary,
) -> Value:
    """`symmetry` is 4 zM zX / (zM + zX)^2."""
    water, cosolvent, ions = (amount / sum(n) for amount in species.amounts(n))
    strength = charge_product * ions / 2
    y = alpha * sqrt(strength)
    per_mole = pitzer_debye_huckel(strength, slope(n, T), rho) + symmetry / 4 * ions * ions * B * pitzer_g(y)
    for x, (W, U, V) in ((water, in_water), (cosolvent, in_cosolvent)):
        per_mole += x * ions * (W + ions * (U + symmetry * x * V))
    per_mole += water * cosolvent * (ions * ternary(cosolvent, strength, y) + w + u * (water - cosolvent))
    return sum(n) * per_mole


def ln_gamma_pm_as_published(
    n: Vector, T: Scalar, ln_gamma_at: Callable[[Vector], Vector], *, species: Species, mass_ratio: Scalar
) -> Value:
    """Deyhimi, Karimzadeh and Abedi (2011) read molalities as per kg of water and keep water's reference state.

    `mass_ratio` is the co-solvent's molar mass over water's.
    """
    water, cosolvent, ions = species.amounts(n)
    misread = list(n)
    misread[species.salt] = ions * water / (water + cosolvent * mass_ratio)
    return ln_gamma_at(misread)[species.salt] - log1p(misread[species.salt] / water)
