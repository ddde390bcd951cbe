"""Liquid-liquid diagrams over measured points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..activity_model import Model, system_of
from ..api.diagram import PhaseDiagram
from ..equilibria.flash import flash_of
from ..evaluation.system import System
from ..kernels.common import Floats
from ..observations.tie_lines import TieLines, measured_phases
from ..tables.dataset import Dataset
from .style import STYLE, Axes, Figure, rc_context, wrapped

_LINES_SHOWN = 9


class Plane:
    """A ternary's last component against its second, or T against a binary's."""

    def __init__(self, system: System) -> None:
        self._system, self._names = system, system.mixture.names
        self._scale = "w" if system.mixture.has_chains else "x"
        order = sorted(range(len(self._names)), key=lambda k: (bool(system.mixture.components[k].ions), k))
        self._axes = [order[-1], order[-2]] if len(order) > 2 else [order[-1]]

    def label(self, axes: Axes) -> None:
        titles = [*(wrapped(f"{self._scale}({self._names[k]})") for k in self._axes), "T / K"]
        axes.set(xlabel=titles[0], ylabel=titles[1])

    def project(self, T: Any, shares: Floats) -> tuple[Floats, Floats]:
        across = shares[..., self._axes[0]]
        return across, shares[..., self._axes[1]] if self._axes[1:] else np.broadcast_to(T, across.shape)

    def shares(self, x: Floats) -> Floats:
        if self._scale == "w":
            x = x * self._system.mixture.kg_per_mol(range(len(self._names)), "w")
        return x / x.sum(axis=-1, keepdims=True)

    def draw_lines(self, axes: Axes, T: Any, ends: Floats, label: str, **style: Any) -> None:
        """`ends` has an axis over the two phases first."""
        for number, line in enumerate(axes.plot(*self.project(T, ends), **style)):
            line.set_label("" if number else label)

    def draw_measured(self, axes: Axes, dataset: Dataset, label: str = "measured", colour: Any = "k") -> None:
        style = {"color": colour, "marker": "o", "markersize": 4, "fillstyle": "none", "linewidth": 0.6}
        if dataset.has_tie_lines:
            self.draw_lines(
                axes, dataset.T, self.shares(measured_phases(self._system, dataset)), label, linestyle=":", **style
            )
        else:
            amounts = self._system.conditions(dataset.T, **dataset.composition).amounts.T
            axes.plot(*self.project(dataset.T, self.shares(amounts)), label=label, linestyle="", **style)


def draw_diagram(axes: Axes, diagram: PhaseDiagram, plane: Plane) -> None:
    for number, region in enumerate(diagram._regions):
        T, ends = np.array([line.T for line in region]), np.array([line.ends for line in region])
        for name, pairs, style in (
            ("binodal", ends, "-"),
            ("spinodal", np.array(diagram._spinodal_ends[number]), "--"),
        ):
            plane.draw_lines(
                axes, T[:, None], pairs, "" if number else name, color="C0", linestyle=style, linewidth=1.1
            )
        if ends.shape[-1] == 3:
            travelled = np.cumsum(
                np.linalg.norm(np.diff(ends.mean(axis=1), axis=0, prepend=ends[:1].mean(axis=1)), axis=1)
            )
            shown = np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1], _LINES_SHOWN)))
            plane.draw_lines(
                axes, T, ends[shown].swapaxes(0, 1), "" if number else "tie lines", color="C0", alpha=0.4, linewidth=0.7
            )
    for number, (_, line) in enumerate(diagram._critical):
        axes.plot(*plane.project(line.T, line.middle), "C3*", markersize=8, label="" if number else "plait point")
    for number, corners in enumerate(diagram._triangles):
        axes.fill(*plane.project(0, corners), color="C1", alpha=0.2, label="" if number else "three liquids")


def draw_tie_lines(axes: Axes, model: Model, dataset: Dataset) -> None:
    """Measured ones, and those through their midpoints."""
    plane, lines = Plane(system_of(model)), TieLines(system_of(model), dataset, flash_of(model))
    ends = plane.shares(lines.ends(lines.flashed()) / lines.weights)
    temperatures = np.unique(dataset.T)
    groups = temperatures if len(model.components) > 2 and len(temperatures) <= _LINES_SHOWN else [None]
    for number, T in enumerate(groups):
        rows = np.flatnonzero(np.isclose(dataset.T, T or dataset.T))
        plane.draw_measured(axes, dataset.take(rows), f"{T:g} K" if T else "measured", f"C{number}")
        style: dict[str, Any] = {"color": f"C{number}", "marker": "+", "linewidth": 0.9}
        plane.draw_lines(axes, dataset.T[rows], ends[:, rows], "" if number else "calculated", **style)
    plane.label(axes)
    axes.set_title(f"{model.name}: tie lines")
    axes.legend()


@rc_context(STYLE)
def diagram_figure(diagram: PhaseDiagram, datasets: Sequence[Dataset]) -> Figure:
    figure, model, T = Figure(figsize=(4.8, 4.2), layout="constrained"), diagram._model, diagram._temperatures
    axes, plane, ternary = figure.add_subplot(), Plane(system_of(model)), len(model.components) == 3
    draw_diagram(axes, diagram, plane)
    for number, dataset in enumerate(datasets):
        plane.draw_measured(axes, dataset, "" if number else "measured")
    plane.label(axes)
    axes.set_xlim(left=0)
    axes.set(title=f"{model.name}, {T[0]:g} K" if ternary else model.name, ylim=(0 if ternary else None, None))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    else:
        axes.text(0.5, 0.5, "one liquid everywhere", horizontalalignment="center", transform=axes.transAxes)
    return figure
