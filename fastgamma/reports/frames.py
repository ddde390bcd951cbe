"""Results as DataFrames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import FastgammaError, holding_warnings
from ..fitting.records import ComparisonRecord, FitRecord, kept_intervals, optimum_of, shown_intervals
from ..fitting.statistics.resampling import fitted_values
from ..kernels.common import Floats
from ..observations.metrics import deviation

if TYPE_CHECKING:
    import pandas as pd


def _frame(data: Any, index: Iterable[Any] | None = None, index_name: str | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(data, index=None if index is None else list(index)).rename_axis(index_name)


def square(matrix: Floats, labels: Iterable[str]) -> pd.DataFrame:
    return _frame(dict(zip(labels, matrix.T, strict=True)), labels, "parameter")


def by_parameter(values: Mapping[str, float], **more: Any) -> pd.DataFrame:
    return _frame({"value": list(values.values()), **more}, values, "parameter")


def parameters(result: FitRecord) -> pd.DataFrame:
    """With 95 % intervals, which are linear unless a `method` column says otherwise."""
    method, limits = shown_intervals(result)
    frame = by_parameter(result.parameters, stderr=list(result.stderr.values()), lower=limits[:, 0], upper=limits[:, 1])
    for label, tie in optimum_of(result).tied().items():
        frame.loc[label, ["value", "stderr"]] = [tie["value"], tie["stderr"]]
    return frame.assign(method=method) if kept_intervals(result) else frame


def points(result: FitRecord) -> pd.DataFrame:
    """A row for each measured value, in SI units."""
    import pandas as pd

    pieces = []
    for part in optimum_of(result).problem.parts:
        dataset, fitted = part.dataset, {series.column for series in part.targets}
        states: dict[str, Any] = {
            "source": Path(dataset.table.origin).name,
            "place": dataset.table.places,
            "T/K": dataset.T,
        }
        for scale, named in dataset.composition.items():
            states |= {f"{'y' if 'P_dew' in dataset.series else scale}({name})": v for name, v in named.items()}
        states |= {f"Mn({c.name})": c.molar_mass for c in part.system.mixture.components if c.polymer and c.molar_mass}
        for column, observation in part.observe(optimum_of(result).best).items():
            with holding_warnings():
                series, calculated = dataset.series[column.name], observation.calculated(column)
            name = column.name if observation.needs_solver else observation.metric_name(observation.mixture, column)
            values: dict[str, Any] = {"property": name, "measured": series.values, "calculated": calculated}
            values |= {"deviation": calculated - series.values, "fitted": series.column in fitted}
            pieces.append((_frame(states)[series.measured], _frame(values)[series.measured]))
    return pd.concat([pd.concat(side, ignore_index=True) for side in zip(*pieces, strict=True)], axis=1)


def metrics(result: FitRecord) -> pd.DataFrame:
    return _frame(list(result.metrics.values()), result.metrics, "property")


def minima(result: FitRecord) -> pd.DataFrame:
    rows = [{"objective": m.value, "hits": m.hits, "share": m.share} | m.parameters for m in result.minima]
    return _frame(rows, range(1, len(rows) + 1), "minimum")


def adjusted(result: FitRecord) -> pd.DataFrame:
    if not (records := optimum_of(result).adjusted()):
        raise FastgammaError(
            "only a fit by errors_in_variables, with uncertainties of T or the composition, has adjusted values"
        )
    return _frame(records)


TABLES: dict[str, Callable[[FitRecord], pd.DataFrame]] = {
    table.__name__: table for table in (parameters, points, metrics, minima, adjusted)
}


def codes(result: FitRecord) -> str:
    return ", ".join(dict.fromkeys(finding.code for finding in result.findings))


def ranking(comparison: ComparisonRecord) -> pd.DataFrame:
    rows = []
    for name, result in comparison.fits.items():
        fitted = fitted_values(optimum_of(result).misfit, optimum_of(result).best)
        row = {
            "parameters": len(result.parameters),
            "aard_percent": deviation(*fitted, optimum_of(result).misfit.table_weights)["aard_percent"],
        }
        row |= {"cross_validated_aard_percent": comparison.cross_validated[name], "aicc": optimum_of(result).aicc}
        rows.append(
            row
            | {
                f"{key}({quantity})": entry[key]
                for quantity, entry in result.metrics.items()
                for key in ("aard_percent", "rmsd")
            }
        )
    frame = _frame(rows, comparison.fits, "model")
    frame.insert(4, "delta_aicc", frame.aicc - frame.aicc.min())
    for criterion, column in (
        ("aard", "aard_percent"),
        ("aicc", "aicc"),
        ("cross_validation", "cross_validated_aard_percent"),
    ):
        frame[f"rank_by_{criterion}"] = frame[column].rank(method="min", na_option="bottom").astype(int)
    return frame.assign(findings=[*map(codes, comparison.fits.values())])


def groups(by: str, results: Mapping[str, FitRecord | FastgammaError], table: str) -> pd.DataFrame:
    """A row for each group and row of its table, or for each error."""
    rows: list[dict[str, Any]] = []
    for name, result in results.items():
        if isinstance(result, FastgammaError):
            rows.append({by: name, "error": str(result)})
            continue
        if table != "parameters":
            own = TABLES[table](result)
            rows += [
                {by: name} | {str(k): v for k, v in row.items()}
                for row in own.reset_index(drop=not own.index.name).to_dict("records")
            ]
            continue
        figures = {
            f"{key}({q})": entry[key] for q, entry in result.metrics.items() for key in ("n", "aard_percent", "rmsd")
        }
        rows += [
            {by: name, "parameter": label, "value": v, "stderr": result.stderr[label]}
            | figures
            | {"findings": codes(result)}
            for label, v in result.parameters.items()
        ]
    return _frame(rows)
