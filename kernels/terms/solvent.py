"""The Debye-Hückel slope of a solvent mixture, as a function of its composition."""

from collections.abc import Mapping
from typing import NamedTuple

from ..graph.maths import Value, dot, exp, sqrt
from ..graph.nodes import Scalar, Vector
from . import water
from .composition import fractions


class Liquid(NamedTuple):
    """Values at 298.15 K, in kg/m3 and relative to vacuum, and the slopes of their logarithms in 1/K."""

    density: Scalar
    density_slope: Scalar
    permittivity: Scalar
    permittivity_slope: Scalar


def _density_and_permittivity(liquid: Liquid | None, T: Scalar) -> tuple[Scalar, Scalar]:
    if liquid is None:
        return water.density(T), water.permittivity(T)
    warming = T - water.REFERENCE_TEMPERATURE
    return liquid.density * exp(liquid.density_slope * warming), liquid.permittivity * exp(
        liquid.permittivity_slope * warming
    )


class Solvent(NamedTuple):
    """Both mappings are by species number. A solvent that is not in `liquids` is taken to be water."""

    kg_per_mol: Mapping[int, Scalar]
    liquids: Mapping[int, Liquid]

    def _shares(self, n: Vector, weights: Vector | None = None) -> Vector:
        return fractions([n[k] for k in self.kg_per_mol], weights) if len(self.kg_per_mol) > 1 else [1.0]

    def relative_slope(self, n: Vector, T: Scalar) -> Value:
        """A_phi over that of water at 298.15 K. Volumes add, and permittivities mix by volume fraction."""
        if not self.liquids:
            return water.scaled_slope(1.0, T)
        densities, permittivities = zip(
            *(_density_and_permittivity(self.liquids.get(k), T) for k in self.kg_per_mol), strict=True
        )
        volumes = [mass / density for mass, density in zip(self.kg_per_mol.values(), densities, strict=True)]
        phi = self._shares(n, volumes)
        slope = water.osmotic_slope(T, dot(phi, densities), dot(phi, permittivities))
        return slope / water.water_slope(water.REFERENCE_TEMPERATURE)

    def mole_fraction_slope(self, a_phi: Scalar, n: Vector, T: Scalar) -> Value:
        """A_x = A_phi / sqrt(mean molar mass), for a model whose A_phi in water at 298.15 K is given."""
        return a_phi * self.relative_slope(n, T) / sqrt(dot(self._shares(n), self.kg_per_mol.values()))
