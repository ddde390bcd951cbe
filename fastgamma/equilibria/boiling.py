"""Equilibrium with an ideal vapour, and with ice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..activity_model import Model, as_model
from ..components import WATER, is_charged
from ..conditions import BadState, broadcast_shape, read_fractions, refuse
from ..errors import FastgammaError, holding_warnings, listing, unknown
from ..kernels.loops import Floats
from ..mixture import find
from ..state import State
from ..units import FRACTION, KELVIN, MOLAL, PASCAL, as_array
from ..vapour import WATER_RANGE, vapour_pressures
from .liquids import warn_if_it_splits

_ROOM_TEMPERATURE, _TRIPLE_POINT = 298.15, 273.16
_ANY_TEMPERATURE = (50.0, 1000.0)
_COLDEST_WATER = WATER_RANGE[0]
_DEW_ITERATIONS, _DEW_TOLERANCE = 2000, 1e-13


class _Volatility:
    """Rows of mole fractions in, rows of partial pressures out."""

    def __init__(self, model: Model, given: Mapping[str, Any] | None) -> None:
        self.model, self.system, self.given = as_model(model), model._system, given
        self.system.require("derivatives")
        mixture = self.system.mixture
        if not isinstance(given, Mapping | None):
            raise FastgammaError(f"vapour_pressure must map names to pressures or functions of T, not {given!r:.60}")
        for name in given or ():
            if find(name, mixture.components) is None:
                raise unknown("component", name, mixture.names)
        molecular = [not is_charged(component) for component in mixture.components]
        self._species_of = mixture.stoichiometry * np.array(molecular)[:, None]

    def pure(self, T: Floats) -> Floats:
        return (self._species_of @ vapour_pressures(self.system, T, self.given)).T

    def is_volatile(self, T: Floats) -> Any:
        with holding_warnings():
            volatile = (self.pure(T if T.size else np.array([_ROOM_TEMPERATURE])) > 0).any(axis=0)
        if not volatile.any():
            raise FastgammaError(f"none of {listing(self.model.components)} is volatile")
        return volatile

    def partial(self, T: Floats, x: Floats, pure: Floats) -> Floats:
        solution = self.model._unranged.at(T, x=x)._species.solution
        return (self._species_of @ solution.partial_pressures(list((pure @ self._species_of).T))).T

    def temperature(self, pressure: Callable[[Floats, Any], Floats], P: Floats, shape: tuple[int, ...]) -> Floats:
        """Where `pressure(T, rows)` is P."""
        from scipy.optimize.elementwise import bracket_root, find_root

        if fixed := [name for name, value in (self.given or {}).items() if not callable(value) and np.any(value)]:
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


@dataclass(frozen=True, eq=False)
class VapourLiquid:
    """A liquid and its vapour, made by `bubble_point` and `dew_point`. Results have the states' shape.

    Attributes:
        T: Temperature in K.
        P: Pressure in Pa.
        liquid: The liquid's state.
        y: The vapour's mole fractions, with a last axis over the components.
    """

    T: Any
    P: Any
    liquid: State
    y: Floats
    _volatility: _Volatility = field(repr=False)

    @property
    def _solvent(self) -> Floats:
        volatile = self._volatility.is_volatile(np.ravel(self.T))
        if volatile.all():
            raise FastgammaError("every component is volatile; name the solute with vapour_pressure={NAME: 0}")
        amounts = self.liquid.x.reshape(-1, self.y.shape[-1]) * volatile
        return amounts / amounts.sum(axis=1, keepdims=True)

    @property
    def pressure_lowering(self) -> Any:
        """In Pa: how far P is below that of the liquid without its non-volatile components, at the same T."""
        T, volatility = np.ravel(self.T), self._volatility
        return volatility.partial(T, self._solvent, volatility.pure(T)).sum(axis=1).reshape(np.shape(self.T)) - self.P

    @property
    def boiling_point_elevation(self) -> Any:
        """In K: how far T is above that of the liquid without its non-volatile components, at the same P."""
        shape = np.shape(self.T)
        return self.T - self._volatility.bubble_temperature(self._solvent, np.ravel(self.P), shape).reshape(shape)


def _specified(T: Any, P: Any) -> Floats:
    if (T is None) == (P is None):
        raise FastgammaError("give either T or P")
    name, values = ("T", as_array(T, KELVIN, "T")) if P is None else ("P", as_array(P, PASCAL, "P"))
    refuse(~((values > 0) & (values < np.inf)), values, f"{name} must be positive")
    return values


def _result(volatility: _Volatility, T: Floats, x: Floats, shape: tuple[int, ...]) -> VapourLiquid:
    liquid = volatility.model.at(T.reshape(shape), x=x.reshape(*shape, x.shape[-1]))
    partial = volatility.partial(T, x, volatility.pure(T))
    P = partial.sum(axis=1)
    refuse(~((P > 0) & (np.inf > P)).reshape(shape), P, "the liquid must have a positive vapour pressure")
    warn_if_it_splits(volatility.model, T, x)
    return VapourLiquid(
        liquid.T, P.reshape(shape)[()], liquid, (partial / P[:, None]).reshape(liquid.x.shape), volatility
    )


def bubble_point(
    model: Model,
    *,
    T: Any = None,
    P: Any = None,
    x: Any = None,
    m: Any = None,
    w: Any = None,
    w0: Any = None,
    vapour_pressure: Mapping[str, Any] | None = None,
) -> VapourLiquid:
    """Where a liquid, given as for `Model.at`, starts to boil at T in K or at P in Pa.

    `vapour_pressure` gives pure liquids' pressures in Pa by name, as numbers or functions of T in K; 0 is not
    volatile. The others come from the `chemicals` package. Salts and polymers are not volatile.
    """
    volatility, given = _Volatility(model, vapour_pressure), _specified(T, P)
    liquid = model._unranged.at(given if P is None else np.full(given.shape, _ROOM_TEMPERATURE), x=x, m=m, w=w, w0=w0)
    shape, fractions = np.shape(liquid.T), liquid.x.reshape(-1, len(model.components))
    flat = np.broadcast_to(given, shape).ravel()
    return _result(
        volatility, flat if P is None else volatility.bubble_temperature(fractions, flat, shape), fractions, shape
    )


def _first_drop(volatility: _Volatility, T: Floats, y: Floats, m: Floats) -> tuple[Floats, Floats]:
    """The dew pressure and liquid. Of several liquids, the one with the lowest pressure condenses first."""
    mixture, volatile = volatility.system.mixture, np.flatnonzero(y.any(axis=0))
    kg_per_mol = np.zeros(y.shape[1])
    if m.any():
        kg_per_mol[volatile] = mixture.kg_per_mol(volatile.tolist(), "molality")
    pure = volatility.pure(T)
    best_P, best_x = np.full(len(T), np.inf), np.zeros_like(y)
    for richest in volatile:
        solvent = y * np.where(np.arange(y.shape[1]) == richest, 1, 1e-3)
        for _ in range(_DEW_ITERATIONS):
            solvent = solvent / solvent.sum(axis=1, keepdims=True)
            amounts = solvent + m * (solvent @ kg_per_mol)[:, None]
            x = amounts / amounts.sum(axis=1, keepdims=True)
            partial = volatility.partial(T, x, pure)
            P = partial.sum(axis=1)
            ratio = np.divide(y * P[:, None], partial, out=np.ones_like(y), where=y > 0)
            settled = abs(ratio - 1).max(axis=1, initial=0) < _DEW_TOLERANCE**0.75
            if not abs(ratio - 1).max(initial=0) > _DEW_TOLERANCE:
                break
            solvent = solvent * _damped(ratio, volatility, T, x)
        better = settled & (best_P > P)
        best_P[better], best_x[better] = P[better], x[better]
    return best_P, best_x


def _damped(ratio: Floats, volatility: _Volatility, T: Floats, x: Floats) -> Floats:
    """Full steps of substitution oscillate where activities rise faster than mole fractions."""
    with holding_warnings():
        slopes = np.einsum("kii->ki", volatility.model._unranged.at(T, x=x).dln_gamma_dn)
    stiffness = 1 + np.where(ratio != 1, x * np.where(x > 0, slopes, 0), 0).clip(0).sum(axis=1, keepdims=True)
    return (ratio ** (1 / stiffness)).clip(0.5, 2)


def dew_point(
    model: Model,
    *,
    y: Any,
    T: Any = None,
    P: Any = None,
    m: Any = None,
    vapour_pressure: Mapping[str, Any] | None = None,
) -> VapourLiquid:
    """Where a vapour starts to condense, at T in K or at P in Pa.

    Args:
        model: The liquid's model.
        y: Mole fractions of the volatile components, given like `x` of `Model.at`.
        T: Temperature in K.
        P: Or pressure in Pa.
        m: Non-volatile components in the liquid, in mol per kg of its volatile part. By default there are none.
        vapour_pressure: As for `bubble_point`.
    """
    volatility, given = _Volatility(model, vapour_pressure), _specified(T, P)
    mixture = model._system.mixture
    volatile = volatility.is_volatile(given.ravel() if P is None else np.array([_ROOM_TEMPERATURE]))
    if isinstance(y, np.ndarray | list | tuple):
        y = as_array(y, FRACTION, "y")
        if y.shape[-1:] == volatile.shape and not y[..., ~volatile].any():
            y = y[..., volatile]
    vapour = read_fractions(mixture, np.flatnonzero(volatile).tolist(), y, "y")
    if not isinstance(m, Mapping | None) and (~volatile).sum() == 1:
        m = {mixture.names[int(volatile.argmin())]: m}
    if not isinstance(m, Mapping | None) or any(volatile[mixture.index(name)] for name in m or ()):
        raise FastgammaError("m must be {name: molality} of non-volatile components")
    solutes = {mixture.index(name): as_array(value, MOLAL, f"m({name})") for name, value in (m or {}).items()}
    shape = broadcast_shape(
        {
            "T or P": given.shape,
            "y": vapour.shape[:-1],
            **{f"m({mixture.names[k]})": v.shape for k, v in solutes.items()},
        }
    )
    fractions, molalities = np.zeros((2, *shape, len(volatile)))
    fractions[..., volatile] = vapour
    for k, values in solutes.items():
        refuse(~((values >= 0) & (values < np.inf)), values, f"m({mixture.names[k]}) must be 0 or more")
        molalities[..., k] = values
    fractions, molalities = fractions.reshape(-1, len(volatile)), molalities.reshape(-1, len(volatile))
    kelvin = flat = np.broadcast_to(given, shape).ravel()
    if P is not None:
        kelvin = volatility.temperature(
            lambda T, k: _first_drop(volatility, T, fractions[k], molalities[k])[0], flat, shape
        )
    pressures, liquid = _first_drop(volatility, kelvin, fractions, molalities)
    if not np.isfinite(pressures).all():
        raise BadState("no dew point was found", int(pressures.argmax()), shape)
    return _result(volatility, kelvin, liquid, shape)


def freezing_point_depression(model: Model, *, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Any:
    """In K: how far below pure water's freezing point ice forms in a liquid, given as for `Model.at`."""
    from chemicals.iapws import iapws11_Psub, iapws95_Psat
    from scipy.optimize.elementwise import find_root

    as_model(model)._system.mixture.index(WATER)
    liquid = model._unranged.at(_TRIPLE_POINT, x=x, m=m, w=w, w0=w0)
    shape, fractions = np.shape(liquid.T), liquid.x.reshape(-1, len(model.components))
    ice = np.vectorize(lambda T: iapws11_Psub(T) / iapws95_Psat(T), otypes=[float])

    def excess(T: Floats, rows: Any) -> Floats:
        return model._unranged.at(T, x=fractions[rows]).activity(WATER) - ice(T) / ice(_TRIPLE_POINT)

    roots = find_root(excess, (_COLDEST_WATER, _TRIPLE_POINT), args=(np.arange(len(fractions)),))
    if not roots.success.all():
        cause = f"the model forms no ice from {_COLDEST_WATER:g} K to water's freezing point"
        raise BadState(cause, int(roots.success.argmin()), shape)
    model.at(roots.x, x=fractions)  # warns outside the parameters' range
    warn_if_it_splits(model, roots.x, fractions)
    return (_TRIPLE_POINT - roots.x).reshape(shape)[()]
