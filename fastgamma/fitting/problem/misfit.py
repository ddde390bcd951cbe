"""The compiled objective of a fit, as plain callables."""

from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from ...activity_model import Model
from ...base.errors import FastgammaError, listing, unknown
from ...base.units import FRACTION, as_array
from ...catalogue.custom.definition import CustomModel
from ...kernels.common import Floats
from ...kernels.regression.objective import PackedObjective
from ...tables.reader import read_datasets
from ...tables.sources import Reading
from ..search.multistart import Multistart, sobol_starts
from . import losses
from .definition import Problem, Request, pose

_SCALE_STARTS = 1024
_MAD_TO_SIGMA = 1.4826


class Objective:
    """A fit's objective as a function of the free parameters, made by `objective`.

    It is the sum of squared `residuals` for the least-squares objectives; the sum of their absolute values,
    which is the AARD in per cent, for "aard"; and the sum of sqrt(r^2 + scale^2) for "robust".
    """

    def __init__(self, problem: Problem, kind: str, weighted: bool, robust_scale: float = 0.0) -> None:
        self._problem, self._kind, self._weighted = problem, kind, weighted
        self._packed = losses.pack(problem, kind, weighted, robust_scale)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._problem, self._kind, self._weighted, self._packed.smoothing)

    @cached_property
    def _guide(self) -> PackedObjective:
        """Logarithmic least squares on the same problem, which leads a search to the others' minima."""
        if losses.needs_guide(self._problem, self._kind):
            return losses.pack(self._problem, losses.GUIDE, self._weighted)
        return self._packed

    @property
    def names(self) -> tuple[str, ...]:
        """The labels of the free parameters, in the order of the vector."""
        return self._problem.free

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """(lower, upper) for each free parameter."""
        return [(float(low), float(high)) for low, high in self._problem.box.T]

    def _require_compiled(self, purpose: str) -> None:
        """For whatever minimises `_packed` again."""

    def _check_best(self, best: Floats) -> None:
        """Warn of what the objective's value does not show."""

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


def objective_of(problem: Problem, kind: str, weighted: bool, robust_scale: float = 0.0) -> Objective:
    from ..search.refinement import FlashedObjective

    flashed = any(part.fits_tie_lines for part in problem.parts)
    return (FlashedObjective if flashed else Objective)(problem, kind, weighted, robust_scale)


def check_arguments(settings: dict[str, Any], *others: str) -> None:
    known = [*(item.name for item in (*fields(Request), *fields(Reading))), *others]
    for name in settings.keys() - set(known):
        raise unknown("argument", name, known)


def take(settings: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Removes some arguments from the settings."""
    return {name: settings.pop(name) for name in names if name in settings}


def split_reading(settings: dict[str, Any]) -> Reading:
    """The components stay among the settings, as they also say what to fit."""
    own = take(settings, (item.name for item in fields(Reading) if item.name != "components"))
    return Reading(**own, components=settings.get("components"))


def _robust_scale(absolute: Objective) -> float:
    """The noise that least absolute deviations leave, estimated from the median, which outliers cannot move."""
    problem = absolute._problem
    starts = sobol_starts(problem, _SCALE_STARTS, 0)
    ends = Multistart(problem.box).guided(absolute._guide, absolute._packed, starts).ends
    if not ends.values.size:
        return absolute._packed.noise
    # As many residuals as there are parameters are zero by construction.
    sizes = np.sort(np.abs(absolute.residuals(ends.positions[ends.values.argmin()])))[len(problem.free) :]
    scale = _MAD_TO_SIGMA * float(np.median(sizes)) if sizes.size else 0.0
    return max(absolute._packed.noise, scale if np.isfinite(scale) else 0.0)


def objective(model: str | CustomModel | Model, data: Any, **settings: Any) -> Objective:
    """The objective that `fit` would minimise, for an optimiser of your choice.

    Takes the arguments of `fit`, less those of the search, which are `method` and all that follow it.
    """
    check_arguments(settings)
    reading, request = split_reading(settings), Request(**settings)
    if request.temperature_dependent not in (True, False):
        raise FastgammaError(f"temperature_dependent must be True or False, not {request.temperature_dependent!r:.60}")
    kind = losses.objective_named(request.objective)
    problem = pose(model, read_datasets(data, reading, to_fit=True), request)
    goal = objective_of(problem, kind, losses.uses_uncertainties(problem, kind))
    return Objective(problem, kind, goal._weighted, _robust_scale(goal)) if kind == "robust" else goal
