"""How a model gives each measured property: as a state's value, and as an observable for the kernels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base.errors import FastgammaError
from ..equilibria.flash import Flash
from ..evaluation.species_batch import is_dilute, species_amounts
from ..evaluation.state import State, parts_of, species_of
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.regression.residuals import Kind, Observable
from ..substances.components import ion_count
from ..substances.conditions import Conditions
from ..tables.dataset import Dataset, Series
from ..tables.quantities import TIE_LINE_ENDS, Column
from .tie_lines import TieLines

TIE_LINES = "tie_lines"
_RESTS_ON = {"P": "gamma", "y": "gamma", "isopiestic": "osmotic"}


def predict(state: State, column: Column, vapour_pressures: Floats | None = None) -> Floats:
    values: Any
    match column.quantity:
        case "P" | "y":
            parts_of(state).system.require("gamma")
            partial = species_of(state).solution.partial_pressures(
                [] if vapour_pressures is None else list(vapour_pressures)
            )
            values = sum(partial)
            if column.component:
                values = (
                    partial[
                        int(
                            parts_of(state)
                            .mixture.mean_shares[parts_of(state).mixture.index(column.component)]
                            .argmax()
                        )
                    ]
                    / values
                )
        case "isopiestic":
            values = state.osmotic
        case "gamma_pm" | "gamma_ratio":
            values = getattr(state, column.quantity)(column.component)
        case "a":
            values = state.activity(column.component or "")
        case "gamma":
            values = state.gamma[..., parts_of(state).mixture.index(column.component)]
        case quantity:
            values = getattr(state, quantity)
    return np.asarray(values)


def calculated(dataset: Dataset, state: State) -> dict[Column, Floats]:
    """The model's value for every measured column, given the state at the dataset's rows."""
    columns = [series.column for series in dataset.series.values()]
    if not dataset.has_tie_lines:
        return {column: predict(state, column, dataset.vapour_pressures) for column in columns}
    lines = TieLines(parts_of(state).system, dataset, Flash(parts_of(state).system, parts_of(state).packed))
    ends = lines.ends(lines.flashed())
    return {column: lines.column(ends, column) for column in columns}


def observable(system: System, series: Series, conditions: Conditions) -> tuple[Observable, Floats]:
    """With its BASIS for every row."""
    mixture, column = system.mixture, series.column
    basis, shares = conditions.amounts.sum(axis=0), np.empty(0)
    match column.quantity:
        case "hE":
            kind = Kind.ENTHALPY
        case "P":
            kind = Kind.LN_PRESSURE
        case "y":
            kind, shares = Kind.VAPOUR_FRACTION, mixture.mean_shares[mixture.index(column.component)]
        case "osmotic" | "isopiestic":
            dilute = is_dilute(mixture, species_amounts(mixture, conditions))[series.measured].any()
            kind = Kind.DILUTE_OSMOTIC if dilute else Kind.OSMOTIC
        case "gamma_pm":
            kind, shares = Kind.LN_MOLAL_GAMMA, mixture.shares(mixture.salt(column.component))
        case "gamma_ratio":
            k = mixture.solute(column.component)
            kind, shares = Kind.LN_GAMMA_RATIO, mixture.mean_shares[k]
            basis = conditions.amounts[k] * ion_count(mixture.components[k])
        case quantity:
            kind = Kind.LN_GAMMA if quantity == "gamma" else Kind.LN_ACTIVITY
            shares = mixture.mean_shares[mixture.index(column.component)]
    system.require(
        _RESTS_ON.get(column.quantity, column.quantity), int(shares.argmax()) if kind is Kind.LN_ACTIVITY else None
    )
    if kind is Kind.LN_ACTIVITY and system.dilute[shares.argmax()]:
        raise FastgammaError(f"{column.name} is a molal activity, which cannot be fitted; give gamma_pm for a salt")
    return Observable(kind, mixture.is_solvent, tuple(map(float, shares))), basis


def metric_name(system: System, column: Column) -> str:
    """The only salt's own columns go by the bare name, however the header was spelled."""
    if column.quantity in TIE_LINE_ENDS:
        return TIE_LINES
    mixture = system.mixture
    salts = [component for component in mixture.components if component.ions]
    if column.component and column.quantity in ("gamma_pm", "gamma_ratio"):
        return column.quantity if salts == [mixture.substance(column.component)] else column.name
    return f"{column.quantity}({mixture.substance(column.component).name})" if column.component else column.name


def deviations(evaluated: Iterable[tuple[Dataset, State]]) -> dict[str, dict[str, Any]]:
    """By property, over all datasets. AARD leaves out points measured as exactly zero."""
    pairs: dict[str, list[Floats]] = {}
    for dataset, state in evaluated:
        with dataset.locating_faults():
            values = calculated(dataset, state)
        for series in dataset.series.values():
            both = np.array([series.values, values[series.column]])[:, series.measured]
            pairs.setdefault(metric_name(parts_of(state).system, series.column), []).append(both)
    metrics = {name: deviation(*np.hstack(parts)) for name, parts in pairs.items()}
    if TIE_LINES in metrics:  # relative deviations of traces mean nothing
        metrics[TIE_LINES]["aard_percent"] = np.nan
    return metrics


@np.errstate(over="ignore")
def deviation(measured: Floats, calculated: Floats) -> dict[str, Any]:
    nonzero = measured != 0
    relative = np.abs(calculated[nonzero] / measured[nonzero] - 1)
    return {
        "n": len(measured),
        "aard_percent": float(100 * relative.mean()) if relative.size else np.nan,
        "rmsd": float(np.sqrt(np.mean((calculated - measured) ** 2))),
    }
