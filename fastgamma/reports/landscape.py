"""The objective over one or two parameters, with its minima."""

from collections.abc import Sequence

import numpy as np

from ..base.errors import FastgammaError, unknown
from ..fitting.records import FitRecord, optimum_of
from ..kernels.common import Floats
from .style import Axes, wrapped

_GRID, _SOLVED_GRID = 300, 40
_DECADES = 3
_MINIMA_SHOWN = 6
_ERRORS_SHOWN = 12


def _chosen(result: FitRecord, parameters: Sequence[str] | None) -> list[int]:
    labels = list(result.parameters)
    names = labels[:2] if parameters is None else [parameters] if isinstance(parameters, str) else list(parameters)
    for name in names:
        if name not in labels:
            raise unknown("free parameter", name, labels)
    if len(set(names)) not in (1, 2) or len(set(names)) < len(names):
        raise FastgammaError("a landscape has one or two different parameters")
    return [*map(labels.index, names)]


def _window(result: FitRecord, k: int, minima: Floats, whole: bool) -> Floats:
    """Around all the minima shown, and wide enough to hold the best one's basin, which is narrower in a slice."""
    misfit, best = optimum_of(result).misfit, optimum_of(result).best
    (low, high), count = misfit.problem.box[:, k], _SOLVED_GRID if misfit.needs_solver else _GRID
    residuals, slope = misfit.residuals(best), float(np.linalg.norm(misfit.jacobian(best)[:, k]))
    in_slice = 2 * float(np.sqrt(np.mean(residuals**2))) / slope if slope else 0.0
    error = max(in_slice, np.nan_to_num(list(result.stderr.values())[k]) if whole else 0.0)
    margin = max(0.4 * np.ptp(minima[:, k]), _ERRORS_SHOWN * error) or 0.1 * (high - low)
    return np.linspace(max(low, minima[:, k].min() - margin), min(high, minima[:, k].max() + margin), count)


def draw_landscape(axes: Axes, result: FitRecord, parameters: Sequence[str] | None) -> None:
    """With more parameters than axes it is a slice through the best fit, in which the other minima do not lie."""
    chosen, labels = _chosen(result, parameters), list(result.parameters)
    whole = len(chosen) == len(labels)
    shown = result.minima[: _MINIMA_SHOWN if whole else 1]
    minima = np.array([[*minimum.parameters.values()] for minimum in shown])
    windows = [_window(result, k, minima, whole) for k in chosen]
    mesh = np.meshgrid(*windows)
    trials = np.repeat(optimum_of(result).best[:, None], mesh[0].size, axis=1)
    trials[chosen] = [axis.ravel() for axis in mesh]
    floor = max(result.value, optimum_of(result).misfit.noise)
    heights = np.log10(np.clip(optimum_of(result).misfit.values(trials.T).reshape(mesh[0].shape) / floor, 1, 1e300))

    axes.locator_params(nbins=5)
    title = "log10(objective / best)"
    if len(chosen) == 1:
        axes.plot(windows[0], np.minimum(heights, 2 * _DECADES), linewidth=1.1)
        axes.set_ylabel(title)
        ordinates = np.log10(np.maximum([minimum.value / floor for minimum in shown], 1))
    else:
        levels = np.linspace(0, np.clip(np.ceil(np.median(heights) * 1.5), 1, _DECADES + 1), 13)
        filled = axes.contourf(*windows, heights, levels=levels, cmap="viridis", extend="max")
        axes.figure.colorbar(filled, ax=axes, label=title, ticks=levels[::3])
        axes.set_ylabel(wrapped(labels[chosen[1]]))
        ordinates = minima[:, chosen[1]]
    for rank, point in enumerate(zip(minima[:, chosen[0]], ordinates, strict=True), start=1):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": "crimson" if rank == 1 else "0.3"}
        axes.annotate(str(rank), point, ha="center", va="center", fontsize=7, bbox=box, annotation_clip=False)
    axes.set(
        xlabel=wrapped(labels[chosen[0]]),
        title="objective and its minima" if whole else "objective, the others held at the best fit",
    )
