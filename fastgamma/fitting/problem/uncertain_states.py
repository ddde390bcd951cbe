"""The uncertain variables of a table's states, and how the numbers of a formula follow each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...evaluation.system import System
from ...kernels.common import Floats
from ...kernels.regression.adjustment import Motion
from ...observations.vapours import at_temperatures
from ...tables.dataset import Dataset

_KELVIN_STEP, _FRACTION_STEP = 0.02, 1e-3  # the latter of a fraction or a molality
_FURTHEST_KELVINS = 50.0
_STEEPEST = 1.0  # per K, of a logarithm; a number that changes faster is about to pass through zero
_LEAST_LEFT = 1e-9  # of an amount, whose logarithm must stay finite
_ROUNDING = 1e-13


class Variable(NamedTuple):
    """Arrays are by row. `uncertainty` is 0 where the value is exact."""

    name: str
    values: Floats
    uncertainty: Floats
    limits: Floats  # of a move, in uncertainties
    step: Floats  # which is safe to take twice
    moved: Callable[[Floats], Dataset]  # by so much


def _in_uncertainties(ways: list[Floats], uncertainty: Floats) -> Floats:
    return np.divide(ways, uncertainty, out=np.zeros((2, len(uncertainty))), where=uncertainty > 0)


def _temperature(system: System, dataset: Dataset) -> Iterator[Variable]:
    T = dataset.T
    if (uncertainty := np.nan_to_num(dataset.given.get("u(T)", 0 * T))).any():
        furthest, middle = np.minimum(_FURTHEST_KELVINS, T / 4), np.mean(system.temperatures or np.inf)
        limits, step = _in_uncertainties([-furthest, furthest], uncertainty), np.where(middle > T, 1, -1) * _KELVIN_STEP
        yield Variable("T", T, uncertainty, limits, step, lambda way: at_temperatures(dataset, T + way))


def _composition(system: System, dataset: Dataset, scale: str) -> Iterator[Variable]:
    """What a fraction gains, the rest loses: the component without a column, or else one without an uncertainty."""
    named, is_fraction = dataset.composition[scale], scale != "m"
    stated = {name: np.nan_to_num(dataset.given.get(f"u({scale}({name}))", 0 * dataset.T)) for name in named}
    if is_fraction and len(named) == len(system.mixture.solvents if scale == "w0" else system.mixture.names):
        rest = min(reversed(named), key=lambda name: stated[name].any())
        total = sum(named.values())
        named = {name: values / total for name, values in named.items() if name != rest}
    left = np.maximum(1 - sum(named.values()), 0) if is_fraction else np.full(len(dataset.T), np.inf)
    # A component that was left out is truly absent.
    stated = {name: np.where((values > 0) & (left > _ROUNDING), stated[name], 0.0) for name, values in named.items()}

    def mover(name: str) -> Callable[[Floats], Dataset]:
        return lambda way: replace(
            dataset, composition=dataset.composition | {scale: named | {name: named[name] + way}}
        )

    for name, values in named.items():
        if (uncertainty := stated[name]).any():
            share = np.divide(uncertainty, sum(stated.values()), out=np.ones(len(values)), where=uncertainty > 0)
            limits = (1 - _LEAST_LEFT) * _in_uncertainties([-values, left * share], uncertainty)
            step = -_FRACTION_STEP * np.minimum(values, left)
            yield Variable(f"{scale}({name})", values, uncertainty, limits, step, mover(name))


def uncertain_variables(system: System, dataset: Dataset) -> list[Variable]:
    fractions = (variable for scale in dataset.composition for variable in _composition(system, dataset, scale))
    return [*_temperature(system, dataset), *fractions]


@np.errstate(all="ignore")
def motion_of(variable: Variable, values: Floats, near: Floats, far: Floats) -> tuple[Motion, Floats] | None:
    """From a number at 0, 1 and 2 steps: how it follows a move, with the two coefficients. None if it stays."""
    is_moved, noise = variable.uncertainty > 0, _ROUNDING * abs(values)
    first, second = np.where(is_moved, [near - values, far - values], 0.0)
    if (abs(second) <= noise).all():
        return None
    motion = Motion.LINEAR if (abs(second - 2 * first) <= noise + _ROUNDING * abs(far)).all() else Motion.QUADRATIC
    ratios = np.where(second == 0, 0.0, np.log1p([first / values, second / values]))
    if motion is Motion.QUADRATIC and variable.name == "T" and (abs(ratios) < _STEEPEST * _KELVIN_STEP).all():
        motion, (first, second) = Motion.THERMAL, ratios
    ways = np.outer([1, 2], variable.step)
    if motion is Motion.THERMAL:
        ways = ways * variable.values / (variable.values + ways)
    bend = 0 * first if motion is Motion.LINEAR else (second / ways[1] - first / ways[0]) / (ways[1] - ways[0])
    coefficients = [(first / ways[0] - bend * ways[0]) * variable.uncertainty, bend * variable.uncertainty**2]
    return motion, np.where(is_moved, coefficients, 0.0)
