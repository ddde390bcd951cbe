"""What the catalogue knows of a model, and how its numbers are packed for the kernels."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..components import WATER, Component, as_component, identity, is_charged
from ..errors import FastgammaError, warn
from ..kernels.energy import Energy, EnergyFunction, trace
from ..kernels.graph import Matrix, Scalar, Source, Vector, symbol
from ..kernels.loops import Floats
from ..mixture import Mixture
from ..parameters import Parameter, Range, label

# Supercooled water to the end of the permittivity correlation behind A_phi.
AQUEOUS_TEMPERATURES = (235.0, 623.15)
# Where water's A_phi at 1 atm is within 0.25 % of its value at saturation.
_SLOPE_TEMPERATURES = (273.15, 473.15)


class Packer:
    """Hands an energy function a symbol for each number, so that other values can use the same code.

    Zeros are handed over as they are, which prunes the graph, unless the parameter is `live`.
    """

    def __init__(
        self, mixture: Mixture, declared: Mapping[str, Parameter], values: Mapping[str, float], live: Collection[str]
    ) -> None:
        self._names = [species.name for species in mixture.species]
        self._declared, self._values, self._live = declared, values, live
        self.numbers: list[float] = []
        self.slots: dict[str, int] = {}

    def constant(self, value: float) -> Scalar:
        if value == 0:
            return 0.0
        self.numbers.append(value)
        return symbol(Source.PACKED, len(self.numbers) - 1)

    def parameter(self, name: str, *species: int) -> Scalar:
        full_name = label(name, (self._names[k] for k in species))
        value = self._values[full_name]
        if full_name not in self._live and (value == 0 or self._declared[full_name].compiled_in):
            return value
        if full_name not in self.slots:
            self.slots[full_name] = len(self.numbers)
            self.numbers.append(value)
        return symbol(Source.PACKED, self.slots[full_name])

    def vector(self, name: str) -> Vector:
        return [self.parameter(name, k) for k in range(len(self._names))]

    def matrix(self, name: str, *, symmetric: bool = False) -> Matrix:
        """With a zero diagonal."""
        span, order = range(len(self._names)), sorted if symmetric else list
        return [[0.0 if i == j else self.parameter(name, *order((i, j))) for j in span] for i in span]


class Packed(NamedTuple):
    energy: Energy
    numbers: Floats
    slots: Mapping[str, int]


@dataclass(frozen=True)
class Family:
    """A catalogue entry. `declare` lists a mixture's parameters and refuses mixtures it cannot describe."""

    name: str
    title: str
    group: str
    fitted: str
    declare: Callable[[Mixture], list[Parameter]]
    bind: Callable[[Mixture, Packer], EnergyFunction]
    split_salts: bool = False
    mixed_solvent: bool = False  # every small molecule is a solvent by default
    dilute_solutes: bool = False  # neutral solutes are referred to infinite dilution, like ions
    water_molar_mass: float | None = None  # g/mol, where the published parameters need their own
    temperatures: Range | None = None

    def mixture(self, specs: Sequence[str | Component], solvents: Sequence[str] | None) -> Mixture:
        if isinstance(specs, str | Component) or not hasattr(specs, "__len__") or len(specs) < 2:
            raise FastgammaError(f"components must be a list of two or more, not {specs!r:.60}")
        components = [self._own_water(as_component(spec)) for spec in specs]
        for spec, component in zip(specs, components, strict=True):
            if self.temperatures and isinstance(spec, str) and component.molar_mass is None:
                warn(
                    f"{spec} is not a known substance and is taken to be uncharged; give a Component to say what it is"
                )
        if solvents is None:
            molecules = [c for c in components if not is_charged(c) and not c.polymer]
            molecules.sort(key=lambda component: identity(component) != WATER)
            solvents = [c.name for c in (molecules if self.mixed_solvent else (molecules or components)[:1])]
        return Mixture(components, [solvents] if isinstance(solvents, str) else solvents, split_salts=self.split_salts)

    def _own_water(self, component: Component) -> Component:
        if self.water_molar_mass and identity(component) == WATER:
            return Component(component.name, self.water_molar_mass)
        return component

    def dilute(self, mixture: Mixture) -> tuple[bool, ...]:
        """Which species are referred to infinite dilution."""
        flags = zip(mixture.species, mixture.is_solvent, strict=True)
        return tuple(is_charged(species) or (self.dilute_solutes and not solvent) for species, solvent in flags)

    def pack(
        self, mixture: Mixture, declared: Mapping[str, Parameter], values: Mapping[str, float], live: Collection[str]
    ) -> Packed:
        packer = Packer(mixture, declared, values, live)
        traced = trace(self.bind(mixture, packer), len(mixture.species))
        energy = Energy(traced, len(packer.numbers), self.dilute(mixture), reference_solvent(mixture))
        return Packed(energy, np.array(packer.numbers, dtype=float), packer.slots)


def reference_solvent(mixture: Mixture) -> int:
    """The species in which ions are infinitely dilute: water, or else the first solvent."""
    solvents = [k for k, flag in enumerate(mixture.is_solvent) if flag]
    return min(solvents, key=lambda k: identity(mixture.species[k]) != WATER)


def is_aqueous(mixture: Mixture) -> bool:
    return [identity(mixture.components[k]) for k in mixture.solvents] == [WATER]


def debye_huckel_slope(default: float | None, source: str) -> Parameter:
    """A_phi at 298.15 K."""
    return Parameter(
        "A_phi", (), (0.1, 5.0), default, source, {"T": _SLOPE_TEMPERATURES}, unit="(kg/mol)**0.5", positive=True
    )
