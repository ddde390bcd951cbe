"""Figures of a fit and of a comparison."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import FastgammaError, holding_warnings, unknown
from ..base.files import write_atomically
from ..fitting.problem.definition import Part
from ..fitting.records import ComparisonRecord, FitRecord, optimum_of
from ..fitting.statistics.bands import band
from ..observations.panels import CurvePoints, Lines
from ..tables.quantities import QUANTITIES, Axis
from .landscape import draw_landscape
from .style import MEASURED, STYLE, Axes, Figure, colormaps, draw_lines, rc_context, wrapped

FORMATS = ("png", "svg", "pdf")
_KINDS = ("all", "fit", "residuals", "landscape")
_PANEL_WIDTH = 4.4
_MARKERS = "os^Dv<>"
_MOST_IN_LEGEND = 12
_MODELS_SHOWN = 6
_MOST_VECTOR_MARKERS = 5000


class _Drawn(NamedTuple):
    part: Part
    points: CurvePoints


def _panels(result: FitRecord) -> tuple[dict[str, list[_Drawn]], list[Lines]]:
    """Points by property, the fitted ones first, and the panels that stand alone."""
    optimum, alone = optimum_of(result), []
    panels: dict[str, list[_Drawn]] = {
        n: [] for n in sorted(result.metrics, key=lambda n: not result.metrics[n]["fitted"])
    }
    for part in optimum.problem.parts:
        for panel in (panel for seen in dict.fromkeys(part.observe(optimum.best).values()) for panel in seen.panels()):
            if isinstance(panel, Lines):
                alone.append(panel)
            else:
                panels.setdefault(panel.name, []).append(_Drawn(part, panel))
    return {name: shown for name, shown in panels.items() if shown}, alone


def _styles(count: int) -> Iterator[dict[str, Any]]:
    colours = colormaps["tab10"](np.arange(count)) if count <= 4 else colormaps["viridis"](np.linspace(0, 0.9, count))
    return (
        {"color": colour, "marker": _MARKERS[k % len(_MARKERS)], "markersize": 4, "fillstyle": "none", "linestyle": ""}
        for k, colour in enumerate(colours)
    )


def _axis(shown: Sequence[_Drawn]) -> Axis:
    quantity, bracket, component = shown[0].points.name.partition("(")
    axis = QUANTITIES[quantity].axis
    return axis._replace(title=wrapped((axis.title or quantity) + bracket + component))


def _abscissa_title(shown: Sequence[_Drawn]) -> str:
    return wrapped(", ".join(dict.fromkeys(points.curve.axis for _, points in shown)))


def _draw_lines(axes: Axes, panel: Lines, by_model: Mapping[str, Lines]) -> None:
    """Colours tell the groups apart, or else the models."""
    groups = panel.groups if len(by_model) == 1 else {"measured": np.arange(panel.measured.shape[-1])}
    for k, (legend, rows) in enumerate(groups.items()):
        colour = f"C{k}" if len(by_model) == 1 else "k"
        draw_lines(axes, panel.measured[..., rows], legend, color=colour, linestyle=":", **MEASURED)
        for j, (model, own) in enumerate(by_model.items()):
            draw_lines(
                axes, own.calculated[..., rows], "" if k else model, color=f"C{k + j}", marker="+", linewidth=0.9
            )
    axes.set(xlabel=wrapped(panel.axis_titles[0]), ylabel=wrapped(panel.axis_titles[1]), title=panel.name)
    axes.legend()


def _legends(shown: Sequence[_Drawn]) -> list[str]:
    """Only what tells the curves apart."""
    texts = [(Path(part.dataset.table.origin).name, *(t.curve.conditions or ["other points"])) for part, t in shown]
    if len(texts) == 1:
        return [", ".join(shown[0].points.curve.conditions[-1:]) or "measured"]
    if len({text[1:] for text in texts}) == len(texts):
        texts = [text[1:] for text in texts]
    return [", ".join(part for part in text if not all(part in other for other in texts)) for text in texts]


def _draw_fit(axes: Axes, result: FitRecord, name: str, shown: Sequence[_Drawn]) -> None:
    title, scale, difference_unit = _axis(shown)
    for (part, points), style, legend in zip(shown, _styles(len(shown)), _legends(shown), strict=True):
        curve, series = points.curve, points.series
        errors = None if series.uncertainty is None else scale * series.uncertainty[curve.rows]
        axes.errorbar(curve.abscissa, scale * points.measured, errors, elinewidth=0.6, label=legend, **style)
        if curve.grid:
            fitted = band(optimum_of(result), part, series.column, curve.grid, 0.95)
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
                scale * points.calculated,
                "-" if curve.conditions else "+",
                color=style["color"],
                linewidth=0.8,
            )
    metrics = result.metrics[metric := shown[0].points.metric]
    figure = f"AARD {metrics['aard_percent']:.2f} %" + f" in {metric}" * (metric != name)
    if difference_unit and metric == name:
        figure = f"rmsd {metrics['rmsd']:.3g} {QUANTITIES[name].unit}"
    shading = ", 95 % band" if any(points.curve.grid for _, points in shown) else ""
    axes.set(
        ylabel=title, title=f"{result.model.name} {'fit' if metrics['fitted'] else 'prediction'}{shading}; {figure}"
    )
    if len(shown) <= _MOST_IN_LEGEND:
        axes.margins(y=0.05 + 0.03 * (len(shown) > 3) * len(shown))  # leaves the legend room
        axes.legend(ncols=1 + (len(shown) > 4))


def _label_residuals(axes: Axes, shown: Sequence[_Drawn]) -> None:
    unit = _axis(shown).difference_unit
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.set(xlabel=_abscissa_title(shown), ylabel=f"calc. − meas.{' / %' if unit is None else unit}")


@rc_context(STYLE)
def fit_figure(result: FitRecord, kind: str, parameters: Sequence[str] | None) -> Figure:
    if kind not in _KINDS:
        raise unknown("kind of plot", kind, _KINDS)
    with holding_warnings():
        panels, alone = ({}, []) if kind == "landscape" else _panels(result)
        has_landscape = kind == "landscape" or (kind == "all" and not alone)  # each of its points would need a solver
        count = len(panels) + len(alone) + has_landscape
        columns = count if count <= 3 else 2 if count == 4 else 3
        rows = -(-count // columns)
        figure = Figure(figsize=(_PANEL_WIDTH * columns, (4.4 if kind == "all" else 3.4) * rows), layout="constrained")
        cells = figure.add_gridspec(rows, columns)
        for k, (name, shown) in enumerate(panels.items()):
            if kind == "all":
                upper, lower = np.asarray(cells[k].subgridspec(2, 1, height_ratios=(3, 1.2)).subplots(sharex=True))
            else:
                upper = lower = figure.add_subplot(cells[k])
            if kind != "residuals":
                _draw_fit(upper, result, name, shown)
                lower.set_xlabel(_abscissa_title(shown))
            if kind != "fit":
                for (_, points), style, legend in zip(shown, _styles(len(shown)), _legends(shown), strict=True):
                    lower.plot(points.curve.abscissa, points.deviations, label=legend, **style)
                _label_residuals(lower, shown)
            if kind == "residuals":
                lower.set_title(f"{result.model.name}: {_axis(shown).title}")
                if 1 < len(shown) <= _MOST_IN_LEGEND:
                    lower.legend()
        for k, panel in enumerate(alone, start=len(panels)):
            _draw_lines(axes := figure.add_subplot(cells[k]), panel, {"calculated": panel})
            axes.set_title(f"{result.model.name}: {panel.name}")
        if has_landscape:
            draw_landscape(figure.add_subplot(cells[count - 1]), result, parameters)
    return figure


@rc_context(STYLE)
def comparison_figure(comparison: ComparisonRecord) -> Figure:
    with holding_warnings():
        by_model = {name: _panels(result) for name, result in list(comparison.fits.items())[:_MODELS_SHOWN]}
    first, alone = next(iter(by_model.values()))
    figure = Figure(figsize=(_PANEL_WIDTH * (len(first) + len(alone)) + 1.2, 3.6), layout="constrained")
    row = figure.subplots(1, len(first) + len(alone), squeeze=False)[0]
    for k, panel in enumerate(alone):
        _draw_lines(row[len(first) + k], panel, {model: own[k] for model, (_, own) in by_model.items()})
    for axes, name in zip(row, first, strict=False):
        for k, (model, (panels, _)) in enumerate(by_model.items()):
            for number, (_, points) in enumerate(panels[name]):
                style: dict[str, Any] = {
                    "color": f"C{k}",
                    "marker": _MARKERS[k],
                    "markersize": 3,
                    "fillstyle": "none",
                    "linewidth": 0.8,
                }
                axes.plot(points.curve.abscissa, points.deviations, label=None if number else model, **style)
        _label_residuals(axes, first[name])
        fitted = next(iter(comparison.fits.values())).metrics[first[name][0].points.metric]["fitted"]
        axes.set_title(f"{_axis(first[name]).title}, {'fitted' if fitted else 'predicted'}")
    if first:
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
