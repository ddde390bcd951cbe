"""Equilibrium with ice."""

from typing import Any

import numpy as np

from ..activity_model import Model, system_of, without_range
from ..base.floating import ignoring_faults
from ..kernels.common import Floats
from ..substances.components import WATER
from ..substances.conditions import BadState
from ..substances.library_curve import WATER_RANGE
from .liquid_liquid import warn_if_it_splits
from .solids import TRIPLE_POINT, ice_activity
from .solubility import warn_of_other_solids

_COLDEST_WATER = WATER_RANGE[0]


@ignoring_faults
def freezing_point_depression(model: Model, *, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Any:
    """In K: how far below pure water's freezing point ice forms in a liquid, given as for `Model.at`."""
    from scipy.optimize.elementwise import find_root

    system_of(model).require("derivatives")
    system_of(model).mixture.index(WATER)
    liquid = without_range(model).at(TRIPLE_POINT, x=x, m=m, w=w, w0=w0)
    shape, fractions = np.shape(liquid.T), liquid.x.reshape(-1, len(model.components))

    def excess(T: Floats, rows: Any) -> Floats:
        return without_range(model).at(T, x=fractions[rows]).activity(WATER) - ice_activity(T)

    roots = find_root(excess, (_COLDEST_WATER, TRIPLE_POINT), args=(np.arange(len(fractions)),))
    if not roots.success.all():
        cause = f"the model forms no ice from {_COLDEST_WATER:g} K to water's freezing point"
        if np.ravel(liquid.activity(WATER))[roots.success.argmin()] > 1:
            cause += ", where it gives water an activity above 1"
        raise BadState(cause, int(roots.success.argmin()), shape)
    frozen = model.at(roots.x.reshape(shape), x=liquid.x)  # warns outside the parameters' range
    warn_of_other_solids(frozen)
    warn_if_it_splits(model, roots.x, fractions)
    return (TRIPLE_POINT - roots.x).reshape(shape)[()]
