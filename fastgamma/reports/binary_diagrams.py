"""Txy, Pxy, xy and melting diagrams over measured points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..equilibria.binary_outline import Outline, Points
from ..kernels.common import Floats
from .style import MEASURED, STYLE, Axes, Figure, draw_lines, rc_context, wrapped

_KILO = 1e-3
_LIMITS = (-0.015, 1.015)  # the frame must not hide a curve that runs along an end


def _draw_levels(axes: Axes, outline: Outline, measured: Sequence[Points]) -> None:
    scale, curves = _KILO if outline.is_isothermal else 1, outline.curves
    axes.plot(curves.x, scale * curves.level, "C0", linewidth=1.2, label="bubble" if outline.held else "liquidus")
    if curves.y is not None:
        axes.plot(curves.y, scale * curves.level, "C1", linewidth=1.2, label="dew")
    for number, gap in enumerate(outline.gaps):
        ends = min(gap.third, gap.sides[0, 0]), max(gap.third, gap.sides[0, 1])
        axes.plot(ends, [scale * gap.level] * 2, "C2", linewidth=1.2, label="" if number else "three phases")
        sides = gap.sides, scale * gap.levels
        draw_lines(axes, sides, "" if number else "two liquids", color="C2", linestyle="--", linewidth=1)
    for level in () if outline.held else outline.special.level:
        axes.axhline(level, color="C3", linewidth=0.7, linestyle=":")
    _draw_special(axes, outline.special, scale * outline.special.level)
    if measured:
        level, x, y = (np.concatenate([points[k] for points in measured]) for k in range(3))
        for name, shares, marker in (("x", x, "o"), ("y", y, "^")):
            if np.isfinite(shares + level).any():
                label = f"measured {name}" if outline.held else "measured"
                style: dict[str, Any] = MEASURED | {"marker": marker}
                axes.plot(shares, scale * level, "k", linestyle="", label=label, **style)
    axes.set_ylabel("P / kPa" if outline.is_isothermal else "T / K")


def _draw_special(axes: Axes, special: Points, heights: Floats) -> None:
    for number, (x, height, label) in enumerate(zip(special.x, heights, special.labels, strict=True)):
        first = special.labels.index(label)
        axes.plot(x, height, f"C{3 + first}*", markersize=8, zorder=3, label=label if first == number else "")


def _draw_xy(axes: Axes, outline: Outline, measured: Sequence[Points]) -> None:
    axes.plot([0, 1], [0, 1], color="0.6", linewidth=0.7)
    axes.plot(outline.curves.x, np.asarray(outline.curves.y), "C0", linewidth=1.2, label="equilibrium")
    for number, gap in enumerate(outline.gaps):
        axes.plot(gap.sides[0], [gap.third] * 2, "C2", linewidth=1.2, label="" if number else "three phases")
    _draw_special(axes, outline.special, outline.special.x)
    for number, points in enumerate(
        points for points in measured if np.isfinite(points.x + np.asarray(points.y)).any()
    ):
        axes.plot(points.x, np.asarray(points.y), "k", linestyle="", label="" if number else "measured", **MEASURED)
    axes.set(ylabel=wrapped(f"y({outline.pair.names[0]})"), ylim=_LIMITS, aspect="equal")


@rc_context(STYLE)
def binary_figure(outline: Outline, measured: Sequence[Points], *, xy: bool) -> Figure:
    figure, pair = Figure(figsize=(4.8, 4.2), layout="constrained"), outline.pair
    axes = figure.add_subplot()
    (_draw_xy if xy else _draw_levels)(axes, outline, measured)
    details = [pair.model.name]
    if outline.held:
        value = outline.held[1]
        details += [f"{value:g} K" if outline.is_isothermal else f"{_KILO * value:g} kPa", outline.remark]
    shown = "x, y" if outline.held and not xy else "x"
    title = f"{wrapped(' + '.join(pair.names))}\n{', '.join(details)}"
    axes.set(xlabel=wrapped(f"{shown}({pair.names[0]})"), xlim=_LIMITS, title=title)
    axes.legend(handletextpad=0.5)
    return figure
