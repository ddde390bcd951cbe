"""The first drop that an ideal vapour forms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..activity_model import Model, system_of, without_range
from ..base.errors import FastgammaError, holding_warnings
from ..base.floating import ignoring_faults
from ..base.units import FRACTION, MOLAL, as_array
from ..kernels.common import Floats
from ..substances.conditions import BadState, broadcast_shape, read_fractions, refuse
from .bubble import VapourLiquid, boiling_liquid, specified
from .vapour_liquid import ROOM_TEMPERATURE, Volatility

_DEW_ITERATIONS, _DEW_TOLERANCE = 2000, 1e-13


def _first_drop(volatility: Volatility, T: Floats, y: Floats, m: Floats) -> tuple[Floats, Floats]:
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
    volatility, given = Volatility(model, vapour_pressure), specified(T, P)
    mixture = system_of(model).mixture
    volatile = volatility.is_volatile(given.ravel() if P is None else np.array([ROOM_TEMPERATURE]))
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
    return boiling_liquid(volatility, kelvin, liquid, shape)
