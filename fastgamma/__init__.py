"""Activity-coefficient models of solutions, evaluated and fitted on compiled SIMD kernels.

The names in `__all__` are the public interface. Submodules other than `terms` are internal.
"""

from . import terms
from .activity_model import Model, load, model, models
from .bundled import example
from .components import Component
from .custom.definition import CustomModel, excess_gibbs, per_pair, per_species
from .electrode import Electrode, calibrate_electrode
from .errors import FastgammaError, FastgammaWarning
from .fitting.comparison import Comparison, compare
from .fitting.each import fit_by
from .fitting.fit import fit
from .fitting.objective import Objective, objective
from .fitting.result import FitResult, Minimum, load_fit
from .measurements.sources import contents
from .state import State
from .version import __version__

__all__ = [
    "Comparison",
    "Component",
    "CustomModel",
    "Electrode",
    "FastgammaError",
    "FastgammaWarning",
    "FitResult",
    "Minimum",
    "Model",
    "Objective",
    "State",
    "__version__",
    "calibrate_electrode",
    "compare",
    "contents",
    "example",
    "excess_gibbs",
    "fit",
    "fit_by",
    "load",
    "load_fit",
    "model",
    "models",
    "objective",
    "per_pair",
    "per_species",
    "terms",
]
