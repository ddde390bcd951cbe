"""The components that a user mixes, and the species that a model's energy function sees."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base import limits
from ..base.errors import FastgammaError, unknown
from ..kernels.common import Floats
from .components import Component, as_component, identity, inferred, ion_count, is_charged, particles, undissociated


def find(name: object, candidates: Sequence[Component]) -> int | None:
    """The position of a substance, under its given name or any other spelling."""
    names = [candidate.name for candidate in candidates]
    if name in names:
        return names.index(name)
    if not isinstance(name, str | Component):
        return None
    try:
        wanted = as_component(name)
    except FastgammaError:
        return None
    identities = [*map(identity, candidates)]
    if identity(wanted) not in identities and "ions" in inferred(wanted):  # as a model without ions takes it
        wanted = undissociated(wanted)
    return identities.index(identity(wanted)) if identity(wanted) in identities else None


class Mixture:
    """If salts are not split, a salt is one species whose amount counts its ions."""

    def __init__(self, components: Sequence[Component], solvents: Sequence[str], *, split_salts: bool) -> None:
        self.components = tuple(components)
        self.names = tuple(component.name for component in components)
        for k, component in enumerate(components):
            twin = next(
                (c for c in components[:k] if c.name == component.name or identity(c) == identity(component)), None
            )
            if twin:
                raise FastgammaError(f"{twin.name} and {component.name} are the same component")
        self.solvents = sorted({self.index(name) for name in solvents})
        self.solutes = [k for k in range(len(components)) if k not in self.solvents]
        if not self.solvents or any(is_charged(components[k]) for k in self.solvents):
            raise FastgammaError("a mixture needs a solvent without charge, such as water")

        self._split_salts = split_salts
        species: dict[str, Component] = {}
        for component in components:
            for part, _ in self._parts(component):
                species.setdefault(identity(part), part)
        self.species = tuple(species.values())
        limits.COMPONENTS.check(len(self.species), "the mixture")
        self.stoichiometry: Floats = np.array([self._counts(component) for component in components])
        self.is_solvent = tuple(bool(counts.any()) for counts in self.stoichiometry[self.solvents].T)
        self.is_molecular = not any(map(is_charged, components))
        # Mass fractions are then the scale that people use.
        self.has_chains = any(c.polymer for c in components) and all(c.molar_mass for c in components)

    def __str__(self) -> str:
        """With the Mn of a polymer whose name does not show it."""
        return " + ".join(
            f"{c.name} (Mn {c.molar_mass:g})"
            if c.polymer and c.molar_mass and f"{c.molar_mass:.0f}" not in c.name
            else c.name
            for c in self.components
        )

    def _parts(self, component: Component) -> tuple[tuple[Component, int], ...]:
        if self._split_salts:
            return particles(component)
        return ((component, ion_count(component)),)

    def _counts(self, component: Component) -> Floats:
        counts = np.zeros(len(self.species))
        for part, count in self._parts(component):
            position = find(part, self.species)
            if position is None:
                raise unknown("component", component.name, self.names)
            counts[position] += count
        return counts

    def index(self, name: object) -> int:
        position = find(name, self.components)
        if position is None:
            raise unknown("component", name, self.names)
        return position

    def substance(self, name: str | Component) -> Component:
        """A component, a species, or any other substance, which `shares` may yet find."""
        known = self.components + self.species
        position = find(name, known)
        return as_component(name) if position is None else known[position]

    def shares(self, substance: Component) -> Floats:
        """The weights of the species in a substance's mean ln gamma."""
        counts = self._counts(substance)
        return counts / counts.sum()

    def particle_counts(self, particle: Component) -> list[int]:
        """How many of an ion or molecule each component holds, whether or not the model splits salts."""
        return [
            sum(count for part, count in particles(component) if identity(part) == identity(particle))
            for component in self.components
        ]

    def salt(self, name: str | Component | None) -> Component:
        """The named salt, or without a name the only one."""
        if name is None:
            salts = [component for component in self.components if component.ions]
            if len(salts) != 1:
                raise FastgammaError(f"name the salt, as {' + '.join(self.names)} has {len(salts)} salts")
            return salts[0]
        salt = self.substance(name)
        self.shares(salt)
        if not salt.ions:
            raise FastgammaError(f"{salt.name} is not a salt")
        return salt

    def solute(self, name: str | Component | None) -> int:
        """The position of the named solute, or without a name that of the only salt."""
        position = self.index(self.salt(None) if name is None else name)
        if position in self.solvents:
            raise FastgammaError(f"{self.names[position]} is a solvent, not a solute")
        return position

    @cached_property
    def mean_shares(self) -> Floats:
        """`shares` of every component, one row each."""
        return self.stoichiometry / self.stoichiometry.sum(axis=1, keepdims=True)

    def kg_per_mol(self, indices: Sequence[int], purpose: str) -> Floats:
        masses = []
        for component in (self.components[k] for k in indices):
            if component.molar_mass is None:
                raise FastgammaError(
                    f"{purpose} needs the molar mass of {component.name}; "
                    f"give a formula, or Component({component.name!r}, molar_mass=...)"
                )
            masses.append(component.molar_mass / 1000)
        return np.array(masses)
