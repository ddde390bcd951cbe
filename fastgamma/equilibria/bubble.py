"""A liquid at its bubble point."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..activity_model import Model, without_range
from ..base.errors import FastgammaError
from ..base.floating import ignoring_faults, reporting_faults
from ..base.units import KELVIN, PASCAL, as_array
from ..evaluation.state import State, screen
from ..kernels.common import Floats, cached_property
from ..substances.conditions import refuse
from .coexistence import Liquids, warn_of_splits
from .liquid_liquid import Split, lle
from .vapour_liquid import ROOM_TEMPERATURE, Volatility
from .volatile_solutes import warn_of_volatile_solutes


@dataclass(frozen=True, eq=False)
class VapourLiquid:
    """A liquid and its vapour, made by `bubble_point` and `dew_point`. Results have the states' shape.

    Attributes:
        T: Temperature in K.
        P: Pressure in Pa.
        liquid: The liquid's state. Inside a miscibility gap it is the feed as a whole; see `liquids`.
        y: The vapour's mole fractions, with a last axis over the components.
    """

    T: Any
    P: Any
    liquid: State
    y: Floats
    _volatility: Volatility = field(repr=False)
    _feeds: Floats = field(repr=False)  # rows of mole fractions that split into `liquids`
    _splits: Any = field(repr=False)

    @property
    def x(self) -> Floats:
        """The mole fractions of `liquid`, with a last axis over the components."""
        return np.asarray(self.liquid.x)

    @cached_property
    def liquids(self) -> Any:
        """The liquids under the vapour as a `Split`, or an array of them, like the result of `lle`."""
        model, T, splits = self._volatility.model, np.ravel(self.T), np.empty(len(self._feeds), dtype=object)
        if self._splits.any():
            splits[self._splits] = lle(model, T[self._splits], x=self._feeds[self._splits])
        for k in np.flatnonzero(~self._splits):
            splits[k] = Split((model.at(T[k], x=self._feeds[k]),), (1.0,))
        return splits.reshape(np.shape(self.T))[()]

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
        partial = self._volatility.stable_partial(np.ravel(self.T), self._solvent)
        return partial.sum(axis=1).reshape(np.shape(self.T)) - self.P

    @property
    @ignoring_faults
    def boiling_point_elevation(self) -> Any:
        """In K: how far T is above that of the liquid without its non-volatile components, at the same P."""
        shape, T = np.shape(self.T), self._volatility.boiling(self._solvent, np.ravel(self.P))[0]
        return self.T - self._volatility.found(T, shape).reshape(shape)


def has_split(point: VapourLiquid) -> bool:
    """Without the cost of a state for each liquid."""
    return bool(point._splits.any())


def specified(T: Any, P: Any) -> Floats:
    if (T is None) == (P is None):
        raise FastgammaError("give either T or P")
    name, values = ("T", as_array(T, KELVIN, "T")) if P is None else ("P", as_array(P, PASCAL, "P"))
    refuse(~((values > 0) & (values < np.inf)), values, f"{name} must be positive")
    return values


def boiling_liquid(
    volatility: Volatility,
    T: Floats,
    x: Floats,
    shape: tuple[int, ...],
    feeds: Floats | None = None,
    known: Liquids | None = None,
) -> tuple[Any, Any, State, Floats, Volatility, Floats, Any]:
    """The fields of a `VapourLiquid`, with all warnings. `feeds` lead to its `liquids`, if x does not, and `known` are
    those, if they have been found."""
    model, feeds = volatility.model, x if feeds is None else feeds
    liquid = model.at(T.reshape(shape), x=x.reshape(*shape, x.shape[-1]))
    pure, (counts, largest) = volatility.pure(T), known or volatility.liquids(T, feeds)
    splits = counts > 1
    partial = volatility.partial(pure, np.where((feeds == x).all(axis=1)[:, None], largest, x))
    P = partial.sum(axis=1)
    refuse(~((P > 0) & (np.inf > P)).reshape(shape), P, "the liquid must have a positive vapour pressure")
    volatility.check(pure, partial)
    screen(model.at(T.reshape(shape), x=largest.reshape(liquid.x.shape)) if splits.any() else liquid)
    warn_of_volatile_solutes(volatility.system, x, volatility.given)
    warn_of_splits(model, T, x, counts)
    y = (partial / P[:, None]).reshape(liquid.x.shape)
    return liquid.T, P.reshape(shape)[()], liquid, y, volatility, np.where(splits[:, None], feeds, x), splits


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
    vapour: Any = None,
) -> VapourLiquid:
    """Where a liquid, given as for `Model.at`, starts to boil at T in K or at P in Pa.

    `vapour_pressure` gives pure liquids' pressures in Pa by name, as numbers, `Antoine` constants or functions of T in
    K; 0 is not volatile. The others come from the `chemicals` package. Salts and polymers are not volatile.

    `vapour` is by default that of the model's fit, and else ideal.
    It may be "ideal", "virial", or "dimer" for carboxylic acids; {NAME: (A, B)} gives an acid's own
    ln(K bar) = A + B/T. A feed inside a miscibility gap boils as the liquids that it splits into.
    """
    volatility, given = Volatility(model, vapour_pressure, vapour), specified(T, P)
    liquid = without_range(model).at(
        given if P is None else np.full(given.shape, ROOM_TEMPERATURE), x=x, m=m, w=w, w0=w0
    )
    shape, fractions = np.shape(liquid.T), liquid.x.reshape(-1, len(model.components))
    flat = np.broadcast_to(given, shape).ravel()
    kelvin, known = (flat, None) if P is None else volatility.boiling(fractions, flat)
    return VapourLiquid(*boiling_liquid(volatility, volatility.found(kelvin, shape), fractions, shape, known=known))
