"""Liquid-liquid diagrams over measured points."""

from collections.abc import Sequence

import numpy as np

from ..activity_model import system_of
from ..equilibria.diagram import Diagram
from ..observations.tie_lines import measured_phases
from ..tables.dataset import Dataset
from .style import MEASURED, STYLE, Axes, Figure, draw_lines, rc_context, wrapped

_LINES_SHOWN = 9


def _draw_measured(axes: Axes, diagram: Diagram, dataset: Dataset, label: str) -> None:
    system, plane = system_of(diagram.model), diagram.plane
    if dataset.has_tie_lines:
        amounts, style = measured_phases(system, dataset), ":"
    else:
        amounts, style = system.conditions(dataset.T, **dataset.composition).amounts.T, ""
    draw_lines(axes, plane.project(dataset.T, plane.shares(amounts)), label, color="k", linestyle=style, **MEASURED)


def _draw_diagram(axes: Axes, diagram: Diagram) -> None:
    plane = diagram.plane
    for number, region in enumerate(diagram.regions):
        T, ends = np.array([line.T for line in region]), np.array([line.ends for line in region])
        for name, pairs, style in (
            ("binodal", ends, "-"),
            ("spinodal", np.array(diagram.spinodal_ends[number]), "--"),
        ):
            draw_lines(
                axes,
                plane.project(T[:, None], pairs),
                "" if number else name,
                color="C0",
                linestyle=style,
                linewidth=1.1,
            )
        if ends.shape[-1] == 3:
            travelled = np.cumsum(
                np.linalg.norm(np.diff(ends.mean(axis=1), axis=0, prepend=ends[:1].mean(axis=1)), axis=1)
            )
            shown = np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1], _LINES_SHOWN)))
            draw_lines(
                axes,
                plane.project(T, ends[shown].swapaxes(0, 1)),
                "" if number else "tie lines",
                color="C0",
                alpha=0.4,
                linewidth=0.7,
            )
    for number, (_, line) in enumerate(diagram.critical):
        axes.plot(*plane.project(line.T, line.middle), "C3*", markersize=8, label="" if number else "plait point")
    for number, corners in enumerate(diagram.triangles):
        axes.fill(*plane.project(0, corners), color="C1", alpha=0.2, label="" if number else "three liquids")


@rc_context(STYLE)
def diagram_figure(diagram: Diagram, datasets: Sequence[Dataset]) -> Figure:
    figure, model, T = Figure(figsize=(4.8, 4.2), layout="constrained"), diagram.model, diagram.temperatures
    axes, ternary = figure.add_subplot(), diagram.is_ternary
    _draw_diagram(axes, diagram)
    for number, dataset in enumerate(datasets):
        _draw_measured(axes, diagram, dataset, "" if number else "measured")
    axes.set(xlabel=wrapped(diagram.plane.titles[0]), ylabel=wrapped(diagram.plane.titles[1]))
    axes.set_xlim(left=0)
    axes.set(title=f"{model.name}, {T[0]:g} K" if ternary else model.name, ylim=(0 if ternary else None, None))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    else:
        axes.text(0.5, 0.5, "one liquid everywhere", horizontalalignment="center", transform=axes.transAxes)
    return figure
