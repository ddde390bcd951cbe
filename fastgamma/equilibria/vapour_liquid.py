"""The partial pressures over a liquid, and the temperature that gives a pressure."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..activity_model import Model, system_of, without_range
from ..base.errors import FastgammaError, holding_warnings, listing, unknown
from ..evaluation.state import species_of
from ..kernels.common import Floats
from ..substances.components import is_charged
from ..substances.conditions import BadState
from ..substances.mixture import find
from .vapour_pressure import as_mapping, check_constants, vapour_pressures

ROOM_TEMPERATURE = 298.15
_ANY_TEMPERATURE = (50.0, 1000.0)


class Volatility:
    """Rows of mole fractions in, rows of partial pressures out."""

    def __init__(self, model: Model, given: Mapping[str, Any] | None) -> None:
        self.model, self.system, self.given = model, system_of(model), as_mapping(given)
        self.system.require("derivatives")
        mixture = self.system.mixture
        for name in self.given:
            if find(name, mixture.components) is None:
                raise unknown("component", name, mixture.names)
        check_constants(self.system, self.given)
        molecular = [not is_charged(component) for component in mixture.components]
        self._species_of = mixture.stoichiometry * np.array(molecular)[:, None]

    def pure(self, T: Floats) -> Floats:
        return (self._species_of @ vapour_pressures(self.system, T, self.given)).T

    def is_volatile(self, T: Floats) -> Any:
        with holding_warnings():
            volatile = (self.pure(T if T.size else np.array([ROOM_TEMPERATURE])) > 0).any(axis=0)
        if not volatile.any():
            raise FastgammaError(f"none of {listing(self.model.components)} is volatile")
        return volatile

    def partial(self, T: Floats, x: Floats, pure: Floats) -> Floats:
        solution = species_of(without_range(self.model).at(T, x=x)).solution
        return (self._species_of @ solution.partial_pressures(list((pure @ self._species_of).T))).T

    def temperature(self, pressure: Callable[[Floats, Any], Floats], P: Floats, shape: tuple[int, ...]) -> Floats:
        """Where `pressure(T, rows)` is P."""
        from scipy.optimize.elementwise import bracket_root, find_root

        if fixed := [name for name, value in self.given.items() if not callable(value) and np.any(value)]:
            raise FastgammaError(f"to find a temperature, the vapour pressure of {fixed[0]} must be a function of T")
        low, high = self.system.temperatures or _ANY_TEMPERATURE

        def excess(T: Floats, rows: Any) -> Floats:
            with holding_warnings(), np.errstate(all="ignore"):
                return np.log(pressure(T.ravel(), rows.ravel()) / P[rows.ravel()]).reshape(T.shape)

        rows = np.arange(P.size)
        search = bracket_root(excess, 330.0, 360.0, xmin=low, xmax=high, args=(rows,), maxiter=30)
        roots = find_root(excess, search.bracket, args=(rows,))
        if not (found := search.success & roots.success).all():
            raise BadState(f"no temperature from {low:g} to {high:g} K gives this pressure", int(found.argmin()), shape)
        return np.asarray(roots.x)

    def bubble_temperature(self, x: Floats, P: Floats, shape: tuple[int, ...]) -> Floats:
        return self.temperature(lambda T, rows: self.partial(T, x[rows], self.pure(T)).sum(axis=1), P, shape)
