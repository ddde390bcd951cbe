"""How a model gives each measured property: as a state's value, and as an observable for the kernels."""

from typing import Any

import numpy as np

from ..errors import FastgammaError
from ..kernels.loops import Floats
from ..kernels.residuals import Kind, Observable
from ..species import is_dilute
from ..state import State
from ..system import System
from .dataset import Series
from .headers import Column


def predict(system: System, state: State, column: Column) -> Floats:
    match column.quantity:
        case "gamma_pm":
            values = state.gamma_pm(column.component)
        case "a":
            values = state.activity(column.component or "")
        case "gamma":
            values = state.gamma[..., system.mixture.index(column.component)]
        case quantity:
            values = getattr(state, quantity)
    return np.asarray(values)


def observable(system: System, column: Column, n: Floats) -> Observable:
    """`n` holds the species amounts at the measured points."""
    mixture = system.mixture
    if column.quantity == "hE":
        return Observable(Kind.ENTHALPY, mixture.is_solvent, ())
    if column.quantity == "osmotic":
        return Observable(Kind.DILUTE_OSMOTIC if is_dilute(mixture, n).any() else Kind.OSMOTIC, mixture.is_solvent, ())
    if column.quantity == "gamma_pm":
        kind, shares = Kind.LN_MOLAL_GAMMA, mixture.shares(mixture.salt(column.component))
    else:
        kind = Kind.LN_GAMMA if column.quantity == "gamma" else Kind.LN_ACTIVITY
        shares = mixture.mean_shares[mixture.index(column.component)]
        if kind is Kind.LN_ACTIVITY and system.dilute[shares.argmax()]:
            raise FastgammaError(f"{column.name} is a molal activity, which cannot be fitted; give gamma_pm for a salt")
    return Observable(kind, mixture.is_solvent, tuple(map(float, shares)))


def deviations(series: Series, calculated: Floats) -> dict[str, Any]:
    """AARD leaves out points measured as exactly zero, for which it is undefined."""
    measured, calculated = series.values[series.measured], calculated[series.measured]
    nonzero = measured != 0
    with np.errstate(over="ignore"):
        return {
            "n": len(measured),
            "aard_percent": float(100 * np.abs(calculated[nonzero] / measured[nonzero] - 1).mean())
            if nonzero.any()
            else np.nan,
            "rmsd": float(np.sqrt(np.mean((calculated - measured) ** 2))),
        }
