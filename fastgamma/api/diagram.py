"""The liquid-liquid phase diagram of a binary or ternary."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..activity_model import Model, system_of
from ..base.errors import FastgammaError, holding_warnings
from ..base.units import KELVIN, as_array
from ..equilibria.diagram import Diagram
from ..kernels.common import Floats
from ..observations.binary_points import SAME_TEMPERATURE
from ..tables.dataset import Dataset
from ..tables.reader import read_datasets
from ..tables.sources import ReadOptions
from .keywords import takes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class PhaseDiagram:
    """Made by `phase_diagram`. Tables have `region`, T/K, and mole fractions, or with a polymer mass fractions."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram

    def __repr__(self) -> str:
        return f"<PhaseDiagram of {self._diagram.mixture}: {len(self._diagram.regions)} two-liquid regions>"

    def _table(self, rows: Iterable[tuple[int, float, Floats]], suffixes: tuple[str, ...] = ("",)) -> pd.DataFrame:
        import pandas as pd

        headers = [
            f"{self._diagram.plane.scale}{suffix}({name})"
            for suffix in suffixes
            for name in self._diagram.mixture.names
        ]
        return pd.DataFrame(
            [[region, T, *values.ravel()] for region, T, values in rows], columns=["region", "T/K", *headers]
        )

    def _outline(self, ends: list[list[Floats]]) -> pd.DataFrame:
        """Up one side of each region, and back down the other."""
        rows = []
        for number, (region, pairs) in enumerate(zip(self._diagram.regions, ends, strict=True)):
            lines = list(zip(region, pairs, strict=True))
            rows += [
                (number, line.T, pair[side]) for side, way in enumerate((lines, lines[::-1])) for line, pair in way
            ]
        return self._table(rows).dropna(ignore_index=True)

    @property
    def tie_lines(self) -> pd.DataFrame:
        """Under the headers of a data file, such as ``x_top(NAME)``. The names of the ends say nothing of density."""
        rows = ((number, line.T, line.ends) for number, region in enumerate(self._diagram.regions) for line in region)
        return self._table(rows, ("_top", "_bottom"))

    @property
    def binodal(self) -> pd.DataFrame:
        """The ends of the tie lines, in order around each region."""
        return self._outline([[line.ends for line in region] for region in self._diagram.regions])

    @property
    def spinodal(self) -> pd.DataFrame:
        """Where one liquid becomes unstable, on each tie line, in order around each region."""
        return self._outline(self._diagram.spinodal_ends)

    @property
    def plait_points(self) -> pd.DataFrame:
        """Where the two liquids become one. For a binary these are the critical solution points."""
        return self._table((number, line.T, line.middle) for number, line in self._diagram.critical)

    def _matching(self, datasets: list[Dataset]) -> list[Dataset]:
        """The rows with this diagram's polymer and, for a ternary, its temperature."""
        mixture, kept = self._diagram.mixture, []
        for dataset in datasets:
            chain = dataset.chain
            same_chain = not chain or chain.molar_mass in (None, mixture.substance(chain.name).molar_mass)
            same_T = (abs(dataset.T - self._diagram.temperatures[0]) < SAME_TEMPERATURE) | (len(mixture.names) == 2)
            if same_chain and same_T.any():
                kept.append(dataset.take(np.flatnonzero(same_T)))
        if not kept:
            raise FastgammaError(f"no row of the data is for {mixture} at {self._diagram.temperatures[0]:g} K")
        return kept

    @takes(ReadOptions)
    def plot(self, path: str | os.PathLike[str] | None = None, *, data: Any = None, options: ReadOptions) -> Figure:
        """Draw it, and write it if a path ending in .png, .svg or .pdf is given. Needs matplotlib.

        `data` is a table of measured tie lines or of points on the binodal, with `where=` and the like as for `fit`.
        """
        from ..reports import diagrams, plots

        datasets = [] if data is None else self._matching(read_datasets(data, options))
        with holding_warnings():
            return plots.written(diagrams.diagram_figure(self._diagram, datasets), path)


def phase_diagram(model: Model, T: Any) -> PhaseDiagram:
    """Trace the two-liquid regions of a ternary at one T, or of a binary over an array of T, in K."""
    size, temperatures = len(system_of(model).mixture.names), np.unique(as_array(T, KELVIN, "T"))
    if size not in (2, 3) or not temperatures.size or (size == 3 and temperatures.size > 1):
        raise FastgammaError("a phase diagram needs three components and one temperature, or two and any number")
    system_of(model).conditions(temperatures, x=np.full(size, 1 / size))
    return PhaseDiagram(Diagram(model, temperatures))
