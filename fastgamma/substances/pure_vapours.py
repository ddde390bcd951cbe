"""What a real vapour needs of a pure substance: critical constants, polarity, and whether it is an acid."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np

from ..kernels.common import Floats
from ..kernels.quantities.properties import GAS_CONSTANT
from . import names, registry
from .components import Component, identity
from .density import pure_density
from .library_curve import library_curve
from .pure_liquids import ATMOSPHERE

_HALOGENS = {"F", "Cl", "Br", "I"}
# Tsonopoulos's polar terms a and b, as the `chemicals` package documents them.
_OWN_POLAR_TERMS = {"7732-18-5": (-0.0109, 0.0), "67-56-1": (0.0878, 0.0525)}  # water and methanol
_DENSEST_LIQUID = 0.95  # of the critical temperature; nearer to it a volume soars, and the Poynting factor is no guide


@dataclass(frozen=True)
class Structure:
    """`hydroxyls` does not count those of `carboxyls`."""

    atoms: dict[str, int]
    hydroxyls: int = 0
    carboxyls: int = 0

    @property
    def is_plain_acid(self) -> bool:
        """A hydrocarbon with one carboxyl group."""
        return self.carboxyls == 1 and self.atoms.keys() == {"C", "H", "O"} and self.atoms["O"] == 2

    @property
    def is_alkanol(self) -> bool:
        return bool(self.hydroxyls) and 0 < 2 * self.atoms.get("C", 0) <= self.atoms["H"]


def structure(substance: Component) -> Structure:
    """From its InChI, which numbers the atoms in the formula's order, and lists those that bear hydrogen."""
    cas = registry.cas_number(identity(substance))
    record = registry.substance(cas) if cas else None
    formula, *layers = (record.inchi if record else "").split("/")
    if not re.fullmatch(r"([A-Z][a-z]?\d*)+", formula):
        return Structure({})
    atoms = dict(names.formula_counts(formula))
    heavy = {element: count for element, count in atoms.items() if element != "H"}
    last = dict(zip(heavy, accumulate(heavy.values()), strict=True)).get("O", 0)
    oxygens = {*range(last - atoms.get("O", 0) + 1, last + 1)}
    hydrogens = next((layer[1:] for layer in layers if layer.startswith("h")), "")
    spans = re.findall(r"(?<![H\d])(\d+)(?:-(\d+))?", hydrogens.partition("(")[0])
    bearing = {k for first, end in spans for k in range(int(first), int(end or first) + 1)}
    shared = [{int(a), int(b)} for a, b in re.findall(r"\(H,(\d+),(\d+)\)", hydrogens)]
    return Structure(atoms, len(bearing & oxygens), sum(pair <= oxygens for pair in shared) if "C" in atoms else 0)


@dataclass(frozen=True)
class Critical:
    """In K, Pa and m3/mol, with the acentric factor, and the dipole moment in debye if it is known."""

    T: float
    P: float
    volume: float
    omega: float
    dipole: float | None


@cache
def critical_constants(substance: Component) -> Critical | None:
    import chemicals

    cas = registry.cas_number(identity(substance))
    if not cas or not (T := chemicals.Tc(cas)) or not (P := chemicals.Pc(cas)):
        return None
    omega = chemicals.omega(cas)
    if omega is None and (curve := library_curve(substance)):
        omega = -1 - np.log10(curve(np.array([0.7 * T]))[0] / P)  # its definition
    if omega is None or not (volume := chemicals.Vc(cas)):
        return None
    return Critical(float(T), float(P), float(volume), float(omega), chemicals.dipole_moment(cas))


def polar_terms(substance: Component, critical: Critical) -> tuple[float, float] | None:
    """a and b of Tsonopoulos's correlation, or None if they need a dipole moment that is not known."""
    from chemicals.virial import Meng_virial_a

    if own := _OWN_POLAR_TERMS.get(registry.cas_number(identity(substance)) or ""):
        return own
    made_of = structure(substance)
    if made_of.atoms and made_of.atoms.keys() <= {"C", "H"}:
        return 0.0, 0.0
    if critical.dipole is None:
        return None
    reduced = 1e5 * critical.dipole**2 * critical.P / ATMOSPHERE / critical.T**2
    if made_of.is_alkanol:
        return 0.0878, 0.00908 + 0.0006957 * reduced
    if "C" in made_of.atoms and made_of.atoms.keys() & {"O", "N"}:
        return -2.14e-4 * reduced - 4.308e-21 * reduced**8, 0.0
    is_halide = "C" in made_of.atoms and bool(made_of.atoms.keys() & _HALOGENS)
    return Meng_virial_a(critical.T, critical.P, critical.dipole, is_halide), 0.0


def liquid_volume(substance: Component, critical: Critical, T: Floats) -> Floats:
    """In m3/mol, from a correlation of its density, or else by Rackett's equation."""
    from chemicals import Rackett

    T = np.minimum(T, _DENSEST_LIQUID * critical.T)
    estimate = Rackett(T, critical.T, critical.P, critical.P * critical.volume / (GAS_CONSTANT * critical.T))
    if not (known := pure_density(substance)) or not substance.molar_mass:
        return np.asarray(estimate)
    volume = substance.molar_mass / 1000 / known[0](T)
    return np.where((volume > 0) & (volume < np.inf), volume, estimate)
