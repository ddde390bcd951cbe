"""The boiling and melting diagrams of a binary."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..activity_model import Model, without_range
from ..base.errors import FastgammaError, holding_warnings, warn
from ..base.floating import ignoring_faults
from ..equilibria.azeotropy import one_condition
from ..equilibria.binary_outline import Outline, Pair, Points
from ..equilibria.boiling_outline import boiling_outline
from ..equilibria.melting_outline import melting_outline
from ..equilibria.vapour_liquid import Volatility
from ..kernels.common import Floats
from ..observations.binary_points import measured_points
from ..tables.dataset import Dataset
from ..tables.mending import Unclear
from ..tables.reader import read_datasets
from ..tables.sources import ReadOptions
from .keywords import takes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class BinaryDiagram:
    """Made by `vle_diagram` and `melting_diagram`. Its tables are in K, Pa and mole fractions."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline

    def __repr__(self) -> str:
        outline = self._outline
        kind = "melting" if not outline.held else "Pxy" if outline.is_isothermal else "Txy"
        return f"<BinaryDiagram, {kind}, of {' + '.join(outline.pair.names)}>"

    def _table(self, level: Floats, shares: Mapping[str, Floats | None]) -> pd.DataFrame:
        import pandas as pd

        outline, columns = self._outline, {"T/K": level}
        if outline.held:
            held = np.full(len(level), outline.held[1])
            columns = {"T/K": held, "P/Pa": level} if outline.is_isothermal else {"T/K": level, "P/Pa": held}
        first, second = outline.pair.names
        for scale, values in shares.items():
            columns |= {} if values is None else {f"{scale}({first})": values, f"{scale}({second})": 1 - values}
        return pd.DataFrame(columns)

    def _labelled(self, points: Points, header: str | None) -> pd.DataFrame:
        table = self._table(points.level, {"x": points.x, "y": points.y})
        return table.assign(**{header: list(points.labels)}) if header else table

    @property
    def curves(self) -> pd.DataFrame:
        """The bubble curve under x and the dew curve under y; or the liquidus, with its `solid`."""
        return self._labelled(self._outline.curves, None if self._outline.held else "solid")

    @property
    def points(self) -> pd.DataFrame:
        """The azeotropes or eutectics, with their `kind`."""
        return self._labelled(self._outline.special, "kind")

    @property
    def three_phase(self) -> pd.DataFrame:
        """Where two liquids meet the vapour or a solid. The names `x_top` and `x_bottom` say nothing of density."""
        gaps = self._outline.gaps
        level, third, top, bottom = np.reshape([(gap.level, gap.third, *gap.sides[0]) for gap in gaps], (-1, 4)).T
        return self._table(level, {"x_top": top, "x_bottom": bottom, "y" if self._outline.held else "x_solid": third})

    @property
    def assumptions(self) -> list[str]:
        """The kind of vapour, or the solids' constants in K and J/mol with their sources."""
        return list(self._outline.assumptions)

    def _read(self, data: Any, options: ReadOptions) -> list[Dataset]:
        """A table that does not state its temperature or pressure has the diagram's."""
        held = self._outline.held
        try:
            return read_datasets(data, options)
        except Unclear:
            if not held or getattr(options, held[0]) is not None:
                raise
        return read_datasets(data, replace(options, T=held[1]) if held[0] == "T" else replace(options, P=held[1]))

    @takes(ReadOptions)
    def plot(
        self, path: str | os.PathLike[str] | None = None, *, data: Any = None, xy: bool = False, options: ReadOptions
    ) -> Figure:
        """Draw it, or with `xy` y against x, and write it if a path ending in .png, .svg or .pdf is given.

        `data` is a table of measurements, with `where=` and the like as for `fit`. It needs matplotlib.
        """
        from ..reports import binary_diagrams, plots

        if xy and not self._outline.held:
            raise FastgammaError("a melting diagram has no vapour, and so no xy plot")
        with holding_warnings() as doubts:
            datasets = [] if data is None else self._read(data, options)
        for doubt in (doubt for doubt in doubts if "is not fitted" not in doubt):  # nothing is, here
            warn(doubt)
        with holding_warnings():
            measured = [] if data is None else measured_points(self._outline, datasets)
            return plots.written(binary_diagrams.binary_figure(self._outline, measured, xy=xy), path)


@ignoring_faults
def vle_diagram(
    model: Model,
    *,
    T: Any = None,
    P: Any = None,
    components: Sequence[str] | None = None,
    vapour_pressure: Mapping[str, Any] | None = None,
    vapour: Any = None,
) -> BinaryDiagram:
    """The Txy diagram of a binary at one P in Pa, or its Pxy diagram at one T in K.

    `components` picks two of the model's, and puts the first on the axis. The rest is as for `bubble_point`.
    """
    pair, given = Pair.of(model, components), one_condition(T, P)
    volatility = Volatility(without_range(model), vapour_pressure, vapour)
    return BinaryDiagram(boiling_outline(pair, volatility, given, isobaric=P is not None))


@ignoring_faults
def melting_diagram(
    model: Model, *, components: Sequence[str] | None = None, fusion: Mapping[str, Any] | None = None
) -> BinaryDiagram:
    """The liquidus and eutectic of a binary whose solids are pure.

    `fusion` gives (Tm in K, Hfus in J/mol) by name, or None for a component that does not freeze; the others are those
    that the model was fitted with, or from the `chemicals` package. `components` is as for `vle_diagram`.
    """
    return BinaryDiagram(melting_outline(Pair.of(model, components), fusion))
