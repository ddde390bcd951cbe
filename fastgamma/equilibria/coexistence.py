"""The liquid that stands for a feed, which may split, in its equilibrium with a vapour or a solid."""

from typing import NamedTuple

import numpy as np

from ..activity_model import Model, system_of
from ..base.errors import FastgammaError
from ..kernels.common import Floats, Integers
from ..substances.components import is_charged
from .flash import Flash, flash_of


class Liquids(NamedTuple):
    """By feed: how many it forms, 0 if that could not be found, and the mole fractions of the largest."""

    counts: Integers
    x: Floats


def _flash(model: Model) -> Flash | None:
    if sum(not is_charged(component) for component in system_of(model).mixture.components) < 2:
        return None
    try:
        return flash_of(model)
    except FastgammaError:  # these salts cannot be flashed
        return None


def liquids_of(model: Model, T: Floats, x: Floats) -> Liquids:
    """All liquids of a feed have the same activities, so any one of them serves."""
    if not (flash := _flash(model)):
        return Liquids(np.ones(len(x), dtype=np.int64), x)
    counts, ln_amounts = flash(T, x)
    rows, largest = np.flatnonzero(counts > 1), x.copy()
    amounts = np.exp(ln_amounts[rows]) * (np.arange(ln_amounts.shape[1]) < counts[rows, None])[..., None]
    chosen = amounts[np.arange(len(rows)), amounts.sum(axis=2).argmax(axis=1)]
    largest[rows] = chosen / chosen.sum(axis=1, keepdims=True)
    return Liquids(counts, largest)
