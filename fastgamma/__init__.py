"""Activity-coefficient models of solutions, evaluated and fitted on compiled SIMD kernels.

The names in `__all__` are the public interface. Submodules other than `terms` are internal.
"""

from . import terms
from .activity_model import Model, load, model, models
from .bundled import example
from .components import Component
from .custom.definition import CustomModel, excess_gibbs, per_pair, per_species
from .electrode import Electrode, calibrate_electrode
from .equilibria.boiling import VapourLiquid, bubble_point
from .equilibria.dew import dew_point
from .equilibria.diagram import PhaseDiagram, phase_diagram
from .equilibria.freezing import freezing_point_depression
from .equilibria.liquids import Split, lle
from .equilibria.solids import Solid
from .equilibria.solubility import saturation_index, solubility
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
    "PhaseDiagram",
    "Solid",
    "Split",
    "State",
    "VapourLiquid",
    "__version__",
    "bubble_point",
    "calibrate_electrode",
    "compare",
    "contents",
    "dew_point",
    "example",
    "excess_gibbs",
    "fit",
    "fit_by",
    "freezing_point_depression",
    "lle",
    "load",
    "load_fit",
    "model",
    "models",
    "objective",
    "per_pair",
    "per_species",
    "phase_diagram",
    "saturation_index",
    "solubility",
    "terms",
]
