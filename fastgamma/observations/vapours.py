"""The vapour over the rows of a table. Its numbers are kept with the table, so a saved fit looks nothing up again."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from ..equilibria.real_vapour import KINDS, RealVapour
from ..evaluation.system import System
from ..kernels.common import Floats
from ..kernels.quantities.vapour import VapourLaw
from ..tables.dataset import Dataset

_ROW, _SLOPE, _BEND = "vapour_row", "ln_slope", "ln_bend"
_STEP = 0.25  # K


def _named(name: str, rows: Floats, first: int = 0) -> dict[str, Floats]:
    return {f"{name}({k})": row for k, row in enumerate(rows, first)}


def _stacked(dataset: Dataset, name: str) -> Floats:
    keys = takewhile(dataset.given.__contains__, (f"{name}({k})" for k in count()))
    return np.array([dataset.given[key] for key in keys]).reshape(-1, len(dataset.T))


def law_of(dataset: Dataset) -> VapourLaw:
    if dataset.vapour == "ideal":
        return VapourLaw()
    volatile = np.flatnonzero(np.asarray(dataset.vapour_pressures).any(axis=1))
    return VapourLaw(dataset.vapour if dataset.vapour in KINDS else "dimer", tuple(volatile.tolist()))


def vapour_inputs(dataset: Dataset) -> Floats:
    """The vapour pressure of each species, and then the rows that the vapour's law needs."""
    return np.vstack([np.asarray(dataset.vapour_pressures), _stacked(dataset, _ROW)])


def neighbours(T: Floats) -> Iterator[Floats]:
    """The temperatures from which slopes are found."""
    yield from (T - _STEP, T + _STEP)


@np.errstate(all="ignore")
def slopes_through(T: Floats, values: Floats, below: Floats, above: Floats) -> Floats:
    """The two coefficients of ln(values) as a parabola in 1/T about each T, from the values at its `neighbours`.

    A vapour pressure follows that within 1e-4 for 20 K.
    """
    first, second = (1 / near - 1 / T for near in neighbours(T))
    rises = [np.log(near / values) / way for near, way in ((below, first), (above, second))]
    bend = (rises[1] - rises[0]) / (second - first)
    return np.where(values == 0, 0.0, [rises[0] - bend * first, bend])


def with_slopes(dataset: Dataset, slopes: Floats, first: int = 0) -> Dataset:
    """Of `vapour_inputs` from the `first` on. NaN marks those that are not known."""
    return replace(dataset, given=dataset.given | _named(_SLOPE, slopes[0], first) | _named(_BEND, slopes[1], first))


def has_slopes(dataset: Dataset) -> bool:
    return f"{_SLOPE}(0)" in dataset.given


def at_temperatures(dataset: Dataset, T: Floats) -> Dataset:
    """The same rows at nearby temperatures, with their vapour pressures and their vapour."""
    if dataset.vapour_pressures is None:
        return replace(dataset, T=T)
    way, size = 1 / T - 1 / dataset.T, len(dataset.vapour_pressures)
    exponents = way * (_stacked(dataset, _SLOPE) + way * _stacked(dataset, _BEND)) if has_slopes(dataset) else np.nan
    moved = vapour_inputs(dataset) * np.exp(exponents)
    return replace(dataset, T=T, vapour_pressures=moved[:size], given=dataset.given | _named(_ROW, moved[size:]))


def with_vapour(dataset: Dataset, system: System, partial: Floats) -> Dataset:
    """For a table that has its vapour pressures. `partial` is a guess of y P, by which the vapour's reach is judged."""
    if dataset.vapour == "ideal":
        return dataset
    T, saturated = dataset.T, np.asarray(dataset.vapour_pressures)
    real = RealVapour(system, dataset.vapour, map(np.any, saturated))
    real.check(T, saturated, partial)
    rows = real.rows(T, saturated)
    if has_slopes(dataset):
        moved = [real.rows(near, np.asarray(at_temperatures(dataset, near).vapour_pressures)) for near in neighbours(T)]
        dataset = with_slopes(dataset, slopes_through(T, rows, *moved), len(saturated))
    return replace(dataset, given=dataset.given | _named(_ROW, rows), vapour_assumption=real.assumption)
