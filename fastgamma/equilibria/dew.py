"""The first drop that a vapour forms."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..activity_model import Model, system_of, without_range
from ..base.errors import FastgammaError, holding_warnings
from ..base.floating import ignoring_faults
from ..base.units import FRACTION, MOLAL, as_array
from ..kernels.common import Floats, Integers
from ..substances.conditions import BadState, broadcast_shape, read_fractions, refuse
from .bubble import VapourLiquid, boiling_liquid, specified
from .vapour_liquid import ROOM_TEMPERATURE, Volatility

_DEW_ITERATIONS, _DEW_TOLERANCE = 2000, 1e-13
_SAME_PRESSURE, _OTHER_LIQUID = 1e-7, 1e-3


class _Drops(NamedTuple):
    """`feeds` is x, or a blend with the second liquid where two condense at once."""

    P: Floats
    x: Floats
    feeds: Floats


def _first_drop(volatility: Volatility, T: Floats, y: Floats, m: Floats, *, flashing: bool) -> _Drops:
    """Of several liquids, the one with the lowest pressure condenses first.

    That one is stable, unless solutes are forced into it; `flashing` then lets it split.
    """
    mixture, volatile = volatility.system.mixture, np.flatnonzero(y.any(axis=0))
    kg_per_mol = np.zeros(y.shape[1])
    if m.any():
        kg_per_mol[volatile] = mixture.kg_per_mol(volatile.tolist(), "molality")
    pure = volatility.pure(T)
    best_P, best_x, feeds = np.full(len(T), np.inf), np.zeros_like(y), np.zeros_like(y)
    for richest in volatile:
        solvent = y * np.where(np.arange(y.shape[1]) == richest, 1, 1e-3)
        for _ in range(_DEW_ITERATIONS):
            solvent = solvent / solvent.sum(axis=1, keepdims=True)
            amounts = solvent + m * (solvent @ kg_per_mol)[:, None]
            x = amounts / amounts.sum(axis=1, keepdims=True)
            liquid = volatility.liquids(T, x).x if flashing else x
            ideal = volatility.ideal(pure, liquid)
            P = volatility.real(pure, ideal).sum(axis=1)
            ratio = np.divide(volatility.ideal_under(pure, y * P[:, None]), ideal, out=np.ones_like(y), where=y > 0)
            misses = abs(ratio - 1).max(axis=1, initial=0)
            if not (misses > (_DEW_TOLERANCE**0.75 if flashing else _DEW_TOLERANCE)).any():
                break
            solvent = solvent * _damped(np.nan_to_num(ratio, nan=1), volatility, T, liquid)
        settled = misses < _DEW_TOLERANCE**0.75
        same = settled & (abs(P / best_P - 1) < _SAME_PRESSURE)
        second, better = same & (abs(x - best_x).max(axis=1) > _OTHER_LIQUID), settled & (best_P > P)
        alone = better & (~same | (feeds == best_x).all(axis=1))
        feeds = np.where(second[:, None], (x + best_x) / 2, np.where(alone[:, None], x, feeds))
        best_P[better], best_x[better] = P[better], x[better]
    return _Drops(best_P, best_x, feeds)


def _dew(
    volatility: Volatility, given: Floats, y: Floats, m: Floats, shape: tuple[int, ...], *, isobaric: bool
) -> tuple[Floats, _Drops]:
    for flashing in (False, True):

        def pressure(T: Floats, rows: Integers, *, flashing: bool = flashing) -> Floats:
            return _first_drop(volatility, T, y[rows], m[rows], flashing=flashing).P

        T = volatility.found(volatility.temperature(pressure, given), shape) if isobaric else given
        drops = _first_drop(volatility, T, y, m, flashing=flashing)
        if not np.isfinite(drops.P).all():
            raise BadState("no dew point was found", int(drops.P.argmax()), shape)
        if flashing or not m.any() or (volatility.liquids(T, drops.x).counts < 2).all():
            break
    return T, drops


def _damped(ratio: Floats, volatility: Volatility, T: Floats, x: Floats) -> Floats:
    """Full steps of substitution oscillate where activities rise faster than mole fractions."""
    with holding_warnings():
        slopes = np.einsum("kii->ki", without_range(volatility.model).at(T, x=x).dln_gamma_dn)
    stiffness = 1 + np.where(ratio != 1, x * np.where(x > 0, slopes, 0), 0).clip(0).sum(axis=1, keepdims=True)
    return (ratio ** (1 / stiffness)).clip(0.5, 2)


@ignoring_faults
def dew_point(
    model: Model,
    *,
    y: Any,
    T: Any = None,
    P: Any = None,
    m: Any = None,
    vapour_pressure: Mapping[str, Any] | None = None,
    vapour: Any = None,
) -> VapourLiquid:
    """Where a vapour starts to condense, at T in K or at P in Pa.

    Args:
        model: The liquid's model.
        y: Mole fractions of the volatile components, given like `x` of `Model.at`.
        T: Temperature in K.
        P: Or pressure in Pa.
        m: Non-volatile components in the liquid, in mol per kg of its volatile part. By default there are none.
        vapour_pressure: As for `bubble_point`.
        vapour: Likewise.
    """
    volatility, given = Volatility(model, vapour_pressure, vapour), specified(T, P)
    mixture = system_of(model).mixture
    volatile = volatility.is_volatile(given.ravel() if P is None else np.array([ROOM_TEMPERATURE]))
    if isinstance(y, np.ndarray | list | tuple):
        y = as_array(y, FRACTION, "y")
        if y.shape[-1:] == volatile.shape and not y[..., ~volatile].any():
            y = y[..., volatile]
    shares = read_fractions(mixture, np.flatnonzero(volatile).tolist(), y, "y")
    if not isinstance(m, Mapping | None) and (~volatile).sum() == 1:
        m = {mixture.names[int(volatile.argmin())]: m}
    if not isinstance(m, Mapping | None) or any(volatile[mixture.index(name)] for name in m or ()):
        raise FastgammaError("m must be {name: molality} of non-volatile components")
    solutes = {mixture.index(name): as_array(value, MOLAL, f"m({name})") for name, value in (m or {}).items()}
    shape = broadcast_shape(
        {
            "T or P": given.shape,
            "y": shares.shape[:-1],
            **{f"m({mixture.names[k]})": v.shape for k, v in solutes.items()},
        }
    )
    fractions, molalities = np.zeros((2, *shape, len(volatile)))
    fractions[..., volatile] = shares
    for k, values in solutes.items():
        refuse(~((values >= 0) & (values < np.inf)), values, f"m({mixture.names[k]}) must be 0 or more")
        molalities[..., k] = values
    fractions, molalities = fractions.reshape(-1, len(volatile)), molalities.reshape(-1, len(volatile))
    flat = np.broadcast_to(given, shape).ravel()
    kelvin, drops = _dew(volatility, flat, fractions, molalities, shape, isobaric=P is not None)
    return VapourLiquid(*boiling_liquid(volatility, kelvin, drops.x, shape, drops.feeds))
