"""What a figure shows, without matplotlib: measured points arranged along curves, or lines in a plane."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.common import Floats
from ..substances.mixture import Mixture
from ..tables.dataset import Dataset, Series
from ..tables.quantities import QUANTITIES

_GRID = 120
_FEWEST_PER_CURVE = 3


class Curve(NamedTuple):
    """Points along one composition variable. `grid` holds dense states there, if all else is constant."""

    axis: str
    conditions: tuple[str, ...]  # none for scattered points
    rows: NDArray[np.intp]
    abscissa: Floats
    grid: dict[str, Any] | None
    grid_abscissa: Floats
    isobaric: bool = False


class CurvePoints(NamedTuple):
    """A curve's measured and calculated values, in the panel called `name`. `metric` names their deviations."""

    name: str
    metric: str
    series: Series
    curve: Curve
    calculated: Floats

    @property
    def measured(self) -> Floats:
        return self.series.values[self.curve.rows]

    @property
    def deviations(self) -> Floats:
        if (axis := QUANTITIES[self.series.column.quantity].axis).difference_unit is not None:
            return axis.scale * (self.calculated - self.measured)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 100 * (self.calculated / self.measured - 1)


class Lines(NamedTuple):
    """A panel of its own. Arrays are by coordinate, point of a line, and line; `groups` picks lines by legend."""

    name: str
    axis_titles: tuple[str, str]
    measured: Floats
    calculated: Floats
    groups: dict[str, NDArray[np.intp]]


def _groups(rows: NDArray[np.intp], conditions: Mapping[str, Floats]) -> Iterator[tuple[list[str], NDArray[np.intp]]]:
    """Rows that share all the conditions, if there are enough for a curve, with the conditions' texts."""
    keys = np.column_stack([values[rows] for values in conditions.values()] or [np.zeros(len(rows))])
    for key in np.unique(keys, axis=0):
        if len(own := rows[(keys == key).all(axis=1)]) >= _FEWEST_PER_CURVE:
            yield [text.replace("{}", f"{value:g}") for text, value in zip(conditions, key, strict=False)], own


def curves_of_temperature(mixture: Mixture, dataset: Dataset, series: Series) -> Iterator[Curve]:
    """For a measured temperature, which is then no condition."""
    for curve in curves(mixture, replace(dataset, T=np.full(len(dataset.T), dataset.T.mean())), series):
        yield curve._replace(conditions=(curve.conditions[:-1] or ("measured",)) if curve.conditions else ())


def curves_of_solute(
    mixture: Mixture, dataset: Dataset, series: Series, solutes: Collection[int], more: Mapping[str, Floats]
) -> Iterator[Curve]:
    """For a measured concentration of these components: along the most varied of T, the others' and `more`."""
    rows, variables = np.flatnonzero(series.measured), {"T / K": dataset.T, **more}
    for scale, named in dataset.composition.items():
        others = {name: values for name, values in named.items() if mixture.index(name) not in solutes}
        if scale in "xw":  # they change with the solute, but their ratios do not
            room = 1 - sum(values for name, values in named.items() if name not in others)
            is_whole = len(others) == len(mixture.names) - len(solutes)
            room = sum(others.values()) if is_whole else room
            others = {name: np.round(v / np.maximum(room, 1e-300), 3) for name, v in [*others.items()][is_whole:]}
        title = {"m": "m({}) / (mol/kg)", "w0": "w0({})"}.get(scale, scale + "0({})")
        variables |= {title.replace("{}", name): values for name, values in others.items()}
    axis = max(variables, key=lambda title: len(np.unique(variables[title][rows])))
    along = variables.pop(axis)
    groups = [*_groups(rows, {f"{title} = {{}}": values for title, values in variables.items()})]
    for texts, members in groups:
        own = members[np.argsort(along[members], kind="stable")]
        yield Curve(axis, tuple(texts) or ("measured",), own, along[own], None, np.empty(0))
        rows = np.setdiff1d(rows, own)
    if rows.size:
        yield Curve(axis, (), rows, along[rows], None, np.empty(0))


def curves(mixture: Mixture, dataset: Dataset, series: Series) -> Iterator[Curve]:
    rows = np.flatnonzero(series.measured)
    variables = {
        (scale, name): values for scale, named in dataset.composition.items() for name, values in named.items()
    }
    # Of equally varied ones the last, which is a solute rather than the solvent.
    axis = max(reversed(variables), key=lambda key: len(np.unique(variables[key][rows])))
    along = variables.pop(axis)
    if axis[0] in "xw" and len(variables) == 1 and np.allclose(along + sum(variables.values()), 1, atol=1e-3):
        variables = {}
    others = {f"{scale}({name}) = {{}}": values for (scale, name), values in variables.items()}
    chains = [f"Mn {c.molar_mass:g}" for c in mixture.components if c.polymer and c.molar_mass]
    title = f"{axis[0]}({axis[1]})" + " / (mol/kg)" * (axis[0] == "m")
    passes = [others | {"{} K": dataset.T}]
    if "P" in dataset.series:
        passes.append(others | {"{} kPa": dataset.series["P"].values / 1000})

    # The longest first, as an isobar may repeat a temperature by chance.
    found = [(texts, own, conditions is passes[0]) for conditions in passes for texts, own in _groups(rows, conditions)]
    chosen = []
    for k in sorted(range(len(found)), key=lambda k: -len(found[k][1])):
        if np.isin(found[k][1], rows).all():
            chosen.append(k)
            rows = np.setdiff1d(rows, found[k][1])
    for texts, members, isothermal in (found[k] for k in sorted(chosen)):
        own = members[np.argsort(along[members], kind="stable")]
        low, high = along[own[0]], along[own[-1]]
        dense = np.linspace(low**0.5, high**0.5, _GRID) ** 2 if axis[0] == "m" else np.linspace(low, high, _GRID)
        grid: dict[str, Any] = {"T": dataset.T[own[0]], axis[0]: {axis[1]: dense}}
        for (scale, name), values in variables.items():
            grid.setdefault(scale, {})[name] = values[own[0]]
        yield Curve(title, (*chains, *texts), own, along[own], grid if isothermal else None, dense, not isothermal)
    if rows.size:
        yield Curve(title, (), rows, along[rows], None, np.empty(0))
