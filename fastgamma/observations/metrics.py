"""How far calculated values are from the measured ones."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..kernels.common import Floats
from ..tables.quantities import Column
from .kind import Observation


def deviations(tables: Iterable[Mapping[Column, Observation]]) -> dict[str, dict[str, Any]]:
    """By property, over all tables."""
    tables = [*tables]
    pairs: dict[str, list[Floats]] = {}
    with_traces = set()  # whose relative deviations mean nothing
    for column, observation in (item for observed in tables for item in observed.items()):
        series, name = observation.dataset.series[column.name], observation.metric_name(observation.mixture, column)
        with observation.dataset.locating_faults():
            both = np.array([series.values, observation.calculated(column)])
        pairs.setdefault(name, []).append(both[:, series.measured])
        with_traces |= {name} if observation.has_traces else set()
    for observation in dict.fromkeys(seen for observed in tables for seen in observed.values()):
        with observation.dataset.locating_faults():
            for name, measured, calculated in observation.further_deviations():
                pairs.setdefault(name, []).append(np.array([measured, calculated]))
    metrics = {name: deviation(*np.hstack(parts)) for name, parts in pairs.items()}
    return metrics | {name: metrics[name] | {"aard_percent": np.nan} for name in with_traces}


@np.errstate(over="ignore")
def deviation(measured: Floats, calculated: Floats, weights: Floats | None = None) -> dict[str, Any]:
    """AARD leaves out points measured as exactly zero."""
    nonzero = measured != 0
    relative = np.abs(calculated[nonzero] / measured[nonzero] - 1)
    return {
        "n": len(measured),
        "aard_percent": float(100 * np.average(relative, weights=None if weights is None else weights[nonzero]))
        if relative.size
        else np.nan,
        "rmsd": float(np.sqrt(np.mean((calculated - measured) ** 2))),
    }
