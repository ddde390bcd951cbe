"""What all figures share, matplotlib included."""

import textwrap
from typing import Any

from ..base.errors import FastgammaError

try:
    from matplotlib import colormaps, rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError:
    raise FastgammaError("plots need matplotlib; install it, or fastgamma with its [plot] extra") from None

__all__ = ["MEASURED", "STYLE", "Axes", "Figure", "colormaps", "draw_lines", "rc_context", "wrapped"]

_LABEL_WIDTH = 44
STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 0.6,
    "legend.handletextpad": 0.1,
    "legend.edgecolor": "0.85",
    "svg.hashsalt": "fastgamma",
}
MEASURED: dict[str, Any] = {"marker": "o", "markersize": 4, "fillstyle": "none", "linewidth": 0.6}


def draw_lines(axes: Axes, points: Any, label: str, **style: Any) -> None:
    """`points` is by coordinate, point of a line, and line. The legend gets one entry."""
    for number, line in enumerate(axes.plot(*points, **style)):
        line.set_label("" if number else label)


def wrapped(label: str) -> str:
    return textwrap.fill(label, _LABEL_WIDTH)
