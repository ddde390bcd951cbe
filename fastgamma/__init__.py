"""Activity-coefficient models of solutions, evaluated and fitted on compiled SIMD kernels.

The names in `__all__` are the public interface. Submodules are internal.
"""

from .activity_model import Model, load, model, models
from .bundled import example
from .components import Component
from .errors import FastgammaError, FastgammaWarning
from .fitting.fit import fit
from .fitting.objective import Objective, objective
from .fitting.result import FitResult, Minimum
from .state import State
from .version import __version__

__all__ = [
    "Component",
    "FastgammaError",
    "FastgammaWarning",
    "FitResult",
    "Minimum",
    "Model",
    "Objective",
    "State",
    "__version__",
    "example",
    "fit",
    "load",
    "model",
    "models",
    "objective",
]
