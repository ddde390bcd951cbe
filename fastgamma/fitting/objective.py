"""The compiled objective of a fit, as plain callables."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..activity_model import Model
from ..components import Component
from ..errors import FastgammaError, listing, unknown, warn
from ..kernels.loops import Floats
from ..kernels.objective import Block, PackedObjective
from ..kernels.properties import GAS_CONSTANT
from ..kernels.residuals import Loss, point_kernel
from ..measurements.dataset import Series, read_dataset
from ..measurements.observables import observable
from ..species import species_amounts
from ..units import FRACTION, as_array
from .problem import Problem, pose

LOSSES = {"least_squares": Loss.SQUARES, "aard": Loss.ABSOLUTE_RELATIVE}


def _weights(problem: Problem, series: Series, loss: Loss, logarithmic: bool) -> Floats:
    """For every row of the table."""
    if loss is Loss.ABSOLUTE_RELATIVE:
        return np.full(len(series.values), 100 / sum(target.measured.sum() for target in problem.targets))
    if series.uncertainty is not None:
        return (series.values if logarithmic else 1.0) / series.uncertainty
    if series.column.quantity == "hE":
        return 1 / (GAS_CONSTANT * problem.dataset.T)  # hE/RT is as dimensionless as ln gamma
    return np.ones(len(series.values))


def _pack(problem: Problem, loss: Loss) -> PackedObjective:
    packed = problem.system.pack(problem.assignment.values, live=problem.free)
    slots = tuple(packed.slots[name] for name in problem.free)
    n = species_amounts(problem.system.mixture, problem.conditions)
    basis = problem.conditions.amounts.sum(axis=0)
    blocks = []
    for series in problem.targets:
        subject = observable(problem.system, series.column, n[:, series.measured])
        logarithmic = subject.kind.logarithmic
        weights = _weights(problem, series, loss, logarithmic)
        for bad, cause in (
            ((series.values == 0) & logarithmic, "is zero, which has no logarithm; remove the value"),
            ((series.values == 0) & (loss is not Loss.SQUARES), "is zero, so its relative deviation is undefined"),
            (series.measured & np.isnan(weights), "has no uncertainty, although its column does"),
        ):
            if bad.any():
                raise problem.dataset.table.fault(int(bad.argmax()), f"{series.column.name} {cause}")
        measured = np.log(series.values) if logarithmic else series.values
        data = np.vstack([n, problem.dataset.T, measured, weights, basis])[:, series.measured]
        blocks.append(Block(point_kernel(packed.energy, subject, slots, loss), packed.numbers, data))
    return PackedObjective(blocks, len(slots))


class Objective:
    """A fit's objective as a function of the free parameters, made by `objective`.

    It is the sum of squared `residuals` for "least_squares", and the sum of their absolute values,
    which is the AARD in per cent, for "aard".
    """

    def __init__(self, problem: Problem, kind: str) -> None:
        self._problem, self._kind = problem, kind
        self._packed = _pack(problem, LOSSES[kind])

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self._problem, self._kind)

    @cached_property
    def _squares(self) -> PackedObjective:
        """The least-squares objective of the same problem, which leads a search to the others' minima."""
        return self._packed if self._kind == "least_squares" else _pack(self._problem, Loss.SQUARES)

    @property
    def names(self) -> tuple[str, ...]:
        """The labels of the free parameters, in the order of the vector."""
        return self._problem.free

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """(lower, upper) for each free parameter."""
        return [(float(low), float(high)) for low, high in self._problem.box.T]

    def _vector(self, parameters: Any, most_dimensions: int = 1) -> Floats:
        array = as_array(parameters, FRACTION, "the parameters")
        if array.shape[:1] != (len(self.names),) or array.ndim > most_dimensions:
            raise FastgammaError(f"expected the values of {listing(self.names)}, not an array of shape {array.shape}")
        return array

    def __call__(self, parameters: Any) -> Any:
        """The value at a vector, or at each column of a (parameters, trials) array. Overflow gives infinity."""
        array = self._vector(parameters, most_dimensions=2)
        return self._packed.values(array.T) if array.ndim == 2 else float(self._packed.values(array[None])[0])

    def gradient(self, parameters: Any) -> Floats:
        """The exact gradient of the value."""
        return self._packed.gradient(self._vector(parameters))

    def residuals(self, parameters: Any) -> Floats:
        """The weighted residual of every fitted point, target by target."""
        return self._packed.residuals_and_jacobian(self._vector(parameters))[0]

    def jacobian(self, parameters: Any) -> Floats:
        """The exact (points, parameters) Jacobian of `residuals`."""
        return self._packed.residuals_and_jacobian(self._vector(parameters))[1]

    def model(self, parameters: Any) -> Model:
        """The model with these values."""
        vector = self._vector(parameters)
        for name, value in self._problem.named(vector).items():
            self._problem.system.table.by_label[name].checked(value)
        return Model(self._problem.system, self._problem.assignment_at(vector))


def objective(
    model: str | Model,
    data: Any,
    *,
    objective: str = "least_squares",
    target: str | Sequence[str] | None = None,
    free: str | Sequence[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    components: Sequence[str | Component] | None = None,
    T: Any = None,
    where: Mapping[str, Any] | None = None,
) -> Objective:
    """The objective that `fit` would minimise with the same arguments, for an optimiser of your choice."""
    kind = str(objective).lower().replace("-", "_")
    if kind not in LOSSES:
        raise unknown("objective", objective, LOSSES)
    dataset = read_dataset(data, T=T, where=where)
    problem = pose(model, dataset, target=target, free=free, fixed=fixed, bounds=bounds, components=components)
    unweighted = [series.column.name for series in problem.targets if series.uncertainty is None]
    if len(unweighted) < len(problem.targets):
        if kind == "aard":
            warn("the aard objective does not use the stated uncertainties")
        elif unweighted:
            raise FastgammaError(
                f"state uncertainties for all fitted columns or for none; u({unweighted[0]}) is missing"
            )
    return Objective(problem, kind)
