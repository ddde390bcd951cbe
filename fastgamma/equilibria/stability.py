"""Whether a liquid is stable against a split, by the tangent-plane distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..activity_model import Model, check_values, system_of
from ..substances.conditions import BadState
from .flash import flash_of


@dataclass(frozen=True, eq=False)
class Stability:
    """The outcome of `stability`, with the shape of its states.

    Attributes:
        distance: The least tangent-plane distance over RT, per mole of trial phase, or with a polymer per molar mass of
            the lightest component. It is 0 for a stable liquid, and negative for one that splits.
        x: The mole fractions of the trial phase that has it, which for a stable liquid are its own.
    """

    distance: Any
    x: Any


def stability(model: Model, T: Any, *, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Stability:
    """Test whether a liquid, given as for `Model.at`, would split. `lle` gives the liquids that it splits into."""
    conditions = system_of(model).conditions(T, x, m, w, w0)
    check_values(model, conditions.T)
    feeds = (conditions.amounts / conditions.amounts.sum(axis=0)).T
    distances, trials = flash_of(model).least_distances(conditions.T, feeds)
    if np.isnan(distances).any():
        raise BadState("the model overflows", int(np.isnan(distances).argmax()), conditions.shape)
    return Stability(distances.reshape(conditions.shape)[()], trials.reshape(*conditions.shape, feeds.shape[1]))
