"""Equilibrium with ice."""

from typing import Any

import numpy as np

from ..activity_model import Model, system_of, without_range
from ..kernels.common import Floats
from ..substances.components import WATER
from ..substances.conditions import BadState
from ..substances.library_curve import WATER_RANGE
from .liquid_liquid import warn_if_it_splits

_TRIPLE_POINT = 273.16
_COLDEST_WATER = WATER_RANGE[0]


def freezing_point_depression(model: Model, *, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Any:
    """In K: how far below pure water's freezing point ice forms in a liquid, given as for `Model.at`."""
    from chemicals.iapws import iapws11_Psub, iapws95_Psat
    from scipy.optimize.elementwise import find_root

    system_of(model).mixture.index(WATER)
    liquid = without_range(model).at(_TRIPLE_POINT, x=x, m=m, w=w, w0=w0)
    shape, fractions = np.shape(liquid.T), liquid.x.reshape(-1, len(model.components))
    ice = np.vectorize(lambda T: iapws11_Psub(T) / iapws95_Psat(T), otypes=[float])

    def excess(T: Floats, rows: Any) -> Floats:
        return without_range(model).at(T, x=fractions[rows]).activity(WATER) - ice(T) / ice(_TRIPLE_POINT)

    roots = find_root(excess, (_COLDEST_WATER, _TRIPLE_POINT), args=(np.arange(len(fractions)),))
    if not roots.success.all():
        cause = f"the model forms no ice from {_COLDEST_WATER:g} K to water's freezing point"
        raise BadState(cause, int(roots.success.argmin()), shape)
    model.at(roots.x, x=fractions)  # warns outside the parameters' range
    warn_if_it_splits(model, roots.x, fractions)
    return (_TRIPLE_POINT - roots.x).reshape(shape)[()]
