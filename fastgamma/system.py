"""A model's equations for one mixture, before its parameters have values."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .catalogue import family_named
from .catalogue.family import Packed
from .components import Component
from .conditions import Conditions, read_conditions, refuse
from .errors import warn
from .parameters import ParameterTable

_CHARGE_IMBALANCE = 1e-3


class System:
    def __init__(self, name: str, components: Sequence[str | Component], solvents: Sequence[str] | None) -> None:
        self.family = family_named(name)
        self.mixture = self.family.mixture(components, solvents)
        self.table = ParameterTable(self.family.declare(self.mixture), self.mixture)
        self.dilute = self.family.dilute(self.mixture)

    def __reduce__(self) -> tuple[Any, ...]:
        mixture = self.mixture
        return System, (self.family.name, mixture.components, [mixture.names[k] for k in mixture.solvents])

    def pack(self, values: Mapping[str, float], live: Collection[str] = ()) -> Packed:
        return self.family.pack(self.mixture, self.table.by_label, values, live)

    def conditions(self, T: Any, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Conditions:
        """The states, refused where this model is undefined."""
        conditions = read_conditions(self.mixture, T, x, m, w, w0)
        if not any(self.dilute):
            return conditions
        if self.family.temperatures:
            low, high = self.family.temperatures
            kelvin = conditions.T if conditions.isothermal else conditions.T.reshape(conditions.shape)
            refuse((kelvin < low) | (kelvin > high), kelvin, f"{self.family.name} needs T from {low:g} to {high:g} K")
        solvent = conditions.amounts[self.mixture.solvents].sum(axis=0).reshape(conditions.shape)
        refuse(solvent <= 0, solvent, f"{self.family.name} needs a positive amount of solvent")
        charges = np.array([component.charge for component in self.mixture.components])
        if (
            charges.any()
            and (abs(charges @ conditions.amounts) > _CHARGE_IMBALANCE * (abs(charges) @ conditions.amounts)).any()
        ):
            warn("the charges of the ions do not balance")
        return conditions
