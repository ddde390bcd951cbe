"""A liquid at its bubble point, under an ideal vapour."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..activity_model import Model, without_range
from ..base.errors import FastgammaError
from ..base.floating import ignoring_faults, reporting_faults
from ..base.units import KELVIN, PASCAL, as_array
from ..evaluation.state import State, screen
from ..kernels.common import Floats
from ..substances.conditions import refuse
from .liquid_liquid import warn_if_it_splits
from .vapour_liquid import ROOM_TEMPERATURE, Volatility
from .volatile_solutes import warn_of_volatile_solutes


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
    _volatility: Volatility = field(repr=False)

    @property
    def _solvent(self) -> Floats:
        volatile = self._volatility.is_volatile(np.ravel(self.T))
        if volatile.all():
            raise FastgammaError("every component is volatile; name the solute with vapour_pressure={NAME: 0}")
        amounts = self.liquid.x.reshape(-1, self.y.shape[-1]) * volatile
        return amounts / amounts.sum(axis=1, keepdims=True)

    @property
    @reporting_faults
    def pressure_lowering(self) -> Any:
        """In Pa: how far P is below that of the liquid without its non-volatile components, at the same T."""
        T, volatility = np.ravel(self.T), self._volatility
        return volatility.partial(T, self._solvent, volatility.pure(T)).sum(axis=1).reshape(np.shape(self.T)) - self.P

    @property
    @ignoring_faults
    def boiling_point_elevation(self) -> Any:
        """In K: how far T is above that of the liquid without its non-volatile components, at the same P."""
        shape = np.shape(self.T)
        return self.T - self._volatility.bubble_temperature(self._solvent, np.ravel(self.P), shape).reshape(shape)


def specified(T: Any, P: Any) -> Floats:
    if (T is None) == (P is None):
        raise FastgammaError("give either T or P")
    name, values = ("T", as_array(T, KELVIN, "T")) if P is None else ("P", as_array(P, PASCAL, "P"))
    refuse(~((values > 0) & (values < np.inf)), values, f"{name} must be positive")
    return values


def boiling_liquid(volatility: Volatility, T: Floats, x: Floats, shape: tuple[int, ...]) -> VapourLiquid:
    liquid = volatility.model.at(T.reshape(shape), x=x.reshape(*shape, x.shape[-1]))
    partial = volatility.partial(T, x, volatility.pure(T))
    P = partial.sum(axis=1)
    refuse(~((P > 0) & (np.inf > P)).reshape(shape), P, "the liquid must have a positive vapour pressure")
    screen(liquid)
    warn_of_volatile_solutes(volatility.system, x, volatility.given)
    warn_if_it_splits(volatility.model, T, x)
    return VapourLiquid(
        liquid.T, P.reshape(shape)[()], liquid, (partial / P[:, None]).reshape(liquid.x.shape), volatility
    )


@ignoring_faults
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

    `vapour_pressure` gives pure liquids' pressures in Pa by name, as numbers, `Antoine` constants or functions of T in
    K; 0 is not volatile. The others come from the `chemicals` package. Salts and polymers are not volatile.
    """
    volatility, given = Volatility(model, vapour_pressure), specified(T, P)
    liquid = without_range(model).at(
        given if P is None else np.full(given.shape, ROOM_TEMPERATURE), x=x, m=m, w=w, w0=w0
    )
    shape, fractions = np.shape(liquid.T), liquid.x.reshape(-1, len(model.components))
    flat = np.broadcast_to(given, shape).ravel()
    return boiling_liquid(
        volatility, flat if P is None else volatility.bubble_temperature(fractions, flat, shape), fractions, shape
    )
