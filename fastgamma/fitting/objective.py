"""The compiled objective of a fit, as plain callables."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from ..activity_model import Model
from ..components import Component
from ..custom.definition import CustomModel
from ..errors import FastgammaError, listing
from ..kernels.loops import Floats
from ..kernels.objective import PackedObjective
from ..measurements.dataset import read_datasets
from ..units import FRACTION, as_array
from . import losses
from .problem import Problem, pose


class Objective:
    """A fit's objective as a function of the free parameters, made by `objective`.

    It is the sum of squared `residuals` for the least-squares objectives, and the sum of their absolute values,
    which is the AARD in per cent, for "aard".
    """

    def __init__(self, problem: Problem, kind: str) -> None:
        self._problem, self._kind = problem, kind
        self._packed = losses.pack(problem, kind)

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self._problem, self._kind)

    @cached_property
    def _guide(self) -> PackedObjective:
        """Logarithmic least squares on the same problem, which leads a search to the others' minima."""
        if losses.needs_guide(self._problem, self._kind):
            return losses.pack(self._problem, losses.GUIDE, weighted=self._kind != "aard")
        return self._packed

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
        """The model with these values; of several mixtures, the one with the most components."""
        return self._problem.main_part.model_at(self._vector(parameters))


def objective(
    model: str | CustomModel | Model,
    data: Any,
    *,
    objective: str = "least_squares",
    target: str | Sequence[str] | None = None,
    free: str | Sequence[str] | None = None,
    fixed: Any = None,
    bounds: Any = None,
    components: Sequence[str | Component] | None = None,
    options: Mapping[str, Any] | None = None,
    T: Any = None,
    where: Mapping[str, Any] | None = None,
) -> Objective:
    """The objective that `fit` would minimise with the same arguments, for an optimiser of your choice."""
    kind, datasets = losses.objective_named(objective), read_datasets(data, T=T, where=where)
    problem = pose(
        model, datasets, target=target, free=free, fixed=fixed, bounds=bounds, components=components, options=options
    )
    losses.check_uncertainties(problem, kind)
    return Objective(problem, kind)
