"""The partial pressures over a liquid, which may split, and the temperature that gives a pressure."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..activity_model import Model, assignment_of, system_of, without_range
from ..base.errors import FastgammaError, holding_warnings, listing, unknown, warn
from ..evaluation.state import species_of
from ..kernels.common import Floats, Integers, cached_property
from ..substances.components import is_charged
from ..substances.conditions import BadState
from ..substances.mixture import find
from .coexistence import Liquids, liquids_of
from .real_vapour import RealVapour, check_dimer_names
from .vapour_pressure import as_mapping, by_species, check_constants, is_volatile, vapour_pressures

ROOM_TEMPERATURE = 298.15
_ANY_TEMPERATURE = (50.0, 1000.0)
_FIRST_TRIALS = (330.0, 360.0)
_FIRST_BRACKET = 3.0  # K on each side of the guess

Pressure = Callable[[Floats, Integers], Floats]  # of temperatures, for these rows


class Pure(NamedTuple):
    """What depends on the temperatures alone. The arrays have a column per state."""

    T: Floats
    saturated: Floats  # by species
    rows: Floats  # of the real vapour


class Volatility:
    """Rows of mole fractions in, rows of partial pressures out."""

    def __init__(self, model: Model, given: Mapping[str, Any] | None, vapour: Any = None) -> None:
        self.model, self.system, self.given = model, system_of(model), as_mapping(given)
        self.system.require("derivatives")
        mixture = self.system.mixture
        for name in self.given:
            if find(name, mixture.components) is None:
                raise unknown("component", name, mixture.names)
        check_constants(self.system, self.given)
        vapour = assignment_of(model).vapour if vapour is None else vapour
        check_dimer_names(vapour, mixture.species)
        molecular = [not is_charged(component) for component in mixture.components]
        self._species_of = mixture.stoichiometry * np.array(molecular)[:, None]
        self._asked = vapour
        self._warn_of_other_pressures(assignment_of(model).own_pressures)

    def _warn_of_other_pressures(self, differences: Mapping[str, float]) -> None:
        given, species = by_species(self.system, self.given), self.system.mixture.species
        for name, difference in differences.items():
            if find(name, species) not in (None, *given):
                warn(
                    f"the model was fitted with a vapour pressure of {name} that is up to {100 * difference:.0f} % "
                    "from the library's, which is used here; give the fit's in vapour_pressure= (--vapour-pressure)"
                )

    @cached_property
    def vapour(self) -> RealVapour:
        own = {k: callable(value) or np.any(value) for k, value in by_species(self.system, self.given).items()}
        volatile = [own.get(k, is_volatile(self.system, k)) for k in range(len(self.system.dilute))]
        return RealVapour(self.system, self._asked, volatile)

    @property
    def temperatures(self) -> tuple[float, float]:
        return self.system.temperatures or _ANY_TEMPERATURE

    def pure(self, T: Floats) -> Pure:
        saturated = vapour_pressures(self.system, T, self.given)
        return Pure(T, saturated, self.vapour.rows(T, saturated))

    def is_volatile(self, T: Floats) -> Any:
        with holding_warnings():
            saturated = vapour_pressures(self.system, T if T.size else np.array([ROOM_TEMPERATURE]), self.given)
        volatile = (self._species_of @ saturated > 0).any(axis=1)
        if not volatile.any():
            raise FastgammaError(f"none of {listing(self.model.components)} is volatile")
        return volatile

    def ideal(self, pure: Pure, x: Floats) -> Floats:
        """x gamma Psat of one liquid."""
        solution = species_of(without_range(self.model).at(pure.T, x=x)).solution
        return (self._species_of @ solution.partial_pressures(list(pure.saturated))).T

    def real(self, pure: Pure, ideal: Floats) -> Floats:
        """y P from x gamma Psat."""
        return (self._species_of @ self.vapour.partial((ideal @ self._species_of).T, pure.rows)).T

    def ideal_under(self, pure: Pure, partial: Floats) -> Floats:
        """x gamma Psat from y P."""
        return (self._species_of @ self.vapour.ideal((partial @ self._species_of).T, pure.rows)).T

    def partial(self, pure: Pure, x: Floats) -> Floats:
        """y P over one liquid, even if it is unstable."""
        return self.real(pure, self.ideal(pure, x))

    def check(self, pure: Pure, partial: Floats) -> None:
        self.vapour.check(pure.T, pure.saturated, (partial @ self._species_of).T)

    def liquids(self, T: Floats, x: Floats) -> Liquids:
        return liquids_of(self.model, T, x)

    def stable_partial(self, T: Floats, x: Floats) -> Floats:
        """y P over the liquids that each feed forms."""
        return self.partial(self.pure(T), self.liquids(T, x).x)

    def temperature(self, pressure: Pressure, P: Floats) -> Floats:
        """Where the pressure is P, and NaN if it is nowhere."""
        from scipy.optimize.elementwise import bracket_root, find_root

        if fixed := [name for name, value in self.given.items() if not callable(value) and np.any(value)]:
            raise FastgammaError(f"to find a temperature, the vapour pressure of {fixed[0]} must be a function of T")
        (low, high), rows = self.temperatures, np.arange(P.size)

        def excess(T: Floats, rows: Any) -> Floats:
            with holding_warnings(), np.errstate(all="ignore"):
                return np.log(pressure(T.ravel().clip(low, high), rows.ravel()) / P[rows.ravel()]).reshape(T.shape)

        # ln P is nearly straight in 1/T. A guess from that keeps the trials away from where vapours and models fail.
        cold, warm = _FIRST_TRIALS
        below, above = (excess(np.full(P.size, T), rows) for T in _FIRST_TRIALS)
        inverse = np.nan_to_num(1 / cold + below / (below - above) * (1 / warm - 1 / cold), nan=1 / warm)
        guess = 1 / inverse.clip(1 / high, 1 / low)
        guess = np.where(np.isfinite(excess(guess, rows)), guess, warm)
        search = bracket_root(excess, guess - _FIRST_BRACKET, guess + _FIRST_BRACKET, args=(rows,), maxiter=9)
        roots = find_root(excess, search.bracket, args=(rows,))
        return np.where(search.success & roots.success, roots.x.clip(low, high), np.nan)

    def found(self, T: Floats, shape: tuple[int, ...]) -> Floats:
        if (missing := np.isnan(T)).any():
            low, high = self.temperatures
            raise BadState(
                f"no temperature from {low:g} to {high:g} K gives this pressure",
                int(missing.argmax()) if shape else 0,
                shape,
            )
        return T

    def boiling(self, x: Floats, P: Floats) -> tuple[Floats, Liquids]:
        """T, which is NaN if there is none, and the liquids there. Only feeds that split are flashed at every trial."""
        T = self.temperature(lambda T, rows: self.partial(self.pure(T), x[rows]).sum(axis=1), P)
        counts, largest = self.liquids(np.nan_to_num(T, nan=ROOM_TEMPERATURE), x)
        if (again := np.isnan(T) | (counts > 1)).any():
            feeds, largest = x[again], largest.copy()
            T[again] = self.temperature(lambda T, rows: self.stable_partial(T, feeds[rows]).sum(axis=1), P[again])
            counts[again], largest[again] = self.liquids(np.nan_to_num(T[again], nan=ROOM_TEMPERATURE), feeds)
        return T, Liquids(counts, largest)
