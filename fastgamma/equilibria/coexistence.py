"""The liquid that stands for a feed, which may split, in its equilibrium with a vapour or a solid."""

from typing import NamedTuple

import numpy as np

from ..activity_model import Model, system_of
from ..base.errors import FastgammaError, warn
from ..kernels.common import Floats, Integers
from ..substances.components import is_charged
from .flash import Flash, flash_of
from .liquid_liquid import warn_if_it_splits


class Liquids(NamedTuple):
    """By feed: how many it forms, 0 if that could not be found, and the mole fractions of the largest."""

    counts: Integers
    x: Floats


def _flash(model: Model) -> Flash | None:
    if sum(not is_charged(component) for component in system_of(model).mixture.components) < 2:
        return None
    try:
        return flash_of(model)
    except FastgammaError:  # salts with no common ion do not stay whole, so their liquids are not this model's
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


def warn_of_splits(model: Model, T: Floats, x: Floats, counts: Integers) -> None:
    """For final results, with the counts that `liquids_of` gave."""
    if not _flash(model):
        warn_if_it_splits(model, T, x)
    if not counts.all():
        warn(f"for {(counts == 0).sum()} of the liquids no stable split was found (see lle); each is taken as one")
    if (counts > 1).any() and any(system_of(model).dilute):
        warn(
            f"{(counts > 1).sum()} of the liquids would split in two, and the results are for both together; "
            "trust this only if the parameters were fitted to such a split"
        )
