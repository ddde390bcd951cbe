"""The objective of a fit, as plain callables."""

from typing import Any

from ..activity_model import Model, assignment_of, system_of
from ..base.errors import FastgammaError, listing
from ..base.units import FRACTION, as_array
from ..catalogue.custom.definition import CustomModel
from ..fitting.driver import build_misfit
from ..fitting.problem.misfit import Misfit
from ..fitting.problem.options import ProblemOptions
from ..kernels.common import Floats
from .keywords import takes


class Objective:
    """A fit's objective as a function of the free parameters, made by `objective`.

    It is the sum of squared `residuals` for the least-squares objectives; the sum of their absolute values,
    which is the AARD in per cent, for "aard"; and the sum of sqrt(r^2 + scale^2) for "robust".
    With "errors_in_variables" each row's state is adjusted anew for every trial, and its residuals share its sum.
    """

    def __init__(self, misfit: Misfit) -> None:
        self._misfit = misfit

    @property
    def names(self) -> tuple[str, ...]:
        """The labels of the free parameters, in the order of the vector."""
        return self._misfit.problem.free

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """(lower, upper) for each free parameter."""
        return [(float(low), float(high)) for low, high in self._misfit.problem.box.T]

    def _vector(self, parameters: Any, most_dimensions: int = 1) -> Floats:
        array = as_array(parameters, FRACTION, "the parameters")
        if array.shape[:1] != (len(self.names),) or array.ndim > most_dimensions:
            raise FastgammaError(f"expected the values of {listing(self.names)}, not an array of shape {array.shape}")
        return array

    def __call__(self, parameters: Any) -> Any:
        """The value at a vector, or at each column of a (parameters, trials) array. Overflow gives infinity."""
        array = self._vector(parameters, most_dimensions=2)
        return self._misfit.values(array.T) if array.ndim == 2 else self._misfit.value(array)

    def gradient(self, parameters: Any) -> Floats:
        """The gradient of the value. It is exact, except that tie lines are differenced."""
        return self._misfit.gradient(self._vector(parameters))

    def residuals(self, parameters: Any) -> Floats:
        """The weighted residual of every fitted point, target by target, with tie lines last."""
        return self._misfit.residuals(self._vector(parameters))

    def jacobian(self, parameters: Any) -> Floats:
        """The (points, parameters) Jacobian of `residuals`, as exact as `gradient`.

        With "errors_in_variables" it leaves out terms that vanish from its product with `residuals`.
        """
        return self._misfit.jacobian(self._vector(parameters))

    def model(self, parameters: Any) -> Model:
        """The model with these values; of several mixtures, the one with the most components."""
        trial = self._misfit.problem.main_part.model_at(self._vector(parameters))
        return Model(system_of(trial), assignment_of(trial))


@takes(ProblemOptions)
def objective(model: str | CustomModel | Model, data: Any, *, options: ProblemOptions) -> Objective:
    """The objective that `fit` would minimise, for an optimiser of your choice. `fit` documents the arguments."""
    return Objective(build_misfit(model, data, options))
