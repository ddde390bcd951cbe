"""Building blocks for `excess_gibbs` functions. They are the ones that the built-in models are made of.

Each takes and returns traced values, or sequences of them. Energies are over RT. docs/own-models.md has
the equations.
"""

from .kernels.graph.maths import dot, exp, log, log1p, sqrt, where
from .kernels.terms.cells import local_mean, log_mean, random_mean
from .kernels.terms.composition import columns, fractions, ionic_strength, molal_to_mole_fraction
from .kernels.terms.debye_huckel import extended_debye_huckel, long_range, pitzer_debye_huckel
from .kernels.terms.size import flory_huggins, staverman_guggenheim
from .kernels.terms.virial import pitzer_g
from .kernels.terms.water import water_slope

__all__ = [
    "columns",
    "dot",
    "exp",
    "extended_debye_huckel",
    "flory_huggins",
    "fractions",
    "ionic_strength",
    "local_mean",
    "log",
    "log1p",
    "log_mean",
    "long_range",
    "molal_to_mole_fraction",
    "pitzer_debye_huckel",
    "pitzer_g",
    "random_mean",
    "sqrt",
    "staverman_guggenheim",
    "water_slope",
    "where",
]
