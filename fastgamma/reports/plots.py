"""Figures of a fit and of a comparison."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, unknown
from ..base.files import write_atomically
from ..fitting.problem.definition import Part
from ..fitting.statistics.bands import band, pressures_at
from ..kernels.common import Floats
from ..observations.activities import TIE_LINES, metric_name, predict
from ..observations.curves import Curve, curves
from ..tables.dataset import Series
from ..tables.quantities import Column
from .diagrams import draw_tie_lines
from .landscape import draw_landscape
from .style import STYLE, Axes, Figure, colormaps, rc_context, wrapped

if TYPE_CHECKING:
    from ..api.comparison import Comparison
    from ..api.result import FitResult

FORMATS = ("png", "svg", "pdf")
_KINDS = ("all", "fit", "residuals", "landscape")
_PANEL_WIDTH = 4.4
_MARKERS = "os^Dv<>"
_MOST_IN_LEGEND = 12
_MODELS_SHOWN = 6
_MOST_VECTOR_MARKERS = 5000
# Title and scale by quantity.
_AXES = {
    "gamma_pm": ("γ±", 1.0),
    "gamma_ratio": ("γ / γ without the other solute", 1.0),
    "osmotic": ("osmotic coefficient", 1.0),
    "isopiestic": ("osmotic coefficient, isopiestic", 1.0),
    "gamma": ("γ", 1.0),
    "hE": ("hE / (J/mol)", 1.0),
    "P": ("P / kPa", 1e-3),
    "T": ("boiling point / K", 1.0),
}
_DIFFERENCE_UNITS = {"hE": " / (J/mol)", "y": "", "T": " / K"}  # the others deviate in per cent
_KELVIN_STEP = 0.1


class _Trace(NamedTuple):
    part: Part
    series: Series
    curve: Curve
    calculated: Floats

    @property
    def measured(self) -> Floats:
        return self.series.values[self.curve.rows]

    @property
    def deviations(self) -> Floats:
        if self.series.column.quantity in _DIFFERENCE_UNITS:
            return self.calculated - self.measured
        with np.errstate(divide="ignore", invalid="ignore"):
            return 100 * (self.calculated / self.measured - 1)


def _boiling(part: Part, best: Floats, series: Series, curve: Curve, calculated: Floats) -> _Trace:
    """An isobar as temperatures: each point's error in P, turned into one in T by the slope of ln P in 1/T."""
    dataset, rows = part.dataset, curve.rows
    # Towards the middle, where the fit's own vapour pressures are known.
    own = dataset.T[rows]
    nearby = (dataset.T + np.where(own.mean() > dataset.T, _KELVIN_STEP, -_KELVIN_STEP)).clip(own.min(), own.max())
    moved = predict(
        part.model_at(best).at(nearby, **dataset.composition), series.column, pressures_at(part, nearby, rows)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.log(series.values / calculated) / np.log(moved / calculated)
        boiling = 1 / (1 / dataset.T + steps * (1 / nearby - 1 / dataset.T))
    return _Trace(part, Series(Column("T"), dataset.T, None), curve, boiling[rows])


def _panels(result: FitResult) -> dict[str, list[_Trace]]:
    """By property, the fitted ones first."""
    panels: dict[str, list[_Trace]] = {
        name: [] for name in sorted(result.metrics, key=lambda n: not result.metrics[n]["fitted"]) if name != TIE_LINES
    }
    for part in (part for part in result._goal._problem.parts if not part.dataset.has_tie_lines):
        for series in part.dataset.series.values():
            calculated = predict(part.state_at(result._best), series.column, part.dataset.vapour_pressures)
            for curve in curves(part, series):
                if curve.isobaric and series.column.quantity == "P":
                    panels.setdefault("T", []).append(_boiling(part, result._best, series, curve, calculated))
                else:
                    panels[metric_name(part.system, series.column)].append(
                        _Trace(part, series, curve, calculated[curve.rows])
                    )
    return {name: traces for name, traces in panels.items() if traces}


def _metrics(result: FitResult, panel: str) -> dict[str, Any]:
    return result.metrics["P" if panel == "T" else panel]


def _styles(count: int) -> Iterator[dict[str, Any]]:
    colours = colormaps["tab10"](np.arange(count)) if count <= 4 else colormaps["viridis"](np.linspace(0, 0.9, count))
    return (
        {"color": colour, "marker": _MARKERS[k % len(_MARKERS)], "markersize": 4, "fillstyle": "none", "linestyle": ""}
        for k, colour in enumerate(colours)
    )


def _title(name: str) -> tuple[str, float]:
    quantity, bracket, component = name.partition("(")
    title, scale = _AXES.get(quantity, (quantity, 1.0))
    return wrapped(title + bracket + component), scale


def _abscissa_title(traces: Sequence[_Trace]) -> str:
    return wrapped(", ".join(dict.fromkeys(trace.curve.axis for trace in traces)))


def _legends(traces: Sequence[_Trace]) -> list[str]:
    """Only what tells the curves apart."""
    texts = [(Path(t.part.dataset.table.origin).name, *(t.curve.conditions or ["other points"])) for t in traces]
    if len(texts) == 1:
        return [", ".join(traces[0].curve.conditions[-1:]) or "measured"]
    if len({text[1:] for text in texts}) == len(texts):
        texts = [text[1:] for text in texts]
    return [", ".join(part for part in text if not all(part in other for other in texts)) for text in texts]


def _draw_fit(axes: Axes, result: FitResult, name: str, traces: Sequence[_Trace]) -> None:
    title, scale = _title(name)
    for trace, style, legend in zip(traces, _styles(len(traces)), _legends(traces), strict=True):
        curve, series = trace.curve, trace.series
        errors = None if series.uncertainty is None else scale * series.uncertainty[curve.rows]
        axes.errorbar(curve.abscissa, scale * trace.measured, errors, elinewidth=0.6, label=legend, **style)
        if curve.grid:
            fitted = band(result._goal, result._best, result._uncertainty, trace.part, series.column, curve.grid, 0.95)
            axes.plot(curve.grid_abscissa, scale * fitted.value, color=style["color"], linewidth=1.1)
            axes.fill_between(
                curve.grid_abscissa,
                scale * fitted.lower,
                scale * fitted.upper,
                color=style["color"],
                alpha=0.2,
                linewidth=0,
            )
        else:
            axes.plot(
                curve.abscissa,
                scale * trace.calculated,
                "-" if curve.conditions else "+",
                color=style["color"],
                linewidth=0.8,
            )
    metrics = _metrics(result, name)
    figure = f"rmsd {metrics['rmsd']:.3g} J/mol" if name == "hE" else f"AARD {metrics['aard_percent']:.2f} %"
    figure += " in P" if name == "T" else ""
    shading = ", 95 % band" if any(trace.curve.grid for trace in traces) else ""
    axes.set(
        ylabel=title, title=f"{result.model.name} {'fit' if metrics['fitted'] else 'prediction'}{shading}; {figure}"
    )
    if len(traces) <= _MOST_IN_LEGEND:
        axes.margins(y=0.05 + 0.03 * (len(traces) > 3) * len(traces))  # leaves the legend room
        axes.legend(ncols=1 + (len(traces) > 4))


def _label_residuals(axes: Axes, traces: Sequence[_Trace]) -> None:
    unit = _DIFFERENCE_UNITS.get(traces[0].series.column.quantity, " / %")
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.set(xlabel=_abscissa_title(traces), ylabel=f"calc. − meas.{unit}")


@rc_context(STYLE)
def fit_figure(result: FitResult, kind: str, parameters: Sequence[str] | None) -> Figure:
    if kind not in _KINDS:
        raise unknown("kind of plot", kind, _KINDS)
    with holding_warnings():
        panels = {} if kind == "landscape" else _panels(result)
        split = [part for part in result._goal._problem.parts if part.dataset.has_tie_lines and kind != "landscape"]
        has_landscape = kind == "landscape" or (kind == "all" and not split)  # each of its points would need flashes
        count = len(panels) + len(split) + has_landscape
        columns = count if count <= 3 else 2 if count == 4 else 3
        rows = -(-count // columns)
        figure = Figure(figsize=(_PANEL_WIDTH * columns, (4.4 if kind == "all" else 3.4) * rows), layout="constrained")
        cells = figure.add_gridspec(rows, columns)
        for k, (name, traces) in enumerate(panels.items()):
            if kind == "all":
                upper, lower = np.asarray(cells[k].subgridspec(2, 1, height_ratios=(3, 1.2)).subplots(sharex=True))
            else:
                upper = lower = figure.add_subplot(cells[k])
            if kind != "residuals":
                _draw_fit(upper, result, name, traces)
                lower.set_xlabel(_abscissa_title(traces))
            if kind != "fit":
                for trace, style, legend in zip(traces, _styles(len(traces)), _legends(traces), strict=True):
                    lower.plot(trace.curve.abscissa, trace.deviations, label=legend, **style)
                _label_residuals(lower, traces)
            if kind == "residuals":
                lower.set_title(f"{result.model.name}: {_title(name)[0]}")
                if 1 < len(traces) <= _MOST_IN_LEGEND:
                    lower.legend()
        for k, part in enumerate(split, start=len(panels)):
            draw_tie_lines(figure.add_subplot(cells[k]), part.model_at(result._best), part.dataset)
        if has_landscape:
            draw_landscape(figure.add_subplot(cells[count - 1]), result, parameters)
    return figure


@rc_context(STYLE)
def comparison_figure(comparison: Comparison) -> Figure:
    with holding_warnings():
        by_model = {name: _panels(result) for name, result in list(comparison.fits.items())[:_MODELS_SHOWN]}
    first = next(iter(by_model.values()))
    figure = Figure(figsize=(_PANEL_WIDTH * len(first) + 1.2, 3.6), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(first), squeeze=False)[0], first, strict=True):
        for k, (model, panels) in enumerate(by_model.items()):
            for number, trace in enumerate(panels[name]):
                style: dict[str, Any] = {
                    "color": f"C{k}",
                    "marker": _MARKERS[k],
                    "markersize": 3,
                    "fillstyle": "none",
                    "linewidth": 0.8,
                }
                axes.plot(trace.curve.abscissa, trace.deviations, label=None if number else model, **style)
        _label_residuals(axes, first[name])
        fitted = _metrics(next(iter(comparison.fits.values())), name)["fitted"]
        axes.set_title(f"{_title(name)[0]}, {'fitted' if fitted else 'predicted'}")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


@rc_context(STYLE)
def rendered(figure: Figure, file_format: str) -> bytes:
    for line in (line for axes in figure.axes for line in axes.lines):
        line.set_rasterized(np.size(line.get_xdata()) > _MOST_VECTOR_MARKERS)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=200)
    return buffer.getvalue()


def format_of(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise FastgammaError(f"{os.fspath(path)}: a figure's name must end in .png, .svg or .pdf")
    return suffix


def written(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    if path is not None:
        write_atomically(path, rendered(figure, format_of(path)))
    return figure
