"""Whether a liquid is stable against a split, by the tangent-plane distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..activity_model import Model, by_species, check_values, system_of
from ..substances.conditions import BadState
from .free_ions import IonFlash, any_flash_of


@dataclass(frozen=True, eq=False)
class Stability:
    """The outcome of `stability`, with the shape of its states.

    Attributes:
        distance: The least tangent-plane distance over RT, per mole of trial phase, or with a polymer per molar mass of
            the lightest component. It is 0 for a stable liquid, and negative for one that splits.
        x: The mole fractions of the trial phase that has it, which for a stable liquid are its own.
        components: The names along the last axis of `x`. Salts with no common ion are given as their ions.
    """

    distance: Any
    x: Any
    components: tuple[str, ...] = ()


def stability(model: Model, T: Any, *, x: Any = None, m: Any = None, w: Any = None, w0: Any = None) -> Stability:
    """Test whether a liquid, given as for `Model.at`, would split. `lle` gives the liquids that it splits into."""
    conditions = system_of(model).conditions(T, x, m, w, w0)
    check_values(model, conditions.T)
    feeds = (conditions.amounts / conditions.amounts.sum(axis=0)).T
    flash = any_flash_of(model)
    if isinstance(flash, IonFlash):
        model, (distances, trials) = by_species(model), flash.distances_of_species(conditions.T, feeds)
    else:
        distances, trials = flash.least_distances(conditions.T, feeds)
    if np.isnan(distances).any():
        raise BadState("the model overflows", int(np.isnan(distances).argmax()), conditions.shape)
    return Stability(
        distances.reshape(conditions.shape)[()], trials.reshape(*conditions.shape, trials.shape[1]), model.components
    )
